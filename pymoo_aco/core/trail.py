"""The loop that the discrete variants share: sample, rank, update."""

import warnings
from collections.abc import Callable
from typing import ClassVar, Unpack

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.domain import DomainAlgorithm
from pymoo_aco.core.settings.attributes import ReadAtSetup, Slot, penalty_slot
from pymoo_aco.core.settings.common import CommonKeywords
from pymoo_aco.core.settings.tuning import Ranges
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import DomainOperator
from pymoo_aco.operators.penalty import FeasibilityFirst, Penalty, cost_range
from pymoo_aco.operators.permutations.tours import Tours
from pymoo_aco.operators.trails.layout import OPTION_LAYOUTS, PERMUTATION_LAYOUTS, make_trails
from pymoo_aco.operators.trails.local_search import SectionSwap
from pymoo_aco.operators.trails.rewards import by_gap, by_rank
from pymoo_aco.operators.trails.sampling import ProportionalSampling
from pymoo_aco.operators.trails.update import Iteration, MaxMinUpdate, Ranked, Update, promote
from pymoo_aco.space import Space

TOUR_ANTS = 25  # as Stützle and Hoos, with local search
ORDER_ANTS = 10  # without distances, trails need many more iterations
IMPROVED_SHARE = 0.1  # of a colony, by a domain operator


class TrailKeywords(CommonKeywords, total=False):
    """Those of `TrailAlgorithm` but `update`, for a variant's `**kwargs: Unpack[TrailKeywords]`."""

    alpha: float
    beta: float | None
    explorers: int
    penalty: Penalty | None
    reward: float | str | None
    tau0: float | None
    promotion: bool
    local_search: SectionSwap | bool | None
    trails_on: str
    domain: DomainOperator | bool


