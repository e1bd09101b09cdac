"""What ACO and MOACO share: castes, a memory of designs, and the problem's domain operator."""

import time
from typing import Any

import numpy as np

from pymoo_aco.algorithms.base import AntAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.hints import DomainOperator, hint
from pymoo_aco.operators.castes import CasteSampling, Guides
from pymoo_aco.operators.memory import Memory


class _OutOfTime(Exception):
    """Ends a domain operator's work when the run's time is up."""


class ArchiveAlgorithm(AntAlgorithm):
    """`domain`: True for the problem's `domain_operator()` if it has one, False, or an operator."""

    def __init__(self, *, domain: DomainOperator | bool = True, remember: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sampling = self.sampling or CasteSampling()
        self.domain, self.remember = domain, remember

    def _prepare(self) -> None:
        self.memory = Memory(self.space)
        self.operator = hint(self.problem, "domain_operator") if self.domain is True else self.domain

    def _new_ants(self, guides: Guides) -> tuple[np.ndarray, np.ndarray]:
        """Positions, and which rows of them are worth evaluating."""
        positions = self.sampling(guides, self.space, self.random_state)
        return positions, self.memory.new(positions) if self.remember else np.arange(len(positions))

    def _record(self, colony: Colony) -> None:
        super()._record(colony)
        if self.remember:
            self.memory.add(colony.positions)
            if self.memory.exhausted:
                self.termination.terminate()

    def _improve(self, positions: np.ndarray, weights: np.ndarray, budget: float) -> Colony | None:
        """The domain operator's results, row for row; None if the run ends first."""
        budget = int(min(budget, self.evaluations_left))
        if budget < 2 * len(positions):
            return None
        seen: dict[bytes, tuple[Colony, int]] = {}
        deadline = self.start_time + self._limit("max_time")

        def evaluate(X: np.ndarray, *names: str) -> dict[str, np.ndarray]:
            if time.time() > deadline:
                raise _OutOfTime
            colony, outputs = self.evaluate(self.space.encode(X), *names)
            self._record(colony)
            seen.update({row.tobytes(): (colony, i) for i, row in enumerate(colony.positions)})
            return outputs

        try:
            X = self.operator.improve(self.space.decode(positions), weights, evaluate, budget, self.random_state)
        except _OutOfTime:
            return None
        found = [seen.get(row.tobytes()) for row in self.space.encode(X)]
        if len(found) != len(positions) or None in found:
            raise ValueError("A domain operator must return one solution a row, each one it evaluated.")
        return Colony.join(*(each[0][[each[1]]] for each in found if each))

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if self.history is None and "memory" in state:  # pymoo is taking a snapshot for its history
            state["memory"] = Memory(self.space)
        return state
