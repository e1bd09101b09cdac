"""Wiring variables to the hydraulic model: what each option does to which link or tank."""

import math
from itertools import count

from wds_problems.definition.decisions.size import check_size
from wds_problems.definition.decisions.variables import Variable
from wds_problems.definition.spec import PumpOption
from wds_problems.formats.inp import Formula
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.model import Model, as_built
from wds_problems.hydraulics.model.network import Network, Pump


class Additions:
    """The pipes and curves that options need and the file lacks, under ids that are free."""

    def __init__(self, network: Network, variables: list[Variable], shares_fittings: bool) -> None:
        """`shares_fittings`: a duplicate has its original's minor loss coefficient."""
        self.shares_fittings = shares_fittings
        self.duplicates: dict[str, str] = {}
        self.curves: dict[tuple, str] = {}
        taken = {*network.link_ids, *network.curves}

        def free_id(wish: str) -> str:
            names = (f"{wish}{number or ''}" for number in count())
            name = next(name for name in names if name not in taken)
            taken.add(name)
            return name

        for variable in variables:
            if variable.kind == "pipe" and any(o.action == "duplicate" for o in variable.options):
                # EPANET's ids end at 31 bytes.
                stems = {pipe: pipe.encode()[:22].decode(errors="ignore") for pipe in variable.ids}
                self.duplicates |= {pipe: free_id(f"{stem}_dup") for pipe, stem in stems.items()}
            for option in variable.options if variable.kind == "pump" else ():
                if isinstance(option.curve, tuple) and option.curve not in self.curves:
                    self.curves[option.curve] = free_id("design_curve")
                points = _efficiency_points(option)
                if points and points not in self.curves:
                    self.curves[points] = free_id("design_efficiency")

    def rows(self, network: Network) -> dict[str, list[list[str]]]:
        """As lines of the input file. Duplicates start closed."""
        originals = {tokens[0]: tokens for _, tokens in network.inp.rows("PIPES")}
        return {
            "PIPES": [self.duplicate_line(originals[old], "Closed") for old in self.duplicates],
            # A range in [STATUS] can take in a new id.
            "STATUS": [
                [new, "Closed"] for new in self.duplicates.values() if network.inp.has_status_ranges
            ],
            "CURVES": [
                [name, repr(flow), repr(head)]
                for points, name in self.curves.items()
                for flow, head in points
            ],
        }

    def duplicate_line(self, original: list[str], status: str) -> list[str]:
        """From the tokens of its original's, where a status may stand in the minor loss's place."""
        minor_loss = original[6] if len(original) > 6 and self.shares_fittings else "0"
        if minor_loss[0].isalpha() or not float(minor_loss):
            minor_loss = "0"
        return [self.duplicates[original[0]], *original[1:6], minor_loss, status]

    def extend(self, network: Network) -> Network:
        if not self.duplicates and not self.curves:
            return network
        return read_network(network.inp.edited({}, self.rows(network)))

    def pump(self, option: PumpOption, installed: Pump, power_unit: float) -> Pump:
        speed = installed.speed if option.speed is None else option.speed
        if option.power:
            return Pump(None, option.power * power_unit, speed)
        if option.curve:
            curve = option.curve if isinstance(option.curve, str) else self.curves[option.curve]
            return Pump(curve, 0.0, speed)
        return installed._replace(speed=speed)

    def own_efficiency(self, option: PumpOption) -> str | None:
        """The id of the curve that the option gives, if it gives one."""
        if isinstance(option.efficiency, str):
            return option.efficiency
        return self.curves.get(_efficiency_points(option))


def _efficiency_points(option: PumpOption) -> tuple:
    if isinstance(option.efficiency, float):
        return (0.0, option.efficiency), (1.0, option.efficiency)  # level beyond its ends
    return option.efficiency if isinstance(option.efficiency, tuple) else ()


def make_model(
    network: Network, variables: list[Variable], additions: Additions, keeps_efficiency: bool
) -> Model:
    """`keeps_efficiency`: a new pump has the old one's efficiency curve."""
    network = additions.extend(network)
    units, width = network.units, max(len(variable.options) for variable in variables)
    check_size(len(network.link_ids), width)
    model = as_built(network, [], width)
    for index, variable in enumerate(variables):
        for name in variable.ids:
            if variable.kind == "tank":
                diameters = [option.diameter * units.length for option in variable.options]
                model.tank_diameters[network.node_index[name]] = index, diameters
                continue
            link = network.link_index[name]
            if variable.kind == "pipe":
                beside = network.link_index.get(additions.duplicates.get(name, ""), link)
                _wire_pipe(model, index, variable, link, beside)
                continue
            model.link_variable[link] = index
            if variable.kind == "valve":
                model.valve_settings[link] = [option.setting for option in variable.options]
            else:
                _wire_pump(model, variable, link, additions, keeps_efficiency)
    _check_roughness(model)
    return model


def _check_roughness(model: Model) -> None:
    network = model.network
    carries_nothing = ~model.roughness.any(axis=1) & model.diameter.all(axis=1) & network.is_pipe
    if network.formula == Formula.HAZEN_WILLIAMS and carries_nothing.any():
        name = network.link_ids[carries_nothing.argmax()]
        line = next(index for index, tokens in network.inp.rows("PIPES") if tokens[0] == name)
        raise network.inp.error(line, f"pipe {name!r} has a roughness of 0. Give its C factor.")


def _wire_pump(
    model: Model, variable: Variable, link: int, additions: Additions, keeps_efficiency: bool
) -> None:
    network, curves = model.network, []
    installed, old_curve = network.pumps[link], network.efficiency_curves.get(link)
    model.pumps[link] = [
        additions.pump(o, installed, network.units.power) for o in variable.options
    ]
    for option, pump in zip(variable.options, model.pumps[link], strict=True):
        is_old = pump.curve == installed.curve and math.isclose(pump.power, installed.power)
        usual = old_curve if is_old or keeps_efficiency else None
        curves.append(additions.own_efficiency(option) or usual)
    if set(curves) != {old_curve}:
        model.efficiencies[link] = curves


def _wire_pipe(model: Model, index: int, variable: Variable, link: int, beside: int) -> None:
    """A pipe that the file has closed stays so, unless 'none' makes laying it the choice."""
    opens = model.network.can_flow[link] or any(o.action == "none" for o in variable.options)
    for column, option in enumerate(variable.options):
        target = beside if option.action == "duplicate" else link
        if option.action != "leave":
            model.link_variable[target] = index
        if option.action == "none":
            model.diameter[target, column] = 0.0
        elif option.diameter and (opens or target != link):
            model.diameter[target, column] = option.diameter * model.network.units.diameter
        if option.roughness:
            model.roughness[target, column] = option.roughness
