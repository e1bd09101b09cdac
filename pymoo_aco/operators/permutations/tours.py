"""What a problem's `distances()` say of its permutations."""

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_aco import checks, hints
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.permutations.covers import single_cycle
from pymoo_aco.space import Space

N_CANDIDATES = 16
MOST_SCOUTS = 8
SCOUTING_DETOURS = 3  # a city, in search of a tour that needs no missing way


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
    """Distances, candidate lists and local search. Tours are closed, unless `is_open`.

    With both ends fixed they are open: the way back is then the same for all.
    """

    def __init__(self, distances: ArrayLike, space: Space, is_open: bool = False) -> None:
        self.space = space
        self.has_both_ends = space.first_item is not None and space.last_item is not None
        self.is_open = is_open or self.has_both_ends
        n = space.n_var
        checks.unmasked("distances()", distances)
        self.given = given = np.array(distances, float, order="C")
        if given.shape != (n, n):
            raise UsageError(f"distances() must be of shape {(n, n)}, not {given.shape}.")
        np.fill_diagonal(given, 0)
        if not (given >= 0).all():
            raise UsageError("distances() holds a negative number or NaN. For no way, give inf.")
        longest = float(given.max(where=given < np.inf, initial=0)) or 1.0
        self.is_missing = given == np.inf
        given[self.is_missing] = n * longest
        self.is_symmetric = bool(np.abs(given - given.T).max() <= 1e-13 * longest)
        self.least_gain = 1e-12 * float(given.max())  # above rounding errors, so that search ends
        self.distances = given
        if self.is_open:
            self.distances = self._with_depot()
        self.candidates = _nearest_items(self.distances)
        self.is_objective: bool | None = None  # whether length is; `fitted` finds out

    def _with_depot(self) -> np.ndarray:
        """The distances, with one more item that closes an open path at no cost."""
        distances = np.pad(self.given, (0, 1))
        depot = self.space.n_var
        leaving = distances[depot, :depot]
        arriving = distances[:depot, depot]
        ends = {self.space.first_item: leaving, self.space.last_item: arriving}
        ends.pop(None, None)
        for item, legs in ends.items():  # all others are so dear that it stays by the depot
            legs[:] = 4 * self.given.max()
            legs[item] = 0
        if self.is_symmetric and ends:
            leaving[:] = arriving[:] = np.min(list(ends.values()), axis=0)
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
        steps = items, np.roll(items, -1, axis=1)
        is_missing = self.is_missing[steps]
        cannot_return = is_missing[:, -1].any() and not is_missing[:, :-1].any()
        if cannot_return and not self.is_open:
            return self._as(is_open=True).fitted(ants)
        legs = self.given[steps]
        for is_open, lengths in ((False, legs.sum(axis=1)), (True, legs[:, :-1].sum(axis=1))):
            if len(np.unique(lengths)) < 3 or (cannot_return and not is_open):
                continue
            if np.ptp(ants.f) and np.corrcoef(lengths, ants.f)[0, 1] > 1 - 1e-9:
                tours = self
                if is_open != self.is_open and not self.has_both_ends:
                    tours = self._as(is_open)
                tours.is_objective = True
                return tours
            if not is_open:
                self.is_objective = False
        return self

    def _as(self, is_open: bool) -> "Tours":
        return Tours(np.where(self.is_missing, np.inf, self.given), self.space, is_open)

    def from_cycles(self, cycles: np.ndarray, leaders: np.ndarray | int) -> np.ndarray:
        """Permutations again. A closed tour starts with its leader, unless an end is fixed."""
        space = self.space
        if not self.is_open:
            return space.with_first_fixed(turned(cycles, leaders))
        paths = turned(cycles, space.n_var)[:, 1:]
        is_backwards = (paths[:, -1:] == space.first_item) | (paths[:, :1] == space.last_item)
        paths = np.where(is_backwards, paths[:, ::-1], paths)
        return space.with_last_fixed(space.with_first_fixed(paths))

    def random(self, n_ants: int, random_state: np.random.Generator) -> np.ndarray:
        """Permutations. Where ways are missing, nearly all would need one, so the first few
        ants look for those that do not, as closed tours or as open paths: by local search, and
        then by assignment. Without one-way links, that would only give pairs that go to and fro.
        """
        options = self.space.random(n_ants, random_state).astype(int)
        if not self.is_missing.any():
            return options
        detours = SCOUTING_DETOURS * self.space.n_var
        scouts = np.arange(min(n_ants, MOST_SCOUTS))
        is_path = random_state.permutation(MOST_SCOUTS)[scouts] % 2 == 1
        has_one_way_links = (self.is_missing != self.is_missing.T).any()
        for is_open, rows in ((False, scouts[~is_path]), (True, scouts[is_path])):
            tours = self._as(is_open)
            options[rows] = tours.improve(options[rows], random_state, None, detours)
            if has_one_way_links and len(rows) and tours.needs_missing_way(options[rows]).all():
                cycle = single_cycle(tours.ways(), random_state)
                if cycle is not None:
                    options[rows[:1]] = tours.from_cycles(cycle[None], 0)
        return options

    def ways(self) -> np.ndarray:
        """Whether there is one, as (from, to). The depot of open paths is the last item."""
        if not self.is_open:
            return ~self.is_missing
        has_way = np.pad(~self.is_missing, (0, 1), constant_values=True)
        items = np.arange(len(has_way))
        if self.space.first_item is not None:
            has_way[-1] = items == self.space.first_item
        if self.space.last_item is not None:
            has_way[:, -1] = items == self.space.last_item
        return has_way

    def needs_missing_way(self, options: np.ndarray) -> np.ndarray:
        cycles = as_cycles(options, self.is_open)
        return ~self.ways()[cycles, np.roll(cycles, -1, axis=1)].all(axis=1)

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

    def between_ends(self, items: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        """A stretch of at least three items after local search, with both of its ends in place."""
        from pymoo_aco.operators.permutations import tour_kernels

        n = len(items)
        distances = self.given[items[:, None], items]
        distances[-1, 0] = -4 * distances.max()  # a way back that no good tour leaves out
        if self.is_symmetric:
            distances[0, -1] = distances[-1, 0]
        candidates = _nearest_items(distances)
        cycles = np.arange(n, dtype=np.int64)[None]
        tour_kernels.improve(
            cycles,
            distances,
            candidates,
            self.is_symmetric,
            self.least_gain,
            np.ones(candidates.shape),
            n // 5 + 1,
            int(random_state.integers(2**32)),
        )
        order = np.roll(cycles[0], -cycles.argmin())
        if order[1] == n - 1:
            order[1:] = order[:0:-1]
        if order[-1] != n - 1:  # a detour has left it out after all
            return items
        return items[order]

    def compile(self) -> None:
        """Before the run's clock starts."""
        self.improve(np.zeros((0, self.space.n_var), int), np.random.default_rng(0))
