"""The recommended algorithm: one colony for discrete, continuous and mixed problems."""

from typing import ClassVar, Unpack

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.core.archive import ArchiveKeywords
from pymoo_aco.core.resampling import ResamplingAlgorithm
from pymoo_aco.core.settings.attributes import penalty_slot
from pymoo_aco.core.settings.tuning import Ranges
from pymoo_aco.core.turns import LEAST_ANTS
from pymoo_aco.operators.castes import Caste, CasteSampling, DifferenceAnts, ExchangeAnts, ScoutAnts
from pymoo_aco.operators.castes.climbing import ClimbingAnts
from pymoo_aco.operators.castes.covariance import CovarianceAnts
from pymoo_aco.operators.castes.exploration import Exploration
from pymoo_aco.operators.castes.independent import IndependentCaste
from pymoo_aco.operators.castes.lines import LineAnts
from pymoo_aco.operators.castes.permutation import TourAnts
from pymoo_aco.operators.castes.pheromone import KernelAnts, PheromoneAnts, has_trails
from pymoo_aco.operators.castes.spells import SpellAnts
from pymoo_aco.operators.castes.surrogate import SurrogateAnts
from pymoo_aco.operators.penalty import AdaptivePenalty, Penalty
from pymoo_aco.operators.relaxation import EqualitySlack
from pymoo_aco.operators.restart import Collapse, has_gathered

LAST_SIZE = 6  # of the archive, when the budget ends
TOUR_SIZE = 12  # of the archive, where local search improves every tour
BUSY_COLONY = 4  # times as many plain ants, beside an operator that has several workers
TOP_UP = 10  # random ants for each place in the archive, at most, to fill it
LEADING_SHARE = 0.2
PATIENCE = 10  # evaluations without any gain, per variable and archived solution, before a restart
LAST_RESTART = 0.85  # the share of the run after which the best archive so far is refined
EQUALITY_DEPTH = 1e-8  # an archive only creeps along an equality's tolerance after that


