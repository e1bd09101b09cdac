"""The recommended algorithm: one colony for discrete, continuous and mixed problems."""

from typing import Any

import numpy as np

from pymoo_aco.algorithms.archive import ArchiveAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.hints import hint
from pymoo_aco.operators.castes import Guides
from pymoo_aco.operators.penalty import AdaptivePenalty, Penalty

P = dict(k=0.6, kmin=6, lead=0.2, pw=1.0, stall=30, screen=True, gain=1, kd=24, nexp=0.0)


class ACO(ArchiveAlgorithm):
    def __init__(
        self, *, penalty: Penalty | None = None, shrink: bool = True, restarts: bool = True, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.penalty, self.shrink, self.restarts = penalty or AdaptivePenalty(), shrink, restarts

    def _prepare(self) -> None:
        super()._prepare()
        self._given_size = self.pop_size
        self._costs = hint(self.problem, "option_costs") if P["screen"] else None
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.solutions: Colony | None = None
        self.penalty.setup(self.problem)
        self._share_at_start, self._idle, self._guides = self.share_used, 0, None
        budget = min(self._limit("n_max_evals"), 1e18)
        budget = self.default_budget if budget == 1e18 else budget
        self._budget = budget
        size = P["k"] * (budget * (1 - self._share_at_start)) ** 0.5 * (self.space.n_var/30)**P['nexp']
        self.pop_size = self._given_size or int(np.clip(size, 12, 300))
        if self.operator:
            self.pop_size = self._given_size or P["kd"]

    def _build(self) -> np.ndarray:
        for _ in range(20):
            if self.solutions is None or len(self.solutions) < 4:
                break
            archive, size = self.solutions.positions, len(self.solutions)
            own = np.arange(max(size, 8)) % size
            leader = self.random_state.integers(max(2, int(P["lead"] * size)), size=len(own))
            first = self.random_state.integers(size, size=len(own))
            second = (first + self.random_state.integers(1, size, size=len(own))) % size
            guides = Guides(*(archive[rows] for rows in (own, leader, first, second)))
            positions, rows = self._new_ants(guides)
            if self._costs is not None and not self.operator and len(rows):
                columns = np.arange(self.space.n_var)
                cost = self._costs[columns, positions[rows].astype(int)].sum(axis=1)
                rows = rows[cost <= self._scores[own[rows]]]
            if len(rows):
                self._rows, self._guides = rows, own[rows]
                return positions[rows]
        else:
            self._start_afresh()
        self._guides = None
        return self.memory.random(self.pop_size, self.random_state)

    def _learn(self, colony: Colony, as_built: bool) -> None:
        guided = as_built and self._guides is not None
        if self.operator:
            each = self.operator.appetite(self._budget)[1]
            colony = self._improve(colony.positions, np.ones((len(colony), 1)), each * len(colony)) or colony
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
        progress = (self.share_used - self._share_at_start) / max(1 - self._share_at_start, 1e-9)
        size = round(P["kmin"] + (self.pop_size - P["kmin"]) * (1 - progress * self.shrink) ** P["pw"])
        members = members[np.isfinite(scores[members])]
        members = members[np.argsort(scores[members], kind="stable")[:size]]
        self.solutions, self._scores = pool[members], scores[members]
        if self.restarts and guided:
            flat = np.ptp(self._scores) <= 1e-9 * abs(self._scores[0]) and not self.space.is_discrete
            if flat or self._idle > P["stall"] * (self.space.n_var + size):
                self._start_afresh()
