"""What one slot of a coarse grid does, for each set of running pumps, as fitted to solved days."""

import numpy as np

from wds_problems.hydraulics.model.solution import Steps
from wds_problems.search.schedules.goal import Goal
from wds_problems.search.schedules.grid.stations import Stations
from wds_problems.search.schedules.prediction import SwitchPredictor
from wds_problems.search.schedules.spells import n_slots
from wds_problems.search.schedules.trials import Trial

FORGETTING = 0.97  # of a slot's earlier observations, with each new one
RIDGE = 1e-3
DOUBT = 0.1  # of the cost of a slot that has not been seen, as a share
AMPLE = 5.0  # m; a greater margin of head counts as this
MOST_WATCHED = 50  # junctions
# After each tank's rise, the outputs are these.
COST, HEAD_EXCESS, POWER = range(-3, 0)


class SlotModel:
    """Each output is linear in the tanks' levels at the slot's start, as shares of their ranges.

    A set of pumps is a row of the stations' `sets`.
    """

    def __init__(self, predictor: SwitchPredictor, stations: Stations) -> None:
        self._stations = stations
        self._predictor = predictor
        timetables = predictor.timetables
        self.times = np.arange(n_slots(timetables[0]) + 1) * timetables[0].step
        n_tanks = len(predictor.tanks)
        shape = len(self.times) - 1, len(stations.sets), n_tanks + 1
        self._squares = np.zeros((*shape, n_tanks + 1))
        self._products = np.zeros((*shape, n_tanks + 3))

    def inputs(self, heads: np.ndarray) -> np.ndarray:
        bottom = self._predictor.bottom
        shares = (heads - bottom) / np.maximum(self._predictor.top - bottom, 1e-6) - 0.5
        return np.column_stack([shares, np.ones(len(heads))])

    def learn(self, trial: Trial, goal: Goal) -> None:
        """From the slots in which no tank is full or empty, unless those are all that it has."""
        steps = trial.steps
        if steps is None:
            return
        predictor = self._predictor
        day = predictor.day_of(trial.x, steps)
        firsts = np.searchsorted(steps.time, self.times - 1)
        if (np.diff(firsts) == 0).any():
            return
        heads = day.head[firsts]
        cost = (goal.tariff.prices_at(steps.time + 1).T * steps.power).sum(axis=1) * day.span
        outputs = np.column_stack(
            [
                np.diff(heads, axis=0),
                np.add.reduceat(cost, firsts[:-1]),
                np.maximum.reduceat(self._head_excess(trial, steps, goal)[:-1], firsts[:-1]),
                np.maximum.reduceat(steps.power.sum(axis=1)[:-1], firsts[:-1]),
            ]
        )
        is_stuck = (day.is_full | day.is_empty).any(axis=1)
        is_stuck = np.logical_or.reduceat(is_stuck, firsts[:-1]) | is_stuck[firsts[1:]]
        weight = np.where(is_stuck, 1e-3, 1.0)[:, None, None]
        inputs = self.inputs(heads[:-1])[:, :, None]
        cells = np.arange(len(weight)), self._stations.sets_of(trial.x)
        kept = FORGETTING**weight
        self._squares[cells] = kept * self._squares[cells] + weight * inputs * inputs.mT
        self._products[cells] = kept * self._products[cells] + weight * inputs * outputs[:, None]

    def _head_excess(self, trial: Trial, steps: Steps, goal: Goal) -> np.ndarray:
        """By step, of the worst limit on a junction."""
        columns = goal.columns
        excess = goal.excess(trial) * columns.unit
        watched = np.flatnonzero(columns.is_head)
        watched = watched[np.argsort(-excess[watched])[:MOST_WATCHED]]
        values = columns.side[watched] * steps.head[:, columns.element[watched]]
        values += excess[watched] - values.max(axis=0)
        return np.clip(values.max(axis=1, initial=-AMPLE), -AMPLE, AMPLE)

    def coefficients(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """As (slot, set, input, output); and the sets that are known at all.

        A slot that has not seen a set borrows from the nearest that has. The less a fit rests
        on, the more its cost is drawn at random, so that it will be tried.
        """
        counts = self._squares[..., -1, -1]
        ridge = np.diag(np.append(np.full(self._squares.shape[-1] - 1, RIDGE), 1e-9))
        shrunk = self._squares + ridge * np.clip(counts, 1e-9, 1)[..., None, None]
        fitted = np.linalg.solve(shrunk, self._products)
        slots = np.arange(len(counts))
        remoteness = np.where(counts > 0.1, 0, np.where(counts > 0, 1, 2) * len(slots))
        nearest = (np.abs(slots[:, None] - slots)[..., None] + remoteness).argmin(axis=1)
        fitted = fitted[nearest, np.arange(counts.shape[1])]
        doubt = DOUBT * random.random() / np.sqrt(1 + counts) / (1 + counts / 10)
        fitted[..., -1, COST] *= 1 + doubt * random.standard_normal(counts.shape)
        return fitted, np.flatnonzero(counts.any(axis=0))
