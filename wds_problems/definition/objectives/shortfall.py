"""Shortfall: how far a design misses the limits, times the demand that this affects."""

from collections import Counter
from functools import cached_property

import numpy as np

from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.kinds import DURATION
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.hydraulics.model.model import Case, Model

GREATEST_MISS = 1000.0  # m; the head of a junction that is cut off means no more than this
LEAST_SHARE = 0.1  # of a junction's mean demand, which any element counts for at least
SAMPLES = 24  # of a period, for its mean demand


class Shortfall:
    """The sum over all limits of miss times demand, in the network's `unit`.

    A load whose fires or outages are taken one at a time counts as their mean. The weights depend
    on no design, so parts of a problem keep those of the whole.
    """

    def __init__(self, model: Model, today: Solved) -> None:
        units = model.network.units
        self.unit = f"{units.pressure_name} × {units.flow_name}"
        self._scale = 1 / (units.pressure * units.flow)
        self._network = model.network
        self._base = model.cases[0]
        self._today = today
        self._n_cases = Counter(case.load for case in model.cases if not case.draws_nothing)
        self._demands: dict[tuple[int, int, float], np.ndarray] = {}

    def of(self, block: Block, sets: list[LimitSet]) -> np.ndarray:
        """By design, from these limits of the block's cases."""
        total = np.zeros(block.options.shape[1])
        for limits in sets:
            excess = block.excess(limits)
            if (excess > 0).any():
                case = block.model.cases[limits.case]
                misses = np.maximum(excess, 0)
                if limits.kind.scale is not DURATION:  # of which an hour counts as a metre
                    misses *= limits.metres[:, None]
                total += self.weights(case, limits) @ np.minimum(misses, GREATEST_MISS)
        return total

    def weights(self, case: Case, limits: LimitSet) -> np.ndarray:
        """By element, the shortfall for each metre by which it misses."""
        affected = np.maximum(self._affected(case, limits), self._least_demand)
        return affected * self._scale / max(self._n_cases[case.load], 1)

    @property
    def for_everyone(self) -> float:
        """The shortfall for each metre that the whole of the file's demand misses."""
        return self._whole_demand * self._scale

    def _affected(self, case: Case, limits: LimitSet) -> np.ndarray:
        """In SI. Tanks share the whole demand among them, and so do pumps."""
        element = limits.kind.element
        if element == "junction":
            return self._demand(case)[limits.elements]
        if element == "tank":
            return np.full(len(limits.elements), self._whole_demand / len(self._network.tanks))
        if element == "pump":
            return np.full(len(limits.elements), self._whole_demand / len(self._network.pumps))
        return self._todays_flows[limits.elements]

    def _demand(self, case: Case) -> np.ndarray:
        """By node, and over a period the mean. A fire counts in full."""
        start = case.start + case.begins
        key = start, case.duration - case.begins, case.multiplier
        if key not in self._demands:
            times = start + np.arange(SAMPLES) * key[1] // SAMPLES
            demands = [self._network.demand_at(time) for time in np.unique(times).tolist()]
            factor = self._network.demand_multiplier * case.multiplier
            mean = np.maximum(np.mean(demands, axis=0), 0) * factor
            self._demands[key] = np.pad(mean, (0, len(self._network.node_ids) - len(mean)))
        demand = self._demands[key].copy()
        for junction, flow in case.replaced.items():
            demand[junction] = max(flow, 0)
        for junction, flow in case.added.items():
            demand[junction] += flow
        return demand

    @cached_property
    def _whole_demand(self) -> float:
        """One unit of flow, where nothing is drawn."""
        return float(self._demand(self._base).sum()) or self._network.units.flow

    @cached_property
    def _least_demand(self) -> float:
        return LEAST_SHARE * self._whole_demand / max(self._network.n_junctions, 1)

    @cached_property
    def _todays_flows(self) -> np.ndarray:
        """Each link's greatest in the file's own case."""
        block = self._today.block_of(0)
        if not block.first_is_sound(0):
            return np.zeros(len(self._network.link_ids))
        return np.abs(block.solution.flow_high[0, :, 0])
