"""Which columns of a price list hold the bore, the price, the roughness and the name."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.formula import Formula
from wds_problems.formats.price_lists.bore_columns import BoreColumns, find_bore
from wds_problems.formats.price_lists.sheet import roles
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.wording import is_about_pipes
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Basis, Heading, HeadingError
from wds_problems.formats.tables.table import Column, Table, option

_LAWS = {
    Formula.HAZEN_WILLIAMS: words.HAZEN_WILLIAMS,
    Formula.DARCY_WEISBACH: words.DARCY_WEISBACH,
    Formula.CHEZY_MANNING: words.MANNING,
}
_ANY_LAW = words.HAZEN_WILLIAMS | words.DARCY_WEISBACH | words.MANNING
ROUGHNESS_WORDS = words.ROUGHNESS, words.COEFFICIENT, _ANY_LAW, {"s", "h"}


class CatalogColumns(NamedTuple):
    """A row's price is in the first of `costs` that has one. `other_costs` are passed over."""

    bore: BoreColumns
    costs: list[Column]
    other_costs: list[Column]
    is_net: bool
    discounts: list[Column]
    roughness: Column | None
    names: list[Column]
    classes: list[Column]
    lining: Column | None

    @property
    def of_figures(self) -> tuple[Column | None, ...]:
        """Those whose figures make a size: all but the names and the lining."""
        return self.bore.diameter, self.bore.wall, self.bore.sdr, *self.costs, self.roughness


def law_name(formula: Formula) -> str:
    """As in Hazen-Williams."""
    return formula.name.title().replace("_", "-")


def find_columns(table: PriceTable, formula: Formula | None) -> CatalogColumns:
    """`formula` is the network's law, which says what kind of roughness is of use."""
    bore = find_bore(table)
    costs, other_costs = _costs(table)
    taken = [bore.diameter, bore.wall, *costs, *other_costs]
    roughness = _roughness(table, formula, taken)
    taken.append(roughness)
    classes = [each for each in table.columns if each not in taken and roles.is_class(each.heading)]
    if "class_column" in table.stated:
        classes = list(filter(None, [table.named("class")]))
    linings = [each for each in table.free if each.heading.has(words.LINING) and each not in taken]
    lining = None
    if linings and bore.kind == "outside":
        lining = linings[0]
    names = _names(table, taken, bore.diameter)
    # No discount comes off twice.
    is_reduced = any(_reduced_price([costs[0], each]) is costs[0] for each in other_costs)
    is_net = is_reduced or _is_net(costs[0].heading)
    discounts = _discounts(table, is_net, taken)
    return CatalogColumns(
        bore, costs, other_costs, is_net, discounts, roughness, names, classes, lining
    )


def _names(table: Table, taken: list[Column | None], sizes: Column) -> list[Column]:
    """Up to three, whose cells together name a product."""
    if "name_column" in table.stated:
        return list(filter(None, [table.named("name")]))
    names = []
    for each in table.columns:
        is_name = roles.is_name(each.heading) or each.position == sizes.position
        holds_money = each.is_numeric and each.heading.has(words.COST, words.COST_PART)
        if is_name and not holds_money and each not in taken:
            names.append(each)
    return names[:3]


def _discounts(table: PriceTable, is_net: bool, taken: list[Column | None]) -> list[Column]:
    """None for a price that is net already, or that the user has named."""
    if "discount_column" in table.stated:
        return list(filter(None, [table.named("discount")]))
    if not table.guesses or "cost_factor" in table.stated or is_net:
        return []
    found = []
    for each in table.columns:
        is_group = each.heading.has(words.CODE, {"group", "gruppe", "grupo", "groupe", "max"})
        is_discount = each.heading.has(words.DISCOUNT) and not is_group
        if re.search(r"\d", each.heading.text) and "%" in each.heading.text:
            continue  # under Less 10% stand amounts
        if is_discount and each not in taken and re.search(r"\d", "".join(map(str, each.cells))):
            found.append(each)
    return found


def _is_net(heading: Heading) -> bool:
    is_before = heading.has({"antes", "avant", "vor"}, words.EXCLUDED)
    if heading.has({"list", "listen", "lista", "liste"}):
        return False
    if heading.has(words.DISCOUNT):
        return not is_before
    return heading.has({"net", "netto", "neto", "nett", "liquido", "discounted"})


