"""Why a design did not last: for what single steps ask of its pipes, or for what its tanks do."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from wds_problems.definition.long_runs import LongRun
from wds_problems.evaluation.days.course import Course, Ending
from wds_problems.words import DAY

LONGEST_ROUND = 7  # days
EMPTY = 0.01  # m above a tank's least level
GROSS = 1.0  # m; a lesser failure is not put down to an empty tank
LEAST_FALL = 0.002  # m in one round of the patterns
FALLING_ROUNDS = 2, 3  # the fewest and the most that are looked at
# The extremes that have a time, for the results that are read from them.
TIMED_BY = {"supplied_head": "head_low", "asking_head": "head_low"}


class FailingPeriod(NamedTuple):
    """What led up to the time `end` must change.

    The `emptied` tanks were needed then, and the `draining` ones have fallen for days.
    """

    end: int
    emptied: frozenset[int] = frozenset()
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
    if course.ending is Ending.FALLS:
        return FailingPeriod(end, draining=_nodes(course, course.drift < 0))
    if not len(course.trace.time):
        return FailingPeriod(0)
    moments = [each for each in _moments(course) if each.excess > 0]
    if course.has_fault or not moments:
        end = min(end, int(course.trace.time[-1]))
        return _after_emptying(course, end - DAY, end) or FailingPeriod(end)
    worst = moments[0]
    if worst.excess > GROSS or not worst.is_instant:
        period = _after_emptying(course, worst.time, worst.time)
        if period:
            return period
    if not worst.is_instant:
        return FailingPeriod(worst.time, draining=_nodes(course, _is_falling(course, worst.time)))
    return list(dict.fromkeys(each.time for each in moments if each.is_instant))


def worst_time(course: Course) -> int:
    """When a limit on a head or a flow is at its tightest; or else the end of the run."""
    if course.has_fault and len(course.trace.time):
        return int(course.trace.time[-1])
    times = (each.time for each in _moments(course) if each.is_instant)
    return next(times, course.days * DAY)


def _moments(course: Course) -> list[_Moment]:
    """One for each limit that fails, and for the tightest of each kind; the worst first."""
    moments = []
    first = 0
    for limits in course.run.definition.limits.sets:
        kind = limits.kind
        excess = course.violations[first : first + len(limits.elements)] * limits.unit
        first += len(limits.elements)
        times = getattr(course.block.solution, f"{TIMED_BY.get(kind.reads, kind.reads)}_at", None)
        for row in np.flatnonzero((excess > 0) | (excess == excess.max())).tolist():
            if times is None:
                moments.append(_Moment(excess[row], course.first_failing_day * DAY, False))
            else:
                time = int(times[0, limits.elements[row], 0])
                moments.append(_Moment(excess[row], time, kind.element != "tank"))
    return sorted(moments, reverse=True)


def _after_emptying(course: Course, start: int, end: int) -> FailingPeriod | None:
    """If a tank is empty between these times of a failure: the period that first emptied it so.

    Of several, it is the one that ran empty last, as the design did without the others until then.
    """
    trace = course.trace
    is_empty = _is_empty(course)
    last = trace.step_at(end)
    is_suspect = is_empty[trace.step_at(start) : last + 1].any(axis=0)
    runs_empty = is_empty[1 : last + 1] & ~is_empty[:last] & is_suspect
    steps, tanks = np.nonzero(runs_empty)
    if not len(steps):
        return None
    tank = tanks[-1]
    times = trace.time[steps[tanks == tank] + 1]
    emptied = _nodes(course, np.arange(is_empty.shape[1]) == tank)
    is_falling = _is_falling(course, int(times[0]))
    if is_falling[tank]:
        return FailingPeriod(int(times[0]), emptied, _nodes(course, is_falling))
    since_failing = times[times >= (course.first_failing_day - 1) * DAY]
    return FailingPeriod(int(min(since_failing, default=times[-1])), emptied)


def refilled(course: Course, nodes: frozenset[int], start: int, within: int) -> int:
    """The time, or a later one once these tanks hold water again. Else no cure could use them."""
    trace = course.trace
    tanks = course.block.model.network.tanks
    first = trace.step_at(start)
    last = trace.step_at(start + within)
    is_empty = _is_empty(course)[first:last] & np.isin(list(tanks), list(nodes))
    steps = np.flatnonzero(is_empty.any(axis=1))
    if not len(steps):
        return start
    return int(trace.time[first + steps[-1] + 1])


def _is_empty(course: Course) -> np.ndarray:
    """As (step, tank)."""
    floors = [tank.min_level for tank in course.block.model.network.tanks.values()]
    return course.trace.level <= np.add(floors, EMPTY)


def _nodes(course: Course, is_chosen: np.ndarray) -> frozenset[int]:
    """From a mask of the tanks."""
    return frozenset(compress(course.block.model.network.tanks, is_chosen))


def _is_falling(course: Course, time: int) -> np.ndarray:
    """By tank, whether each of the last rounds of the patterns has taken it lower than ever."""
    trace = course.trace
    fewest, most = FALLING_ROUNDS
    times = np.arange(time, -1, -pattern_round(course.run))[: most + 1]
    lowest_yet = np.array([trace.level[: trace.step_at(each) + 1].min(axis=0) for each in times])
    n_falls = np.count_nonzero(np.diff(lowest_yet, axis=0) > LEAST_FALL, axis=0)
    return np.greater_equal(n_falls, max(len(times) - 1, fewest))
