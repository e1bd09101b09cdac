"""Giving pumps standby power, from a generator at their station."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass as plain_dataclass
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator, NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, SharedCost, Variable
from wds_problems.definition.limits.safeguards import STATION_REACH
from wds_problems.definition.spec import STRICT, Options, Selectors
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.hydraulics.model.equipment import absent_ids
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Curve, Network, Pump
from wds_problems.hydraulics.physics.zones import components

ROUNDING = 1e-9  # kW
N_FLOWS = 200
LEAST_EFFICIENCY = 0.5  # of a curve's best; no pump is run where it has less


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Generator:
    """Its `power` is in kW."""

    power: PositiveFloat
    cost: NonNegativeFloat


@plain_dataclass(frozen=True)
class StandbyOption:
    has_standby: bool
    cost: float = 0.0  # the station pays


class Demand(NamedTuple):
    """One pump's rated power in kW, by the option of its own variable; 0 if it is not built."""

    standby_variable: int
    pump_variable: int
    power: np.ndarray


class Station(NamedTuple):
    """A `SharedCost`. Its generators are in order of power, and none costs more than a larger."""

    name: str
    demands: list[Demand]
    powers: np.ndarray
    prices: np.ndarray
    asset: str = "generator"

    def power(self, options: np.ndarray) -> np.ndarray:
        """By design, the sum that its generators must cover."""
        total = np.zeros(options.shape[1])
        for standby, pump, power in self.demands:
            total += options[standby] * power.take(options[pump], mode="clip")
        return total

    def of(self, options: np.ndarray) -> np.ndarray:
        """Beyond the largest generator, it takes several of those, and one for the rest."""
        power = self.power(options) - ROUNDING
        n_largest, rest = np.divmod(np.maximum(power, 0), self.powers[-1])
        price = n_largest * self.prices[-1] + self.prices[np.searchsorted(self.powers, rest)]
        return np.where(power > 0, price, 0.0)

    def fingerprint(self) -> list[object]:
        return [[list(each) for each in self.demands], self.powers, self.prices]


def _by_selector(value: object) -> object:
    if isinstance(value, int | float):
        return {"*": value}
    return value