def _is_cost_part(heading: Heading) -> bool:
    is_other = heading.has(words.OTHER, words.LENGTH, words.DEPTH, words.DIAMETER, words.NOMINAL)
    return heading.has(words.COST_PART) and not is_other


def _costs(table: PriceTable) -> tuple[list[Column], list[Column]]:
    """The columns to take prices from, in order, and the others that hold money."""
    prices = []
    for each in table.fitting(roles.is_price):
        is_rebate = each.heading.has(words.DISCOUNT) and not each.heading.has(words.COST)
        if not (is_rebate or each.heading.has({"date"})):
            prices.append(each)
    parts = [each for each in table.free if each not in prices and _is_cost_part(each.heading)]
    if named := table.named("cost"):
        return [named], prices + parts
    candidates = []
    for each in prices + parts:
        is_bill_total = any(quantities_behind(table, each, price) for price in prices)
        if not is_bill_total:
            candidates.append(each)
    candidates = candidates or prices or table.fitting(roles.is_price)
    if not candidates:
        raise InputError(
            f"{table.name} has no prices. Name their column with {option('cost_column')}."
        )
    chosen = candidates
    if len(candidates) > 1:
        chosen = _chosen_costs(table, candidates)
    return chosen, [each for each in prices + parts if each not in chosen]


def _chosen_costs(table: PriceTable, candidates: list[Column]) -> list[Column]:
    """Of several. A choice that is a matter of judgement gets a warning."""
    values = np.array([each.values for each in candidates])
    if (np.isfinite(values).sum(axis=0) <= 1).all():
        return candidates
    found = candidates
    is_judged = False
    for each, own in zip(candidates, values, strict=True):
        is_sum = np.allclose(np.nansum(values, axis=0), 2 * np.nan_to_num(own), rtol=2e-3)
        if len(candidates) > 2 and is_sum and not each.heading.has(words.INCLUDED):
            found = [each]
            is_judged = not each.heading.has(words.COST)
    newest = max(_year(each.heading) for each in candidates)
    preferences: list[Callable[[Heading], bool]] = [
        lambda heading: not heading.has(words.FORMER) and _year(heading) in (0, newest),
        lambda heading: heading.has(words.LATEST),
        lambda heading: is_about_pipes(heading.text) is not False,
        lambda heading: not heading.has(words.INCLUDED) or not heading.has(words.TAX, {"ttc"}),
        lambda heading: not heading.has(words.TAX - words.DISCOUNT) or heading.has(words.EXCLUDED),
        _is_net,
    ]
    for is_preferred in preferences:
        kept = [each for each in found if is_preferred(each.heading)]
        if kept and kept != found:
            found = kept
            is_judged = True
    if len(found) == 2 and (reduced := _reduced_price(found)):
        found = [reduced]
        is_judged = True
    bases = [_basis_of(each.heading) for each in found]
    if len(set(bases)) < len(found) or (len(found) > 1 and Basis() in bases):
        raise table.ambiguous("cost", found)
    found = sorted(found, key=lambda each: _basis_of(each.heading).metres or np.inf)
    others = [each for each in candidates if each not in found]
    if is_judged or not _agree(found):
        table.warn(
            f"prices are from {found[0]}, not from {' or '.join(map(str, found[1:] + others))}. "
            f"To take another, give {option('cost_column')}."
        )
    if found[0].heading.has(words.LATEST) and len(others) == 1:  # only some prices have changed
        return found + others
    return found


def _reduced_price(pair: list[Column]) -> Column | None:
    """The one that is a constant share of a list price. Two suppliers' prices may be so too."""
    lower, higher = sorted(pair, key=lambda each: np.nansum(each.values))
    is_named = higher.heading.has(words.LIST_PRICE) or lower.heading.has({"your"})
    is_alike = lower.heading.has(words.COST) and not lower.heading.has(words.LIST_PRICE)
    if not (is_named and is_alike and _basis_of(lower.heading) == _basis_of(higher.heading)):
        return None
    has_both = (lower.values > 0) & (higher.values > 0)
    shares = lower.values[has_both] / higher.values[has_both]
    if len(shares) and np.allclose(shares, shares[0], rtol=0.02):
        return lower
    return None


