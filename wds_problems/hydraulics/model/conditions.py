"""When a simple control is due, and when a rule's premise holds, as EPANET judges them.

Times are seconds from the start of the simulation.
"""

from collections.abc import Callable, Sequence

import numpy as np

from wds_problems.hydraulics.model.links import NO_SETTING
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import (
    DAY,
    RULE_TOLERANCE,
    Control,
    Measure,
    Premise,
    Relation,
    Rule,
    Trigger,
)

AT_LEVEL = 1e-6  # m


def setting_of(network: Network, control: Control) -> float:
    """The setting that a control leaves its link with. A pipe has none."""
    if network.is_pipe[control.link]:
        return NO_SETTING
    return control.setting


def is_due_on_level(network: Network, control: Control, levels: np.ndarray) -> bool:
    """Of a control on a tank or a reservoir. `levels` are by source."""
    above = levels[control.node - network.n_junctions] - control.threshold * network.units.length
    if control.trigger == Trigger.BELOW:
        return bool(above <= AT_LEVEL)
    return bool(above >= -AT_LEVEL)


def daily_times(network: Network, clock_time: float, end: int) -> range:
    """The times up to `end` at which the clock shows so many seconds past midnight."""
    first = (int(clock_time) - network.times.start_clock) % DAY
    return range(first, end + 1, DAY)


def control_times(network: Network, control: Control, end: int) -> Sequence[int]:
    """When a timed control acts: once, or every day up to `end`."""
    if control.trigger == Trigger.TIME:
        return [int(control.threshold)]
    return daily_times(network, control.threshold, end)


def premise_times(network: Network, premise: Premise, end: int) -> Sequence[int]:
    """The times that a premise on time names: one, or one a day up to `end`."""
    if premise.measure == Measure.TIME:
        return [int(premise.value)]
    return daily_times(network, premise.value, end)


def timed_controls(network: Network, start: int) -> dict[int, bool]:
    """For each timed control, whether it is the last to have acted on its link by this time."""
    acted_at: dict[int, int] = {}
    for index, control in enumerate(network.controls):
        if control.trigger == Trigger.TIME:
            acted_at[index] = int(control.threshold)
        elif control.trigger == Trigger.CLOCK_TIME:
            ago = (network.times.start_clock + start - int(control.threshold)) % DAY
            acted_at[index] = start - ago
    past = sorted((time, index) for index, time in acted_at.items() if 0 <= time <= start)
    latest = {network.controls[index].link: index for _, index in past}
    return {index: index in latest.values() for index in acted_at}


def time_holds(network: Network, premise: Premise, since: int, now: int) -> bool:
    """Of a premise on time, when the rules were last checked at `since`."""
    if premise.relation in (Relation.EQUAL, Relation.UNEQUAL):
        is_covered = any(since < time <= now for time in premise_times(network, premise, now))
        if premise.relation == Relation.EQUAL:
            return is_covered
        return not is_covered
    if premise.measure == Measure.CLOCK_TIME:
        now = (now + network.times.start_clock) % DAY
    time = int(premise.value)
    return {
        Relation.AT_MOST: now <= time,
        Relation.AT_LEAST: now >= time,
        Relation.BELOW: now < time,
        Relation.ABOVE: now > time,
    }[Relation(premise.relation)]


def value_holds(premise: Premise, value: float) -> bool:
    """Of a premise whose measure has this value, in the file's units."""
    above = value - premise.value
    # In EPANET the tolerance makes < and > lenient, and <= and >= strict.
    return {
        Relation.EQUAL: abs(above) <= RULE_TOLERANCE,
        Relation.UNEQUAL: abs(above) >= RULE_TOLERANCE,
        Relation.AT_MOST: above <= -RULE_TOLERANCE,
        Relation.AT_LEAST: above >= RULE_TOLERANCE,
        Relation.BELOW: above <= RULE_TOLERANCE,
        Relation.ABOVE: above >= -RULE_TOLERANCE,
    }[Relation(premise.relation)]


def possible_outcomes(rule: Rule, holds: Callable[[Premise], bool | None]) -> set[bool]:
    """What a rule's premises can come to, where `holds` gives None for one that is unknown.

    EPANET reads them in order, and stops at an AND that follows a failure.
    """
    so_far = {True}
    stopped: set[bool] = set()
    for premise in rule.premises:
        verdict = holds(premise)
        own = {True, False}
        if verdict is not None:
            own = {verdict}
        if premise.is_or:
            if False in so_far:
                so_far = (so_far - {False}) | own
        else:
            if False in so_far:
                stopped.add(False)
            if True not in so_far:
                return stopped
            so_far = own
    return so_far | stopped
