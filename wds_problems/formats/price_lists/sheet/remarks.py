"""What a title, a heading, a note or a description says that bears on prices and bores."""

import re
from dataclasses import dataclass, field
from enum import IntEnum
from functools import lru_cache

from wds_problems.formats.price_lists.ratings import (
    PressureClass,
    class_in,
    names_several,
    sdr_in,
    without_classes,
)
from wds_problems.formats.price_lists.sheet import wording
from wds_problems.formats.price_lists.sheet.grid import (
    LONGEST_TEXT,
    UNSAVED,
    USED,
    GridCell,
    settle,
)
from wds_problems.formats.price_lists.sheet.terms import without_terms
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.spelling import split_header

LONG = 0.3  # metres; a unit above this measures a piece of pipe, not its bore
MARK = r"\(\*+\)|\*+|[†‡]|\(\d\)|\[\d\]|\([a-e]\)"  # of a footnote
_PIECES = words.PIECE | words.LENGTH | words.PIPE | words.PACK
_SOLD_AS = words.PIECE | words.LENGTH | words.PACK
_SOLD_AS -= {"joint", "ring", "long", "comp", "each", "ea"}
_PRICED_FOR = re.compile(
    r"(?i)((?:price|rate|cost)\w* (?:\w+ )?(?:is|are)) for (?=[\d.]+ ?(?:m\b|met|ft|feet|foot)|two)"
)
_LINKS = {"the", "a", "one", "de", "of", "linear", "lineal", "lin", "running", "lfd", "standard"}
_LINKS |= {"laufender", "laufenden", "full", "cada"}
_NOT_THE_WALL = words.LINING | {
    "lined",
    "coating",
    "coated",
    "mortar",
    "tolerance",
    "min",
    "minimum",
}
_ALSO_WORDS = {"po", "pol", "um", "dm"}  # units, but P.O. Box speaks of no inches
_SIZES = words.DIAMETER | words.NOMINAL | {"masse", "medidas", "dimensiones", "dimensoes"}


@dataclass
class Facts:
    """`per` are the metres that prices are said to be for, and `lengths` any others.

    `topics` are all that it speaks of and that could change a price or a bore: "per", "length",
    "factor", "class", "outside", "size unit", "change", and "figure" for any other number.
    """

    per: set[float] = field(default_factory=set)
    is_piece: bool = False
    lengths: set[float] = field(default_factory=set)
    factor: float = 1.0
    net_share: float | None = None  # of a list price, by a discount or surcharge with no condition
    size_unit: float | None = None
    pressure_class: PressureClass | None = None
    sdr: float | None = None
    wall: float | None = None  # metres
    material: str = ""
    is_about_pipes: bool | None = None
    is_withdrawn: bool = False
    is_inside: bool = False
    topics: set[str] = field(default_factory=set)


class Reach(IntEnum):
    """How near a remark stands to a row. The nearer wins."""

    CELL = 0
    SECTION = 1
    HEADER = 2
    TITLE = 3
    NOTE = 4


@dataclass(eq=False)
class Remark:
    """A text and the cells that hold it. `settled` are its topics that have been dealt with."""

    text: str
    cells: list[GridCell]
    reach: Reach
    settled: set[str] = field(default_factory=set)

    @property
    def facts(self) -> Facts:
        return facts_in(self.text)

    @property
    def place(self) -> str:
        if self.cells:
            return self.cells[0].address
        return "the sheet's name"

    def use(self, *topics: str) -> None:
        """Records that a value was taken from it."""
        self.settled.update(topics)
        settle(self.cells, USED)

    def __str__(self) -> str:
        return f"{quoted(self.text)} ({self.place})"


def quoted(text: str, longest: int = 160) -> str:
    """For a message."""
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-longest // 2 :]}"
    return repr(text)


def unit_after_figure(text: str) -> str:
    """From "Length (m): 6", as a label and its value read, to "Length 6 m"."""
    return re.sub(r"[(\[]([^\d()][^()]{0,7})[)\]]:? (\d+(?:[.,]\d+)?)$", r"\2 \1", text)


@lru_cache(maxsize=4096)
def facts_in(text: str) -> Facts:
    """Every figure, unit and percentage in the text ends up under one of its topics."""
    facts = Facts()
    if len(text) > LONGEST_TEXT or text == UNSAVED:
        facts.topics.add("change")
    text = unit_after_figure(re.sub(rf"^(?:{MARK})", "", text[:LONGEST_TEXT]))
    plain = wording.folded(text)
    facts.material = wording.material_in(text)
    facts.is_about_pipes = wording.is_about_pipes(text)
    facts.is_withdrawn = bool(wording.WITHDRAWN.search(plain))
    if found := class_in(text):
        facts.topics.add("class")
        facts.sdr = sdr_in(text)
        if not names_several(text):
            facts.pressure_class = found
    text = without_terms(text)
    rest = wording.INERT.sub(" ", without_classes(text))
    if "%" in text or facts.is_withdrawn or wording.CHANGE.search(wording.folded(rest)):
        facts.topics.add("change")
    for clause in re.split(r"[;|]|, |(?<=\w{4})\. | [-–—] ", rest):
        _read_clause(clause, facts)
    if not wording.CONDITION.search(wording.TO_NET.sub(" ", plain)):
        facts.net_share = _net_share(wording.folded(rest))
    if wording.ADDRESS.search(plain) and not re.search(r"\d[.,]\d|pri[cx]e?|rate", plain):
        facts.topics.discard("figure")
    return facts


