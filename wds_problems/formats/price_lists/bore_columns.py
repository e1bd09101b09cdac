"""Which columns of a price list give the bore."""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column, Table, option

_SDR = re.compile(r"(?i)\b(?:S?DR|RDE) ?-?(\d+(?:[.,]\d)?)")
_AVERAGE = frozenset(("avg", "average", "mean", "min", "actual", "approx", "pipe", "/", "dn"))
SIZE_WORDS = words.DIAMETER, words.NOMINAL, words.INSIDE, words.OUTSIDE, {"id", "i", "o"}


class BoreColumns(NamedTuple):
    """The bore is `diameter`, unless there is a `wall` or an `sdr`: then that is the outside."""

    diameter: Column
    wall: Column | None = None
    sdr: Column | None = None


def size_kind(heading: Heading) -> str:
    """inside, outside, plain or nominal; "id" for what may be either a bore or a row's name."""
    if heading.has(words.COST, words.OTHER, words.WALL, words.ROUGHNESS, words.LENGTH):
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
    if heading.has(words.NOMINAL):
        return "nominal"
    if heading.has(words.DIAMETER) or heading.is_just({"d"}):
        return "plain"
    return ""


def is_size(heading: Heading) -> bool:
    """Whether it could head a column of diameters."""
    return size_kind(heading) != ""


def _of_kind(columns: list[Column], kind: str) -> list[Column]:
    return [each for each in columns if size_kind(each.heading) == kind]


def find_bore(table: Table) -> BoreColumns:
    """An inside diameter; else an outside one with its wall; else a plain or a nominal one."""
    if named := table.named("diameter"):
        return BoreColumns(named)
    sized = table.fitting(is_size)
    inside = _of_kind(sized, "inside")
    outside = _of_kind(sized, "outside")
    plain = _of_kind(sized, "plain")
    nominal = _of_kind(sized, "nominal")
    others = plain + nominal
    inside += [each for each in _of_kind(sized, "id") if _is_bore(each, outside + others)]
    if inside and "outside_diameter_column" not in table.stated:
        return BoreColumns(_one_size(table, "diameter", inside))

    outer = table.named("outside_diameter")
    if outside and not outer:
        outer = _one_size(table, "outside_diameter", outside)
    wall, sdr = _wall_or_sdr(table, outer, others)
    if outer and (wall or sdr):
        return BoreColumns(outer, wall, sdr)
    if outer and not (others and (_ratios(others[0], outer) < 0.97).all()):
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
    if len(plain) == 1 and all((_ratios(plain[0], each) < 1.07).all() for each in nominal):
        chosen = plain[0]
    else:
        chosen = _one_size(table, "diameter", others)
    _check_it_is_the_bore(table, chosen, wall or sdr, sized)
    return BoreColumns(chosen)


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
    sdr = table.one("sdr", [each for each in table.free if each.heading.is_just(words.SDR)])
    if outer and not sdr and "sdr_column" not in table.stated:
        sdr = _sdr_in_names(table)
    return None, sdr


def _walls(table: Table, size: Column | None, is_outside: bool) -> Iterator[Column]:
    """By name; or by a letter, if the figures suit."""
    for each in table.free:
        if each.heading.has(words.OTHER, words.ROUGHNESS, words.LINING):
            continue
        if each.heading.has(words.WALL):
            yield each
        elif size and each.heading.is_just(words.WALL_LETTERS, {"min"}):
            with np.errstate(divide="ignore", invalid="ignore"):
                shares = each.values / size.values
            if is_outside or ((shares > 0.015) & (shares < 0.2)).all():
                yield each


def _sdr_in_names(table: Table) -> Column | None:
    """As in PE100 SDR17, if every row has one. It joins the table's columns."""
    for each in table.columns:
        found = [_SDR.search(str(cell)) for cell in each.cells]
        if all(found):
            figures = [float(match[1].replace(",", ".")) for match in found if match]
            table.columns.append(Column(Heading(f"SDR in {each.heading.text}"), list(figures)))
            return table.columns[-1]
    return None


def _check_it_is_the_bore(
    table: Table, chosen: Column, wall: Column | None, sized: list[Column]
) -> None:
    """A plain or nominal diameter stands for the bore only if nothing says otherwise."""
    texts = table.texts
    cure = f"Name it with {option('outside_diameter_column')} or {option('diameter_column')}."
    ambiguity = f"{chosen} could be the outside diameter or the bore"
    if wall:
        raise InputError(f"{table.name}: beside {wall}, {ambiguity}. {cure}")
    notes = [each.text.strip() for each in texts if _speaks_of_outside(each)]
    if notes and not _of_kind(sized, "outside"):
        raise InputError(f"{table.name}: beside the note {notes[0]!r}, {ambiguity}. {cure}")

    for each in table.free:
        if each in sized or each.heading.has(words.COST, {"¤"}) or not each.heading.names_a_unit:
            continue
        ratios = _ratios(each, chosen)
        if len(ratios) > 1 and all(0.7 < ratio < 1 for ratio in ratios):
            raise table.ambiguous("diameter", [chosen, each])

    is_metric = np.nanmin([*chosen.values, np.inf]) >= 20
    with_sdr = [each.text.strip() for each in texts if each.has({"sdr", "rde"})]
    if is_metric and with_sdr:
        message = f"{table.name}: beside {with_sdr[0]!r}, {ambiguity}; we take the bore. {cure}"
        warnings.warn(message, InputWarning, stacklevel=2)


def _speaks_of_outside(text: Heading) -> bool:
    if text.has({"od"}):
        return True
    return text.has(words.OUTSIDE) and text.has(words.DIAMETER, words.NOMINAL)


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
        if not (np.abs(_ratios(found[0], each) - 1) < 0.03).all():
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
