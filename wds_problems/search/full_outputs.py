"""The search needs every limit and the cost, which a problem with a budget keeps to itself."""

import numpy as np

from wds_problems.evaluation.goal import StatedGoal
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.protocols import DesignSolver, PlainEvaluate, SearchProblem


class FullOutputs:
    """An `EvaluateWithSolver` that gives the definition's F and G.

    The caller's `evaluate` counts the designs, and is given what the `goal` makes of those.
    """

    def __init__(self, problem: SearchProblem, goal: StatedGoal, evaluate: PlainEvaluate) -> None:
        self._problem = problem
        self._goal = goal
        self._caller = EvaluationBudget(problem, evaluate, 0)

    def seconds_left(self) -> float:
        return self._caller.seconds_left

    def __call__(
        self, X: np.ndarray, /, *names: str, solver: DesignSolver | None = None
    ) -> dict[str, np.ndarray]:
        out: dict[str, np.ndarray] = {}

        def solve(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if solver is None:
                options = self._problem.definition.options(rows)
                out.update(self._problem.lasting_check.outputs(options, len(rows), names))
            else:
                out["F"], out["G"] = solver(rows)
            return self._goal.outputs(out["F"], out["G"])

        self._caller.evaluate(X, solve)
        if not out:  # the caller has solved them its own way
            solve(X)
        return out
