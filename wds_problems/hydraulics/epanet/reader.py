"""Reading a `Network` through EPANET's toolkit, so that a file means what it means to EPANET."""

from ctypes import c_double, c_int

import numpy as np

from wds_problems.formats.formula import Formula
from wds_problems.formats.inp import InpFile, pressure_option
from wds_problems.hydraulics.epanet.checks import (
    check_numbers,
    check_pressure_unit,
    check_volume_curves,
)
from wds_problems.hydraulics.epanet.codes import Count, Link, Node, Option, Time
from wds_problems.hydraulics.epanet.operations_reader import read_controls, read_rules, read_times
from wds_problems.hydraulics.epanet.toolkit import EpanetProject
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.network import (
    Curve,
    EnergyPrices,
    Network,
    PressureDriven,
    Pump,
    Tank,
)
from wds_problems.hydraulics.model.operations import Convergence, as_written
from wds_problems.unit_factors import CUBIC_FOOT, FOOT
from wds_problems.units import FLOW_PER_CFS, Units

WATER_VISCOSITY = 1.1e-5 * FOOT**2


def read_network(inp: InpFile, verbatim: bool = False) -> Network:
    """The file's network, checked. EPANET reads only the hydraulic data, unless `verbatim`."""
    project = EpanetProject(inp, verbatim)
    try:
        network = _Reader(project, inp).network()
    finally:
        project.close()
    check_numbers(network)
    check_pressure_unit(network)
    check_volume_curves(network)
    return network


