"""The search method: a least-cost search for one end of the trade-off, and walks for the rest."""

from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.method import Descent, ImproveCall
from wds_problems.search.descent.tradeoffs.aims import AimedWalks
from wds_problems.search.descent.tradeoffs.stages import StagedWalks
from wds_problems.search.protocols import Leader, PlainEvaluate, SearchProblem, SearchSettings

TRADED = (Predictor.MISSES, Predictor.LEAST_HEADS, Predictor.PUMPING)
TURNS = 120, 2000  # the least and the most evaluations of one of the least-cost search
# Of the work, for the least-cost search.
SHARE_OF_A_FRONT = 0.55
SHARE_NEAR_THE_BUDGET = 0.5
SHARE_FAR_FROM_IT = 0.1
SHARE_BEFORE_A_LEADER = 0.3
NEAR = 1.2  # times the budget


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
        # In links times steps.
        self._work_of_cheapest = 0.0
        self._work_of_others = 0.0

    @cached_property
    def walks(self) -> StagedWalks:
        return StagedWalks(self.problem.lasting_check)

    @cached_property
    def aims(self) -> AimedWalks:
        return AimedWalks(self.walks, self.cheapest)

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
                self._take_aim(directions[random.integers(len(directions))], X, call)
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
        if self.definition.hides_cost and not self.aims.n_walks:  # a budget is mostly too small
            return False
        work = self._work_of_cheapest + self._work_of_others
        return self._work_of_cheapest <= self._share_of_cheapest() * work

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
        self._work_of_cheapest += (budget - turn.left) * link_steps
        if self.leader and (before is None or self.leader.score < before.score):
            self.walks.check(self.leader.x[None], call)

    def _take_aim(self, weights: np.ndarray, X: np.ndarray, call: ImproveCall) -> None:
        left = call.budget.left
        loads = self.aims.walk_towards(weights, X, call)
        link_steps = loads.subproblem.definition.model.link_steps
        self._work_of_others += (left - call.budget.left) * link_steps
        if feasible := self.walks.cheapest_feasible:
            self.cheapest.adopt(Leader((0.0, feasible.value / self._step_cost), feasible.x))
