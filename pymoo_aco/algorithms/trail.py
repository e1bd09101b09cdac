"""The loop that the discrete variants share: sample, rank, update."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.algorithms.base import AntAlgorithm
from pymoo_aco.colony import Colony
from pymoo_aco.hints import hint
from pymoo_aco.operators.local_search import SectionSwap
from pymoo_aco.operators.penalty import FeasibilityFirst, Penalty, cost_range
from pymoo_aco.operators.sampling import ProportionalSampling
from pymoo_aco.operators.trails import GraphTrails, Trails
from pymoo_aco.operators.update import Iteration, Ranked, Update, promote
from pymoo_aco.space import Space

MAX_TRAILS = 10_000_000


class TrailAlgorithm(AntAlgorithm):
    """Ants that choose one option a variable, led by trails. A variant supplies `update`.

    pop_size: by default n sqrt(mean options), as Zecchin et al. advise, kept from 20 to 200.
    alpha, beta: the weights of trail and desirability.
    explorers: how many of the ants prefer weak trails.
    reward: Q, so that an ant deposits Q / f; or `"max_cost"` for the dearest design's cost. By
        default the best ant deposits 1 and a median ant 1/2, whatever the sign and scale of f.
    tau0: the first trail; by default the update rule's, in deposits of the best ant.
    promotion: lift each new best path to the strongest trail.
    local_search: True, or a `SectionSwap`.
    trails_on: `"nodes"` or `"edges"` of the problem's layered graph, if it has one; `"options"`
        ignores the graph.
    """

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
        local_search: SectionSwap | bool = False,
        trails_on: str = "nodes",
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sampling = self.sampling or ProportionalSampling(alpha, beta, explorers)
        self.update, self.penalty = update, penalty or FeasibilityFirst()
        if reward not in (None, "max_cost"):
            checks.in_range("reward", reward, 0, ends="()")
        self.reward, self.promotion = reward, promotion
        self.tau0 = None if tau0 is None else checks.in_range("tau0", tau0, 0, ends="()")
        self.local_search = SectionSwap() if local_search is True else local_search
        self.trails_on = checks.one_of("trails_on", trails_on, ("nodes", "edges", "options"))

    def _colony_size(self, space: Space) -> int:
        return self.pop_size or int(np.clip(space.n_var * space.n_options.mean() ** 0.5, 20, 200))

    def default_budget(self, problem: Problem) -> int:
        """1,000 iterations: at the default persistence, trails take some hundreds to settle."""
        return 1000 * self._colony_size(Space(problem))

    def _prepare(self) -> None:
        self.trails = trails = self._make_trails()
        self.pop_size = self._colony_size(self.space)
        if getattr(self.sampling, "explorers", 0) >= self.pop_size:
            raise ValueError(f"explorers must be fewer than the {self.pop_size} ants (pop_size).")
        self.penalty.setup(self.problem)
        if self.reward == "max_cost":
            self.reward = cost_range(self.problem, "reward")[1]
        self._tau0 = self.tau0 or self.update.first_trail(trails)
        trails.tau[:] = self._tau0
        self._scaled = self.tau0 is not None
        self.elite: Colony | None = None

    def _make_trails(self) -> Trails:
        name, space = type(self).__name__, self.space
        if not space.is_discrete:
            raise ValueError(
                f"{name} needs integer, binary or choice variables, not real ones. "
                "Use ACO, MIACOR or ACOR; or, if they are whole numbers, set vtype=int."
            )
        if space.n_var * float(space.n_options.max()) > MAX_TRAILS:
            raise ValueError(f"{name} keeps a trail for each option; these are too many. Use ACO.")
        graph = None if self.trails_on == "options" else hint(self.problem, "layered_graph")
        if graph is None:
            return Trails(space.n_options, hint(self.problem, "option_costs"))
        return GraphTrails(space.n_options, graph, on_nodes=self.trails_on == "nodes")

    def _build(self) -> np.ndarray:
        options = self.sampling(self.trails, self.pop_size, self._tau0, self.random_state)
        if self.local_search and self.elite is not None and self.colony is not None:
            best, ants = self.elite.options[0], self.colony.options
            options = np.vstack(
                [options, self.local_search(self.trails, best, ants, self.random_state)]
            )
        return options + 0.5

    def _learn(self, colony: Colony, as_built: bool) -> None:
        share_used = self.share_used
        self.penalty.observe(colony, share_used)
        # Scored together, as scores compare only within one call; the elite win ties.
        pool = Colony.join(self.elite, colony)
        scores = self.penalty(pool)
        order = np.argsort(scores, kind="stable")[: np.isfinite(scores).sum()]
        n_old = len(pool) - len(colony)
        ants = order[order >= n_old]
        if not len(ants):
            return
        options, rewards = pool.options, self._rewards(scores, order)
        elite = _first_distinct(options, order, self.update.elite_size(self.pop_size))
        self.elite = pool[elite]
        if not self._scaled:
            self._tau0 *= rewards[order[0]]
            self.trails.tau *= rewards[order[0]]
            self._scaled = True
        ranked = (Ranked(options[rows], rewards[rows]) for rows in (ants, elite))
        self.update(self.trails, Iteration(next(ranked), next(ranked), self.n_iter, share_used))
        if self.promotion and elite[0] >= n_old:
            promote(self.trails, options[elite[0]])

    def _rewards(self, scores: np.ndarray, order: np.ndarray) -> np.ndarray:
        best = scores[order[0]]
        if self.reward and best > 0:
            return float(self.reward) / scores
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
