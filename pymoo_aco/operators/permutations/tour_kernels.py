"""Compiled local search on tours: 2-opt, and Or-opt for stretches of any length.

Moves are found edge by edge from candidate lists, and only around cities whose edges have changed
(Bentley, 1992; Johnson and McGeoch, 1997). Importing this imports numba.
"""

from typing import NamedTuple

import numpy as np

from pymoo_aco.jit.compiling import compiled, routine

LONGEST_STRETCH = 30  # that an ant moves by its trails
BACKWARDS, N_QUEUED, N_LOGGED = range(3)


class Tour(NamedTuple):
    """`cities` in order, read backwards if `state[BACKWARDS]`, and the `places` of each."""

    cities: np.ndarray
    places: np.ndarray
    queue: np.ndarray  # the cities to look at again
    is_queued: np.ndarray
    log: np.ndarray  # the reversals since the last accepted tour, as first and last place
    state: np.ndarray


@routine
def _beside(tour: Tour, city: int, onwards: bool) -> int:
    """The city after this one, or the one before it."""
    step = 1
    if onwards == (tour.state[BACKWARDS] == 1):
        step = -1
    place = tour.places[city] + step
    if place == len(tour.cities):
        place = 0
    return tour.cities[place]


@routine
def _steps(tour: Tour, start: int, end: int) -> int:
    """From one city on to another, in the tour's direction."""
    steps = tour.places[end] - tour.places[start]
    if tour.state[BACKWARDS]:
        steps = -steps
    if steps < 0:
        steps += len(tour.cities)
    return steps


