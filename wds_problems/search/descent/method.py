"""The descent as a search method: where each walk starts, and how long it goes on."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from wds_problems.definition.objectives.objective import Predictor
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.arrays import NetworkGraph, RankedOptions
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.subproblem import SolvedDesign
from wds_problems.search.descent.walk import FAULT_PENALTY, TrustRegionWalk
from wds_problems.search.descent.working_set import WorkingSet, has_many_loads
from wds_problems.search.protocols import (
    Leader,
    PlainEvaluate,
    Portion,
    SearchProblem,
    SearchSettings,
)

FIRST_TEMPERATURES = 0.05, 2.0  # each walk draws one from this range
FIRST_ROUNDS = 120  # of the first walk
ROUNDS = 40  # of the later ones
LOAD_ROUNDS = 14  # between two checks of all loads
FRESH = 0.1  # the share of the walks that start from the row they were given
REGION = 0.3  # the greatest share of the variables that is perturbed
SHIFTS = -2, -1, 0, 1, 2  # of a region's ranks; 0 takes the given row's options instead
MEMORY = 0.6  # how much of their logarithms the penalty weights keep from walk to walk

# Evaluations of one lineage between two exchanges.
STINT = 2000
LEAST_STINT = 1000
EXCHANGES_APART = 2  # of those at which all go on from the best design, with few loads
# About the time of an evaluation, by which longer stints are sized.
SECONDS_A_LINK_STEP = 1e-7
LEAST_LINK_STEPS = 3000


class ImproveCall(NamedTuple):
    """What all walks of one call of `improve` share."""

    budget: EvaluationBudget
    settings: SearchSettings
    random: np.random.Generator


class Descent:
    """The `SearchMethod` for all that the annealing cannot predict: an iterated local search.

    It keeps the best design that it has found, and the penalty weights, between calls.
    """

    best_first = True
    rounds = ROUNDS
    least_rounds = 3

    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self._best: Leader | None = None

    @cached_property
    def loads(self) -> WorkingSet:
        return WorkingSet(self.problem.definition, self.problem.simulator)

    def why_not(self) -> str:
        if not self.problem.definition.is_predicted_by(Predictor.PRICES)[0]:
            return "cost is not the first objective"
        return ""

    def usual_evaluations(self) -> int:
        """A call's results are all kept until it ends, so on huge networks calls are short."""
        definition = self.problem.definition
        size = len(definition.variables) + definition.limits.size
        return int(np.clip(5e5 / size, 3, 60))

    def share(self, budget: int) -> float:
        return 1.0

    @property
    def leader(self) -> Leader | None:
        return self._best

    def adopt(self, leader: Leader) -> None:
        if self._best is None or leader.score < self._best.score:
            self._best = leader

    def should_adopt(self, own: Leader, best: Leader, n_exchanges: int) -> bool:
        return has_many_loads(self.problem.definition) or n_exchanges % EXCHANGES_APART == 0

    def evaluations_for_lineages(
        self, n_rows: int, evaluations: int, n_lineages: int, seconds: float
    ) -> int:
        link_steps = max(self.problem.definition.model.link_steps, LEAST_LINK_STEPS)
        return n_lineages * max(self._stint, int(seconds / (SECONDS_A_LINK_STEP * link_steps)))

    @property
    def _stint(self) -> int:
        if has_many_loads(self.problem.definition):  # whose evaluations are slow
            return LEAST_STINT
        return STINT

    def portions(
        self, n_rows: int, evaluations: int, n_lineages: int, budget: int
    ) -> list[Portion]:
        """Each has all rows, which only lend it parts of designs."""
        count = max(min(n_lineages, budget // LEAST_STINT), 1)
        return [Portion(np.arange(n_rows), budget // count, budget // count)] * count

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """Replaces one row after another by the result of a walk, while the budget lasts.

        It works on cost alone, whatever the `weights`.
        """
        X = X.copy()
        call = ImproveCall(EvaluationBudget(self.problem, evaluate, budget), settings, random)
        for row in range(len(X)):
            if call.budget.left < self.least_rounds * WIDTH or self.loads.options.n_ranks.max() < 2:
                break
            temperature = settings.heat * np.exp(random.uniform(*np.log(FIRST_TEMPERATURES)))
            start = self.loads.fit_classes(self._start(X, row, call), call.budget, random)
            n_rounds = self._rounds(call.budget)
            if self.loads.is_partial:
                found = self._walk_in_stages(start, n_rounds, temperature, call)
            else:
                found = self._walk_on_all_loads(start, n_rounds, temperature, call)
            X[row] = found.x
            if self._best is None or found.score < self._best.score:
                self._best = Leader(found.score, X[row].copy())
        return X

    def _start(self, X: np.ndarray, row: int, call: ImproveCall) -> np.ndarray:
        """At first one of the best rows; later mostly the best design so far, perturbed."""
        loads = self.loads
        if self._best is None:
            if loads.is_partial:
                return X[0]
            # A cheap design that nearly works is a better start than a dear one that does.
            n_tried = min(2 * WIDTH, call.budget.left // 3)
            designs = loads.subproblem.solve(X[:n_tried], call.budget)
            weights = loads.first_weights()
            return min(designs, key=lambda each: each.merit(weights, FAULT_PENALTY.first)).x
        if call.random.random() < FRESH and not loads.is_partial:
            return X[row]
        return perturbed(loads.network.graph, loads.options, self._best.x, X[row], call.random)

    def _rounds(self, budget: EvaluationBudget) -> int:
        """The next walk's length. It takes all that is left, rather than leave a stub."""
        usual = self.rounds
        if self._best is None or self.loads.is_partial:
            usual = FIRST_ROUNDS
        affordable = budget.left // WIDTH - 1
        if affordable < 1.5 * usual:
            return affordable
        return usual

    def _walk_on_all_loads(
        self, start: np.ndarray, n_rounds: int, temperature: float, call: ImproveCall
    ) -> Leader:
        # Weights that one walk has driven up would pin the next.
        weights = self.loads.kept_weights() ** MEMORY * self.loads.first_weights() ** (1 - MEMORY)
        found = self._walk(start, n_rounds, temperature, weights, call)
        return Leader(found.score, found.x)

    def _walk_in_stages(
        self, start: np.ndarray, n_rounds: int, temperature: float, call: ImproveCall
    ) -> Leader:
        """Alternates a check on all loads, which renews the working set, with a walk on that set.

        It ends when a walk's result passes the check, or after about `n_rounds` in all. Returns
        the best design that was checked.
        """
        budget = call.budget
        left_at_end = budget.left - n_rounds * WIDTH
        checked: list[Leader] = []
        x = start
        while True:
            has_walked = bool(checked)
            n_cases_before = len(self.loads.cases)
            checked.append(self._check(x, call))
            violation, _ = checked[-1].score

            # Long stages pay only once few loads are missing.
            if has_walked:
                is_nearly_whole = len(self.loads.cases) < 1.15 * n_cases_before
            else:
                is_nearly_whole = self._best is not None
            stage_rounds = LOAD_ROUNDS
            if is_nearly_whole:
                stage_rounds *= 3
            stage_rounds = min(stage_rounds, (budget.left - 2) // WIDTH)

            is_spent = stage_rounds < 2 or budget.left <= left_at_end
            if is_spent or (has_walked and violation == 0):
                return min(checked, key=lambda each: each.score)
            x = self._walk(x, stage_rounds, temperature, self.loads.kept_weights(), call).x
            temperature /= 3

    def _check(self, x: np.ndarray, call: ImproveCall) -> Leader:
        """Evaluates a design on all loads, and renews the working set."""
        out = call.budget.evaluate(x[None])
        G = out["G"][0]
        self.loads.renew(G, call.random)
        violation = float(np.maximum(G, 0).sum())
        cost = out["F"][0, self.problem.definition.column_of("cost")]
        return Leader((violation, cost / self.loads.options.step_cost), x)

    def _walk(
        self,
        start: np.ndarray,
        n_rounds: int,
        temperature: float,
        weights: np.ndarray,
        call: ImproveCall,
    ) -> SolvedDesign:
        """One walk on the working set, which keeps the penalty weights that it ends with."""
        found = self._new_walk(start, weights, call).run(start, n_rounds, temperature)
        self.loads.keep_weights(weights)
        return found

    def _new_walk(
        self, start: np.ndarray, weights: np.ndarray, call: ImproveCall
    ) -> TrustRegionWalk:
        subproblem = self.loads.subproblem
        solve = partial(subproblem.solve, budget=call.budget)
        return TrustRegionWalk(subproblem, solve, call.settings, weights, call.random)


def perturbed(
    graph: NetworkGraph,
    options: RankedOptions,
    x: np.ndarray,
    other: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """`x` with the pipes around a dear one made larger or smaller, or as in the other design."""
    variables = np.arange(len(x))
    ranks = options.rank[variables, x]
    spent = np.abs(options.costs[variables, ranks] - options.costs[:, 0]) + 0.02
    centre = random.choice(variables, p=spent / spent.sum())
    size = int(np.exp(random.uniform(0, np.log(max(len(x) * REGION, 2)))))
    in_region = _region(graph, variables == centre, size)
    shift = random.choice(SHIFTS)
    if shift == 0:
        return np.where(in_region, other, x)
    shifted = options.option[variables, np.clip(ranks + shift, 0, options.n_ranks - 1)]
    return np.where(in_region, shifted, x)


def _region(graph: NetworkGraph, is_centre: np.ndarray, size: int) -> np.ndarray:
    """By variable, whether it is among about `size` that are the fewest links from the centre."""
    in_region = is_centre.copy()
    is_sized = graph.variable >= 0
    is_reached = np.zeros(len(graph.place), bool)
    is_reached[graph.ends[is_sized & is_centre[graph.variable]]] = True
    while in_region.sum() < size:
        is_adjacent = is_reached[graph.ends].any(axis=1)
        next_nodes = graph.ends[is_adjacent]
        if is_reached[next_nodes].all():
            break
        is_reached[next_nodes] = True
        in_region[graph.variable[is_adjacent & is_sized]] = True
    return in_region
