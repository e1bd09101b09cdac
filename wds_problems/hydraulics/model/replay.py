"""How controls and rules have left the links by the hour of a steady state.

EPANET checks rules only between steps, so a steady state alone would never see one act. Here they
are replayed from the start, with the tanks held at the case's levels. What depends on the design,
such as a pressure or a flow, cannot be known, and the links that it switches are named instead.
"""

import math
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.conditions import (
    control_times,
    daily_times,
    is_due_on_level,
    possible_outcomes,
    premise_times,
    setting_of,
    time_holds,
    value_holds,
)
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import (
    NO_STATUS,
    Action,
    Control,
    Measure,
    Premise,
    Relation,
)

TIMES = (Measure.TIME, Measure.CLOCK_TIME)
DEMANDS = (Measure.DEMAND, Measure.SYSTEM_DEMAND)
HEIGHTS = (Measure.HEAD, Measure.GRADE, Measure.LEVEL, Measure.PRESSURE)
MOST_ROUNDS = 5  # of rules that set one another off, at one time


class Replayed(NamedTuple):
    """`switches` put the links in their state. That of the `uncertain` links cannot be known.

    Rules have `just_switched` some, at the case's own time.
    """

    switches: tuple[Action, ...]
    uncertain: tuple[int, ...]
    just_switched: tuple[int, ...] = ()


class Replays:
    """Of one network's cases. Those that look alike to its controls and rules share one replay."""

    def __init__(self, network: Network) -> None:
        self.network = network
        premises = network.premises
        self._reads_demand = any(premise.measure in DEMANDS for premise in premises)
        self._links = {premise.element for premise in premises if premise.is_on_link}
        self._links.update(np.flatnonzero(network.is_switched).tolist())
        self._done: dict[tuple, Replayed] = {}

    def of(self, case: Case) -> Replayed:
        """Nothing for a period, or for the file's own start: EPANET takes those as they are."""
        if case.duration or not (case.start or case.levels):
            return Replayed((), ())
        return self._replayed(case)

    def pending(self, case: Case) -> list[int]:
        """The links that rules would switch just after a steady state at the file's own start."""
        if case.duration or case.start or case.levels or not self.network.rules:
            return []
        return list(self._replayed(case).just_switched)

    def _replayed(self, case: Case) -> Replayed:
        key: tuple = case.start, case.levels, frozenset(self._links.intersection(case.closed))
        key += case.opened, case.unpowered
        if self._reads_demand:
            key += case.multiplier, tuple(case.replaced.items()), tuple(case.added.items())
        if key not in self._done:
            self._done[key] = _Replay(self.network, case, self._reads_demand).run()
        return self._done[key]


def _at_speed(pump: int, speed: float) -> Action:
    if speed:
        return Action(pump, Status.OPEN, speed)
    return Action(pump, Status.CLOSED, speed)


