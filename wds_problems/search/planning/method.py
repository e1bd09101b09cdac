"""The search for master plans, as a `SearchMethod`: it paces the annealing, and proves its best."""

from functools import cached_property

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.planning.annealing import PlanAnnealing
from wds_problems.search.planning.itinerary import Itinerary
from wds_problems.search.planning.pace import Pace
from wds_problems.search.planning.proving import PlanProver
from wds_problems.search.planning.starts import first_designs
from wds_problems.search.planning.trials import PlanTrials
from wds_problems.search.planning.walk import BATCH, PlanCall
from wds_problems.search.protocols import PlainEvaluate, SearchProblem, SearchSettings

# Those that the normal run alone decides.
OBJECTIVES = "cost", "energy", "carbon", "leakage", "starts", "peak_power"
MOST_VALUES = 4e7  # of X and G in one call, which the algorithm keeps until that ends
USUAL_CALL = 2000  # evaluations, where a design is quick to solve in full
SHORT_CALL = 8 * BATCH
ROWS_A_CALL = 8  # that an algorithm gives at least
ANTS_SHARE = 0.05  # of the work on a front
CHEAP_ANTS_SHARE = 0.75  # of its evaluations, where an ant takes far less time than a move
FEW_LINK_STEPS = 5000


def is_plan(problem: SearchProblem) -> bool:
    """Whether it has what only this search chooses well, and nothing that this cannot."""
    definition = problem.definition
    model = definition.model
    if definition.lasting or problem.simulator.name != "batch":
        return False
    if not all(each in OBJECTIVES for each in definition.objectives):
        return False
    has_new = any(model.network.new) or model.standby or model.tank_shapes
    has_events = model.has_events and not definition.is_pipe_size.all()
    return bool(has_new or has_events or {"carbon", "leakage"} & set(definition.objectives))


class PlanSearch:
    """It keeps its annealing from call to call, and paces that by what the whole run has left."""

    best_first = True

    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self.definition = problem.definition
        self._pace = Pace()
        self._prover = PlanProver(problem, self._pace)
        self._annealing: PlanAnnealing | None = None

    def why_not(self) -> str:
        return ""

    def usual_evaluations(self) -> int:
        """The algorithm's own ants are solved in full between calls, so those come seldom."""
        definition = self.definition
        most = MOST_VALUES / (2 * len(definition.variables) + definition.limits.size)
        return max(int(min(USUAL_CALL * self._whole_work, most)) // ROWS_A_CALL, 2)

    @cached_property
    def _whole_work(self) -> float:
        """Of all cases, in normal runs."""
        model = self.definition.model
        return sum(map(model.regular_steps, model.cases)) / model.regular_steps(model.cases[0])

    @property
    def _ants_are_cheap(self) -> bool:
        return self.definition.model.link_steps <= FEW_LINK_STEPS

    @property
    def front_ants(self) -> int | None:
        """A random plan, solved in every case, can take as long as a thousand moves."""
        if self._ants_are_cheap:
            return None
        return ROWS_A_CALL

    @property
    def front_share(self) -> float:
        """Of `MOACO`'s evaluations."""
        if self._ants_are_cheap:
            return 1 - CHEAP_ANTS_SHARE
        return 1 - ANTS_SHARE / self._whole_work

    def share(self, budget: int) -> float:
        self._pace.run_budget = budget
        if self.definition.n_stated_objectives > 1:
            self._pace.run_budget = int(self.front_share * budget)
        return 1.0

    def _leave_ants_their_share(self, budget: EvaluationBudget) -> None:
        """Of a short run, one call could otherwise take all."""
        pace = self._pace
        is_counted = pace.run_budget and not np.isfinite(budget.seconds_left)
        if is_counted and self.definition.n_stated_objectives > 1:
            budget.left = min(budget.left, max(pace.run_budget - pace.n_evaluated, SHORT_CALL))

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """The first row becomes the best plan that this call has proved, if any.

        It follows a course of its own, whatever the `weights`.
        """
        X = X.copy()
        if budget < 2 * BATCH:
            return X
        call = PlanCall.of(EvaluationBudget(self.problem, evaluate, budget), random, settings)
        pace = self._pace
        self._leave_ants_their_share(call.budget)
        if self._annealing is None:
            designs = first_designs(self.definition, X)[: call.budget.left // 2]
            trials = PlanTrials(self.problem)
            self._annealing = PlanAnnealing(trials, Itinerary(self.definition), pace, designs, call)
        annealing = self._annealing
        proved = []
        while call.budget.left >= BATCH + WIDTH and pace.has_time(call.budget):
            annealing.advance(call)
            if self._prover.is_due(annealing.records, call.budget):
                proved += self._prover.prove(annealing.records, call.budget)
        annealing.check()
        proved += self._prover.prove(annealing.records, call.budget)
        if proved:
            X[0] = proved[-1]
        return X
