"""Why a design did not last: for what single steps ask of its pipes, or for what its tanks do."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.long_runs import LongRun
from wds_problems.evaluation.days.course import Course, Ending
from wds_problems.words import DAY

LONGEST_ROUND = 7  # days
EMPTY = 0.01  # m above a tank's least level
LEAST_FALL = 0.002  # m in one round of the patterns
FALLING_ROUNDS = 2, 3  # the fewest and the most that are looked at
# The extremes that have a time, for the results that are read from them.
TIMED_BY = {"supplied_head": "head_low", "asking_head": "head_low"}


class FailingPeriod(NamedTuple):
    """What led up to the time `end` must change. The `draining` tanks have fallen for days."""

    end: int
    draining: frozenset[int] = frozenset()


class _Moment(NamedTuple):
    """When a limit is at its worst, and whether that step alone decides it."""

    excess: float
    time: int
    is_instant: bool


def pattern_round(run: LongRun) -> int:
    """In seconds, the time over which a tank's gain or loss means something."""
    return min(run.definition.rhythm.days, LONGEST_ROUND) * DAY


def diagnose(course: Course) -> FailingPeriod | list[int]:
    """A period to mend; or the times of the steps that fail, the worst first."""
    end = course.days * DAY
    tanks = np.array(list(course.block.model.network.tanks), int)
    if course.ending is Ending.FALLS:
        return FailingPeriod(end, frozenset(tanks[course.drift < 0].tolist()))
    if not len(course.trace.time):
        return FailingPeriod(0)
    moments = _failing_moments(course)
    if course.has_fault or not moments:
        moments = [_Moment(0.0, min(end, int(course.trace.time[-1])), False)]
    times = []
    for time, is_instant in dict.fromkeys((each.time, each.is_instant) for each in moments):
        emptied = _when_emptied(course, time)
        if emptied is not None:
            return FailingPeriod(emptied, frozenset(tanks[_is_falling(course, emptied)].tolist()))
        if not is_instant:
            return FailingPeriod(time)
        times.append(time)
    return times


def _failing_moments(course: Course) -> list[_Moment]:
    """One for each limit that fails, the worst first."""
    moments = []
    first = 0
    for limits in course.run.definition.limits.sets:
        kind = limits.kind
        excess = course.violations[first : first + len(limits.elements)] * limits.unit
        first += len(limits.elements)
        times = getattr(course.block.solution, f"{TIMED_BY.get(kind.reads, kind.reads)}_at", None)
        for row in np.flatnonzero(excess > 0).tolist():
            if times is None:
                moments.append(_Moment(excess[row], course.first_failing_day * DAY, False))
            else:
                time = int(times[0, limits.elements[row], 0])
                moments.append(_Moment(excess[row], time, kind.element != "tank"))
    return sorted(moments, reverse=True)


def _when_emptied(course: Course, time: int) -> int | None:
    """None unless a tank ran empty in the day before this time, or drained empty earlier.

    For one that drained, it is when it first ran empty. Otherwise it is this time.
    """
    trace = course.trace
    floors = [tank.min_level for tank in course.block.model.network.tanks.values()]
    is_empty = trace.level <= np.add(floors, EMPTY)
    recent = is_empty[trace.step_at(time - DAY) : trace.step_at(time) + 1]
    drained = []
    for tank in np.flatnonzero(recent.any(axis=0)):
        runs_empty = trace.time[1:][is_empty[1:, tank] & ~is_empty[:-1, tank]]
        if len(runs_empty) and _is_falling(course, int(runs_empty[0]))[tank]:
            drained.append(int(runs_empty[0]))
    if drained:
        return min(drained)
    if (recent.any(axis=0) & ~recent.all(axis=0)).any():
        return time
    return None


def _is_falling(course: Course, time: int) -> np.ndarray:
    """By tank, whether each of the last rounds of the patterns has taken it lower than ever."""
    trace = course.trace
    fewest, most = FALLING_ROUNDS
    times = np.arange(time, -1, -pattern_round(course.run))[: most + 1]
    lowest_yet = np.array([trace.level[: trace.step_at(each) + 1].min(axis=0) for each in times])
    n_falls = np.count_nonzero(np.diff(lowest_yet, axis=0) > LEAST_FALL, axis=0)
    return np.greater_equal(n_falls, max(len(times) - 1, fewest))
