"""A problem's variables as the columns of a matrix."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_aco.hints import hint


class Space:
    """Translates between pymoo's X and *positions*, a matrix of floats from `low` to `high`.

    A real variable's position is its value. A discrete one with n options lies in [0, n), and its
    floor is the option's index; so an archive can keep it unrounded.
    """

    def __init__(self, problem: Problem) -> None:
        variables = getattr(problem, "vars", None)
        self.names = list(variables) if variables else None
        self._values: dict[int, list[Any]] = {}
        if variables:
            rows = [self._describe(i, *item) for i, item in enumerate(variables.items())]
            low, high, discrete = np.array(rows, float).T
            self.discrete, self.dtype = discrete.astype(bool), np.dtype(object)
        else:
            low, high = self._describe_array(problem)
        if not (np.isfinite(low) & np.isfinite(high)).all():
            raise ValueError(
                "Ants need finite bounds on every variable. Set the problem's xl and xu."
            )
        if (self.discrete & (high - low > 1e14)).any():
            raise ValueError(
                "An integer variable spans over 1e14 values. Narrow it, or make it real."
            )
        self._first = np.where(self.discrete, np.ceil(low), 0.0)
        self.n_options = np.where(self.discrete, np.floor(high) - self._first + 1, 0).astype(int)
        if (empty := np.where(self.discrete, self.n_options < 1, low > high)).any():
            raise ValueError(
                f"Variable {self._name(empty.argmax())} has no value within its bounds."
            )
        self.low = np.where(self.discrete, 0.0, low)
        self.high = np.where(self.discrete, self.n_options * (1 - 1e-15), high)
        self.n_var, self.is_discrete = len(low), bool(self.discrete.all())
        self.unordered = np.isin(np.arange(self.n_var), list(self._values)) & (self.n_options > 2)
        present = hint(problem, "optional_variables")
        self.least_present = np.full(self.n_var, np.nan) if present is None else np.array(present)
        self.optional = ~np.isnan(self.least_present)

    def _describe(self, column: int, name: str, variable: Any) -> tuple[float, float, bool]:
        if isinstance(variable, Binary | Choice):
            options = [False, True] if isinstance(variable, Binary) else list(variable.options)
            self._values[column] = options
            return 0, len(options) - 1, True
        if isinstance(variable, Real | Integer):
            return variable.lb, variable.ub, isinstance(variable, Integer)
        raise TypeError(f"Variable {name!r} must be a Real, Integer, Binary or Choice.")

    def _describe_array(self, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        if problem.n_var < 1:
            raise ValueError("The problem has no variables. Set its n_var or vars.")
        kind = "f" if problem.vtype is None else np.dtype(problem.vtype).kind
        integers = hint(problem, "integer_variables")
        self.discrete = np.zeros(problem.n_var, bool) | (
            kind in "biu" if integers is None else integers
        )
        whole = kind in "biu" and self.discrete.all()
        self.dtype = np.dtype(bool if kind == "b" else int if whole else float)
        if kind == "b":
            return np.zeros(problem.n_var), np.ones(problem.n_var)
        low, high = (np.zeros(problem.n_var) + np.array(b, float) for b in (problem.xl, problem.xu))
        return low, high

    def _name(self, column: Any) -> Any:
        return repr(self.names[column]) if self.names else column

    def random(self, n: int, random_state: np.random.Generator) -> np.ndarray:
        return self.low + random_state.random((n, self.n_var)) * (self.high - self.low)

    def floor(self, positions: np.ndarray) -> np.ndarray:
        """Option indices for the discrete variables, values for the others."""
        if self.is_discrete:
            return np.floor(positions)
        return np.where(self.discrete, np.floor(positions), positions)

    def decode(self, positions: np.ndarray) -> np.ndarray:
        values = self.floor(positions) + self._first
        if self.names is None:
            return values.astype(self.dtype, copy=False)
        columns = []
        for i, column in enumerate(values.T):
            plain = (column.astype(int) if self.discrete[i] else column).tolist()
            columns.append([self._values[i][k] for k in plain] if i in self._values else plain)
        X = np.empty(len(values), object)
        X[:] = [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]
        return X

    def encode(self, X: Any, check: bool = True) -> np.ndarray:
        """Discrete variables land in the middle of their option's interval."""
        if self.names is None:
            values = np.atleast_2d(np.array(X, float))
        else:
            values = np.array([[self._number(x, i) for i in range(self.n_var)] for x in X], float)
        if values.shape[1:] != (self.n_var,):
            raise ValueError(f"Solutions must have {self.n_var} variables, not {values.shape[1:]}.")
        positions = np.where(self.discrete, np.rint(values) - self._first + 0.5, values)
        if check and (outside := ~((self.low <= positions) & (positions <= self.high))).any():
            row, column = np.argwhere(outside)[0]
            raise ValueError(
                f"Variable {self._name(column)} is {values[row, column]} in solution {row}. "
                "Keep it within the problem's bounds."
            )
        return positions

    def _number(self, x: dict[str, Any], column: int) -> Any:
        assert self.names
        value = x[self.names[column]]
        if column not in self._values:
            return value
        if value not in self._values[column]:
            raise ValueError(f"{value!r} is not an option of variable {self._name(column)}.")
        return self._values[column].index(value)

    def absent_at_low(self, positions: np.ndarray) -> np.ndarray:
        """Gives every absent component the same value, its lower bound."""
        if not self.optional.any():
            return positions
        return np.where(positions < self.least_present, self.low, positions)
