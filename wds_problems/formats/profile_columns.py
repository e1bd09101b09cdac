"""Which columns of a profile give the ground, and which say how far apart its nodes are."""

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column, Stated, Table, option

# A distance counts from the source, and a length is that of one reach.
SPACING_ROLES = ("distance", "length", "x", "y")


def _role(heading: Heading) -> str:
    """One of `SPACING_ROLES`, "elevation" or "station". Empty for any other column."""
    if heading.has(words.OTHER, words.DEPTH):
        return ""
    if heading.has(words.ELEVATION, words.GROUND, words.LEVEL) or heading.words[:1] == ["z"]:
        return "elevation"
    if heading.has(words.DISTANCE, words.LENGTH):
        if heading.has(words.CUMULATIVE):
            return "distance"
        if heading.has(words.PARTIAL) or not heading.has(words.DISTANCE):
            return "length"
        return "distance"
    if heading.has(words.STATION) or heading.words == ["km"]:
        if heading.has(words.SERIAL):
            return ""
        return "station"
    if heading.has(words.EAST):
        return "x"
    if heading.is_just(words.NORTH, words.FILLER - {"y"}):
        return "y"
    return ""


def is_header(headings: list[Heading], stated: Stated) -> bool:
    """Whether these, with the columns that the user names, give the ground and the spacing."""
    roles = set(map(_role, headings))
    roles |= {key.removesuffix("_column") for key in stated}
    return "elevation" in roles and bool(roles & {"distance", "length", "station", "x"})


def _of_role(table: Table, role: str) -> list[Column]:
    return [each for each in table.free if _role(each.heading) == role]


def find_ground(table: Table) -> Column:
    """Of several elevations, the one that is called the ground, or is not called anything else."""
    found = table.fitting(lambda heading: _role(heading) == "elevation")
    grounds = [each for each in found if each.heading.has(words.GROUND)]
    unqualified = [each for each in found if not each.heading.has(words.NOT_GROUND)]
    if grounds:
        found = grounds
    elif unqualified:
        found = unqualified
    column = table.one("elevation", found)
    if column is None:
        raise InputError(
            f"{table.name} needs a column of elevations. Name it with {option('elevation_column')}."
        )
    return column


def find_spacing(table: Table) -> dict[str, Column]:
    """The columns that say how far apart the nodes are, by role."""
    named = _present({role: table.named(role) for role in SPACING_ROLES})
    if named:
        return named
    found = _present({role: table.one(role, _of_role(table, role)) for role in SPACING_ROLES})
    if "distance" not in found:
        _add_stations(table, found)
    if "distance" in found or "length" in found:
        return _present({role: found.get(role) for role in ("distance", "length")})
    if "y" in found:
        return found
    if "x" in found:  # alone, it runs along the line
        return {"distance": found["x"]}
    raise InputError(
        f"{table.name} has no distances. Name their column with {option('distance_column')}."
    )


def _present(columns: dict[str, Column | None]) -> dict[str, Column]:
    return {role: column for role, column in columns.items() if column}


def _add_stations(table: Table, found: dict[str, Column]) -> None:
    """A column of stations gives the distances, unless it only numbers the nodes."""
    for station in _of_role(table, "station"):
        is_measured = station.heading.names_a_unit or any(map(cells.chainage, station.cells))
        is_count = (np.diff(station.values) == 1).all()
        if is_measured or not (is_count or "length" in found or "y" in found):
            candidates = filter(None, [found.get("distance"), station])
            distance = table.one("distance", candidates)
            if distance:
                found["distance"] = distance
        elif not ("length" in found or "x" in found):
            raise InputError(
                f"{table.name}: {station} counts the nodes, and nothing gives their distances. Add "
                f"those, or if it does give them, name it with {option('distance_column')}."
            )