class _Reader:
    """Asks an open project for its network. Its indices count from 1, as the toolkit's do."""

    def __init__(self, project: EpanetProject, inp: InpFile) -> None:
        self.project = project
        self.inp = inp
        self.nodes = project.indices(Count.NODES)
        self.links = project.indices(Count.LINKS)
        self.junctions = self.nodes[: -project.integer("count", Count.SOURCES)]
        self.sources = self.nodes[len(self.junctions) :]
        self.options = {row[0].upper(): row[-1].upper() for _, row in inp.rows("OPTIONS")}
        self.units = Units(
            list(FLOW_PER_CFS)[project.integer("flowunits")],
            pressure_option(inp)[1] == "KPA",
            self.option(Option.SPECIFIC_GRAVITY),
        )

    def option(self, what: Option) -> float:
        return self.project.number("option", what)

    def node(self, index: int, what: Node) -> float:
        return self.project.number("nodevalue", index, what)

    def link(self, index: int, what: Link) -> float:
        return self.project.number("linkvalue", index, what)

    def of_nodes(self, nodes: range, what: Node) -> np.ndarray:
        return np.array(self.project.numbers("nodevalue", nodes, what))

    def of_links(self, what: Link) -> np.ndarray:
        return np.array(self.project.numbers("linkvalue", self.links, what))

    def network(self) -> Network:
        project = self.project
        units = self.units
        kind = np.array([project.integer("linktype", i) for i in self.links])
        pumps = [i for i in self.links if kind[i - 1] == LinkKind.PUMP]
        tanks = {i - 1: self.tank(i) for i in self.sources if self.node(i, Node.TANK_DIAMETER) > 0}
        categories = [range(1, project.integer("numdemands", i) + 1) for i in self.junctions]
        emitter_exponent = self.option(Option.EMITTER_EXPONENT)
        return Network(
            inp=self.inp,
            units=units,
            formula=Formula(int(self.option(Option.HEADLOSS_FORMULA))),
            viscosity=self.option(Option.VISCOSITY) * WATER_VISCOSITY,
            efficiency=self.option(Option.EFFICIENCY) / 100,
            convergence=self.convergence(),
            duration=project.seconds(Time.DURATION),
            times=read_times(project),
            patterns=[np.ones(1), *map(self.pattern, project.indices(Count.PATTERNS))],
            curves={
                project.text("curveid", i): self.curve(i) for i in project.indices(Count.CURVES)
            },
            controls=list(read_controls(project, self.inp, kind)),
            rules=list(read_rules(project)),
            node_ids=[project.text("nodeid", i) for i in self.nodes],
            n_junctions=len(self.junctions),
            elevation=self.of_nodes(self.nodes, Node.ELEVATION) * units.length,
            demand_multiplier=self.option(Option.DEMAND_MULTIPLIER),
            demands=[
                [project.number("basedemand", i, category) * units.flow for category in own]
                for i, own in enumerate(categories, 1)
            ],
            demand_patterns=[
                [max(project.integer("demandpattern", i, category), 0) for category in own]
                for i, own in enumerate(categories, 1)
            ],
            pressure_driven=self.pressure_driven(),
            emitter=self.of_nodes(self.junctions, Node.EMITTER)
            * (units.flow / units.pressure**emitter_exponent),
            emitter_exponent=emitter_exponent,
            source_level=self.of_nodes(self.sources, Node.TANK_LEVEL) * units.length,
            head_patterns=self.head_patterns(tanks),
            tanks=tanks,
            link_ids=[project.text("linkid", i) for i in self.links],
            kind=kind,
            ends=np.array([project.several("linknodes", [c_int] * 2, i) for i in self.links]) - 1,
            length=self.of_links(Link.LENGTH) * units.length,
            diameter=self.of_links(Link.DIAMETER) * units.diameter,
            roughness=self.of_links(Link.ROUGHNESS),
            minor_loss=self.of_links(Link.MINOR_LOSS),
            is_open=self.of_links(Link.INITIAL_STATUS) > 0,
            settings=self.settings(kind),
            pumps={i - 1: self.pump(i) for i in pumps},
            speed_patterns=self.speed_patterns(pumps),
            efficiency_curves=self.efficiency_curves(pumps),
            own_curves=self.own_curves(kind),
            energy_prices=self.energy_prices(pumps),
        )

    def energy_prices(self, pumps: list[int]) -> EnergyPrices:
        """A pump without a price or a pattern of its own has the global one."""
        price = self.option(Option.PRICE)
        pattern = self.option(Option.PRICE_PATTERN)
        return EnergyPrices(
            price=[self.link(i, Link.PRICE) or price for i in pumps],
            pattern=[int(self.link(i, Link.PRICE_PATTERN) or pattern) for i in pumps],
            demand_charge=self.option(Option.DEMAND_CHARGE),
        )

    def head_patterns(self, tanks: dict[int, Tank]) -> dict[int, int]:
        reservoirs = [i for i in self.sources if i - 1 not in tanks]
        patterns = {i - 1: int(self.node(i, Node.PATTERN)) for i in reservoirs}
        return {node: pattern for node, pattern in patterns.items() if pattern > 0}

    def speed_patterns(self, pumps: list[int]) -> dict[int, int]:
        patterns = {i - 1: int(self.link(i, Link.PATTERN)) for i in pumps}
        return {link: pattern for link, pattern in patterns.items() if pattern > 0}

    def efficiency_curves(self, pumps: list[int]) -> dict[int, str]:
        names = {i - 1: self.curve_id(self.link(i, Link.EFFICIENCY_CURVE)) for i in pumps}
        return {link: name for link, name in names.items() if name}

    def convergence(self) -> Convergence:
        return Convergence(
            accuracy=self.option(Option.ACCURACY),
            trials=int(self.option(Option.TRIALS)),
            extra_trials=max(int(self.option(Option.EXTRA_TRIALS)), 0),
            check_frequency=int(self.option(Option.CHECK_FREQUENCY)),
            last_check=int(self.option(Option.LAST_CHECK)),
            damp_limit=self.option(Option.DAMP_LIMIT),
            head_tolerance=float(self.options.get("HTOL", 0.0005)) * FOOT,
            flow_tolerance=float(self.options.get("QTOL", 0.0001)) * CUBIC_FOOT,
            has_finer_criteria=self.option(Option.HEAD_ERROR) + self.option(Option.FLOW_CHANGE) > 0,
        )

    def pressure_driven(self) -> PressureDriven | None:
        is_on, minimum, required, exponent = self.project.several(
            "demandmodel", [c_int, c_double, c_double, c_double]
        )
        if not is_on:
            return None
        unit = self.units.pressure
        return PressureDriven(minimum * unit, required * unit, exponent)

    def tank(self, node: int) -> Tank:
        fields = (Node.TANK_LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL, Node.TANK_DIAMETER)
        level, low, high, diameter = (self.node(node, what) * self.units.length for what in fields)
        curve = self.curve_id(self.node(node, Node.VOLUME_CURVE))
        return Tank(level, low, high, diameter, curve, self.node(node, Node.CAN_OVERFLOW) > 0)

    def pump(self, link: int) -> Pump:
        power = self.link(link, Link.PUMP_POWER) * self.units.power
        speed = self.link(link, Link.INITIAL_SETTING) * self.link(link, Link.INITIAL_STATUS)
        if power:  # it wins over a curve
            return Pump(None, power, speed)
        return Pump(self.curve_id(self.link(link, Link.HEAD_CURVE)), power, speed)

    def settings(self, kind: np.ndarray) -> dict[int, float]:
        """The toolkit gives 0 for a valve that is held open or closed: its first status tells."""
        links = np.flatnonzero(kind > LinkKind.PIPE).tolist()
        if links:
            self.project.call("openH")
            self.project.call("initH", 0)
        settings = dict.fromkeys(links, NO_SETTING)
        for link in links:
            if kind[link] == LinkKind.PUMP or self.link(link + 1, Link.STATE) == Status.ACTIVE:
                settings[link] = as_written(self.link(link + 1, Link.INITIAL_SETTING))
        return settings

    def own_curves(self, kind: np.ndarray) -> dict[int, Curve]:
        curves = {
            link: self.curve(round(self.link(link + 1, Link.INITIAL_SETTING)))
            for link in np.flatnonzero(kind == LinkKind.GPV).tolist()
        }
        pumps = np.flatnonzero(kind == LinkKind.PUMP).tolist()
        for link, (_, tokens) in zip(pumps, self.inp.rows("PUMPS"), strict=True):
            if len(tokens) > 4 and not tokens[3][0].isalpha():
                match [float(token) for token in tokens[3:]]:
                    case [head, flow]:
                        curves[link] = ((flow, head),)
                    case [shutoff, head, flow, far_head, far_flow, *_]:
                        curves[link] = ((0.0, shutoff), (flow, head), (far_flow, far_head))
        return curves

    def pattern(self, index: int) -> np.ndarray:
        periods = range(1, self.project.integer("patternlen", index) + 1)
        if not periods:
            return np.ones(1)
        return np.array([self.project.number("patternvalue", index, i) for i in periods])

    def curve_id(self, index: float) -> str | None:
        if not index:
            return None
        return self.project.text("curveid", int(index))

    def curve(self, index: int) -> Curve:
        points = range(1, self.project.integer("curvelen", index) + 1)
        return tuple(self.project.several("curvevalue", [c_double] * 2, index, i) for i in points)
