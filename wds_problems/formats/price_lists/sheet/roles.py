"""What a column of a price list holds, to judge by its header alone."""

import re
from functools import lru_cache

from wds_problems.formats.price_lists.ratings import (
    NOT_WORKING,
    class_in,
    names_pressure_unit,
    without_classes,
)
from wds_problems.formats.price_lists.sheet import wording
from wds_problems.formats.price_lists.sheet.carbon_header import carbon_header
from wds_problems.formats.price_lists.sheet.remarks import unit_after_figure
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Stated

SIZE_WORDS = words.DIAMETER, words.NOMINAL, words.INSIDE, words.OUTSIDE, {"id", "i", "o"}
_AVERAGE = frozenset(("avg", "average", "mean", "min", "actual", "approx", "pipe", "/", "dn"))
_LONGEST_HEADER = 300
_NOT_OF_PRICES = words.OTHER | words.WALL | words.WALL_LETTERS | words.ROUGHNESS | words.NAME
_NOT_OF_PRICES = (_NOT_OF_PRICES | {"mm"}) - words.CLASS
_GRADES = re.compile(r"(?i)\b(light|medium|heavy)\b")  # of steel tube


def heading_of(text: str) -> Heading:
    """As `unlabelled`. One of carbon keeps no word that could make it a price or a weight."""
    heading = unlabelled(text)
    if carbon_header(text):
        heading.words = [words.CARBON_MARK]
    return heading


def is_carbon(heading: Heading) -> bool:
    """Whether it heads a column of embodied carbon."""
    return words.CARBON_MARK in heading.words


def unlabelled(text: str) -> Heading:
    """A header, read without the classes, standards and dates in it."""
    heading = Heading(_without_labels(text))
    heading.text = text
    return heading


@lru_cache(maxsize=1024)
def _without_labels(text: str) -> str:
    text = without_classes(unit_after_figure(text[:_LONGEST_HEADER]))
    text = text.replace("(MT)", "(¤)")  # meticais
    if re.search(r"(?i)rate|price|cost\b", text):  # in Spanish, MT is a metre
        text = re.sub(r"\bM\.?T\b", "tonne", text)
    return wording.INERT.sub(" ", _GRADES.sub(" ", text))


@lru_cache(maxsize=1024)
def variant_in(text: str) -> str:
    """The class or else the material by which a matrix tells its columns apart."""
    if found := class_in(unit_after_figure(text)):
        return found.label
    if grade := _GRADES.search(text):
        return grade[0]
    return wording.material_in(text)


def size_kind(heading: Heading) -> str:
    """inside, outside, plain or nominal; "id" for what may be either a bore or a row's name."""
    is_corner = re.search(r"[/\\]", heading.text) and heading.has(words.CLASS)  # of a matrix
    if is_corner and heading.has(words.DIAMETER, words.NOMINAL):
        return "nominal"
    if heading.has(words.COST, words.OTHER, words.ROUGHNESS, words.PACK):
        return ""
    if heading.has({"x"}) and heading.has(words.WALL, words.WALL_LETTERS):  # as in OD x wall
        return "plain"
    if heading.has(words.WALL, words.LENGTH):
        return ""
    names_size = heading.has(words.DIAMETER, words.NOMINAL) or heading.names_a_unit
    if heading.has({"bore"}) and heading.has(words.NOMINAL - {"size"}):
        return "nominal"
    if heading.has({"bore", "lichte"}) or heading.is_just({"di"}, _AVERAGE):
        return "inside"
    if (names_size or heading.is_just(words.INSIDE)) and heading.has(words.INSIDE, {"id"}):
        return "inside"
    is_outer = heading.has({"od"}) or heading.is_just({"de", "da", *words.OUTSIDE}, _AVERAGE)
    if is_outer or (names_size and heading.has(words.OUTSIDE)):
        return "outside"
    if heading.is_just({"id"}, _AVERAGE):
        if heading.has(_AVERAGE - {"pipe"}):
            return "inside"
        return "id"
    if heading.has(words.PIECE):  # as in Coil size
        return ""
    if heading.has(words.NOMINAL):
        return "nominal"
    if heading.has(words.DIAMETER) or heading.is_just({"d"}):
        return "plain"
    return ""


def is_size(heading: Heading) -> bool:
    """Whether it could head a column of diameters."""
    return size_kind(heading) != ""


