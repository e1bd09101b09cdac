"""A network's data in SI units, as EPANET itself reads them from the file."""

from ctypes import c_double, c_int
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.toolkit import Count, Link, Node, Option, Project, Time
from wds_problems.io.inp import InpFile
from wds_problems.units import FLOW_PER_CFS, FOOT, Units

WATER_VISCOSITY = 1.1e-5 * FOOT**2

Curve = tuple[tuple[float, float], ...]


class Formula(IntEnum):
    HAZEN_WILLIAMS = 0
    DARCY_WEISBACH = 1
    CHEZY_MANNING = 2


class LinkKind(IntEnum):
    CHECK_VALVE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8


class Pump(NamedTuple):
    """A head curve's id or a constant power in kW, and a relative speed (0 is off)."""

    curve: str | None
    power: float
    speed: float


class Tank(NamedTuple):
    level: float
    min_level: float
    max_level: float
    diameter: float
    has_volume_curve: bool


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes are numbered from 0, junctions first; links in the file's order.

    Roughness and curves stay in the file's units. `demands` holds each junction's base demands,
    and `start_demand` their sum with the patterns' first factors, both before the multiplier.
    """

    inp: InpFile
    units: Units
    formula: Formula
    viscosity: float
    efficiency: float
    duration: int
    demand_multiplier: float
    node_ids: list[str]
    n_junctions: int
    elevation: np.ndarray
    demands: list[list[float]]
    start_demand: np.ndarray
    source_head: np.ndarray
    tanks: dict[int, Tank]
    link_ids: list[str]
    kind: np.ndarray
    ends: np.ndarray
    length: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    minor_loss: np.ndarray
    is_open: np.ndarray
    pumps: dict[int, Pump]
    curves: dict[str, Curve]
    has_efficiency_curves: bool
    dynamic_features: list[str]

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}

    @cached_property
    def is_switched(self) -> np.ndarray:
        """The links that a control, a rule or a speed pattern acts on."""
        names = {name for _, tokens in self.inp.rows("CONTROLS") for name in tokens[1:2]}
        names |= {row[0] for _, row in self.inp.rows("PUMPS") if "PATTERN" in map(str.upper, row)}
        acts = False
        for _, tokens in self.inp.rows("RULES"):
            word = tokens[0].upper()
            if acts := word in ("THEN", "ELSE") or (acts and word == "AND"):
                names.update(tokens[2:3])
        return np.array([name in names for name in self.link_ids])

    @property
    def can_flow(self) -> np.ndarray:
        return self.is_open | self.is_switched

    @property
    def is_pipe(self) -> np.ndarray:
        return self.kind <= LinkKind.PIPE


def read_network(inp: InpFile) -> Network:
    project = Project(inp)
    try:
        return _Reader(project, inp).network()
    finally:
        project.close()


class _Reader:
    def __init__(self, project: Project, inp: InpFile) -> None:
        self.project, self.inp = project, inp
        self.nodes, self.links = self.indices(Count.NODES), self.indices(Count.LINKS)
        self.junctions = self.nodes[: -project.integer("count", Count.SOURCES)]
        self.sources = self.nodes[len(self.junctions) :]
        options = [" ".join(tokens).upper() for _, tokens in inp.rows("OPTIONS")]
        self.units = Units(
            list(FLOW_PER_CFS)[project.integer("flowunits")],
            "PRESSURE KPA" in options,
            project.number("option", Option.SPECIFIC_GRAVITY),
        )
        period = project.seconds(Time.PATTERN_START) // project.seconds(Time.PATTERN_STEP)
        self.start_factor = [1.0] + [
            project.number("patternvalue", i, period % project.integer("patternlen", i) + 1)
            for i in self.indices(Count.PATTERNS)
        ]

    def indices(self, what: Count) -> range:
        return range(1, self.project.integer("count", what) + 1)

    def node(self, index: int, what: Node) -> float:
        return self.project.number("nodevalue", index, what)

    def link(self, index: int, what: Link) -> float:
        return self.project.number("linkvalue", index, what)

    def of_links(self, what: Link) -> np.ndarray:
        return np.array([self.link(index, what) for index in self.links])

    def network(self) -> Network:
        project, units = self.project, self.units
        kind = np.array([project.integer("linktype", i) for i in self.links])
        pumps = [i for i in self.links if kind[i - 1] == LinkKind.PUMP]
        elevation = np.array([self.node(i, Node.ELEVATION) for i in self.nodes]) * units.length
        tanks = {i - 1: self.tank(i) for i in self.sources if self.node(i, Node.TANK_DIAMETER) > 0}
        source_head = [
            elevation[i - 1] + tanks[i - 1].level
            if i - 1 in tanks
            else elevation[i - 1] * self.start_factor[int(self.node(i, Node.PATTERN))]
            for i in self.sources
        ]
        demands = [self.demands(i) for i in self.junctions]
        return Network(
            inp=self.inp,
            units=units,
            formula=Formula(int(project.number("option", Option.HEADLOSS_FORMULA))),
            viscosity=project.number("option", Option.VISCOSITY) * WATER_VISCOSITY,
            efficiency=project.number("option", Option.EFFICIENCY) / 100,
            duration=project.seconds(Time.DURATION),
            demand_multiplier=project.number("option", Option.DEMAND_MULTIPLIER),
            node_ids=[project.text("nodeid", i) for i in self.nodes],
            n_junctions=len(self.junctions),
            elevation=elevation,
            demands=[[base for base, _ in node] for node in demands],
            start_demand=np.array([sum(base * by for base, by in node) for node in demands], float),
            source_head=np.array(source_head),
            tanks=tanks,
            link_ids=[project.text("linkid", i) for i in self.links],
            kind=kind,
            ends=np.array([project.several("linknodes", [c_int] * 2, i) for i in self.links]) - 1,
            length=self.of_links(Link.LENGTH) * units.length,
            diameter=self.of_links(Link.DIAMETER) * units.diameter,
            roughness=self.of_links(Link.ROUGHNESS),
            minor_loss=self.of_links(Link.MINOR_LOSS),
            is_open=self.of_links(Link.INITIAL_STATUS) > 0,
            pumps={i - 1: self.pump(i) for i in pumps},
            curves={project.text("curveid", i): self.curve(i) for i in self.indices(Count.CURVES)},
            has_efficiency_curves=any(self.link(i, Link.EFFICIENCY_CURVE) for i in pumps),
            dynamic_features=self.dynamic_features(pumps),
        )

    def demands(self, junction: int) -> list[tuple[float, float]]:
        return [
            (
                self.project.number("basedemand", junction, category) * self.units.flow,
                self.start_factor[self.project.integer("demandpattern", junction, category)],
            )
            for category in range(1, self.project.integer("numdemands", junction) + 1)
        ]

    def tank(self, node: int) -> Tank:
        fields = (Node.TANK_LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL, Node.TANK_DIAMETER)
        level, low, high, diameter = (self.node(node, what) * self.units.length for what in fields)
        return Tank(level, low, high, diameter, self.node(node, Node.VOLUME_CURVE) > 0)

    def pump(self, link: int) -> Pump:
        curve = int(self.link(link, Link.HEAD_CURVE))
        return Pump(
            self.project.text("curveid", curve) if curve else None,
            self.link(link, Link.PUMP_POWER) * self.units.power,
            self.link(link, Link.INITIAL_SETTING) * self.link(link, Link.INITIAL_STATUS),
        )

    def curve(self, index: int) -> Curve:
        points = range(1, self.project.integer("curvelen", index) + 1)
        return tuple(self.project.several("curvevalue", [c_double] * 2, index, i) for i in points)

    def dynamic_features(self, pumps: list[int]) -> list[str]:
        """What makes demands or link states depend on the solution or the clock."""
        present = {
            "controls": self.indices(Count.CONTROLS),
            "rules": self.indices(Count.RULES),
            "emitters": any(self.node(i, Node.EMITTER) for i in self.junctions),
            "pump speed patterns": any(self.link(i, Link.PATTERN) for i in pumps),
            "pressure-driven demand": self.project.several(
                "demandmodel", [c_int, c_double, c_double, c_double]
            )[0],
        }
        return [feature for feature, found in present.items() if found]
