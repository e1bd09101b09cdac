"""Ants for several objectives."""

from typing import Unpack

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.util.display.multi import MultiObjectiveOutput

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.archive import ArchiveAlgorithm, ArchiveKeywords
from pymoo_aco.core.building import distinct_rows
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
from pymoo_aco.operators.castes.spells import SpellAnts
from pymoo_aco.operators.castes.sweeps import SweepAnts, searchable
from pymoo_aco.operators.infeasible import InfeasibleArchive
from pymoo_aco.operators.kernels import Adaptation
from pymoo_aco.operators.pareto import ParetoUpdate, neighbours
from pymoo_aco.operators.trails.update import Update

DOMAIN_SHARE = 0.03  # of the evaluations, at most; ants fill the front more cheaply
DOMAIN_BATCH = 12
NEIGHBOURHOOD = 20
LEAST_ANTS = 50


def _general_castes() -> tuple[Caste, ...]:
    return DifferenceAnts(), TrailAnts(), ScoutAnts(), ExchangeAnts()


def _real_castes() -> tuple[Caste, ...]:
    differences = DifferenceAnts(bold=0.2)
    differences.reserve = 0.5  # more would starve the moves in single variables
    return differences, TrailAnts(), ScoutAnts(), ExchangeAnts(), SweepAnts()


