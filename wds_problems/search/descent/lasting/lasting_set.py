"""The working set of a design that must last: some of its loads, and the days that bind."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.long_runs import OF_THE_PERIOD
from wds_problems.evaluation.days.course import Course
from wds_problems.evaluation.days.lasting import Endurance, LastingCheck
from wds_problems.search.descent.lasting.binding_days import BindingDays
from wds_problems.search.descent.subproblem import SolvedDesign
from wds_problems.search.descent.working_set import WorkingSet


class LastingSet(WorkingSet):
    """The file's own case is left to the `days`, unless its end, its energy or its flows count.

    Fires and outages are at the settled levels of the last design that was taken in.
    """

    def __init__(self, lasting: LastingCheck, holds_all: bool = False) -> None:
        self.days = BindingDays(lasting.runs[0])
        self._settled = lasting.definition
        self._passed: Course | None = None
        self._tightness: dict[str, float] = {}
        super().__init__(lasting.definition, lasting.simulator, len(lasting.runs), holds_all)

    def _first_cases(self) -> list[int]:
        definition = self.definition
        own = definition.limits.sets_in([0])
        is_of_period = any(each.kind.reads in OF_THE_PERIOD for each in own)
        if definition.energy or is_of_period or definition.model.streets or self.holds_all:
            return definition.limits.first_cases
        return definition.limits.first_cases[1:]

    def note(self, design: SolvedDesign) -> None:
        """How tight each excerpt is for a design that the present subproblem has solved."""
        metres = design.violation * self.subproblem.metres
        own_limits = self.subproblem.limits_of_case[len(self.cases) :]
        self._tightness = {
            excerpt.key: metres[limits].max(initial=-np.inf)
            for excerpt, limits in zip(self.days.excerpts, own_limits, strict=True)
        }

    def take_in(self, G: np.ndarray, endurance: Endurance, random: np.random.Generator) -> None:
        """From the check of a design that failed: the G of its loads, and its long runs."""
        definition = self.definition
        left_out = []
        if endurance.failure:
            self.days.take_in(endurance.failure, self._tightness)
            left_out += definition.normal_cases  # the run has shown what they would
        if endurance.definition is definition:  # it has no settled levels
            left_out += definition.settling_cases
        else:
            self._settled = endurance.definition
        is_left_out = np.isin(definition.limits.by_column("case"), left_out)
        self._work_on(self._renewed(np.where(is_left_out, np.minimum(G, 0), G), random))

    def take_in_worst(self, course: Course) -> None:
        self.days.take_in_worst(course)
        self._work_on(self.cases)

    def relax(self, random: np.random.Generator) -> None:
        """Forgets some of the days; or if no design has passed, walks on more of them."""
        if self._passed:
            self.days.relax(self._passed, random)
        else:
            self.days.lengthen()
        self._work_on(self.cases)

    def forget_what_fails(self, leader: SolvedDesign) -> None:
        """A state that the leader never gets into says nothing of the designs around it."""
        self.note(leader)
        failed = {key for key, metres in self._tightness.items() if metres > 0}
        if failed and self._passed:
            self.days.forget(failed, self._passed)
            self._work_on(self.cases)

    def note_passed(self, endurance: Endurance) -> None:
        """Its settled state is used from the next change of the set on."""
        self._passed = endurance.courses[0]
        if endurance.definition is not self.definition:
            self._settled = endurance.definition

    def _part(self, cases: list[int]) -> tuple[Definition, list[Hashable]]:
        part = self._settled.restricted(cases)
        excerpts = self.days.excerpts
        model = replace(part.model, cases=[*part.model.cases, *(each.case for each in excerpts)])
        sets = list(part.limits.sets)
        heads = list(part.required_heads)
        for case, excerpt in enumerate(excerpts, len(cases)):
            sets += [limits._replace(case=case) for limits in excerpt.sets]
            heads += excerpt.run.definition.required_heads
        limits = LimitTable(model, sets)
        part = replace(part, model=model, limits=limits, strict_limits=limits, required_heads=heads)
        return part, [*cases, *(each.key for each in excerpts)]
