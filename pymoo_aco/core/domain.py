"""Putting a problem's domain operator to work, with every evaluation counted."""

from typing import Any

import numpy as np

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.core.settings import ReadAtSetup
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import DomainOperator, hint, is_wrapper


class _OutOfTime(Exception):
    """Ends a domain operator's work when the run's time is up."""


class DomainAlgorithm(AntAlgorithm):
    """`domain` is True for the problem's `domain_operator()`, False for none, or an operator."""

    domain = ReadAtSetup()

    def __init__(self, *, domain: DomainOperator | bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not isinstance(domain, bool | np.bool_):
            checks.operator("domain", domain, ["improve", "share"], "True, False or an operator")
        self.domain = domain

    def _prepare(self) -> None:
        self.operator: Any = self.domain
        if self.domain is True or self.domain is np.True_:
            self.operator = (
                None if is_wrapper(self.problem) else hint(self.problem, "domain_operator")
            )
        self._domain_evaluations = 0

    @property
    def budget(self) -> int:
        """The evaluations that the run plans for."""
        limit = self._limit("n_max_evals")
        return int(limit) if limit < np.inf else self._usual_budget

    def _domain_is_due(self, most: float = 1.0) -> bool:
        """Whether the domain operator has had less than its share of the evaluations so far."""
        if not self.operator or self.termination.force_termination:
            return False
        share = min(most, self.operator.share(self.budget))
        return self._domain_evaluations <= share * self.evaluator.n_eval

    def _record_improved(self, seen: Colony) -> None:
        """Takes in all that the domain operator has evaluated."""
        self._record(seen)

    @property
    def _left_for_domain(self) -> float:
        return self.evaluations_left

    def _improve(self, ants: Colony, weights: np.ndarray) -> Colony | None:
        """The domain operator's results, row for row; None if the run ends first."""
        positions, name = ants.positions, checks.name_of(self.operator)
        budget = int(min(self.operator.evaluations * len(positions), self._left_for_domain))
        if budget < 2 * len(positions):
            return None
        colonies, tried = [], [positions]

        def evaluate(X: np.ndarray, *names: str, **keywords: Any) -> dict[str, np.ndarray]:
            if self.seconds_left <= 0:
                raise _OutOfTime
            tried.append(self.space.encode(X, source=name))
            colony, outputs = self.evaluate(self._repaired(tried[-1]), *names, **keywords)
            colonies.append(colony)
            return outputs

        try:
            X = self.space.decode(positions)
            X = self.operator.improve(X, weights, evaluate, budget, self.random_state)
        except _OutOfTime:
            return None
        finally:
            if colonies:
                self._record_improved(seen := Colony.join(*colonies))
                self._domain_evaluations += len(seen)
        seen = Colony.join(ants, seen if colonies else None)
        keys = self.space.floor(np.vstack(tried))
        rows = {keys[row].tobytes(): row for row in seen.order()[::-1]}  # of repeats, the best
        improved = self.space.floor(self.space.encode(X, source=name))
        if len(improved) != len(positions) or any(row.tobytes() not in rows for row in improved):
            raise UsageError(
                f"The domain operator {name} must return one solution a row, "
                "each one it evaluated or was given."
            )
        return seen[[rows[row.tobytes()] for row in improved]]
