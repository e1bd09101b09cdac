"""Building a tank at a junction: its volume, the height of its floor, and its riser."""

import math
from collections.abc import Hashable, Sequence
from itertools import product
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, StrictBool
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Variable
from wds_problems.definition.decisions.new.new_equipment import (
    NewEquipmentDecision,
    NotBuilt,
    add_point,
)
from wds_problems.definition.spec import STRICT, Options, Selectors, Tables, as_numbers
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.formats.price_lists.offers import roughness_complaint
from wds_problems.hydraulics.model.model import TankShape
from wds_problems.hydraulics.model.network import Network

USUAL_DEPTH = 4.0  # m
LEAST_RISER = 10.0  # m
FIRST_SHARE = 0.5  # of its depth, at which it starts
MOST_OPTIONS = 2000
DRAWN_APART = -0.25  # from its junction, as a share of a pipe there


@dataclass(frozen=True, config=STRICT, kw_only=True)
class TankSize:
    """A volume in m³ or ft³. It costs `cost`, and `cost_per_height` for each m or ft up."""

    volume: PositiveFloat
    cost: NonNegativeFloat
    cost_per_height: NonNegativeFloat = 0.0
    carbon: NonNegativeFloat | None = None


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Riser:
    """Its `cost` is for each m or ft. By default it is as rough as the widest pipe at its foot."""

    diameter: PositiveFloat
    cost: NonNegativeFloat = 0.0
    roughness: PositiveFloat | None = None


class NewTank(NamedTuple):
    """In the network's units. Without a `riser`, it has one like the widest pipe at its foot."""

    volume: float
    height: float
    riser: Riser | None
    cost: float
    carbon: float | None


Offer = NewTank | NotBuilt


