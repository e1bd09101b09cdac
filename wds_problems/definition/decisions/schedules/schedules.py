"""Choosing when pumps run, how fast, and how valves are set through the day."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, StrictInt
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import BaseDecision, StartOptions, Variable
from wds_problems.definition.decisions.schedules.switching import (
    links_switched_alike,
    switched_link,
    tank_of,
    usual_speed,
)
from wds_problems.definition.decisions.schedules.ways import (
    ByLevel,
    BySetting,
    ByTime,
    ScheduleOption,
    Way,
)
from wds_problems.definition.decisions.valves import THROTTLING
from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import STRICT, Selectors
from wds_problems.definition.tariff import period_starts
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.formats.tariff.periods import minute_of_day
from wds_problems.hydraulics.model.equipment import absent_ids
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.programmes import Periods, Switched
from wds_problems.units import DURATIONS, LENGTHS, Quantity, parse_quantity
from wds_problems.words import DAY

USUAL_STARTS = 3
MOST_STARTS = 48
MOST_SPEED = 3
Variables = Sequence[Variable[ScheduleOption]]


def _plain(value: object) -> object:
    """numpy's numbers and arrays as Python's, and times as text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():g} s"
    if isinstance(value, datetime.time):
        return f"{value:%H:%M}"
    if isinstance(value, str):
        return value.lower()
    return value


def _plain_list(value: object) -> object:
    value = _plain(value)
    if isinstance(value, str | int | float):
        return [value]
    return value


_PLAIN = BeforeValidator(_plain)
_PLAIN_LIST = BeforeValidator(_plain_list)
_Starts = Annotated[StrictInt, Field(ge=0, le=MOST_STARTS), _PLAIN]
_Settings = Annotated[Sequence[NonNegativeFloat | Literal["open", "closed"]], _PLAIN_LIST]


