"""Which columns of a price list give the bore."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.sheet.roles import is_size, size_kind
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.table import Column, Table, option


class BoreColumns(NamedTuple):
    """`kind` is what `diameter` holds: "inside", "outside", or else "plain" or "nominal".

    `nominal` stands for the bore where the wall that goes with an outside diameter is unknown.
    """

    diameter: Column
    kind: str
    wall: Column | None = None
    sdr: Column | None = None
    nominal: Column | None = None


def _of_kind(columns: list[Column], kind: str) -> list[Column]:
    return [each for each in columns if size_kind(each.heading) == kind]


def find_bore(table: Table) -> BoreColumns:
    """An inside diameter; else an outside one with its wall; else a plain or a nominal one."""
    if named := table.named("diameter"):
        return BoreColumns(named, "inside")
    sized = table.fitting(is_size)
    inside = _of_kind(sized, "inside")
    outside = _of_kind(sized, "outside")
    plain = _of_kind(sized, "plain")
    nominal = _of_kind(sized, "nominal")
    others = plain + nominal
    inside += [each for each in _of_kind(sized, "id") if _is_bore(each, outside + others)]
    if inside and "outside_diameter_column" not in table.stated:
        return BoreColumns(_one_size(table, "diameter", inside), "inside")

    outer = table.named("outside_diameter")
    if outside and not outer:
        outer = _one_size(table, "outside_diameter", outside)
    wall, sdr = _wall_or_sdr(table, outer, others)
    if outer:
        smaller = [each for each in others[:1] if (_ratios(each, outer) < 0.97).all()]
        return BoreColumns(outer, "outside", wall, sdr, next(iter(smaller), None))
    if not others:
        raise InputError(
            f"{table.name} has no diameters. Name their column with {option('diameter_column')}."
        )
    # A plain diameter that is well over the nominal one may be the outside.
    if len(plain) == 1 and all((_ratios(plain[0], each) < 1.07).all() for each in nominal):
        chosen = plain[0]
    else:
        chosen = _one_size(table, "diameter", others)
    _check_no_other_is_the_bore(table, chosen, sized)
    return BoreColumns(chosen, size_kind(chosen.heading), wall, sdr)


def _wall_or_sdr(
    table: Table, outer: Column | None, others: list[Column]
) -> tuple[Column | None, Column | None]:
    """The column of walls, or else that of SDRs. `others` are the plain and nominal diameters."""
    size = outer
    if others and not outer:
        size = others[0]
    wall = table.one("wall", _walls(table, size, is_outside=outer is not None))
    if wall:
        return wall, None
    ratios = [each for each in table.free if each.heading.is_just(words.SDR)]
    return None, table.one("sdr", ratios)


def _walls(table: Table, size: Column | None, is_outside: bool) -> Iterator[Column]:
    """By name; or by a letter, if the figures suit."""
    for each in table.free:
        if each is size or each.heading.has(words.OTHER, words.ROUGHNESS, words.LINING):
            continue
        if each.heading.has(words.WALL):
            yield each
        elif size and each.heading.is_just(words.WALL_LETTERS, {"min"}):
            with np.errstate(divide="ignore", invalid="ignore"):
                shares = each.values / size.values
            if is_outside or ((shares > 0.015) & (shares < 0.2)).all():
                yield each


def _check_no_other_is_the_bore(table: Table, chosen: Column, sized: list[Column]) -> None:
    """As a column of lengths could be whose figures are a little smaller."""
    for each in table.free:
        is_other = each.heading.has(words.COST, words.RATE, words.OTHER, words.PER, {"¤"})
        if each in sized or is_other or not each.heading.names_a_unit:
            continue
        ratios = _ratios(each, chosen)
        if len(ratios) > 1 and all(0.7 < ratio < 1 for ratio in ratios):
            raise table.ambiguous("diameter", [chosen, each])


def _ratios(one: Column, other: Column) -> np.ndarray:
    """Of two columns of sizes, either of which may be in inches."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = one.values / other.values
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if not len(ratios):
        return ratios
    scales = np.array([1, 25.4, 1 / 25.4, 1e3, 1e-3])
    nearest = np.abs(np.log(np.median(ratios) / scales)).argmin()
    return ratios / scales[nearest]


def _one_size(table: Table, role: str, found: list[Column]) -> Column:
    """Columns that give the same sizes in two units are no dilemma."""
    for each in found[1:]:
        ratios = _ratios(found[0], each)
        if (np.abs(ratios - 1) < 0.03).all():
            continue
        # Trade sizes in inches are only near to those in mm: 1/2" is 15 or 20 mm.
        metric = max(found, key=lambda column: np.nansum(column.values))
        is_trade_size = np.nansum(metric.values) > 15 * min(np.nansum(c.values) for c in found)
        if len(found) == 2 and is_trade_size and (np.abs(np.log(ratios)) < 0.5).all():
            return metric
        raise table.ambiguous(role, found)
    return max(found, key=lambda each: each.heading.names_a_unit)


def _is_bore(column: Column, other_sizes: list[Column]) -> bool:
    """Whether a column called ID holds inside diameters, by its values."""
    values = column.values
    if np.isnan(values).all():
        return False
    counts_up = len(values) > 1 and (np.diff(values) == 1).all()
    if counts_up or values[0] == 1:
        return False
    if not other_sizes:
        return True
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = values / other_sizes[0].values
    return bool((np.abs(shares - 0.9) < 0.25).all())
