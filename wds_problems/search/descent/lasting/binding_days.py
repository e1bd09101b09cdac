"""Short cases that stand for the long runs in a walk: the days and the moments that have bound."""

from itertools import count
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.limit_set import LimitSet, limit_set
from wds_problems.definition.long_runs import LongRun
from wds_problems.evaluation.days.course import Course
from wds_problems.evaluation.days.windows import snapshot, window
from wds_problems.hydraulics.model.model import Case
from wds_problems.search.descent.lasting.diagnosis import FailingPeriod, diagnose, pattern_round
from wds_problems.words import DAY, HOUR

MOST_WINDOWS = 3
MOST_SNAPSHOTS = 10
NEW_SNAPSHOTS = 4  # from one run
FINE_LEAD = 6 * HOUR  # before a failure at the fine step, whose steps are many
SPARE_HEAD = 0.03  # m in a snapshot, as the next design's tanks will stand a little otherwise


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

    Each starts from the state in which an earlier design failed. At first there is only day 1.
    """

    def __init__(self, run: LongRun) -> None:
        self.network = run.definition.model.network
        self._round = pattern_round(run)
        self._keys = map("excerpt {}".format, count())
        day_1 = run.case._replace(duration=DAY)
        self._first = Excerpt(next(self._keys), run, day_1, run.definition.limits.sets)
        self.windows = [self._first]
        self.snapshots: list[Excerpt] = []

    @property
    def excerpts(self) -> list[Excerpt]:
        return [*self.windows, *self.snapshots]

    def take_in(self, course: Course, tightness: dict[str, float]) -> None:
        """From a run that does not last. The least tight snapshots, by key, make room."""
        cause = diagnose(course)
        if isinstance(cause, FailingPeriod):
            self._add_window(self._window(course, cause))
            return
        new = self._snapshots(course, cause)
        replaced = {(self._likeness(each.case), each.run.is_fine) for each in new}
        kept = [
            e for e in self.snapshots if (self._likeness(e.case), e.run.is_fine) not in replaced
        ]
        kept.sort(key=lambda each: -tightness.get(each.key, 0.0))
        self.snapshots = [*kept[: MOST_SNAPSHOTS - len(new)], *new]

    def relax(self, random: np.random.Generator) -> None:
        """Forgets some, as a state that an earlier design got into may hold the later ones back.

        What still binds comes back with the next check. The fine step is too dear to ask again.
        """
        self.snapshots = [e for e in self.snapshots if e.run.is_fine or random.random() < 0.5]
        lengths = np.array([each.case.duration - each.case.begins for each in self.windows])
        dropped = self.windows.pop(random.choice(len(lengths), p=lengths / lengths.sum()))
        if not self.windows:
            case = dropped.case
            case = case._replace(duration=min(case.duration, case.begins + DAY + HOUR))
            sets = dropped.run.definition.limits.sets
            self.windows = [Excerpt(next(self._keys), dropped.run, case, sets)]

    def _window(self, course: Course, cause: FailingPeriod) -> Excerpt:
        run = course.run
        sets = run.definition.limits.sets
        if not cause.draining:
            lead = DAY
            if run.is_fine:
                lead = FINE_LEAD
            case = window(course, cause.end - lead, cause.end + HOUR)
            return Excerpt(next(self._keys), run, case, sets)
        # A day would not show a slow drain, but that the tank does not return does.
        case = window(course, cause.end - self._round, cause.end)
        case = case._replace(duration=case.begins + self._round, step=0)
        tanks = np.array(sorted(cause.draining))
        levels = case.source_levels(self.network)[tanks - self.network.n_junctions]
        returns = limit_set(self.network, "last_level", 0, tanks, levels)
        return Excerpt(next(self._keys), run, case, [*sets, returns], cause.draining)

    def _add_window(self, new: Excerpt) -> None:
        """The oldest makes room, but rather not one in which tanks must return."""
        kept = []
        for each in self.windows:
            is_replaced = bool(each.returning) and each.returning <= new.returning
            if each is not self._first and not is_replaced:
                kept.append(each)
        kept.sort(key=lambda each: bool(each.returning))
        self.windows = [*kept, new][-MOST_WINDOWS:]

    def _likeness(self, case: Case) -> tuple:
        """Steps in the same period of the patterns, with the same links switched, are much alike."""
        return case.start % self._round // self.network.times.pattern_step, case.switches

    def _snapshots(self, course: Course, times: list[int]) -> list[Excerpt]:
        sets = []
        for limits in course.run.definition.limits.sets:
            if limits.kind.element == "junction":
                sets.append(limits._replace(bound=limits.bound - limits.kind.side * SPARE_HEAD))
            elif limits.kind.element != "tank":
                sets.append(limits)
        distinct: dict[tuple, Case] = {}
        for time in times:
            case = snapshot(course, time)
            distinct.setdefault(self._likeness(case), case)
        cases = list(distinct.values())[:NEW_SNAPSHOTS]
        return [Excerpt(next(self._keys), course.run, case, sets) for case in cases]
