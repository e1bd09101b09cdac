"""Controls and rules that each design has of its own: by time, by level, or timed settings.

A programme turns `options[variable, design]` into controls and rules with one value a design. Both
engines and design.inp take those. Times of day are in seconds from the start of the simulation,
and every day is run alike.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, SupportsFloat

import numpy as np

from wds_problems.hydraulics.model.links import NO_SETTING, Status
from wds_problems.hydraulics.model.operations import (
    DAY,
    NO_STATUS,
    UNUSED,
    Action,
    Measure,
    Premise,
    Relation,
    Trigger,
)


class OwnControls(NamedTuple):
    """Simple controls on one link, with the fields of `Control`. Arrays are (control, design).

    A design that has no need of a timed one has the threshold UNUSED.
    """

    link: int
    status: np.ndarray
    setting: np.ndarray
    trigger: int
    node: int
    threshold: np.ndarray


class OwnRule(NamedTuple):
    """Each design has its own `values[premise, design]` and `settings[action, design]`."""

    premises: list[Premise]
    then: list[Action]
    values: np.ndarray
    settings: np.ndarray


class RuleForm(NamedTuple):
    """A rule with blanks, which are filled from rows of its programme's `rule_figures`.

    `value_row` is for its last premise, and `setting_row` for the actions that are `driven`.
    """

    premises: list[Premise]
    then: list[Action]
    value_row: int
    setting_row: int
    driven: list[int]

    def filled(self, figures: np.ndarray) -> OwnRule:
        ones = np.ones(figures.shape[1])
        values = np.outer([each.value for each in self.premises], ones)
        values[-1] = figures[self.value_row]
        settings = np.outer([each.setting for each in self.then], ones)
        settings[self.driven] = figures[self.setting_row]
        return OwnRule(self.premises, self.then, values, settings)


class Switched(NamedTuple):
    """A link's state while its programme is `on`, and while it is `off`."""

    on: Action
    off: Action
    has_drive: bool = False

    def controls(
        self, speed: np.ndarray, trigger: int, threshold: np.ndarray, node: int = -1
    ) -> OwnControls:
        """`speed` is 0 for off. Only a pump that has a drive runs at that very speed."""
        status = np.where(speed > 0, self.on.status, self.off.status)
        setting = np.where(speed > 0, self.on.setting, self.off.setting)
        if self.has_drive:
            setting = speed
        return OwnControls(self.on.link, status, setting, trigger, node, threshold)


def as_epanet_reads(clock_times: np.ndarray) -> np.ndarray:
    """It turns h:mm:ss into hours and rounds down, so some times come a second early."""
    hours = clock_times // 3600 + clock_times // 60 % 60 / 60.0 + clock_times % 60 / 3600.0
    return (3600.0 * hours).astype(np.int64)


class Periods(NamedTuple):
    """Parts of the day, in order. The last goes on into the first."""

    starts: np.ndarray
    start_clock: int

    def at(self, times: np.ndarray | int) -> np.ndarray:
        following = np.searchsorted(self.starts, times % DAY, "right")
        return np.asarray((following - 1) % len(self.starts))

    def clock_times(self, times: np.ndarray) -> np.ndarray:
        return as_epanet_reads((times + self.start_clock) % DAY)

    def windows(self, period: int) -> list[list[Premise]]:
        """The premises for one period, in two parts if it spans midnight."""
        start, end = self.clock_times(np.roll(self.starts, -period)[:2]).tolist()
        after = Premise(False, Measure.CLOCK_TIME, -1, Relation.AT_LEAST, NO_STATUS, start)
        before = Premise(False, Measure.CLOCK_TIME, -1, Relation.BELOW, NO_STATUS, end)
        if start < end:
            return [[after, before]]
        if end == 0:
            return [[after]]
        return [[after], [before]]


class Speeds(NamedTuple):
    """The relative speeds that are on offer, and the variable that picks one for each period."""

    offered: np.ndarray
    variables: np.ndarray

    def by_period(self, options: np.ndarray, n_periods: int) -> np.ndarray:
        """As (period, design); 1 where there is no choice."""
        if not len(self.variables):
            return np.ones((n_periods, options.shape[1]))
        return self.offered[options[self.variables]]