class ACO(ResamplingAlgorithm):
    """Ants set out from an archive, and each replaces its own origin if it is no worse.

    It needs no parameter. `docs/algorithms.md` describes it in full; the switches exist to measure
    what each part gives.

    pop_size: the archive's first size; by default from the budget and the number of variables.
    sampling: a `CasteSampling`, by default of the castes that suit the problem.
    penalty: by default an `AdaptivePenalty`.
    domain: True for the problem's `domain_operator()` if it has one, False, or an operator.
    shrink: shrink the archive as the budget runs out.
    restarts: start afresh when the archive stops gaining.
    remember: never send an ant to a design that has been evaluated.
    screen: skip ants whose `option_costs()` already make them dearer than their origin.
    noisy: the same solution may evaluate differently each time. Ants are then ranked by means, and
        `res.F` is the mean of fresh evaluations of `res.X`. It turns off `remember` and `domain`.
    """

    tuning_ranges: ClassVar[Ranges] = {"shrink": (False, True), "restarts": (False, True)}

    penalty = penalty_slot()
    _exploration: Exploration | None

    def __init__(
        self,
        *,
        penalty: Penalty | None = None,
        shrink: bool = True,
        restarts: bool = True,
        screen: bool = True,
        noisy: bool = False,
        **kwargs: Unpack[ArchiveKeywords],
    ) -> None:
        super().__init__(noisy=noisy, **kwargs)
        if penalty is None:
            penalty = AdaptivePenalty()
        self.penalty = penalty
        self.shrink = shrink
        self.restarts = restarts
        self.screen = screen

    def _castes(self) -> tuple[Caste, ...]:
        difference = DifferenceAnts()
        if self._has_ridges:
            difference = DifferenceAnts(bold=0.5)
        castes = [difference, ScoutAnts(), ExchangeAnts()]
        if SpellAnts.suits(self.problem, self.space):
            castes.append(SpellAnts())
        if self.operator:  # it does the choosing; ants only give it places to start from
            return tuple(castes)
        evaluations = self._limit("n_max_evals")
        if not self.graph and Exploration.suits(self.problem, self.space, evaluations):
            self._exploration = Exploration(difference)
        on_trails = has_trails(self.space) | bool(self.graph)
        if on_trails.any():
            castes.append(PheromoneAnts())
        if not on_trails.all():
            castes.append(KernelAnts())
        elif SurrogateAnts.suits(self.problem, self.space):
            castes.append(SurrogateAnts())
        independent = self._independent_castes()
        if any(caste.opens_at for caste in independent):  # the archive may explore, as they refine
            difference.bold = 0.25
            difference.reserve = 0.7
        return *castes, *independent

    def _independent_castes(self) -> list[IndependentCaste]:
        castes: list[IndependentCaste] = []
        if self.problem.n_constr or self.graph:
            return castes
        if has_trails(self.space).all():
            if ClimbingAnts.suits(self.space) and not self.noisy:
                castes.append(ClimbingAnts())
            return castes
        if not self.noisy:
            castes.append(LineAnts())
        covariance = CovarianceAnts.default_for(self.space, self.budget)
        if covariance:
            castes.append(covariance)
        return castes

    def _prepare(self) -> None:
        self._exploration = None
        super()._prepare()
        self._retired: Colony | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        """Empties the archive. The one that has held the best solution is kept, as `_retired`."""
        if self.solutions:
            pool = Colony.join(self._retired, self.solutions)
            n_retired = len(pool) - len(self.solutions)
            if pool.order()[0] >= n_retired:
                self._retired = self.solutions
        self.solutions = None
        self.penalty.setup(self.problem)
        self._slack = EqualitySlack()
        self._plan()

    def _plan(self) -> None:
        """Sizes the archive for what is left of the run, or until a caste's turn is due."""
        self._horizon = 1.0
        if self.share_used < self._turns.opens_at < 1:
            self._horizon = self._turns.opens_at
        self._share_at_start = self._archive_share
        self._n_random = 0
        # A long run can afford to see each archive through, which ranks them more surely.
        tolerance = np.clip(3e-3 * (1000 * self.space.n_var / self.budget) ** 4, 1e-7, 3e-3)
        self._idle = 0
        self._collapsed = Collapse(tolerance)
        if self.problem.n_eq_constr:
            self._collapsed = Collapse(tolerance, EQUALITY_DEPTH)
        size = self._usual_size(self.budget * self._horizon * (1 - self._share_at_start))
        self.pop_size = self._planned_size = self._given_size or int(size)

    @property
    def _archive_share(self) -> float:
        """How much of its time the archive has used."""
        return min(self.share_used / self._horizon, 1.0)

    def _usual_size(self, evaluations: float) -> float:
        n_var = self.space.n_var
        if self.operator:  # room for some rounds of its work
            return np.clip(evaluations / (8 * self.operator.evaluations), 8, 32)
        if self._improves_tours:
            return TOUR_SIZE
        if self.space.construction:  # its n_var is only the longest that a solution could be
            return np.clip(evaluations**0.5 / 3, 12, 100)
        if self.space.is_permutation:  # each member must try its n² neighbours several times
            return np.clip(evaluations / (5 * n_var**2), 2, 50)
        factor = 2.9
        if self.space.is_discrete:
            factor = 5
        elif self._horizon < 1:  # it need not close in on real values
            factor += 4.5 * self.space.discrete.mean()
        size = np.clip(factor * evaluations**0.5 / n_var**0.55, 12, 300)
        if not self._has_ridges:
            return size
        # A larger archive spreads over many optima, and never closes in on one.
        most = 10 * n_var
        if self.problem.n_eq_constr:
            most = 5 * n_var
        return min(size, max(40, most))

    @property
    def _has_ridges(self) -> bool:
        """Whether ants must follow constraints, which lie at a slant to real variables."""
        if self.problem.n_eq_constr:
            return not self.space.is_discrete
        return self.problem.n_ieq_constr > 0 and not self.space.discrete.any()

    @property
    def _improves_tours(self) -> bool:
        return any(isinstance(each, TourAnts) for each in getattr(self.sampling, "castes", ()))

    def _build(self) -> np.ndarray:
        if self.pop_size != self._planned_size:  # a callback has set it
            self._given_size = self._planned_size = self.pop_size
            self._n_random = 0
        if self._was_extended():
            self._plan()
        n_members = len(self.solutions or ())
        vacancies = self._size(self._archive_share) - n_members
        is_topped_up = vacancies <= 0 or self._n_random >= TOP_UP * self.pop_size
        is_ready = n_members > 1 and is_topped_up
        if self._in_turn or (is_ready and self.share_used >= self._turns.opens_at):
            independent = self._independent_ants()
            if independent is not None:
                return independent
            self._resume()
            return self._build()
        if is_ready:
            if self._exploration and self.solutions:
                self._exploration.pace(self.solutions, self.share_used)
            n_ants = self._guided_count(n_members)
            for _ in range(5):
                ants = self._guided_ants(n_ants)
                if len(ants):
                    return self._kept_steady(ants, n_ants)
            if self.restarts:
                self._start_afresh()
        self._guides = self._guides[:0]
        n_ants = self.n_ants
        if n_members > 1 and vacancies > 0 and not self.n_offsprings:
            n_ants = vacancies
        ants = self._kept_steady(self._random_ants(n_ants), n_ants)
        self._n_random += len(ants)
        return ants

    def _resume(self) -> None:
        """Gives the run back to the archive's castes."""
        assert self.solutions is not None
        is_last = self.share_used > LAST_RESTART
        if self.restarts and not is_last and self._n_in_turn > 2 * len(self.solutions):
            self.solutions = self.solutions[:1]  # more would crowd out the new archive at the end
            self._start_afresh()
        else:
            self._plan()
            self._n_random = TOP_UP * self.pop_size
            scores = self._scores_of(self.solutions)
            self._keep(self.solutions, np.arange(len(scores)), scores, len(scores))

    def _leaders(self) -> Colony | None:
        if self.solutions or self._retired:
            return Colony.join(self.solutions, self._retired)
        return None

    def _guided_count(self, n_members: int) -> int:
        """One ant a member of the archive, but not so few that a batch is inefficient."""
        if self.n_offsprings:
            return self.n_offsprings
        if self._domain_is_due():
            return n_members
        n_ants = max(n_members, min(LEAST_ANTS, self._given_size or LEAST_ANTS))
        # An operator's workers wait while plain ants are built, which costs less in large colonies.
        if getattr(self.operator, "workers", 1) > 1 and not self._given_size:
            n_ants *= BUSY_COLONY
        return n_ants

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        size = len(self._scores)
        random = self.random_state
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
        if self._in_turn:
            self._learn_in_turn(colony)
            return
        if self._domain_is_due():
            colony = self._improved(colony)
        share_used = self._archive_share
        if self.problem.n_eq_constr and not self.space.is_discrete:
            time_for_it = max(LAST_RESTART - self._share_at_start, 1e-9)
            progress = (share_used - self._share_at_start) / time_for_it
            self._slack.narrow(self.solutions or colony, progress)
        self.penalty.observe(self.judged(self.solutions or colony), share_used)
        pool = Colony.join(self.solutions, colony)
        scores = self.penalty(self.judged(pool))
        guides = self._guides[self._guided_rows()]
        if self.solutions and len(guides) and isinstance(self.sampling, CasteSampling):
            self.sampling.compare(self.solutions, guides, colony, self.penalty)
        members = self._contest(scores, len(colony), self._size(share_used))
        if self._retired and share_used > LAST_RESTART:
            members = np.append(members, len(pool) + np.arange(len(self._retired)))
            pool = Colony.join(pool, self._retired)
            self._retired = None
            scores = self.penalty(self.judged(pool))
        self._keep(pool, members, scores, self._size(share_used))
        may_restart = self.restarts and len(self._scores) > 1 and share_used < LAST_RESTART
        if may_restart and self._is_spent():
            self._start_afresh()

    def _keep(self, pool: Colony, members: np.ndarray, scores: np.ndarray, size: int) -> None:
        """The best of these rows become the archive."""
        members = members[np.isfinite(scores[members])]
        members = members[np.argsort(scores[members], kind="stable")[:size]]
        self.solutions = pool[members]
        self._scores = scores[members]
        self._show_castes(self.solutions)

    def _improved(self, colony: Colony) -> Colony:
        """Row for row, after the domain operator."""
        order = np.arange(len(colony))
        if getattr(self.operator, "best_first", False):
            order = colony.order()
        improved = self._improve(colony[order], np.ones((len(colony), 1)))
        if not improved:
            return colony
        return improved[np.argsort(order)]

    def judged(self, ants: Colony) -> Colony:
        return self._slack(super().judged(ants))

    def _contest(self, scores: np.ndarray, n_ants: int, size: int) -> np.ndarray:
        """The pool's rows that may stay, once the ants that have an origin have met it."""
        rows = self._guided_rows()
        n_old = len(scores) - n_ants
        if not len(rows):
            return np.arange(len(scores))
        guides = self._guides[rows]
        gains = scores[guides] - scores[n_old : n_old + len(rows)]
        members = np.arange(n_old)
        winners = np.flatnonzero(gains >= 0)
        # Of ants with one origin, the best is assigned last, and so stays.
        winners = winners[np.argsort(gains[winners], kind="stable")]
        members[guides[winners]] = n_old + winners
        gains = np.sqrt(np.where(gains > 0, np.minimum(gains, 1e300), 0))
        if gains.any():
            self._idle = 0
            gains = gains / gains[gains > 0].mean()
        else:
            self._idle += len(rows)
        self.sampling.learn(self._rows[rows], gains)
        if n_old < size:  # random ants have failed to fill the archive, so the losers do
            losers = np.setdiff1d(np.arange(n_old + len(rows)), members)
            members = np.append(members, losers[np.argsort(scores[losers])[: size - n_old]])
        return np.append(members, np.arange(n_old + len(rows), len(scores)))

    def _size(self, share_used: float) -> int:
        """Of the archive, when this share of the run has gone."""
        left = 1.0
        if self.shrink:
            left = (1 - share_used) / max(1 - self._share_at_start, 1e-9)
        last = min(LAST_SIZE, self.pop_size)
        return max(2, round(last + (self.pop_size - last) * left))

    def _is_spent(self) -> bool:
        assert self.solutions is not None and self.best is not None
        n_var = self.space.n_var
        if self._improves_constructions:  # each ant has tried all its variables many times
            n_var = TOUR_SIZE
        elif self.space.construction:
            n_var = int(np.count_nonzero(self.solutions.options[0]))
        patience = PATIENCE * (n_var + len(self.solutions))
        if self.space.is_permutation and not self._improves_tours:  # there are n² moves to try
            patience += 3 * n_var**2
        if self._idle > patience:
            return True
        if self._horizon < 1 and has_gathered(self.solutions, self.space):  # a caste will refine it
            return True
        if self.space.is_discrete:
            return False
        has_collapsed = self._collapsed(self.solutions, self.best)
        if self.problem.n_eq_constr and self.solutions.cv.all():  # it has yet to meet them
            return False
        return has_collapsed and not np.any(self._slack.slack)
