"""The caste that searches one solution's variables one by one, and hands on what it gains."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.base import Caste, Guides, some_variables
from pymoo_aco.operators.line_search import LineSweep
from pymoo_aco.space import Space

FIRST_REST = 4.0  # evaluations between two sweeps, for each probe; it doubles with every sweep


def searchable(space: Space) -> np.ndarray:
    """The columns of the real variables that are not fixed."""
    return np.flatnonzero(~space.discrete & (space.low < space.high))


class SweepAnts(Caste):
    """Take values that bettered another solution in every objective. For `MOACO`.

    The values come from a *sweep*: a search along each real variable of one archived solution, with
    its other variables held and constraints ignored. `MOACO` evaluates the sweep's `probes` beside
    its other ants. Where variables act on their own, one sweep passes every local front. Elsewhere
    it gains little, so sweeps grow rarer as the run goes on.

    An ant with no such value to take moves one variable by the difference of two guides.
    """

    builds_permutations = False

    def setup(self, problem: Problem, space: Space) -> None:
        self._space = space
        self._columns = searchable(space)
        if not len(self._columns):
            raise UsageError("SweepAnts need a real variable. Leave them out of the castes.")
        self._archive: Colony | None = None
        self._origin: Colony | None = None
        self._unopened: list[int] = []
        self._lines: dict[int, LineSweep] = {}
        self._better = np.full(space.n_var, np.nan)
        self._n_sweeps = 0
        self._n_probes = 0
        self._rest = 0.0

    def observe(self, archive: Colony) -> None:
        self._archive = archive

    def probes(self, most: int, random_state: np.random.Generator) -> np.ndarray:
        """The next positions of the sweep, if one is under way or due."""
        if not self._lines and not self._unopened and self._rest <= 0:
            self._start_sweep(random_state)
        self._plan_lines(random_state)
        columns, values = self._take_wanted(most, random_state)
        if self._origin is None or not values:
            return np.zeros((0, self._space.n_var))
        self._n_probes += len(values)
        self._rest = self._n_probes * FIRST_REST * 2.0 ** (self._n_sweeps - 1)
        positions = np.repeat(self._origin.positions, len(values), axis=0)
        positions[np.arange(len(values)), columns] = values
        return self._space.absent_at_low(np.clip(positions, self._space.low, self._space.high))

    def _start_sweep(self, random_state: np.random.Generator) -> None:
        if not self._archive:
            return
        self._origin = self._archive[[int(random_state.integers(len(self._archive)))]]
        self._unopened = random_state.permutation(self._columns).tolist()
        self._better[:] = np.nan
        self._n_sweeps += 1
        self._n_probes = 0

    def _plan_lines(self, random_state: np.random.Generator) -> None:
        """Gives a new round to each line that has had its last, or closes it."""
        for column, line in list(self._lines.items()):
            if line.wanted:
                continue
            line.plan(random_state)
            if line.better_value is not None:
                self._better[column] = line.better_value
            if not line.wanted:
                del self._lines[column]

    def _take_wanted(
        self, most: int, random_state: np.random.Generator
    ) -> tuple[list[int], list[float]]:
        """Columns and their values. A new line is opened only when the others leave room."""
        columns: list[int] = []
        values: list[float] = []
        open_columns = list(self._lines)
        while len(values) < most and (open_columns or self._unopened):
            if open_columns:
                column = open_columns.pop(0)
            else:
                column = self._open_line(random_state)
            wanted = self._lines[column].wanted
            count = min(most - len(values), len(wanted))
            columns += [column] * count
            values += wanted[:count]
            del wanted[:count]
        return columns, values

    def _open_line(self, random_state: np.random.Generator) -> int:
        assert self._origin is not None
        column = self._unopened.pop()
        bounds = self._space.low[column], self._space.high[column]
        value = self._origin.positions[0, column]
        self._lines[column] = LineSweep(value, self._origin.F[0], bounds, random_state)
        return column

    def record(self, colony: Colony) -> None:
        """Takes in the evaluated ants that lie on an open line, whoever built them."""
        self._rest -= len(colony)
        if self._origin is None or not self._lines:
            return
        differs = self._space.floor(colony.positions) != self._space.floor(self._origin.positions)
        rows = np.flatnonzero((differs.sum(axis=1) == 1) & (colony.cv < np.inf))
        for row, column in zip(rows.tolist(), differs[rows].argmax(axis=1).tolist(), strict=True):
            if column in self._lines:
                self._lines[column].add(colony.positions[row, column], colony.F[row])

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        own = guides.own
        shares = 2 * float(space.n_var) ** -random_state.random(len(own))
        takes = some_variables(shares, space.n_var, random_state) & ~np.isnan(self._better)
        positions = np.where(takes, self._better, own)
        idle = np.flatnonzero((positions == own).all(axis=1))
        columns = self._columns[random_state.integers(len(self._columns), size=len(idle))]
        positions[idle, columns] += guides.first[idle, columns] - guides.second[idle, columns]
        return positions