@dataclass(frozen=True, config=STRICT)
class Standby(Decision[StandbyOption]):
    """Each selected pump, old or new, may have standby power, and then runs in a `power_cut`.

    options: the generators on offer. A station buys the cheapest that covers the rated power of
        all its pumps that have standby.
    stations: lists of pumps. By default, pumps that draw from within 100 m of pipe are one station.
        A new pump is at the station of the one beside it.
    rated_power: in kW, for all or by selector, of pumps as they are today. An option of `Pumps` or
        `NewPumps` has its own. By default it is the most that the pump draws along its curve.
    """

    table: ClassVar = "standby"
    element: ClassVar = "pump"
    aspect: ClassVar = "standby"
    option_type: ClassVar = Generator

    select: Selectors
    options: Options[Generator]
    stations: Sequence[Selectors] = ()
    rated_power: Annotated[dict[str, PositiveFloat] | None, BeforeValidator(_by_selector)] = None
    together: bool = False

    @property
    def asset(self) -> str:
        return "generator"

    def selected(self, context: DecisionContext) -> list[str]:
        return context.selector("pump", context.equipped).select_ids(self.select, self.table)

    def offered(self, names: Sequence[str], context: DecisionContext) -> list[StandbyOption]:
        return [StandbyOption(False), StandbyOption(True)]

    def capacity(
        self, option: StandbyOption, names: Sequence[str], context: DecisionContext
    ) -> float:
        return self.distance_from_built(option, names[0], context)

    def distance_from_built(
        self, option: StandbyOption, name: str, context: DecisionContext
    ) -> float:
        if option.has_standby:
            return 1.0
        return 0.0

    def wire(self, variable: Variable[StandbyOption], name: str, context: DecisionContext) -> None:
        model = context.model
        model.standby[model.network.link_index[name]] = variable.position

    def write(
        self, option: StandbyOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        pass  # a network file cannot say it

    def describe(self, option: StandbyOption) -> str:
        if option.has_standby:
            return "standby power"
        return "no standby power"

    def choices(
        self, variables: Sequence[Variable[StandbyOption]], x: np.ndarray, context: DecisionContext
    ) -> Iterator[Choice]:
        """A pump that is not built has none."""
        _, absent = absent_ids(context.model, x)
        for choice in super().choices(variables, x, context):
            choice.bill_item = ""
            if choice.id not in absent:
                yield choice

    def shared_costs(
        self, variables: Sequence[Variable[StandbyOption]], context: DecisionContext
    ) -> list[SharedCost]:
        listed = sorted((each.power, each.cost) for each in self.options)
        powers, prices = np.transpose(listed)
        prices = np.minimum.accumulate(prices[::-1])[::-1]
        station_of = self._stations(context)
        by_station: dict[int, dict[str, Demand]] = {}
        for variable in variables:
            for name in variable.ids:
                own = by_station.setdefault(station_of[name], {})
                own[name] = self._demand(name, variable.position, context)
        return [
            Station(
                f"standby power at {next(iter(own))}'s station", [*own.values()], powers, prices
            )
            for own in by_station.values()
        ]

    def _stations(self, context: DecisionContext) -> dict[str, int]:
        """A label for each pump. One that no list names is a station to itself."""
        network = context.network
        station_of = _stations_by_suction(network)
        if self.stations:
            station_of = {network.link_ids[link]: -1 - link for link in network.pumps}
        pumps = context.selector("pump", context.equipped)
        for number, selectors in enumerate(self.stations):
            for name in pumps.select_ids(selectors, "standby: stations"):
                if station_of.get(name, -1) >= 0:
                    raise InputError(f"standby: pump {name!r} is at two stations. Keep it at one.")
                station_of[name] = number
        for name in context.additions.new.pumps:
            station_of.setdefault(name, station_of[context.additions.sites["pump", name]])
        return station_of

    def _demand(self, name: str, standby_variable: int, context: DecisionContext) -> Demand:
        model = context.model
        network = model.network
        link = network.link_index[name]
        installed = network.pumps[link]
        today = None
        for selector, rated in (self.rated_power or {}).items():
            if name in context.selector("pump", context.equipped).select_ids(
                [selector], "standby: rated_power"
            ):
                today = rated
        pumps = model.pumps.get(link, [installed])
        stated = context.rated_powers.get(name, [None] * len(pumps))
        powers = []
        for option, pump in enumerate(pumps):
            power = stated[option]
            if power is None and pump[:2] == installed[:2] and name not in network.new.pumps:
                power = today
            powers.append(power or _greatest_draw(model, link, option, pump))
        is_built = model.is_built.get(link, [True] * len(pumps))
        variable = max(int(model.link_variable[link]), 0)
        return Demand(standby_variable, variable, np.where(is_built, powers, 0.0))


def _greatest_draw(model: Model, link: int, option: int, pump: Pump) -> float:
    """In kW, anywhere along its curve. A speed counts if it is above the usual."""
    network = model.network
    efficiency = np.array(network.efficiency)
    points = network.curves.get(model.efficiency_curve(link, option) or "", ())
    if pump.power:
        power = np.array(pump.power)
        if points:
            efficiency = np.array(max(percentage for _, percentage in points) / 100)
    else:
        flows, heads = _along(network.head_curve(link, pump))
        power = 9.81 * flows * heads * network.units.flow * network.units.length
        if points:
            at, percentages = np.transpose(points)
            least = LEAST_EFFICIENCY * percentages.max()
            efficiency = np.maximum(np.interp(flows, at, percentages), least) / 100
    power = power * network.units.specific_gravity
    return float((power / efficiency).max()) * max(pump.speed, 1.0) ** 3


def _along(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Many flows with their heads, on the line that EPANET draws through these points."""
    flows, heads = np.transpose(curve)
    if len(flows) == 1:
        flows, heads = flows * [0, 1, 2], heads * [4 / 3, 1, 0]
    if len(flows) == 3 and flows[0] == 0:
        drops = heads[0] - heads
        exponent = np.log(drops[2] / drops[1]) / np.log(flows[2] / flows[1])
        shares = np.linspace(0, 1, N_FLOWS)  # of the flow at no head
        last = flows[1] * (heads[0] / drops[1]) ** (1 / exponent)
        return shares * last, heads[0] * (1 - shares**exponent)
    between = np.union1d(np.linspace(flows[0], flows[-1], N_FLOWS), flows)
    return between, np.interp(between, flows, heads)


def _stations_by_suction(network: Network) -> dict[str, int]:
    from scipy.sparse import csgraph, csr_array

    n_nodes = len(network.node_ids)
    links = np.flatnonzero((network.kind != LinkKind.PUMP) & (network.length <= STATION_REACH))
    pairs, firsts = np.unique(np.sort(network.ends[links]), axis=0, return_index=True)
    lengths = network.length[links[firsts]] + 1e-6
    graph = csr_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(n_nodes, n_nodes))
    suctions = network.ends[list(network.pumps), 0]
    distance = csgraph.dijkstra(graph, False, suctions, limit=STATION_REACH)[:, suctions]
    labels = components(len(suctions), np.argwhere(np.isfinite(distance)), range(1))
    names = [network.link_ids[link] for link in network.pumps]
    return dict(zip(names, labels.tolist(), strict=True))
