"""How much of a run is left, read from pymoo's termination criteria."""

import time

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem

from pymoo_aco.core.settings.keywords import KeywordAlgorithm


def _least_limit(criterion: object, attribute: str) -> float:
    limit = getattr(criterion, attribute, None) or np.inf
    parts = getattr(criterion, "criteria", None) or getattr(criterion, "terminations", ())
    if parts and type(criterion).__name__ != "TerminateIfAll":
        return min(limit, *(_least_limit(part, attribute) for part in parts))
    return limit


class PacedAlgorithm(KeywordAlgorithm):
    """An algorithm that knows its limits on evaluations, iterations and time."""

    evaluator: Evaluator
    _usual_budget: int
    _check_seconds = 0.0  # that the last check of a result took

    def default_budget(self, problem: Problem) -> int:
        """The evaluations of a run that is given no termination."""
        return int(np.clip(1000 * problem.n_var * problem.n_obj, 10_000, 200_000))

    def _limit(self, attribute: str) -> float:
        """The least such limit among the criteria that can each end the run."""
        return _least_limit(self.termination, attribute)

    @property
    def _limits(self) -> tuple[float, ...]:
        return self._limit("n_max_evals"), self._limit("n_max_gen"), self._limit("max_time")

    @property
    def evaluations_left(self) -> float:
        return np.ceil(self._limit("n_max_evals")) - self.evaluator.n_eval

    @property
    def seconds_left(self) -> float:
        """Less the time that the last check of the result will take."""
        limit = self._limit("max_time")
        spent = 0.0
        if self.start_time:
            spent = time.time() - self.start_time
        return limit - spent - min(self._check_seconds, limit / 2)

    @property
    def share_used(self) -> float:
        """Of the evaluations, iterations or time; without such a limit, of the default budget."""
        evaluations, iterations, seconds = self._limits
        shares = [self.evaluator.n_eval / evaluations, (self.n_iter or 0) / iterations]
        if seconds < np.inf:
            shares.append(self.termination.perc)
        elif min(evaluations, iterations) == np.inf:
            shares.append(self.evaluator.n_eval / self._usual_budget)
        return min(max(shares), 1.0)

    def _within_budget(self, positions: np.ndarray) -> np.ndarray:
        """A caller who keeps asking after the end gets whole colonies."""
        left = self.evaluations_left
        if 0 < left < np.inf:
            return positions[: int(left)]
        return positions
