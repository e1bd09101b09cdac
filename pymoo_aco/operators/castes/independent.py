"""Castes that build whole colonies from a model of their own, and the turns that they take."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.blas import one_blas_thread
from pymoo_aco.operators.castes.base import Caste, Guides
from pymoo_aco.space import Space

Score = Callable[[Colony], np.ndarray]  # as a `Penalty` gives it

MOST_MISSES = 10  # generations in a row that teach a caste nothing, before it is passed over


class RunState(NamedTuple):
    """What an independent caste may know of the run.

    archive: the best solutions so far, the best first.
    spent, left: evaluations. Under a limit on time or iterations, `left` is an estimate.
    share_used: of the run, by whichever limit is nearest.
    least_ants: a smaller generation would waste places in a colony, or the run's iterations.
    restarts: whether a caste that has converged may start afresh.
    noise: the deviation of an evaluation; None unless the problem is noisy.
    """

    archive: Colony
    spent: int
    left: float
    share_used: float
    least_ants: int
    restarts: bool
    noise: float | None

    def rounded_up(self, n_ants: int) -> int:
        """To a generation that fills whole colonies."""
        return -(-n_ants // self.least_ants) * self.least_ants


class IndependentCaste(Caste):
    """Its ants have no origin to beat. It keeps the whole colony for as long as it wants it.

    `ACO` gives such castes their turns in order, each once the share `opens_at` of the run has
    gone. The archive's castes have the time that they leave.
    """

    builds_permutations = False
    opens_at = 0.0

    def build(self, run: RunState, random_state: np.random.Generator) -> np.ndarray | None:
        """The positions of a generation of ants, within the bounds; None ends its turn."""
        raise NotImplementedError

    def take(self, rows: np.ndarray, ants: Colony, score: Score) -> bool:
        """Gets those `rows` of the generation that were evaluated. False if they are too few."""
        raise NotImplementedError

    def centres(self) -> list[np.ndarray]:
        """Positions that it expects to be better than its single ants, the likeliest first."""
        return []

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        raise UsageError(f"{type(self).__name__} work only in ACO. Leave them out of the castes.")


class Turns:
    """Hands out each generation in colonies of any size, and gathers it again for its caste."""

    def __init__(self, castes: Iterable[Caste]) -> None:
        self.castes = [caste for caste in castes if isinstance(caste, IndependentCaste)]
        self.waiting = list(self.castes)
        self._generation = np.zeros((0, 0))
        self._n_handed = 0
        self._handed = np.arange(0)
        self._rows: list[np.ndarray] = []
        self._ants: list[Colony] = []
        self._misses = 0
        self._is_open = False

    @property
    def opens_at(self) -> float:
        """The share of the run at which the next turn is due; infinity if there is none."""
        if self.waiting:
            return self.waiting[0].opens_at
        return np.inf

    def centres(self, n_var: int) -> np.ndarray:
        return np.reshape([each for caste in self.castes for each in caste.centres()], (-1, n_var))

    def next_ants(
        self, run: RunState, most: int | None, random_state: np.random.Generator
    ) -> np.ndarray | None:
        """Up to `most` positions, or None if no turn is due."""
        while self._n_handed == len(self._generation):
            if run.share_used < self.opens_at and not self._is_open:
                return None
            self._is_open = True
            generation = None
            if self._misses <= MOST_MISSES:
                with one_blas_thread():
                    generation = self.waiting[0].build(run, random_state)
            self._misses += 1
            if generation is None:
                del self.waiting[0]
                self._misses = 0
                self._is_open = False
            else:
                self._generation = generation
                self._n_handed = 0
                self._rows = []
                self._ants = []
        self._handed = np.arange(self._n_handed, len(self._generation))[:most]
        self._n_handed += len(self._handed)
        return self._generation[self._handed]

    def keep(self, rows: np.ndarray) -> None:
        """Only these of the last ants go out."""
        self._handed = self._handed[rows]

    def take(self, built_rows: np.ndarray, colony: Colony, score: Score) -> None:
        """The colony starts with those rows of the ants that went out."""
        rows = self._handed[built_rows[built_rows < len(self._handed)]]
        self._handed = self._handed[:0]
        if len(rows) < len(colony):
            colony = colony[: len(rows)]
        if len(rows):
            self._rows.append(rows)
            self._ants.append(colony)
        if self._rows and self._n_handed == len(self._generation):
            ants = Colony.join(*self._ants)
            with one_blas_thread():
                has_learnt = self.waiting[0].take(np.concatenate(self._rows), ants, score)
            if has_learnt:
                self._misses = 0
            self._rows = []
            self._ants = []
