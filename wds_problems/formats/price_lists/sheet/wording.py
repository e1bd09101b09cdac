"""The words of notes and descriptions in price lists, in lower case and without accents."""

import re
import unicodedata

from wds_problems.formats.price_lists.sheet.grid import LONGEST_TEXT


def _any_of(stems: str) -> re.Pattern[str]:
    """Each is a word, or a part of one where it has a * on that side."""
    patterns = [each.replace("*", r"\w*").replace("_", r"\W+") for each in stems.split()]
    return re.compile(rf"\b(?:{'|'.join(patterns)})(?![a-z])")


def folded(text: str) -> str:
    """As the patterns here take it."""
    text = unicodedata.normalize("NFKD", text[:LONGEST_TEXT]).casefold()
    return "".join(sign for sign in text if not unicodedata.combining(sign))


MATERIALS = {
    "PE": _any_of("pe hdpe mdpe ldpe pead pehd pebd poly polyeth* polieti* polyath*"),
    "PVC": _any_of("[ucmo]?pvc[uo]?"),
    "PP": _any_of("ppr polyprop* polipro*"),
    "iron": _any_of(
        "di dicl dip ci ductil* duktil* iron fonte fundicion fundido fofo ggg guss* ghisa"
    ),
    "steel": _any_of("steel ms gi acero aco acier stahl* acciaio galvani*"),
    "GRP": _any_of("grp frp prfv prv gfk"),
    "concrete": _any_of("concrete rcc pccp hormigon concreto beton*"),
    "copper": _any_of("copper cobre cuivre kupfer*"),
}
PLASTICS = ("PE", "PVC", "PP")
PIPE = _any_of(
    "pipes? piping pipelines? tub[eoi]s? tubing tuberias? tubulac* tuyaux? conduites? *rohre? "
    "*mains? waterlines? buis buizen canerias? canalisations? rur[ay]"
)
# What is sold beside pipes.
NOT_PIPE = _any_of(
    "fittings? specials accessor* valves? bends? elbows? tees? reducers? tapers? caps? endcaps? "
    "plugs? couplers? couplings? adapt[oe]rs? saddles? hydrants? gaskets? unions? nipples? stub "
    "collars? clamps? ferrules? manholes? chambers? lubricant solvent_cement glue tape "
    "mobili[sz]ation freight delivery_charges? carriage removal remove abandon* tracer "
    "accesorios? piezas_especiales valvulas? codos? reduccion* tapon* manguitos? collarin* "
    "conexoes curvas? joelhos? luvas? registros? reducao tampao flete frete "
    "raccord* accessoires? vannes? coudes? tes? manchons? bouchons? robinet* "
    "formstuck* formteil* zubehor armatur* *schieber *bogen winkel t_stuck* *kappen? "
    "(?!steck|klebe)*muffen? "
    "reduzier* *kupplung* *ventile? fracht* valvol[ae] gomit[oi] manicott[oi] hulpstuk* bocht*"
)
# Work on a pipe, unless it comes with the pipe.
_DIGGING = "excavat* backfill* bedding fouilles? tranchees? excavacion zanjas? escavacao valas?"
WORK = _any_of(
    f"{_DIGGING} trench* test* disinfect* flush* cutting connections? casing essais? pruebas? "
    "*graben* *prufung"
)
EARTHWORK = _any_of(f"{_DIGGING} trench(ing)?")
LABOUR = _any_of("laying installation labou?r surcharges? extra_over rubber_rings?")
SUPPLY = _any_of("suppl* provid* furnish* fournit* suministro fornec* liefer*")
# After one of these, a fitting is only mentioned.
BESIDE = _any_of("with without w incl* excl* inkl* con sin com sem avec sans hors mit ohne zzgl")
WITHDRAWN = _any_of(
    "discontinu* withdrawn obsolet* inactiv* inativ* "
    "deleted delisted superseded blocked no_longer "
    "not_available unavailable do_not_use descatalogad* descontinuad* fora_de_linha no_disponible "
    "agotado supprime* arrete epuise* auslauf* "
    "ausgelaufen entfallt nicht_(mehr_)?lieferbar gesperrt"
)
# A price beside one of these is not that of the pipe.
CHARGE = _any_of(
    "add extra surcharges? freight delivery transport* carriage haulage cutting weights? minimum "
    "recargo flete frete acrescimo supplement* majoration port *zuschlag* aufpreis fracht* gewicht "
    "peso poids"
)
# These change a price even with no figure beside them.
CHANGE = _any_of(
    "discount* rebates? surcharges? multipl* percent* per_cent double half pence cents centimes "
    "centavos paise rappen descuentos? descontos? remises? rabatt* sconto recargo *zuschlag* "
    "kg kilos? tonnes? tons? toneladas? lbs? dozen pairs?"
)
_MONTH = r"(?:jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)(?:r?uary|ch|il|e|y|ust|\w*ber)?\b"
_DAY = r"\b\d\d?(?:st|nd|rd|th|er|\.)?"
_NO_UNIT = r"(?! ?(?:mm?\b|%|ft|met|'|\"))"
_STANDARDS = (
    r"\b(?-i:ISO|EN|DIN|BS|IS|ASTM|AWWA|ANSI|ASME|NBR|NTC|NTP|NCh|NMX|UNE|UNI|NF|SANS|SABS|AS|NZS"
    rf"|KS|API|NSF|DVGW|CSA|RAL|SN|GB/T)[ :/-]*[A-Z]{{0,2}}[ -]?(?>\d\d+(?:[-:/.]\d+)*){_NO_UNIT}",
    r"\b(?:(?:HD|MD)?PE(?:AD|HD)?[ -]?(?:100|80|4710|3608)|PE-?63)(?!\d|[.,]\d| ?(?:mm|x))",
    r"\bC-?9\d\d\b",
)
_DATES = (
    r"\b\d{4}-\d\d-\d\d(?: [\d:]{5,})?|\b\d\d?[./-]\d\d?[./-](?:20)?\d\d\b",
    rf"{_DAY}[ -](?:de )?[^\W\d]{{3,10}}\.?,?[ -](?:de )?20\d\d|{_DAY} {_MONTH}",
    rf"\b{_MONTH} {_DAY}\b|\b\d(?:st|nd|rd|th)\b",
    rf"(?<![\d.,])(?:\d\d?[./-])?(?:19|20)\d\d(?:[/-]\d{{2,4}})?(?!\d|[.,]\d){_NO_UNIT}",
    r"\b\d+(?: ?- ?\d+)? ?(?:working )?(?:days?|weeks?|months?|years?|d[ií]as|jours|tagen?|wochen"
    r"|semanas|semaines|° ?[CF])\b",
)
_REFERENCES = (
    r"\b(?:tel|phone|ph|fax|mob|call|nif|cif|cnpj|ruc|rut|siret|abn)\w*\W*[\d ()+./-]{6,}",
    r"(?<![\d.,])(?:\+\d|\(?0)\d[\d ()/-]{7,}\d|\bGSTIN\W*\w+|(?<!\S)\S+@\S+|www\.\S+",
    r"\b(?:n[or°º]|ref|rev|revision|page(?: \d+ of)?|p[aá]gina|seite|table|tabla|tabelle|sheet|hoja"
    r"|feuil|foglio|blad|planilha|section|chapter|part|version|issue|edition|annex|box|q|series|lot"
    r"|contract|zone|phase)(?![a-z])[.:# ]*(?>[a-z/-]{0,6}\d+(?:[./-]\d+)*)(?!,\d)" + _NO_UNIT,
    r"^(?:note )?\d+(?:\.\d+)*[.):] ",
)
# Figures that say nothing of a price or a bore.
INERT = re.compile("|".join(_STANDARDS + _DATES + _REFERENCES), re.IGNORECASE)
DISCOUNT = _any_of("discount* less descuento desconto remise rabatt* sconto korting")
MULTIPLIER = _any_of("multipli* multiply")
SURCHARGE = _any_of("surcharges? recargo acrescimo majoration *zuschlag* *aufschlag*")
ALL_PRICES = re.compile(r"\b(?:all|alle|todos|tous) (?:\w+ ){0,2}\w*(?:pri[cx]|prec|preis|rates)")
FOR = _any_of("for when where unless para pour fur bei")
# This says how the net price is found, not that prices are net already.
TO_NET = re.compile(r"\bnet(?: prices?| cost)? ?=|\b(?:for|get|obtain) (?:the |your )?net\b")
# A discount beside one of these may not be due, or may have been taken off.
CONDITION = _any_of(
    "if up_to over orders? cash pay* quantit* volume bulk may can already after net* incl "
    "inclu* inkl* except only other* further extra additional bereits enthalten "
    "hasta ate jusqu* bis "
    "ab pago pedidos? commandes? deja ya ja"
)
ADDRESS = _any_of(
    "road rd street st avenue ave av lane estate plot calle rua rue *strasse str via ltd gmbh inc "
    "p_o_box po_box postfach apartado"
)