class TrailAlgorithm(DomainAlgorithm):
    """Ants that choose one option a variable, led by trails. A variant supplies `update`.

    pop_size: by default n sqrt(mean options), as Zecchin et al. advise, kept from 20 to 200.
    alpha, beta: the weights of trail and desirability.
    explorers: how many of the ants prefer weak trails.
    reward: Q, so that an ant deposits Q / f; or `"max_cost"` for the dearest design's cost. By
        default the best ant deposits 1 and a median ant 1/2, whatever the sign and scale of f; or,
        where every ant deposits, 1 / rank².
    tau0: the first trail; by default the update rule's, in deposits of the best ant.
    promotion: lift each new best path to the strongest trail.
    local_search: True, or a `SectionSwap`. On tours with `distances()`, True means 2-opt and Or-opt
        for every ant, and is the default if there are no constraints. On a `construction()` it
        means that one's `improve`, and is the default if that is reliable.
    trails_on: `"nodes"` or `"edges"` of the problem's layered graph, if it has one; `"options"`
        ignores the graph. For permutations, `"successors"` or `"positions"`; by default successors,
        but positions on pymoo's flow shop.
    domain: True for the problem's `domain_operator()`, or an operator. It improves the best tenth
        of a colony before the trails learn.
    """

    # Those that a variant's operators lack are inactive.
    tuning_ranges: ClassVar[Ranges] = {
        "rho": (0.5, 0.995),
        "alpha": (0.5, 3.0),
        "beta": (0.0, 5.0),
        "sigma": (2, 20),
        "p_best": (0.01, 0.9),
        "q0": (0.0, 0.98),
        "phi": (0.0, 0.2),
    }

    update = Slot[Update](
        "an Update, such as MaxMinUpdate()", 2, "elite_size", "first_trail", family=Update
    )
    sampling = Slot[Callable[..., np.ndarray]](
        "initial solutions, or an operator such as ProportionalSampling()",
        4,
        family=ProportionalSampling,
    )
    penalty = penalty_slot()
    tau0 = ReadAtSetup[float | None]()
    trails_on = ReadAtSetup[str]()

    def __init__(
        self,
        *,
        update: Update,
        alpha: float = 1.0,
        beta: float | None = None,
        explorers: int = 0,
        penalty: Penalty | None = None,
        reward: float | str | None = None,
        tau0: float | None = None,
        promotion: bool = False,
        local_search: SectionSwap | bool | None = None,
        trails_on: str = "nodes",
        domain: DomainOperator | bool = False,
        **kwargs: Unpack[CommonKeywords],
    ) -> None:
        super().__init__(domain=domain, **kwargs)
        if not self._sampling_given:
            self.sampling = ProportionalSampling(alpha, beta, explorers)
        self.update = update
        if penalty is None:
            penalty = FeasibilityFirst()
        self.penalty = penalty
        if reward not in (None, "max_cost"):
            checks.in_range("reward", reward, 0, ends="()")
        self.reward = reward
        self.promotion = promotion
        self.tau0 = tau0
        if not isinstance(local_search, bool):
            checks.operator("local_search", local_search, ["__call__"], "True or a SectionSwap")
        self.local_search = local_search
        if local_search is True:
            self.local_search = SectionSwap()
        self._any_local_search = local_search is True
        layouts = (*OPTION_LAYOUTS, *PERMUTATION_LAYOUTS)
        self.trails_on = checks.one_of("trails_on", trails_on, layouts)

    def _colony_size(self, space: Space, tours: Tours | None) -> int:
        given = self.pop_size or self.n_offsprings
        if given:
            return given
        if tours:
            return TOUR_ANTS
        if space.construction:  # fewer where each costs much, and the budget is small
            return int(np.clip(space.construction.evaluations / 100, ORDER_ANTS, TOUR_ANTS))
        if space.is_permutation:
            return ORDER_ANTS
        return int(np.clip(space.n_var * space.n_options.mean() ** 0.5, 20, 200))

    def default_budget(self, problem: Problem) -> int:
        """1,000 iterations: at the default persistence, trails take some hundreds to settle."""
        space = self._make_space(problem)
        tours = Tours.of(problem, space)
        iterations = 1000
        if space.is_permutation and not tours:
            iterations = 5000
        return iterations * self._colony_size(space, tours)

    def _prepare(self) -> None:
        super()._prepare()
        if self.domain and not self.operator:
            warnings.warn(
                "domain does nothing: the problem has no domain_operator().", stacklevel=4
            )
        self._check_local_search()
        self.tours = Tours.of(self.problem, self.space)
        self.pop_size = self._colony_size(self.space, self.tours)
        if getattr(self.sampling, "explorers", 0) >= self.pop_size:
            raise UsageError(f"explorers must be fewer than the {self.pop_size} ants (pop_size).")
        self.penalty.setup(self.problem)
        self._start_trails()
        self.elite: Colony | None = None
        if self.space.is_permutation:  # compiles before the run's clock starts
            ProportionalSampling()(self.trails, 0, 1.0, np.random.default_rng(0))
            if self.tours and self._improves_tours:
                self.tours.compile()

    def _check_local_search(self) -> None:
        construction = self.space.construction
        if not (construction and self.local_search):
            return
        if not (self._any_local_search and construction.has_local_search):
            raise UsageError(
                "A construction's only local search is its method improve(). "
                "Give it one, or leave local_search out."
            )

    def _start_trails(self) -> None:
        name = type(self).__name__
        self.trails = make_trails(self.problem, self.space, self.trails_on, self.tours, name)
        if self.reward == "max_cost":
            self.reward = cost_range(self.problem, "reward")[1]
        self._tau0 = self.tau0 or self.update.first_trail(self.trails)
        self.trails.tau[:] = self._tau0
        self._unit = 1.0
        self._is_scaled = self.tau0 is not None

    @property
    def _improves_tours(self) -> bool:
        if self.tours is None:
            return False
        if self.local_search is None:  # it knows no constraints, and would lead all ants astray
            return not self.problem.n_constr
        return self.local_search is True or bool(self.local_search and self._any_local_search)

    @property
    def _is_fitting(self) -> bool:
        """Whether it is still to be seen how the objective follows from the distances."""
        if self.tours is None or self.tours.is_objective is not None:
            return False
        return self.n_iter <= 3 or self.elite is None

    def _build(self) -> np.ndarray:
        n_ants = self.n_ants
        options = self.sampling(self.trails, n_ants, self._tau0, self.random_state)
        options = checks.returned(
            self.sampling, options, (None, self.space.n_var), "option indices"
        )
        construction = self.space.construction
        if construction:
            by_default = construction.has_local_search and construction.trusts_local_search
            if self.local_search or (self.local_search is None and by_default):
                options = construction.improve(options - 1, self.random_state) + 1
        elif self.tours and self._improves_tours:
            options = self._improved_tours(self.tours, options)
        elif self.tours and self.elite is None and self.local_search is None:
            if self.tours.is_missing.any():  # there is nothing to learn until one gets through
                options = self.tours.random(n_ants, self.random_state)
        elif self.local_search and self.elite is not None and self.colony is not None:
            swap = self.local_search
            if swap is True:
                swap = SectionSwap()
            best = self.elite.options[0]
            children = swap(self.trails, best, self.colony.options, self.random_state)
            if self.n_offsprings:  # a steady colony makes room for them
                children = children[: n_ants // 2]
                options = options[len(children) :]
            options = np.vstack([options, children])
        return options + 0.5

    def _improved_tours(self, tours: Tours, options: np.ndarray) -> np.ndarray:
        self.space.check(options + 0.5, checks.name_of(self.sampling))
        options = tours.improve(options, self.random_state)
        n_random = min(4, len(options) // 2)
        if self._is_fitting and n_random:  # local optima are too alike to show it
            options[:n_random] = tours.random(n_random, self.random_state)
        return options

    def _learn(self, colony: Colony, as_built: bool) -> None:
        if self.tours and self._is_fitting:
            self._fit_tours(self.tours, colony)
        if self._domain_is_due():
            colony = self._with_best_improved(colony)
        share_used = self.share_used
        self.penalty.observe(self.judged(colony), share_used)
        # Scored together, as scores compare only within one call; the elite win ties.
        pool = Colony.join(self.elite, colony)
        scores = self.penalty(self.judged(pool))
        order = scores.argsort(kind="stable")[: np.count_nonzero(np.isfinite(scores))]
        n_old = len(pool) - len(colony)
        ant_rows = order[order >= n_old]
        if not len(ant_rows):
            return
        options = pool.options
        rewards = self._rewards(scores, order)
        elite_rows = _first_distinct(options, order, self.update.elite_size(self.pop_size))
        if elite_rows != list(range(n_old)):
            self.elite = pool[elite_rows]
        self._scale_trails(rewards[order[0]], is_feasible=pool.cv[order[0]] == 0)
        self.trails.alpha = getattr(self.sampling, "alpha", 1.0)
        ants = Ranked(options[ant_rows], rewards[ant_rows])
        elite = Ranked(options[elite_rows], rewards[elite_rows])
        if self._rank_power:  # an elitist counts as one average ant, as it does with Q / f
            elite = elite._replace(reward=elite.reward * rewards[order].mean())
        self.update(self.trails, Iteration(ants, elite, self.n_iter, share_used))
        has_new_best = elite_rows[0] >= n_old
        if self.promotion and has_new_best:
            promote(self.trails, options[elite_rows[0]])

    def _with_best_improved(self, colony: Colony) -> Colony:
        order = colony.order()
        count = int(np.ceil(IMPROVED_SHARE * len(colony)))
        improved = self._improve(colony[order[:count]], np.ones((count, 1)))
        if not improved:
            return colony
        return Colony.join(improved, colony[order[count:]])

    def _scale_trails(self, best_reward: float, is_feasible: bool) -> None:
        """A default tau0 counts in deposits of a good ant. A penalised one's may be tiny, so the
        trails follow the best until that is feasible. Bounded ones follow it by themselves.
        """
        if not self._is_scaled:
            self._tau0 *= best_reward / self._unit
            self.trails.tau *= best_reward / self._unit
            self._unit = best_reward
            self._is_scaled = is_feasible or isinstance(self.update, MaxMinUpdate)

    def _fit_tours(self, tours: Tours, colony: Colony) -> None:
        self.tours = tours.fitted(colony)
        if self.tours.is_open != tours.is_open:
            self._start_trails()
        elif (
            self.tours.is_objective is False and self.local_search is None and self._improves_tours
        ):
            warnings.warn(
                "The objective is not the length by distances(), which local search shortens. "
                "Pass local_search=True or False to say whether you want it, or use ACO.",
                stacklevel=2,
            )

    @property
    def _rank_power(self) -> float:
        if self.reward:
            return 0
        return getattr(self.update, "rank_power", 0)

    def _rewards(self, scores: np.ndarray, order: np.ndarray) -> np.ndarray:
        """What each ant would deposit. `order` ranks those that did not fail."""
        if self.reward:
            if scores[order[0]] > 0:
                return float(self.reward) / scores
            warnings.warn(
                "reward gives deposits of Q / f, which need f above 0. These are relative instead.",
                stacklevel=1,
            )
        if self._rank_power:
            return by_rank(scores, order, self._rank_power)
        return by_gap(scores, order)


def _first_distinct(options: np.ndarray, order: np.ndarray, n: int) -> list[int]:
    rows: dict[bytes, int] = {}
    for row in order:
        rows.setdefault(options[row].tobytes(), row)
        if len(rows) == n:
            break
    return list(rows.values())
