"""Putting a problem's domain operator to work, with every evaluation counted."""

from typing import Unpack

import numpy as np

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.core.settings.attributes import ReadAtSetup
from pymoo_aco.core.settings.common import CommonKeywords
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import DomainOperator, Solver, hint, is_wrapper


class _OutOfTime(Exception):
    """Ends a domain operator's work when the run's time is up."""


class DomainAlgorithm(AntAlgorithm):
    """`domain` is True for the problem's `domain_operator()`, False for none, or an operator."""

    domain = ReadAtSetup[DomainOperator | bool]()

    def __init__(self, *, domain: DomainOperator | bool, **kwargs: Unpack[CommonKeywords]) -> None:
        super().__init__(**kwargs)
        if not isinstance(domain, bool | np.bool_):
            checks.operator("domain", domain, ["improve", "share"], "True, False or an operator")
        self.domain = domain

    def _prepare(self) -> None:
        self.operator: DomainOperator | None = None
        if not isinstance(self.domain, bool | np.bool_):
            self.operator = self.domain
        elif self.domain and not is_wrapper(self.problem):
            self.operator = hint(self.problem, "domain_operator")
        self._domain_evaluations = 0

    @property
    def budget(self) -> int:
        """The evaluations that the run plans for."""
        limit = self._limit("n_max_evals")
        if limit < np.inf:
            return int(limit)
        return self._usual_budget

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
        assert self.operator is not None
        name = checks.name_of(self.operator)
        wanted = self.operator.evaluations * len(ants)
        if hasattr(self.operator, "evaluations_for"):
            wanted = self.operator.evaluations_for(len(ants))
        budget = int(min(wanted, self._left_for_domain))
        if budget < 2 * len(ants):
            return None
        tried = [ants.positions]  # as the operator knows them, before any repair
        evaluated: list[Colony] = []

        def evaluate(
            X: np.ndarray, *names: str, solver: Solver | None = None
        ) -> dict[str, np.ndarray]:
            if self.seconds_left <= 0:
                raise _OutOfTime
            positions = self.space.encode(X, source=name)
            tried.append(positions)
            colony, outputs = self.evaluate(self._repaired(positions), *names, solver=solver)
            evaluated.append(colony)
            return outputs

        evaluate.seconds_left = lambda: self.seconds_left  # type: ignore[attr-defined]
        seen = None
        try:
            X = self.space.decode(ants.positions)
            X = self.operator.improve(X, weights, evaluate, budget, self.random_state)
        except _OutOfTime:
            return None
        finally:
            if evaluated:
                seen = Colony.join(*evaluated)
                self._record_improved(seen)
                self._domain_evaluations += len(seen)
        known = Colony.join(ants, seen)
        keys = self.space.floor(np.vstack(tried))
        rows = {keys[row].tobytes(): row for row in known.order()[::-1]}  # of repeats, the best
        improved = [row.tobytes() for row in self.space.floor(self.space.encode(X, source=name))]
        if len(improved) != len(ants) or any(key not in rows for key in improved):
            raise UsageError(
                f"The domain operator {name} must return one solution a row, "
                "each one it evaluated or was given."
            )
        return known[[rows[key] for key in improved]]
