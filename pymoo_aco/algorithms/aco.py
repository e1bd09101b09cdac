"""The recommended algorithm: one colony for discrete, continuous and mixed problems."""

from typing import Any

import numpy as np

from pymoo_aco.algorithms.archive import ArchiveAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.operators.penalty import AdaptivePenalty, Penalty
from pymoo_aco.operators.restart import Collapse

LAST_SIZE, LEAST_ANTS = 6, 16
LEADING_SHARE = 0.2
PATIENCE = 10  # evaluations without any gain, per variable and archived solution, before a restart
LAST_RESTART = 0.85  # the share of the run after which the best archive so far is refined


class ACO(ArchiveAlgorithm):
    """Ants set out from an archive, and each replaces its own origin if it is no worse.

    It needs no parameter. `docs/algorithms.md` describes it in full; the switches exist to measure
    what each part gives.

    pop_size: the archive's first size; by default from the budget and the number of variables.
    sampling: a `CasteSampling`, by default of difference, scout and exchange ants.
    penalty: by default an `AdaptivePenalty`.
    domain: True for the problem's `domain_operator()` if it has one, False, or an operator.
    shrink: shrink the archive as the budget runs out.
    restarts: start afresh when the archive stops gaining.
    remember: never send an ant to a design that has been evaluated.
    screen: skip ants whose `option_costs()` already make them dearer than their origin.
    """

    def __init__(
        self,
        *,
        penalty: Penalty | None = None,
        shrink: bool = True,
        restarts: bool = True,
        screen: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.penalty = penalty or AdaptivePenalty()
        self.shrink, self.restarts, self.screen = shrink, restarts, screen

    def _prepare(self) -> None:
        super()._prepare()
        self._given_size = self.pop_size
        self._retired: Colony | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        pool = Colony.join(self._retired, self.solutions) if self.solutions else None
        if pool and pool.order()[0] >= len(self._retired or ()):
            self._retired = self.solutions
        self.solutions, self._share_at_start = None, self.share_used
        self._idle, self._collapsed = 0, Collapse(3e-3)
        self.penalty.setup(self.problem)
        left = self.budget * (1 - self._share_at_start)
        if self.operator:  # room for some rounds of its work
            size = np.clip(left / (8 * self.operator.evaluations), 8, 32)
        else:
            size = np.clip(2.9 * left**0.5 / self.space.n_var**0.55, 12, 300)
        self.pop_size = self._given_size or int(size)

    def _build(self) -> np.ndarray:
        if self.solutions is None or len(self.solutions) < 2:
            return self._random_ants()
        least = 0 if self._domain_is_due() else min(LEAST_ANTS, self._given_size or LEAST_ANTS)
        n_ants = max(len(self.solutions), least)
        for _ in range(5):
            if len(ants := self._guided_ants(n_ants)):
                return ants
        if self.restarts:
            self._start_afresh()
        return self._random_ants()

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        size, random = len(self._scores), self.random_state
        own = np.resize(random.permutation(size), n_ants)
        leader = random.integers(max(2, int(LEADING_SHARE * size)), size=n_ants)
        first = random.integers(size, size=n_ants)
        return [own, leader, first, (first + random.integers(1, size, size=n_ants)) % size]

    def _worth_trying(self, positions: np.ndarray, guides: np.ndarray) -> np.ndarray:
        if self.costs is None or not self.screen or self._domain_is_due():
            return super()._worth_trying(positions, guides)
        assert self.solutions is not None
        priced = self.costs[
            np.arange(self.space.n_var),
            np.vstack([positions, self.solutions.positions]).astype(int),
        ]
        new, archived = np.split(priced.sum(axis=1), [len(positions)])
        unpriced = (self.solutions.f - archived).min()
        return new + unpriced <= self._scores[guides]

    def _learn(self, colony: Colony, as_built: bool) -> None:
        if self._domain_is_due():
            is_sorted = getattr(self.operator, "best_first", False)
            order = colony.order() if is_sorted else np.arange(len(colony))
            improved = self._improve(colony[order], np.ones((len(colony), 1)))
            colony = improved[np.argsort(order)] if improved else colony
        share_used = self.share_used
        self.penalty.observe(self.solutions or colony, share_used)
        pool = Colony.join(self.solutions, colony)
        scores = self.penalty(pool)
        guided = as_built and self._guides is not None
        members = self._contest(scores, len(colony)) if guided else np.arange(len(pool))
        if self._retired and share_used > LAST_RESTART:
            members = np.append(members, len(pool) + np.arange(len(self._retired)))
            pool, self._retired = Colony.join(pool, self._retired), None
            scores = self.penalty(pool)
        members = members[np.isfinite(scores[members])]
        members = members[np.argsort(scores[members], kind="stable")[: self._size(share_used)]]
        self.solutions, self._scores = pool[members], scores[members]
        if self.restarts and len(members) > 1 and share_used < LAST_RESTART and self._is_spent():
            self._start_afresh()

    def _contest(self, scores: np.ndarray, n_ants: int) -> np.ndarray:
        """The pool's row that holds each place in the archive, once ants have met their origins."""
        assert self._guides is not None
        guides, n_old = self._guides[:n_ants], len(scores) - n_ants
        gains = scores[guides] - scores[n_old:]
        members, winners = np.arange(n_old), np.flatnonzero(gains >= 0)
        # Of ants with one origin, the best is assigned last, and so stays.
        winners = winners[np.argsort(gains[winners], kind="stable")]
        members[guides[winners]] = n_old + winners
        gains = np.sqrt(np.where(gains > 0, np.minimum(gains, 1e300), 0))
        self._idle = 0 if gains.any() else self._idle + n_ants
        self.sampling.learn(
            self._rows[:n_ants], gains / gains[gains > 0].mean() if gains.any() else gains
        )
        return members

    def _size(self, share_used: float) -> int:
        left = (1 - share_used) / max(1 - self._share_at_start, 1e-9) if self.shrink else 1.0
        last = min(LAST_SIZE, self.pop_size)
        return max(2, round(last + (self.pop_size - last) * left))

    def _is_spent(self) -> bool:
        assert self.solutions is not None
        if self._idle > PATIENCE * (self.space.n_var + len(self.solutions)):
            return True
        return not self.space.is_discrete and self._collapsed(self.solutions.f, self._scores)
