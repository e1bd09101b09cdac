"""Keeping records that EPANET refuses out of a run's history, its progress bar and checkpoints.

The verdict is the problem's `confirm`, and the falling back is the ants' `best_confirmed`.
"""

import time
from functools import cached_property

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.core.confirmation import best_confirmed
from pymoo_aco.core.evaluation import CHECK_SHARE, CHECK_SPACING, QUICK
from pymoo_aco.hints import final_check
from pymoo_aco.space import Space
from wds_problems.cli.run.incumbents import Incumbents
from wds_problems.cli.run.protocols import DesignProblem


class RecordCheck:
    """Has some of a run's new records confirmed, and all once `n_refused` is above 0."""

    def __init__(self, problem: DesignProblem) -> None:
        self.n_refused = 0
        self._problem = problem
        self._next_count = 0.0
        self._next_time = 0.0

    def withdraw_refused(self, incumbents: Incumbents, n_eval: int) -> None:
        """After a new feasible record: if a check is due, falls back on the last that passes."""
        started = time.time()
        is_due = n_eval >= self._next_count or self.n_refused > 0
        if not is_due or started < self._next_time:
            return
        count = self._count_refused(incumbents.leaders)
        incumbents.withdraw(count)
        self.n_refused += count
        self._next_count = CHECK_SPACING * n_eval
        took = time.time() - started
        if took > QUICK:
            self._next_time = started + took / CHECK_SHARE

    @cached_property
    def _space(self) -> Space:
        return Space(self._problem)

    def _count_refused(self, leaders: list[list[float]]) -> int:
        """How many leaders came after the last one that passes."""
        confirm = final_check(self._problem)
        if confirm is None:
            return 0
        # Each leader beat the one before, so its rank from the end can stand for its value.
        positions = self._space.encode(np.array(leaders[::-1]))
        ranked = Colony.from_outputs(positions, {"F": np.arange(len(leaders))})
        best = best_confirmed(ranked[:1], [ranked[1:]], self._space, confirm)
        if best.cv[0] > 0:
            return len(leaders)
        return int(best.f[0])
