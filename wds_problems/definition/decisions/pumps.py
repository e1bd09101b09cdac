"""Choosing a pump's curve or power, its speed and its efficiency."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, Variable
from wds_problems.definition.spec import STRICT, Options, Selectors
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.epanet.pump_lines import efficiency_lines, pump_line
from wds_problems.hydraulics.model.network import Curve, Network, Pump
from wds_problems.words import Caution, listed

Points = tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...]
GREATEST_EXPONENT = 20  # that EPANET accepts when it fits a curve


@dataclass(frozen=True, config=STRICT, kw_only=True)
class PumpOption:
    """A curve (an id, or (flow, head) points) or a power, and a relative speed; 0 is off.

    `efficiency` is a percentage, or a curve: an id, or (flow, percentage) points. What is left out
    stays as in the file, except that a new curve or power does not keep the old efficiency curve.
    """

    cost: NonNegativeFloat
    curve: str | Points | None = None
    power: PositiveFloat | None = None
    speed: NonNegativeFloat | None = None
    efficiency: float | str | Points | None = None


@dataclass(frozen=True, config=STRICT)
class Pumps(Decision[PumpOption]):
    """Each selected pump takes one of the options, given as dicts."""

    table: ClassVar = "pumps"
    element: ClassVar = "pump"
    option_type: ClassVar = PumpOption

    select: Selectors
    options: Options[PumpOption]
    together: bool = False

    def offered(self, names: Sequence[str], context: DecisionContext) -> Sequence[PumpOption]:
        for option in self.options:
            _check_head_curve(option, context.network)
            _check_efficiency(option, context.network)
        if any(option.speed is not None for option in self.options):
            for name in names:
                context.warn_if_switched(name)
        return self.options

    def capacity(self, option: PumpOption, names: Sequence[str], context: DecisionContext) -> float:
        # The most hydraulic power that the pump gives, in kW.
        network = context.network
        installed = _installed(names[0], context)
        if option.power:
            power = option.power * network.units.power
        elif installed.power and not option.curve:
            power = installed.power
        else:
            points = _head_points(option, network)
            if not points:
                points = network.head_curve(network.link_index[names[0]], installed)
            flow_times_head = max(flow * head for flow, head in points)
            power = 9.81 * flow_times_head * network.units.flow * network.units.length
        speed = option.speed
        if speed is None:
            speed = installed.speed or 1
        return power * speed**3

    def add_elements(self, variable: Variable[PumpOption], context: DecisionContext) -> None:
        for option in variable.options:
            if isinstance(option.curve, tuple):
                context.additions.add_curve(option.curve, "design_curve")
            if points := _efficiency_points(option):
                context.additions.add_curve(points, "design_efficiency")

    def wire(self, variable: Variable[PumpOption], name: str, context: DecisionContext) -> None:
        model = context.model
        link = context.claim_link(name, variable.position)
        model.pumps[link] = [_pump(option, name, context) for option in variable.options]
        curves = [_efficiency_curve(option, name, context) for option in variable.options]
        if set(curves) != {_installed_efficiency(name, context)}:
            model.efficiencies[link] = curves

    def distance_from_built(self, option: PumpOption, name: str, context: DecisionContext) -> float:
        installed = _installed(name, context)
        pump = _pump(option, name, context)
        distance = abs(pump.power - installed.power) / max(installed.power, 1)
        if pump.curve != installed.curve:
            distance += 1
        return distance + abs(pump.speed - installed.speed)

    def is_change(self, option: PumpOption, name: str, context: DecisionContext) -> bool:
        installed = _installed(name, context)
        power_unit = context.network.units.power
        if option.power and not np.isclose(option.power * power_unit, installed.power):
            return True
        return (
            bool(option.cost)
            or option.curve not in (None, installed.curve)
            or option.speed not in (None, installed.speed)
            or option.efficiency not in (None, _installed_efficiency(name, context))
        )

    def write(
        self, option: PumpOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        network = context.network
        pump = _pump(option, name, context)
        if option.curve is not None or option.power is not None:
            line = editor.edit("PUMPS", name)
            line[:] = pump_line(network, line, pump)
            _write_curve(pump.curve, editor, context)
        efficiency = _efficiency_curve(option, name, context)
        old_lines, new_lines = efficiency_lines(network, {network.link_index[name]: efficiency})
        editor.replace_lines(old_lines)
        editor.add("ENERGY", *new_lines)
        _write_curve(efficiency, editor, context)
        if context.model.sets_speed(context.model.network.link_index[name]):
            _write_speed(name, pump.speed, editor)

    @classmethod
    def cautions(cls, chosen: dict[str, PumpOption], context: DecisionContext) -> Iterator[Caution]:
        network = context.network
        without_curve = []
        for name, option in chosen.items():
            if _installed_efficiency(name, context) and not _efficiency_curve(
                option, name, context
            ):
                without_curve.append(name)
        if without_curve:
            yield Caution(
                "pump_efficiency",
                f"The old efficiency curve does not go with the new {listed('pump', without_curve)}"
                f", which is taken at the file's global efficiency of {network.efficiency:.0%}.",
                "Give the option an efficiency: a percentage, or a curve.",
            )
        for name, option in chosen.items():
            pump = _pump(option, name, context)
            inherits_speed = pump != _installed(name, context) and option.speed is None
            has_pattern = network.link_index[name] in network.speed_patterns
            if inherits_speed and pump.speed not in (0, 1) and not has_pattern:
                yield Caution(
                    "pump_speed",
                    f"The new pump {name} runs at the old one's speed of {pump.speed:g}.",
                    "If that is not meant, give the option speed = 1.",
                )


def _installed(name: str, context: DecisionContext) -> Pump:
    return context.network.pumps[context.network.link_index[name]]


def _installed_efficiency(name: str, context: DecisionContext) -> str | None:
    return context.network.efficiency_curves.get(context.network.link_index[name])


def _pump(option: PumpOption, name: str, context: DecisionContext) -> Pump:
    """What the option leaves out is the installed pump's."""
    pump = _installed(name, context)
    if option.speed is not None:
        pump = pump._replace(speed=option.speed)
    if option.power:
        return Pump(None, option.power * context.network.units.power, pump.speed)
    if isinstance(option.curve, tuple):
        return Pump(context.additions.curve_id(option.curve), 0.0, pump.speed)
    if option.curve:
        return Pump(option.curve, 0.0, pump.speed)
    return pump


