"""Putting a pressure reducing valve into a pipe."""

from collections.abc import Hashable, Sequence
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import SharedCost, Variable
from wds_problems.definition.decisions.new.new_equipment import (
    NewEquipmentDecision,
    NotBuilt,
    add_point,
)
from wds_problems.definition.decisions.valve_sites import ValveSite, valve_sites
from wds_problems.definition.spec import STRICT, Selectors, Tables, as_numbers
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import (
    PIPE_DIAMETER,
    PIPE_ROUGHNESS,
    InpEditor,
    number_text,
)
from wds_problems.hydraulics.model.links import NO_SETTING

STUB_LENGTH = "0.01"
DRAWN_APART = 0.1  # from the pipe's end, as a share of its length
SAME_SIZE = 1.005


@dataclass(frozen=True, config=STRICT, kw_only=True)
class ValvePrice:
    """Of a valve for a pipe of up to this diameter."""

    diameter: PositiveFloat
    cost: NonNegativeFloat


class NewValve(NamedTuple):
    setting: float
    cost: float
    carbon: float | None


Offer = NewValve | NotBuilt


class PricesBySize(NamedTuple):
    """A `SharedCost`. `prices` follow the pipe's options, and are due unless it is `unbuilt`."""

    valve_variable: int
    unbuilt: int
    pipe_variable: int
    prices: np.ndarray
    name: str = "valves, by their pipes' sizes"
    asset: str = "valve"

    def of(self, options: np.ndarray) -> np.ndarray:
        prices = self.prices.take(options[self.pipe_variable], mode="clip")
        return np.where(options[self.valve_variable] == self.unbuilt, 0.0, prices)

    def fingerprint(self) -> list[object]:
        return list(self)


@dataclass(frozen=True, config=STRICT)
class NewValves(NewEquipmentDecision[NewValve]):
    """Each selected pipe may get a pressure reducing valve, at one of the `settings`.

    cost, carbon: of each valve. `prices` add to that by the pipe's diameter, even a chosen one.
    upstream: the nodes that the water comes from. By default it runs as it mostly does today.
    name, junction: for one pipe, the ids of the valve and of the junction between the two.
        By default, those in pipe P1 are P1_valve and P1_joint.

    The valve stands at the pipe's upstream end, unless that is a tank or a reservoir.
    """

    table: ClassVar = "new_valves"
    element: ClassVar = "valve"
    site: ClassVar = "pipe"

    select: Selectors
    settings: Annotated[
        Sequence[NonNegativeFloat], BeforeValidator(as_numbers), Field(min_length=1)
    ]
    cost: NonNegativeFloat = 0.0
    prices: Tables[ValvePrice] = ()
    carbon: NonNegativeFloat | None = None
    upstream: Selectors = ()
    name: str | None = None
    junction: str | None = None
    together: bool = False

    def new_ids(self, site: str, context: DecisionContext) -> list[str]:
        return [context.additions.link_id(site, "valve")]

    def add_equipment(self, context: DecisionContext) -> None:
        additions = context.additions
        pipes = self.sites(context)
        if (self.name or self.junction) and len(pipes) > 1:
            raise InputError("new_valves: name and junction are for one pipe. Select just one.")
        if self.name:
            additions.name_link(pipes[0], "valve", self.name)
        if self.junction:
            additions.name_node(pipes[0], "joint", self.junction)
        sites = valve_sites(context.network, context.duration, pipes, self.upstream)
        for name, pipe in self.placed(context):
            context.valve_sites[name] = sites[pipe]
            host = sites[pipe].node
            additions.note(valves=name, junctions=additions.node_id(pipe, "joint"), hosts=host)
            if sites[pipe].needs_stub:
                stub = additions.link_id(pipe, "stub")
                additions.note(junctions=additions.node_id(pipe, "inner"), stubs=stub, hosts=host)
            self._add_valve(max(self.settings), name, additions.editor, context)
            additions.editor.set_status(name, "Open", always=True)

    def _add_valve(
        self, setting: float, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        """The pipe then ends at the joint. From there come the valve, and any stub."""
        network = context.network
        additions = context.additions
        pipe = self.site_of(name, context)
        site: ValveSite = context.valve_sites[name]
        line = editor.edit("PIPES", pipe)
        old_line = editor.words("PIPES", pipe)
        elevation = network.elevation[network.node_index[site.node]] / network.units.length
        joint = additions.node_id(pipe, "joint")
        line[1 + old_line[1:3].index(site.node)] = joint
        editor.add("JUNCTIONS", [joint, number_text(elevation), "0"])
        add_point(editor, joint, site.node, site.far_node, DRAWN_APART)
        near = site.node
        if site.needs_stub:
            near = additions.node_id(pipe, "inner")
            editor.add("JUNCTIONS", [near, number_text(elevation), "0"])
            add_point(editor, near, site.node, site.far_node, DRAWN_APART / 2)
            sizes = old_line[PIPE_DIAMETER], old_line[PIPE_ROUGHNESS]
            stub = additions.link_id(pipe, "stub")
            editor.add("PIPES", [stub, site.node, near, STUB_LENGTH, *sizes, "0", "Open"])
            editor.set_status(stub, "Open")
        ends = [near, joint]
        if not site.is_upstream:
            ends.reverse()
        editor.add(
            "VALVES", [name, *ends, old_line[PIPE_DIAMETER], "PRV", number_text(setting), "0"]
        )

    def offered(self, names: Sequence[str], context: DecisionContext) -> list[Offer]:
        return [
            NotBuilt(),
            *(NewValve(each, self.cost, self.carbon) for each in set(self.settings)),
        ]

    def likeness(self, name: str, context: DecisionContext) -> Hashable:
        return None

    def capacity(self, option: Offer, names: Sequence[str], context: DecisionContext) -> float:
        """Without a valve, the most passes."""
        if isinstance(option, NotBuilt):
            return np.inf
        return option.setting

    def wire(self, variable: Variable[Offer], name: str, context: DecisionContext) -> None:
        link = context.claim_link(name, variable.position)
        settings = [getattr(option, "setting", NO_SETTING) for option in variable.options]
        context.model.valve_settings[link] = settings

    def shared_costs(
        self, variables: Sequence[Variable[Offer]], context: DecisionContext
    ) -> list[SharedCost]:
        if not self.prices:
            return []
        model = context.model
        listed = sorted((price.diameter, price.cost) for price in self.prices)
        diameters, prices = np.transpose(listed)
        costs: list[SharedCost] = []
        for variable in variables:
            for name in variable.ids:
                pipe = self.site_of(name, context)
                link = model.network.link_index[pipe]
                bores = model.diameter[link] / model.network.units.diameter
                places = np.searchsorted(diameters * SAME_SIZE, bores)
                if places.max() == len(prices):
                    raise InputError(
                        f"new_valves: prices end at a diameter of {diameters[-1]:g}, and pipe "
                        f"{pipe!r} may have {bores.max():g}. Add a price for that."
                    )
                by_option = np.where(bores > 0, prices[places], 0.0)
                pipe_variable = max(int(model.link_variable[link]), 0)
                unbuilt = len(variable.options) - 1
                costs.append(PricesBySize(variable.position, unbuilt, pipe_variable, by_option))
        return costs

    def work_in_words(self, option: NewValve, name: str, context: DecisionContext) -> str:
        return (
            f"add a PRV to pipe {self.site_of(name, context)} at {context.valve_sites[name].node}, "
            f"set to {option.setting:g} {context.network.units.pressure_name}"
        )

    def build(
        self, option: NewValve, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        self._add_valve(option.setting, name, editor, context)
        editor.set_status(name, number_text(option.setting))
