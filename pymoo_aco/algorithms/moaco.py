"""Ants for several objectives."""

from typing import Any

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.util.display.multi import MultiObjectiveOutput

from pymoo_aco import checks
from pymoo_aco.algorithms.archive import ArchiveAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.operators.castes import (
    CasteSampling,
    DifferenceAnts,
    ExchangeAnts,
    ScoutAnts,
    TrailAnts,
)
from pymoo_aco.operators.pareto import ParetoUpdate, neighbours

DOMAIN_SHARE = 0.03  # of the evaluations, at most; ants fill the front more cheaply
DOMAIN_BATCH = 12
NEIGHBOURHOOD = 20


class MOACO(ArchiveAlgorithm):
    """`ACO` for two or more objectives. `res.F` is the non-dominated part of a bounded archive.

    Each ant sets out from an archived solution, the seldom-tried and the extreme ones more often,
    and takes its other guides from that solution's neighbours on the front.

    pop_size: ants an iteration; by default from 50 to 300, with the budget.
    archive_size: the most solutions that are kept.
    update: which ones stay; see `ParetoUpdate`.
    sampling, domain: as for `ACO`.
    """

    def __init__(
        self, *, archive_size: int = 500, update: ParetoUpdate | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**{"output": MultiObjectiveOutput()} | kwargs)
        if not self._sampling_given:
            self.sampling = CasteSampling(
                DifferenceAnts(), TrailAnts(), ScoutAnts(), ExchangeAnts()
            )
        self.archive_size = checks.count("archive_size", archive_size, 4)
        self.update = update or ParetoUpdate()

    def _check_objectives(self, problem: Problem) -> None:
        if problem.n_obj < 2:
            raise ValueError(
                "MOACO needs two or more objectives, and this problem has one. Use ACO."
            )

    def _prepare(self) -> None:
        super()._prepare()
        self.pop_size = self.pop_size or int(np.clip(self.budget / 300, 50, 300))
        self._tries = np.zeros(0)

    def _build(self) -> np.ndarray:
        if len(self._tries) < 4:
            return self._random_ants()
        ants = self._guided_ants(self.pop_size)
        if len(ants) < self.pop_size / 4:  # the front's surroundings are used up
            ants = np.vstack(
                [ants, self.memory.random(self.pop_size - len(ants), self.random_state)]
            )
            return ants[rows] if len(rows := self.memory.new(ants)) else ants
        return ants

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        assert self.solutions is not None
        F, random = self.solutions.F, self.random_state
        chances = 1 / (1 + self._tries)
        chances[F.argmin(axis=0)] += 0.05 * chances.sum()
        own = random.choice(len(F), n_ants, p=chances / chances.sum())
        self._tries += np.bincount(own, minlength=len(F))
        count = min(NEIGHBOURHOOD, len(F) - 1)
        picks = random.integers(count, size=(3, len(own)))
        if F.shape[1] == 2:  # a line, on which neighbours need no search
            order = np.argsort(F[:, 0], kind="stable")
            place = np.argsort(order)[own]
            others = np.clip(place - count // 2, 0, len(F) - 1 - count) + picks
            near = order[others + (others >= place)]
        else:
            near = neighbours(F, count)[1][own, picks]
        far = random.integers(len(F), size=near.shape)
        return [own, *np.where(random.random(len(own)) < 0.1, far, near)]

    def _select_best(self, colony: Colony) -> Colony:
        """Takes the colony into the archive, and returns the archive's front."""
        pool, n_old = Colony.join(self.solutions, colony), len(self._tries)
        kept = np.sort(self.update(pool, self.archive_size))
        self._taken = np.isin(np.arange(n_old, len(pool)), kept, kind="table")
        self._tries = np.append(self._tries, np.zeros(len(colony)))[kept]
        self.solutions = archive = pool[kept]
        if not (feasible := np.flatnonzero(archive.cv == 0)).size:
            return pool[pool.order()[:1]]
        front = feasible[moocore.is_nondominated(archive.F[feasible])]
        return archive if len(front) == len(archive) else archive[front]

    def _learn(self, colony: Colony, as_built: bool) -> None:
        if as_built and self._guides is not None:
            rows = self._rows[: len(colony)]
            self.sampling.learn(rows, self._taken[: len(rows)].astype(float))
        if len(self._tries) and self._domain_is_due(DOMAIN_SHARE):
            self._improve(*self._directions())

    def _directions(self) -> tuple[Colony, np.ndarray]:
        """Weights on the objectives, and for each the member of the front that they favour."""
        assert self.best is not None and self.solutions is not None
        front, random, n_obj = self.best, self.random_state, self.problem.n_obj
        F = self.solutions.F if len(front) < 4 else front.F
        span = np.ptp(F, axis=0)
        # A front's slope spans orders of magnitude. A quarter serve the first objective alone.
        weights = 10 ** random.uniform(-1, 1, (DOMAIN_BATCH, n_obj)) / np.where(span > 0, span, 1.0)
        weights[: DOMAIN_BATCH // 4, 1:] = 0
        return front[(front.F @ weights.T).argmin(axis=0)], weights
