"""What a problem's `construction()` returns. It is met without an import."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

NO_MOVE = -1  # fills a row of X after its last move


class Construction(Protocol):
    """How an ant builds a solution, one move at a time. Only `moves` is a required method.

    Moves are numbered from 0 to `n_moves` - 1. A solution is a row of X: at most `n_var` moves in
    the order in which they were made, and then -1 to the end of the row.

    `trails_on` says what a trail stands for: `"successors"`, a move straight after another;
    `"positions"`, a move at its place in the row; or `"moves"`, a move wherever it comes.

    Two more attributes are optional. `evaluations` is the budget of `ACO` in a run without a
    termination, by default 10,000. With `improve_is_reliable = False`, trail variants leave local
    search out unless they are told otherwise.
    """

    n_moves: int
    trails_on: str

    def moves(self, partial: list[int]) -> Mapping[int, float] | Iterable[int]:
        """The moves that may come next: a list, or a dict with each one's desirability.

        Desirabilities are relative to one another, and 0 forbids a move.
        """

    def is_whole(self, partial: list[int]) -> bool:
        """Whether these moves are a solution, at which the ant stops.

        Without this method, a solution is whole when no move is allowed or its row is full. With
        it, an ant that can go no further steps back, and tries another move.
        """

    def trail(self, partial: list[int], move: int) -> int:
        """In place of `trails_on`: the move's trail, from 0 to the attribute `n_trails` - 1."""

    def improve(self, solution: list[int], random_state: np.random.Generator) -> Sequence[int]:
        """Local search: a solution that `moves` allows, and that is likely to be better."""


class PartialSolutions:
    """What a vectorised construction is told of the ants that are under way, a row each.

    `lengths` are their numbers of moves, which may differ.
    """

    def __init__(
        self, solutions: np.ndarray, rows: np.ndarray, lengths: np.ndarray, n_moves: int
    ) -> None:
        self._solutions = solutions
        self._rows = rows
        self._n_moves = n_moves
        self.lengths = lengths

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def moves(self) -> np.ndarray:
        """The moves so far, as (ant, step), with -1 after an ant's last."""
        width = self.lengths.max(initial=0)
        is_made = np.arange(width) < self.lengths[:, None]
        return np.where(is_made, self._solutions[self._rows, :width], NO_MOVE)

    @cached_property
    def last(self) -> np.ndarray:
        """Each ant's latest move, or -1 before its first."""
        return np.where(self.lengths > 0, self._solutions[self._rows, self.lengths - 1], NO_MOVE)

    @cached_property
    def has_made(self) -> np.ndarray:
        """Whether each ant has made each move, as (ant, move)."""
        has_made = np.zeros((len(self), self._n_moves + 1), bool)
        has_made[np.arange(len(self))[:, None], self.moves] = True
        return has_made[:, :-1]


class VectorisedConstruction(Protocol):
    """A `Construction` with `vectorised = True`, whose methods serve many ants in one call."""

    vectorised: bool
    n_moves: int
    trails_on: str

    def moves(self, partial: PartialSolutions) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """Every move's desirability, as (ant, move). 0 or False forbids it.

        Where few are allowed at once, return two arrays of one shape instead, a row an ant: some
        moves, and their desirability.
        """

    def is_whole(self, partial: PartialSolutions) -> np.ndarray:
        """One truth value an ant."""

    def trail(self, partial: PartialSolutions, moves: np.ndarray) -> np.ndarray:
        """The trail of each of these moves, a row an ant. Forbidden moves may have any."""

    def improve(self, X: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        """Takes and returns rows of X."""
