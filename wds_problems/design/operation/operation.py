"""One design's pumping over its period: the spells, the bill, and the water left in the tanks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.kinds import SECOND
from wds_problems.definition.tariff import period_starts
from wds_problems.design.equipment import Equipment
from wds_problems.design.operation.spells import Spell, metered, spells_of
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.formats.inp_operation import Replaced, release_links
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.words import DAY, clock

NEAR_END = 1e-4  # m from its top or bottom, within which a tank is full or empty


class BillLine(NamedTuple):
    """One pump's kWh and their cost for a day, in one `period` of its tariff, by the clock."""

    pump: str
    period: str
    energy: float
    cost: float


class PumpOperation:
    """How a design's pumps run in the file's own demand case, as EPANET solves it.

    `spells` has each run of each pump, and `lines` the cost of energy by pump and period.
    `daily_bill` is their sum and the `demand_charge`, which is for the `peak_power` in kW.
    `starts` maps each pump to its most in a day. `replaced` is what schedules took from the file.
    """

    def __init__(self, solved: HydraulicResult, steps: Steps) -> None:
        self.definition = definition = solved.definition
        self.equipment = Equipment(definition.model, solved.options[:, 0])
        self.network = self.equipment.network
        self.steps = steps
        self.meter = metered(self.network, steps, definition.tariff)
        self.daily_bill = float(solved.daily_bill[0])
        self.peak_power = float(solved.peak_power[0])
        self.demand_charge = definition.tariff.demand_charge * self.peak_power
        self.columns = {}  # of each pump that is built, in the meter
        for column, link in enumerate(self.network.pumps):
            if self.equipment.has_link[link]:
                self.columns[self.network.link_ids[link]] = column
        self.pumps = list(self.columns)
        starts = solved.solution.service.starts[0, :, 0].astype(int).tolist()
        self.starts = {pump: starts[column] for pump, column in self.columns.items()}
        service = solved.solution.service
        self._shortest = np.minimum(service.least_run, service.least_rest)[0, :, 0] + SECOND
        self._n_days = steps.time[-1] / DAY

    @cached_property
    def spells(self) -> list[Spell]:
        return spells_of(self.network, self.meter)

    @cached_property
    def lines(self) -> list[BillLine]:
        meter = self.meter
        start_clock = self.network.times.start_clock
        clock_times = (meter.times[:-1] + start_clock) % DAY
        lines: list[BillLine] = []
        for pump, column in self.columns.items():
            starts = np.sort((period_starts(self.definition.tariff, [column]) + start_clock) % DAY)
            period = (np.searchsorted(starts, clock_times, "right") - 1) % len(starts)
            energy = meter.energy[:, column] / self._n_days
            kwh = np.bincount(period, energy, len(starts)).tolist()
            cost = np.bincount(period, energy * meter.price[:, column], len(starts)).tolist()
            lines += map(BillLine, [pump] * len(starts), _period_names(starts.tolist()), kwh, cost)
        return lines

    @cached_property
    def replaced(self) -> list[Replaced]:
        names = {self.network.link_ids[link] for link in self.network.scheduled}
        return release_links(InpEditor(self.definition.network.inp), names)

    def with_spells_under(self, seconds: float) -> list[int]:
        """The scheduled pumps that ever run or rest for less."""
        pumps = zip(self.network.pumps, self._shortest, strict=True)
        short = [link for link, least in pumps if least < seconds and self.equipment.has_link[link]]
        return [link for link in short if link in self.network.scheduled]

    @property
    def stored(self) -> float:
        """The cubic metres that the tanks gain in a day."""
        gained = 0.0
        for node, tank in self.equipment.tanks.items():
            level = self.steps.head[:, node] - self.network.elevation[node]
            # Water may pass a tank that stays full or empty: it overflows, or EPANET makes it up.
            inflow = self.steps.demand[:, node].copy()
            for at_end in (level > tank.max_level - NEAR_END, level < tank.min_level + NEAR_END):
                inflow[:-1][at_end[:-1] & at_end[1:]] = 0.0
            gained += self._volume(inflow)
        return gained

    @property
    def supplied(self) -> float:
        """The cubic metres that reservoirs and wells put into the network in a day."""
        inflows = np.maximum(-self.steps.demand, 0)
        inflows[:, list(self.network.tanks)] = 0
        return self._volume(inflows.sum(axis=1))

    def _volume(self, flows: np.ndarray) -> float:
        return float(flows[:-1] @ np.diff(self.steps.time) / self._n_days)


def _period_names(starts: list[int]) -> list[str]:
    if len(starts) == 1:
        return ["all day"]
    ends = [*starts[1:], starts[0]]
    return [f"{clock(start)}-{clock(end)}" for start, end in zip(starts, ends, strict=True)]


def saving_from_storage(operation: PumpOperation, today: PumpOperation) -> float:
    """What it would cost a day to pump the water by which the tanks end lower than today.

    A cubic metre is valued at today's cost of energy over the water that is supplied today.
    Negative if they end higher.
    """
    if today.supplied <= 0:
        return 0.0
    return (
        (today.stored - operation.stored)
        * (today.daily_bill - today.demand_charge)
        / today.supplied
    )
