"""The words of tables' headers, without accents: English, Spanish, Portuguese, French, German."""

from wds_problems.units import FOOT, INCH, LENGTHS


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _sized(size: float, text: str) -> dict[str, float]:
    return dict.fromkeys(text.split(), size)


# Metres in each unit of length.
UNITS = LENGTHS | {"kft": 1000 * FOOT, "dm": 0.1, "millifeet": FOOT / 1000, "mft": FOOT / 1000}
UNITS |= _sized(1e-6, "um micron microns micrometre micrometer")
UNITS |= _sized(0.001, "milimetro milimetros")
UNITS |= _sized(0.01, "centimetre centimetres centimeter centimeters centimetro centimetros")
UNITS |= _sized(
    1.0, "metro metros mt mts mtr ml lm lfm lfdm rm rmt masl mamsl msnm mnm maod mod mahd mngf munn"
)
UNITS |= _sized(1.0, "metri mtrs mb")
UNITS |= _sized(1000.0, "kilometre kilometres kilometer kilometers kilometro kilometros")
UNITS |= _sized(INCH, "pulg plg pulgada pulgadas pol polegada polegadas po pouce pouces zoll")
UNITS |= _sized(FOOT, "pi pie pies pes pied pieds fuss lft rft") | _sized(3 * FOOT, "yard yards")
UNITS |= _sized(5280 * FOOT, "miles")

# What figures may count in.
FACTORS = _sized(
    1e3, "k thousand thousands mil milhar milhares mille milliers tausend tsd teur keur kusd"
)
FACTORS |= _sized(1e6, "million millions millon millones milhao milhoes millionen mio mn meur musd")
FACTORS |= (
    _sized(1e5, "lakh lakhs") | _sized(1e7, "crore crores") | _sized(100.0, "hundred hundreds")
)

COUNTS = {"two": 2.0} | _sized(6.0, "six seis sechs") | _sized(12.0, "twelve doce doze douze zwolf")
COUNTS |= _sized(20.0, "twenty") | _sized(100.0, "hundred cien cem hundert")

