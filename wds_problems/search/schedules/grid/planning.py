"""Dynamic programming over the slots of a coarse grid, on the `SlotModel`, for a few pumps.

On such a grid one slot more or less overfills or drains a tank, so good days lie far apart.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.search.schedules.goal import Goal
from wds_problems.search.schedules.grid.slot_model import COST, HEAD_EXCESS, POWER, SlotModel
from wds_problems.search.schedules.grid.stations import Stations
from wds_problems.search.schedules.prediction import SwitchPredictor
from wds_problems.search.schedules.trials import Trial

N_BANDS = 15  # of the tanks' mean level, and of the highest; each pair keeps its own best days
FINER = 8  # parts of a band, within which days count as alike
STATES = 16_000  # that are made in one slot
LEEWAY = 0.003, 0.04  # m, by which a predicted level or head may miss its limit
PENALTY = 1.0  # of a metre beyond that, as a share of the bill
ROUND_THE_CLOCK = 0.5  # the chance that a plan begins as the best day does
BELOW_TOP = 0.7  # the chance that a plan lets no tank sit full


class _Days(NamedTuple):
    """Days so far, one a row. `sets` is (day, slot); `starts` and `since` are by station."""

    heads: np.ndarray
    cost: np.ndarray
    peak: np.ndarray
    missed: np.ndarray
    sets: np.ndarray
    starts: np.ndarray
    since: np.ndarray

    def only(self, rows: np.ndarray) -> "_Days":
        return _Days(*(each[rows] for each in self))


class Planner:
    """Every plan has its own leeway and luck, so that the model's errors are found out."""

    def __init__(self, predictor: SwitchPredictor, stations: Stations, model: SlotModel) -> None:
        self._predictor = predictor
        self._stations = stations
        self._model = model

    def plan(self, around: Trial, goal: Goal, random: np.random.Generator) -> np.ndarray:
        """The sets of pumps as (day, slot), best first. The limits are read off `around`."""
        assert around.steps is not None
        predictor = self._predictor
        heads = around.steps.head[:, predictor.tanks]
        coefficients, sets = self._model.coefficients(random)
        excess = goal.columns.of_tanks(goal.excess(around))
        ends = goal.allowance.ends
        lowest = np.maximum(predictor.bottom + ends[0], heads.min(axis=0) + excess.low)
        highest = heads.max(axis=0) - excess.high
        if random.random() < BELOW_TOP:
            highest = np.minimum(highest, predictor.top - ends[1])
        ceiling = np.where(highest > predictor.top, predictor.top, np.inf)
        leeway = LEEWAY[0] * (LEEWAY[1] / LEEWAY[0]) ** random.random()
        bill = np.abs(coefficients[:, sets, -1, COST]).mean() * len(coefficients) + 1e-30
        per_start = bill * 10 ** random.uniform(-4, -2)

        def value_of(days: _Days) -> np.ndarray:
            return days.cost + goal.tariff.demand_charge * days.peak + PENALTY * bill * days.missed

        none = np.zeros((1, len(self._stations.members)), int)
        zero = np.zeros(1)
        days = _Days(heads[:1], zero, zero, zero, none[:, :0], none, none)
        offered = self._first_set(around, sets, random)
        for own in coefficients:
            days = self._one_slot_on(days, offered, own[offered], goal, leeway)
            offered = sets
            outside = np.maximum(lowest - days.heads, days.heads - highest).max(axis=1)
            days.missed[:] += np.maximum(outside - leeway, 0)
            np.clip(days.heads, predictor.bottom, ceiling, out=days.heads)
            if days.sets.shape[1] < len(coefficients):
                value = value_of(days) + per_start * days.starts.sum(axis=1)
                days = days.only(self._survivors(days, value, STATES // len(sets), random))
        short = (heads[-1] + excess.end - days.heads).max(axis=1)
        days.missed[:] += np.maximum(short - leeway, 0)
        return days.sets[np.argsort(value_of(days), kind="stable")]

    def _first_set(
        self, around: Trial, sets: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """With only one, days need not be told apart by the starts that midnight will cost."""
        if random.random() < ROUND_THE_CLOCK:
            return self._stations.sets_of(around.x)[:1]
        return random.choice(sets, 1)

    def _one_slot_on(
        self, days: _Days, sets: np.ndarray, coefficients: np.ndarray, goal: Goal, leeway: float
    ) -> _Days:
        """Each day with each set, where its stations have starts left and have run or rested."""
        stations = self._stations
        slot = days.sets.shape[1]
        running = stations.sets[sets]
        first = last = running[:1, None]
        if slot:
            first = stations.sets[days.sets[:, :1]]
            last = stations.sets[days.sets[:, -1:]]
        starts = days.starts[:, None] + np.maximum(running - last, 0)
        is_allowed = starts + np.maximum(first - running, 0) <= stations.most_starts
        if goal.columns.has_least_times:
            run, rest = np.transpose([goal.columns.least_times(each) for each in stations.firsts])
            since = days.since[:, None]
            is_long = (slot - since) * stations.firsts[0].step >= np.where(last, run, rest)
            is_allowed &= is_long | (since == 0) | (running == last)
        day, choice = np.nonzero(is_allowed.all(axis=2))
        outputs = (self._model.inputs(days.heads) @ coefficients)[choice, day]
        return _Days(
            heads=days.heads[day] + outputs[:, :COST],
            cost=days.cost[day] + outputs[:, COST],
            peak=np.maximum(days.peak[day], outputs[:, POWER]),
            missed=days.missed[day] + np.maximum(outputs[:, HEAD_EXCESS] - leeway, 0),
            sets=np.column_stack([days.sets[day], sets[choice]]),
            starts=starts[day, choice],
            since=np.where(running[choice] != last[day, 0], slot, days.since[day]),
        )

    def _survivors(
        self, days: _Days, value: np.ndarray, most: int, random: np.random.Generator
    ) -> np.ndarray:
        """In each band of levels, the best days that differ in how they could go on."""
        fullness = np.clip(self._model.inputs(days.heads)[:, :-1] + 0.5, 0, 1)
        mean, fullest = (
            (share * N_BANDS * FINER + FINER * random.random()).astype(int)
            for share in (fullness.mean(axis=1), fullness.max(axis=1))
        )
        pumps = days.starts @ 200 ** np.arange(days.starts.shape[1]) * 100 + days.sets[:, -1]
        future = (pumps * 200 + mean) * 200 + fullest
        order = np.argsort(value + 1e6 * days.missed * np.abs(value).max(), kind="stable")
        order = order[np.sort(np.unique(future[order], return_index=True)[1])]
        band = mean[order] // FINER * 200 + fullest[order] // FINER
        by_band = np.argsort(band, kind="stable")
        rank = np.arange(len(order)) - np.searchsorted(band[by_band], band[by_band])
        order = order[by_band]
        return order[np.lexsort((rank, days.missed[order] > 0))[:most]]
