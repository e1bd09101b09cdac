"""From what a variant builds to a colony that it learns from.

On the way come the problem's starting points, pymoo's `repair` and `eliminate_duplicates`, and the
solutions that a user puts into `pop`.
"""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.repair import Repair

from pymoo_aco import checks
from pymoo_aco.colony import Colony, outputs_of
from pymoo_aco.core.evaluation import MatrixAlgorithm
from pymoo_aco.core.settings.attributes import Checked, ReadAtSetup
from pymoo_aco.core.settings.common import InitialColony
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint, is_wrapper
from pymoo_aco.space import Space

REDRAWS = 10  # of a colony, to replace its duplicates


class BuildingAlgorithm(MatrixAlgorithm):
    """Asks a subclass for ants, makes them fit to evaluate, and hands it the results."""

    pop_size = Checked[int]()  # None until the run is set up, unless it was given
    n_offsprings = Checked[int | None]()
    initial = ReadAtSetup[InitialColony | None]()
    starts = ReadAtSetup[bool]()
    sampling: Any  # each family of algorithms calls its own kind
    repair: Repair | None
    eliminate_duplicates: bool | DuplicateElimination | None
    _given_size: int | None
    _sampling_given: bool

    def _build(self) -> np.ndarray:
        """The positions of the next ants."""
        raise NotImplementedError

    def _learn(self, colony: Colony, as_built: bool) -> None:
        """`as_built`: the colony is what `_build` returned, or the first rows of it.

        In any case its first ants are the rows `self.built_rows` of that, and the rest strangers.
        """
        raise NotImplementedError

    @property
    def n_ants(self) -> int:
        """The size of the next colony, by `pop_size` and `n_offsprings`."""
        if self.best is None and self._given_size:
            return self.pop_size
        return self.n_offsprings or self.pop_size

    def _next_ants(self) -> tuple[np.ndarray, bool]:
        """With whether they are those that `_build` gave. The problem's own starts come first."""
        ants, as_built = self._admitted(self._built())
        starts = None
        if self.best is None and self.starts and not is_wrapper(self.problem):
            starts = hint(self.problem, "starting_points")
        if starts is None:
            return self._within_budget(ants), as_built
        starts = self._repaired(self.space.encode(starts, source="starting_points()"))
        n_kept = max(len(ants) - len(starts), len(ants) // 4)
        return self._within_budget(self._with_starts(starts, ants[:n_kept])), False

    def _with_starts(self, starts: np.ndarray, ants: np.ndarray) -> np.ndarray:
        return np.vstack([starts, ants])

    def _built(self) -> np.ndarray:
        """What `_build` returns, checked. A fault is laid to the user's sampling, if any."""
        source: object = type(self)
        if self._sampling_given:
            source = self.sampling
        ants = checks.returned(source, self._build(), (None, self.space.n_var), "a row an ant")
        if not len(ants):
            raise UsageError(f"{checks.name_of(source)} must build at least one ant.")
        return self.space.check(ants, checks.name_of(source))

    def _repaired(self, ants: np.ndarray) -> np.ndarray:
        if self.repair is None or not len(ants):
            return ants
        name = checks.name_of(self.repair)
        given = Population.new(X=self.space.decode(ants).copy())
        repaired = self.repair(self.problem, given, algorithm=self, random_state=self.random_state)
        if not isinstance(repaired, Population) or len(repaired) != len(ants):
            raise UsageError(f"{name} must return one repaired solution for each that it is given.")
        return self.space.as_changed(ants, self.space.encode(repaired.get("X"), source=name))

    def _admitted(self, ants: np.ndarray) -> tuple[np.ndarray, bool]:
        """Repaired and rid of duplicates, with whether they are still row for row the same."""
        size = len(ants)
        ants = self._repaired(ants)
        rule = self.eliminate_duplicates
        if not rule:
            return ants, True
        last = ants[:0]
        if self.best:
            last = Colony.join(self.colony, self.best).positions
        kept = ants[distinct_rows(ants, last, rule, self.space)]
        as_built = len(kept) == size
        for redraw in range(REDRAWS + 1):
            if len(kept) >= size:
                break
            if redraw < REDRAWS:
                more = self._repaired(self._built())
            else:
                more = self._repaired(self.space.random(size, self.random_state))
            known = np.vstack([last, kept])
            kept = np.vstack([kept, more[distinct_rows(more, known, rule, self.space)]])
        if not len(kept):
            return ants[:1], as_built
        return kept[:size], as_built

    def _take(self, colony: Colony, built_rows: np.ndarray) -> None:
        """Records an evaluated colony, and learns from it. `built_rows` are in rising order."""
        self.colony = colony
        self.built_rows = built_rows
        self._populations = {"opt": self._populations.get("opt")}
        self._record(colony)
        has_no_strangers = len(built_rows) == len(colony)
        has_no_gaps = len(built_rows) > 0 and built_rows[-1] == len(built_rows) - 1
        self._learn(colony, has_no_strangers and has_no_gaps)

    def _as_colony(self, ants: Population) -> Colony:
        positions = self.space.encode(ants.get("X"), source="tell() or pop")
        return Colony.from_outputs(positions, outputs_of(ants))

    def _adopt_pop(self) -> None:
        """Learns from the solutions that a user has put into `pop`."""
        pop = self._populations.get("pop")
        colony = self.colony
        if pop is None or colony is None:
            return
        new = _added(pop, colony, self._populations.get("pop as made", ()), self.space)
        if len(new):
            self.evaluator.eval(self.problem, new, algorithm=self)
            self._take(self._as_colony(new), np.arange(0))
            self.colony = Colony.join(colony, self.colony)
        elif len(pop) != len(colony) or not np.array_equal(pop.get("F"), colony.F, equal_nan=True):
            warnings.warn(
                "Ants have already learnt from algorithm.pop, so removing solutions from it or "
                "changing their values does nothing. Solutions that you add to it are taken.",
                stacklevel=2,
            )
            self._populations = {}


def distinct_rows(
    positions: np.ndarray, known: np.ndarray, rule: bool | DuplicateElimination, space: Space
) -> np.ndarray:
    """The rows that repeat neither an earlier one nor any of `known`.

    `rule` is True for equal values, or one of pymoo's `DuplicateElimination` objects.
    """
    if isinstance(rule, bool):
        rows = dict.fromkeys((values.tobytes() for values in space.floor(known)), -1)
        for row, values in enumerate(space.floor(positions)):
            rows.setdefault(values.tobytes(), row)
        return np.array([row for row in rows.values() if row >= 0], int)
    if not len(positions):
        return np.zeros(0, int)
    ants = Population.new(X=space.decode(positions))
    others = []
    if len(known):
        others.append(Population.new(X=space.decode(known)))
    kept_ids = set(map(id, rule.do(ants, *others)))
    return np.flatnonzero([id(ant) in kept_ids for ant in ants])


def _added(pop: Population, colony: Colony, made: Iterable[Individual], space: Space) -> Population:
    """The individuals of `pop` that are not in the colony, from which `made` were made."""
    if not len(pop):
        return pop
    positions = space.encode(pop.get("X"), source="algorithm.pop")
    ours = set(map(id, made))
    added = []
    for individual in pop[distinct_rows(positions, colony.positions, True, space)]:
        if id(individual) in ours:  # its X was changed in place, and its values are the old X's
            added.append(Individual(X=individual.X))
        else:
            added.append(individual)
    return Population.create(*added)