def material_in(text: str) -> str:
    """The one material that a text names. Empty if it names none, or several."""
    plain = folded(text)
    found = [name for name, pattern in MATERIALS.items() if pattern.search(plain)]
    if len(found) == 1:
        return found[0]
    return ""


def grade_in(text: str) -> str:
    """As PE100, if it names one grade of polyethylene. Otherwise its material."""
    grades = set(re.findall(r"(?i)PE(?:AD|HD)?[ -]?(100|80|(?<=\bPE)63)(?!\d| ?(?:mm|x))", text))
    if len(grades) == 1:
        return f"PE{grades.pop()}"
    return material_in(text)


def is_about_pipes(text: str) -> bool | None:
    """By what it names first: "pipe with coupler", but "bend for pipe". None for neither."""
    plain = folded(text)
    pipe = PIPE.search(plain)
    other = NOT_PIPE.search(plain)
    work = WORK.search(plain)
    is_labour = LABOUR.match(plain) and not ALL_PRICES.search(plain)
    is_work = is_labour or (work and pipe and work.start() < pipe.start())
    if not (pipe or material_in(text)) and EARTHWORK.match(re.sub(r"^\w?[\d.) ]+", "", plain)):
        is_work = True
    if is_work and not SUPPLY.search(plain):
        return False
    if other and not BESIDE.search(plain[: other.start()]):
        if not pipe:
            return False
        if other.start() < pipe.start():
            between = plain[other.end() : pipe.start()]
            return between.strip() in ("and", "&", "y", "e", "et", "und")
        return plain[pipe.end() : other.start()] not in (" ", "-")  # as in "pipe clamp"
    if pipe:
        return True
    return None
