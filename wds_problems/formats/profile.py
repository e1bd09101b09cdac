"""The ground along a pipeline."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.profile_columns import SPACING_ROLES, find_ground, find_spacing, is_header
from wds_problems.formats.profile_reaches import ReachReader
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.header_row import TableKind
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.layout import read_table
from wds_problems.formats.tables.table import ASSUMED, Table, drop_blank_rows, option, unit_as_read
from wds_problems.units import FOOT

MAX_NODES = 2000
SETTINGS = (
    *(f"{role}_column" for role in ("elevation", *SPACING_ROLES)),
    *(f"{role}_unit" for role in ("elevation", "distance", "length")),
    "decimal", "sheet",
)  # fmt: skip
_HEIGHT_WORDS = words.ELEVATION, words.GROUND, words.LEVEL, words.NOT_GROUND, {"z"}
_NEEDS = (
    f"an elevation and a distance. Add one, or give {option('elevation_column')} and "
    f"{option('distance_column')}"
)
_PROFILE = TableKind("profile", SETTINGS, is_header, _NEEDS, MAX_NODES)


class _ProfileFields(NamedTuple):
    lengths: np.ndarray
    elevations: np.ndarray


class Profile(_ProfileFields):
    """In metres. Reach i, of `lengths[i]`, joins the nodes i and i + 1."""

    reading = ""  # how its table was understood, in one line

    @property
    def distances(self) -> np.ndarray:
        """Of each node from the first."""
        return np.concatenate([[0.0], self.lengths.cumsum()])


def read_profile(source: object) -> Profile:
    """From a path, DataFrame or dict with `elevation`, and `distance`, reach `length`, or x and y.

    Or from a dict of "file" to one of those, with any of `SETTINGS`.
    """
    if isinstance(source, Profile):
        return source
    if isinstance(source, dict):
        n_reaches = len(source.get("length", ()))
        n_nodes = len(source.get("elevation", ()))
        if n_reaches == n_nodes - 1:
            source = source | {"length": [0, *source["length"]]}
    table = read_table(source, _PROFILE)
    ground = find_ground(table)
    spacing = find_spacing(table)
    drop_blank_rows(table, [ground, *spacing.values()])
    if len(table.places) < 2:
        raise InputError(f"{table.name} must have from 2 to {MAX_NODES} rows, one a node.")

    ground_unit = table.unit(ground, "elevation", *_HEIGHT_WORDS)
    lengths, of_lengths = ReachReader(table, spacing, ground, ground_unit).lengths()
    metres, unit_told = unit_as_read(ground_unit, 1.0)
    elevations = table.numbers(ground, "elevation", spacing.values()) * metres
    is_spacing_assumed = ASSUMED in of_lengths
    _check_assumed_units(table, ground_unit is None, is_spacing_assumed)
    if is_spacing_assumed and (np.abs(np.diff(elevations)) > lengths).any():
        raise InputError(
            f"{table.name}: in metres, a reach would rise by more than its length. Name the unit "
            f"of the distances in their header, or with {_spacing_option(table)}."
        )

    profile = Profile(lengths, elevations)
    profile.reading = (
        f"{Path(table.name).name}: ground from {ground} in {unit_told}; {of_lengths}. "
        f"{len(elevations)} nodes over {lengths.sum():,.10g} m, at "
        f"{elevations.min():g} to {elevations.max():g} m."
    )
    return profile


def _spacing_option(table: Table) -> str:
    if "length_column" in table.stated:
        return option("length_unit")
    return option("distance_unit")


def _check_assumed_units(table: Table, is_ground_assumed: bool, is_spacing_assumed: bool) -> None:
    """Metres are assumed only if no note or cell speaks against them."""
    for text in table.texts:
        for unit in _units_named(text):
            if (unit != 1 and is_spacing_assumed) or (unit == FOOT and is_ground_assumed):
                cure = _spacing_option(table)
                if unit == FOOT:
                    cure += f" and {option('elevation_unit')}"
                raise InputError(
                    f"{table.name}: {text.text.strip()!r} names a unit that the headers do not. "
                    f"Put it in them, or give {cure}."
                )


def _units_named(text: Heading) -> list[float]:
    """Metres in each unit that stands alone, or as in "levels in feet"."""
    units = []
    for before, word in pairwise(["", *text.words]):
        is_statement = before in ("in", "en", "em", "units", "unit") or len(text.words) == 1
        if is_statement and word != "in" and word in words.UNITS:
            units.append(words.UNITS[word])
    return units
