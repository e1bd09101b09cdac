"""Remembering which designs have been evaluated."""

import math

import numpy as np

from pymoo_aco.space import Space


class Memory:
    """Fingerprints of the last `capacity` to `2 * capacity` designs, so memory stays bounded."""

    def __init__(self, space: Space, capacity: int = 250_000) -> None:
        self.space, self.capacity = space, capacity
        self._weights = (
            np.random.default_rng(0).integers(2**64, size=space.n_var, dtype=np.uint64) | 1
        )
        self._recent: set[int] = set()
        self._older: set[int] = set()
        self._n_designs = math.prod(space.n_options.tolist()) or math.inf

    def _keys(self, positions: np.ndarray) -> list[int]:
        if self.space.is_discrete:
            words = positions.astype(np.int64).view(np.uint64)
        else:
            words = (self.space.floor(positions) + 0.0).view(np.uint64)
            words ^= words >> np.uint64(32)  # a float's low bits are often all 0
        return (words @ self._weights).tolist()

    def new(self, positions: np.ndarray) -> np.ndarray:
        """The rows that are neither remembered nor repeats of an earlier row."""
        rows: dict[int, int] = {}
        for row, key in enumerate(self._keys(positions)):
            if key not in self._recent and key not in self._older:
                rows.setdefault(key, row)
        return np.array(list(rows.values()), int)

    def add(self, positions: np.ndarray) -> None:
        if len(self._recent) >= self.capacity:
            self._older, self._recent = self._recent, set()
        self._recent.update(self._keys(positions))

    @property
    def exhausted(self) -> bool:
        """Whether every possible design is remembered."""
        if len(self._recent) + len(self._older) < self._n_designs:
            return False
        return len(self._recent | self._older) >= self._n_designs

    def random(self, n: int, random_state: np.random.Generator) -> np.ndarray:
        """Up to n random new positions; known ones only if there are no others."""
        for tries in (n, 100 * n):
            positions = self.space.random(tries, random_state)
            if len(rows := self.new(positions)):
                return positions[rows[:n]]
        if self._n_designs <= 2 * self.capacity:
            options = np.unravel_index(
                np.arange(int(self._n_designs)), self.space.n_options[self.space.n_options > 1]
            )
            positions = np.full((int(self._n_designs), self.space.n_var), 0.5)
            positions[:, self.space.n_options > 1] += np.transpose(options)
            rows = self.new(positions)
        return positions[rows[:n]] if len(rows) else positions[:1]
