"""How one design does in each of its cases."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wds_problems.definition.limits.kinds import KINDS, LEAST_HEADS
from wds_problems.definition.limits.limit_set import Block
from wds_problems.design.survey import Survey
from wds_problems.evaluation.faults import fault_tables
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.epanet.engine import EpanetEngine


class CaseVerdicts:
    """Of the first design of a `result`, which the `survey` has seen."""

    def __init__(self, result: HydraulicResult, survey: Survey) -> None:
        self.definition = result.definition
        self.options = result.options
        self._solution = result.solution
        self._margins = survey.margins
        self._has_fault = result.solution.failure[:, 0] != 0
        for table in fault_tables(result.solution.service):
            self._has_fault |= table[:, :, 0].any(axis=1)

    def alone(self, case: int) -> Block:
        """As it was reported, but as the only case of a model."""
        model = replace(self.definition.model, cases=[self.definition.model.cases[case]])
        if len(self.definition.model.blocks) == 1:
            solution = self._solution.of_cases(slice(case, case + 1))
        else:  # of so many, no heads are kept
            solution = EpanetEngine(model).solve(self.options, 1, timed=True)[0]
        return Block(model, model.all_cases, solution, self.options)

    def passes(self, case: int) -> bool:
        if self._has_fault[case]:
            return False
        return all(each.margin >= 0 for each in self._margins.get(case, ()))

    def tightest_first(self, cases: Iterable[int]) -> list[int]:
        """Those with a fault, then those that fail, then the rest; each by its least pressure."""
        return sorted(cases, key=self._rank)

    def _rank(self, case: int) -> tuple[bool, bool, float, float]:
        margins = self._margins.get(case, ())
        pressures = [each.margin for each in margins if each.limit in LEAST_HEADS]
        # A safeguard that holds may have the same small margin in every case, and says nothing.
        others = [each.margin for each in margins if each.limit in KINDS or each.margin < 0]
        return (
            not self._has_fault[case],
            self.passes(case),
            min(pressures, default=np.inf),
            min(others, default=np.inf),
        )
