"""A network's data in SI units, as EPANET itself reads them from the file."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.formats.inp import Formula, InpFile
from wds_problems.formats.price_lists.catalog import Pipework
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.operations import Control, Rule, Times
from wds_problems.units import Units

Curve = tuple[tuple[float, float], ...]


class Pump(NamedTuple):
    """A head curve's id or a constant power in kW, and a relative speed (0 is off).

    With neither, the pump's own line in the file gives its curve, as in EPANET 1.
    """

    curve: str | None
    power: float
    speed: float


class Tank(NamedTuple):
    level: float
    min_level: float
    max_level: float
    diameter: float
    volume_curve: str | None
    overflows: bool


class PressureDriven(NamedTuple):
    """Demand is met in full above `required`, and not at all below `minimum` (metres of head)."""

    minimum: float
    required: float
    exponent: float


class Convergence(NamedTuple):
    """When a step has balanced, and when statuses are checked on the way: see [OPTIONS].

    `has_finer_criteria` stands for HEADERROR or FLOWCHANGE.
    """

    accuracy: float
    trials: int
    extra_trials: int
    check_frequency: int
    last_check: int
    damp_limit: float
    head_tolerance: float
    flow_tolerance: float
    has_finer_criteria: bool


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes are numbered from 0, junctions first; links in the file's order.

    Roughness, settings and curves stay in the file's units. `demands` holds each junction's base
    demands, before the multiplier. A pattern is an index into `patterns`, whose first is constant.
    An emitter passes `emitter[junction] * pressure_head**emitter_exponent`.
    """

    inp: InpFile
    units: Units
    formula: Formula
    viscosity: float
    efficiency: float
    convergence: Convergence
    duration: int
    times: Times
    patterns: list[np.ndarray]
    curves: dict[str, Curve]
    controls: list[Control]
    rules: list[Rule]

    node_ids: list[str]
    n_junctions: int
    elevation: np.ndarray
    demand_multiplier: float
    demands: list[list[float]]
    demand_patterns: list[list[int]]
    pressure_driven: PressureDriven | None
    emitter: np.ndarray
    emitter_exponent: float
    source_level: np.ndarray
    head_patterns: dict[int, int]
    tanks: dict[int, Tank]

    link_ids: list[str]
    kind: np.ndarray
    ends: np.ndarray
    length: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    minor_loss: np.ndarray
    is_open: np.ndarray
    settings: dict[int, float]
    pumps: dict[int, Pump]
    speed_patterns: dict[int, int]
    efficiency_curves: dict[int, str]
    # of each GPV, and of each pump whose line gives its curve
    own_curves: dict[int, Curve]

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}

    def factors_at(self, time: int) -> list[float]:
        period = (time + self.times.pattern_start) // self.times.pattern_step
        return [float(pattern[period % len(pattern)]) for pattern in self.patterns]

    @cached_property
    def _categories(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each demand's junction, pattern and base."""
        junctions = np.repeat(np.arange(self.n_junctions), list(map(len, self.demands)))
        patterns = np.array([each for own in self.demand_patterns for each in own], int)
        return junctions, patterns, np.array([base for own in self.demands for base in own], float)

    @cached_property
    def has_demand(self) -> np.ndarray:
        """Whether each junction has a positive base demand."""
        junctions, _, bases = self._categories
        return np.bincount(junctions, bases > 0, self.n_junctions) > 0

    @cached_property
    def is_customer(self) -> np.ndarray:
        """Whether each junction has a demand or an emitter."""
        return self.has_demand | (self.emitter > 0)

    def is_inflow(self, base: float, pattern: int) -> bool:
        """Whether a demand is a well or an import, whichever of the two has the minus sign."""
        return bool(base * self.patterns[pattern].sum() < 0)

    @cached_property
    def _is_inflow(self) -> np.ndarray:
        _, patterns, bases = self._categories
        return bases * np.take([pattern.sum() for pattern in self.patterns], patterns) < 0

    @cached_property
    def inflow_junctions(self) -> list[int]:
        return np.unique(self._categories[0][self._is_inflow]).tolist()

    def demand_at(self, time: int, inflow_factor: float = 1.0) -> np.ndarray:
        """Of each junction, so many seconds from the start, before the multiplier."""
        junctions, patterns, bases = self._categories
        flows = bases * np.take(self.factors_at(time), patterns)
        flows[self._is_inflow] *= inflow_factor
        return np.bincount(junctions, flows, self.n_junctions).astype(float)

    @property
    def start_demand(self) -> np.ndarray:
        return self.demand_at(0)

    def source_head_at(self, time: int) -> np.ndarray:
        """Of each reservoir, and of each tank at its first level."""
        head, factors = (
            self.elevation[self.n_junctions :] + self.source_level,
            self.factors_at(time),
        )
        for node, pattern in self.head_patterns.items():
            head[node - self.n_junctions] = self.elevation[node] * factors[pattern]
        return head

    @cached_property
    def _total_demands(self) -> np.ndarray:
        """In each pattern period from the start, for as long as the longest pattern in use."""
        _, patterns, bases = self._categories
        by_pattern = np.bincount(patterns, np.maximum(bases, 0), len(self.patterns))
        used, first = (
            np.flatnonzero(by_pattern),
            self.times.pattern_start // self.times.pattern_step,
        )
        periods = first + np.arange(max((len(self.patterns[each]) for each in used), default=1))
        parts = (by_pattern[i] * self.patterns[i][periods % len(self.patterns[i])] for i in used)
        return sum(parts, np.zeros(len(periods)))

    @property
    def peak_time(self) -> int:
        """The seconds from the start to the greatest total demand."""
        step = self.times.pattern_step
        return max(int(self._total_demands.argmax()) * step - self.times.pattern_start % step, 0)

    @cached_property
    def net_demands(self) -> dict[int, float]:
        """What the sources must supply, less the inflows, by the start of each pattern period."""
        _, patterns, bases = self._categories
        by_pattern, step = np.bincount(patterns, bases, len(self.patterns)), self.times.pattern_step
        count = max((len(self.patterns[each]) for each in np.flatnonzero(by_pattern)), default=1)
        times = [max(k * step - self.times.pattern_start % step, 0) for k in range(count)]
        return {time: float(by_pattern @ self.factors_at(time)) for time in times}

    @property
    def demand_varies(self) -> bool:
        return bool(np.ptp(self._total_demands) > 0)

    def share_of_peak(self, time: int) -> float:
        _, patterns, bases = self._categories
        total, peak = (
            np.maximum(bases, 0) @ np.take(self.factors_at(time), patterns),
            self._total_demands.max(),
        )
        return float(total / peak) if peak > 0 else 1.0

    def greatest_share_of_peak(self, start: int, end: int) -> float:
        """Between two times, of which the second is left out."""
        step = self.times.pattern_step
        next_period = start + step - (start + self.times.pattern_start) % step
        later = range(next_period, end, step)[: len(self._total_demands)]
        return max(map(self.share_of_peak, [start, *later]))

    @cached_property
    def is_switched(self) -> np.ndarray:
        """The links that a control, a rule or a speed pattern acts on."""
        actions = [action for rule in self.rules for action in (*rule.then, *rule.otherwise)]
        links = [*self.speed_patterns, *(c.link for c in self.controls), *(a.link for a in actions)]
        return np.isin(np.arange(len(self.link_ids)), links)

    @cached_property
    def devices(self) -> np.ndarray:
        """The links whose status is followed: all but the pipes that simply stay as they are."""
        followed = (self.kind != LinkKind.PIPE) | self.is_switched
        followed |= np.isin(self.ends, list(self.tanks)).any(axis=1)
        followed[[p.element for rule in self.rules for p in rule.premises if p.is_on_link]] = True
        return np.flatnonzero(followed)

    @cached_property
    def can_flow(self) -> np.ndarray:
        return self.is_open | self.is_switched

    @cached_property
    def is_pipe(self) -> np.ndarray:
        return self.kind <= LinkKind.PIPE

    @property
    def pipework(self) -> Pipework:
        return Pipework(self.units, self.formula, self.diameter[self.is_pipe])

    def head_curve(self, link: int, pump: Pump) -> Curve:
        """Of a pump that is not given by its power."""
        return self.curves[pump.curve] if pump.curve else self.own_curves[link]

    def setting_unit(self, link: int) -> float:
        """The SI size of one unit of a pump's or valve's setting."""
        if self.kind[link] in (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV):
            return self.units.pressure
        return self.units.flow if self.kind[link] == LinkKind.FCV else 1.0
