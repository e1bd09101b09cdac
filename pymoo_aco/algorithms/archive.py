"""What ACO and MOACO share: castes, a memory of designs, and the problem's domain operator."""

from typing import Any

import numpy as np

from pymoo_aco.algorithms.base import AntAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.hints import DomainOperator, hint, is_wrapper
from pymoo_aco.operators.castes import CasteSampling, Guides
from pymoo_aco.operators.memory import Memory

MOST_DRAWS = 12.0  # for each place in the colony


class _OutOfTime(Exception):
    """Ends a domain operator's work when the run's time is up."""


class ArchiveAlgorithm(AntAlgorithm):
    """`solutions` is the archive (`archive` being a keyword of pymoo's)."""

    def __init__(
        self, *, domain: DomainOperator | bool = True, remember: bool = True, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.sampling = self.sampling or CasteSampling()
        self.domain, self.remember = domain, remember

    def _prepare(self) -> None:
        limit = self._limit("n_max_evals")
        self.budget = int(limit) if limit < np.inf else self._usual_budget
        self.memory = Memory(self.space)
        self.operator: Any = self.domain
        if self.domain is True:
            self.operator = (
                None if is_wrapper(self.problem) else hint(self.problem, "domain_operator")
            )
        self.solutions: Colony | None = None
        self._guides: np.ndarray | None = None
        self.costs = hint(self.problem, "option_costs") if self.space.is_discrete else None
        self._domain_evaluations, self._draws = 0, 1.0

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        """Rows of the archive, for each field of `Guides`."""
        raise NotImplementedError

    def _worth_trying(self, positions: np.ndarray, guides: np.ndarray) -> np.ndarray:
        return np.ones(len(positions), bool)

    def _random_ants(self) -> np.ndarray:
        self._guides = None
        positions = self.memory.random(self.pop_size, self.random_state)
        if self.costs is not None and self.best is None:
            # Priced options rise in capacity, so some first ants take one level everywhere.
            levels = np.linspace(0, 1, min(len(positions) // 3, self.space.n_options.max()))
            even = np.rint(levels[:, None] * (self.space.n_options - 1)) + 0.5
            positions[: len(even)] = even[::-1]
            positions = positions[self.memory.new(positions)]
        return positions

    def _guided_ants(self, n_ants: int) -> np.ndarray:
        """Up to n new ants. `_rows` are their rows in the draw, and `_guides` their origins."""
        assert self.solutions is not None
        guides = self._pick_guides(round(n_ants * self._draws))
        archived = Guides(*(self.solutions.positions[rows] for rows in guides))
        positions = self.sampling(archived, self.space, self.random_state)
        rows = np.flatnonzero(self._worth_trying(positions, guides[0]))
        rows = rows[self.memory.new(positions[rows])] if self.remember else rows
        # Ants that are not worth evaluating are cheap: draw enough next time to fill the colony.
        self._draws = min(len(positions) / (len(rows) or 0.5), MOST_DRAWS)
        self._rows, self._guides = rows[:n_ants], guides[0][rows[:n_ants]]
        return positions[self._rows]

    def _record(self, colony: Colony) -> None:
        super()._record(colony)
        if self.remember:
            self.memory.add(colony.positions)
            if self.memory.exhausted:
                self.termination.terminate()

    def _domain_is_due(self, most: float = 1.0) -> bool:
        """Whether the domain operator has had less than its share of the evaluations so far."""
        if not self.operator or self.termination.force_termination:
            return False
        share = min(most, self.operator.share(self.budget))
        return self._domain_evaluations <= share * self.evaluator.n_eval

    def _improve(self, ants: Colony, weights: np.ndarray) -> Colony | None:
        """The domain operator's results, row for row; None if the run ends first."""
        positions = ants.positions
        budget = int(min(self.operator.evaluations * len(positions), self.evaluations_left))
        if budget < 2 * len(positions):
            return None
        colonies = []

        def evaluate(X: np.ndarray, *names: str) -> dict[str, np.ndarray]:
            if self.seconds_left <= 0:
                raise _OutOfTime
            colony, outputs = self.evaluate(self.space.encode(X), *names)
            colonies.append(colony)
            return outputs

        try:
            X = self.space.decode(positions)
            improved = self.space.encode(
                self.operator.improve(X, weights, evaluate, budget, self.random_state)
            )
        except _OutOfTime:
            return None
        finally:
            if colonies:
                self._record(seen := Colony.join(*colonies))
                self._domain_evaluations += len(seen)
        seen = Colony.join(ants, seen if colonies else None)
        keys = self.space.floor(seen.positions)
        rows = {keys[row].tobytes(): row for row in seen.order()[::-1]}  # of repeats, the best
        improved = self.space.floor(improved)
        if len(improved) != len(positions) or any(row.tobytes() not in rows for row in improved):
            raise ValueError(
                "A domain operator must return one solution a row, "
                "each one it evaluated or was given."
            )
        return seen[[rows[row.tobytes()] for row in improved]]

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if self.history is None and "memory" in state:  # pymoo is taking a snapshot for its history
            state["memory"] = Memory(self.space)
        return state
