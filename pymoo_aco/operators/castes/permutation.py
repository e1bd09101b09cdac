"""The castes that build permutations. Each changes its origin a little."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.base import Caste, Guides
from pymoo_aco.operators.castes.pheromone import lay
from pymoo_aco.operators.permutations.tours import Tours
from pymoo_aco.operators.trails.options import Trails
from pymoo_aco.operators.trails.permutation import TOUR_BETA, PositionTrails, SuccessorTrails
from pymoo_aco.operators.trails.update import RankMaxMinUpdate, Update
from pymoo_aco.space import Space

MOST_DETOURS = 60
LONGEST_STRETCH = 150
WHOLE_SHARE = 0.3  # of stretch ants, which take as much of the tour as they may


def _two_places(n_ants: int, space: Space, random_state: np.random.Generator) -> np.ndarray:
    """Two different free places an ant, where there are two, as (2, ant, 1)."""
    n_free = max(space.n_var - space.n_fixed, 1)
    one = random_state.integers(n_free, size=(n_ants, 1))
    other = (one + random_state.integers(1, max(n_free, 2), size=one.shape)) % n_free
    return np.array([one, other]) + space.n_var - n_free


def _reversed(rows: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    places = np.arange(rows.shape[1])
    inside = (first <= places) & (places <= last)
    return np.take_along_axis(rows, np.where(inside, first + last - places, places), axis=1)


def _rotated(rows: np.ndarray, first: np.ndarray, last: np.ndarray, by: np.ndarray) -> np.ndarray:
    """The stretch from `first` to `last`, with its first `by` items moved to its end."""
    places = np.arange(rows.shape[1])
    inside = (first <= places) & (places <= last)
    moved = first + (places - first + by) % np.maximum(last - first + 1, 1)
    return np.take_along_axis(rows, np.where(inside, moved, places), axis=1)


def _swap(rows: np.ndarray, ants: np.ndarray, one: np.ndarray, other: np.ndarray) -> None:
    rows[ants, one], rows[ants, other] = rows[ants, other], rows[ants, one]


def _spin(weights: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
    """One column a row, in proportion to its weight."""
    wheels = (weights + 1e-300).cumsum(axis=1)
    return (wheels[:, :-1] <= random_state.random((len(wheels), 1)) * wheels[:, -1:]).sum(axis=1)


class PermutationCaste(Caste):
    builds_permutations = True


class ReversalAnts(PermutationCaste):
    """Reverse a stretch, which changes two successors of a symmetric tour."""

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        return _reversed(
            guides.own, *np.sort(_two_places(len(guides.own), space, random_state), axis=0)
        )


class InsertionAnts(PermutationCaste):
    """Move an item, or a stretch of them, elsewhere. The others keep their order."""

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        start, end = _two_places(len(guides.own), space, random_state)
        lengths = np.minimum(random_state.geometric(0.6, start.shape), np.abs(end - start))
        by = np.where(start < end, lengths, -lengths)
        return _rotated(guides.own, np.minimum(start, end), np.maximum(start, end), by)


class SwapAnts(PermutationCaste):
    """Swap two items. The others keep their positions."""

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        positions = guides.own.copy()
        ants = np.arange(len(guides.own))
        _swap(positions, ants, *_two_places(len(ants), space, random_state)[:, :, 0])
        return positions


class _TrailCaste(PermutationCaste):
    """The archive lays its `trails`, by any `update` rule."""

    trails: Trails

    def __init__(self, update: Update | None = None) -> None:
        self.update = update or RankMaxMinUpdate(
            0.95, p_best=0.01, schedule="iteration_best", sigma=10
        )

    def _start(self, trails: Trails) -> None:
        self.trails = trails
        self._n_observed = 0
        trails.tau[:] = self.update.first_trail(trails)

    def observe(self, archive: Colony) -> None:
        # An update touches the whole matrix, so a large one gets them less often.
        if self._n_observed % (1 + self.trails.tau.size // 20_000) == 0:
            lay(self.trails, self.update, archive.options, self._n_observed + 1)
        self._n_observed += 1


class PositionAnts(_TrailCaste):
    """Draw the items for some positions from trails on positions, and swap them into place."""

    def setup(self, problem: Problem, space: Space) -> None:
        self._start(PositionTrails(space))

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        items = guides.own.astype(int)
        counts = random_state.geometric(0.5, len(items))
        places = _two_places(len(items), space, random_state)[0, :, 0]
        for step in range(counts.max()):
            ants = np.flatnonzero(counts > step)
            weights = np.take_along_axis(self.trails.tau[places[ants]], items[ants], axis=1)
            weights[np.arange(len(ants)), places[ants]] = 0
            sources = _spin(weights[:, space.n_fixed :], random_state) + space.n_fixed
            _swap(items, ants, places[ants], np.minimum(sources, space.n_var - 1))
            places[ants] = np.minimum(sources, space.n_var - 1)  # where the ousted item now stands
        return items + 0.5


class SuccessorAnts(_TrailCaste):
    """Draw another successor for one item from trails on successors, and bring it there.

    Half reverse the stretch between the two, and half move a stretch.
    """

    def setup(self, problem: Problem, space: Space) -> None:
        self._start(SuccessorTrails(space))

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        items = guides.own.astype(int)
        n = space.n_var
        ants = np.arange(len(items))[:, None]
        place = random_state.integers(n, size=(len(items), 1))
        item = items[ants, place]
        reverses = random_state.random(place.shape) < 0.5
        # A reversal suits only problems where either direction will do.
        tau = self.trails.tau
        weights = tau[item, items] + np.where(reverses, tau[items, item], 0.0)
        weights[np.abs(np.arange(n) - place) <= 1] = 0
        other = _spin(weights, random_state)[:, None]
        low = np.minimum(place, other)
        high = np.maximum(place, other)
        lengths = random_state.geometric(0.5, place.shape)
        forwards = _rotated(items, low + 1, np.minimum(high + lengths - 1, n - 1), high - low - 1)
        backwards = _rotated(
            items, np.maximum(low, space.n_fixed), high, np.minimum(lengths, high - low)
        )
        moved = np.where(other > place, forwards, backwards)
        # A reversal leaves the item in place, and never moves a fixed first one.
        shift = np.where((other > place) | (low < space.n_fixed), 1, 0)
        return np.where(reverses, _reversed(items, low + shift, high - 1 + shift), moved) + 0.5


class EndAnts(PermutationCaste):
    """Give one end another item, by reversing the stretch from that item to the end.

    A constraint on an end is seldom met by other moves, so while the archive holds nothing
    feasible they claim half of the colony, and set out from the leaders.
    """

    def observe(self, archive: Colony) -> None:
        self.reserve = 0.0
        if archive.cv.min() > 0:
            self.reserve = 1.0

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        places = _two_places(len(guides.own), space, random_state)[0]
        is_start = (random_state.random(places.shape) < 0.5) & (space.first_item is None)
        firsts = np.where(is_start, 0, places)
        origins = guides.own
        if self.reserve:
            origins = guides.leader
        return _reversed(origins, firsts, np.where(is_start, places, space.n_var - 1))


def _compiled_tours(caste: Caste, problem: Problem, space: Space) -> Tours:
    tours = Tours.of(problem, space)
    if tours is None:
        raise UsageError(
            f"{type(caste).__name__} need the problem's distances(). Leave them out of the castes."
        )
    tours.compile()
    return tours


class StretchAnts(PermutationCaste):
    """Shorten one stretch by 2-opt and Or-opt. They need `distances()`.

    The stretch's ends and all other items stay in place, and so do the constraints on those.
    """

    def setup(self, problem: Problem, space: Space) -> None:
        self.tours = _compiled_tours(self, problem, space)

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        items = guides.own.astype(int)
        n = space.n_var
        longest = min(n, LONGEST_STRETCH)
        if n < 4:
            return guides.own
        for tour in items:
            length = longest
            if random_state.random() >= WHOLE_SHARE:
                length = int(random_state.integers(4, longest + 1))
            start = random_state.integers(n - length + 1)
            stretch = slice(start, start + length)
            tour[stretch] = self.tours.between_ends(tour[stretch], random_state)
        return items + 0.5


class TourAnts(_TrailCaste):
    """Make detours by tau eta^beta, each followed by 2-opt and Or-opt. They need `distances()`.

    An ant keeps the detours that do not lengthen its tour, and tries one for every five cities.
    """

    def setup(self, problem: Problem, space: Space) -> None:
        self._follow(_compiled_tours(self, problem, space))

    def _follow(self, tours: Tours) -> None:
        self.tours = tours
        self._start(SuccessorTrails(tours.space, tours))
        self._eta = np.take_along_axis(self.trails.eta, tours.candidates, axis=1) ** TOUR_BETA

    def observe(self, archive: Colony) -> None:
        if self.tours.is_objective is None and self._n_observed < 3:
            fitted = self.tours.fitted(archive)
            if fitted is not self.tours:
                self._follow(fitted)
        super().observe(archive)

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        weights = np.take_along_axis(self.trails.tau, self.tours.candidates, axis=1) * self._eta
        detours = min(space.n_var // 5 + 1, MOST_DETOURS)
        return self.tours.improve(guides.own.astype(int), random_state, weights, detours) + 0.5
