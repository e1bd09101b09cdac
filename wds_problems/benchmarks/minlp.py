"""The mixed-integer test problems of Madadgar and Afshar (2011), with misprints corrected.

Real variables come first, then binary ones, which are rounded. Equalities are eliminated.
"""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from wds_problems.design.summary import Margin, Summary
from wds_problems.errors import InputError


class MixedProblem(Problem):
    def __init__(
        self, real_bounds: list[tuple[float, float]], n_binary: int, n_limits: int
    ) -> None:
        low, high = np.array([*real_bounds, *[(0, 1)] * n_binary]).T
        self._is_binary = np.arange(len(low)) >= len(real_bounds)
        super().__init__(n_var=len(low), n_ieq_constr=n_limits, xl=low, xu=high)

    def integer_variables(self) -> np.ndarray:
        return self._is_binary

    def formulas(self, *variables: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        raise NotImplementedError

    def _evaluate(self, X: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        X = np.where(self._is_binary, np.rint(np.asarray(X, float)), X)
        if (bad := ~(np.abs(X - np.clip(X, self.xl, self.xu)) < 1e-9)).any():
            row, column = np.argwhere(bad)[0]
            raise InputError(f"Variable {column} is {X[row, column]}. Keep it within its bounds.")
        out["F"], out["G"] = self.formulas(*X.T)

    def design(self, x: Any) -> "MixedDesign":
        return MixedDesign(self, np.where(self._is_binary, np.rint(x), x))


class MixedDesign(Summary):
    simulation = "by its formulas"

    def __init__(self, problem: MixedProblem, x: np.ndarray) -> None:
        F, G = problem.evaluate(x)
        self.problem = problem
        self.x, self.cost, self.objectives = x, float(F[0]), {"cost": float(F[0])}
        margins = (
            Margin("limit", f"g{i}", "", g, 0.0, -g, "") for i, g in enumerate(G.tolist(), 1)
        )
        self.margins = sorted(margins, key=lambda each: each.margin)
        self.feasible = not self.violations

    def table(self) -> list[dict[str, Any]]:
        return [{"variable": i, "value": value} for i, value in enumerate(self.x.tolist(), 1)]


class MINLP1(MixedProblem):
    """Kocis and Grossmann's first problem, over (x1, y)."""

    def __init__(self) -> None:
        super().__init__([(0.5, 1.4)], n_binary=1, n_limits=1)

    def formulas(self, *variables: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        x1, y = variables
        x2 = np.log(2 / x1)
        return 2 * x1 + x2 - y, [x2 + y - x1]


class MINLP2(MixedProblem):
    """Kocis and Grossmann's choice between two reactors, over (v1, v2, y)."""

    def __init__(self) -> None:
        super().__init__([(0, 10), (0, 10)], n_binary=1, n_limits=3)

    def formulas(self, *variables: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        v1, v2, y = variables
        conversion = np.where(y == 1, 0.9 * (1 - np.exp(-0.5 * v1)), 0.8 * (1 - np.exp(-0.4 * v2)))
        feed = 10 / np.maximum(conversion, 1e-9)  # an empty reactor is infeasible, but finite
        cost = 7.5 * y + 5.5 * (1 - y) + 7 * v1 + 6 * v2 + 5 * feed
        return cost, [v1 - 10 * y, v2 - 10 * (1 - y), feed - 20]


class MINLP2Decoded(MINLP2):
    """An easier form: the reactor that is not chosen has no volume, whatever its variable says."""

    def formulas(self, *variables: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        v1, v2, y = variables
        return super().formulas(v1 * y, v2 * (1 - y), y)


class MINLP3(MixedProblem):
    """Yuan et al.'s problem, over (x1, x2, x3, y1, y2, y3, y4)."""

    def __init__(self) -> None:
        super().__init__([(0, 1.2), (0, 1.8), (0, 2.5)], n_binary=4, n_limits=9)

    def formulas(self, *variables: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        x1, x2, x3, y1, y2, y3, y4 = variables
        choices = (y1 - 1) ** 2 + (y2 - 2) ** 2 + (y3 - 1) ** 2 - np.log(1 + y4)
        return choices + (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 3) ** 2, [
            y1 + y2 + y3 + x1 + x2 + x3 - 5,
            y3**2 + x1**2 + x2**2 + x3**2 - 5.5,
            y1 + x1 - 1.2,
            y2 + x2 - 1.8,
            y3 + x3 - 2.5,
            y4 + x1 - 1.2,
            y2**2 + x2**2 - 1.64,
            y3**2 + x3**2 - 4.25,
            y2**2 + x3**2 - 4.64,
        ]
