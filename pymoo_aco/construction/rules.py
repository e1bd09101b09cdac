"""A user's construction, plain or vectorised, behind one checked interface."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.construction.elementwise import AntByAnt
from pymoo_aco.construction.protocol import NO_MOVE, PartialSolutions
from pymoo_aco.errors import UsageError

MAX_TRAILS = 10_000_000
USUAL_EVALUATIONS = 10_000
LAYOUTS = ("successors", "positions", "moves")


class ConstructionRules:
    """The moves that are allowed, where their trails lie, and when a solution is whole.

    Solutions are rows of X here, not positions. `layout` is None if the trails are the user's own.
    """

    def __init__(self, construction: Any, n_var: int) -> None:
        checks.operator("construction()", construction, ["moves"], "an object with moves(partial)")
        if n_var < 1:
            raise UsageError("Set the problem's n_var to the most moves that a solution can have.")
        self.n_var = n_var
        self.n_moves = _count(construction, "n_moves")
        self.has_goal = callable(getattr(construction, "is_whole", None))
        self.has_local_search = callable(getattr(construction, "improve", None))
        self.trusts_local_search = bool(getattr(construction, "improve_is_reliable", True))
        self.evaluations = USUAL_EVALUATIONS
        if hasattr(construction, "evaluations"):
            self.evaluations = _count(construction, "evaluations")
        self._methods = construction
        if not getattr(construction, "vectorised", getattr(construction, "vectorized", False)):
            self._methods = AntByAnt(construction)
        self.layout: str | None = None
        if callable(getattr(construction, "trail", None)):
            self.n_trails = _count(construction, "n_trails")
        else:
            stated = getattr(construction, "trails_on", None)
            self.layout = checks.one_of("The construction's trails_on", stated, LAYOUTS)
            n_rows = {"successors": self.n_moves + 1, "positions": n_var, "moves": 1}
            self.n_trails = n_rows[str(stated)] * self.n_moves
        if self.n_trails > MAX_TRAILS:
            raise UsageError(
                f"The construction has {self.n_trails:,} trails, and ants can keep "
                f'{MAX_TRAILS:,}. Set its trails_on to "moves", or give it a method trail().'
            )

    @classmethod
    def of(cls, problem: Problem) -> "ConstructionRules | None":
        """None without one. A problem may use the name for something else, such as a cost."""
        method = getattr(problem, "construction", None)
        if _is_construction(method):
            raise UsageError("The problem's construction must be a method that returns the object.")
        if not callable(method) or _needs_arguments(method):
            return None
        construction = method()
        if not _is_construction(construction):
            return None
        return cls(construction, problem.n_var)

    def moves(self, partial: PartialSolutions) -> tuple[np.ndarray, np.ndarray]:
        """Moves and their desirability, a row an ant. `step` checks their values."""
        offer = self._methods.moves(partial)
        source = "The construction's moves()"
        if isinstance(offer, tuple):
            moves = checks.returned(source, offer[0], (len(partial), None), "moves, a row an ant")
            desirability = checks.returned(source, offer[1], moves.shape, "their desirability")
        else:
            shape = len(partial), self.n_moves
            desirability = checks.returned(source, offer, shape, "each move's desirability")
            moves = np.tile(np.arange(self.n_moves), (len(partial), 1))
        return _whole_numbers(moves, source), np.ascontiguousarray(desirability, float)

    def is_whole(self, partial: PartialSolutions) -> np.ndarray:
        """Only for a construction that `has_goal`."""
        source = "The construction's is_whole()"
        verdicts = self._methods.is_whole(partial)
        return checks.returned(source, verdicts, (len(partial),), "one value an ant").astype(bool)

    def trails(
        self, partial: PartialSolutions, moves: np.ndarray, desirability: np.ndarray
    ) -> np.ndarray:
        """The trail of each move that is allowed."""
        if self.layout == "moves":
            return moves
        if self.layout == "positions":
            return partial.lengths[:, None] * self.n_moves + moves
        if self.layout == "successors":
            return (partial.last[:, None] + 1) * self.n_moves + moves
        if isinstance(self._methods, AntByAnt):
            return self._methods.trail(partial, moves, desirability > 0)
        source = "The construction's trail()"
        trails = self._methods.trail(partial, moves)
        return _whole_numbers(checks.returned(source, trails, moves.shape, "trails"), source)

    def trails_of(self, solution: np.ndarray) -> np.ndarray:
        """The trail of each of its moves."""
        moves = solution[solution != NO_MOVE][:, None]
        if not len(moves):
            return np.zeros(0, np.int64)
        beginnings = self._beginnings(solution, len(moves))
        trails = self.trails(beginnings, moves, np.ones(moves.shape))[:, 0]
        if trails.min() < 0 or trails.max() >= self.n_trails:
            self.check_offer(moves, np.ones(moves.shape), trails[:, None])
        return trails

    def improve(self, solutions: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        if not len(solutions):
            return solutions
        source = "The construction's improve()"
        improved = self._methods.improve(np.array(solutions, np.int64, order="C"), random_state)
        improved = checks.returned(source, improved, solutions.shape, "rows of X")
        improved = _whole_numbers(improved, source)
        if improved.min() < NO_MOVE or improved.max() >= self.n_moves:
            raise UsageError(f"{source} must return moves from 0 to {self.n_moves - 1}.")
        return improved

    def allows(self, solution: np.ndarray) -> bool:
        """Whether an ant could have built it."""
        made = solution[solution != NO_MOVE]
        for length in range(len(made) + 1):  # in turn, as `moves` need not bear a forbidden start
            partial = PartialSolutions(
                solution[None], np.zeros(1, int), np.array([length]), self.n_moves
            )
            if self.has_goal and self.is_whole(partial)[0]:
                return length == len(made)
            if length == self.n_var:
                return not self.has_goal
            moves, desirability = self.moves(partial)
            allowed = moves[desirability > 0]
            if length == len(made):
                return not (self.has_goal or len(allowed))
            if made[length] not in allowed:
                break
        return False

    def check_offer(self, moves: np.ndarray, desirability: np.ndarray, trails: np.ndarray) -> None:
        """Raises for a value that no ant can use."""
        is_usable = (desirability >= 0) & (desirability < np.inf)
        if not is_usable.all():
            raise UsageError(
                f"The construction's moves() gave the desirability {desirability[~is_usable][0]}. "
                "It must be finite and above 0, or 0 to forbid the move."
            )
        for method, values, name, count in (
            ("moves", moves, "n_moves", self.n_moves),
            ("trail", trails, "n_trails", self.n_trails),
        ):
            is_outside = (desirability > 0) & ((values < 0) | (values >= count))
            if is_outside.any():
                raise UsageError(
                    f"The construction's {method}() gave {values[is_outside][0]}, but its {name} "
                    f"is {count}, so they run from 0 to {count - 1}."
                )

    def _beginnings(self, solution: np.ndarray, count: int) -> PartialSolutions:
        """With 0 moves, with 1, and so on."""
        rows = np.zeros(count, int)
        return PartialSolutions(solution[None], rows, np.arange(count), self.n_moves)


def _is_construction(value: object) -> bool:
    return hasattr(value, "moves") or hasattr(value, "n_moves")


def _needs_arguments(method: Callable) -> bool:
    try:
        inspect.signature(method).bind()
    except (TypeError, ValueError):
        return True
    return False


def _count(construction: object, name: str) -> int:
    value = getattr(construction, name, None)
    if value is None:
        raise UsageError(f"The construction needs the attribute {name}: how many there are.")
    return int(checks.count(f"The construction's {name}", value))


def _whole_numbers(values: np.ndarray, source: str) -> np.ndarray:
    if values.dtype.kind not in "iu":
        raise UsageError(f"{source} must return whole numbers, not {values.dtype}.")
    return np.ascontiguousarray(values, np.int64)
