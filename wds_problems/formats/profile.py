"""The ground along a pipeline."""

from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.table import Column, read_table

MAX_NODES = 2000
_COLUMNS = [
    Column("elevation", (r"elev|ground", r"level|height|altitude|^z\b")),
    Column("distance", (r"chainage|distance|^x\b", r"station"), required=False),
    Column("length", (r"length",), required=False),
]


class Profile(NamedTuple):
    """In metres. Reach i, of `lengths[i]`, joins the nodes i and i + 1."""

    lengths: np.ndarray
    elevations: np.ndarray

    @property
    def distances(self) -> np.ndarray:
        return np.concatenate([[0.0], self.lengths.cumsum()])


def read_profile(source: Any) -> Profile:
    """From a path, DataFrame or dict with `elevation`, and `distance` or reach `length`."""
    if isinstance(source, Profile):
        return source
    if (
        isinstance(source, dict)
        and len(source.get("length", ())) == len(source.get("elevation", ())) - 1
    ):
        source = source | {"length": [0, *source["length"]]}
    table = read_table(source, _COLUMNS, "profile")
    if not 2 <= len(table.places) <= MAX_NODES:
        raise InputError(f"{table.name} must have from 2 to {MAX_NODES} rows, one a node.")

    def metres(column: str) -> np.ndarray:
        return np.array(table.numbers(column)) * (table.length_unit(column) or 1.0)

    if "distance" in table.cells:
        lengths, first_row = np.diff(metres("distance")), 1
    else:
        # One end has no reach: the first row if lengths lead up to a node, else the last.
        table.cells["length"] = [
            0 if c in ("", "-") or c != c else c for c in table.cells["length"]
        ]
        given = metres("length")
        if given[0] and given[-1]:
            raise table.error(
                0, "leave the first or the last length empty: that node has no reach."
            )
        lengths, first_row = (given[:-1], 0) if given[0] else (given[1:], 1)
    if (lengths <= 0).any():
        row = first_row + int(np.argmax(lengths <= 0))
        raise table.error(
            row, "each node must lie beyond the last. Order the rows from the source."
        )
    return Profile(lengths, metres("elevation"))
