"""A network's data in SI units, as EPANET itself reads them from the file."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from wds_problems.formats.formula import Formula
from wds_problems.formats.inp import InpFile
from wds_problems.formats.price_lists.offers import Pipework
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.operations import Control, Convergence, Premise, Rule, Times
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
    """Levels are above the tank's own elevation. `volume_curve` is a curve's id."""

    level: float
    min_level: float
    max_level: float
    diameter: float
    volume_curve: str | None
    overflows: bool


class NewEquipment(NamedTuple):
    """The ids of what a network has only so that options can build it.

    `risers` has each new tank with its pipe. `junctions` and `stubs` join valves to their pipes.
    `beside` has the old pump for each of the `pumps`, and `hosts` the old node for each junction.
    """

    pumps: tuple[str, ...] = ()
    valves: tuple[str, ...] = ()
    risers: tuple[tuple[str, str], ...] = ()
    junctions: tuple[str, ...] = ()
    stubs: tuple[str, ...] = ()
    beside: tuple[str, ...] = ()
    hosts: tuple[str, ...] = ()


class PressureDriven(NamedTuple):
    """Demand is met in full above `required`, and not at all below `minimum` (metres of head)."""

    minimum: float
    required: float
    exponent: float


class EnergyPrices(NamedTuple):
    """Those of [ENERGY]. By pump: its price of a kWh, and the pattern that multiplies it."""

    price: list[float]
    pattern: list[int]
    demand_charge: float


class DemandCategories(NamedTuple):
    """Every base demand, junction by junction.

    `is_inflow` marks a well or an import, whether its base or its pattern has the minus sign.
    """

    junction: np.ndarray
    pattern: np.ndarray
    base: np.ndarray
    is_inflow: np.ndarray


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
    energy_prices: EnergyPrices
    # the links that each design runs by controls and rules of its own
    scheduled: tuple[int, ...] = ()
    new: NewEquipment = field(default_factory=NewEquipment)
    # the ids of the links that some load forces open
    forced: tuple[str, ...] = ()
    emitters_are_leaks: bool = False  # and so no customers

    def with_marks_of(self, other: "Network") -> "Network":
        """For one that was read from an edit of the other's text, which cannot hold these."""
        scheduled = tuple(self.link_index[other.link_ids[link]] for link in other.scheduled)
        return replace(
            self,
            scheduled=scheduled,
            new=other.new,
            forced=other.forced,
            emitters_are_leaks=other.emitters_are_leaks,
        )

    @cached_property
    def new_pumps(self) -> list[int]:
        return [self.link_index[name] for name in self.new.pumps]

    @cached_property
    def pump_beside(self) -> dict[int, int]:
        """By new pump, the old one that it goes with."""
        old = [self.link_index[name] for name in self.new.beside]
        return dict(zip(self.new_pumps, old, strict=True))

    @cached_property
    def fittings(self) -> list[int]:
        """The new valves and their stubs, which to the user are parts of their pipes."""
        return [self.link_index[name] for name in (*self.new.valves, *self.new.stubs)]

    @cached_property
    def street_ends(self) -> np.ndarray:
        """As `ends`, but a pipe with a new valve still ends where the user's file has it."""
        if not self.new.junctions:
            return self.ends
        nodes = np.arange(len(self.node_ids), dtype=self.ends.dtype)
        for junction, host in zip(self.new.junctions, self.new.hosts, strict=True):
            nodes[self.node_index[junction]] = self.node_index[host]
        return nodes[self.ends]

    @cached_property
    def risers(self) -> dict[int, int]:
        """By new tank, its only link."""
        return {self.node_index[tank]: self.link_index[pipe] for tank, pipe in self.new.risers}

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}

    def factors_at(self, time: int) -> list[float]:
        """Each pattern's factor, so many seconds from the start."""
        period = (time + self.times.pattern_start) // self.times.pattern_step
        return [float(pattern[period % len(pattern)]) for pattern in self.patterns]

    @cached_property
    def categories(self) -> DemandCategories:
        junctions = np.repeat(np.arange(self.n_junctions), list(map(len, self.demands)))
        patterns = np.fromiter(chain.from_iterable(self.demand_patterns), int)
        bases = np.fromiter(chain.from_iterable(self.demands), float)
        pattern_sums = np.array([pattern.sum() for pattern in self.patterns])
        return DemandCategories(junctions, patterns, bases, bases * pattern_sums[patterns] < 0)

    @cached_property
    def has_demand(self) -> np.ndarray:
        """Whether each junction has a positive base demand."""
        categories = self.categories
        return np.bincount(categories.junction, categories.base > 0, self.n_junctions) > 0

    @cached_property
    def is_customer(self) -> np.ndarray:
        """Whether each junction has a demand, or an emitter that is no leak."""
        return self.has_demand | self.has_outlet

    @cached_property
    def has_outlet(self) -> np.ndarray:
        """Whether each junction has an emitter that is meant to flow, such as a sprinkler."""
        return (self.emitter > 0) & (not self.emitters_are_leaks)

    @cached_property
    def inflows(self) -> list[tuple[int, int]]:
        """Each inflow's junction, and its place among that junction's `demands`."""
        rows = np.flatnonzero(self.categories.is_inflow)
        junctions = self.categories.junction[rows]
        places = rows - np.searchsorted(self.categories.junction, junctions)
        return list(zip(junctions.tolist(), places.tolist(), strict=True))

    @cached_property
    def inflow_junctions(self) -> list[int]:
        return sorted({junction for junction, _ in self.inflows})

    def demand_at(self, time: int, inflow_factor: float = 1.0) -> np.ndarray:
        """Of each junction, so many seconds from the start, before the multiplier."""
        junctions, patterns, bases, is_inflow = self.categories
        flows = bases * np.take(self.factors_at(time), patterns)
        flows[is_inflow] *= inflow_factor
        return np.bincount(junctions, flows, self.n_junctions).astype(float)

    @property
    def start_demand(self) -> np.ndarray:
        return self.demand_at(0)

    def source_head_at(self, time: int) -> np.ndarray:
        """Of each reservoir, and of each tank at its first level."""
        head = self.elevation[self.n_junctions :] + self.source_level
        factors = self.factors_at(time)
        for node, pattern in self.head_patterns.items():
            head[node - self.n_junctions] = self.elevation[node] * factors[pattern]
        return head

    def _sum_by_pattern(self, bases: np.ndarray) -> tuple[np.ndarray, int]:
        """These base demands summed by pattern, and the length of the longest pattern in use."""
        sums = np.bincount(self.categories.pattern, bases, len(self.patterns))
        lengths = [len(self.patterns[pattern]) for pattern in np.flatnonzero(sums)]
        return sums, max(lengths, default=1)

    def _period_start(self, period: int) -> int:
        """In seconds, of a pattern period counted from the simulation's first."""
        step = self.times.pattern_step
        return max(period * step - self.times.pattern_start % step, 0)

    @cached_property
    def _gross_demands(self) -> np.ndarray:
        """The total of the positive base demands, in each pattern period from the start."""
        sums, n_periods = self._sum_by_pattern(np.maximum(self.categories.base, 0))
        periods = self.times.pattern_start // self.times.pattern_step + np.arange(n_periods)
        totals = np.zeros(n_periods)
        for pattern in np.flatnonzero(sums):
            factors = self.patterns[pattern]
            totals += sums[pattern] * factors[periods % len(factors)]
        return totals

    @property
    def peak_time(self) -> int:
        """The seconds from the start to the greatest total demand."""
        return self._period_start(int(self._gross_demands.argmax()))

    @cached_property
    def net_demands(self) -> dict[int, float]:
        """What the sources must supply, less the inflows, by the start of each pattern period."""
        sums, n_periods = self._sum_by_pattern(self.categories.base)
        times = map(self._period_start, range(n_periods))
        return {time: float(sums @ self.factors_at(time)) for time in times}

    @property
    def demand_varies(self) -> bool:
        return bool(np.ptp(self._gross_demands) > 0)

    def share_of_peak(self, time: int) -> float:
        """The total demand at this time, over the greatest."""
        peak = self._gross_demands.max()
        if peak > 0:
            factors = np.take(self.factors_at(time), self.categories.pattern)
            return float(np.maximum(self.categories.base, 0) @ factors / peak)
        return 1.0

    def greatest_share_of_peak(self, start: int, end: int) -> float:
        """Between two times, of which the second is left out."""
        step = self.times.pattern_step
        next_period = start + step - (start + self.times.pattern_start) % step
        later = range(next_period, end, step)[: len(self._gross_demands)]
        return max(map(self.share_of_peak, [start, *later]))

    @property
    def premises(self) -> list[Premise]:
        """Those of all the rules."""
        return list(chain.from_iterable(rule.premises for rule in self.rules))

    @cached_property
    def is_switched(self) -> np.ndarray:
        """The links that a control, a rule, a speed pattern, a schedule or a load may open."""
        links = [
            *self.scheduled,
            *(self.link_index[name] for name in self.forced),
            *self.speed_patterns,
            *(control.link for control in self.controls),
        ]
        for rule in self.rules:
            links += [action.link for action in (*rule.then, *rule.otherwise)]
        return np.isin(np.arange(len(self.link_ids)), links)

    @cached_property
    def devices(self) -> np.ndarray:
        """The links whose status is followed: all but the pipes that simply stay as they are."""
        followed = (self.kind != LinkKind.PIPE) | self.is_switched
        followed |= np.isin(self.ends, list(self.tanks)).any(axis=1)
        followed[[premise.element for premise in self.premises if premise.is_on_link]] = True
        return np.flatnonzero(followed)

    @cached_property
    def can_flow(self) -> np.ndarray:
        """The links that are open at the start, or that something may open."""
        return self.is_open | self.is_switched

    @cached_property
    def is_pipe(self) -> np.ndarray:
        return self.kind <= LinkKind.PIPE

    @property
    def pipework(self) -> Pipework:
        return Pipework(self.units, self.formula, self.diameter[self.is_pipe])

    def head_curve(self, link: int, pump: Pump) -> Curve:
        """Of a pump that is not given by its power."""
        if pump.curve:
            return self.curves[pump.curve]
        return self.own_curves[link]

    def setting_unit(self, link: int) -> float:
        """The SI size of one unit of a pump's or valve's setting."""
        if self.kind[link] in (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV):
            return self.units.pressure
        if self.kind[link] == LinkKind.FCV:
            return self.units.flow
        return 1.0
