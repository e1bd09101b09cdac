"""Which columns of a price list hold the bore, the price, the roughness and the name."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats import vocabulary as words
from wds_problems.formats.headings import Heading
from wds_problems.formats.inp import Formula
from wds_problems.formats.table import Column, Table, option

_LAWS = {
    Formula.HAZEN_WILLIAMS: words.HAZEN_WILLIAMS,
    Formula.DARCY_WEISBACH: words.DARCY_WEISBACH,
    Formula.CHEZY_MANNING: words.MANNING,
}
_ANY_LAW = words.HAZEN_WILLIAMS | words.DARCY_WEISBACH | words.MANNING
_AVERAGE = frozenset(("avg", "average", "mean", "min", "actual", "approx", "pipe", "/", "dn"))
SIZE_WORDS = words.DIAMETER, words.NOMINAL, words.INSIDE, words.OUTSIDE, {"id", "i", "o"}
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


def _size_kind(heading: Heading) -> str:
    """inside, outside, plain or nominal; "id" for what may be either a bore or a row's name."""
    if heading.has(words.COST, words.OTHER, words.WALL, words.ROUGHNESS, words.LENGTH):
        return ""
    is_size = heading.has(words.DIAMETER, words.NOMINAL) or heading.names_a_unit
    if heading.has({"bore"}) and heading.has(words.NOMINAL - {"size"}):
        return "nominal"
    if heading.has({"bore", "lichte"}) or heading.is_just({"di"}, _AVERAGE):
        return "inside"
    if (is_size or heading.is_just(words.INSIDE)) and heading.has(words.INSIDE, {"id"}):
        return "inside"
    is_outer = heading.has({"od"}) or heading.is_just({"de", "da", *words.OUTSIDE}, _AVERAGE)
    if is_outer or (is_size and heading.has(words.OUTSIDE)):
        return "outside"
    if heading.is_just({"id"}, _AVERAGE):
        return "inside" if heading.has(_AVERAGE - {"pipe"}) else "id"
    if heading.has(words.NOMINAL):
        return "nominal"
    return "plain" if heading.has(words.DIAMETER) or heading.is_just({"d"}) else ""


def is_header(headings: list[Heading], stated: Mapping[str, Any]) -> bool:
    has_size = {"diameter_column", "outside_diameter_column"} & set(stated)
    has_price = "cost_column" in stated or any(map(is_price, headings))
    return has_price and bool(has_size or any(map(_size_kind, headings)))


def find_columns(table: Table, formula: Formula) -> Columns:
    diameter, wall, sdr = _size(table)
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


def _numeric_or_any(table: Table, fits: Any) -> list[Column]:
    """If no such column holds a number, its first cell is what to complain of."""
    return list(filter(fits, table.free)) or list(filter(fits, table.columns))[:1]


def _size(table: Table) -> tuple[Column, Column | None, Column | None]:
    if bore := table.named("diameter"):
        return bore, None, None
    sized = _numeric_or_any(table, lambda each: _size_kind(each.heading))
    inside, outside, plain, nominal, ids = (
        [each for each in sized if _size_kind(each.heading) == kind]
        for kind in ("inside", "outside", "plain", "nominal", "id")
    )
    inside += [each for each in ids if _is_bore(table, each, outside + plain + nominal)]
    if inside and "outside_diameter_column" not in table.stated:
        return _one_size(table, "diameter", inside), None, None
    outer = table.named("outside_diameter") or (
        _one_size(table, "outside_diameter", outside) if outside else None
    )
    others = plain + nominal
    wall = table.one("wall", _walls(table, outer or next(iter(others), None), bool(outer)))
    sdrs = (each for each in table.free if each.heading.is_just(words.SDR))
    sdr = None if wall else table.one("sdr", sdrs)
    if outer and not (wall or sdr or "sdr_column" in table.stated):
        sdr = _sdr_in_names(table)
    if outer and (wall or sdr):
        return outer, wall, sdr
    if outer and not (others and (_ratios(table, others[0], outer) < 0.97).all()):
        raise InputError(
            f"{table.name}: {outer} is an outside diameter, and water flows in the bore. Add a "
            "column for the internal diameter, the wall thickness or the SDR; or, if it is the "
            f"bore after all, name it with {option('diameter_column')}."
        )
    if not others:
        raise InputError(
            f"{table.name} has no diameters. Name their column with {option('diameter_column')}."
        )
    # A plain diameter that is well over the nominal one may be the outside.
    is_settled = len(plain) == 1 and all(
        (_ratios(table, plain[0], each) < 1.07).all() for each in nominal
    )
    chosen = plain[0] if is_settled else _one_size(table, "diameter", others)
    _check_it_is_the_bore(table, chosen, wall or sdr, sized)
    return chosen, None, None