# What a column holds.
COST = _words(
    "cost costs price prices pricing precio precios costo costos coste costes preco precos custo "
    "custos prix cout couts preis preise kosten prezzo prezzi pvp priced prijs prijzen pris cena "
    "harga fiyat mrp"
)
RATE = _words("rate rates tarif tarifa tariff valor importe montant betrag amount ep pu")
COST_PART = _words(
    "lay "
    "total totals subtotal gesamt summe laying laid installation installed install labour labor "
    "excavation trenching supply fittings civil instalacion instalado suministro montaje obra "
    "excavacion instalacao assentamento fornecimento escavacao pose fourniture terrassement "
    "verlegung einbau montage lohn tiefbau lieferung net netto neto gross brutto bruto ht ttc"
)
DIAMETER = _words(
    "diameter diameters diam dia diametro diametros diametre diametres durchmesser srednica"
)
NOMINAL = _words(
    "dn nd nps nb nw nominal nominel nom nennweite nenn size sizes tamano tamanho taille calibre "
    "bitola dimension medida groesse grosse weite dimensions abmessung abmessungen nominale maat"
)
INSIDE = _words(
    "inner inside internal int interior interno interieur innen bore lichte hydraulic util dint"
)
OUTSIDE = _words("outer outside external ext exterior externo exterieur aussen od dext esterno")
WALL = _words(
    "wall thickness thk espesor pared espessura parede epaisseur paroi wand wanddicke wandstarke "
    "wandstaerke spessore wanddikte"
)
WALL_LETTERS = _words("e en s t wt esp ep")
LINING = _words("lining liner revestimiento revestimento revetement auskleidung")
SDR = _words("sdr dr rde")
ROUGHNESS = _words("roughness rough rugosidad rugosidade rugosite rauheit rauhigkeit rauigkeit")
COEFFICIENT = _words(
    "coefficient coef coeff coeficiente koeffizient beiwert factor fator facteur faktor value wert"
)
HAZEN_WILLIAMS = _words("c hw chw hazen williams")
MANNING = _words("n manning mannings chezy")
DARCY_WEISBACH = _words(
    "k ks kb epsilon eps dw darcy weisbach colebrook white absolute absoluta absolue"
)
LENGTH = _words(
    "length lengths len longitud largo comprimento extensao longueur lange laenge baulange "
    "long comp lunghezza lengte lgth longueurs langen"
)
SALES_UNIT = _words("unit units uom um unidad unidade unite einheit me ud und un unid eenheid")
NAME = _words(
    "name product material materials mater mat description desc designation type class grade pn "
    "item article code nombre producto descripcion tipo clase codigo nome produto descricao "
    "classe produit materiau matiere bezeichnung werkstoff artikel produkt typ klasse ref "
    "reference sku"
)
DESCRIPTION = _words("descrizione omschrijving particulars concepto libelle specification text")
CODE = _words("code codigo sku ref reference no nr num number numero sl sr pos ean hsn part serial")
CLASS = _words(
    "pn pfa class classe clase klasse pressure presion pressao pression pressione druck rating "
    "head mop schedule sch serie"
)
WEIGHT = _words("weight mass kg lb lbs tonne ton grams masa massa poids masse gewicht")
LOGISTICS = _words(
    "stock hand lead date valid updated days weeks lager bestand flow velocity capacity"
)
QUANTITY = _words("quantity qty cantidad quantidade quantite menge")
ELEVATION = _words(
    "elevation elevations elev elevacion elevacao cota cote altitude altitud hohe hoehe rl"
)
GROUND = _words("ground terrain terreno gelande gelaende sol gl ngl tn gok surface natural naturel")
LEVEL = _words("level levels height nivel niveau altura")
NOT_GROUND = _words(
    "invert crown obvert pipe water hgl grade rasante tuberia tubo radier sohle rohr"
)
DISTANCE = _words(
    "distance distances dist chainage ch distancia progresiva progressiva abscisa abscissa "
    "cadenamiento kilometraje pk abscisse chainage entfernung distanz stationierung "
    "kilometrierung"
)
STATION = _words("station stations sta stn estacion estaca")
CUMULATIVE = _words(
    "cumulative cum accumulated acumulada acumulado cumulee cumule kumuliert origen origin "
    "origem origine source start inicio"
)
PARTIAL = _words(
    "partial parcial partielle reach segment section incremental interval tramo trecho troncon "
    "abschnitt previous between entre anterior precedent zwischen"
)
EAST = _words("x easting east este leste rechtswert longitude lon")
NORTH = _words("y northing north norte nord hochwert latitude lat")
SERIAL = _words("no nr num number numero id name point")
KILOMETRIC = _words("pk kilometraje kilometrierung")
DATUM = _words("navd ngvd cgvd ign dhhn egm")