class MOACO(ArchiveAlgorithm):
    """`ACO` for two or more objectives. `res.F` is the non-dominated part of a bounded archive.

    Each ant sets out from an archived solution, the seldom-tried and the extreme ones more often,
    and takes its other guides from that solution's neighbours on the front. Under constraints some
    set out from infeasible solutions ahead of the front, which are kept apart from the archive.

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
            self.sampling = CasteSampling(*_general_castes()).as_default()
        self.archive_size = checks.count("archive_size", archive_size, 4)
        self.update = update or ParetoUpdate()

    def _check_objectives(self, problem: Problem) -> None:
        if problem.n_obj < 2:
            raise UsageError(
                "MOACO needs two or more objectives, and this problem has one. Use ACO."
            )

    def _castes(self) -> tuple[Caste, ...]:
        if len(searchable(self.space)):
            return _real_castes()
        if SpellAnts.suits(self.problem, self.space):
            return *_general_castes(), SpellAnts()
        return _general_castes()

    def _prepare(self) -> None:
        super()._prepare()
        self._tries = np.zeros(0)
        self._n_seen = 0
        self._infeasible = InfeasibleArchive()
        self._plan()

    def _plan(self) -> None:
        usual = int(np.clip(self.budget / 180, LEAST_ANTS, 300))
        if self._front_share:
            usual = getattr(self.operator, "front_ants", None) or LEAST_ANTS
        self.pop_size = self._given_size or usual

    @property
    def _front_share(self) -> float | None:
        return getattr(self.operator, "front_share", None)

    def _build(self) -> np.ndarray:
        if self._was_extended():
            self._plan()
        n_ants = self.n_ants
        is_short = self._n_seen < self.pop_size / 2 and self.evaluator.n_eval < 10 * self.pop_size
        if len(self._tries) < 4 or is_short:
            self._guides = self._guides[:0]
            return self._kept_steady(self._random_ants(n_ants), n_ants)
        probes = self._probes((n_ants + 1) // 2)
        if len(probes) == n_ants:
            self._guides = self._guides[:0]
            return probes
        ants = self._guided_ants(n_ants - len(probes))
        if len(probes):
            ants = np.vstack([ants, probes[distinct_rows(probes, ants, True, self.space)]])
        if len(ants) < n_ants / 4:  # the front's surroundings are used up
            return self._filled(ants, n_ants)
        return self._kept_steady(ants, n_ants)

    @property
    def _sweep_castes(self) -> list[SweepAnts]:
        castes = getattr(self.sampling, "castes", ())
        return [caste for caste in castes if isinstance(caste, SweepAnts)]

    @property
    def _castes_observe(self) -> bool:
        castes = getattr(self.sampling, "castes", ())
        methods = [getattr(type(caste), "observe", Caste.observe) for caste in castes]
        return any(method is not Caste.observe for method in methods)

    def _probes(self, most: int) -> np.ndarray:
        """The new ants that line searches ask for. They have no guides."""
        probes = np.zeros((0, self.space.n_var))
        for caste in self._sweep_castes:
            probes = np.vstack([probes, caste.probes(most - len(probes), self.random_state)])
        if not len(probes):
            return probes
        probes = self._allowed(probes)
        return probes[self._new_rows(probes)]

    def _guided_ants(self, n_ants: int) -> np.ndarray:
        """While they are built, the infeasible guides stand behind the archive in `solutions`."""
        archive = self.solutions
        self.solutions = Colony.join(archive, self._infeasible.solutions)
        try:
            return super()._guided_ants(n_ants)
        finally:
            self.solutions = archive

    def _pick_origins(self, F: np.ndarray, n_ants: int) -> np.ndarray:
        n_archived = len(self._tries)
        chances = 1 / (1 + self._tries)
        chances[F[:n_archived].argmin(axis=0)] += 0.05 * chances.sum()
        chances /= chances.sum()
        if n_infeasible := len(F) - n_archived:
            share = self._infeasible.share
            chances = np.append((1 - share) * chances, np.full(n_infeasible, share / n_infeasible))
        own = self.random_state.choice(len(F), n_ants, p=chances)
        self._tries += np.bincount(own, minlength=len(F))[:n_archived]
        self._from_infeasible = own >= n_archived
        return own

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        assert self.solutions is not None
        F = self.solutions.F
        random = self.random_state
        own = self._pick_origins(F, n_ants)
        count = min(NEIGHBOURHOOD, len(F) - 1)
        picks = random.integers(count, size=(3, len(own)))
        if F.shape[1] == 2:  # a line, on which neighbours need no search
            order = np.argsort(F[:, 0], kind="stable")
            place = np.argsort(order)[own]
            others = np.clip(place - count // 2, 0, len(F) - 1 - count) + picks
            near = order[np.where(others >= place, others + 1, others)]  # never the ant's own
        else:
            near = neighbours(F, count, own)[1][np.arange(len(own)), picks]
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
        self._taken_infeasible = np.zeros(len(colony), bool)
        if not self.operator:  # beside a domain operator, infeasible guides only cost evaluations
            self._taken_infeasible = self._infeasible.update(colony, archive.F[feasible])
        if not feasible.size:
            return pool[pool.order()[:1]]
        front = feasible[moocore.is_nondominated(archive.F[feasible])]
        if len(front) == len(archive):
            return archive
        return archive[front]

    def _learn(self, colony: Colony, as_built: bool) -> None:
        rows = self._guided_rows()
        if len(rows):
            drawn = self._rows[rows]
            taken = self._taken[: len(rows)]
            gains = np.where(taken | self._taken_infeasible[: len(rows)], 1.0, 0.0)
            self.sampling.learn(drawn, gains)
            if self._infeasible.solutions:
                self._infeasible.learn(self._from_infeasible[drawn], taken)
        for caste in self._sweep_castes:
            caste.record(colony)
        if self.solutions and self._castes_observe:  # shuffled, as no member is the best
            self._show_castes(self.solutions[self.random_state.permutation(len(self.solutions))])
        while len(self._tries) and self._domain_is_due(self._front_share or DOMAIN_SHARE):
            before = self.evaluator.n_eval
            self._improve(*self._directions())
            if not self._front_share or self.evaluator.n_eval == before:
                break

    def _directions(self) -> tuple[Colony, np.ndarray]:
        """Weights on the objectives, and for each the member of the front that they favour."""
        assert self.best is not None and self.solutions is not None
        front = self.best
        random = self.random_state
        n_obj = self.problem.n_obj
        span = np.ptp(front.F, axis=0)
        if len(front) < 4:
            span = np.ptp(self.solutions.F, axis=0)
        if not span.all():  # any other span keeps the objective's unit out of the weights
            known = Colony.join(self.solutions, self.colony)
            span = np.where(span > 0, span, np.ptp(known.F[known.cv < np.inf], axis=0))
        # A front's slope spans orders of magnitude. A quarter serve the first objective alone.
        weights = 10 ** random.uniform(-1, 1, (DOMAIN_BATCH, n_obj)) / np.where(span > 0, span, 1.0)
        weights[: DOMAIN_BATCH // 4, 1:] = 0
        return front[(front.F @ weights.T).argmin(axis=0)], weights