@routine
def _flip(tour: Tour, low: int, count: int) -> None:
    """Reverses `count` places from `low` on, round the end if need be."""
    cities = tour.cities
    n = len(cities)
    high = (low + count - 1) % n
    for _ in range(count // 2):
        goes_low = cities[high]
        goes_high = cities[low]
        cities[low] = goes_low
        cities[high] = goes_high
        tour.places[goes_low] = low
        tour.places[goes_high] = high
        low += 1
        if low == n:
            low = 0
        high -= 1
        if high < 0:
            high = n - 1


@routine
def _look_again(tour: Tour, city: int) -> None:
    if not tour.is_queued[city]:
        tour.is_queued[city] = True
        tour.queue[tour.state[N_QUEUED]] = city
        tour.state[N_QUEUED] += 1


@routine
def _reverse(tour: Tour, start: int, end: int) -> None:
    """The stretch from `start` on to `end`; or, if that is shorter, the rest and the direction."""
    for city in (_beside(tour, start, False), start, end, _beside(tour, end, True)):
        _look_again(tour, city)
    n = len(tour.cities)
    count = _steps(tour, start, end) + 1
    lowest = start
    if tour.state[BACKWARDS]:
        lowest = end
    low = tour.places[lowest]
    if 2 * count > n:
        low = (low + count) % n
        count = n - count
        tour.state[BACKWARDS] ^= 1
    _flip(tour, low, count)
    row = tour.state[N_LOGGED]
    tour.state[N_LOGGED] = row + 1
    if row < len(tour.log):
        tour.log[row, 0] = low
        tour.log[row, 1] = count


@routine
def _swap_stretches(tour: Tour, b: int, before_c: int, c: int, end: int) -> None:
    """b … before_c, c … end becomes c … end, b … before_c."""
    _reverse(tour, b, end)
    _reverse(tour, end, c)
    _reverse(tour, before_c, b)


@routine
def _improve_after(
    tour: Tour, a: int, d: np.ndarray, near: np.ndarray, is_symmetric: bool, least: float
) -> float:
    """Makes the first move found that replaces the edge from `a` and gains `least`: its gain."""
    b = _beside(tour, a, True)
    for i in range(near.shape[1]):
        c = near[a, i]
        opened = d[a, b] - d[a, c]
        if opened <= least:
            break
        to_c = _steps(tour, a, c)
        after_c = _beside(tour, c, True)
        if is_symmetric and after_c != a:
            gain = opened + d[c, after_c]
            if gain - d[b, after_c] > least:
                _reverse(tour, b, c)
                return gain - d[b, after_c]
            for j in range(near.shape[1]):  # a second reversal, which turns it into an Or-opt move
                e = near[after_c, j]
                if gain - d[after_c, e] <= least:
                    break
                is_in_reversed = 0 < _steps(tour, a, e) <= to_c
                f = _beside(tour, e, is_in_reversed)
                total = gain - d[after_c, e] + d[e, f] - d[f, b]
                if total > least and e != b and e != c and f != after_c:
                    _reverse(tour, b, c)
                    _reverse(tour, after_c, f)
                    return total
        before_c = _beside(tour, c, False)
        gain = opened + d[before_c, c]
        for j in range(near.shape[1]):
            e = near[before_c, j]
            if gain - d[before_c, e] <= least:
                break
            if e == c or 0 < _steps(tour, a, e) < to_c:
                continue
            f = _beside(tour, e, False)
            total = gain - d[before_c, e] + d[f, e] - d[f, b]
            if total > least:
                _swap_stretches(tour, b, before_c, c, f)
                return total
            f = _beside(tour, e, True)
            total = gain - d[before_c, e] + d[e, f] - d[f, b]
            if is_symmetric and e != a and total > least:
                _reverse(tour, b, e)
                _reverse(tour, e, c)
                return total
    return 0.0


@routine
def _descend(
    tour: Tour, d: np.ndarray, near: np.ndarray, is_symmetric: bool, least: float
) -> float:
    """Improves around every queued city until none is left, and returns the gain."""
    n_directions = 1
    if is_symmetric:
        n_directions = 2
    gained = 0.0
    while tour.state[N_QUEUED]:
        tour.state[N_QUEUED] -= 1
        city = tour.queue[tour.state[N_QUEUED]]
        tour.is_queued[city] = False
        for _ in range(n_directions):
            gained += _improve_after(tour, city, d, near, is_symmetric, least)
            if is_symmetric:
                tour.state[BACKWARDS] ^= 1
    return gained


@routine
def _follow_trail(
    tour: Tour, a: int, d: np.ndarray, near: np.ndarray, weights: np.ndarray
) -> float:
    """Draws another successor of `a` by its weight, and fetches a stretch that starts with it."""
    b = _beside(tour, a, True)
    c = -1
    total = 0.0
    for i in range(near.shape[1]):
        if near[a, i] != b and near[a, i] != _beside(tour, a, False):
            total += weights[a, i]
            if np.random.random() * total <= weights[a, i]:
                c = near[a, i]
    if c < 0:
        return 0.0
    end = c
    before_c = _beside(tour, c, False)
    for _ in range(np.random.randint(0, min(LONGEST_STRETCH, _steps(tour, c, a)))):
        end = _beside(tour, end, True)
    e = _beside(tour, end, True)
    gain = d[a, b] + d[before_c, c] + d[end, e] - d[a, c] - d[end, b] - d[before_c, e]
    _swap_stretches(tour, b, before_c, c, end)
    return gain


@compiled
def improve(
    orders: np.ndarray,
    d: np.ndarray,
    near: np.ndarray,
    is_symmetric: bool,
    least: float,
    weights: np.ndarray,
    detours: int,
    seed: int,
) -> None:
    """Takes each row to a local optimum, in place. `near` lists each city's nearest, in order.

    Then it tries so many `detours`: a few steps by the `weights` of `near`, and local search again.
    One that lengthens the tour is undone, unless it is the last and none has shortened it.
    """
    np.random.seed(seed)
    n = orders.shape[1]
    places = np.empty(n, np.int64)
    queue = np.empty(n, np.int64)
    is_queued = np.zeros(n, np.bool_)
    log = np.empty((50 * n, 2), np.int64)
    state = np.zeros(3, np.int64)
    for ant in range(len(orders)):
        tour = Tour(orders[ant], places, queue, is_queued, log, state)
        state[BACKWARDS] = 0
        for place in range(n):
            places[tour.cities[place]] = place
            _look_again(tour, tour.cities[place])
        has_gained = _descend(tour, d, near, is_symmetric, least) > 0
        for detour in range(detours):
            state[N_LOGGED] = 0
            gain = 0.0
            city = np.random.randint(0, n)
            if is_symmetric:
                state[BACKWARDS] = np.random.randint(0, 2)
            backwards = state[BACKWARDS]
            for _ in range(np.random.randint(2, 5)):
                gain += _follow_trail(tour, city, d, near, weights)
                city = near[city, np.random.randint(0, near.shape[1])]
            gain += _descend(tour, d, near, is_symmetric, least)
            has_gained |= gain > least
            must_stay = detour == detours - 1 and not has_gained
            can_be_undone = state[N_LOGGED] <= len(log)
            if gain < -least and can_be_undone and not must_stay:
                for row in range(state[N_LOGGED] - 1, -1, -1):
                    _flip(tour, log[row, 0], log[row, 1])
                state[BACKWARDS] = backwards
        if state[BACKWARDS]:
            _flip(tour, 0, n)
