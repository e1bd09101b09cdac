"""The recommended algorithm: one colony for discrete, continuous and mixed problems."""

from typing import Any

import numpy as np

from pymoo_aco.algorithms.archive import ArchiveAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.hints import hint
from pymoo_aco.operators.penalty import AdaptivePenalty, Penalty

P = dict(k=0.45, kmin=6, lead=0.2, pw=1.0, stall=10, screen=True, gain=0.5, back=0.85, kd=32, nexp=-0.55, flat=3e-3, ants=16)


class ACO(ArchiveAlgorithm):
    def __init__(
        self, *, penalty: Penalty | None = None, shrink: bool = True, restarts: bool = True, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.penalty, self.shrink, self.restarts = penalty or AdaptivePenalty(), shrink, restarts

    def _prepare(self) -> None:
        super()._prepare()
        self._given_size = self.pop_size
        self._costs = self.costs if P["screen"] else None
        self._kept = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        if self.solutions is not None and (self._kept is None or Colony.join(self._kept, self.solutions).order()[0] >= len(self._kept)):
            self._kept = self.solutions
        self._first_spread = None
        self.solutions, self._share_at_start, self._idle = None, self.share_used, 0
        self.penalty.setup(self.problem)
        size = P["k"] * (self.budget * (1 - self._share_at_start)) ** 0.5 * (self.space.n_var/30)**P['nexp']
        if self.operator:
            size = P["kd"]
        self.pop_size = self._given_size or int(np.clip(size, 12, 300))

    def _build(self) -> np.ndarray:
        self._improving = self._domain_is_due()
        if self.solutions is None or len(self.solutions) < 4:
            return self._random_ants()
        n_ants = max(len(self.solutions), 0 if self._improving else P["ants"])
        for _ in range(5):
            if len(ants := self._guided_ants(n_ants)):
                return ants
        if self.restarts:
            self._start_afresh()
        return self._random_ants()

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        size, random = len(self._scores), self.random_state
        own = np.resize(random.permutation(size), n_ants)
        leader = random.integers(max(2, int(P["lead"] * size)), size=len(own))
        first = random.integers(size, size=len(own))
        return [own, leader, first, (first + random.integers(1, size, size=len(own))) % size]

    def _worth_trying(self, positions: np.ndarray, guides: np.ndarray) -> np.ndarray:
        if self._costs is None or self._improving:
            return super()._worth_trying(positions, guides)
        costs = self._costs[np.arange(self.space.n_var), positions.astype(int)].sum(axis=1)
        return costs + self._overhead <= self._scores[guides]

    def _learn(self, colony: Colony, as_built: bool) -> None:
        guided = as_built and self._guides is not None
        if self._domain_is_due():
            colony = self._improve(colony.positions, np.ones((len(colony), 1))) or colony
        pool = Colony.join(self.solutions, colony)
        n_old = len(pool) - len(colony)
        self.penalty.observe(self.solutions or colony, self.share_used)
        scores = self.penalty(pool)
        members = np.arange(len(pool))
        if guided:
            guides, new = self._guides[: len(colony)], scores[n_old:]
            with np.errstate(invalid="ignore"):
                gains = np.nan_to_num(np.maximum(scores[guides] - new, 0), posinf=0.0)
            if P['gain'] and gains.any(): gains = (gains / gains[gains>0].mean())**P['gain']
            else: gains = (gains>0)*1.0
            self.sampling.learn(self._rows[: len(colony)], gains)
            members = members[:n_old]
            winners = np.flatnonzero(new <= scores[guides])
            winners = winners[np.argsort(-new[winners], kind="stable")]
            members[guides[winners]] = n_old + winners
            self._idle = 0 if gains.any() else self._idle + len(colony)
        if self._kept is not None and self.share_used > P["back"]:
            members = np.append(members, len(pool) + np.arange(len(self._kept)))
            pool, self._kept = Colony.join(pool, self._kept), None
            scores = self.penalty(pool)
        progress = (self.share_used - self._share_at_start) / max(1 - self._share_at_start, 1e-9)
        size = round(P["kmin"] + (self.pop_size - P["kmin"]) * (1 - progress * self.shrink) ** P["pw"])
        members = members[np.isfinite(scores[members])]
        members = members[np.argsort(scores[members], kind="stable")[:size]]
        self.solutions, self._scores = pool[members], scores[members]
        if self._costs is not None and len(members):
            self._overhead = (self.solutions.f - self._costs[np.arange(self.space.n_var), self.solutions.options].sum(axis=1)).min()
        if self.restarts and len(members) and self.share_used < P["back"]:
            spread = np.ptp(self.solutions.f)
            self._first_spread = self._first_spread or spread
            flat = spread <= min(1e-3 * self._first_spread, P["flat"] * abs(self._scores[0])) and not self.space.is_discrete and np.ptp(self._scores) <= P["flat"] * abs(self._scores[0])
            if flat or self._idle > P["stall"] * (self.space.n_var + size):
                self._start_afresh()
