"""What an engine is given, in SI units."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.network import Network, Pump
from wds_problems.hydraulics.model.operations import UNUSED, Action, Convergence
from wds_problems.hydraulics.model.programmes import OwnControls, OwnRule, Programme
from wds_problems.hydraulics.model.ratings import PipeRatings
from wds_problems.hydraulics.model.streets import Streets
from wds_problems.hydraulics.model.tariff import Tariff

TIGHT_ACCURACY = 1e-7
TIGHT_TRIALS = 100
NO_DRAW_ACCURACY = 1e-2  # it is a share of the flows, which are then hardly more than rounding
ALWAYS = 0, 2**40  # a window of seconds that covers any simulation
LINK_CASES_A_BLOCK = 200_000


class Case(NamedTuple):
    """One case to solve. `replaced` and `added` map junctions to constant flows.

    start: a steady state is taken so many seconds in. `is_timed`: the user chose that.
    window: the seconds between which the `added` flows are drawn.
    closed, levels: links that are shut throughout, and tanks' first levels.
    excused: the junctions that closing them cuts off.
    load: which of the user's loads it comes from. `is_pooled`: it has one column in G.
    switches: how controls and rules have left links by then; `uncertain` links may be otherwise.
    is_plain: as in EPANET 2.2 alone, inflows grow with the multiplier and emitters can draw in.
    is_settled: its `levels` are those of one design's settled cycle.
    step: a hydraulic step in place of the file's, in seconds.
    begins: a period is taken up so many seconds in, from `levels` and `switches`. It still ends at
        `duration`, and its means over time are not to be read.
    draws_nothing: it serves only to find the pressures that pipes must bear. Such cases come last.
    origin: makes it an event, which `begins` from the state of each design's run of that case.
    opened: links that are open throughout, unless they are closed or have no power.
    unpowered: pumps that stop, unless they have standby power.
    uses_reserve: tanks may fall below their least levels, to their floors.
    accuracy: in place of the file's.
    level_caps: by tank, the most that an event starts with, whatever that run has.
    """

    name: str
    duration: int
    multiplier: float
    replaced: dict[int, float]
    added: dict[int, float]
    start: int = 0
    is_timed: bool = False
    window: tuple[int, int] = ALWAYS
    closed: tuple[int, ...] = ()
    levels: tuple[tuple[int, float], ...] = ()
    excused: tuple[int, ...] = ()
    load: int = 0
    is_pooled: bool = False
    switches: tuple[Action, ...] = ()
    uncertain: tuple[int, ...] = ()
    is_plain: bool = False
    is_settled: bool = False
    step: int = 0
    begins: int = 0
    draws_nothing: bool = False
    origin: "Case | None" = None
    opened: tuple[int, ...] = ()
    unpowered: tuple[int, ...] = ()
    uses_reserve: bool = False
    accuracy: float = 0.0
    level_caps: tuple[tuple[int, float], ...] = ()

    @property
    def is_emergency(self) -> bool:
        """Whether it has a fire, an outage or a power cut, or starts within the normal run."""
        return bool(self.added or self.closed or self.unpowered or self.origin)

    @property
    def inflow_factor(self) -> float:
        """Takes the multiplier back off an inflow: a well does not grow with its town."""
        if self.is_plain:
            return 1.0
        return 1 / self.multiplier

    def source_levels(self, network: Network) -> np.ndarray:
        """The first level of each reservoir and tank."""
        levels = network.source_level.copy()
        for node, level in self.levels:
            levels[node - network.n_junctions] = level
        return levels

    def start_demand(self, network: Network) -> np.ndarray:
        """Each junction's demand at the start of this case, with any fire burning."""
        demand = network.demand_at(self.start, self.inflow_factor)
        demand = demand * network.demand_multiplier * self.multiplier
        demand[list(self.replaced)] = list(self.replaced.values())
        demand[list(self.added)] += list(self.added.values())
        return demand


class TankShape(NamedTuple):
    """Under one option. Its floor is `raised` above the network's, and levels count from there."""

    raised: float
    min_level: float
    max_level: float


