"""Handing a domain operator's solver to the problem, by whichever way pymoo evaluates."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.errors import UsageError
from pymoo_aco.hints import Solver
from pymoo_aco.space import Space


class SolvedBatch:
    """A solver's results for a whole batch, which the problem can then ask for in any parts.

    An `Evaluator` or an elementwise problem may split a batch, skip some of it, or send it to other
    processes. The operator still needs its solver to be called once, here, on all of it.
    """

    def __init__(self, solver: Solver, X: np.ndarray, space: Space) -> None:
        self.space = space
        self.rows = {key: row for row, key in enumerate(self._keys(X))}
        self.F, self.G = map(np.asarray, solver(X))

    def _keys(self, X: np.ndarray | dict[str, object]) -> list[bytes]:
        solutions: np.ndarray | list[dict[str, object]]
        if isinstance(X, dict):  # one solution of an elementwise problem
            solutions = [X]
        else:
            solutions = X
        return [row.tobytes() for row in self.space.encode(solutions, check=False)]

    def __call__(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        try:
            rows = [self.rows[key] for key in self._keys(X)]
        except KeyError:
            raise UsageError("A solver must be called with solutions as they were given.") from None
        return self.F[rows], self.G[rows]


class ProblemWithSolver:
    """What a user's `Evaluator` gets as the problem, since it need not pass keywords on."""

    def __init__(self, problem: Problem, solver: Solver) -> None:
        self._problem = problem
        self._solver = solver

    def evaluate(self, X: np.ndarray, *args: Any, **kwargs: Any) -> Any:
        return self._problem.evaluate(X, *args, solver=self._solver, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle asks before there is a `_problem`
            raise AttributeError(name)
        return getattr(self._problem, name)
