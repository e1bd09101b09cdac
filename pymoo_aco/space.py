"""A problem's variables as the columns of a matrix."""

import math
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from pymoo_aco.construction.protocol import NO_MOVE
from pymoo_aco.construction.rules import ConstructionRules
from pymoo_aco.construction.walk import random_solutions
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint, implies_permutation


class Space:
    """Translates between pymoo's X and *positions*, a matrix of floats from `low` to `high`.

    A real variable's position is its value. A discrete one with n options lies in [0, n), and its
    floor is the option's index; so an archive can keep it unrounded.

    In a `permutation`, which by default the problem may imply, the options are the items to be put
    in order. `first` and `last` are the values that must stand at the ends, and `first_item` and
    `last_item` their indices.

    With a `construction`, an option is a move plus 1, and 0 fills the row after the last move.
    """

    def __init__(
        self,
        problem: Problem,
        permutation: bool | None = None,
        first: int | None = None,
        last: int | None = None,
    ) -> None:
        variables = getattr(problem, "vars", None)
        self.construction = ConstructionRules.of(problem)
        if self.construction and permutation:
            raise UsageError(
                "Leave permutation out: the problem's construction() builds solutions."
            )
        if permutation is None:
            permutation = not self.construction and implies_permutation(problem)
        self.is_permutation = permutation
        self.names: list[str] | None = None
        if variables:
            self.names = list(variables)
        self._values: dict[int, list[object]] = {}  # the options of each binary or choice column
        if self.construction:
            low, high = self._describe_construction(self.construction)
        elif self.is_permutation:
            low, high = self._describe_permutation(problem)
        elif variables:
            rows = [self._describe(i, *item) for i, item in enumerate(variables.items())]
            low, high, discrete = np.array(rows, float).T
            self.discrete = discrete.astype(bool)
            self.dtype = np.dtype(object)
        else:
            low, high = self._describe_array(problem)
        if not (np.isfinite(low) & np.isfinite(high)).all():
            cure = "Set the problem's xl and xu."
            if callable(getattr(problem, "construction", None)):
                cure += " Or have its construction() return an object with moves(), such as self."
            raise UsageError(f"Ants need finite bounds on every variable. {cure}")
        if (self.discrete & (high - low > 1e14)).any():
            raise UsageError(
                "An integer variable spans over 1e14 values. Narrow it, or make it real."
            )
        self._first = np.where(self.discrete, np.ceil(low), 0.0)
        self.n_options = np.where(self.discrete, np.floor(high) - self._first + 1, 0).astype(int)
        empty = np.where(self.discrete, self.n_options < 1, low > high)
        if empty.any():
            raise UsageError(
                f"Variable {self._name(empty.argmax())} has no value within its bounds."
            )
        self.low = np.where(self.discrete, 0.0, low)
        self.high = np.where(self.discrete, self.n_options * (1 - 1e-15), high)
        self.n_var = len(low)
        self.is_discrete = bool(self.discrete.all())
        self.unordered = np.isin(np.arange(self.n_var), list(self._values)) & (self.n_options > 2)
        present = hint(problem, "optional_variables")
        self.least_present = np.full(self.n_var, np.nan)
        if present is not None:
            self.least_present = np.array(present)
        self.optional = ~np.isnan(self.least_present)
        self.first_item = self._item("first", first)
        self.last_item = self._item("last", last)
        if first is not None and first == last:
            raise UsageError("first and last are one item. For a round trip, give only first.")
        self.n_fixed = 0  # places at the start
        if first is not None:
            self.n_fixed = 1

    def _describe_construction(self, rules: ConstructionRules) -> tuple[np.ndarray, np.ndarray]:
        self.discrete = np.ones(rules.n_var, bool)
        self.dtype = np.dtype(int)
        return np.full(rules.n_var, float(NO_MOVE)), np.full(rules.n_var, rules.n_moves - 1.0)

    def _describe_permutation(self, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        """Items count from 0, as in pymoo, unless the bounds span just `n_var` other numbers."""
        n = problem.n_var
        if self.names or n < 1:
            raise UsageError("A permutation needs a problem with n_var items, and without vars.")
        self.discrete = np.ones(n, bool)
        self.dtype = np.dtype(int)
        low = np.zeros(n)
        if problem.has_bounds() and np.all(problem.xu - np.min(problem.xl) == n - 1):
            low[:] = np.min(problem.xl)
        return low, low + n - 1

    def _item(self, end: str, value: int | None) -> int | None:
        if value is None:
            return None
        if self.construction:
            raise UsageError(
                f"Leave {end} out: the problem's construction() says what comes {end}."
            )
        if not self.is_permutation:
            raise UsageError(f"{end} fixes a permutation's {end} item. Pass permutation=True too.")
        items = range(int(self._first[0]), int(self._first[0]) + self.n_var)
        if isinstance(value, bool) or value not in items:
            raise UsageError(
                f"{end} must be an item from {items[0]} to {items[-1]}, not {value!r}."
            )
        return items.index(value)

    def _describe(self, column: int, name: str, variable: Variable) -> tuple[float, float, bool]:
        if isinstance(variable, Binary | Choice):
            options: list[object] = [False, True]
            if not isinstance(variable, Binary):
                options = list(variable.options)
            self._values[column] = options
            return 0, len(options) - 1, True
        if isinstance(variable, Real | Integer):
            return variable.lb, variable.ub, isinstance(variable, Integer)
        raise TypeError(f"Variable {name!r} must be a Real, Integer, Binary or Choice.")

    def _describe_array(self, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        if problem.n_var < 1:
            raise UsageError("The problem has no variables. Set its n_var or vars.")
        kind = np.dtype(problem.vtype).kind  # float, for None
        is_whole_type = kind in "biu"
        integers = hint(problem, "integer_variables")
        if integers is None:
            integers = is_whole_type
        self.discrete = np.zeros(problem.n_var, bool) | integers
        zeros = np.zeros(problem.n_var)
        if kind == "b":
            self.dtype = np.dtype(bool)
            return _bit_bounds(zeros, problem.xl), _bit_bounds(zeros + 1, problem.xu)
        self.dtype = np.dtype(float)
        if is_whole_type and self.discrete.all():
            self.dtype = np.dtype(int)
        return zeros + np.array(problem.xl, float), zeros + np.array(problem.xu, float)

    def _name(self, column: int | np.integer) -> str:
        if self.names:
            return repr(self.names[column])
        return str(column)

    def random(self, n: int, random_state: np.random.Generator) -> np.ndarray:
        if self.construction:
            return random_solutions(self.construction, n, random_state) + 1.5
        draws = random_state.random((n, self.n_var))
        if not self.is_permutation:
            return self.low + draws * (self.high - self.low)
        if self.first_item is not None:
            draws[:, self.first_item] = -1
        if self.last_item is not None:
            draws[:, self.last_item] = 2
        return draws.argsort(axis=1) + 0.5

    @property
    def n_solutions(self) -> float:
        """Infinity if a real variable is not fixed, or solutions cannot be counted."""
        if self.construction or (self.low < self.high)[~self.discrete].any():
            return math.inf
        if not self.is_permutation:
            return math.prod(self.n_options[self.discrete].tolist())
        if self.n_var < 20:
            return math.factorial(len(self._free_items()))
        return math.inf

    def _free_items(self) -> list[int]:
        return [item for item in range(self.n_var) if item not in (self.first_item, self.last_item)]

    def every_solution(self) -> np.ndarray:
        if self.is_permutation:
            orders = permutations(self._free_items())
            rows = ((self.first_item, *order, self.last_item) for order in orders)
            return np.array([[item for item in row if item is not None] for row in rows]) + 0.5
        varies = self.n_options > 1
        count = int(self.n_solutions)
        positions = np.tile(np.where(self.discrete, 0.5, self.low), (count, 1))
        if varies.any():
            options = np.unravel_index(np.arange(count), self.n_options[varies])
            positions[:, varies] += np.transpose(options)
        return positions

    def check(self, positions: np.ndarray, source: str = "") -> np.ndarray:
        """Returns the positions, if they are solutions. `source` names what made them."""
        made = _made_by(source)
        inside = (self.low <= positions) & (positions <= self.high)
        if np.count_nonzero(inside) < inside.size:
            row, column = np.argwhere(~inside)[0]
            value = (self.floor(positions) + self._first)[row, column]
            raise UsageError(
                f"Variable {self._name(column)} is {value} in solution {row}{made}. "
                "Keep it within the problem's bounds."
            )
        if self.construction:
            _check_padding(positions, made)
        if not self.is_permutation:
            return positions
        items = positions.astype(int)
        seen = np.zeros(items.shape, bool)
        np.put_along_axis(seen, items, True, axis=1)
        if not seen.all():
            row, item = np.argwhere(~seen)[0]
            raise UsageError(
                f"Solution {row}{made} is no permutation: it lacks item "
                f"{item + self._first[0]:.0f}. Each item must appear once."
            )
        for keyword, verb, place, fixed in (
            ("first", "start", 0, self.first_item),
            ("last", "end", -1, self.last_item),
        ):
            wrong = items[:, place] != fixed
            if fixed is not None and wrong.any():
                raise UsageError(
                    f"Solution {wrong.argmax()}{made} must {verb} with item "
                    f"{fixed + self._first[0]:.0f}, as the keyword {keyword} says."
                )
        return positions

    def with_last_fixed(self, positions: np.ndarray) -> np.ndarray:
        """Each permutation with `last` moved to the end. The others keep their order."""
        if self.last_item is None:
            return positions
        order = (positions.astype(int) == self.last_item).argsort(axis=1, kind="stable")
        return np.take_along_axis(positions, order, axis=1)

    def with_first_fixed(self, positions: np.ndarray) -> np.ndarray:
        """Each permutation turned, as a closed tour, so that `first` leads, or else `last` ends."""
        if self.first_item is not None:
            turns = (positions.astype(int) == self.first_item).argmax(axis=1)
        elif self.last_item is not None:
            turns = (positions.astype(int) == self.last_item).argmax(axis=1) + 1
        else:
            return positions
        return np.take_along_axis(
            positions, (np.arange(self.n_var) + turns[:, None]) % self.n_var, 1
        )

    def floor(self, positions: np.ndarray) -> np.ndarray:
        """Option indices for the discrete variables, values for the others."""
        if self.is_discrete:
            return np.floor(positions)
        return np.where(self.discrete, np.floor(positions), positions)

    def as_changed(self, built: np.ndarray, changed: np.ndarray) -> np.ndarray:
        """`changed`, but unrounded as `built` wherever the two are the same option."""
        return np.where(self.floor(built) == self.floor(changed), built, changed)

    def decode(self, positions: np.ndarray) -> np.ndarray:
        """pymoo's X for these positions."""
        values = self.floor(positions) + self._first
        if self.names is None:
            return values.astype(self.dtype, copy=False)
        columns = []
        for i, column in enumerate(values.T):
            if i in self._values:
                columns.append([self._values[i][k] for k in column.astype(int).tolist()])
            elif self.discrete[i]:
                columns.append(column.astype(int).tolist())
            else:
                columns.append(column.tolist())
        X = np.empty(len(values), object)
        X[:] = [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]
        return X

    def encode(self, X: np.ndarray | Sequence, check: bool = True, source: str = "") -> np.ndarray:
        """The positions of pymoo's X. A discrete variable lands in the middle of its option."""
        if self.construction and not isinstance(X, np.ndarray):
            X = _padded(X, self.n_var)
        if self.names is None:
            values = np.atleast_2d(np.array(X, float))
        else:
            values = np.array([[self._number(x, i) for i in range(self.n_var)] for x in X], float)
        if values.shape[1:] != (self.n_var,):
            made = _made_by(source)
            raise UsageError(
                f"Solutions{made} must have {self.n_var} variables, not {values.shape[1:]}."
            )
        positions = np.where(self.discrete, np.rint(values) - self._first + 0.5, values)
        if check:
            self.check(positions, source)
        return positions

    def _number(self, x: Mapping[str, object], column: int) -> object:
        assert self.names
        value = x[self.names[column]]
        if column not in self._values:
            return value
        if value not in self._values[column]:
            raise UsageError(f"{value!r} is not an option of variable {self._name(column)}.")
        return self._values[column].index(value)

    def absent_at_low(self, positions: np.ndarray) -> np.ndarray:
        """Gives every absent component the same value, its lower bound."""
        if not self.optional.any():
            return positions
        return np.where(positions < self.least_present, self.low, positions)


def _padded(solutions: Sequence, n_var: int) -> Sequence:
    """A user may list a solution's moves alone."""
    if len(solutions) and np.ndim(solutions[0]) == 0:
        solutions = [solutions]
    return [[*moves, *[NO_MOVE] * (n_var - len(moves))] for moves in solutions]


def _check_padding(positions: np.ndarray, made: str) -> None:
    is_move = positions >= 1
    has_gap = (is_move[:, 1:] & ~is_move[:, :-1]).any(axis=1)
    if has_gap.any():
        raise UsageError(
            f"Solution {has_gap.argmax()}{made} has a move after a -1, which may only fill the "
            "end of a row."
        )


def _bit_bounds(default: np.ndarray, given: np.ndarray | float | None) -> np.ndarray:
    if given is None:
        return default
    return np.clip(np.zeros(len(default)) + given, 0, 1)


def _made_by(source: str) -> str:
    if source:
        return f" from {source}"
    return ""
