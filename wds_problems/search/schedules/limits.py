"""The columns of G, as the search for schedules reads them."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.links import Status
from wds_problems.hydraulics.model.programmes import TimedSpells
from wds_problems.hydraulics.model.solution import Steps

JUNCTION_HEADS = ("head_low", "head_high", "supplied_head", "asking_head")
LEAST_FLOW = 1e-5  # m3/s
MOST_BROKEN = 12  # limits whose steps are looked into
HIDDEN = 0.3  # m; a full tank or a churning pump does not show how far it has gone wrong
METRES_OF = {"starts": 0.3, "least_run": 1 / 3600, "least_rest": 1 / 3600, "time_empty": 1 / 3600}


class TankExcess(NamedTuple):
    """By tank, the worst excess in metres over any case; minus infinity where there is no limit."""

    low: np.ndarray
    high: np.ndarray
    end: np.ndarray


class LimitColumns:
    """By column: its `element`, `side` and `bound` in SI, and the SI size of its `unit`.

    `metres` makes violations comparable. A pooled case's column belongs to no one element. A limit
    `is_gradual` if a little more margin at one step gives a little more at another.
    """

    def __init__(self, definition: Definition) -> None:
        table = definition.limits
        self._network = network = definition.model.network
        sets = [
            (each, width) for each, width in zip(table.sets, table.widths, strict=True) if width
        ]
        widths = [width for _, width in sets]
        self.element = np.concatenate([each.elements[:width] for each, width in sets])
        self.bound = np.concatenate([each.bound[:width] for each, width in sets])
        self.side = np.repeat([each.kind.side for each, _ in sets], widths)
        self.unit = table.by_column("unit")
        self._reads = np.repeat([each.kind.reads for each, _ in sets], widths)
        kinds = np.repeat([each.kind.element for each, _ in sets], widths)
        kinds[np.repeat(table.is_pooled, table.widths)] = ""
        self._is_own_case = np.isin(table.by_column("case"), definition.normal_cases)
        self.is_head = (kinds == "junction") & np.isin(self._reads, JUNCTION_HEADS)
        self.is_head &= self._is_own_case
        self._is_flow = np.char.startswith(self._reads, "flow")
        self._is_flow |= np.isin(self._reads, ("pump_flow", "pump_lift"))
        self._is_flow &= self._is_own_case
        self._tanks = np.array(list(network.tanks), int)
        self._of_tanks = [
            np.flatnonzero((kinds == "tank") & (self._reads == reads))
            for reads in ("head_low", "head_high", "head_end")
        ]
        self.is_gradual = np.isin(kinds, ("junction", "tank", "pipe")) & (
            self._reads != "time_empty"
        )
        self.has_least_times = bool(np.isin(self._reads, ("least_run", "least_rest")).any())
        self._least_times: dict[int, np.ndarray] = {}
        self.metres = self.unit.copy()
        on_links = np.isin(kinds, ("pipe", "pump", "valve", "link"))
        self.metres[on_links] *= 10 / np.maximum(np.abs(self.bound[on_links]), 1e-6)
        self._dead_heads: dict[int, list[int]] = {}
        for column in np.flatnonzero((self._reads == "pump_lift") & self._is_own_case).tolist():
            self._dead_heads.setdefault(int(self.element[column]), []).append(column)
        self._hidden = np.where(self._reads == "pump_lift", HIDDEN, 0.0)
        self._hidden[self._of_tanks[1]] = HIDDEN
        for reads, metres in METRES_OF.items():
            is_such = self._reads == reads
            self.metres[is_such] = metres * self.unit[is_such]

    def violation(self, G: np.ndarray) -> np.ndarray:
        """In metres, of one design or of each row. It grows slowly once it is hopeless."""
        return np.log1p(np.maximum(G, 0) @ self.metres + (G > 0) @ self._hidden)

    def least_times(self, timetable: TimedSpells) -> np.ndarray:
        """In seconds: its least run, and its least rest."""
        link = timetable.links[0]
        if link not in self._least_times:
            is_own = np.isin(self.element, timetable.links)
            bounds = [
                self.bound[is_own & (self._reads == each)] for each in ("least_run", "least_rest")
            ]
            self._least_times[link] = np.array([each.max(initial=0) for each in bounds])
        return self._least_times[link]

    def of_tanks(self, excess: np.ndarray) -> TankExcess:
        worst = np.full((3, len(self._tanks)), -np.inf)
        for row, columns in zip(worst, self._of_tanks, strict=True):
            tanks = np.searchsorted(self._tanks, self.element[columns])
            np.maximum.at(row, tanks, excess[columns] * self.unit[columns])
        return TankExcess(*worst)

    def may_stay_empty(self, G: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """By tank, if both the limits and EPANET let a design with this G off for it."""
        if G[0] > max(excess[0], 0):  # a fault
            return np.zeros(len(self._tanks), bool)
        return ~np.isin(self._tanks, self.element[(self._reads == "time_empty") & (excess > 0)])

    def broken_steps(self, excess: np.ndarray, steps: Steps) -> np.ndarray:
        """Those at which a limit on a junction or a link is broken, or a pump cannot lift."""
        network = self._network
        pumps = np.searchsorted(network.devices, list(network.pumps))
        is_broken = (steps.status[:, pumps] == Status.NO_LIFT).any(axis=1)
        is_broken &= (excess[self._reads == "pump_lift"] > 0).any()
        broken = np.flatnonzero((excess > 0) & (self.is_head | self._is_flow))
        for column in broken[np.argsort(-excess[broken] * self.metres[broken])[:MOST_BROKEN]]:
            is_broken |= self._beyond(column, excess[column] * self.unit[column], steps)
        return is_broken

    def churning_steps(
        self, timetable: TimedSpells, excess: np.ndarray, steps: Steps
    ) -> np.ndarray:
        """Those in which its pump is switched on, but cannot lift or has no outlet."""
        pump = timetable.links[0]
        columns = self._dead_heads.get(pump, [])
        if not (excess[columns] > 0).any():
            return np.zeros(len(steps.time), bool)
        is_on = steps.setting[:, np.searchsorted(self._network.devices, pump)] > 0
        return is_on & (steps.flow[:, pump] < LEAST_FLOW)

    def _beyond(self, column: int, excess: float, steps: Steps) -> np.ndarray:
        element = self.element[column]
        side = self.side[column]
        if self.is_head[column]:
            values = side * steps.head[:, element]
            return values > values.max() - excess
        values = np.abs(steps.flow[:, element])
        is_open = values > 0
        if self._reads[column] == "pump_lift":
            suction, delivery = self._network.ends[element]
            values = steps.head[:, delivery] - steps.head[:, suction]
        worst = np.max(side * values, initial=-np.inf, where=is_open)
        share = self.bound[column] / max(self.bound[column] + side * excess, 1e-12)
        return is_open & (side * values > worst * share)
