"""Which columns of a price list hold the bore, the price, the roughness and the name."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputWarning
from wds_problems.formats.formula import Formula
from wds_problems.formats.price_lists.bore_columns import find_bore, is_size
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column, Stated, Table

_LAWS = {
    Formula.HAZEN_WILLIAMS: words.HAZEN_WILLIAMS,
    Formula.DARCY_WEISBACH: words.DARCY_WEISBACH,
    Formula.CHEZY_MANNING: words.MANNING,
}
_ANY_LAW = words.HAZEN_WILLIAMS | words.DARCY_WEISBACH | words.MANNING
ROUGHNESS_WORDS = words.ROUGHNESS, words.COEFFICIENT, _ANY_LAW, {"s", "h"}
_QUANTITY_WORDS = words.LENGTH, {"quantity", "qty", "cantidad", "quantidade", "quantite", "menge"}


class CatalogColumns(NamedTuple):
    """The bore is `diameter`, unless there is a `wall` or an `sdr`: then that is the outside."""

    diameter: Column
    wall: Column | None
    sdr: Column | None
    cost: Column
    roughness: Column | None
    names: list[Column]
    lining: Column | None

    @property
    def of_figures(self) -> tuple[Column | None, ...]:
        """Those whose figures make a size: all but the names and the lining."""
        return self.diameter, self.wall, self.sdr, self.cost, self.roughness


def law_name(formula: Formula) -> str:
    """As in Hazen-Williams."""
    return formula.name.title().replace("_", "-")


def is_price(heading: Heading) -> bool:
    """Whether it could head a column of prices."""
    if heading.has(words.COST):
        return not is_price_unit(heading)
    is_other = heading.has(
        words.OTHER, words.TAX, words.COEFFICIENT, words.ROUGHNESS, words.DIAMETER, words.NOMINAL
    )
    if heading.has({"mm", "cm"}):  # Ép. (mm) is a wall, and EP (€) a price
        return False
    return not is_other and heading.has(words.RATE, {"¤", "eur", "usd", "gbp"})


def is_price_unit(heading: Heading) -> bool:
    """A column that says how much each price is for."""
    return heading.words in (["preis", "einheit"], ["price", "unit"], ["price", "per"], ["per"])


def is_header(headings: list[Heading], stated: Stated) -> bool:
    """Whether these, with the columns that the user names, give a size and a price."""
    if "cost_column" not in stated and not any(map(is_price, headings)):
        return False
    if "diameter_column" in stated or "outside_diameter_column" in stated:
        return True
    return any(map(is_size, headings))


def find_columns(table: Table, formula: Formula) -> CatalogColumns:
    """`formula` is the network's law, which says what kind of roughness is of use."""
    diameter, wall, sdr = find_bore(table)
    cost = _cost(table)
    roughness = _roughness(table, formula, [diameter, wall, cost])
    names = _names(table, [diameter, wall, cost, roughness])
    linings = [each for each in table.free if each.heading.has(words.LINING) and each is not cost]
    lining = None
    if linings and (wall or sdr):
        lining = linings[0]
    return CatalogColumns(diameter, wall, sdr, cost, roughness, names, lining)


def _names(table: Table, taken: list[Column | None]) -> list[Column]:
    """Up to three, whose cells together name a product."""
    if "name_column" in table.stated:
        return list(filter(None, [table.named("name")]))
    names = []
    for each in table.columns:
        is_name = each.heading.has(words.NAME) or each.heading.is_just(words.PIPE)
        holds_money = each.is_numeric and each.heading.has(words.COST, words.COST_PART)
        if is_name and not holds_money and each not in taken:
            names.append(each)
    return names[:3]


def _is_cost_part(heading: Heading) -> bool:
    is_other = heading.has(words.OTHER, words.LENGTH, words.DEPTH, words.DIAMETER, words.NOMINAL)
    return heading.has(words.COST_PART) and not is_other


def _cost(table: Table) -> Column:
    if named := table.named("cost"):
        return named
    prices = table.fitting(is_price)
    parts = [each for each in table.free if each not in prices and _is_cost_part(each.heading)]
    candidates = []
    for each in prices + parts:
        is_bill_total = any(quantities_behind(table, each, price) for price in prices)
        if not is_bill_total:
            candidates.append(each)
    if len(candidates) == 1:
        return candidates[0]
    if len(prices) == 1 and len(candidates) > 2:  # the others may be its parts
        total = sum(each.values for each in candidates if each is not prices[0])
        if np.allclose(total, prices[0].values, rtol=1e-3):
            return prices[0]
    if not candidates:
        candidates = prices
    raise table.ambiguous("cost", candidates)


def quantities_behind(table: Table, total: Column, price: Column) -> Column | None:
    """The column of quantities by which a bill's `total` follows from its `price`."""
    if total is price:
        return None
    for each in table.free:
        if not each.heading.has(*_QUANTITY_WORDS):
            continue
        if np.allclose(each.values * price.values, total.values, rtol=2e-3):
            return each
    return None


def _is_roughness(heading: Heading) -> bool:
    if heading.has(words.ROUGHNESS, {"hazen", "manning", "mannings", "hw", "chw", "ks"}):
        return True
    letters = _ANY_LAW | (words.COEFFICIENT - {"value", "wert", "factor"})
    ages = {"de", "pipe", "new", "old", "design", "years", *filter(str.isdigit, heading.words)}
    is_class = bool(re.fullmatch(r"(?i)[a-z] ?\d+", heading.text))  # as C40 and K9 are
    return heading.is_just(letters, words.COEFFICIENT - letters, ages) and not is_class


def _suits_law(heading: Heading, formula: Formula) -> bool:
    return heading.has(_LAWS[formula]) or not heading.has(_ANY_LAW)


def _roughness(table: Table, formula: Formula, taken: list[Column | None]) -> Column | None:
    found = []
    for each in table.columns:
        is_filled = any(cell != "" for cell in each.cells)
        if each not in taken and is_filled and _is_roughness(each.heading):
            found.append(each)
    if formula == Formula.DARCY_WEISBACH:  # in other lists, e is the wall
        for each in table.free:
            if each.heading.is_just({"e"}) and (each.values < 1).all():
                found.append(each)
    suitable = [each for each in found if _suits_law(each.heading, formula)]
    if found and not suitable and "roughness_column" not in table.stated:
        message = (
            f"{table.name}: {found[0]} is not used, as the network's law is {law_name(formula)}. "
            "Pipes keep the roughness in its file."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return table.one("roughness", suitable)
