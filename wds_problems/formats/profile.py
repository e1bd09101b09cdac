"""The ground along a pipeline."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.layout import Kind, read_table
from wds_problems.formats.tables.table import Column, Table, drop_blank_rows, option, unit_name
from wds_problems.units import FOOT

MAX_NODES = 2000
SETTINGS = (
    *(f"{role}_column" for role in ("elevation", "distance", "length", "x", "y")),
    *(f"{role}_unit" for role in ("elevation", "distance", "length")),
    "decimal", "sheet",
)  # fmt: skip
_HEIGHT_WORDS = words.ELEVATION, words.GROUND, words.LEVEL, words.NOT_GROUND, {"z"}
_RUN_WORDS = (
    words.DISTANCE,
    words.STATION,
    words.CUMULATIVE,
    words.PARTIAL,
    words.LENGTH,
    words.EAST,
    words.NORTH,
)


class _ProfileFields(NamedTuple):
    lengths: np.ndarray
    elevations: np.ndarray


class Profile(_ProfileFields):
    """In metres. Reach i, of `lengths[i]`, joins the nodes i and i + 1."""

    reading = ""  # how its table was understood, in one line

    @property
    def distances(self) -> np.ndarray:
        return np.concatenate([[0.0], self.lengths.cumsum()])


def _role(heading: Heading) -> str:
    if heading.has(words.OTHER, words.DEPTH):
        return ""
    if heading.has(words.ELEVATION, words.GROUND, words.LEVEL) or heading.words[:1] == ["z"]:
        return "elevation"
    if heading.has(words.DISTANCE, words.LENGTH):
        is_reach = heading.has(words.PARTIAL) or not heading.has(words.DISTANCE, words.CUMULATIVE)
        return "length" if is_reach and not heading.has(words.CUMULATIVE) else "distance"
    if heading.has(words.STATION) or heading.words == ["km"]:
        return "" if heading.has(words.SERIAL) else "station"
    return (
        "x"
        if heading.has(words.EAST)
        else "y"
        if heading.is_just(words.NORTH, words.FILLER - {"y"})
        else ""
    )


def _is_header(headings: list[Heading], stated: Mapping[str, Any]) -> bool:
    roles = {*map(_role, headings), *(key.removesuffix("_column") for key in stated)}
    return "elevation" in roles and bool(roles & {"distance", "length", "station", "x"})


_NEEDS = (
    f"an elevation and a distance. Add one, or give {option('elevation_column')} and "
    f"{option('distance_column')}"
)
_PROFILE = Kind("profile", SETTINGS, _is_header, _NEEDS, MAX_NODES)


def read_profile(source: Any) -> Profile:
    """From a path, DataFrame or dict with `elevation`, and `distance`, reach `length`, or x and y.

    Or from a dict of "file" to one of those, with any of `SETTINGS`.
    """
    if isinstance(source, Profile):
        return source
    if (
        isinstance(source, dict)
        and len(source.get("length", ())) == len(source.get("elevation", ())) - 1
    ):
        source = source | {"length": [0, *source["length"]]}
    table = read_table(source, _PROFILE)
    ground = _ground(table)
    runs = _runs(table)
    drop_blank_rows(table, [ground, *runs.values()])
    if len(table.places) < 2:
        raise InputError(f"{table.name} must have from 2 to {MAX_NODES} rows, one a node.")
    height_unit = table.unit(ground, "elevation", *_HEIGHT_WORDS)
    lengths, told = _lengths(table, runs, ground, height_unit)
    elevations = table.numbers(ground, "elevation", runs.values()) * (height_unit or 1.0)
    _check_assumed_units(table, height_unit is None, "(assumed)" in told, lengths, elevations)
    profile = Profile(lengths, elevations)
    profile.reading = (
        f"{Path(table.name).name}: ground from {ground} in {unit_name(height_unit or 1)}"
        f"{' (assumed)' * (not height_unit)}; {told}. {len(elevations)} nodes over "
        f"{lengths.sum():,.10g} m, at "
        f"{elevations.min():g} to {elevations.max():g} m."
    )
    return profile


def _check_assumed_units(
    table: Table, is_height_bare: bool, is_run_bare: bool, lengths: np.ndarray, ground: np.ndarray
) -> None:
    """Metres are assumed only if nothing in the table speaks against them."""
    run_unit = option("length_unit" if "length_column" in table.stated else "distance_unit")
    texts = [*map(Heading, table.notes), *(t for c in table.columns for t in c.texts)]
    for text in texts:
        for before, word in pairwise(["", *text.words]):
            is_said = before in ("in", "en", "em", "units", "unit") or len(text.words) == 1
            unit = words.UNITS.get(word, 1) if is_said and word != "in" else 1
            if (unit != 1 and is_run_bare) or (unit == FOOT and is_height_bare):
                cure = f"{run_unit} and {option('elevation_unit')}" if unit == FOOT else run_unit
                raise InputError(
                    f"{table.name}: {text.text.strip()!r} names a unit that the headers do not. "
                    f"Put it in them, or give {cure}."
                )
    if is_run_bare and (np.abs(np.diff(ground)) > lengths).any():
        raise InputError(
            f"{table.name}: in metres, a reach would rise by more than its length. Name the unit "
            f"of the distances in their header, or with {run_unit}."
        )


def _of_role(table: Table, role: str) -> list[Column]:
    return [each for each in table.free if _role(each.heading) == role]


def _ground(table: Table) -> Column:
    found = (
        _of_role(table, "elevation")
        or [e for e in table.columns if _role(e.heading) == "elevation"][:1]
    )
    grounds = [each for each in found if each.heading.has(words.GROUND)]
    plain = [each for each in found if not each.heading.has(words.NOT_GROUND)]
    column = table.one("elevation", grounds or plain or found)
    if column is None:
        raise InputError(
            f"{table.name} needs a column of elevations. Name it with {option('elevation_column')}."
        )
    return column


def _runs(table: Table) -> dict[str, Column]:
    """The columns that say how far apart the nodes are, by role."""
    named = {
        role: column for role in ("distance", "length", "x", "y") if (column := table.named(role))
    }
    if named:
        return named
    found = {
        role: table.one(role, _of_role(table, role)) for role in ("distance", "length", "x", "y")
    }
    for station in _of_role(table, "station") if not found["distance"] else ():
        is_measured = station.heading.names_a_unit or any(map(cells.chainage, station.cells))
        is_count = (np.diff(table.values(station)) == 1).all()
        if is_measured or not (is_count or found["length"] or found["y"]):
            found["distance"] = table.one("distance", filter(None, [found["distance"], station]))
        elif not (found["length"] or found["x"]):
            raise InputError(
                f"{table.name}: {station} counts the nodes, and nothing gives their distances. Add "
                f"those, or if it does give them, name it with {option('distance_column')}."
            )
    if found["distance"] or found["length"]:
        found["x"] = found["y"] = None
    elif not found["y"]:
        found["distance"], found["x"] = found["x"], None
    if not (runs := {role: column for role, column in found.items() if column}):
        raise InputError(
            f"{table.name} has no distances. Name their column with {option('distance_column')}."
        )
    return runs


def _lengths(
    table: Table, runs: dict[str, Column], ground: Column, height_unit: float | None
) -> tuple[np.ndarray, str]:
    def metres(role: str) -> tuple[np.ndarray, str]:
        column, setting = runs[role], "length" if role == "length" else "distance"
        unit = table.unit(column, setting, *_RUN_WORDS)
        if (
            role == "length"
            and "distance_unit" in table.stated
            and "length_unit" not in table.stated
        ):
            unit = table.unit(column, "distance") if len(runs) == 1 else unit
        if any(map(cells.chainage, column.cells)):
            values, unit = _chainages(
                table, column, unit or (FOOT if height_unit == FOOT else None)
            )
        else:
            values = table.numbers(column, setting, [ground])
            is_short = column.heading.has(words.KILOMETRIC) and np.ptp(values) < 200
            if not unit and (is_short or column.heading.has({"estaca"})):
                raise InputError(
                    f"{table.name}: {column} may count in km, or in stations. Give "
                    f"{option('distance_unit')}, such as 'm', 'km' or '20 m'."
                )
        if (unit == FOOT and not height_unit) or (height_unit == FOOT and not unit):
            bare = "elevation_unit" if unit else f"{setting}_unit"
            raise InputError(
                f"{table.name}: of {ground} and {column}, only one names its unit, feet. Give "
                f"{option(bare)}."
            )
        return values * (
            unit or 1.0
        ), f"{column} in {unit_name(unit or 1)}{' (assumed)' * (not unit)}"

    first_row = 1
    if "length" in runs:
        # One end has no reach: the first row if lengths lead up to a node, else the last.
        runs["length"].cells = [0 if cell in ("", "-") else cell for cell in runs["length"].cells]
    if "distance" in runs:
        distances, told = metres("distance")
        lengths, told = np.diff(distances), f"distance from {told}"
        if "length" in runs and not _agree(lengths, metres("length")[0]):
            raise table.ambiguous("distance", [runs["distance"], runs["length"]])
    elif "length" in runs:
        given, told = metres("length")
        if given[0] and given[-1]:
            raise table.error(
                0, "leave the first or the last length empty: that node has no reach."
            )
        (lengths, first_row), told = (
            (given[:-1], 0) if given[0] else (given[1:], 1),
            f"reaches from {told}",
        )
    elif {"x", "y"} <= set(runs):
        (east, of_east), (north, of_north) = metres("x"), metres("y")
        lengths, told = (
            np.hypot(np.diff(east), np.diff(north)),
            f"position from {of_east} and {of_north}",
        )
        if lengths.max() < 1 and max(np.abs(east).max(), np.abs(north).max()) <= 360:
            raise InputError(
                f"{table.name}: {runs['x']} and {runs['y']} look like degrees. Project them to "
                "metres."
            )
    else:
        raise InputError(f"Give both {option('x_column')} and {option('y_column')}.")
    if (lengths <= 0).any():
        row = first_row + int(np.argmax(lengths <= 0))
        raise table.error(
            row, "each node must lie beyond the last. Order the rows from the source."
        )
    return lengths, told


def _agree(steps: np.ndarray, given: np.ndarray) -> bool:
    """Lengths along a slope are a little over their distances."""
    return any(
        np.allclose(steps, each, rtol=0.1) for each in (given[1:], given[:-1], np.diff(given))
    )


def _chainages(table: Table, column: Column, unit: float | None) -> tuple[np.ndarray, float]:
    """1+250 is 1,250 m. With two digits, 12+50 is 1,250 ft in America, but 290 m in Brazil."""
    found = [cells.chainage("0+0" if cell in ("0", 0) else cell) for cell in column.cells]
    if None in found:
        row = found.index(None)
        cell = column.cells[row]
        raise table.error(row, f"the distance is {cell!r}. Write it as the others, as in 1+250.")
    stations, rests, digits = np.array(found, float).T
    is_stated = "distance_unit" in table.stated and not (
        unit == 1 and column.heading.has({"estaca"})
    )
    if digits.max() < 3 and unit != FOOT and not is_stated:
        raise table.error(
            len(found) - 1,
            f"{column.cells[-1]!r} could count in 100 ft, 100 m or 20 m. Write metres as in 1+250, "
            f"or give {option('distance_unit')} as 'ft', '100 m' or '20 m'.",
        )
    station = 1000 if digits.max() == 3 else unit if unit and 1 < unit < 1000 else 100
    return stations * station + rests, FOOT if unit == FOOT else 1.0
