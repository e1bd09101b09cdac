"""The ways to run a link: by time, by a tank's level, or at a setting for each period.

Each makes the variables of one pump or valve, or of several that run together, and then the
programme that reads them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from wds_problems.definition.decisions.schedules.switching import nearest, todays_triggers
from wds_problems.errors import InputError
from wds_problems.hydraulics.model.links import NO_SETTING, Status
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.programmes import (
    Periods,
    Programme,
    Speeds,
    Switched,
    TimedSettings,
    TimedSpells,
    TriggerLevels,
)
from wds_problems.words import DAY, clock

USUAL_LEVELS = 100  # in a tank's range, at most
MOST_LEVELS = 2000
USUAL_TRIGGERS = 0.5, 0.9  # shares of the range, for a pump that has none today


@dataclass(frozen=True)
class ScheduleOption:
    """`what` is "first state", "switch", "level", "speed" or "setting"."""

    what: str
    value: float | str
    cost: float = 0.0


class Offer(NamedTuple):
    """One variable's options, and that which a search starts from."""

    options: Sequence[ScheduleOption]
    start: int


def _offer(what: str, values: Sequence[float | str], start: int) -> Offer:
    return Offer([ScheduleOption(what, value) for value in values], start % len(values))


class Way(Protocol):
    def offers(self) -> list[Offer]:
        """One for each variable."""

    def programme(self, positions: np.ndarray) -> Programme:
        """`positions` are those of its variables."""

    def describe(self, programme: Programme, x: np.ndarray) -> str:
        """How one design runs it, for the operator."""


def _on_clock(seconds: int, periods: Periods) -> str:
    return clock((seconds + periods.start_clock) % DAY)


