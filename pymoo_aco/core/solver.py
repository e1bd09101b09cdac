"""Handing a domain operator's solver to the problem, by whichever way pymoo evaluates."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.errors import UsageError
from pymoo_aco.hints import Solver
from pymoo_aco.space import Space


def refusal(problem: Problem) -> UsageError:
    return UsageError(
        f"The domain operator gave evaluate() a solver, but {type(problem).__name__} does not call "
        "it. Make the problem with requires_kwargs=True, and in its _evaluate set "
        'out["F"], out["G"] = kwargs["solver"](X) whenever kwargs holds a solver.'
    )


class WatchedSolver:
    """A solver that notes whether it has been called."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self.was_called = False

    def __call__(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.was_called = True
        return self.solver(X)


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
        solutions = [X] if isinstance(X, dict) else X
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
