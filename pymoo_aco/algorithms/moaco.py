"""Ants for several objectives."""

from typing import Unpack

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.util.display.multi import MultiObjectiveOutput

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.archive import ArchiveAlgorithm, ArchiveKeywords
from pymoo_aco.core.settings.attributes import Checked, Slot
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes import (
    Caste,
    CasteSampling,
    DifferenceAnts,
    ExchangeAnts,
    ScoutAnts,
    TrailAnts,
)
from pymoo_aco.operators.kernels import Adaptation
from pymoo_aco.operators.pareto import ParetoUpdate, neighbours
from pymoo_aco.operators.trails.update import Update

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

    update = Slot[ParetoUpdate]("a ParetoUpdate", 2, never=(Update, Adaptation))
    archive_size = Checked[
        int
    ]()  # it has no tuning range, as it sets how many points the user gets

    def __init__(
        self,
        *,
        archive_size: int = 500,
        update: ParetoUpdate | None = None,
        **kwargs: Unpack[ArchiveKeywords],
    ) -> None:
        kwargs.setdefault("output", MultiObjectiveOutput())
        super().__init__(**kwargs)
        if not self._sampling_given:
            self.sampling = CasteSampling(*self._castes()).as_default()
        self.archive_size = checks.count("archive_size", archive_size, 4)
        self.update = update or ParetoUpdate()

    def _check_objectives(self, problem: Problem) -> None:
        if problem.n_obj < 2:
            raise UsageError(
                "MOACO needs two or more objectives, and this problem has one. Use ACO."
            )

    def _castes(self) -> tuple[Caste, ...]:
        return DifferenceAnts(), TrailAnts(), ScoutAnts(), ExchangeAnts()

    def _prepare(self) -> None:
        super()._prepare()
        self._tries = np.zeros(0)
        self._n_seen = 0
        self._plan()

    def _plan(self) -> None:
        self.pop_size = self._given_size or int(np.clip(self.budget / 300, 50, 300))

    def _build(self) -> np.ndarray:
        if self._was_extended():
            self._plan()
        n_ants = self.n_ants
        is_short = self._n_seen < self.pop_size / 2 and self.evaluator.n_eval < 10 * self.pop_size
        if len(self._tries) < 4 or is_short:
            self._guides = self._guides[:0]
            return self._kept_steady(self._random_ants(n_ants), n_ants)
        ants = self._guided_ants(n_ants)
        if len(ants) < n_ants / 4:  # the front's surroundings are used up
            return self._filled(ants, n_ants)
        return self._kept_steady(ants, n_ants)

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        assert self.solutions is not None
        F = self.solutions.F
        random = self.random_state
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
            near = order[np.where(others >= place, others + 1, others)]  # never the ant's own
        else:
            near = neighbours(F, count)[1][own, picks]
        far = random.integers(len(F), size=near.shape)
        return [own, *np.where(random.random(len(own)) < 0.1, far, near)]

    def _select_best(self, colony: Colony) -> Colony:
        """Takes the colony into the archive, and returns the archive's front."""
        pool = Colony.join(self.solutions, colony)
        n_old = len(self._tries)
        kept = self.update(self.judged(pool), self.archive_size)
        kept = np.sort(checks.returned(self.update, kept, (None,), "rows of the pool"))
        self._n_seen += int(np.isfinite(colony.cv).sum())
        self._taken = np.isin(np.arange(n_old, len(pool)), kept, kind="table")
        self._tries = np.append(self._tries, np.zeros(len(colony)))[kept]
        self.solutions = archive = pool[kept]
        feasible = np.flatnonzero(archive.cv == 0)
        if not feasible.size:
            return pool[pool.order()[:1]]
        front = feasible[moocore.is_nondominated(archive.F[feasible])]
        if len(front) == len(archive):
            return archive
        return archive[front]

    def _learn(self, colony: Colony, as_built: bool) -> None:
        rows = self._guided_rows()
        if len(rows):
            self.sampling.learn(self._rows[rows], self._taken[: len(rows)].astype(float))
        castes_may_observe = self.space.is_permutation or self._sampling_given
        if castes_may_observe and self.solutions:  # shuffled, as no member of a front is the best
            self._show_castes(self.solutions[self.random_state.permutation(len(self.solutions))])
        if len(self._tries) and self._domain_is_due(DOMAIN_SHARE):
            self._improve(*self._directions())

    def _directions(self) -> tuple[Colony, np.ndarray]:
        """Weights on the objectives, and for each the member of the front that they favour."""
        assert self.best is not None and self.solutions is not None
        front = self.best
        random = self.random_state
        n_obj = self.problem.n_obj
        span = np.ptp(front.F, axis=0)
        if len(front) < 4:
            span = np.ptp(self.solutions.F, axis=0)
        # A front's slope spans orders of magnitude. A quarter serve the first objective alone.
        weights = 10 ** random.uniform(-1, 1, (DOMAIN_BATCH, n_obj)) / np.where(span > 0, span, 1.0)
        weights[: DOMAIN_BATCH // 4, 1:] = 0
        return front[(front.F @ weights.T).argmin(axis=0)], weights