def _head_points(option: PumpOption, network: Network) -> Curve | None:
    if isinstance(option.curve, str):
        return network.curves.get(option.curve)
    return option.curve


def _efficiency_points(option: PumpOption) -> Curve:
    """Of an efficiency that the file has no curve for."""
    if isinstance(option.efficiency, float):
        return (0.0, option.efficiency), (1.0, option.efficiency)  # level beyond its ends
    if isinstance(option.efficiency, tuple):
        return option.efficiency
    return ()


def _efficiency_curve(option: PumpOption, name: str, context: DecisionContext) -> str | None:
    """Its id, or None for the file's global efficiency."""
    if isinstance(option.efficiency, str):
        return option.efficiency
    if points := _efficiency_points(option):
        return context.additions.curve_id(points)
    installed = _installed(name, context)
    pump = _pump(option, name, context)
    is_installed = pump.curve == installed.curve and math.isclose(pump.power, installed.power)
    # Before the corrections, a new pump took over the old one's curve.
    if is_installed or not context.is_corrected:
        return _installed_efficiency(name, context)
    return None


def _write_curve(name: str | None, editor: InpEditor, context: DecisionContext) -> None:
    """If it is one that the file lacks."""
    lines = context.additions.curve_lines(name)
    if lines and not editor.has_added("CURVES", lines[0]):
        editor.add("CURVES", *lines)


def _write_speed(name: str, speed: float, editor: InpEditor) -> None:
    line = editor.edit("PUMPS", name)
    if not line[3][0].isalpha():  # a line of numbers has no place for a speed
        editor.set_status(name, number_text(speed), always=True)
        return
    kept = []
    for keyword, value in zip(line[3::2], line[4::2], strict=False):
        if not keyword.upper().startswith("SPEE"):
            kept += [keyword, value]
    line[3:] = [*kept, "SPEED", number_text(speed)]
    if speed:
        editor.set_status(name, number_text(speed))
    else:
        editor.set_status(name, "Closed", always=True)


def _check_head_curve(option: PumpOption, network: Network) -> None:
    if option.curve is None:
        return
    if option.power is not None:
        raise InputError("pumps: an option has both a curve and a power. Keep one.")
    points = _head_points(option, network)
    if not points:
        known = ", ".join(network.curves) or "none"
        raise InputError(f"pumps: there is no curve {option.curve!r}. The file's curves: {known}.")
    flows, heads = np.transpose(points)
    falls = (np.diff(flows) > 0).all() and (np.diff(heads) < 0).all()
    if not (falls and flows.max() and heads.max()):
        raise InputError(f"pumps: along the curve {option.curve!r}, flow must rise and head fall.")
    if len(points) == 3 and flows[0] == 0:  # EPANET fits these with h = a - b q^n
        drops = heads[0] - heads
        exponent = np.log(drops[2] / drops[1]) / np.log(flows[2] / flows[1])
        if exponent > GREATEST_EXPONENT:
            raise InputError(f"pumps: EPANET cannot fit the curve {option.curve!r}. Add a point.")


def _check_efficiency(option: PumpOption, network: Network) -> None:
    efficiency = option.efficiency
    if efficiency is None:
        return
    points = _efficiency_points(option)
    if isinstance(efficiency, str):
        points = network.curves.get(efficiency, ())
        if not points:
            raise InputError(
                f"pumps: there is no efficiency curve {efficiency!r}. Give a percentage as a "
                f"number, points, or one of the file's curves: "
                f"{', '.join(network.curves) or 'none'}."
            )
    flows, percentages = np.reshape(points, (-1, 2)).T
    if not 1 < percentages.max(initial=0) <= 100 or (np.diff(flows) <= 0).any():
        raise InputError(
            f"pumps: the efficiency {efficiency!r} must be a percentage such as 75, or a curve of "
            "percentages along which flow rises."
        )