def _by_period(periods: Periods, texts: list[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    by_clock = sorted(((periods.starts + periods.start_clock) % DAY).tolist())
    first = by_clock.index((int(periods.starts[0]) + periods.start_clock) % DAY)
    texts = texts[-first:] + texts[:-first]
    return "; ".join(f"from {clock(at)} {text}" for at, text in zip(by_clock, texts, strict=True))


@dataclass(frozen=True)
class _OfPumps:
    switched: list[Switched]
    periods: Periods
    speeds: Sequence[float]

    def _speed_offers(self) -> list[Offer]:
        if not self.speeds:
            return []
        return [_offer("speed", self.speeds, -1)] * len(self.periods.starts)

    def _speeds(self, positions: np.ndarray) -> Speeds:
        return Speeds(np.array(self.speeds, float), positions)


@dataclass(frozen=True)
class ByTime(_OfPumps):
    starts: int
    step: int

    def offers(self) -> list[Offer]:
        switch = _offer("switch", range(0, DAY + 1, self.step), -1)
        first = _offer("first state", ("off", "on"), 1)
        return [first, *[switch] * (2 * self.starts), *self._speed_offers()]

    def programme(self, positions: np.ndarray) -> TimedSpells:
        first, switches, speeds = np.split(positions, [1, 1 + 2 * self.starts])
        return TimedSpells(
            self.switched, self.periods, self._speeds(speeds), int(first[0]), switches, self.step
        )

    def describe(self, programme: Programme, x: np.ndarray) -> str:
        assert isinstance(programme, TimedSpells)
        said = []
        for start, end, speed in programme.spells(x):
            text = f"{_on_clock(start, self.periods)}-{_on_clock(end, self.periods)}"
            if end - start == DAY:
                text = "all day"
            if self.speeds:
                text += f" at speed {speed:g}"
            said.append(text)
        if not said:
            return "off all day"
        return f"on {', '.join(said)}"


@dataclass(frozen=True)
class ByLevel(_OfPumps):
    """`level_step` is in metres, or None for a round one that suits the tank."""

    network: Network
    tank: int
    level_step: float | None

    @property
    def levels(self) -> np.ndarray:
        """In the file's unit. A tank never passes its own ends, so those are left out."""
        tank = self.network.tanks[self.tank]
        unit = self.network.units.length
        low = round(tank.min_level / unit, 9)
        high = round(tank.max_level / unit, 9)
        step = _round_step((high - low) / USUAL_LEVELS)
        if self.level_step is not None:
            step = self.level_step / unit
        if not 3 <= (high - low) / step <= MOST_LEVELS:
            raise InputError(
                f"schedules: level_step must divide the range of tank "
                f"{self.network.node_ids[self.tank]!r} into 3 to {MOST_LEVELS:,} parts."
            )
        levels = (np.arange(np.floor(low / step), np.ceil(high / step)) * step).round(6)
        return levels[(levels > low + 1e-6) & (levels < high - 1e-6)]

    def offers(self) -> list[Offer]:
        levels = self.levels
        triggers = todays_triggers(self.network, self.switched[0].on.link)
        today = [level for tank, level in triggers if tank == self.tank]
        if len(today) < 2:
            today = np.quantile(levels, USUAL_TRIGGERS).tolist()
        on = _offer("level", levels[:-1].tolist(), nearest(levels[:-1], min(today)))
        off = _offer("level", levels[1:].tolist(), nearest(levels[1:], max(today)))
        return [on, off] * len(self.periods.starts) + self._speed_offers()

    def programme(self, positions: np.ndarray) -> TriggerLevels:
        network = self.network
        pairs, speeds = np.split(positions, [2 * len(self.periods.starts)])
        pump = self.switched[0].on.link
        begins_on = bool(network.is_open[pump])
        if pump in network.pumps:
            begins_on = begins_on and network.settings[pump] > 0
        if pump in network.speed_patterns:
            begins_on = network.factors_at(0)[network.speed_patterns[pump]] > 0
        return TriggerLevels(
            switched=self.switched,
            periods=self.periods,
            speeds=self._speeds(speeds),
            tank=self.tank,
            source=self.tank - network.n_junctions,
            levels=self.levels,
            unit=network.units.length,
            variables=pairs.reshape(-1, 2),
            begins_on=begins_on,
        )

    def describe(self, programme: Programme, x: np.ndarray) -> str:
        assert isinstance(programme, TriggerLevels)
        on, off = programme.triggers(x[:, None])
        speeds = programme.speeds.by_period(x[:, None], len(on))
        start, stop = "open", "close"
        if programme.links[0] in self.network.pumps:
            start, stop = "start", "stop"
        texts = []
        for period in range(len(on)):
            text = f"{start} below {on[period, 0]:g}, {stop} above {off[period, 0]:g} "
            text += self.network.units.length_name
            if self.speeds:
                text += f", at speed {speeds[period, 0]:g}"
            texts.append(text)
        return f"by tank {self.network.node_ids[self.tank]}: {_by_period(self.periods, texts)}"


def _round_step(least: float) -> float:
    """The least of 1, 2 and 5 times a power of ten that is no less."""
    power = 10.0 ** np.floor(np.log10(max(least, 1e-4)))
    return float(next(each * power for each in (1, 2, 5, 10) if each * power >= least * (1 - 1e-9)))


@dataclass(frozen=True)
class BySetting:
    """`settings` are numbers, "open" or "closed", in order of rising capacity."""

    network: Network
    valves: list[int]
    periods: Periods
    settings: Sequence[float | str]

    def _states(self) -> tuple[np.ndarray, np.ndarray]:
        statuses = np.full(len(self.settings), Status.ACTIVE)
        settings = np.full(len(self.settings), NO_SETTING)
        for option, setting in enumerate(self.settings):
            if isinstance(setting, str):
                statuses[option] = Status[setting.upper()]
            else:
                settings[option] = setting
        return statuses, settings

    def offers(self) -> list[Offer]:
        today = nearest(self._states()[1][::-1], self.network.settings[self.valves[0]])
        return [_offer("setting", self.settings, -1 - today)] * len(self.periods.starts)

    def programme(self, positions: np.ndarray) -> TimedSettings:
        return TimedSettings(self.valves, self.periods, *self._states(), positions)

    def describe(self, programme: Programme, x: np.ndarray) -> str:
        assert isinstance(programme, TimedSettings)
        texts = []
        for option in x[programme.variables]:
            setting = self.settings[option]
            if isinstance(setting, str):
                texts.append(setting)
            else:
                texts.append(f"setting {setting:g}")
        return _by_period(self.periods, texts)
