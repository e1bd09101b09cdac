"""The lengths of a profile's reaches: from distances, chainages, lengths or coordinates."""

from dataclasses import dataclass

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.table import Column, Table, option, unit_as_read
from wds_problems.units import FOOT

_SPACING_WORDS = (
    words.DISTANCE, words.STATION, words.CUMULATIVE, words.PARTIAL, words.LENGTH, words.EAST,
    words.NORTH,
)  # fmt: skip


@dataclass
class ReachReader:
    """Reads the `spacing` columns, by role. The ground's unit, if it is named, bears on theirs."""

    table: Table
    spacing: dict[str, Column]
    ground: Column
    ground_unit: float | None

    def lengths(self) -> tuple[np.ndarray, str]:
        """Each reach's length in metres, and how they were read."""
        if "length" in self.spacing:
            # One end has no reach: the first row if lengths lead up to a node, else the last.
            column = self.spacing["length"]
            column.cells = [0 if cell in ("", "-") else cell for cell in column.cells]
        if "distance" in self.spacing:
            return self._from_distances()
        if "length" in self.spacing:
            return self._from_lengths()
        if "x" in self.spacing and "y" in self.spacing:
            return self._from_coordinates()
        raise InputError(f"Give both {option('x_column')} and {option('y_column')}.")

    def _from_distances(self) -> tuple[np.ndarray, str]:
        distances, told = self._metres("distance")
        lengths = np.diff(distances)
        if "length" in self.spacing and not _agree(lengths, self._metres("length")[0]):
            both = [self.spacing["distance"], self.spacing["length"]]
            raise self.table.ambiguous("distance", both)
        self._check_order(lengths, first_row=1)
        return lengths, f"distance from {told}"

    def _from_lengths(self) -> tuple[np.ndarray, str]:
        given, told = self._metres("length")
        if given[0] and given[-1]:
            message = "leave the first or the last length empty: that node has no reach."
            raise self.table.error(0, message)
        if given[0]:
            lengths = given[:-1]
            self._check_order(lengths, first_row=0)
        else:
            lengths = given[1:]
            self._check_order(lengths, first_row=1)
        return lengths, f"reaches from {told}"

    def _from_coordinates(self) -> tuple[np.ndarray, str]:
        east, of_east = self._metres("x")
        north, of_north = self._metres("y")
        lengths = np.hypot(np.diff(east), np.diff(north))
        if lengths.max() < 1 and max(np.abs(east).max(), np.abs(north).max()) <= 360:
            raise InputError(
                f"{self.table.name}: {self.spacing['x']} and {self.spacing['y']} look like "
                "degrees. Project them to metres."
            )
        self._check_order(lengths, first_row=1)
        return lengths, f"position from {of_east} and {of_north}"

    def _check_order(self, lengths: np.ndarray, first_row: int) -> None:
        """`first_row` is the row that gives the first reach."""
        if (lengths <= 0).any():
            row = first_row + int(np.argmax(lengths <= 0))
            message = "each node must lie beyond the last. Order the rows from the source."
            raise self.table.error(row, message)

    def _metres(self, role: str) -> tuple[np.ndarray, str]:
        """One column's values, and how they were read."""
        table = self.table
        column = self.spacing[role]
        setting = "distance"  # which covers coordinates too
        if role == "length":
            setting = "length"
        unit = table.unit(column, setting, *_SPACING_WORDS)
        has_only_distance_unit = (
            "distance_unit" in table.stated and "length_unit" not in table.stated
        )
        if list(self.spacing) == ["length"] and has_only_distance_unit:
            unit = table.unit(column, "distance")

        if any(map(cells.chainage, column.cells)):
            if not unit and self.ground_unit == FOOT:
                unit = FOOT
            values, unit = _chainages(table, column, unit)
        else:
            values = table.numbers(column, setting, [self.ground])
            may_be_km = column.heading.has(words.KILOMETRIC) and np.ptp(values) < 200
            if not unit and (may_be_km or column.heading.has({"estaca"})):
                raise InputError(
                    f"{table.name}: {column} may count in km, or in stations. Give "
                    f"{option('distance_unit')}, such as 'm', 'km' or '20 m'."
                )

        if unit == FOOT and not self.ground_unit:
            raise self._only_one_in_feet(column, "elevation_unit")
        if self.ground_unit == FOOT and not unit:
            raise self._only_one_in_feet(column, f"{setting}_unit")
        metres, unit_told = unit_as_read(unit, 1.0)
        return values * metres, f"{column} in {unit_told}"

    def _only_one_in_feet(self, column: Column, missing: str) -> InputError:
        return InputError(
            f"{self.table.name}: of {self.ground} and {column}, only one names its unit, feet. "
            f"Give {option(missing)}."
        )


def _agree(steps: np.ndarray, given: np.ndarray) -> bool:
    """Lengths along a slope are a little over their distances."""
    return any(
        np.allclose(steps, each, rtol=0.1) for each in (given[1:], given[:-1], np.diff(given))
    )


def _chainages(table: Table, column: Column, unit: float | None) -> tuple[np.ndarray, float]:
    """Their values, and the metres in the unit of those.

    1+250 is 1,250 m. With two digits, 12+50 is 1,250 ft in America, but 290 m in Brazil.
    """
    found = []
    for row, cell in enumerate(column.cells):
        if cell in ("0", 0):
            cell = "0+0"
        chainage = cells.chainage(cell)
        if chainage is None:
            message = f"the distance is {cell!r}. Write it as the others, as in 1+250."
            raise table.error(row, message)
        found.append(chainage)
    stations, rests, digits = np.array(found, float).T
    is_estaca_in_metres = unit == 1 and column.heading.has({"estaca"})  # which leaves it open
    is_stated = "distance_unit" in table.stated and not is_estaca_in_metres
    if digits.max() < 3 and unit != FOOT and not is_stated:
        raise table.error(
            len(found) - 1,
            f"{column.cells[-1]!r} could count in 100 ft, 100 m or 20 m. Write metres as in 1+250, "
            f"or give {option('distance_unit')} as 'ft', '100 m' or '20 m'.",
        )
    if digits.max() == 3:
        station = 1000.0
    elif unit and 1 < unit < 1000:
        station = unit
    else:
        station = 100.0
    values = stations * station + rests
    if unit == FOOT:
        return values, FOOT
    return values, 1.0
