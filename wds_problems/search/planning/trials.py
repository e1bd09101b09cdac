"""Solving the search's designs in stages: the normal run, the cases that bind, and all cases."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.evaluation.faults import UNCHECKED, fault_tables, fault_violation, forgive_no_draw
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.batch.engine import BatchEngine
from wds_problems.hydraulics.model.normal_runs import Trace
from wds_problems.hydraulics.model.solution import Solution
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.planning.binding import BindingCases
from wds_problems.search.planning.quick_model import quick_definition
from wds_problems.search.planning.slots import LimitSlots
from wds_problems.search.protocols import SearchProblem

UNBALANCED = 1000.0  # as a fault, and up to twice that for a run that fails at once
CASES_AT_ONCE = 200_000  # times links


class Plan(NamedTuple):
    """A design, and what is known of it so far.

    excess: by slot. fault: the violation that is no limit's.
    unrest: the steps that switching adds to its normal run, for each regular one.
    head_low: by node, over the cases that were solved. flow: by link, its greatest.
    """

    x: np.ndarray
    F: np.ndarray
    excess: np.ndarray
    fault: float
    head_low: np.ndarray
    flow: np.ndarray
    trace: Trace
    unrest: float

    @property
    def holds(self) -> bool:
        return not self.fault and self.excess.max() <= 0


class PlanTrials:
    """Works on the quick `definition`. Until a design is proved, it counts as infeasible."""

    def __init__(self, problem: SearchProblem) -> None:
        self.definition: Definition = quick_definition(problem.definition)
        model = self.definition.model
        self.slots = LimitSlots(self.definition)
        self.binding = BindingCases(model)
        self.twins = [index for index, case in enumerate(model.cases) if case.accuracy]
        self._engine = BatchEngine(model, problem.simulator.cores)
        self._n_columns = problem.definition.limits.size + problem.lasting_check.n_columns

    def in_normal_run(self, X: np.ndarray, budget: EvaluationBudget) -> list[Plan]:
        """Each row costs one evaluation."""
        plans = self._in_normal_run(X)

        def solver(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            own = plans
            if not np.array_equal(rows, X):  # a repair has had its way
                own = self._in_normal_run(np.rint(rows).astype(np.int64))
            G = np.zeros((len(own), self._n_columns))
            G[:, 0] = [UNCHECKED + each.fault + each.excess.clip(0).sum() for each in own]
            return np.array([each.F for each in own]), G

        budget.evaluate(X, solver)
        return plans

    def _in_normal_run(self, X: np.ndarray) -> list[Plan]:
        definition = self.definition
        options = definition.options(X)
        solution, traces = self._engine.normal_runs.run(definition.model.cases[0], options, len(X))
        F = HydraulicResult(definition, options, solution, len(X), range(1)).F
        excess = self.slots.empty(options.shape[1])
        self.slots.take(solution, range(1), options, excess)
        faults = self._faults(solution, range(1), options)[0]
        heads = solution.head_low[0]
        flows = solution.flow_high[0]
        regular = definition.model.regular_steps(definition.model.cases[0])
        unrest = [max(len(each.time) / regular - 1, 0.0) for each in traces]
        return [
            Plan(x, F[k], excess[:, k], faults[k], heads[:, k], flows[:, k], traces[k], unrest[k])
            for k, x in enumerate(X)
        ]

    def _faults(self, solution: Solution, cases: Sequence[int], options: np.ndarray) -> np.ndarray:
        """As (case, design)."""
        model = self.definition.model
        faults = np.zeros(solution.failure.shape)
        for row, case in enumerate(cases):
            if model.cases[case].draws_nothing:
                forgive_no_draw(
                    Block(
                        model,
                        range(case, case + 1),
                        solution.of_cases(slice(row, row + 1)),
                        options,
                    )
                )
        service = solution.service
        is_faulty = sum(table.any(axis=(1, 2)) for table in fault_tables(service))
        for row in np.flatnonzero(is_faulty).tolist():
            faults[row] = fault_violation(solution.of_cases(slice(row, row + 1)))
        ends = np.array([max(model.cases[case].duration, 1) for case in cases])[:, None]
        return np.where(solution.failure, UNBALANCED * (2 - solution.failure_at / ends), faults)

    def in_binding_cases(self, plans: list[Plan]) -> list[Plan]:
        """For plans that have balanced in their normal run."""
        cases = self.binding.for_designs([each.trace for each in plans])
        return self._in_cases(plans, cases, renews=False)

    def in_stated_cases(self, plans: list[Plan]) -> list[Plan]:
        """Likewise. The cases that bind are found again, and above all from the first plan."""
        if not self.binding.is_partial:
            return plans
        return self._in_cases(plans, self.binding.cases, renews=True)

    def with_twins(self, stated: list[Plan]) -> list[Plan]:
        """Those that hold are solved at the second accuracy too."""
        whole = list(stated)
        rows = [row for row, each in enumerate(stated) if each.holds]
        for twins in (self.twins[:1], self.twins[1:]):  # the normal run's is the quicker to fail
            found = self._in_cases([whole[row] for row in rows], twins, renews=False)
            for row, plan in zip(rows, found, strict=True):
                whole[row] = plan
            rows = [row for row in rows if whole[row].holds]
        return whole

    def _in_cases(self, plans: list[Plan], cases: list[int], renews: bool) -> list[Plan]:
        """A plan's fault is that of its worst case, so it does not grow with their number."""
        if not (plans and cases):
            return plans
        options = self.definition.options(np.array([each.x for each in plans]))
        n_lanes = options.shape[1]
        network = self.definition.model.network
        excess = self.slots.empty(n_lanes)
        blame = None
        if renews:
            blame = self.slots.no_blame(n_lanes)
        faults = []
        head_low = np.full((len(network.node_ids), n_lanes), np.inf)
        size = max(CASES_AT_ONCE // len(network.link_ids), 8)
        for first in range(0, len(cases), size):
            block = cases[first : first + size]
            solution = self._engine.solve_cases(options, n_lanes, block)
            self.slots.take(solution, block, options, excess, blame)
            faults.append(self._faults(solution, block, options))
            is_sound = solution.is_sound[:, None]
            head_low = np.minimum(
                head_low, np.where(is_sound, solution.head_low, np.inf).min(axis=0)
            )
        by_case = np.vstack(faults)
        if blame is not None:
            worst = by_case.max(axis=1)
            faulty = [cases[row] for row in np.argsort(-worst)[: np.count_nonzero(worst)]]
            self.binding.renew(excess, blame, faulty, plans[0].trace)
        return [
            plan._replace(
                excess=np.maximum(plan.excess, excess[:, k]),
                fault=max(plan.fault, by_case[:, k].max()),
                head_low=np.minimum(plan.head_low, head_low[:, k]),
            )
            for k, plan in enumerate(plans)
        ]
