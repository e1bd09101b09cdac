"""Reading a `Network` through EPANET's toolkit, so that a file means what it means to EPANET."""

import re
import warnings
from ctypes import c_double, c_int

import numpy as np

from wds_problems.errors import InputWarning
from wds_problems.formats.inp import LINK_SECTIONS, NODE_SECTIONS, Formula, InpFile, pressure_option
from wds_problems.hydraulics.epanet.toolkit import Count, Link, Node, Option, Project, Time
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.network import (
    Convergence,
    Curve,
    Network,
    PressureDriven,
    Pump,
    Tank,
)
from wds_problems.hydraulics.model.operations import (
    Measure,
    as_written,
    read_controls,
    read_rules,
    read_times,
)
from wds_problems.units import CUBIC_FOOT, FLOW_PER_CFS, FOOT, Units

WATER_VISCOSITY = 1.1e-5 * FOOT**2
_NOT_FINITE = re.compile(r"[-+]?(nan|inf(inity)?|\d+\.?\d*e\+?\d{3,})", re.IGNORECASE)
_WITH_NUMBERS = (
    *NODE_SECTIONS, *LINK_SECTIONS, "DEMANDS", "EMITTERS", "PATTERNS", "CURVES", "STATUS",
    "CONTROLS", "ENERGY", "OPTIONS",
)  # fmt: skip


def read_network(inp: InpFile, verbatim: bool = False) -> Network:
    project = Project(inp, verbatim)
    try:
        network = _Reader(project, inp).network()
    finally:
        project.close()
    _check_numbers(network)
    _check_pressure_unit(network)
    _check_volume_curves(network)
    return network


def _check_numbers(network: Network) -> None:
    """EPANET reads nan and inf as numbers, as a script writes them for a missing value."""
    inp = network.inp
    if not re.search(r"nan|inf|e\+?\d{3}", "\n".join(inp.lines).lower()):
        return
    ids = {*network.node_ids, *network.link_ids, *network.curves}
    ids.update(tokens[0] for _, tokens in inp.rows("PATTERNS"))
    for index, tokens in inp.rows(*_WITH_NUMBERS):
        for token in tokens[1:]:
            if token not in ids and _NOT_FINITE.fullmatch(token) and not np.isfinite(float(token)):
                raise inp.error(index, f"{token} is not a number. Give the value that is missing.")


def _check_volume_curves(network: Network) -> None:
    """EPANET takes any curve, and then gives levels that mean nothing, or a reservoir."""
    for _, tank in network.inp.rows("TANKS"):
        if len(tank) < 8 or tank[7] not in network.curves:
            continue
        levels, volumes = np.transpose(network.curves[tank[7]])
        is_in_use = (levels[1:] > float(tank[3])) & (levels[:-1] < float(tank[4]))
        rises = np.diff(volumes)
        is_wrong = (rises < 0) | (is_in_use & (rises == 0))
        if is_wrong.any():
            lines = [index for index, tokens in network.inp.rows("CURVES") if tokens[0] == tank[7]]
            raise network.inp.error(
                lines[is_wrong.argmax() + 1],
                f"the volume curve {tank[7]!r} of tank {tank[0]!r} "
                f"{'falls' if rises[is_wrong][0] else 'is flat'} here. Give the whole volume below "
                "each level, which must rise with it.",
            )


def _check_pressure_unit(network: Network) -> None:
    """EPANET 2.3 obeys a pressure unit from the other system of units, and 2.2 ignores it."""
    (line, unit), units = pressure_option(network.inp), network.units
    if not unit or (unit == "PSI") == units.is_us:
        return
    watched = [control.node for control in network.controls if control.node >= 0]
    premises = [premise for rule in network.rules for premise in rule.premises]
    if (
        np.isin(network.kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)).any()
        or network.emitter.any()
        or network.pressure_driven
        or min(watched, default=network.n_junctions) < network.n_junctions
        or any(premise.measure == Measure.PRESSURE for premise in premises)
    ):
        raise network.inp.error(
            line,
            f"pressures are in {unit} and flows in {units.flow_name}. EPANET 2.3 reads that. We "
            f"run EPANET 2.2, which would take the file's pressures for {units.pressure_name}. "
            f"Convert its valve settings and other pressures to {units.pressure_name}, and remove "
            "this line.",
        )
    message = f"{network.inp.name}: pressures are in {units.pressure_name} here, not in {unit}."
    warnings.warn(
        f"{message} To give a limit in another unit, name it.", InputWarning, stacklevel=3
    )


class _Reader:
    def __init__(self, project: Project, inp: InpFile) -> None:
        self.project, self.inp = project, inp
        self.nodes, self.links = project.indices(Count.NODES), project.indices(Count.LINKS)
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
        project, units = self.project, self.units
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
            head_patterns={
                i - 1: pattern
                for i in self.sources
                if i - 1 not in tanks and (pattern := int(self.node(i, Node.PATTERN))) > 0
            },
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
            speed_patterns={
                i - 1: pattern for i in pumps if (pattern := int(self.link(i, Link.PATTERN))) > 0
            },
            efficiency_curves={
                i - 1: name
                for i in pumps
                if (name := self.curve_id(self.link(i, Link.EFFICIENCY_CURVE)))
            },
            own_curves=self.own_curves(kind),
        )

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
        unit = self.units.pressure
        return PressureDriven(minimum * unit, required * unit, exponent) if is_on else None

    def tank(self, node: int) -> Tank:
        fields = (Node.TANK_LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL, Node.TANK_DIAMETER)
        level, low, high, diameter = (self.node(node, what) * self.units.length for what in fields)
        curve = self.curve_id(self.node(node, Node.VOLUME_CURVE))
        return Tank(level, low, high, diameter, curve, self.node(node, Node.CAN_OVERFLOW) > 0)

    def pump(self, link: int) -> Pump:
        power = self.link(link, Link.PUMP_POWER) * self.units.power
        return Pump(
            None if power else self.curve_id(self.link(link, Link.HEAD_CURVE)),  # power wins
            power,
            self.link(link, Link.INITIAL_SETTING) * self.link(link, Link.INITIAL_STATUS),
        )

    def settings(self, kind: np.ndarray) -> dict[int, float]:
        """The toolkit gives 0 for a valve that is held open or closed: its first status tells."""
        links = np.flatnonzero(kind > LinkKind.PIPE).tolist()
        if links:
            self.project.call("openH")
            self.project.call("initH", 0)
        return {
            link: as_written(self.link(link + 1, Link.INITIAL_SETTING))
            if kind[link] == LinkKind.PUMP or self.link(link + 1, Link.STATE) == Status.ACTIVE
            else NO_SETTING
            for link in links
        }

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
        return np.array([self.project.number("patternvalue", index, i) for i in periods] or [1.0])

    def curve_id(self, index: float) -> str | None:
        return self.project.text("curveid", int(index)) if index else None

    def curve(self, index: int) -> Curve:
        points = range(1, self.project.integer("curvelen", index) + 1)
        return tuple(self.project.several("curvevalue", [c_double] * 2, index, i) for i in points)