class Programme(ABC):
    """How the variables of one schedule run its `links`."""

    @property
    @abstractmethod
    def links(self) -> list[int]: ...

    @abstractmethod
    def opening(self, options: np.ndarray, time: int, levels: np.ndarray) -> list[OwnControls]:
        """One control a link, for a simulation that starts then, with these `levels[source]`."""

    @abstractmethod
    def controls(self, options: np.ndarray) -> list[OwnControls]: ...

    def rule_forms(self) -> list[RuleForm]:
        return []

    def rule_figures(self, options: np.ndarray) -> np.ndarray:
        """As (row, design)."""
        return np.empty((0, options.shape[1]))

    def rules(self, options: np.ndarray) -> list[OwnRule]:
        figures = self.rule_figures(options)
        return [form.filled(figures) for form in self.rule_forms()]

    def fingerprint(self) -> list[object]:
        """Its fields as plain values, so that stored digests outlive a change in our classes."""
        return [_plain(value) for value in vars(self).values()]


def _plain(value: object) -> object:
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    assert isinstance(value, SupportsFloat)
    return float(value)


@dataclass(frozen=True, eq=False)
class _PumpProgramme(Programme):
    """`switched` has the pumps first, then the links that switch with them."""

    switched: list[Switched]
    periods: Periods
    speeds: Speeds

    @property
    def links(self) -> list[int]:
        return [each.on.link for each in self.switched]

    def _speeds(self, options: np.ndarray) -> np.ndarray:
        return self.speeds.by_period(options, len(self.periods.starts))

    def _at_once(self, speed: np.ndarray) -> list[OwnControls]:
        now = np.zeros((1, len(speed)))
        return [each.controls(speed[None], Trigger.TIME, now) for each in self.switched]


@dataclass(frozen=True, eq=False)
class TimedSpells(_PumpProgramme):
    """The variable `first_state` is 1 for on. Each of the `switches` turns the pump on or off.

    A switch's option counts the `step`s from the start, and the last, a whole day, is never
    reached. Two switches at one time cancel, so 2n of them give any day of up to n starts.
    """

    first_state: int
    switches: np.ndarray
    step: int

    def speed_at(self, options: np.ndarray, times: np.ndarray) -> np.ndarray:
        """As (time, design), at `times[time, design]`; 0 while it is off."""
        switch_times = options[self.switches].astype(np.int64) * self.step
        n_passed = (switch_times[:, None] <= times % DAY).sum(axis=0)
        is_on = (options[self.first_state] + n_passed) % 2 == 1
        speeds = np.take_along_axis(self._speeds(options), self.periods.at(times), axis=0)
        return np.where(is_on, speeds, 0.0)

    def spells(self, x: np.ndarray) -> list[tuple[int, int, float]]:
        """One design's runs at one speed, as (start, end, speed). The last may wrap round."""
        times = np.unique(
            [0, *self.periods.starts, *(x[self.switches].astype(int) * self.step % DAY)]
        )
        speeds = self.speed_at(x[:, None], times[:, None])[:, 0]
        is_change = speeds != np.roll(speeds, 1)
        is_change[0] |= not is_change.any()
        starts = times[is_change].tolist()
        spells = zip(
            starts, [*starts[1:], starts[0] + DAY], speeds[is_change].tolist(), strict=True
        )
        return [spell for spell in spells if spell[2]]

    def opening(self, options: np.ndarray, time: int, levels: np.ndarray) -> list[OwnControls]:
        return self._at_once(self.speed_at(options, np.full((1, options.shape[1]), time))[0])

    def controls(self, options: np.ndarray) -> list[OwnControls]:
        fixed = np.zeros(1, np.int64)
        if len(self.speeds.variables):
            fixed = np.union1d(fixed, self.periods.starts)
        times = np.vstack(
            [
                np.repeat(fixed[:, None], options.shape[1], axis=1),
                options[self.switches].astype(np.int64) * self.step,
            ]
        )
        speed = self.speed_at(options, times)
        is_change = speed != self.speed_at(options, times - 1)
        threshold = np.where(is_change, self.periods.clock_times(times), UNUSED)
        return [each.controls(speed, Trigger.CLOCK_TIME, threshold) for each in self.switched]


