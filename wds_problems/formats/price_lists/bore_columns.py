"""Which columns of a price list give the bore."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column, Table, option

_AVERAGE = frozenset(("avg", "average", "mean", "min", "actual", "approx", "pipe", "/", "dn"))
SIZE_WORDS = words.DIAMETER, words.NOMINAL, words.INSIDE, words.OUTSIDE, {"id", "i", "o"}


def size_kind(heading: Heading) -> str:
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


def find_bore(table: Table) -> tuple[Column, Column | None, Column | None]:
    """The diameter; and the wall or the SDR, if that is the outside."""
    if bore := table.named("diameter"):
        return bore, None, None
    sized = table.fitting(lambda each: size_kind(each.heading))
    inside, outside, plain, nominal, ids = (
        [each for each in sized if size_kind(each.heading) == kind]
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
    has_outside = any(size_kind(each.heading) == "outside" for each in sized)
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
        is_unread = (
            each not in sized
            and not each.heading.has(words.COST, {"¤"})
            and each.heading.names_a_unit
        )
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
