"""What the ready problems share: a construction, and the user's own objectives and constraints."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.construction.protocol import NO_MOVE
from pymoo_aco.errors import UsageError

Reading = TypeVar("Reading")  # a solution as the user reads it, such as a list of nodes
Measure = Callable[[Any], float]
Objectives = str | Measure | Sequence[str | Measure]
Constraints = Measure | Sequence[Measure]


class ConstructedProblem(Problem, Generic[Reading]):
    """It is its own vectorised construction.

    An objective is the name of one of its `_measures`, or a function of a reading, as a constraint
    is. G's first column says by how much a row breaks the problem's own rules. A row that is no
    solution at all has infinite F and G.
    """

    vectorised = True

    def __init__(
        self, n_var: int, n_moves: int, objectives: Objectives, constraints: Constraints
    ) -> None:
        self.n_moves = n_moves
        self.objectives = listed(objectives)
        self.constraints = listed(constraints)
        if not self.objectives:
            raise UsageError("objectives is empty. Give at least one.")
        for objective in self.objectives:
            if not callable(objective):
                checks.one_of("An objective that is no function", objective, self._measure_names())
        if not all(map(callable, self.constraints)):
            raise UsageError(
                "Each of the constraints must be a function, at most 0 where it is met."
            )
        super().__init__(
            n_var=n_var,
            n_obj=len(self.objectives),
            n_ieq_constr=1 + len(self.constraints),
            xl=NO_MOVE,
            xu=n_moves - 1,
            vtype=int,
        )

    def construction(self) -> Self:
        return self

    @property
    def improve_is_reliable(self) -> bool:
        # Local search knows only the first measure, and none of the user's constraints.
        return self.objectives == list(self._measure_names())[:1] and not self.constraints

    def _measure_names(self) -> Iterable[str]:
        raise NotImplementedError

    def _measures(self, X: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Each named objective, and the violation: infinity for a row that is no solution."""
        raise NotImplementedError

    def _reading(self, moves: np.ndarray) -> Reading:
        raise NotImplementedError

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        X = self._as_moves(X)
        measures, violations = self._measures(X)
        rows = np.flatnonzero(violations < np.inf)
        columns = [*self.objectives, *self.constraints]
        values = np.full((len(X), len(columns)), np.inf)
        for index, column in enumerate(columns):
            if callable(column):  # each gets its own readings, as it may change them
                readings = (self._reading(x[x != NO_MOVE]) for x in X[rows])
                values[rows, index] = [_number(column, reading) for reading in readings]
            else:
                values[rows, index] = measures[column][rows]
        n_objectives = len(self.objectives)
        out["F"] = values[:, :n_objectives]
        out["G"] = np.column_stack([violations, values[:, n_objectives:]])

    def _as_moves(self, X: np.ndarray) -> np.ndarray:
        """Fit for compiled code: a row with a gap, or with what is no move, becomes empty."""
        is_move = X != NO_MOVE
        is_faulty = (np.rint(X) != X) | (X < NO_MOVE) | (self.n_moves <= X)
        is_faulty[:, 1:] |= is_move[:, 1:] & ~is_move[:, :-1]
        moves = np.where(is_faulty.any(axis=1, keepdims=True), NO_MOVE, X)
        return np.ascontiguousarray(moves, np.int64)

    def _row(self, moves: Sequence[int], name: str, rule: str) -> np.ndarray:
        """A row of X, checked. `name` is what the user calls the solution, and `rule` the cure."""
        row = np.full((1, self.n_var), NO_MOVE)
        if len(moves) <= self.n_var:
            row[0, : len(moves)] = moves
        if self._measures(self._as_moves(row))[1][0] == np.inf:
            raise UsageError(f"{name} is no whole solution of this problem. {rule}")
        return row[0]

    def _read(self, x: ArrayLike | None) -> Reading:
        return self._reading(self._moves_of(x))

    def _moves_of(self, x: ArrayLike | None) -> np.ndarray:
        """Those of one solution, checked."""
        if x is None:
            raise UsageError("x is None, as when a run has found nothing feasible.")
        row = np.asarray(x, float)
        if row.shape not in ((self.n_var,), (1, self.n_var)):
            raise UsageError(
                f"x must be one row of res.X, with {self.n_var} numbers, not of shape {row.shape}. "
                "With several objectives, pick one, such as res.X[0]."
            )
        moves = self._as_moves(row.reshape(1, -1))
        if self._measures(moves)[1][0] == np.inf:
            raise UsageError(
                f"x is no solution of this {type(self).__name__}. Pass a row of res.X."
            )
        return moves[moves != NO_MOVE]


def listed(values: Objectives) -> list[str | Measure]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(values)


def _number(function: Measure, reading: object) -> float:
    value = function(reading)
    try:
        return float(value)
    except (TypeError, ValueError):
        raise UsageError(
            f"{checks.name_of(function)} must return a number, not {value!r}."
        ) from None
