"""Choosing the diameter of a tank."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, Variable
from wds_problems.definition.spec import STRICT, Options, Selectors
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.model.network import Tank

DIAMETER = 5  # its place in a line of [TANKS]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class TankOption:
    diameter: PositiveFloat
    cost: NonNegativeFloat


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
        for name in names:
            if _tank(name, context).volume_curve:
                raise InputError(f"Tank {name!r} has a volume curve. Remove it to size the tank.")
        return self.options

    def capacity(self, option: TankOption, names: Sequence[str], context: DecisionContext) -> float:
        return option.diameter

    def wire(self, variable: Variable[TankOption], name: str, context: DecisionContext) -> None:
        node = context.model.network.node_index[name]
        diameters = [_diameter(option, context) for option in variable.options]
        context.model.tank_diameters[node] = variable.position, diameters

    def distance_from_built(self, option: TankOption, name: str, context: DecisionContext) -> float:
        return abs(_diameter(option, context) - _tank(name, context).diameter)

    def is_change(self, option: TankOption, name: str, context: DecisionContext) -> bool:
        is_same = np.isclose(_diameter(option, context), _tank(name, context).diameter)
        return bool(option.cost) or not is_same

    def write(
        self, option: TankOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        editor.edit("TANKS", name)[DIAMETER] = number_text(option.diameter)


def _tank(name: str, context: DecisionContext) -> Tank:
    return context.network.tanks[context.network.node_index[name]]


def _diameter(option: TankOption, context: DecisionContext) -> float:
    """In metres."""
    return option.diameter * context.network.units.length
