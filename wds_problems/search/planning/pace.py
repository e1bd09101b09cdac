"""How far a walk has got, by the run's evaluations or by its time, whichever ends it."""

import numpy as np

from wds_problems.search.descent.budget import EvaluationBudget

LAST_SECONDS = 2.0  # times those of a check and a proof, which are kept for the last


class Pace:
    """`run_budget` is what the algorithm plans for, and means nothing if it has a time limit.

    `progress` goes from 0 to 1 in each leg. The seconds are those of the latest check and proof.
    """

    def __init__(self) -> None:
        self.run_budget = 0
        self.check_seconds = 0.0
        self.proof_seconds = 0.0
        self.progress = 0.0
        self.is_last_leg = False
        self.stride = 0.0  # about the progress that the latest evaluations made
        self.n_evaluated = 0
        self._seconds = 0.0
        self._left_at_start = self._left_at_end = 0.0

    @property
    def _last_seconds(self) -> float:
        return LAST_SECONDS * (self.check_seconds + self.proof_seconds)

    def has_time(self, budget: EvaluationBudget) -> bool:
        return budget.seconds_left > self._last_seconds

    def _left(self, budget: EvaluationBudget) -> float:
        """In seconds if the run's are limited, and else in evaluations."""
        if np.isfinite(budget.seconds_left):
            return max(budget.seconds_left - self._last_seconds, 1e-9)
        return max(self.run_budget - self.n_evaluated, budget.left, 1)

    def n_left(self, budget: EvaluationBudget) -> float:
        """About how many evaluations the run has left."""
        if np.isfinite(budget.seconds_left):
            return max(self._left(budget) * self.n_evaluated / self._seconds, 1.0)
        return self._left(budget)

    def begin_leg(self, share: float, budget: EvaluationBudget) -> None:
        self._left_at_start = self._left(budget)
        self._left_at_end = (1 - share) * self._left_at_start
        self.is_last_leg = share >= 1
        self.progress = 0.0

    def note(self, n_evaluations: int, seconds: float, budget: EvaluationBudget) -> None:
        self.n_evaluated += n_evaluations
        self._seconds += seconds
        if self._left_at_start:
            gone = self._left_at_start - self._left(budget)
            length = self._left_at_start - self._left_at_end
            self.progress = float(np.clip(gone / length, 0, 1))
            self.stride = n_evaluations / (self.n_left(budget) * length / self._left(budget))
