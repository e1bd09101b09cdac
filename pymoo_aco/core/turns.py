"""Giving independent castes their turns, before the archive's castes have the rest of the run."""

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.core.archive import ArchiveAlgorithm
from pymoo_aco.operators.castes.independent import RunState, Turns
from pymoo_aco.operators.penalty import Penalty

LEAST_ANTS = 16  # in a colony, however small the archive


class TurnTakingAlgorithm(ArchiveAlgorithm):
    """During such turns the archive only keeps the best that has been found."""

    penalty: Penalty
    restarts: bool

    def set_up_operator(self, name: str) -> None:
        super().set_up_operator(name)
        if name == "sampling":
            self._turns = Turns(getattr(self.sampling, "castes", ()))
            self._in_turn = False
            self._n_in_turn = 0  # evaluations

    @property
    def _noise(self) -> float | None:
        """The deviation of an evaluation, if the problem is noisy."""
        return None

    def _run_state(self) -> RunState:
        assert self.solutions is not None
        spent = self.evaluator.n_eval
        share = self.share_used
        left: float = self.budget
        if spent and share:
            left = spent * (1 - share) / share
        return RunState(
            self.solutions, spent, left, share, self._least_ants, self.restarts, self._noise
        )

    @property
    def _least_ants(self) -> int:
        if self.n_offsprings:
            return self.n_offsprings
        evaluations, iterations, _ = self._limits
        if iterations < np.inf:  # colonies as large as the archive's would be
            return int(min(self.pop_size, 1 + evaluations / iterations))
        return min(self._given_size or 1, LEAST_ANTS)

    def _independent_ants(self) -> np.ndarray | None:
        """None once every caste has had its turn."""
        run = self._run_state()
        most = self.n_offsprings or self._given_size
        self._guides = self._guides[:0]
        while True:
            ants = self._turns.next_ants(run, most, self.random_state)
            self._in_turn = ants is not None
            if ants is None:
                return None
            ants = self._allowed(ants)
            rows = self._new_rows(ants)
            self._turns.keep(rows)
            if len(rows):
                return self._kept_steady(ants[rows], self.n_ants)
            self._turns.take(rows, run.archive[:0], self._scores_of)

    def _scores_of(self, ants: Colony) -> np.ndarray:
        return self.penalty(self.judged(ants))

    def _learn_in_turn(self, colony: Colony) -> None:
        assert self.solutions is not None
        self._n_in_turn += len(colony)
        if self.problem.n_constr:
            self.penalty.observe(self.judged(colony), self.share_used)
        self._turns.take(self.built_rows, colony, self._scores_of)
        pool = Colony.join(self.solutions, colony)
        kept = pool.order()[: max(self.pop_size, 2)]
        self.solutions = pool[kept[pool.cv[kept] < np.inf]]
