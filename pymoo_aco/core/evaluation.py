"""Evaluating ants as matrices, and keeping a run's best."""

import time
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony, outputs_of
from pymoo_aco.core.budget import PacedAlgorithm
from pymoo_aco.core.confirmation import RecordHolders, best_confirmed
from pymoo_aco.core.solver import ProblemWithSolver, SolvedBatch
from pymoo_aco.hints import Solver, final_check
from pymoo_aco.space import Space

CHECK_SPACING = 1.5  # a best solution is confirmed each time the count has grown so much
QUICK = 0.1  # seconds; a check that takes longer is rationed
CHECK_SHARE = 0.02  # of the time, for such checks


class MatrixAlgorithm(PacedAlgorithm):
    """Making an `Individual` costs far more than a fast problem's evaluation. So ants stay rows of
    a matrix, in `colony` (the latest) and `best`, and `pop`, `off` and `opt` are made on demand.
    """

    space: Space

    def __init__(self, **kwargs: Any) -> None:
        self._populations: dict[str, Population] = {}
        super().__init__(**kwargs)
        self.colony: Colony | None = None
        self.best: Colony | None = None

    def _start_records(self) -> None:
        self._record_holders = RecordHolders()
        self._next_check = 0.0
        self._check_seconds = 0.0
        self._checked_at = 0.0
        self._seconds_an_ant: float | None = None
        self.confirms = True  # tells a problem that its `confirm` hint is in use

    @property
    def _evaluates_matrices(self) -> bool:
        return type(self.evaluator) is Evaluator and self.evaluator.callback is None

    def evaluate(
        self, positions: np.ndarray, *names: str, solver: Solver | None = None
    ) -> tuple[Colony, dict[str, np.ndarray]]:
        """Evaluates and counts ants. The dict also holds the problem's outputs `names`.

        A `solver` takes the place of the problem's own solve; see `hints.Evaluate`.
        """
        X = self.space.decode(positions)
        wanted = [*self.evaluator.evaluate_values_of, *names]
        if solver is None:
            outputs = self._outputs(self.problem, X, wanted)
        else:
            outputs = self._outputs_by_solver(solver, X, wanted)
        kept = {name: value for name, value in outputs.items() if name not in names}
        if "X" in outputs:  # a problem may repair its input
            positions = self.space.encode(outputs["X"], source="the problem's output X")
        return Colony.from_outputs(positions, kept), outputs

    def _outputs(
        self, problem: Problem | ProblemWithSolver, X: np.ndarray, wanted: list[str]
    ) -> dict[str, np.ndarray]:
        if self._evaluates_matrices:
            outputs = problem.evaluate(
                X, return_values_of=wanted, return_as_dictionary=True, algorithm=self
            )
            self.evaluator.n_eval += len(X)
            return outputs
        population = Population.new(X=X)
        self.evaluator.eval(problem, population, evaluate_values_of=wanted, algorithm=self)
        return outputs_of(population)

    def _outputs_by_solver(
        self, solver: Solver, X: np.ndarray, wanted: list[str]
    ) -> dict[str, np.ndarray]:
        if self.problem.elementwise or not self._evaluates_matrices:
            solver = SolvedBatch(solver, X, self.space)
        return self._outputs(ProblemWithSolver(self.problem, solver), X, wanted)

    def _evaluate_in_time(self, ants: np.ndarray, in_one_batch: bool) -> Colony:
        """The first rows only, if all would take the run past its time limit."""
        if in_one_batch or self.seconds_left == np.inf:
            return self.evaluate(ants)[0]
        parts: list[Colony] = []
        while len(ants) and (not parts or self.seconds_left > 0):
            count = 1  # to learn how long an ant takes
            if self._seconds_an_ant is not None:
                # For half of the time left, as a batch that overruns it may be broken off and lost.
                count = max(int(self.seconds_left / 2 / self._seconds_an_ant), 1)
            started = time.perf_counter()
            parts.append(self.evaluate(ants[:count])[0])
            self._seconds_an_ant = (time.perf_counter() - started + 1e-9) / len(parts[-1])
            ants = ants[count:]
        return Colony.join(*parts)

    def _select_best(self, colony: Colony) -> Colony:
        if self.best is None:
            return colony[colony.order()[:1]]
        if self.best.cv[0] == 0:  # mostly none is better, and sorting would take longer to tell
            is_better = (colony.cv == 0) & (colony.F[:, 0] < self.best.F[0, 0])
            if not np.count_nonzero(is_better):
                return self.best
        leader = colony.order()[0]
        if (colony.cv[leader], colony.f[leader]) < (self.best.cv[0], self.best.f[0]):
            return colony[[leader]]
        return self.best

    def _record(self, colony: Colony) -> None:
        """Keeps the best so far, and now and then puts it to the problem's final check."""
        earlier = self.best
        best = self._select_best(colony)
        if best is earlier:
            return
        self.best = best
        self._populations.pop("opt", None)
        if self.problem.n_obj == 1 and best.cv[0] == 0 and final_check(self.problem):
            self._record_holders.add(colony, earlier)
            seconds_to_spare = max(QUICK, CHECK_SHARE * (time.time() - self._checked_at))
            if self.evaluator.n_eval >= self._next_check and self._check_seconds < seconds_to_spare:
                self._next_check = CHECK_SPACING * self.evaluator.n_eval
                self._confirm()

    def _confirm(self) -> None:
        """Falls back on the best that passes the problem's final check."""
        confirm = final_check(self.problem)
        if self.best is None or not confirm:
            return
        others = getattr(self, "solutions", None), self.colony, self._record_holders.colony
        started = time.time()
        best = best_confirmed(self.best, others, self.space, confirm)
        self._checked_at = time.time()
        self._check_seconds = self._checked_at - started
        if best is not self.best:
            # Its evaluation can mislead, so the problem should check each new leader itself.
            self.best = best
            self.confirms = False
            self._populations.pop("opt", None)

    def _set_optimum(self) -> None:
        """`opt` follows `best` by itself."""

    def _population(self, name: str, colony: Colony | None) -> Population | None:
        if self._populations.get(name) is None and colony is not None:
            made = colony.to_population(self.space).set(n_gen=self.n_iter, n_iter=self.n_iter)
            self._populations |= {name: made, f"{name} as made": made.copy()}
        return self._populations.get(name)

    @property
    def pop(self) -> Population | None:
        return self._population("pop", self.colony)

    @pop.setter
    def pop(self, population: Population | None) -> None:
        self._populations.update(pop=population, assigned=population)

    @property
    def off(self) -> Population | None:
        return self.pop

    @off.setter
    def off(self, population: Population | None) -> None:
        """Every ant is new, so pymoo's offspring are always `pop`."""

    @property
    def opt(self) -> Population | None:
        return self._population("opt", self.best)

    @opt.setter
    def opt(self, population: Population | None) -> None:
        self._populations.update(opt=population)
