"""Putting the best plans to the user's problem in full, so that the algorithm learns of them."""

import time

import numpy as np

from wds_problems.design.as_written import WrittenDesign
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.planning.pace import Pace
from wds_problems.search.planning.records import Records
from wds_problems.search.planning.trials import SolvedPlan
from wds_problems.search.protocols import SearchProblem

SPACING = 12.0  # times a proof's seconds, between two
CLOSING_SPACING = 4.0
PROOFS_A_RUN = 10  # at most, where evaluations are counted


class PlanProver:
    """A plan must also hold as its own file has it."""

    def __init__(self, problem: SearchProblem, pace: Pace) -> None:
        self._problem = problem
        self._pace = pace
        self._ended = -np.inf
        self._next_evaluation = 0

    def is_due(self, records: Records, budget: EvaluationBudget) -> bool:
        """They come often enough that little is lost if the run is cut off."""
        if not records.unproved():
            return False
        if not np.isfinite(budget.seconds_left):
            return self._pace.n_evaluated >= self._next_evaluation
        seconds = self._pace.proof_seconds
        spacing = SPACING
        if budget.seconds_left < SPACING * seconds:
            spacing = CLOSING_SPACING
        return time.perf_counter() - self._ended > spacing * seconds

    def prove(self, records: Records, budget: EvaluationBudget) -> list[np.ndarray]:
        """Gives those that pass. Of one objective, the best that does is enough."""
        size = WIDTH
        if self._problem.definition.n_stated_objectives == 1:
            size = 1
        proved = []
        while budget.left > 0 and budget.seconds_left > 0 and (plans := records.unproved()):
            started = time.perf_counter()
            plans = plans[: min(size, budget.left)]
            kept = []
            for plan in plans:
                if self._holds_as_written(plan):
                    kept.append(plan)
                else:
                    records.note_proof(plan, passed=False)
            if kept:
                G = budget.evaluate(np.array([each.x for each in kept]))["G"]
                for plan, worst in zip(kept, G.max(axis=1), strict=True):
                    records.note_proof(plan, passed=worst <= 0)
                    if worst <= 0:
                        proved.append(plan.x)
                self._pace.proof_seconds = time.perf_counter() - started
        self._ended = time.perf_counter()
        if proved:
            self._next_evaluation = self._pace.n_evaluated + self._pace.run_budget // PROOFS_A_RUN
        return proved

    def _holds_as_written(self, plan: SolvedPlan) -> bool:
        definition = self._problem.definition
        if definition.model.is_steady or not definition.model.network.is_switched.any():
            return True
        return WrittenDesign(definition, plan.x).holds("auto", self._problem.simulator.cores)
