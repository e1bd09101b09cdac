"""The loop that the discrete variants share: sample, rank, update."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.domain import DomainAlgorithm
from pymoo_aco.core.settings import ReadAtSetup, Slot, penalty_slot
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import DomainOperator, hint, is_pymoos
from pymoo_aco.operators.penalty import FeasibilityFirst, Penalty, cost_range
from pymoo_aco.operators.permutations.tours import Tours
from pymoo_aco.operators.trails.local_search import SectionSwap
from pymoo_aco.operators.trails.options import MAX_TRAILS, GraphTrails, Trails
from pymoo_aco.operators.trails.permutation import PositionTrails, SuccessorTrails
from pymoo_aco.operators.trails.sampling import ProportionalSampling
from pymoo_aco.operators.trails.update import Iteration, MaxMinUpdate, Ranked, Update, promote
from pymoo_aco.space import Space

TOUR_ANTS = 25  # as Stützle and Hoos, with local search
ORDER_ANTS = 10  # without distances, trails need many more iterations
IMPROVED_SHARE = 0.1  # of a colony, by a domain operator
_ON_OPTIONS, _ON_PERMUTATIONS = ("nodes", "edges", "options"), ("successors", "positions")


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
        for every ant, and is the default if there are no constraints.
    trails_on: `"nodes"` or `"edges"` of the problem's layered graph, if it has one; `"options"`
        ignores the graph. For permutations, `"successors"` or `"positions"`; by default successors,
        but positions on pymoo's flow shop.
    domain: True for the problem's `domain_operator()`, or an operator. It improves the best tenth
        of a colony before the trails learn.
    """

    update = Slot("an Update, such as MaxMinUpdate()", 2, "elite_size", "first_trail")
    sampling = Slot("initial solutions, or an operator such as ProportionalSampling()", 4)
    penalty = penalty_slot()
    tau0, trails_on = ReadAtSetup(), ReadAtSetup()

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
        **kwargs: Any,
    ) -> None:
        super().__init__(domain=domain, **kwargs)
        self.sampling = self.sampling or ProportionalSampling(alpha, beta, explorers)
        self.update, self.penalty = update, FeasibilityFirst() if penalty is None else penalty
        if reward not in (None, "max_cost"):
            checks.in_range("reward", reward, 0, ends="()")
        self.reward, self.promotion = reward, promotion
        self.tau0 = tau0
        if not isinstance(local_search, bool):
            checks.operator("local_search", local_search, ["__call__"], "True or a SectionSwap")
        self.local_search: Any = SectionSwap() if local_search is True else local_search
        self._any_local_search = local_search is True
        self.trails_on = checks.one_of("trails_on", trails_on, (*_ON_OPTIONS, *_ON_PERMUTATIONS))

    def _colony_size(self, space: Space, tours: Tours | None) -> int:
        usual = np.clip(space.n_var * space.n_options.mean() ** 0.5, 20, 200)
        if space.is_permutation:
            usual = TOUR_ANTS if tours else ORDER_ANTS
        return self.pop_size or self.n_offsprings or int(usual)

    def default_budget(self, problem: Problem) -> int:
        """1,000 iterations: at the default persistence, trails take some hundreds to settle."""
        space = self._make_space(problem)
        tours = Tours.of(problem, space)
        iterations = 5000 if space.is_permutation and not tours else 1000
        return iterations * self._colony_size(space, tours)

    def _prepare(self) -> None:
        super()._prepare()
        if self.domain and not self.operator:
            warnings.warn(
                "domain does nothing: the problem has no domain_operator().", stacklevel=4
            )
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

    def _start_trails(self) -> None:
        self.trails = trails = self._make_trails()
        if self.reward == "max_cost":
            self.reward = cost_range(self.problem, "reward")[1]
        self._tau0 = self.tau0 or self.update.first_trail(trails)
        trails.tau[:] = self._tau0
        self._unit, self._is_scaled = 1.0, self.tau0 is not None

    def _make_trails(self) -> Trails:
        name, space, trails_on = type(self).__name__, self.space, self.trails_on
        if not space.is_discrete:
            raise UsageError(
                f"{name} needs integer, binary or choice variables, not real ones. "
                "Use ACO, MIACOR or ACOR; or, if they are whole numbers, set vtype=int."
            )
        if space.n_var * float(space.n_options.max()) > MAX_TRAILS:
            raise UsageError(f"{name} keeps a trail for each option; these are too many. Use ACO.")
        if space.is_permutation:
            usual = "positions" if is_pymoos(self.problem, "FlowshopScheduling") else "successors"
            trails_on = {"nodes": usual, "edges": "successors", "options": "positions"}.get(
                trails_on, trails_on
            )
            return (
                PositionTrails(space)
                if trails_on == "positions"
                else SuccessorTrails(space, self.tours)
            )
        if trails_on in _ON_PERMUTATIONS:
            raise UsageError(f"trails_on={trails_on!r} is for permutations. Pass permutation=True.")
        graph = None if trails_on == "options" else hint(self.problem, "layered_graph")
        if graph is not None:
            return GraphTrails(space.n_options, graph, on_nodes=trails_on != "edges")
        if trails_on == "edges":
            warnings.warn(
                "trails_on does nothing: the problem has no layered_graph().", stacklevel=6
            )
        return Trails(space.n_options, hint(self.problem, "option_costs"))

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
        return self.tours is not None and self.tours.is_objective is None and self.n_iter <= 3

    def _build(self) -> np.ndarray:
        n_ants, random = self.n_ants, self.random_state
        options = self.sampling(self.trails, n_ants, self._tau0, random)
        options = checks.returned(
            self.sampling, options, (None, self.space.n_var), "option indices"
        )
        if self.tours and self._improves_tours:
            self.space.check(options + 0.5, checks.name_of(self.sampling))
            options = self.tours.improve(options, random)
            if self._is_fitting and (count := min(4, len(options) // 2)):
                options[:count] = self.space.random(count, random)  # local optima are too alike
        elif self.local_search and self.elite is not None and self.colony is not None:
            swap = SectionSwap() if self.local_search is True else self.local_search
            children = swap(self.trails, self.elite.options[0], self.colony.options, random)
            if self.n_offsprings:  # a steady colony makes room for them
                children = children[: n_ants // 2]
                options = options[len(children) :]
            options = np.vstack([options, children])
        return options + 0.5

    def _learn(self, colony: Colony, as_built: bool) -> None:
        if self.tours and self._is_fitting:
            self._fit_tours(self.tours, colony)
        if self._domain_is_due():
            order, count = colony.order(), int(np.ceil(IMPROVED_SHARE * len(colony)))
            if improved := self._improve(colony[order[:count]], np.ones((count, 1))):
                colony = Colony.join(improved, colony[order[count:]])
        share_used = self.share_used
        self.penalty.observe(self.judged(colony), share_used)
        # Scored together, as scores compare only within one call; the elite win ties.
        pool = Colony.join(self.elite, colony)
        scores = self.penalty(self.judged(pool))
        order = np.argsort(scores, kind="stable")[: np.isfinite(scores).sum()]
        n_old = len(pool) - len(colony)
        ants = order[order >= n_old]
        if not len(ants):
            return
        options, rewards = pool.options, self._rewards(scores, order)
        elite = _first_distinct(options, order, self.update.elite_size(self.pop_size))
        self.elite = pool[elite]
        self._scale_trails(rewards[order[0]], is_feasible=pool.cv[order[0]] == 0)
        self.trails.alpha = getattr(self.sampling, "alpha", 1.0)
        laid, best = (Ranked(options[rows], rewards[rows]) for rows in (ants, elite))
        if self._rank_power:  # an elitist counts as one average ant, as it does with Q / f
            best = best._replace(reward=best.reward * rewards[order].mean())
        self.update(self.trails, Iteration(laid, best, self.n_iter, share_used))
        if self.promotion and elite[0] >= n_old:
            promote(self.trails, options[elite[0]])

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
        return 0 if self.reward else getattr(self.update, "rank_power", 0)

    def _rewards(self, scores: np.ndarray, order: np.ndarray) -> np.ndarray:
        best = scores[order[0]]
        if self.reward and best > 0:
            return float(self.reward) / scores
        if self.reward:
            warnings.warn(
                "reward gives deposits of Q / f, which need f above 0. These are relative instead.",
                stacklevel=1,
            )
        if power := self._rank_power:
            rewards = np.zeros(len(scores))
            rewards[order] = 1 / np.arange(1, len(order) + 1.0) ** power
            return rewards
        gaps = scores - best
        behind = gaps[order][gaps[order] > 0]
        return 1 / (1 + gaps / (behind[len(behind) // 2] if len(behind) else 1.0))


def _first_distinct(options: np.ndarray, order: np.ndarray, n: int) -> list[int]:
    rows: dict[bytes, int] = {}
    for row in order:
        rows.setdefault(options[row].tobytes(), row)
        if len(rows) == n:
            break
    return list(rows.values())