@dataclass(frozen=True, config=STRICT)
class Schedules(BaseDecision[ScheduleOption]):
    """How each selected pump is run, every day alike. It replaces the file's controls for them.

    starts: the most that a pump may make in a day, counted round the clock.
    by: "time" chooses its spells, on a grid of `step`. "level" chooses the levels of a `tank` at
        which it starts and stops, on a grid of `level_step`; by default, of the tank that it fills.
    speeds: relative speeds on offer, for a pump with a drive.
    settings: on offer for valves, which `select` then picks: numbers in the file's unit, "open" or
        "closed".
    periods: the times of day from which levels, speeds and settings may differ. By default they
        are the tariff's.
    bypass, linked: links that are closed, or open, just while the pump runs.
    of: "valve" has `select` pick valves, which are then opened and closed as pumps are run.
    """

    table: ClassVar = "schedules"
    aspect: ClassVar = "schedule"
    has_tables: ClassVar = False

    select: Selectors = ("*",)
    starts: _Starts = USUAL_STARTS
    by: Literal["time", "level"] | None = None
    step: Annotated[Quantity | None, _PLAIN] = None
    tank: str | None = None
    level_step: Quantity | None = None
    speeds: Annotated[Sequence[PositiveFloat], _PLAIN_LIST] = ()
    settings: _Settings = ()
    periods: Annotated[Sequence[str] | None, _PLAIN_LIST] = None
    bypass: Selectors = ()
    linked: Selectors = ()
    together: bool = False
    of: Literal["pump", "valve"] = "pump"

    @property
    def element(self) -> str:  # type: ignore[override]
        if self.settings:
            return "valve"
        return self.of

    def selected(self, context: DecisionContext) -> list[str]:
        """A new pump that shares another's controls follows that one."""
        selector = context.selector(self.element, context.equipped)
        names = selector.select_ids(self.select, self.table)
        following = {name for own in context.additions.followers.values() for name in own}
        following.update(context.additions.new.valves)
        for name in following.intersection(self.select):
            raise InputError(
                f"schedules: {name!r} cannot have a schedule. A new valve has one setting, and a "
                'new pump needs controls="own".'
            )
        return [name for name in names if name not in following]

    @property
    def is_by_level(self) -> bool:
        return self.by == "level" or (self.by is None and self.tank is not None)

    def variables(
        self, names: Sequence[str], first_position: int, context: DecisionContext
    ) -> Iterator[Variable[ScheduleOption]]:
        self._check(names, context)
        groups: list[tuple[str, ...]] = [(name,) for name in names]
        if self.together:
            groups = [tuple(names)]
        position = first_position
        for group in groups:
            for offer in self._way(group, context.equipped, context).offers():
                variable = self.variable(
                    position, group, offer.options, np.zeros(len(offer.options))
                )
                context.first_options[position] = offer.start
                position += 1
                yield variable

    def _check(self, names: Sequence[str], context: DecisionContext) -> None:
        if not context.duration:
            raise InputError(
                "A schedule needs a period to run over, and this is a steady state. Give a "
                "duration, such as 24."
            )
        if max(self.speeds, default=0) > MOST_SPEED:
            raise InputError(
                f"schedules: a speed of {max(self.speeds):g} is too great. Speeds are relative to "
                "the pump's curve, so write 0.9 for 90%."
            )
        way = "by time"
        unfit = ["tank", "level_step"]
        if self.settings:
            way = "of valves' settings"
            unfit += ["by", "step", "speeds", "bypass", "linked"]
        elif self.is_by_level:
            way = "by level"
            unfit = ["step"]
        elif not self.speeds:
            way = "by time without speeds"
            unfit.append("periods")
        for key in unfit:
            if getattr(self, key) not in (None, (), []):
                raise InputError(f"schedules: {key} has no use in a schedule {way}. Remove it.")
        if self.of == "valve" and not self.settings and (self.tank is None or self.speeds):
            raise InputError(
                "schedules: a valve is opened and closed by the level of a tank, or has settings. "
                "Name the tank, and give no speeds."
            )
        if (self.bypass or self.linked) and len(names) > 1 and not self.together:
            raise InputError(
                "schedules: bypass and linked follow one pump. Give that pump a schedule of its "
                "own, or run the pumps together."
            )

    def _way(self, group: Sequence[str], network: Network, context: DecisionContext) -> Way:
        """`network` still has the file's own controls."""
        links = [network.link_index[name] for name in group]
        periods = self._periods(group, context)
        if self.settings:
            return BySetting(network, links, periods, self._ordered_settings(links, network))
        speeds = sorted(set(self.speeds))
        following = [network.link_index[name] for name in _following(group, context)]
        switched = self._switched([*links, *following], network)
        if not self.is_by_level:
            return ByTime(switched, periods, speeds, self.starts, self._step_seconds())
        level_step = None
        if self.level_step is not None:
            unit = network.units.length_name
            level_step = parse_quantity(self.level_step, LENGTHS, unit, "schedules: level_step")
        return ByLevel(switched, periods, speeds, network, self._tank(links, network), level_step)

    def _step_seconds(self) -> int:
        if self.step is None:
            return 60
        seconds = round(parse_quantity(self.step, DURATIONS, "h", "schedules: step"))
        if seconds <= 0 or seconds % 60 or DAY % seconds:
            raise InputError(
                f"schedules: a step of {self.step} does not divide a day into whole minutes. "
                'Give one such as "15 min" or "1 h"; a bare number is in hours.'
            )
        return seconds

    def _tank(self, pumps: list[int], network: Network) -> int:
        if self.tank is None:
            return tank_of(network, pumps[0])
        tanks = Selector(network, "tank").select([self.tank], "schedules: tank")
        if len(tanks) > 1:
            raise InputError(f"schedules: tank {self.tank!r} matches several. Name one.")
        return tanks[0]

    def _periods(self, group: Sequence[str], context: DecisionContext) -> Periods:
        network = context.network
        start_clock = network.times.start_clock
        if self.periods is None:
            pumps = [network.link_ids[link] for link in network.pumps]
            own = [row for row, name in enumerate(pumps) if name in group]
            return Periods(period_starts(context.tariff, own or range(len(pumps))), start_clock)
        minutes = [minute_of_day(time, "schedules: periods") for time in self.periods or ["0:00"]]
        return Periods(np.unique((60 * np.array(minutes) - start_clock) % DAY), start_clock)

    def _ordered_settings(self, valves: list[int], network: Network) -> list[float | str]:
        for valve in valves:
            switched_link(network, valve)  # which refuses a GPV
        numbers = {each for each in self.settings if not isinstance(each, str)}
        ordered: list[float | str] = [
            *sorted(numbers, reverse=network.kind[valves[0]] in THROTTLING)
        ]
        if "closed" in self.settings:
            ordered.insert(0, "closed")
        if "open" in self.settings:
            ordered.append("open")
        return ordered

    def _followers(self, network: Network) -> tuple[list[int], list[int]]:
        links = Selector(network, "link")
        bypasses = links.select(self.bypass, "schedules: bypass")
        return bypasses, links.select(self.linked, "schedules: linked")

    def _switched(self, pumps: list[int], network: Network) -> list[Switched]:
        has_drive = bool(self.speeds)
        switched = [switched_link(network, pump)._replace(has_drive=has_drive) for pump in pumps]
        bypasses, linked = self._followers(network)
        for link in bypasses:
            opened, closed, _ = switched_link(network, link)
            switched.append(Switched(on=closed, off=opened))
        return switched + [switched_link(network, link) for link in linked]

    def _ways(
        self, variables: Variables, context: DecisionContext
    ) -> Iterator[tuple[tuple[str, ...], Way, np.ndarray]]:
        """Each group of links, its way on the model's network, and its variables' positions."""
        network = context.model.todays_network
        assert network is not None
        for group, own in groupby(variables, lambda variable: variable.ids):
            positions = np.array([variable.position for variable in own])
            yield group, self._way(group, network, context), positions

    def scheduled_links(self, variables: Variables, context: DecisionContext) -> list[str]:
        network = context.network
        bypasses, linked = self._followers(network)
        own = dict.fromkeys(name for variable in variables for name in variable.ids)
        others = [network.link_ids[link] for link in (*bypasses, *linked)]
        return [*own, *_following(own, context), *others]

    def wire_all(self, variables: Variables, context: DecisionContext) -> None:
        for _, way, positions in self._ways(variables, context):
            context.model.programmes.append(way.programme(positions))

    def most_starts(self, variables: Variables) -> dict[str, int]:
        if self.element == "valve":
            return {}
        return {name: self.starts for variable in variables for name in variable.ids}

    def start_options(
        self, variable: Variable[ScheduleOption], context: DecisionContext
    ) -> StartOptions:
        first = context.first_options[variable.position]
        return StartOptions(first, first, first, first)

    def write_all(
        self, variables: Variables, x: np.ndarray, editor: InpEditor, context: DecisionContext
    ) -> None:
        pass  # every file gets the lines of the model's programmes

    def choices(
        self, variables: Variables, x: np.ndarray, context: DecisionContext
    ) -> Iterator[Choice]:
        network = context.network
        bypasses, linked = self._followers(network)
        _, absent = absent_ids(context.model, x)
        for group, way, positions in self._ways(variables, context):
            action = way.describe(way.programme(positions), x)
            for name in (*group, *_following(group, context)):
                if name in absent:
                    continue
                yield self._choice(self.element, name, action + self._fixed_speed(name, context))
            for links, state in ((bypasses, "closed"), (linked, "open")):
                for link in links:
                    action = f"{state} just while pump {group[0]} runs"
                    yield self._choice(_noun(network, link), network.link_ids[link], action)

    def _fixed_speed(self, name: str, context: DecisionContext) -> str:
        network = context.model.todays_network
        assert network is not None
        if self.speeds or self.element == "valve":
            return ""
        speed = usual_speed(network, network.link_index[name])
        if speed == 1:
            return ""
        return f", at speed {speed:g}"

    def _choice(self, kind: str, name: str, action: str) -> Choice:
        choice = Choice(kind, name, action, 0.0)
        choice.aspect = self.aspect
        choice.is_change = True
        return choice

    @classmethod
    def input_warnings(cls, variables: Variables, context: DecisionContext) -> Iterator[str]:
        network = context.model.todays_network
        assert network is not None
        scheduled = context.model.network.scheduled
        pumps = [link for link in scheduled if link in network.pumps]
        for link, pump in links_switched_alike(network, pumps).items():
            if link not in scheduled:
                name = network.link_ids[link]
                yield (
                    f"Today {_noun(network, link)} {name} switches with pump "
                    f"{network.link_ids[pump]}, but it will keep its old controls. If it must "
                    f"follow the pump, name it as its bypass (--bypass {name} "
                    f"{network.link_ids[pump]}) or as linked (--linked)."
                )


def _following(pumps: Iterable[str], context: DecisionContext) -> list[str]:
    """The new pumps that share these ones' controls."""
    return [name for pump in pumps for name in context.additions.followers.get(pump, ())]


def _noun(network: Network, link: int) -> str:
    if network.is_pipe[link]:
        return "pipe"
    if network.kind[link] == LinkKind.PUMP:
        return "pump"
    return "valve"
