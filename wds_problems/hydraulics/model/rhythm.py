"""How a network's demands and operation repeat in time."""

import math
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import DAY, Measure, Trigger


class Rhythm(NamedTuple):
    """From `last_timer` seconds on, patterns and clocks repeat every `days`.

    `timed_links` are those that a control or a rule switches once, at a time from the start.
    If it `is_static`, nothing changes in time: it has no tanks, patterns, timers or rules.
    """

    days: int
    last_timer: int
    timed_links: tuple[int, ...]
    is_static: bool


def rhythm_of(network: Network) -> Rhythm:
    categories = network.categories
    in_use = set(categories.pattern[categories.base != 0].tolist())
    in_use.update(network.head_patterns.values(), network.speed_patterns.values())
    lengths = [_repeat_length(network.patterns[index]) for index in in_use]
    periods = [length * network.times.pattern_step for length in lengths if length > 1]
    timers = _timers(network)
    has_clock = any(control.trigger == Trigger.CLOCK_TIME for control in network.controls)
    is_operated = bool(network.rules or network.scheduled)
    return Rhythm(
        days=math.lcm(DAY, *periods) // DAY,
        last_timer=max(timers.values(), default=0),
        timed_links=tuple(sorted(timers)),
        is_static=not (network.tanks or periods or timers or has_clock or is_operated),
    )


def _repeat_length(pattern: np.ndarray) -> int:
    """A week of equal days repeats in a day."""
    for length in range(1, len(pattern)):
        if len(pattern) % length == 0 and np.array_equal(pattern, np.roll(pattern, length)):
            return length
    return len(pattern)


def _timers(network: Network) -> dict[int, int]:
    """By link, the last time after the start at which it is switched once."""
    acts = []
    for control in network.controls:
        if control.trigger == Trigger.TIME:
            acts.append((int(control.threshold), control.link))
    for rule in network.rules:
        for premise in rule.premises:
            if premise.measure == Measure.TIME:
                acts += [(int(premise.value), each.link) for each in (*rule.then, *rule.otherwise)]
    return {link: time for time, link in sorted(acts) if time > 0}
