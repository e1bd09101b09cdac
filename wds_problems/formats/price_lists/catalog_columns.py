"""Which columns of a price list hold the bore, the price, the roughness and the name."""

import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputWarning
from wds_problems.formats.inp import Formula
from wds_problems.formats.price_lists.bore_columns import SIZE_WORDS, find_bore, size_kind
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column, Table

_LAWS = {
    Formula.HAZEN_WILLIAMS: words.HAZEN_WILLIAMS,
    Formula.DARCY_WEISBACH: words.DARCY_WEISBACH,
    Formula.CHEZY_MANNING: words.MANNING,
}
_ANY_LAW = words.HAZEN_WILLIAMS | words.DARCY_WEISBACH | words.MANNING
ROUGHNESS_WORDS = words.ROUGHNESS, words.COEFFICIENT, _ANY_LAW, {"s", "h"}


class Columns(NamedTuple):
    """The bore is `diameter`, unless there is a `wall` or an `sdr`: then that is the outside."""

    diameter: Column
    wall: Column | None
    sdr: Column | None
    cost: Column
    roughness: Column | None
    names: list[Column]
    lining: Column | None


def is_price(heading: Heading) -> bool:
    if heading.has(words.COST):
        return not is_price_unit(heading)
    is_other = heading.has(
        words.OTHER, words.TAX, words.COEFFICIENT, words.ROUGHNESS, *SIZE_WORDS[:2]
    )
    if heading.has({"mm", "cm"}):  # Ép. (mm) is a wall, and EP (€) a price
        return False
    return not is_other and heading.has(words.RATE, {"¤", "eur", "usd", "gbp"})


def is_price_unit(heading: Heading) -> bool:
    """A column that says how much each price is for."""
    return heading.words in (["preis", "einheit"], ["price", "unit"], ["price", "per"], ["per"])


def is_header(headings: list[Heading], stated: Mapping[str, Any]) -> bool:
    has_size = {"diameter_column", "outside_diameter_column"} & set(stated)
    has_price = "cost_column" in stated or any(map(is_price, headings))
    return has_price and bool(has_size or any(map(size_kind, headings)))


def find_columns(table: Table, formula: Formula) -> Columns:
    diameter, wall, sdr = find_bore(table)
    cost = _cost(table)
    roughness = _roughness(table, formula, [diameter, wall, cost])
    names = [
        each
        for each in table.columns
        if each not in (diameter, cost, roughness, wall)
        and (each.heading.has(words.NAME) or each.heading.is_just(words.PIPE))
        and not (each.is_numeric and each.heading.has(words.COST, words.COST_PART))
    ]
    if "name_column" in table.stated:
        names = list(filter(None, [table.named("name")]))
    linings = (each for each in table.free if each.heading.has(words.LINING) and each is not cost)
    lining = next(linings, None) if wall or sdr else None
    return Columns(diameter, wall, sdr, cost, roughness, names[:3], lining)


def _cost(table: Table) -> Column:
    if named := table.named("cost"):
        return named
    prices = table.fitting(lambda each: is_price(each.heading))
    parts = [
        each
        for each in table.free
        if each not in prices
        and each.heading.has(words.COST_PART)
        and not each.heading.has(words.OTHER, words.LENGTH, words.DEPTH, *SIZE_WORDS[:2])
    ]
    rivals = [
        each for each in prices + parts if not any(is_extension(table, each, p) for p in prices)
    ]
    if len(rivals) == 1:
        return rivals[0]
    if len(prices) == 1 and len(rivals) > 2:  # the others may be its parts
        total = sum(table.values(each) for each in rivals if each is not prices[0])
        if np.allclose(total, table.values(prices[0]), rtol=1e-3):
            return prices[0]
    raise table.ambiguous("cost", rivals or prices)


def is_extension(table: Table, total: Column, price: Column) -> Column | None:
    """The column of quantities by which a bill's `total` follows from its `price`."""
    amounts = words.LENGTH, {"quantity", "qty", "cantidad", "quantidade", "quantite", "menge"}
    for each in table.free if total is not price else ():
        times = table.values(each) * table.values(price)
        if each.heading.has(*amounts) and np.allclose(times, table.values(total), rtol=2e-3):
            return each
    return None


def _roughness(table: Table, formula: Formula, taken: list[Column | None]) -> Column | None:
    def fits(heading: Heading) -> bool:
        if heading.has(words.ROUGHNESS, {"hazen", "manning", "mannings", "hw", "chw", "ks"}):
            return True
        letters = _ANY_LAW | words.COEFFICIENT - {"value", "wert", "factor"}
        ages = {"de", "pipe", "new", "old", "design", "years", *filter(str.isdigit, heading.words)}
        is_class = bool(re.fullmatch(r"(?i)[a-z] ?\d+", heading.text))  # as C40 and K9 are
        return heading.is_just(letters, words.COEFFICIENT - letters, ages) and not is_class

    found = [
        e
        for e in table.columns
        if e not in taken and fits(e.heading) and any(c != "" for c in e.cells)
    ]
    if formula == Formula.DARCY_WEISBACH:  # in other lists, e is the wall
        found += [e for e in table.free if e.heading.is_just({"e"}) and (table.values(e) < 1).all()]
    ours = [e for e in found if e.heading.has(_LAWS[formula]) or not e.heading.has(_ANY_LAW)]
    if found and not ours and "roughness_column" not in table.stated:
        law = formula.name.title().replace("_", "-")
        message = f"{table.name}: {found[0]} is not used, as the network's law is {law}."
        warnings.warn(
            f"{message} Pipes keep the roughness in its file.", InputWarning, stacklevel=2
        )
    return table.one("roughness", ours)
