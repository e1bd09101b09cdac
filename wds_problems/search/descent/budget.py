"""The evaluations of one call of the descent, which all go through the caller's `evaluate`."""

import inspect
from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from wds_problems.search.protocols import (
    DesignSolver,
    EvaluateWithSolver,
    PlainEvaluate,
    SearchProblem,
)


class EvaluationBudget:
    """`left` is the number of designs that may still be evaluated."""

    def __init__(self, problem: SearchProblem, evaluate: PlainEvaluate, left: int) -> None:
        self.left = left
        self._evaluate = evaluate
        self._evaluate_with_solver: EvaluateWithSolver | None = None
        if _can_pass_solver(evaluate, problem):
            self._evaluate_with_solver = evaluate

    @property
    def takes_solver(self) -> bool:
        return self._evaluate_with_solver is not None

    @property
    def seconds_left(self) -> float:
        """Of the run, if the caller's `evaluate` tells."""
        return getattr(self._evaluate, "seconds_left", lambda: np.inf)()

    def evaluate(self, X: np.ndarray, solver: DesignSolver | None = None) -> dict[str, np.ndarray]:
        """The problem's F and G. A `solver` is only offered, so it may not have been called."""
        self.left -= len(X)
        if solver is None or self._evaluate_with_solver is None:
            return self._evaluate(X.copy())
        return self._evaluate_with_solver(X.copy(), solver=solver)

    def part(self, count: int) -> "PartOfBudget":
        return PartOfBudget(self, count)


class PartOfBudget:
    """An `EvaluateWithSolver` for another method, which spends of the whole. `left` is its own."""

    def __init__(self, whole: EvaluationBudget, left: int) -> None:
        self.left = left
        self._whole = whole

    def seconds_left(self) -> float:
        return self._whole.seconds_left

    def __call__(
        self, X: np.ndarray, /, *names: str, solver: DesignSolver | None = None
    ) -> dict[str, np.ndarray]:
        self.left -= len(X)
        return self._whole.evaluate(X, solver)


def _can_pass_solver(
    evaluate: PlainEvaluate, problem: SearchProblem
) -> TypeGuard[EvaluateWithSolver]:
    """A user's own `evaluate`, or the `_evaluate` of a user's subclass, may lack the keyword.

    To try it and catch the error could count the designs twice.
    """
    of_problem = getattr(problem, "_evaluate", None)
    if of_problem is not None and not _takes_solver(of_problem):
        return False
    return _takes_solver(evaluate)


def _takes_solver(function: Callable[..., object]) -> bool:
    """A decorator may refuse the keyword itself, or pass it on to a function that does."""
    try:
        inspect.signature(function, follow_wrapped=False).bind_partial(solver=None)
        inspect.signature(function, follow_wrapped=True).bind_partial(solver=None)
    except (TypeError, ValueError):  # it does not, or it is compiled and does not say
        return False
    return True
