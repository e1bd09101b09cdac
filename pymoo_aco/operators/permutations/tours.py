"""What a problem's `distances()` say of its permutations."""

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_aco import hints
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.space import Space

N_CANDIDATES = 16


def as_cycles(options: np.ndarray, has_depot: bool) -> np.ndarray:
    """An open path is a cycle through one more item, the depot, which comes first."""
    if not has_depot:
        return np.array(options, np.int64, order="C")
    return np.insert(options.astype(np.int64), 0, options.shape[1], axis=1)


def turned(cycles: np.ndarray, leaders: np.ndarray | int) -> np.ndarray:
    """Each cycle read from its leader on."""
    starts = (cycles == np.reshape(leaders, (-1, 1))).argmax(axis=1)
    places = (np.arange(cycles.shape[1]) + starts[:, None]) % cycles.shape[1]
    return np.take_along_axis(cycles, places, axis=1)


def _nearest_items(distances: np.ndarray) -> np.ndarray:
    """Each item's candidate list: its nearest others, the nearest first."""
    apart = distances + np.diag(np.full(len(distances), np.inf))
    count = min(N_CANDIDATES, len(apart) - 1)
    near = np.argpartition(apart, max(count - 1, 0), axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(apart, near, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(near, order, axis=1), np.int64)


class Tours:
    """Distances, candidate lists and local search. Tours are closed, unless `is_open`."""

    def __init__(self, distances: ArrayLike, space: Space, is_open: bool = False) -> None:
        self.space = space
        self.is_open = is_open
        n = space.n_var
        self.given = given = np.array(distances, float, order="C")
        if given.shape != (n, n):
            raise UsageError(f"distances() must be of shape {(n, n)}, not {given.shape}.")
        np.fill_diagonal(given, 0)
        if not (given >= 0).all():
            raise UsageError("distances() holds a negative number or NaN. For no way, give inf.")
        longest = float(given.max(where=given < np.inf, initial=0)) or 1.0
        given[given == np.inf] = n * longest
        self.is_symmetric = bool(np.abs(given - given.T).max() <= 1e-13 * longest)
        self.least_gain = 1e-12 * float(given.max())  # above rounding errors, so that search ends
        self.distances = given
        if is_open:
            self.distances = self._with_depot()
        self.candidates = _nearest_items(self.distances)
        self.is_objective: bool | None = None  # whether length is; `fitted` finds out

    def _with_depot(self) -> np.ndarray:
        """The distances, with one more item that closes an open path at no cost."""
        distances = np.pad(self.given, (0, 1))
        depot = self.space.n_var
        if self.space.first_item is not None:  # all others are so dear that it stays by the depot
            distances[depot, :depot] = 4 * self.given.max()
            distances[depot, self.space.first_item] = 0
            if self.is_symmetric:
                distances[:, depot] = distances[depot]
        return distances

    @classmethod
    def of(cls, problem: Problem, space: Space) -> "Tours | None":
        """None unless solutions are permutations, and the problem has distances."""
        if not space.is_permutation:
            return None
        distances = hints.distances(problem)
        if distances is None:
            return None
        return cls(distances, space)

    def desirability(self) -> np.ndarray:
        """1 / distance, scaled to at most 1. Items at one place count as half the least apart."""
        least = self.distances.min(where=self.distances > 0, initial=np.inf) / 2
        return np.minimum(least, 1e300) / np.maximum(self.distances, np.minimum(least, 1e300))

    def fitted(self, ants: Colony) -> "Tours":
        """These tours, or open paths if the first objective rises just as their length does."""
        ants = ants[ants.cv < np.inf]
        items = ants.options
        legs = self.given[items, np.roll(items, -1, axis=1)]
        for is_open, lengths in ((False, legs.sum(axis=1)), (True, legs[:, :-1].sum(axis=1))):
            if len(np.unique(lengths)) < 3:
                continue
            if np.ptp(ants.f) and np.corrcoef(lengths, ants.f)[0, 1] > 1 - 1e-9:
                tours = self
                if is_open != self.is_open:
                    tours = Tours(self.given, self.space, is_open)
                tours.is_objective = True
                return tours
            if not is_open:
                self.is_objective = False
        return self

    def from_cycles(self, cycles: np.ndarray, leaders: np.ndarray | int) -> np.ndarray:
        """Permutations again. A closed tour starts with its leader, unless `first` is fixed."""
        first = self.space.first_item
        if not self.is_open:
            if first is None:
                return turned(cycles, leaders)
            return turned(cycles, first)
        paths = turned(cycles, self.space.n_var)[:, 1:]
        if first is None:
            return paths
        return turned(np.where(paths[:, -1:] == first, paths[:, ::-1], paths), first)

    def improve(
        self,
        options: np.ndarray,
        random_state: np.random.Generator,
        weights: np.ndarray | None = None,
        detours: int = 0,
    ) -> np.ndarray:
        """Each tour after 2-opt and Or-opt; see `tour_kernels.improve`."""
        from pymoo_aco.operators.permutations import tour_kernels

        if weights is None:
            weights = np.ones(self.candidates.shape)
        cycles = as_cycles(options, self.is_open)
        if cycles.shape[1] > 2:
            tour_kernels.improve(
                cycles,
                self.distances,
                self.candidates,
                self.is_symmetric,
                self.least_gain,
                weights,
                detours,
                int(random_state.integers(2**32)),
            )
        return self.from_cycles(cycles, options[:, 0])

    def compile(self) -> None:
        """Before the run's clock starts."""
        self.improve(np.zeros((0, self.space.n_var), int), np.random.default_rng(0))
