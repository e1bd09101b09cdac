"""pymoo's `ask()` and `tell()`. Ants may be told in any order, and in parts."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.util.optimum import filter_optimum

from pymoo_aco import checks
from pymoo_aco.colony import outputs_of
from pymoo_aco.core.building import BuildingAlgorithm, distinct_rows
from pymoo_aco.errors import UsageError
from pymoo_aco.space import Space

TICKET = "ant"  # an individual's (colony number, row), which survives a repair of its X


class AskedColony:
    """The ants that one `ask()` gave, and those of them that have been told since."""

    def __init__(self, positions: np.ndarray, space: Space, number: int) -> None:
        self.positions = positions
        self.space = space
        self.number = number
        self.told: dict[int, Individual] = {}  # by row; strangers follow the last

    def population(self) -> Population:
        population = Population.new(X=self.space.decode(self.positions))
        for row, individual in enumerate(population):
            individual.data[TICKET] = self.number, row
        return population

    def take(self, ants: Population) -> None:
        """An ant is known by its ticket or, if it has been copied without one, by its values."""
        rows_by_values: dict[bytes, list[int]] = {}
        for ant in ants:
            number, row = ant.data.get(TICKET, (None, None))
            if number != self.number:
                if not rows_by_values:
                    rows_by_values = self._rows_by_values()
                values = self.space.floor(self.space.encode([ant.X], source="tell()"))[0]
                alike = rows_by_values.get(values.tobytes(), ())
                row = next((each for each in alike if each not in self.told), None)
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


class AskTellAlgorithm(BuildingAlgorithm):
    """Gives its ants out as pymoo's individuals, and learns from those that come back."""

    _asked: AskedColony | None
    _n_asked: int

    def infill(self) -> Population | None:
        self._stop_waiting()
        self._adopt_pop()
        return super().infill()

    def _initialize_infill(self) -> Population:
        """The first colony: the user's, if there is one."""
        given = self.initial
        if given is None:
            return self._infill()
        source = "the first colony"
        if isinstance(given, Sampling):
            source = checks.name_of(given)
            given = self._drawn_by(given)
        if isinstance(given, Population):
            if len(given) and all(individual.evaluated for individual in given):
                return given
            given = given.get("X")
        elif isinstance(given, dict):
            given = [given]
        if not len(given):
            return self._infill()
        ants = self._repaired(self.space.encode(given, check=False, source=source))
        ants = self.space.check(self.space.with_first_fixed(ants), source)
        if self.eliminate_duplicates:
            ants = ants[distinct_rows(ants, ants[:0], self.eliminate_duplicates, self.space)]
        return self._ask(self._within_budget(ants), as_built=False)

    def _drawn_by(self, sampling: Sampling) -> Population | np.ndarray:
        if isinstance(sampling, PermutationRandomSampling) and self.space.is_permutation:
            return self.space.decode(self.space.random(self.n_ants, self.random_state))
        return sampling.do(self.problem, self.n_ants, random_state=self.random_state)

    def _infill(self) -> Population:
        return self._ask(*self._next_ants())

    def _ask(self, ants: np.ndarray, as_built: bool) -> Population:
        self._n_asked += 1
        self._asked = AskedColony(ants, self.space, self._n_asked)
        self._asked_as_built = as_built
        self._n_eval_when_asked = self.evaluator.n_eval
        return self._asked.population()

    def advance(
        self, infills: Population | Individual | list[Individual] | None = None, **kwargs: Any
    ) -> Population | Result:
        """`tell()`. A colony that is told in parts is learnt from when it is whole, or at the next
        `ask()`.
        """
        if isinstance(infills, Individual | list):
            infills = Population.create(*np.atleast_1d(infills))
        if infills is None or not len(infills):
            raise UsageError("tell() needs the evaluated ants: pass infills=population.")
        if any(np.size(each.F) != self.problem.n_obj for each in infills):
            raise UsageError("tell() got ants without F. Evaluate them first.")
        if self._asked is None:
            return super().advance(infills=infills, **kwargs)
        self._asked.take(infills)
        # Ants that were evaluated elsewhere count too.
        self.evaluator.n_eval = max(
            self.evaluator.n_eval, self._n_eval_when_asked + len(self._asked.rows)
        )
        if not self._asked.is_waiting:
            return super().advance(infills=self._asked.ants(), **kwargs)
        so_far = infills
        if self.opt is not None:
            so_far = Population.merge(self.opt, infills)
        self._populations = {"pop": infills, "opt": filter_optimum(so_far, least_infeasible=True)}
        return self.opt

    def _stop_waiting(self) -> None:
        """Learns from a colony that has been told only in part."""
        if self._asked and self._asked.told:
            super().advance(infills=self._asked.ants())

    def has_next(self) -> bool:
        if self._asked:
            is_last = self.evaluations_left <= 0 or self.n_iter >= self._limit("n_max_gen")
            if is_last:  # there will be no `ask()` to show that the rest are not coming
                self._stop_waiting()
        return super().has_next()

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        asked = self._asked
        self._asked = None
        self._populations = {}
        colony = self._as_colony(infills)
        built_rows = np.arange(0)
        if asked:
            rows = asked.rows
            if "X" not in outputs_of(infills[:1]):  # the problem has not repaired them
                told = colony.positions[: len(rows)]
                told[:] = self.space.as_changed(asked.positions[rows], told)
            if self._asked_as_built:
                built_rows = rows
        self._take(colony, built_rows)

    _initialize_advance = _advance
