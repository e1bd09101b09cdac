"""The search method: a least-cost search for one end of the trade-off, and walks for the rest."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import PRACTICE_KINDS, RATING_KINDS
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.bold import DARING, draw_daring
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.method import FIRST_TEMPERATURES, Descent, ImproveCall, perturbed
from wds_problems.search.descent.subproblem import SolvedDesign
from wds_problems.search.descent.tradeoffs.budget_walk import BudgetWalk
from wds_problems.search.descent.tradeoffs.stages import StagedWalks
from wds_problems.search.descent.tradeoffs.weighed_walk import WeighedWalk, Weighing
from wds_problems.search.descent.walk import TrustRegionWalk
from wds_problems.search.descent.working_set import WorkingSet
from wds_problems.search.protocols import Leader, PlainEvaluate, SearchProblem, SearchSettings

TRADED = (Predictor.MISSES, Predictor.LEAST_HEADS, Predictor.PUMPING)
TURNS = 120, 2000  # the least and the most evaluations of one of the least-cost search
# Of the work, for the least-cost search.
SHARE_OF_A_FRONT = 0.55
SHARE_NEAR_THE_BUDGET = 0.5
SHARE_FAR_FROM_IT = 0.1
SHARE_BEFORE_A_LEADER = 0.3
NEAR = 1.2  # times the budget
FURTHER = 1.1  # times the greatest margin so far
ROUNDS = 20
PERTURBED_SHARE = 0.5  # of the walks to the one budget
LASTING_SHARES = 0.3, 0.9  # of the walks that must last, as their start does not or does


def has_trade_off(definition: Definition) -> bool:
    """Whether an objective other than cost is one that the descent predicts."""
    if definition.is_predicted_by(Predictor.SURPLUS_POWER).any() and not definition.trades_limits:
        return False
    return any(each.predictor in TRADED for each in definition.criteria)


class TradeOffDescent(Descent):
    """It takes turns with `cheapest`, which works on cost alone and holds the leader.

    Its own walks each aim at one point: the least shortfall for a sum, or the least cost for a
    margin and a price of energy.
    """

    def __init__(self, problem: SearchProblem, cheapest: Descent) -> None:
        super().__init__(problem)
        self.definition = problem.definition
        self.cheapest = cheapest
        self._work = {"cheapest": 0.0, "others": 0.0}
        self._n_walks = 0

    @cached_property
    def walks(self) -> StagedWalks:
        return StagedWalks(self.problem.lasting_check)

    def why_not(self) -> str:
        return ""

    def usual_evaluations(self) -> int:
        return max(self.cheapest.usual_evaluations(), 2 * super().usual_evaluations())

    @property
    def leader(self) -> Leader | None:
        return self.cheapest.leader

    def adopt(self, leader: Leader) -> None:
        self.cheapest.adopt(leader)

    def should_adopt(self, own: Leader, best: Leader, n_exchanges: int) -> bool:
        return self.cheapest.should_adopt(own, best, n_exchanges)

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """For each row, the best by its weights of the designs that have been checked in full."""
        of_others = weights[:, ~self.definition.is_predicted_by(Predictor.PRICES)]
        directions = weights[of_others.any(axis=1)]
        if not len(directions):
            return self.cheapest.improve(X, weights, evaluate, budget, random, settings)
        call = ImproveCall(EvaluationBudget(self.problem, evaluate, budget), settings, random)
        self.walks.take_rows(X, call)
        while call.budget.left >= 4 * WIDTH and self.cheapest.loads.options.n_ranks.max() > 1:
            left = call.budget.left
            if self._is_turn_of_cheapest():
                self._seek_cheapest(X, int(budget * self._share_of_cheapest()), call)
            if call.budget.left == left:
                self._walk_towards(directions[random.integers(len(directions))], X, call)
            if call.budget.left == left:
                break
        return self._best_rows(X, weights)

    def _best_rows(self, X: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Rows that would repeat another stay as they were, which keeps a colony diverse."""
        X = X.copy()
        known = self.walks.known
        rows = self.walks.affordable()
        taken = set()
        for row in range(len(X)):
            if not len(rows):
                break
            best = rows[np.lexsort((known.F[rows, self._cost], known.F[rows] @ weights[row]))[0]]
            if best not in taken and self.walks.is_of_this_call(known.X[best]):
                taken.add(best)
                X[row] = known.X[best]
        return X

    @property
    def _cost(self) -> int:
        return self.definition.column_of("cost")

    @property
    def _step_cost(self) -> float:
        return self.cheapest.loads.options.step_cost

    def _is_turn_of_cheapest(self) -> bool:
        share = self._share_of_cheapest()
        if self.definition.hides_cost and not self._n_walks:  # a budget is mostly far too small
            return False
        return self._work["cheapest"] <= share * sum(self._work.values())

    def _share_of_cheapest(self) -> float:
        """Once a sum is known to meet every limit, only a cheaper design can be better."""
        definition = self.definition
        if definition.n_stated_objectives > 1:
            return SHARE_OF_A_FRONT
        if not definition.trades_limits:
            return SHARE_FAR_FROM_IT
        if self.leader is None:
            return SHARE_BEFORE_A_LEADER
        violation, value = self.leader.score
        budget = definition.budget
        if budget is None:
            budget = np.inf
        if not violation and value * self._step_cost <= budget:
            return 1.0
        if value * self._step_cost > NEAR * budget:
            return SHARE_FAR_FROM_IT
        return SHARE_NEAR_THE_BUDGET

    def _seek_cheapest(self, X: np.ndarray, fair: int, call: ImproveCall) -> None:
        """Its rows are the ones that miss least, as it would have them from a run of its own."""
        budget = min(int(np.clip(fair, *TURNS)), call.budget.left - 1)
        before = self.leader
        turn = call.budget.part(budget)
        rows = self.walks.rows_for_least_cost(X)
        self.cheapest.improve(
            rows, np.ones((len(rows), 1)), turn, budget, call.random, call.settings
        )
        link_steps = self.cheapest.loads.subproblem.definition.model.link_steps
        self._work["cheapest"] += (budget - turn.left) * link_steps
        if self.leader and (before is None or self.leader.score < before.score):
            self.walks.check(self.leader.x[None], call)

    def _walk_towards(self, weights: np.ndarray, X: np.ndarray, call: ImproveCall) -> None:
        """One walk, in the direction of these weights."""
        left = call.budget.left
        definition = self.definition
        trades = definition.trades_limits and weights[definition.column_of("shortfall")] > 0
        has_others = any(each.predictor in TRADED[1:] for each in definition.criteria)
        if trades and (not has_others or call.random.random() < 0.5):
            loads = self._walk_to_a_sum(weights, X, call)
        else:
            loads = self._walk_to_a_margin(weights, X, call)
        self._n_walks += 1
        link_steps = loads.subproblem.definition.model.link_steps
        self._work["others"] += (left - call.budget.left) * link_steps
        if feasible := self.walks.cheapest_feasible:
            self.cheapest.adopt(Leader((0.0, feasible.value / self._step_cost), feasible.x))

    def _walk_to_a_sum(self, weights: np.ndarray, X: np.ndarray, call: ImproveCall) -> WorkingSet:
        random = call.random
        limit, start = self._sum_and_start(weights, X, random)
        must_last = False
        if self.definition.lasting:
            must_last = random.random() < LASTING_SHARES[self.walks.lasts(start)]
        loads = self.walks.loads(must_last)
        if self.definition.hides_cost and self._n_walks > 1 and random.random() < PERTURBED_SHARE:
            other = X[random.integers(len(X))]
            start = perturbed(loads.network.graph, loads.options, start, other, random)

        def new_walk(solve: Callable[[np.ndarray], list[SolvedDesign]]) -> TrustRegionWalk:
            subproblem = loads.subproblem
            return BudgetWalk(
                subproblem,
                solve,
                call.settings,
                loads.first_weights(),
                random,
                DARING,
                limit / subproblem.options.step_cost,
                self._firm_limits(loads, must_last),
                must_last,
            )

        self.walks.run(loads, new_walk, start, ROUNDS, self._temperature(call), call)
        return loads

    def _sum_and_start(
        self, weights: np.ndarray, X: np.ndarray, random: np.random.Generator
    ) -> tuple[float, np.ndarray]:
        """The first walk to a budget builds up from nothing, and others cut the leader down."""
        definition = self.definition
        known = self.walks.known
        most = definition.budget
        if most is None:
            most = float(np.nanmax(definition.costs, axis=1).sum() + definition.fixed_cost)
            most = max(most, known.F[:, self._cost].max(initial=0))
        if not len(known):
            return most, X[0]
        costs = known.F[:, self._cost]
        if not definition.hides_cost:
            ends = costs.min(), max(min(most, self._far_end()), costs.min())
            limit = known.draw_target(self._cost, ends, known.best(weights), random)
            return limit, known.X[known.nearest(self._cost, limit)]
        affordable = self.walks.affordable()
        if len(affordable) and (self._n_walks % 5 != 1):
            return most, known.X[affordable[costs[affordable].argmax()]]
        if self.leader and random.random() < 0.5:
            return most, self.leader.x
        return most, known.X[random.integers(len(known))]

    def _far_end(self) -> float:
        """The cost beyond which no less shortfall is known to be had."""
        dearest = self.walks.known.F[:, self._cost].max()
        if self.leader is None:
            return dearest
        violation, value = self.leader.score
        if violation:
            return max(value * self._step_cost, dearest)
        return value * self._step_cost

    def _firm_limits(self, loads: WorkingSet, must_last: bool) -> np.ndarray:
        """By limit of the subproblem. To last, a design must meet those of its normal days."""
        subproblem = loads.subproblem
        is_firm = np.zeros(len(subproblem.limits), bool)
        is_firm[subproblem.definition.limits.columns_of([*RATING_KINDS, *PRACTICE_KINDS])] = True
        if must_last:
            is_firm |= subproblem.limits["case"] >= len(loads.cases)
        return is_firm

    def _walk_to_a_margin(
        self, weights: np.ndarray, X: np.ndarray, call: ImproveCall
    ) -> WorkingSet:
        definition = self.definition
        known = self.walks.known
        random = call.random
        start = X[0]
        if len(known):
            start = known.X[known.best(weights)]
        margin = 0.0
        if "pressure_margin" in definition.objectives and len(known):
            column = definition.column_of("pressure_margin")
            if weights[column]:
                # Beyond the best so far, as the largest design need not have the most margin.
                metre = 1 / definition.units.pressure
                ends = min(FURTHER * self.walks.least_values[column], 0.0) - metre, 0.0
                target = known.draw_target(column, ends, known.best(weights), random)
                start = known.X[known.nearest(column, target)]
                margin = -target
        of_energy = weights[definition.is_predicted_by(Predictor.PUMPING)].sum()
        of_cost = max(weights[self._cost], 1e-6 * of_energy / self._step_cost, 1e-300)
        weighing = Weighing(margin, of_energy / of_cost)
        loads = self.walks.loads(definition.lasting)

        def new_walk(solve: Callable[[np.ndarray], list[SolvedDesign]]) -> TrustRegionWalk:
            make = partial(WeighedWalk, loads.subproblem, solve, call.settings)
            daring = draw_daring(random)
            return make(loads.first_weights(), random, daring, weighing, len(loads.cases))

        self.walks.run(loads, new_walk, start, ROUNDS, self._temperature(call), call, margin)
        return loads

    @staticmethod
    def _temperature(call: ImproveCall) -> float:
        return call.settings.heat * np.exp(call.random.uniform(*np.log(FIRST_TEMPERATURES)))