class _Replay:
    """The state of one case's links, as its controls and rules act from the start to its hour."""

    def __init__(self, network: Network, case: Case, reads_demand: bool) -> None:
        self.network = network
        self.case = case
        self.reads_demand = reads_demand
        self.levels = case.source_levels(network)
        self.switched: dict[int, Action] = {}
        self.uncertain: set[int] = set()
        self.decided: set[int] = set()  # by something that holds at the latest time
        self.since = -1
        self.now = 0
        self._ruled = self._ruled_by(tuple(Measure))

    def run(self) -> Replayed:
        for time in self._times():
            self.now = time
            self.decided.clear()
            before = {link: self._state(link) for link in self._ruled}
            # EPANET first checks its rules one step in. Given levels stand for any later time.
            if time or not self.case.start:
                self._apply_rules()
            self._apply_patterns()
            self._apply_controls()
            self.since = time
        held = {*self.case.closed, *self.case.opened}
        just_switched = {link for link, state in before.items() if self._state(link) != state}
        uncertain = self.uncertain | (self._hysteretic() - self.decided)
        if self.case.start:  # EPANET's rules see a new demand only a rule step after it
            uncertain |= just_switched & self._ruled_by(DEMANDS)
        return Replayed(
            tuple(action for link, action in sorted(self.switched.items()) if link not in held),
            tuple(sorted(uncertain - held)),
            tuple(sorted(just_switched)),
        )

    def _times(self) -> list[int]:
        """Those at which anything can change, up to the case's own."""
        network = self.network
        end = self.case.start
        step = self.network.times.rule_step
        times = {0, end}
        for control in network.controls:
            if control.node < 0:
                times.update(control_times(network, control, end))
        events = set(times)
        for premise in network.premises:
            if premise.measure in TIMES:
                events.update(premise_times(network, premise, end))
        events.update(daily_times(network, 0, end))
        if self.reads_demand or network.speed_patterns:
            period = network.times.pattern_step
            events.update(range(-network.times.pattern_start % period, end, period))
        if network.rules:
            for event in events:
                next_check = math.ceil(event / step) * step
                times.update((next_check, next_check + step))
        return sorted(time for time in times if time <= end)

    def _hysteretic(self) -> set[int]:
        """The links that levels or pressures switch, whose state can depend on earlier hours."""
        links = {control.link for control in self.network.controls if control.node >= 0}
        return links | self._ruled_by(HEIGHTS)

    def _ruled_by(self, measures: tuple[Measure, ...]) -> set[int]:
        links: set[int] = set()
        for rule in self.network.rules:
            if any(premise.measure in measures for premise in rule.premises):
                links.update(action.link for action in (*rule.then, *rule.otherwise))
        return links

    def _state(self, link: int) -> Action:
        network = self.network
        if link in self.case.closed:
            return self._closed(link)
        if link in self.case.opened:
            return self._opened(link)
        if link in self.switched:
            return self.switched[link]
        if link in network.speed_patterns:
            speed = network.factors_at(self.now)[network.speed_patterns[link]]
            return _at_speed(link, speed)
        setting = network.settings.get(link, NO_SETTING)
        if network.is_open[link]:
            return Action(link, Status.OPEN, setting)
        return Action(link, Status.CLOSED, setting)

    def _closed(self, link: int) -> Action:
        if link in self.network.pumps:
            return _at_speed(link, 0.0)
        return Action(link, Status.CLOSED, NO_SETTING)

    def _opened(self, link: int) -> Action:
        if link in self.network.pumps:
            return _at_speed(link, 1.0)
        return Action(link, Status.OPEN, NO_SETTING)

    def _decide(self, link: int) -> None:
        self.uncertain.discard(link)
        self.decided.add(link)

    def _apply_patterns(self) -> None:
        """Each of EPANET's steps sets such a pump's speed anew, whatever was done to it."""
        for link in self.network.speed_patterns:
            self.switched.pop(link, None)
            self._decide(link)

    def _apply_controls(self) -> None:
        network = self.network
        for control in network.controls:
            if control.node < 0:
                is_due = self._is_due_on_time(control)
            elif control.node >= network.n_junctions:
                is_due = is_due_on_level(network, control, self.levels)
            else:
                is_due = False  # the engines see to those on pressures
            if is_due:
                setting = setting_of(network, control)
                self.switched[control.link] = Action(control.link, control.status, setting)
                self._decide(control.link)

    def _is_due_on_time(self, control: Control) -> bool:
        times = self.network.times
        occurrences = control_times(self.network, control, self.case.start)
        if control.link not in self.network.speed_patterns:
            return self.now in occurrences
        # Against a pattern, it lasts for the one step that it begins.
        step_began = max(
            self.now - self.now % times.report_step,
            self.now - (self.now + times.pattern_start) % times.pattern_step,
            self.now - times.hydraulic_step + 1,
        )
        return any(step_began <= time <= self.now for time in occurrences)

    def _apply_rules(self) -> None:
        for _ in range(MOST_ROUNDS):
            claims, possible = self._claims()
            before = dict(self.switched)
            for _, action in claims.values():
                self._act(action)
            for link, priority in possible.items():
                if link not in claims or priority >= claims[link][0]:
                    self.uncertain.add(link)
            changed = {link for link, now in self.switched.items() if before.get(link) != now}
            if not changed:
                return
        self.uncertain |= changed  # rules that undo each other

    def _claims(self) -> tuple[dict[int, tuple[float, Action]], dict[int, float]]:
        """By link: the first action of the highest priority, and the highest that might act."""
        claims: dict[int, tuple[float, Action]] = {}
        possible: dict[int, float] = {}
        for rule in self.network.rules:
            outcomes = possible_outcomes(rule, self._holds)
            if len(outcomes) > 1:
                for action in (*rule.then, *rule.otherwise):
                    possible[action.link] = max(rule.priority, possible.get(action.link, -np.inf))
                continue
            actions = rule.otherwise
            if True in outcomes:
                actions = rule.then
            for action in actions:
                if action.link not in claims or rule.priority > claims[action.link][0]:
                    claims[action.link] = rule.priority, action
        return claims, possible

    def _act(self, action: Action) -> None:
        link = action.link
        is_pump = action.link in self.network.pumps
        is_closed = self._state(link).status == Status.CLOSED
        if action.status == Status.OPEN and is_closed:
            self.switched[link] = self._opened(link)
        elif action.status == Status.CLOSED:
            self.switched[link] = self._closed(link)
        elif action.setting != NO_SETTING and is_pump:
            self.switched[link] = _at_speed(link, action.setting)
        elif action.setting != NO_SETTING and not self.network.is_pipe[link]:
            self.switched[link] = Action(link, Status.ACTIVE, action.setting)
        self._decide(link)

    def _holds(self, premise: Premise) -> bool | None:
        """None if that cannot be known."""
        if premise.measure in TIMES:
            return time_holds(self.network, premise, self.since, self.now)
        # Whether a pump has standby power is for the design to say.
        unknown = (*self.uncertain, *self.network.scheduled, *self.case.unpowered)
        if premise.is_on_link and premise.element in unknown:
            return None
        if premise.status != NO_STATUS:
            return self._status_holds(premise)
        value = self._measured(premise)
        if value is None:
            return None
        return value_holds(premise, value)

    def _status_holds(self, premise: Premise) -> bool | None:
        if not premise.is_on_link:
            return None
        status = self._state(premise.element).status
        follows_flow = self.network.kind[premise.element] not in (LinkKind.PIPE, LinkKind.PUMP)
        if follows_flow and status != Status.CLOSED:
            return None
        if status == premise.status:
            return premise.relation == Relation.EQUAL
        return premise.relation == Relation.UNEQUAL

    def _measured(self, premise: Premise) -> float | None:
        """Its value in the file's units; None if that depends on the design."""
        network = self.network
        units = self.network.units
        element = premise.element
        if premise.measure == Measure.SETTING and not network.is_pipe[element]:
            setting = self._state(element).setting
            if setting == NO_SETTING:
                return np.nan
            return setting
        if premise.measure == Measure.SYSTEM_DEMAND:
            return float(np.maximum(self._demand(), 0).sum() / units.flow)
        if premise.measure == Measure.DEMAND and element < network.n_junctions:
            if network.pressure_driven or network.emitter[element]:
                return None
            return float(self._demand()[element] / units.flow)
        if premise.measure not in HEIGHTS or element < network.n_junctions:
            return None
        source = element - network.n_junctions
        level = self.levels[source]
        if element not in network.tanks:
            level = network.source_head_at(self.now)[source] - network.elevation[element]
        if premise.measure in (Measure.HEAD, Measure.GRADE):
            level += network.elevation[element]
        if premise.measure == Measure.PRESSURE:
            return float(level / units.pressure)
        return float(level / units.length)

    def _demand(self) -> np.ndarray:
        """A fire burns only at the case's own hour."""
        case = self.case
        if self.now != case.start:
            case = case._replace(start=self.now, added={})
        return case.start_demand(self.network)
