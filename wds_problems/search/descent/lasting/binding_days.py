"""Short cases that stand for the long runs in a walk: the days and the moments that have bound."""

from collections import Counter
from itertools import count
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.limit_set import LimitSet, limit_set
from wds_problems.definition.long_runs import LongRun
from wds_problems.evaluation.days.course import Course
from wds_problems.evaluation.days.windows import snapshot, window
from wds_problems.hydraulics.model.model import Case
from wds_problems.search.descent.lasting.diagnosis import (
    FailingPeriod,
    diagnose,
    pattern_round,
    refilled,
    worst_time,
)
from wds_problems.words import DAY, HOUR

MOST_WINDOWS = 3
MOST_SNAPSHOTS = 10
NEW_SNAPSHOTS = 4  # from one run
FINE_LEAD = 6 * HOUR  # before a failure at the fine step, whose steps are many
RESERVE_SHARE = 0.3  # of its lowest depth, the most that a tank may lose in a day
LEAST_SHARE = 0.02
TIGHTER = 0.5  # that share, each time that the tank makes a design fail
LOOSER = 1.5  # and each time that the set is relaxed
LEAST_RESERVE = 0.005  # m
SPARE_DEPTH = 0.03  # m that a tank must keep or gain, once it has made a mended design fail again
MOST_SPARE_DEPTH = 0.25  # it doubles each time, up to this
AFTER = 3 * HOUR  # a failure, so that to put it off a little is no cure
SPARE_HEAD = 0.03  # m in a snapshot, as the next design's tanks will stand a little otherwise
FINE_SPARE_HEAD = 0.2  # likewise from the fine step, whose checks are too dear to fail often
KEPT = 0.5  # of the snapshots, when the set is relaxed
FINE_KEPT = 0.9
OPENING_KEPT = 0.9
EARLY = 2 * DAY  # for a later failure, a run from the start would slow every walk too much


class Excerpt(NamedTuple):
    """A part of a long `run` as a case, with its limits as of case 0.

    `key` tells it from all others. The tanks in `returning` must end no lower than they start.
    """

    key: str
    run: LongRun
    case: Case
    sets: list[LimitSet]
    returning: frozenset[int] = frozenset()