@dataclass(frozen=True, config=STRICT)
class NewTanks(NewEquipmentDecision[NewTank]):
    """At each selected junction a tank may be built, in one of the sizes of `options`.

    heights: those on offer for its floor, above the junction's ground.
    risers: the pipes on offer from the junction to the tank. They are `riser_length` long; by
        default as long as the greatest height, and 10 m at least.
    depth: of its water when it is full; by default 4 m. It starts half full, and must end no lower.
    required: whether it must be built.

    The tank at J1 is named J1_tank, and its pipe J1_riser.
    """

    table: ClassVar = "new_tanks"
    element: ClassVar = "tank"
    site: ClassVar = "junction"
    option_type: ClassVar = TankSize

    select: Selectors
    options: Options[TankSize]
    heights: Annotated[
        Sequence[NonNegativeFloat], BeforeValidator(as_numbers), Field(min_length=1)
    ] = (0.0,)
    risers: Tables[Riser] = ()
    riser_length: PositiveFloat | None = None
    depth: PositiveFloat | None = None
    required: StrictBool = False
    together: bool = False

    def new_ids(self, site: str, context: DecisionContext) -> list[str]:
        return [context.additions.node_id(site, "tank")]

    def _riser_id(self, name: str, context: DecisionContext) -> str:
        return context.additions.link_id(self.site_of(name, context), "riser")

    def _depth(self, network: Network) -> float:
        return self.depth or round(USUAL_DEPTH / network.units.length, 0)

    def _length(self, network: Network) -> float:
        return self.riser_length or max(*self.heights, round(LEAST_RISER / network.units.length, 0))

    def _diameter(self, tank: NewTank, network: Network) -> float:
        return float(number_text(math.sqrt(4 * tank.volume / (math.pi * self._depth(network)))))

    def _tanks(self, network: Network) -> list[NewTank]:
        """The lowest first."""
        risers: Sequence[Riser | None] = self.risers or [None]
        tanks = []
        for height, size, riser in product(sorted(set(self.heights)), self.options, risers):
            cost = size.cost + size.cost_per_height * height
            if riser:
                cost += riser.cost * self._length(network)
            tanks.append(NewTank(size.volume, height, riser, cost, size.carbon))
        return tanks

    def add_equipment(self, context: DecisionContext) -> None:
        network = context.network
        if not context.duration:
            raise InputError(
                "A new tank needs a period to fill in: in a steady state it would give water for "
                "nothing. Give a duration, such as 24."
            )
        for riser in self.risers:
            if riser.roughness and (said := roughness_complaint(riser.roughness, network.formula)):
                raise InputError(f"new_tanks: risers: {said}")
        tanks = self._tanks(network)
        if len(tanks) > MOST_OPTIONS:
            raise InputError(
                f"new_tanks: its sizes, heights and risers make {len(tanks):,} options, and the "
                f"limit is {MOST_OPTIONS:,}. Offer fewer."
            )
        for name, _ in self.placed(context):
            context.additions.note(risers=(name, self._riser_id(name, context)))
            self._add_tank(tanks[0], name, context.additions.editor, context)
            context.additions.add_closed_pipe(self._riser_line(tanks[0], name, context))

    def _add_tank(
        self, tank: NewTank, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        network = context.network
        site = self.site_of(name, context)
        node = network.node_index[site]
        floor = network.elevation[node] / network.units.length + tank.height
        depth = self._depth(network)
        numbers = floor, FIRST_SHARE * depth, 0, depth, self._diameter(tank, network), 0
        editor.add("TANKS", [name, *map(number_text, numbers)])
        ends = network.ends[(network.ends == node).any(axis=1)][0]
        add_point(editor, name, site, network.node_ids[int(ends.sum() - node)], DRAWN_APART)

    def _riser(self, tank: NewTank, name: str, context: DecisionContext) -> tuple[float, float]:
        """Its diameter and its roughness."""
        network = context.network
        site = self.site_of(name, context)
        is_there = network.is_pipe & (network.ends == network.node_index[site]).any(axis=1)
        if not is_there.any():
            is_there = network.is_pipe
        if not is_there.any() and not (tank.riser and tank.riser.roughness):
            raise InputError("new_tanks: the network has no pipe. Give risers, with a roughness.")
        widest = int(np.argmax(np.where(is_there, network.diameter, 0)))
        roughness = float(network.roughness[widest])
        if tank.riser is None:
            return round(float(network.diameter[widest] / network.units.diameter), 8), roughness
        return tank.riser.diameter, tank.riser.roughness or roughness

    def _riser_line(self, tank: NewTank, name: str, context: DecisionContext) -> list[str]:
        numbers = self._length(context.network), *self._riser(tank, name, context), 0
        ends = self.site_of(name, context), name
        return [self._riser_id(name, context), *ends, *map(number_text, numbers)]

    def offered(self, names: Sequence[str], context: DecisionContext) -> list[Offer]:
        if self.required:
            return [*self._tanks(context.network)]
        return [NotBuilt(), *self._tanks(context.network)]

    def likeness(self, name: str, context: DecisionContext) -> Hashable:
        return None

    def capacity(self, option: Offer, names: Sequence[str], context: DecisionContext) -> float:
        """By height, then by volume, then by riser."""
        if isinstance(option, NotBuilt):
            return -1.0
        widest = max((riser.diameter for riser in self.risers), default=1.0)
        volumes = sorted({size.volume for size in self.options})
        rank = sorted(set(self.heights)).index(option.height) * len(volumes)
        return rank + volumes.index(option.volume) + self.traits(option)[2] / (2 * widest)

    def traits(self, option: Offer) -> tuple[float, ...]:
        if isinstance(option, NotBuilt):
            return ()
        if option.riser is None:
            return option.volume, option.height, 0.0
        return option.volume, option.height, option.riser.diameter

    def wire(self, variable: Variable[Offer], name: str, context: DecisionContext) -> None:
        model = context.model
        units = model.network.units
        node = model.network.node_index[name]
        link = context.claim_link(self._riser_id(name, context), variable.position)
        lowest = model.network.tanks[node]
        diameters = []
        shapes = []
        for column, option in enumerate(variable.options):
            diameter = lowest.diameter
            raised = 0.0
            if isinstance(option, NewTank):
                diameter = self._diameter(option, model.network) * units.length
                raised = (option.height - min(self.heights)) * units.length
                bore, model.roughness[link, column] = self._riser(option, name, context)
                model.diameter[link, column] = bore * units.diameter
            diameters.append(diameter)
            shapes.append(TankShape(raised, lowest.min_level, lowest.max_level))
        model.tank_diameters[node] = variable.position, diameters
        model.tank_shapes[node] = shapes

    def work_in_words(self, option: NewTank, name: str, context: DecisionContext) -> str:
        units = context.network.units
        return (
            f"build {option.volume:,g} {units.length_name}³, {option.height:g} {units.length_name} "
            f"above {self.site_of(name, context)}, on a riser of "
            f"{self._riser(option, name, context)[0]:g} {units.diameter_name}"
        )

    def build(
        self, option: NewTank, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        self._add_tank(option, name, editor, context)
        line = self._riser_line(option, name, context)
        editor.add("PIPES", [*line, "Open"])
        editor.set_status(line[0], "Open")
