"""Small random changes to a design. A pump's day is a whole number, with a bit for each slot."""

import random as plain_random

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.programmes import TimedSpells
from wds_problems.search.schedules.spells import n_slots
from wds_problems.search.schedules.starts import trigger_levels

MOST_TRIES = 20
# A trigger level that the tank never reaches does nothing, so small moves alone get stuck.
JUMPING_SHARE = 0.5  # of the moves of a level: those that go anywhere in the tank
PAIRED_SHARE = 0.5  # those that take the period's other level along


class _Circle:
    """The slots of one timetable."""

    def __init__(self, timetable: TimedSpells) -> None:
        self.n_slots = n_slots(timetable)
        self.first_state = timetable.first_state
        self.switches: list[int] = timetable.switches.tolist()
        self._all = (1 << self.n_slots) - 1

    def arc(self, start: int, length: int) -> int:
        """So many slots from there; before it, if the length is negative."""
        if length < 0:
            start += length
        bits = ((1 << min(abs(length), self.n_slots)) - 1) << start % self.n_slots
        return (bits | bits >> self.n_slots) & self._all

    def changes(self, day: int) -> list[int]:
        """The slots that differ from the one before."""
        differs = day ^ (day << 1 & self._all | day >> self.n_slots - 1)
        slots = []
        while differs:
            lowest = differs & -differs
            slots.append(lowest.bit_length() - 1)
            differs ^= lowest
        return slots

    def read(self, x: list[int]) -> int:
        day = self._all * x[self.first_state]
        for switch in self.switches:
            day ^= self._all >> x[switch] << x[switch]
        return day

    def write(self, day: int, x: list[int]) -> bool:
        """False if it has too many spells."""
        changes = self.changes(day)
        if len(changes) > len(self.switches):
            return False
        times = [slot for slot in changes if slot]
        times += [self.n_slots] * (len(self.switches) - len(times))
        x[self.first_state] = day & 1
        for switch, time in zip(self.switches, times, strict=True):
            x[switch] = time
        return True


class Neighbours:
    """Python's own random numbers are used, as these are drawn one at a time."""

    def __init__(
        self, definition: Definition, timetables: list[TimedSpells], only: set[int] | None = None
    ) -> None:
        """Beside the timetables, it changes `only` these variables; by default, any."""
        self._circles = [_Circle(each) for each in timetables]
        self._n_options: list[int] = definition.n_options.tolist()
        is_other = definition.n_options > 1
        if only is not None:
            is_other &= np.isin(np.arange(len(is_other)), list(only))
        self._part_of = np.arange(len(is_other))
        for each in timetables:
            is_other[[each.first_state, *each.switches]] = False
            self._part_of[each.switches] = each.first_state
        self.others: list[int] = np.flatnonzero(is_other).tolist()
        self._partners: dict[int, int] = {}
        for triggers in trigger_levels(definition):
            for on, off in triggers.variables.tolist():
                self._partners |= {on: off, off: on}
        n_switches = sum(len(each.switches) + 1 for each in timetables)
        self._share_of_others = len(self.others) / max(len(self.others) + n_switches, 1)
        self._random = plain_random.Random(0)

    def seed(self, random: np.random.Generator) -> None:
        self._random.seed(int(random.integers(2**63)))

    def of(self, x: list[int], stride: float) -> list[int]:
        """One to three changes. The longest are `stride` times the usual longest."""
        random = self._random
        for _ in range(MOST_TRIES):
            new = list(x)
            days: dict[_Circle, int] = {}
            share = random.random()
            added = 0
            for _ in range(random.choice((1, 2, 2, 2, 3))):
                if random.random() < self._share_of_others:
                    self._change_option(new, share, stride)
                else:
                    added = self._change_day(x, days, share, stride, added)
            if all(circle.write(day, new) for circle, day in days.items()) and new != x:
                return new
        return x

    def merged(self, x: np.ndarray, neighbours: list[np.ndarray]) -> np.ndarray:
        """With the changes of each in turn, unless an earlier one has changed the same part."""
        merged = x.copy()
        taken: set[int] = set()
        for each in neighbours:
            parts = set(self._part_of[each != x].tolist())
            if not parts & taken:
                taken |= parts
                merged[each != x] = each[each != x]
        return merged

    def _change_option(self, x: list[int], share: float, stride: float) -> None:
        variable = self._random.choice(self.others)
        n_options = self._n_options[variable]
        size = round(max(stride * n_options / 3, 1) ** share)
        change = self._random.choice((-size, size))
        moved = [variable]
        if variable in self._partners:
            if self._random.random() < JUMPING_SHARE:
                change = self._random.randrange(n_options) - x[variable]
            if self._random.random() < PAIRED_SHARE:
                moved.append(self._partners[variable])
        for each in moved:
            x[each] = min(max(x[each] + change, 0), n_options - 1)

    def _change_day(
        self, x: list[int], days: dict[_Circle, int], share: float, stride: float, added: int
    ) -> int:
        """Returns the slots of pumping that it adds. Mostly it undoes those last `added`."""
        random = self._random
        circle = random.choice(self._circles)
        day = days.get(circle, circle.read(x))
        size = round(max(stride * circle.n_slots / 5, 1) ** share)
        adds = random.random() < 0.5
        if added and random.random() < 0.85:
            adds = added < 0
        changes = circle.changes(day)
        kind = random.random()
        if kind < 0.1 and len(self._circles) > 1:
            self._swap(x, days, circle, day)
            return added
        if kind < 0.3 or not changes:
            arc = circle.arc(random.randrange(circle.n_slots), size)
        elif kind < 0.4:  # a whole run or rest
            start = random.choice([each for each in changes if bool(day >> each & 1) != adds])
            arc = circle.arc(
                start, min((each - start - 1) % circle.n_slots + 1 for each in changes)
            )
        else:
            edge = random.choice(changes)
            if bool(day >> edge & 1) == adds:
                size = -size
            arc = circle.arc(edge, size)
        days[circle] = day & ~arc
        if adds:
            days[circle] = day | arc
        return days[circle].bit_count() - day.bit_count()

    def _swap(self, x: list[int], days: dict[_Circle, int], circle: _Circle, day: int) -> None:
        """Two pumps trade a stretch of their days, which can spare one of them a start."""
        other = self._random.choice(self._circles)
        if other.n_slots == circle.n_slots:
            theirs = days.get(other, other.read(x))
            start, length = self._random.choices(range(circle.n_slots), k=2)
            traded = (day ^ theirs) & circle.arc(start, length)
            days[circle] = day ^ traded
            days[other] = theirs ^ traded