# What else a header may say.
PER = _words("/ per por par pro je le les au")
PIECE = _words(
    "each ea piece pieces pc pcs stick sticks bar bars joint coil coils roll rolls barra pieza "
    "tira rollo tramo peca vara rolo barre couronne stange stangen stuck stueck stk "
    "rolle rollen ring pza pca pce barras rollos rolos barres couronnes tiras varas rotolo lgt "
    "ringbund"
)
PACK = _words(
    "pack packs package packaging bundle pallet palet vpe gebinde embalagem conditionnement"
)
PIPE = _words(
    "pipe pipes tube tubes tubo tubos tubi tuberia tuberias tubulacao tuyau tuyaux conduite rohr "
    "rohre main mains watermain piping tubing buis caneria canalisation druckrohr druckrohre"
)
CURRENCY = _words(
    "¤ euro euros dollar dollars dolar dolares peso pesos real reais rand rupee rupees won yen "
    "yuan pound pounds franc francs franken kr zl kc rs fr r us au nz cents eur usd gbp chf brl "
    "mxn clp cop ars pen cad aud nzd inr zar jpy cny krw sek nok dkk pln czk currency "
    "fcfa cfa moneda moeda devise wahrung ksh kshs rp soles naira baht dh"
)
DISCOUNT = _words("discount discounts disc descuento dto desconto remise rabatt sconto korting")
TAX = _words("vat tax taxes gst iva tva mwst ust icms igv btw") | DISCOUNT
INCLUDED = _words("incl inc including inclusive inkl with con com avec mit ttc brutto gross")
EXCLUDED = _words("excl ex exc excluding exclusive exkl zzgl without sin sem hors ohne ht before")
LIST_PRICE = _words("list listen lista liste catalog catalogue retail rrp msrp mrp pvp public")
FORMER = _words("old previous prev former last anterior antiguo ancien alt alter bisher")
LATEST = _words("new revised current nuevo novo nouveau neu neuer")
GRADE = (
    _words("pe pn sdr dr class clase classe sch schedule c k iso en din astm awwa pvc q") | DATUM
)
DEPTH = _words("depth deep cover profundidad profundidade profondeur tiefe")
# The one word of any header of embodied carbon. Having a digit, it comes from no other header.
CARBON_MARK = "co2e"
# A column with one of these holds something else.
OTHER = _words(
    f"{CARBON_MARK} year annum day "
    "weight mass kg lb tonne "
    "pressure rating flow velocity capacity quantity qty date code stock lead "
    "masa presion pressao pression poids gewicht druck caudal vazao debit cantidad quantidade "
    "quantite menge tolerance radius area % slope"
)
FILLER = _words(
    "of the in at for and with w without a an de del la el en con sin y do da dos das em com sem "
    "e du des d l avec sans hors et der die mit ohne und u uber unit unitario unitaria unitaire "
    "einheits einzel list lista liste listen catalog catalogue sale selling venta venda vente new "
    "current estimated est approx avg average mean medio moyen mittel min minimum actual real "
    "commercial comercial standard std excl incl ex inc exc excluding including inkl zzgl exkl "
    "linear lineal lin lineaire running laufender laufende lfd capital construction replacement "
    "budget base trade material pvc hdpe mdpe pead pe upvc grp di steel ductile iron cast "
    "concrete absolute equivalent sand asl amsl aod ahd ngf nn nhn snm above sea datum horizontal "
    "along route from existing coord coordinate utm "
    "sales sell effective public customer dealer supplied delivered to your purchase "
    "al bid design utile useful delivery liefer points puntos pontos desde depuis us survey"
)
# What stands in place of a price that is not listed.
UNPRICED = _words("poa call request quote consultar consulta consulter demande anfrage")

# Every word above. A new set joins by itself.
KNOWN = frozenset().union(
    *(each for each in list(globals().values()) if isinstance(each, frozenset)), UNITS, FACTORS
)

# These count only in a header of embodied carbon. Elsewhere, as in carbon steel, they are unknown.
CARBON = _words(
    "carbon carbono carbone ghg gwp emission emissions emisiones emissoes emissionen gei ges thg "
    "greenhouse treibhausgas treibhausgase treibhauspotenzial warming"
)
BESIDE_CARBON = _words(
    "embodied embedded upfront footprint factor intensity content eq equiv equivalents dioxide gas "
    "gases global potential metric cradle gate epd huella pegada empreinte incorporado fussabdruck"
)
# Kilograms in each unit of mass. A ton of carbon is a metric one, in America too.
MASSES = _sized(1.0, "kg kgs kilogram kilograms") | _sized(0.001, "g gram grams")
MASSES |= _sized(1000.0, "t mt tonne tonnes ton tons tonelada toneladas tonnen")
MASSES |= _sized(0.45359237, "lb lbs pound pounds")
