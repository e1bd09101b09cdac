"""Matching the ants that `tell()` gets, in any order and in parts, to those that `ask()` gave."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_aco.space import Space

TICKET = "ant"  # an individual's (colony number, row), which survives a repair of its X


class AskedColony:
    def __init__(self, positions: np.ndarray, space: Space, number: int) -> None:
        self.positions, self.space, self.number = positions, space, number
        self.told: dict[int, Any] = {}  # by row; strangers follow the last

    def population(self) -> Population:
        population = Population.new(X=self.space.decode(self.positions))
        for row, individual in enumerate(population):
            individual.data[TICKET] = self.number, row
        return population

    def take(self, ants: Population) -> None:
        """An ant is known by its ticket or, if it has been copied without one, by its values."""
        waiting: dict[bytes, list[int]] | None = None
        for ant in ants:
            number, row = ant.data.get(TICKET, (None, None))
            if number != self.number:
                waiting = waiting or self._rows_by_values()
                key = self.space.floor(self.space.encode([ant.X], source="tell()"))[0].tobytes()
                row = next((row for row in waiting.get(key, ()) if row not in self.told), None)
            if row is None or row in self.told:
                row = len(self.positions) + len(self.told)
            self.told[row] = ant

    def _rows_by_values(self) -> dict[bytes, list[int]]:
        rows: dict[bytes, list[int]] = {}
        for row, values in enumerate(self.space.floor(self.positions)):
            rows.setdefault(values.tobytes(), []).append(row)
        return rows

    @property
    def rows(self) -> np.ndarray:
        """Of the asked ants that have been told."""
        return np.array(sorted(row for row in self.told if row < len(self.positions)), int)

    @property
    def is_waiting(self) -> bool:
        """Whether some of its ants have been told, and some not."""
        return 0 < len(self.rows) < len(self.positions)

    def ants(self) -> Population:
        """Those told, in the order in which they were asked, and then any strangers."""
        return Population.create(*(self.told[row] for row in sorted(self.told)))


def outputs_of(population: Population) -> dict[str, np.ndarray]:
    names = set.intersection(*(each.evaluated for each in population)) | {"F", "G", "H"}
    return {name: population.get(name) for name in sorted(names)}


def as_changed(built: np.ndarray, changed: np.ndarray, space: Space) -> np.ndarray:
    """`changed`, but unrounded as `built` wherever the two are the same option."""
    return np.where(space.floor(built) == space.floor(changed), built, changed)
