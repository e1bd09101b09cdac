"""Which point of a trade-off the next walk aims at, and where it starts."""

import numpy as np

from wds_problems.definition.budget import ROUNDING_OF_SUMS
from wds_problems.definition.limits.kinds import FIRM_KINDS
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.search.descent.bold import DARING, draw_daring
from wds_problems.search.descent.method import FIRST_TEMPERATURES, Descent, ImproveCall, perturbed
from wds_problems.search.descent.tradeoffs.budget_walk import BudgetWalk
from wds_problems.search.descent.tradeoffs.stages import Solve, StagedWalks
from wds_problems.search.descent.tradeoffs.weighed_walk import WeighedWalk, Weighing
from wds_problems.search.descent.walk import TrustRegionWalk
from wds_problems.search.descent.working_set import WorkingSet

WEIGHED = (Predictor.LEAST_HEADS, Predictor.PUMPING)
ROUNDS = 20
FURTHER = 1.1  # times the greatest margin so far
# Of the walks to the one budget.
PERTURBED_SHARE = 0.5
FRESH_EVERY = 5
# Of the walks to a sum, those that must last; and the same where their start does.
LASTING_SHARE = 0.3
STILL_LASTING_SHARE = 0.9


class AimedWalks:
    """`cheapest` is the least-cost search, whose leader marks one end of the trade-off."""

    def __init__(self, walks: StagedWalks, cheapest: Descent) -> None:
        self.walks = walks
        self.cheapest = cheapest
        self.definition = walks.definition
        self.n_walks = 0
        self._cost = walks.definition.column_of("cost")
        self._step_cost = cheapest.loads.options.step_cost

    def walk_towards(self, weights: np.ndarray, X: np.ndarray, call: ImproveCall) -> WorkingSet:
        """One walk, in the direction of these weights. It returns the set that it worked on."""
        definition = self.definition
        trades = definition.trades_limits and weights[definition.column_of("shortfall")] > 0
        has_others = any(each.predictor in WEIGHED for each in definition.criteria)
        if trades and (not has_others or call.random.random() < 0.5):
            loads = self._walk_to_a_sum(weights, X, call)
        else:
            loads = self._walk_to_a_margin(weights, X, call)
        self.n_walks += 1
        return loads

    def _walk_to_a_sum(self, weights: np.ndarray, X: np.ndarray, call: ImproveCall) -> WorkingSet:
        random = call.random
        limit, start = self._sum_and_start(weights, X, random)
        must_last = False
        if self.definition.lasting:
            share = LASTING_SHARE
            if self.walks.lasts(start):
                share = STILL_LASTING_SHARE
            must_last = random.random() < share
        loads = self.walks.loads(must_last)
        if self.definition.hides_cost and self.n_walks > 1 and random.random() < PERTURBED_SHARE:
            other = X[random.integers(len(X))]
            start = perturbed(loads.network.graph, loads.options, start, other, random)

        def new_walk(solve: Solve) -> TrustRegionWalk:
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
        """Walks to a budget mostly go on from the best within it. Some cut a dearer design down."""
        definition = self.definition
        known = self.walks.known
        leader = self.cheapest.leader
        if definition.budget is None:
            most = max(definition.dearest_works, known.F[:, self._cost].max(initial=0))
        else:
            most = definition.budget + ROUNDING_OF_SUMS / 2
        if not len(known):
            return most, X[0]
        costs = known.F[:, self._cost]
        if not definition.hides_cost:
            ends = costs.min(), max(min(most, self._far_end()), costs.min())
            limit = known.draw_target(self._cost, ends, known.best(weights), random)
            return limit, known.X[known.nearest(self._cost, limit)]
        affordable = self.walks.affordable()
        if len(affordable) and self.n_walks % FRESH_EVERY != 1:
            return most, known.X[affordable[costs[affordable].argmax()]]
        if leader and random.random() < 0.5:
            return most, leader.x
        return most, known.X[random.integers(len(known))]

    def _far_end(self) -> float:
        """The cost beyond which no less shortfall is known to be had."""
        dearest = self.walks.known.F[:, self._cost].max()
        leader = self.cheapest.leader
        if leader is None:
            return dearest
        violation, value = leader.score
        if violation:
            return max(value * self._step_cost, dearest)
        return value * self._step_cost

    def _firm_limits(self, loads: WorkingSet, must_last: bool) -> np.ndarray:
        """By limit of the subproblem. To last, a design must meet those of its normal days."""
        subproblem = loads.subproblem
        is_firm = np.zeros(len(subproblem.limits), bool)
        is_firm[subproblem.definition.limits.columns_of(FIRM_KINDS)] = True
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

        def new_walk(solve: Solve) -> TrustRegionWalk:
            return WeighedWalk(
                loads.subproblem,
                solve,
                call.settings,
                loads.first_weights(),
                random,
                draw_daring(random),
                weighing,
                len(loads.cases),
            )

        self.walks.run(loads, new_walk, start, ROUNDS, self._temperature(call), call, margin)
        return loads

    @staticmethod
    def _temperature(call: ImproveCall) -> float:
        return call.settings.heat * np.exp(call.random.uniform(*np.log(FIRST_TEMPERATURES)))
