"""Choosing a tank's size, the elevation of its floor, and its least and greatest levels."""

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
from wds_problems.hydraulics.epanet.tank_lines import DIAMETER, reshape
from wds_problems.hydraulics.model.model import TankShape
from wds_problems.hydraulics.model.network import Tank
from wds_problems.hydraulics.model.operations import Measure

ROUNDING = 1e-9  # m
HEADS = Measure.HEAD, Measure.GRADE


@dataclass(frozen=True, config=STRICT, kw_only=True)
class TankOption:
    """What is left out stays as in the file.

    Its size is a `diameter`, a `volume` from its floor to its greatest level, or an `added_volume`.
    `floor` is an elevation. Levels count from there, and so do those of its controls and limits.
    """

    cost: NonNegativeFloat
    diameter: PositiveFloat | None = None
    volume: PositiveFloat | None = None
    added_volume: NonNegativeFloat | None = None
    floor: float | None = None
    min_level: NonNegativeFloat | None = None
    max_level: PositiveFloat | None = None
    carbon: NonNegativeFloat | None = None

    def __post_init__(self) -> None:
        if sum(each is not None for each in (self.diameter, self.volume, self.added_volume)) > 1:
            raise ValueError("give just one of diameter, volume and added_volume")


@dataclass(frozen=True, config=STRICT)
class Tanks(Decision[TankOption]):
    """Each selected tank takes one of the options, given as dicts."""

    table: ClassVar = "tanks"
    element: ClassVar = "tank"
    option_type: ClassVar = TankOption

    select: Selectors
    options: Options[TankOption]
    together: bool = False

    def offered(self, names: Sequence[str], context: DecisionContext) -> Sequence[TankOption]:
        units = context.network.units
        for name in names:
            tank = _tank(name, context)
            if tank.volume_curve:
                raise InputError(f"Tank {name!r} has a volume curve. Remove it to size the tank.")
            for option in self.options:
                _, lowest, highest = _shape(option, name, context)
                is_within = lowest - ROUNDING <= tank.level <= highest + ROUNDING
                if not is_within or (highest <= lowest and tank.min_level < tank.max_level):
                    raise InputError(
                        f"tanks: an option gives {name!r} levels from {lowest / units.length:g} to "
                        f"{highest / units.length:g}, and it starts at "
                        f"{tank.level / units.length:g} {units.length_name}. Give a range that "
                        "holds that level, or change it in the file."
                    )
        return self.options

    def capacity(self, option: TankOption, names: Sequence[str], context: DecisionContext) -> float:
        """Its volume; a tank whose top is a centimetre higher comes after any other."""
        raised, lowest, highest = _shape(option, names[0], context)
        volume = _diameter(option, names[0], context) ** 2 * max(highest - lowest, ROUNDING)
        return round(100 * (raised + highest - _tank(names[0], context).max_level)) * 1e7 + volume

    def traits(self, option: TankOption) -> tuple[float | None, ...]:
        size = option.diameter or option.volume or option.added_volume
        return size, option.floor, option.min_level, option.max_level

    def wire(self, variable: Variable[TankOption], name: str, context: DecisionContext) -> None:
        model = context.model
        node = model.network.node_index[name]
        diameters = [_diameter(option, name, context) for option in variable.options]
        shapes = [_shape(option, name, context) for option in variable.options]
        if set(shapes) != set(model.shapes_of(node)):
            model.tank_shapes[node] = shapes
        model.tank_diameters[node] = variable.position, diameters

    def distance_from_built(self, option: TankOption, name: str, context: DecisionContext) -> float:
        tank = _tank(name, context)
        apart = np.subtract(_shape(option, name, context), (0, tank.min_level, tank.max_level))
        return abs(_diameter(option, name, context) - tank.diameter) + float(np.abs(apart).sum())

    def is_change(self, option: TankOption, name: str, context: DecisionContext) -> bool:
        tank = _tank(name, context)
        chosen = _diameter(option, name, context), *_shape(option, name, context)
        is_same = np.allclose(chosen, (tank.diameter, 0, tank.min_level, tank.max_level))
        return bool(option.cost) or not is_same

    @classmethod
    def input_warnings(
        cls, variables: Sequence[Variable[TankOption]], context: DecisionContext
    ) -> Iterator[str]:
        model = context.model
        read = {each.element for each in model.network.premises if each.measure in HEADS}
        for node, shapes in model.tank_shapes.items():
            if node in read and any(shape.raised for shape in shapes):
                yield (
                    f"A rule reads the head of tank {model.network.node_ids[node]!r}, whose floor "
                    "is chosen. The rule does not move with the floor, and a steady state takes "
                    "the floor as it is today. Have it read the tank's level."
                )

    def describe(self, option: TankOption) -> str:
        return super().describe(option).replace("_", " ")

    def write(
        self, option: TankOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        network = context.network
        line = editor.edit("TANKS", name)
        if option.diameter or option.volume or option.added_volume:
            diameter = option.diameter or _diameter(option, name, context) / network.units.length
            line[DIAMETER] = number_text(diameter)
        reshape(line, network, network.node_index[name], _shape(option, name, context))


def _tank(name: str, context: DecisionContext) -> Tank:
    return context.network.tanks[context.network.node_index[name]]


def _shape(option: TankOption, name: str, context: DecisionContext) -> TankShape:
    network = context.network
    unit = network.units.length
    tank = _tank(name, context)
    shape = TankShape(0.0, tank.min_level, tank.max_level)
    if option.floor is not None:
        raised = option.floor * unit - network.elevation[network.node_index[name]]
        shape = shape._replace(raised=round(float(raised), 9))
    if option.min_level is not None:
        shape = shape._replace(min_level=option.min_level * unit)
    if option.max_level is not None:
        shape = shape._replace(max_level=option.max_level * unit)
    return shape


def _diameter(option: TankOption, name: str, context: DecisionContext) -> float:
    """In metres."""
    unit = context.network.units.length
    tank = _tank(name, context)
    if option.diameter:
        return option.diameter * unit
    if option.volume:
        volume = option.volume * unit**3
    elif option.added_volume:
        volume = math.pi / 4 * tank.diameter**2 * tank.max_level + option.added_volume * unit**3
    else:
        return tank.diameter
    return math.sqrt(4 * volume / (math.pi * _shape(option, name, context).max_level))
