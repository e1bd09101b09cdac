"""Remembering which designs have been evaluated."""

import numpy as np

from pymoo_aco.space import Space

MOST_TRIES = 5  # of a design whose evaluation fails


class Memory:
    """Fingerprints of the last `capacity` to `2 * capacity` designs, so memory stays bounded."""

    def __init__(self, space: Space, capacity: int = 250_000) -> None:
        self.space = space
        self.capacity = capacity
        self._weights = (
            np.random.default_rng(0).integers(2**64, size=space.n_var, dtype=np.uint64) | 1
        )
        self._recent: set[int] = set()
        self._older: set[int] = set()
        self._n_designs = space.n_solutions
        self._failures: dict[int, int] = {}

    def keys(self, positions: np.ndarray) -> list[int]:
        """A fingerprint of each design."""
        if self.space.is_discrete:
            words = positions.astype(np.int64).view(np.uint64)
        else:
            words = (self.space.floor(positions) + 0.0).view(np.uint64)
            words ^= words >> np.uint64(32)  # a float's low bits are often all 0
        return (words @ self._weights).tolist()

    def new(self, positions: np.ndarray) -> np.ndarray:
        """The rows that are neither remembered nor repeats of an earlier row."""
        rows: dict[int, int] = {}
        for row, key in enumerate(self.keys(positions)):
            if key not in self._recent and key not in self._older:
                rows.setdefault(key, row)
        return np.array(list(rows.values()), int)

    def add(self, positions: np.ndarray, failed: np.ndarray | None = None) -> None:
        """A design that `failed` may have had bad luck, so it gets some more tries."""
        if len(self._recent) >= self.capacity:
            self._older = self._recent
            self._recent = set()
        if failed is not None and failed.any():
            if len(self._failures) >= self.capacity:
                self._failures = {}
            for key in self.keys(positions[failed]):
                self._failures[key] = self._failures.get(key, 0) + 1
                if self._failures[key] >= MOST_TRIES:
                    self._recent.add(key)
            positions = positions[~failed]
        self._recent.update(self.keys(positions))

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
            rows = self.new(positions)
            if len(rows):
                return positions[rows[:n]]
        if self._n_designs <= 2 * self.capacity:
            positions = self.space.every_solution()
            rows = self.new(positions)
        if not len(rows):
            return positions[:1]
        return positions[rows[:n]]