class BindingDays:
    """`windows` are periods, in which a design moves the tanks. `snapshots` are single steps.

    Each starts from the state in which an earlier design failed. At first there is only one window:
    the first round of the patterns. A failure soon after the start brings back such an opening,
    which is kept longer than the windows, as every design goes through it. `shares` says, by tank,
    how much of its reserve it may lose in a day of the leader's settled cycle.
    """

    def __init__(self, run: LongRun) -> None:
        self.network = run.definition.model.network
        self._round = pattern_round(run)
        self._keys = map("excerpt {}".format, count())
        first_round = run.case._replace(duration=self._round)
        # The window that is from no failure.
        self._anchor = Excerpt(next(self._keys), run, first_round, run.definition.limits.sets)
        self._is_lengthened = self._round > DAY
        self.windows = [self._anchor]
        self._opening: Excerpt | None = None
        self.snapshots: list[Excerpt] = []
        self.shares = dict.fromkeys(self.network.tanks, RESERVE_SHARE)
        self.blamed: Counter[int] = Counter()  # by tank, for failures of the design in hand

    @property
    def excerpts(self) -> list[Excerpt]:
        return [*filter(None, [self._opening]), *self.windows, *self.snapshots]

    def take_in(self, course: Course, tightness: dict[str, float]) -> None:
        """From a run that does not last. The least tight snapshots, by key, make room."""
        cause = diagnose(course)
        if isinstance(cause, FailingPeriod):
            self._take_period(course, cause)
            return
        new = self._snapshots(course, cause)
        replaced = {(self._likeness(each.case), each.run.is_fine) for each in new}
        kept = [
            e for e in self.snapshots if (self._likeness(e.case), e.run.is_fine) not in replaced
        ]
        kept.sort(key=lambda each: -tightness.get(each.key, 0.0))
        self.snapshots = [*kept[: MOST_SNAPSHOTS - len(new)], *new]

    def _take_period(self, course: Course, cause: FailingPeriod) -> None:
        run = course.run
        new = self._window(course, cause)
        is_early = not new.case.begins or cause.end <= min(self._round, EARLY)
        if is_early and not run.is_fine and not new.returning and new.case.duration > self._opened:
            self._open(run, max(cause.end, DAY) + AFTER)
        else:
            self._add_window(new)
        if course.first_failing_day == 1 and not run.is_fine and not self._opened:
            self._open(run, DAY + AFTER)
        for node in cause.emptied | cause.draining:
            self.shares[node] = max(TIGHTER * self.shares[node], LEAST_SHARE)
            self.blamed[node] += 1

    @property
    def _opened(self) -> int:
        """For how long the start of the run is among the excerpts."""
        from_start = [e.case.duration for e in self.excerpts if not e.case.begins]
        return max(from_start, default=0)

    def _open(self, run: LongRun, duration: int) -> None:
        case = run.case._replace(duration=duration)
        self._opening = Excerpt(next(self._keys), run, case, run.definition.limits.sets)
        self.windows = [e for e in self.windows if e.case.begins or e.case.duration > duration]

    def take_in_worst(self, course: Course) -> None:
        """In place of the last window, which the design has passed: the one up to its failure."""
        self.windows[-1:] = [self._window(course, FailingPeriod(worst_time(course)))]

    def relax(self, passed: Course, random: np.random.Generator) -> None:
        """Forgets some, as a state that an earlier design got into may hold the later ones back.

        What still binds comes back with the next check.
        In the place of a window, it takes a day of a run that has `passed`.
        """
        if random.random() > OPENING_KEPT:
            self._opening = None
        chances = {False: KEPT, True: FINE_KEPT}
        self.snapshots = [e for e in self.snapshots if random.random() < chances[e.run.is_fine]]
        self.windows = [each for each in self.windows if each is not self._anchor]
        if self.windows:
            lengths = np.array([each.case.duration - each.case.begins for each in self.windows])
            self.windows.pop(random.choice(len(lengths), p=lengths / lengths.sum()))
        for node, share in self.shares.items():
            self.shares[node] = min(LOOSER * share, RESERVE_SHARE)
        self._anchor = self._day_of(passed)
        self.windows.insert(0, self._anchor)

    def forget(self, keys: set[str], passed: Course) -> None:
        """Those that a design which lasts has failed. A day of its own run takes their place."""
        self.snapshots = [each for each in self.snapshots if each.key not in keys]
        kept = [e for e in self.windows if e.key not in keys and e is not self._anchor]
        self._anchor = self._day_of(passed)
        self.windows = [self._anchor, *kept]

    def lengthen(self) -> None:
        """For when nothing has passed: a long run from the start has no other design's state."""
        days = min(4 * self._anchor.case.duration // DAY, self._anchor.run.days)
        case = self._anchor.case._replace(duration=days * DAY)
        self._anchor = self._anchor._replace(key=next(self._keys), case=case)
        self._is_lengthened = True
        self.windows = [self._anchor]
        self._opening = None
        self.snapshots = []

    def _day_of(self, passed: Course) -> Excerpt:
        """The day on which a tank is nearest to empty, or else the tightest.

        Each tank may end it lower than it did, but by only a part of its reserve.
        """
        self._is_lengthened = False
        trace = passed.trace
        nodes = np.array(list(self.network.tanks), int)
        floors = [self.network.tanks[node].min_level for node in nodes]
        first = trace.step_at(passed.days // 2 * DAY)
        depths = trace.level[first:] - floors
        reserves = depths.min(axis=0)
        is_kept = reserves > LEAST_RESERVE  # one that runs empty here is not needed by this design
        if not is_kept.any():
            return self._window(passed, FailingPeriod(max(worst_time(passed), DAY - AFTER)))
        lowest = first + depths[:, np.where(is_kept, reserves, np.inf).argmin()].argmin()
        end = max(int(trace.time[lowest]), DAY)
        last = trace.levels_at(np.array([end]))[0]
        least = last - reserves * [self.shares[node] for node in nodes]
        bounds = limit_set(self.network, "last_level", 0, nodes[is_kept], least[is_kept])
        sets = [*passed.run.definition.limits.sets, bounds]
        return Excerpt(next(self._keys), passed.run, window(passed, end - DAY, end), sets)

    def _window(self, course: Course, cause: FailingPeriod) -> Excerpt:
        run = course.run
        sets = run.definition.limits.sets
        if not cause.draining:
            lead = DAY
            if run.is_fine:
                lead = FINE_LEAD
            start = refilled(course, cause.emptied, cause.end - lead, lead // 3)
            case = window(course, start, cause.end + AFTER)
            tanks = np.array([node for node in cause.emptied if self.blamed[node]], int)
            if len(tanks):
                floors = [self.network.tanks[node].min_level for node in tanks]
                ends = floors + self._spare_depths(tanks)
                case = window(course, start, cause.end)
                sets = [*sets, limit_set(self.network, "last_level", 0, tanks, ends)]
            return Excerpt(next(self._keys), run, case, sets)
        # A day would not show a slow drain, but that the tank does not return does.
        case = window(course, cause.end - self._round, cause.end)
        case = case._replace(duration=case.begins + self._round, step=0)
        tanks = np.array(sorted(cause.draining))
        levels = case.source_levels(self.network)[tanks - self.network.n_junctions]
        tops = [self.network.tanks[node].max_level for node in tanks]
        levels = levels + np.minimum(self._spare_depths(tanks), (tops - levels) / 4)
        returns = limit_set(self.network, "last_level", 0, tanks, levels)
        return Excerpt(next(self._keys), run, case, [*sets, returns], cause.draining)

    def _spare_depths(self, tanks: np.ndarray) -> np.ndarray:
        """Else each mending would gain just enough to fail a little later."""
        times = np.array([self.blamed[node] for node in tanks])
        return np.minimum(SPARE_DEPTH * (2.0**times - 1), MOST_SPARE_DEPTH)

    def _add_window(self, new: Excerpt) -> None:
        """The oldest makes room, but rather not one in which tanks must return."""
        kept = []
        for each in self.windows:
            is_replaced = bool(each.returning) and each.returning <= new.returning
            if each is not self._anchor and not is_replaced:
                kept.append(each)
        kept.sort(key=lambda each: bool(each.returning))
        self.windows = [*kept, new][-MOST_WINDOWS:]
        if self._is_lengthened:
            self.windows.insert(0, self._anchor)

    def _likeness(self, case: Case) -> tuple:
        """Steps in the same period of the patterns, with the same links switched, are alike."""
        return case.start % self._round // self.network.times.pattern_step, case.switches

    def _snapshots(self, course: Course, times: list[int]) -> list[Excerpt]:
        spare = SPARE_HEAD
        if course.run.is_fine:
            spare = FINE_SPARE_HEAD
        sets = []
        for limits in course.run.definition.limits.sets:
            if limits.kind.element == "junction":
                sets.append(limits._replace(bound=limits.bound - limits.kind.side * spare))
            elif limits.kind.element != "tank":
                sets.append(limits)
        distinct: dict[tuple, Case] = {}
        for time in times:
            case = snapshot(course, time)
            distinct.setdefault(self._likeness(case), case)
        cases = list(distinct.values())[:NEW_SNAPSHOTS]
        return [Excerpt(next(self._keys), course.run, case, sets) for case in cases]
