"""Putting a plan to the user's problem in full, and learning from what it misses there."""

from functools import cached_property

import numpy as np

from wds_problems.definition.limits.limit_set import Block
from wds_problems.evaluation.sweep import solve_designs
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.planning.slots import LimitSlots
from wds_problems.search.planning.trials import Plan
from wds_problems.search.protocols import SearchProblem


class Prover:
    def __init__(self, problem: SearchProblem) -> None:
        self._problem = problem

    @cached_property
    def _slots(self) -> LimitSlots:
        return LimitSlots(self._problem.definition)

    def passes(self, plans: list[Plan], budget: EvaluationBudget) -> np.ndarray:
        """Each costs one evaluation, by which the algorithm learns of those that do."""
        return budget.evaluate(np.array([each.x for each in plans]))["G"].max(axis=1) <= 0

    def excess(self, plan: Plan) -> np.ndarray:
        """By slot, in the problem itself, and at its fine step."""
        problem = self._problem
        definition = problem.definition
        options = definition.options(plan.x[None])
        excess = self._slots.empty(options.shape[1])

        def take(block: Block) -> None:
            self._slots.take(block.solution, block.cases, options, excess)

        solve_designs(definition, problem.simulator.main, options, 1, watch=take)
        if fine := problem.lasting_check.fine:
            solution, _ = fine.engine.main.solve(options, 1)
            self._slots.take(solution, definition.normal_cases, options, excess)
        return excess[:, 0]