@dataclass(eq=False)
class Model:
    """A network, its demand cases, and what each option of each variable does to it.

    `diameter[link, option]` is 0 for a closed pipe. A link that no variable sets has
    `link_variable` -1 and the same value in every column. Valve settings are in the file's units.
    `efficiencies` names, for a pump whose options differ in it, each one's curve or None.
    `accuracy` replaces the usual one, and keeps the file's number of trials.
    `tank_shapes` go by the variable of `tank_diameters`. A new pump is there only under the options
    for which it `is_built`, and a new valve under those that give it a setting. `standby` has, by
    pump, the variable that gives it standby power if that is not 0.

    `programmes` give each design controls of its own, by the `schedule_variables`, which have no
    column in the tables. The `network` then lacks the controls that they replace, and
    `todays_network` has them still. The engines read neither `ratings` nor `streets`.
    """

    network: Network
    cases: list[Case]
    link_variable: np.ndarray
    diameter: np.ndarray
    roughness: np.ndarray
    pumps: dict[int, list[Pump]] = field(default_factory=dict)
    valve_settings: dict[int, list[float]] = field(default_factory=dict)
    tank_diameters: dict[int, tuple[int, list[float]]] = field(default_factory=dict)
    efficiencies: dict[int, list[str | None]] = field(default_factory=dict)
    accuracy: float | None = None
    # Whether a solution needs `Service.supplied_head`, which costs a little time.
    watches_pressure: bool = True
    tariff: Tariff | None = None
    programmes: list[Programme] = field(default_factory=list)
    schedule_variables: list[int] = field(default_factory=list)
    todays_network: Network | None = None
    # Options that the schedule variables have in every design, whatever that says.
    fixed_schedule: np.ndarray | None = None
    ratings: PipeRatings | None = None
    streets: Streets | None = None
    tank_shapes: dict[int, list[TankShape]] = field(default_factory=dict)
    is_built: dict[int, list[bool]] = field(default_factory=dict)
    standby: dict[int, int] = field(default_factory=dict)

    @cached_property
    def is_steady(self) -> bool:
        return not any(case.duration for case in self.cases)

    @cached_property
    def has_events(self) -> bool:
        return any(case.origin for case in self.cases)

    @property
    def all_cases(self) -> range:
        return range(len(self.cases))

    @cached_property
    def no_draw_cases(self) -> list[int]:
        return [index for index, case in enumerate(self.cases) if case.draws_nothing]

    @property
    def drawn_cases(self) -> range:
        """Those of the user's loads."""
        return range(len(self.cases) - len(self.no_draw_cases))

    @property
    def link_cases(self) -> int:
        """A measure of the memory that one design's solution takes."""
        return len(self.cases) * len(self.network.link_ids)

    @cached_property
    def link_steps(self) -> int:
        """A measure of the time that one design takes."""
        return len(self.network.link_ids) * sum(map(self.regular_steps, self.cases))

    def hydraulic_step(self, case: Case) -> int:
        return case.step or self.network.times.hydraulic_step

    def regular_steps(self, case: Case) -> int:
        """Without those that controls and tanks add."""
        return 1 + (case.duration - case.begins) // self.hydraulic_step(case)

    @cached_property
    def blocks(self) -> list[range]:
        """The cases, in runs that are small enough to be solved at once."""
        size = 16 * (LINK_CASES_A_BLOCK // (16 * len(self.network.link_ids)))
        size = max(size, 8)
        return [self.all_cases[first : first + size] for first in self.all_cases[::size]]

    def table_options(self, options: np.ndarray) -> np.ndarray:
        """Options that any row of the tables has a column for."""
        if not self.schedule_variables:
            return options
        options = options.copy()
        options[self.schedule_variables] = 0
        return options

    def schedule_options(self, options: np.ndarray) -> np.ndarray:
        if self.fixed_schedule is None:
            return options
        options = options.copy()
        options[self.schedule_variables] = self.fixed_schedule[:, None]
        return options

    def own_controls(self, options: np.ndarray) -> list[OwnControls]:
        options = self.schedule_options(options)
        return [own for each in self.programmes for own in each.controls(options)]

    def own_rules(self, options: np.ndarray) -> list[OwnRule]:
        options = self.schedule_options(options)
        return [own for each in self.programmes for own in each.rules(options)]

    @property
    def own_priority(self) -> float:
        """Of those rules: above all of the file's."""
        return max((rule.priority for rule in self.network.rules), default=0) + 1

    def openings(self, options: np.ndarray, case: Case) -> list[OwnControls]:
        """One control for each scheduled link. It is unused if the case itself gives its state."""
        options = self.schedule_options(options)
        levels = case.source_levels(self.network)
        given = {switch.link for switch in case.switches}
        openings = []
        for programme in self.programmes:
            for own in programme.opening(options, case.start, levels):
                if case.begins or case.origin or own.link in given:
                    own = own._replace(threshold=np.full_like(own.threshold, UNUSED))
                openings.append(own)
        return openings

    def opening_key(self, case: Case) -> tuple:
        """The same for cases whose scheduled links start alike."""
        if not self.programmes:
            return ()
        if case.origin:
            return ("event",)
        return case.start, case.levels, case.switches, case.begins, case.duration > 0

    def shapes_of(self, node: int) -> list[TankShape]:
        """A tank's, by option; or one for all."""
        tank = self.network.tanks[node]
        return self.tank_shapes.get(node, [TankShape(0.0, tank.min_level, tank.max_level)])

    def chooses_range(self, node: int) -> bool:
        """Whether some option gives this tank another least or greatest level."""
        tank = self.network.tanks[node]
        ranges = [shape[1:] for shape in self.shapes_of(node)]
        return not np.allclose(ranges, (tank.min_level, tank.max_level))

    def tank_variable(self, node: int) -> int:
        """That which picks its diameter and its shape; 0 if none does."""
        return self.tank_diameters.get(node, (0, []))[0]

    def efficiency_curve(self, link: int, option: int) -> str | None:
        """The id of a pump's efficiency curve under this option, if it has one."""
        if link in self.efficiencies:
            return self.efficiencies[link][option]
        return self.network.efficiency_curves.get(link)

    def convergence(self, case: Case) -> Convergence:
        """A period keeps the file's accuracy, so that its controls switch as the user sees."""
        own = self.network.convergence
        if self.accuracy:
            return own._replace(accuracy=self.accuracy)
        if case.accuracy:
            return own._replace(accuracy=case.accuracy, trials=max(own.trials, TIGHT_TRIALS))
        if case.draws_nothing:
            return own._replace(accuracy=NO_DRAW_ACCURACY, trials=max(own.trials, TIGHT_TRIALS))
        if case.duration:
            return own
        return own._replace(accuracy=TIGHT_ACCURACY, trials=max(own.trials, TIGHT_TRIALS))

    @cached_property
    def can_ask(self) -> np.ndarray:
        """Whether each junction has a demand or an inflow in any case."""
        asks = np.array([any(bases) for bases in self.network.demands], bool)
        for case in self.cases:
            asks[[*case.replaced, *case.added]] = True
        return asks

    def sets_speed(self, link: int) -> bool:
        """Whether some option runs this pump at another speed than the file does."""
        return any(p.speed != self.network.pumps[link].speed for p in self.pumps.get(link, ()))

    @cached_property
    def may_be_absent(self) -> np.ndarray:
        """By link, whether it is a pipe that some option does not lay."""
        return self.network.is_pipe & (self.diameter == 0).any(axis=1)

    @cached_property
    def _cross_section(self) -> np.ndarray:
        return np.pi / 4 * self.diameter**2

    def areas(self, options: np.ndarray, links: np.ndarray) -> np.ndarray:
        """As `diameters`."""
        return self._chosen(self._cross_section, options, links)

    def diameters(self, options: np.ndarray, links: np.ndarray) -> np.ndarray:
        """The diameter of these links in each design, as (link, design)."""
        return self._chosen(self.diameter, options, links)

    def _chosen(self, table: np.ndarray, options: np.ndarray, links: np.ndarray) -> np.ndarray:
        starts = links[:, None] * table.shape[1]
        return table.take(starts + self.table_options(options)[self.link_variable[links]])


def as_built(network: Network, cases: list[Case], n_options: int = 1) -> Model:
    """A model in which every option leaves the network as its file has it."""
    diameter = np.where(network.can_flow, network.diameter, 0.0)
    return Model(
        network,
        cases,
        link_variable=np.full(len(network.link_ids), -1),
        diameter=np.repeat(diameter[:, None], n_options, axis=1),
        roughness=np.repeat(network.roughness[:, None], n_options, axis=1),
    )