def _year(heading: Heading) -> int:
    return max(map(int, re.findall(r"\b20[0-4]\d\b", heading.text)), default=0)


def _basis_of(heading: Heading) -> Basis:
    try:
        basis = heading.basis()
    except HeadingError:
        return Basis(np.inf)
    return Basis(basis.metres, basis.is_piece or (heading.has(words.LENGTH) and not basis.metres))


def _agree(columns: list[Column]) -> bool:
    """Whether those for known lengths give one price a metre."""
    rates = []
    for each in columns:
        metres = _basis_of(each.heading).metres
        if metres and metres < np.inf:
            rates.append(each.values / metres)
    return not any((np.abs(each - rates[0]) > 0.02 * rates[0]).any() for each in rates)


def quantities_behind(table: PriceTable, total: Column, price: Column) -> Column | None:
    """The column of quantities by which a bill's `total` follows from its `price`."""
    if total is price:
        return None
    for each in table.free:
        is_named = each.heading.has(words.LENGTH, words.QUANTITY)
        if not (is_named or (table.guesses and _may_be_quantities(each, total))):
            continue
        products = each.values * price.values
        has_both = np.isfinite(products) & np.isfinite(total.values)
        fits = np.isclose(products, total.values, rtol=2e-3)
        if table.guesses and any(re.search(r"[.,]\d{3}$", str(cell)) for cell in each.cells):
            for scale in (1e-3, 1e3):  # 250,000 and 1.250 each read two ways
                fits |= np.isclose(scale * products, total.values, rtol=2e-3)
        if has_both.any() and fits[has_both].all():
            return each
    return None


def _may_be_quantities(column: Column, total: Column) -> bool:
    """A weight or a multiplier also leads from one price to another, but to the one we want."""
    heading = column.heading
    is_weight = heading.has(words.WEIGHT, words.PER, {"wt", "peso"})
    is_other = is_weight or roles.is_price(heading) or roles.is_size(heading)
    is_other = is_other or roles.is_carbon(heading)
    is_for_a_length = _basis_of(total.heading).metres is not None
    return not (is_other or is_for_a_length) and bool((column.values >= 2).any())


def is_roughness(heading: Heading) -> bool:
    if heading.has(words.ROUGHNESS, {"hazen", "manning", "mannings", "hw", "chw", "ks"}):
        return True
    letters = _ANY_LAW | (words.COEFFICIENT - {"value", "wert", "factor"})
    ages = {"de", "pipe", "new", "old", "design", "years", *filter(str.isdigit, heading.words)}
    is_class = bool(re.fullmatch(r"(?i)[a-z] ?\d+", heading.text))  # as C40 and K9 are
    return heading.is_just(letters, words.COEFFICIENT - letters, ages) and not is_class


def _suits_law(heading: Heading, formula: Formula) -> bool:
    if heading.has({"mm", "um"}):
        return formula == Formula.DARCY_WEISBACH
    return heading.has(_LAWS[formula]) or not heading.has(_ANY_LAW)


def law_of(column: Column) -> Formula:
    """The law that a column of roughness is for, by its header or else by its values."""
    for formula, names in _LAWS.items():
        if column.heading.has(names):
            return formula
    if (column.values >= 20).any():
        return Formula.HAZEN_WILLIAMS
    return Formula.DARCY_WEISBACH


def _roughness(table: Table, formula: Formula | None, taken: list[Column | None]) -> Column | None:
    found = []
    for each in table.columns:
        is_filled = any(cell != "" for cell in each.cells)
        if each not in taken and is_filled and is_roughness(each.heading):
            found.append(each)
    if formula is None:
        return table.one("roughness", found[:1])
    if formula == Formula.DARCY_WEISBACH:  # in other lists, e is the wall
        for each in table.free:
            if each.heading.is_just({"e"}) and (each.values < 1).all():
                found.append(each)
    suitable = [each for each in found if _suits_law(each.heading, formula)]
    if found and not suitable and "roughness_column" not in table.stated:
        table.warn(
            f"{found[0]} is not used, as the network's law is {law_name(formula)}. "
            "Pipes keep the roughness in its file."
        )
    return table.one("roughness", suitable)