@dataclass(frozen=True, eq=False)
class TriggerLevels(_PumpProgramme):
    """The pump starts when the `tank` falls to one of the `levels`, and stops at a higher one.

    Each period has a pair of `variables`. It starts at the level of the lesser option, and stops
    one level above that of the greater. Between the two, a simulation begins as `begins_on` says.
    `levels` are in the file's unit, of which `unit` is the SI size.
    """

    tank: int
    source: int
    levels: np.ndarray
    unit: float
    variables: np.ndarray
    begins_on: bool

    def triggers(self, options: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels for on and for off, each as (period, design)."""
        pairs = options[self.variables]
        return self.levels[pairs.min(axis=1)], self.levels[pairs.max(axis=1) + 1]

    def opening(self, options: np.ndarray, time: int, levels: np.ndarray) -> list[OwnControls]:
        period = self.periods.at(time)
        on, off = self.triggers(options)
        level = round(levels[self.source] / self.unit, 6)
        is_on = level <= on[period]
        if self.begins_on:
            is_on = level < off[period]
        return self._at_once(np.where(is_on, self._speeds(options)[period], 0.0))

    def controls(self, options: np.ndarray) -> list[OwnControls]:
        """Levels that hold all day need no rules."""
        if len(self.periods.starts) > 1:
            return []
        on, off = self.triggers(options)
        speed = self._speeds(options)
        controls = []
        for each in self.switched:
            controls.append(each.controls(speed, Trigger.BELOW, on, self.tank))
            controls.append(each.controls(np.zeros_like(speed), Trigger.ABOVE, off, self.tank))
        return controls

    def rule_figures(self, options: np.ndarray) -> np.ndarray:
        """By period: the levels for on, then those for off, then the speeds."""
        return np.vstack([*self.triggers(options), self._speeds(options)])

    def rule_forms(self) -> list[RuleForm]:
        """Of those that hold at once, the first acts. The third changes a running pump's speed."""
        n_periods = len(self.periods.starts)
        if n_periods == 1:
            return []
        is_low = Premise(False, Measure.LEVEL, self.tank, Relation.BELOW, NO_STATUS, 0.0)
        is_high = is_low._replace(relation=Relation.ABOVE)
        is_running = Premise(False, Measure.STATUS, self.links[0], Relation.EQUAL, Status.OPEN, 0.0)
        starting = [_in_rule(each.on, each.has_drive) for each in self.switched]
        stopping = [_in_rule(each.off, False) for each in self.switched]
        driven = [place for place, each in enumerate(self.switched) if each.has_drive]
        forms = []
        for period in range(n_periods):
            on, off, speed = range(period, 3 * n_periods, n_periods)
            for window in self.periods.windows(period):
                forms.append(RuleForm([*window, is_high], stopping, off, speed, []))
                forms.append(RuleForm([*window, is_low], starting, on, speed, driven))
                if driven:
                    changing = starting[: len(driven)]
                    forms.append(RuleForm([*window, is_running], changing, speed, speed, driven))
        return forms


def _in_rule(state: Action, has_drive: bool) -> Action:
    """A rule gives a status or a setting, and opens a pump at full speed."""
    is_plain = state.status != Status.ACTIVE and state.setting in (NO_SETTING, 0.0, 1.0)
    if is_plain and not has_drive:
        return state._replace(setting=NO_SETTING)
    return state._replace(status=NO_STATUS)


@dataclass(frozen=True, eq=False)
class TimedSettings(Programme):
    """In each period, one of the `variables` picks the valves' status and setting from a list."""

    valves: list[int]
    periods: Periods
    statuses: np.ndarray
    settings: np.ndarray
    variables: np.ndarray

    @property
    def links(self) -> list[int]:
        return self.valves

    def _controls(self, chosen: np.ndarray, trigger: int, times: np.ndarray) -> list[OwnControls]:
        states = self.statuses[chosen], self.settings[chosen]
        return [OwnControls(valve, *states, trigger, -1, times) for valve in self.valves]

    def opening(self, options: np.ndarray, time: int, levels: np.ndarray) -> list[OwnControls]:
        chosen = options[self.variables[self.periods.at(time)]][None]
        return self._controls(chosen, Trigger.TIME, np.zeros(chosen.shape))

    def controls(self, options: np.ndarray) -> list[OwnControls]:
        chosen = options[self.variables]
        is_change = chosen != np.roll(chosen, 1, axis=0)
        times = np.where(is_change, self.periods.clock_times(self.periods.starts)[:, None], UNUSED)
        return self._controls(chosen, Trigger.CLOCK_TIME, times)
