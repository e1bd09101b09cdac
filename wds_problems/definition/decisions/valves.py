"""Choosing the setting of a valve."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import NonNegativeFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, Variable
from wds_problems.definition.spec import STRICT, Options, Selectors
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.model.links import LinkKind

SETTING = 5  # its place in a line of [VALVES]
THROTTLING = (LinkKind.TCV, LinkKind.PBV, LinkKind.PSV)  # a higher setting passes less


@dataclass(frozen=True, config=STRICT, kw_only=True)
class ValveOption:
    setting: NonNegativeFloat
    cost: NonNegativeFloat = 0.0
    carbon: NonNegativeFloat | None = None


@dataclass(frozen=True, config=STRICT)
class Valves(Decision[ValveOption]):
    """Each selected valve takes one of the options, given as dicts."""

    table: ClassVar = "valves"
    element: ClassVar = "valve"
    option_type: ClassVar = ValveOption

    select: Selectors
    options: Options[ValveOption]
    together: bool = False

    def offered(self, names: Sequence[str], context: DecisionContext) -> Sequence[ValveOption]:
        network = context.network
        for name in names:
            if network.kind[network.link_index[name]] == LinkKind.GPV:
                raise InputError(f"Valve {name!r} is a GPV, which has no setting. Leave it out.")
            context.warn_if_switched(name)
        return self.options

    def capacity(
        self, option: ValveOption, names: Sequence[str], context: DecisionContext
    ) -> float:
        network = context.network
        if network.kind[network.link_index[names[0]]] in THROTTLING:
            return -option.setting
        return option.setting

    def wire(self, variable: Variable[ValveOption], name: str, context: DecisionContext) -> None:
        link = context.claim_link(name, variable.position)
        context.model.valve_settings[link] = [option.setting for option in variable.options]

    def distance_from_built(
        self, option: ValveOption, name: str, context: DecisionContext
    ) -> float:
        return abs(option.setting - _setting(name, context))

    def is_change(self, option: ValveOption, name: str, context: DecisionContext) -> bool:
        return bool(option.cost) or not np.isclose(option.setting, _setting(name, context))

    def write(
        self, option: ValveOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        editor.edit("VALVES", name)[SETTING] = number_text(option.setting)
        editor.set_status(name, number_text(option.setting))


def _setting(name: str, context: DecisionContext) -> float:
    return context.network.settings[context.network.link_index[name]]
