"""When a search that has no feasible design stops looking for one."""

from collections.abc import Callable

from wds_problems.definition.limits.kinds import LEAST_HEAD_KINDS
from wds_problems.design.reach.findings import OutOfReach
from wds_problems.evaluation.faults import UNSOLVED

# Shares of a run. Larger options tell much about least pressures, and less about other limits.
IF_SHORT_OF_HEAD = 0.25
IF_OUT_OF_REACH = 0.5
OTHERWISE = 0.8
HOPE = 2.0  # times its recent pace, at which the violation is taken to go on falling


class Patience:
    """`reach` is what was known before the search, and `look_again` adds what that has found.

    `has_no_largest`: no design is known to deliver the most, so that trial designs tell little.
    """

    def __init__(
        self, reach: OutOfReach, look_again: Callable[[], OutOfReach], has_no_largest: bool
    ) -> None:
        self._reach = reach
        self._look_again = look_again
        self._has_looked_again = False
        self._has_no_largest = has_no_largest
        self._records: list[tuple[float, float]] = []

    def has_run_out(self, share: float, violation: float) -> bool:
        """After each batch, with the share of the run that is spent and the least violation."""
        if not self._records or violation < self._records[-1][1]:
            self._records.append((share, violation))
        if share < self._share_to_wait() or violation >= UNSOLVED / 2:
            return False
        if self._reach.is_proven:
            return True
        if self._is_closing_in(share, violation):
            return False
        if share < OTHERWISE and not self._has_looked_again:
            self._has_looked_again = True
            self._reach = self._look_again()
        return share >= self._share_to_wait()

    def _share_to_wait(self) -> float:
        reach = self._reach
        if reach.is_proven:
            return IF_SHORT_OF_HEAD
        if self._has_no_largest or not reach:
            return OTHERWISE
        if any(each.limit in LEAST_HEAD_KINDS for each in reach.limits):
            return IF_SHORT_OF_HEAD
        return IF_OUT_OF_REACH

    def _is_closing_in(self, share: float, violation: float) -> bool:
        """Whether the pace of the later half so far would bring it to 0 by the end."""
        halfway = [value for when, value in self._records if when <= share / 2]
        earlier = min(halfway, default=self._records[0][1])
        pace = (earlier - violation) / (share / 2)
        return HOPE * pace * (1 - share) >= violation
