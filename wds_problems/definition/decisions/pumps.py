"""Choosing a pump's curve or power, its speed and its efficiency."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, Variable
from wds_problems.definition.decisions.pump_options import (
    PumpOption,
    add_curves,
    check_option,
    efficiency_points,
    head_points,
    water_power,
)
from wds_problems.definition.spec import STRICT, Options, Selectors
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.epanet.pump_lines import efficiency_lines, pump_line
from wds_problems.hydraulics.model.network import Pump
from wds_problems.words import Caution, listed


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
            check_option(option, context.network, self.table)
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
            points = head_points(option, network)
            if not points:
                points = network.head_curve(network.link_index[names[0]], installed)
            power = water_power(points, network)
        speed = option.speed
        if speed is None:
            speed = installed.speed or 1
        return power * speed**3

    def add_elements(self, variable: Variable[PumpOption], context: DecisionContext) -> None:
        for option in variable.options:
            add_curves(option, context.additions)

    def wire(self, variable: Variable[PumpOption], name: str, context: DecisionContext) -> None:
        model = context.model
        link = context.claim_link(name, variable.position)
        model.pumps[link] = [_pump(option, name, context) for option in variable.options]
        context.rated_powers[name] = [option.rated_power for option in variable.options]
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

    def describe(self, option: PumpOption) -> str:
        if option.name:
            return f"model {option.name}"
        return super().describe(option)

    def write(
        self, option: PumpOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        network = context.network
        pump = _pump(option, name, context)
        if option.curve is not None or option.power is not None:
            line = editor.edit("PUMPS", name)
            line[:] = pump_line(network, line, pump)
            context.additions.write_curve(pump.curve, editor)
        efficiency = _efficiency_curve(option, name, context)
        old_lines, new_lines = efficiency_lines(network, {network.link_index[name]: efficiency})
        editor.replace_lines(old_lines)
        editor.add("ENERGY", *new_lines)
        context.additions.write_curve(efficiency, editor)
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


def _efficiency_curve(option: PumpOption, name: str, context: DecisionContext) -> str | None:
    """Its id, or None for the file's global efficiency."""
    if isinstance(option.efficiency, str):
        return option.efficiency
    if points := efficiency_points(option):
        return context.additions.curve_id(points)
    installed = _installed(name, context)
    pump = _pump(option, name, context)
    is_installed = pump.curve == installed.curve and math.isclose(pump.power, installed.power)
    # Before the corrections, a new pump took over the old one's curve.
    if is_installed or not context.is_corrected:
        return _installed_efficiency(name, context)
    return None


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