def _net_share(text: str) -> float | None:
    figures = re.findall(r"(\d*[.,]?\d+) ?(%?)", text)
    if len(figures) != 1:
        return None
    value = float(figures[0][0].replace(",", "."))
    if figures[0][1] and wording.DISCOUNT.search(text) and value < 100:
        return 1 - value / 100
    is_on_all = wording.ALL_PRICES.search(text) and not wording.FOR.search(text)
    if figures[0][1] and wording.SURCHARGE.search(text) and is_on_all:
        return 1 + value / 100
    if not figures[0][1] and wording.MULTIPLIER.search(text) and 0 < value < 2:
        return value
    return None


def _read_clause(clause: str, facts: Facts) -> None:
    clause = re.sub(r"(?i)\bby(?= the\b)|\b(?:al|à la|a la|for (?=each|one|a\b))", "per ", clause)
    clause = _PRICED_FOR.sub(r"\1 per ", clause)
    clause = re.sub(r"(?i)\bas per\b|(?<=/)m(?=[23]\b)", " ", clause)  # m3 is no length
    found = [word for word in split_header(clause, LONGEST_TEXT)[0] if word not in _LINKS]
    is_charge = bool(wording.CHARGE.search(wording.folded(clause)))
    if "od" in found or (words.OUTSIDE & {*found} and _SIZES & {*found}):
        facts.topics.add("outside")
    elif words.INSIDE & {*found} and _SIZES & {*found}:
        facts.is_inside = True
    facts.wall = facts.wall or _wall(found)
    padded = ["", "", *found, "", ""]
    index = 2
    while index < len(padded) - 2:
        index += _read_phrase(padded, index, facts, is_charge)


def _wall(found: list[str]) -> float | None:
    """In the words of a clause such as "wall 5 mm", which has no other figure."""
    figures = [_count(word) for word in found if _count(word)]
    units = [words.UNITS[word] for word in found if words.UNITS.get(word, LONG) < LONG]
    is_of_wall = words.WALL & {*found} and not _NOT_THE_WALL & {*found}
    if is_of_wall and len(figures) == len(units) == 1 and figures[0]:
        return figures[0] * units[0]
    return None


def _read_phrase(found: list[str], index: int, facts: Facts, is_charge: bool) -> int:
    """Takes in what starts at this word, and returns how many words that is."""
    earlier, before, word, after = found[index - 2 : index + 2]
    has_price = bool((words.COST | words.RATE) & {*found})
    if word in words.PER:
        is_amount = _count(before) or (before in words.CURRENCY and _count(earlier))
        is_content = before in words.UNITS or (before in _PIECES and after in _PIECES)
        is_basis = not (is_charge or is_amount or is_content or before in words.OTHER)
        metres, n_words = _length(found, index + 1)
        if metres and is_basis:
            facts.per.add(metres)
            facts.topics.add("per")
            return 1 + n_words
        if (metres and (is_amount or has_price)) or (_count(after) and word != "/"):
            facts.topics.add("change")
        if after in _PIECES and is_basis and (word != "/" or before in words.CURRENCY | words.COST):
            facts.is_piece = True
            facts.topics.add("per")
        return 1
    if word in ("each", "ea") and (has_price or len(found) == 5):
        facts.is_piece = True
        facts.topics.add("per")
    elif word in _SOLD_AS:
        facts.topics.add("length")
    elif factor := _factor(before, word, after):
        facts.factor *= factor
        facts.topics.add("factor")
    elif _count(word):
        metres, n_words = _length(found, index)
        if not metres:
            facts.topics.add("figure")
        elif not words.DEPTH & {*found}:
            facts.lengths.add(metres)
            facts.topics.add("length")
        return max(n_words, 1)
    elif word in words.UNITS and word != "in" and not _count(before):
        if word in _ALSO_WORDS and before not in ("in", "en", "em"):
            return 1
        if words.UNITS[word] < LONG:
            facts.size_unit = words.UNITS[word]
            facts.topics.add("size unit")
        elif before in ("in", "en", "em") or has_price:
            facts.topics.add("figure")
        elif word in ("ft", "feet", "foot", "km", "yard", "yards") and len(found) > 5:
            facts.topics.add("length")
    return 1


def _count(word: str) -> float | None:
    if word[:1].isdigit():
        return float(word.replace(",", "."))
    return words.COUNTS.get(word)


def _length(found: list[str], index: int) -> tuple[float | None, int]:
    """The metres in a phrase such as "6 m" or "ft" that starts here, and its number of words."""
    count = _count(found[index])
    if not count:
        size = words.UNITS.get(found[index], 0)
        if size > LONG:
            return size, 1
        return None, 0
    size = words.UNITS.get(found[index + 1], 0)
    if size > LONG or (size == 0.001 and count >= 3000):
        return count * size, 2
    return None, 0


def _factor(before: str, word: str, after: str) -> float | None:
    """As in "in thousands", "Rs. lakh" or "x 1000"."""
    is_money = before in words.CURRENCY or after in words.CURRENCY
    if word in ("1000", "1000000") and after not in words.UNITS:
        if before in ("x", "in") or (after in words.CURRENCY and before in ("en", "em")):
            return float(word)
        return None
    is_meant = is_money or before in ("in", "en", "em") or word.startswith(("lakh", "crore"))
    if is_meant and not _count(before):
        return words.FACTORS.get(word)
    return None
