"""How one design does in each of its cases."""

from collections.abc import Iterable

import numpy as np

from wds_problems.definition.limits.kinds import KINDS, LEAST_HEADS
from wds_problems.design.survey import Survey
from wds_problems.evaluation.faults import fault_tables
from wds_problems.evaluation.result import HydraulicResult


class CaseVerdicts:
    """Of the first design of a `result`, which the `survey` has seen."""

    def __init__(self, result: HydraulicResult, survey: Survey) -> None:
        self.definition = result.definition
        self.options = result.options
        self._margins = survey.margins
        self._has_fault = result.solution.failure[:, 0] != 0
        for table in fault_tables(result.solution.service):
            self._has_fault |= table[:, :, 0].any(axis=1)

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