def _walls(table: Table, size: Column | None, is_outside: bool) -> Iterator[Column]:
    """By name; or by a letter, if the figures suit."""
    for each in table.free:
        if each.heading.has(words.OTHER, words.ROUGHNESS, words.LINING):
            continue
        if each.heading.has(words.WALL):
            yield each
        elif size and each.heading.is_just(words.WALL_LETTERS, {"min"}):
            with np.errstate(divide="ignore", invalid="ignore"):
                shares = table.values(each) / table.values(size)
            if is_outside or ((shares > 0.015) & (shares < 0.2)).all():
                yield each


def _sdr_in_names(table: Table) -> Column | None:
    """As in PE100 SDR17, if every row has one. It joins the table's columns."""
    for each in table.columns:
        found = [re.search(r"(?i)\b(?:S?DR|RDE) ?-?(\d+(?:[.,]\d)?)", str(c)) for c in each.cells]
        if all(found):
            figures = [float(match[1].replace(",", ".")) for match in found if match]
            table.columns.append(Column(Heading(f"SDR in {each.heading.text}"), figures))
            return table.columns[-1]
    return None


def _check_it_is_the_bore(
    table: Table, chosen: Column, wall: Column | None, sized: list[Column]
) -> None:
    """A plain or nominal diameter stands for the bore only if nothing says otherwise."""
    texts = [*map(Heading, table.notes), *(text for each in table.columns for text in each.texts)]
    has_outside = any(_size_kind(each.heading) == "outside" for each in sized)
    notes = [
        f"the note {each.text.strip()!r}"
        for each in ([] if has_outside else texts)
        if each.has({"od"}) or (each.has(words.OUTSIDE) and each.has(*SIZE_WORDS[:2]))
    ]
    cure = f"Name it with {option('outside_diameter_column')} or {option('diameter_column')}."
    doubt = f"{chosen} could be the outside diameter or the bore"
    if sign := wall or next(iter(notes), None):
        raise InputError(f"{table.name}: beside {sign}, {doubt}. {cure}")
    for each in table.free:
        is_unread = each not in sized and not is_price(each.heading) and each.heading.names_a_unit
        ratios = _ratios(table, each, chosen) if is_unread else np.zeros(0)
        if len(ratios) > 1 and all(0.7 < ratio < 1 for ratio in ratios):
            raise table.ambiguous("diameter", [chosen, each])
    is_metric = np.nanmin([*table.values(chosen), np.inf]) >= 20
    if is_metric and (sdr := next((t for t in texts if t.has({"sdr", "rde"})), None)):
        message = f"{table.name}: beside {sdr.text.strip()!r}, {doubt}; we take the bore. {cure}"
        warnings.warn(message, InputWarning, stacklevel=2)


def _ratios(table: Table, one: Column, other: Column) -> np.ndarray:
    """Of two columns of sizes, either of which may be in inches."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = table.values(one) / table.values(other)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    scales = np.array([1, 25.4, 1 / 25.4, 1e3, 1e-3])
    return (
        ratios / scales[np.abs(np.log(np.median(ratios) / scales)).argmin()]
        if len(ratios)
        else ratios
    )


def _one_size(table: Table, role: str, found: list[Column]) -> Column:
    """Columns that give the same sizes in two units are no dilemma."""
    if not all((np.abs(_ratios(table, found[0], each) - 1) < 0.03).all() for each in found[1:]):
        raise table.ambiguous(role, found)
    return max(found, key=lambda each: each.heading.names_a_unit)


def _is_bore(table: Table, column: Column, others: list[Column]) -> bool:
    """A column called ID, by its values."""
    values = table.values(column)
    if (
        np.isnan(values).all()
        or (len(values) > 1 and (np.diff(values) == 1).all())
        or values[0] == 1
    ):
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        return not others or bool((np.abs(values / table.values(others[0]) - 0.9) < 0.25).all())


def _cost(table: Table) -> Column:
    if named := table.named("cost"):
        return named
    prices = _numeric_or_any(table, lambda each: is_price(each.heading))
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
