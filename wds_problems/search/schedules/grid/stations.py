"""Pumps that are alike and side by side: only how many of them run matters to the network."""

import random as plain_random
from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.programmes import TimedSpells
from wds_problems.search.schedules.spells import n_slots, put_states

MOST_TRIES = 20  # to share a day's runs among a station's pumps


def _likeness(definition: Definition, timetable: TimedSpells) -> tuple:
    model = definition.model
    network = model.network
    link, *others = timetable.links
    has_least_times = any(each.name in ("min_run", "min_rest") for each in definition.limits.sets)
    if others or has_least_times or link in model.pumps or len(timetable.speeds.variables):
        return (link,)
    prices = definition.tariff.prices[list(network.pumps).index(link)]
    return (
        *network.ends[link].tolist(),
        network.pumps[link]._replace(speed=timetable.switched[0].on.setting),
        network.own_curves.get(link),
        network.efficiency_curves.get(link),
        prices.tobytes(),
        len(timetable.switches),
    )


class Stations:
    """`members` has the timetables of each station, by their place. Most have only one.

    By station: its number of pumps in `sizes`, one timetable in `firsts`, and `most_starts` in all.
    """

    def __init__(self, definition: Definition, timetables: list[TimedSpells]) -> None:
        self._timetables = timetables
        by_likeness: dict[tuple, list[int]] = {}
        for place, timetable in enumerate(timetables):
            by_likeness.setdefault(_likeness(definition, timetable), []).append(place)
        self.members = list(by_likeness.values())
        self.sizes = np.array([len(own) for own in self.members])
        self.firsts = [timetables[own[0]] for own in self.members]
        self.most_starts = self.sizes * [len(each.switches) // 2 for each in self.firsts]
        self._times = np.arange(n_slots(timetables[0]))[:, None] * timetables[0].step
        self._random = plain_random.Random(0)

    def counts(self, x: np.ndarray) -> np.ndarray:
        """As (station, slot): how many pumps run."""
        is_on = np.array(
            [each.speed_at(x[:, None], self._times)[:, 0] > 0 for each in self._timetables]
        )
        return np.array([is_on[own].sum(axis=0) for own in self.members], np.int8)

    def sets_of(self, x: np.ndarray) -> np.ndarray:
        """By slot, its row of `sets`."""
        return np.ravel_multi_index(tuple(self.counts(x)), self.sizes + 1)

    @cached_property
    def sets(self) -> np.ndarray:
        """Every way in which the pumps can run, as (set, station)."""
        return np.array(list(np.ndindex(*(self.sizes + 1))))

    def put(self, station: int, counts: list[int], x: np.ndarray) -> bool:
        """Writes a station's counts into `x`. False unless its pumps have the starts for them."""
        timetables = [self._timetables[place] for place in self.members[station]]
        most_starts = len(timetables[0].switches) // 2
        rises = [
            max(now - before, 0) for before, now in zip([counts[-1], *counts], counts, strict=False)
        ]
        if sum(rises) > self.most_starts[station]:
            return False
        for _ in range(MOST_TRIES):
            is_on = self._shared_out(counts, len(timetables))
            if (is_on & ~np.roll(is_on, 1, axis=1)).sum(axis=1).max() <= most_starts:
                for timetable, own in zip(timetables, is_on, strict=True):
                    put_states(timetable, own, x)
                return True
        return False

    def _shared_out(self, counts: list[int], n_pumps: int) -> np.ndarray:
        """From any slot round the clock, the pump that has started least often starts next."""
        random = self._random
        first = random.randrange(len(counts))
        starts = [random.random() for _ in range(n_pumps)]
        running: list[int] = []
        is_on = np.zeros((n_pumps, len(counts)), bool)
        for slot in range(first - len(counts), first):
            while len(running) > counts[slot]:
                running.remove(random.choice(running))
            while len(running) < counts[slot]:
                running.append(min(set(range(n_pumps)) - set(running), key=starts.__getitem__))
                starts[running[-1]] += 1
            for pump in running:
                is_on[pump, slot] = True
        return is_on