def is_price(heading: Heading) -> bool:
    """Whether it could head a column of prices."""
    if heading.has(words.COST):
        is_code = heading.has(words.CODE - {"ref", "reference"}) and len(heading.words) == 2
        return not (is_price_unit(heading) or is_code)
    if heading.has(words.RATE) and heading.has(words.CURRENCY) and heading.has(words.WEIGHT):
        return True
    is_other = heading.has(
        words.OTHER, words.TAX, words.COEFFICIENT, words.ROUGHNESS, words.DIAMETER, words.NOMINAL
    )
    if heading.has(words.RATE) and heading.has(words.TAX - words.DISCOUNT):
        is_other = not heading.has(words.INCLUDED, words.EXCLUDED)  # VAT rate; Rate excl. VAT
    if heading.has({"mm", "cm"}):  # Ép. (mm) is a wall, and EP (€) a price
        return False
    is_money = heading.has(words.RATE, {"¤", "eur", "usd", "gbp"})
    is_money_per = heading.has(words.CURRENCY, {"net", "netto", "list"}) and heading.has(
        {"/", "per"}
    )
    return not is_other and (is_money or is_money_per)


def is_price_unit(heading: Heading) -> bool:
    """A column that says how much each price is for."""
    if heading.words in (["preis", "einheit"], ["price", "unit"], ["per"]):
        return True
    return heading.has(words.COST) and heading.words[1:] in (["per"], ["basis"], ["uom"])


def is_bare_class(heading: Heading) -> bool:
    """As PN10 is over a matrix's prices."""
    is_other = heading.has(_NOT_OF_PRICES)
    is_class = class_in(unit_after_figure(heading.text)) or _GRADES.search(heading.text)
    return bool(is_class) and not is_other and not is_size(heading)


def is_name(heading: Heading) -> bool:
    """Whether its cells could name a product."""
    return heading.has(words.NAME) or heading.is_just(words.PIPE)


def is_class(heading: Heading) -> bool:
    """Whether it could head a column of classes or of working pressures."""
    if NOT_WORKING.search(heading.text) or heading.has(words.COST, words.TAX, {"loss"}):
        return False
    if is_carbon(heading):  # it may be per bar
        return False
    return heading.has(words.CLASS, words.SDR) or names_pressure_unit(without_classes(heading.text))


def is_unknown(heading: Heading) -> bool:
    """Whether it has words, but none that says what its column holds."""
    is_known = heading.has(
        words.OTHER, words.WALL, words.ROUGHNESS, words.CODE, words.NAME, words.DESCRIPTION,
        words.WEIGHT, words.DISCOUNT, words.LINING, words.DEPTH, {"mm"},
    )  # fmt: skip
    if is_known or is_name(heading) or is_size(heading) or is_class(heading) or not heading.words:
        return False
    if heading.has(words.PER):
        return heading.words[0] not in words.LENGTH  # as in Length (m/pc)
    letters = words.WALL_LETTERS | words.HAZEN_WILLIAMS | words.DARCY_WEISBACH | words.SALES_UNIT
    return not (heading.has(words.LENGTH, words.PACK) or heading.is_just(letters | {"l", "n"}))


def may_be_size(heading: Heading) -> bool:
    """Whether it has the unit of a size, and no word that we know beside it."""
    known = [word for word in heading.words if word in words.KNOWN and word not in words.FILLER]
    return known in (["mm"], ["inch"], ["inches"])


def has_sizes(headings: list[Heading], _: Stated) -> bool:
    """For a list whose prices or sizes stand under words that we do not know."""
    headings = [heading_of(each.text) for each in headings]
    if len({wording.material_in(each.text) for each in headings} - {""}) > 1:
        return True
    if any(map(may_be_size, headings)) and any(map(is_price, headings)):
        return True
    is_sized = any(size_kind(each) not in ("", "id") for each in headings)
    return is_sized and any(map(is_unknown, headings))


def has_prices(headings: list[Heading], _: Stated) -> bool:
    """For a list whose sizes stand in descriptions, under a word that we do not know."""
    return any(is_price(heading_of(each.text)) for each in headings)


def is_header(headings: list[Heading], stated: Stated) -> bool:
    """Whether these, with the columns that the user names, give a size and a price."""
    headings = [heading_of(each.text) for each in headings]
    prices = [each for each in headings if is_price(each) or is_bare_class(each)]
    if "cost_column" not in stated and not prices:
        return False
    if "diameter_column" in stated or "outside_diameter_column" in stated:
        return True
    if any(map(is_size, headings)) or len(list(filter(is_bare_class, headings))) > 1:
        return True
    others = [each for each in headings if each not in prices]
    is_described = any(
        is_name(each) or is_class(each) or each.has(words.DESCRIPTION) for each in others
    )
    return is_described and any(map(is_price, prices))
