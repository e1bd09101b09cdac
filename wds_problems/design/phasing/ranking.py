"""The order that removes the shortfall soonest for the money.

Each job's cost is multiplied by the shortfall that is left while it is built, and the sum is to be
least. For jobs that do not affect one another, that ranks them by shortfall removed per cost.
"""

from collections.abc import Callable

import numpy as np

MOST_FOR_ALL_STAGES = 10  # jobs, of which every combination may be solved
MOST_ROUNDS = 60
LEAST_COST = 1e-6  # of the whole; so a free job that does harm still has a reason to wait
LEAST_GAIN = 1e-9  # of today's shortfall

# Each takes `built[stage, job]`, and gives one value a stage.
Measure = Callable[[np.ndarray], np.ndarray]


def in_turn(order: list[int], n_jobs: int) -> np.ndarray:
    """The stages from none of these jobs to all of them."""
    built = np.zeros((len(order) + 1, n_jobs), bool)
    built[:, order] = np.tri(len(order) + 1, len(order), -1, bool)
    return built


class Ranking:
    """It solves about `n_stages` stages at most."""

    def __init__(self, n_jobs: int, shortfalls: Measure, spent: Measure, n_stages: int) -> None:
        self._n_jobs = n_jobs
        self._shortfalls = shortfalls
        self._spent = spent
        self._n_stages = n_stages
        whole = float(np.abs(spent(np.ones((1, n_jobs), bool)))[0])
        self._least_cost = LEAST_COST * (whole or 1.0)

    def order(self) -> list[int]:
        n_jobs = self._n_jobs
        if n_jobs < 2:
            return list(range(n_jobs))
        if n_jobs <= MOST_FOR_ALL_STAGES and 2**n_jobs <= self._n_stages:
            return self._best_of_all()
        # A round solves half of the jobs on average, in each of two directions.
        n_rounds = int(np.clip(self._n_stages // n_jobs - 4, 1, MOST_ROUNDS))
        at_once = -(-n_jobs // n_rounds)
        backwards = self._from_the_end(at_once)
        return min(self._from_the_start(at_once, backwards), backwards, key=self._waiting)

    def _cost(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        return np.maximum(self._spent(after) - self._spent(before), self._least_cost)

    def _waiting(self, order: list[int]) -> float:
        """The sum that is to be least."""
        built = in_turn(order, self._n_jobs)
        return float(self._cost(built[:-1], built[1:]) @ self._shortfalls(built[:-1]))

    def _best_of_all(self) -> list[int]:
        """By dynamic programming over the stages, each of which is numbered by its bits."""
        bits = 1 << np.arange(self._n_jobs)
        built = (np.arange(2**self._n_jobs)[:, None] & bits) > 0
        left = self._shortfalls(built)
        spent = self._spent(built)
        to_go = np.zeros(len(built))
        next_job = np.zeros(len(built), int)
        for stage in reversed(range(len(built) - 1)):
            jobs = np.flatnonzero(~built[stage])
            after = stage + bits[jobs]
            costs = np.maximum(spent[after] - spent[stage], self._least_cost)
            sums = costs * left[stage] + to_go[after]
            to_go[stage] = sums.min()
            next_job[stage] = jobs[sums.argmin()]
        order: list[int] = []
        while len(order) < self._n_jobs:
            order.append(int(next_job[bits[order].sum()]))
        return order

    def _from_the_end(self, at_once: int) -> list[int]:
        """Takes away the jobs that are missed least. Of two that help only together, the second is
        then worth nothing, and goes next."""
        now = np.ones(self._n_jobs, bool)
        last_first: list[int] = []
        while now.any():
            jobs = np.flatnonzero(now)
            trials = np.tile(now, (len(jobs), 1))
            trials[np.arange(len(jobs)), jobs] = False
            left = self._shortfalls(np.vstack([now, trials]))
            worth = (left[1:] - left[0]) / self._cost(trials, now[None])
            going = jobs[np.lexsort((-jobs, worth))[:at_once]]
            last_first += going.tolist()
            now[going] = False
        return last_first[::-1]

    def _from_the_start(self, at_once: int, guide: list[int]) -> list[int]:
        """Adds the jobs that help most, or the `guide`'s next few if those do more together."""
        now = np.zeros(self._n_jobs, bool)
        order: list[int] = []
        while not now.all():
            jobs = [job for job in guide if not now[job]]
            groups = [[job] for job in jobs] + [jobs[:count] for count in _lengths(len(jobs))]
            trials = np.tile(now, (len(groups), 1))
            for trial, group in zip(trials, groups, strict=True):
                trial[group] = True
            left = self._shortfalls(np.vstack([now, trials]))
            gains = left[0] - left[1:]
            if gains.max() <= LEAST_GAIN * left[0]:
                return order + jobs
            worth = gains / self._cost(now[None], trials)
            enough = len(order) + at_once
            for index in np.argsort(-worth, kind="stable").tolist():
                if len(order) >= enough:
                    break
                order += [job for job in groups[index] if not now[job]]
                now[groups[index]] = True
        return order


def _lengths(most: int) -> list[int]:
    """2, 3, 4, 6, 9 and so on, up to the most."""
    lengths = []
    length = 2
    while length < most:
        lengths.append(length)
        length = length * 3 // 2
    return [*lengths, most]
