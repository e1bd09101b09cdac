"""Whether a header is that of embodied carbon, and the mass that it counts in."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from wds_problems.formats.price_lists.ratings import without_classes
from wds_problems.formats.price_lists.sheet import wording
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading

_LONGEST_HEADER = 300
# As in kgCO2e, t CO2-eq and kgéqCO2. Its digit must not be taken for a count.
_GAS = re.compile(
    r"(?i)(?<![a-z])(kg|g|m?t|lbs?|tonnes?)?(?:[eé]q?)?co2(?!\d)(?:[ -]?[eéä]q?(?![^\W\d]))?"
)
_SCOPE = re.compile(r"(?i)\b[a-c][1-7]\b|(?<=gwp)[ -]?100\b")  # life-cycle modules; GWP100
_OTHER_CARBON = re.compile(
    r"(?i)\bcarbon[ -]?(steel|black|fib\w+|neutral|free)|\b(low|zero)[ -]carbon"
    r"|\b(acero|a[cç]o|acier|negro|noir) (\w\w )?carbon[oe]"
)
_NOT_AN_AMOUNT = (
    words.DIAMETER, words.NOMINAL, words.WALL, words.CODE, words.DESCRIPTION,
    {"¤", "%", "mm", "description", "class", "rating", "date", "source"},
)  # fmt: skip
_MONEY = words.COST, words.CURRENCY, words.TAX, {"levy", "surcharge", "zuschlag"}


class CarbonHeader(NamedTuple):
    """`mass` is one of `MASSES`, or empty. `rest` is what it says beside that and the carbon."""

    mass: str
    rest: str


@lru_cache(maxsize=1024)
def carbon_header(text: str) -> CarbonHeader | None:
    """None for any other header, such as that of carbon steel or of a carbon tax."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_HEADER]).replace("_", " ")
    text = _GAS.sub(r" \1 carbon ", _OTHER_CARBON.sub(" ", text))
    if not Heading(text).has(words.CARBON):
        return None
    heading = Heading(wording.INERT.sub(" ", without_classes(_SCOPE.sub(" ", text))))
    if heading.has(*_NOT_AN_AMOUNT):
        return None
    mass = ""
    rest: list[str] = []
    for word in heading.words:
        if word in words.MASSES and not mass and not words.PER & set(rest[-1:]):
            mass = word
        elif word not in words.CARBON | words.BESIDE_CARBON:
            rest.append(word)
    if heading.has(*_MONEY) and not mass:
        return None
    return CarbonHeader(mass, " ".join(rest))
