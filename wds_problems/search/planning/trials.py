"""Solving the search's designs in stages: the normal run, the cases that bind, and all cases."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.evaluation.faults import UNCHECKED, fault_tables, fault_violation, forgive_no_draw
from wds_problems.evaluation.fine_step import FineStepCheck
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.batch.engine import BatchEngine
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.normal_runs import RunTrace
from wds_problems.hydraulics.model.solution import Solution
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.planning.binding import BindingCases
from wds_problems.search.planning.quick_model import quick_definition
from wds_problems.search.planning.slots import LimitSlots, stated_load
from wds_problems.search.protocols import SearchProblem

UNBALANCED = 1000.0  # as a fault, and up to twice that for a run that fails at once
CASES_AT_ONCE = 200_000  # times links
MOST_UNREST = 1.3  # times the steps of the plan that a move is from
SPARE_STEPS = 200
QUICK_FINE_STEP = 20  # trials' work
# The time that a step takes beyond its links', and a trial beyond its steps'.
LINKS_A_STEP = 30
LINK_STEPS_A_DESIGN = 30_000


class SolvedPlan(NamedTuple):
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
    trace: RunTrace
    unrest: float

    @property
    def holds(self) -> bool:
        return not self.fault and self.excess.max() <= 0


class CheckWork(NamedTuple):
    """What it takes to solve one design in the `stated` cases and their `twins`, in trials."""

    stated: float
    twins: float


class PlanTrials:
    """Works on the quick `definition`. Until a design is proved, it counts as infeasible.

    While it `is_strict`, the twins of the cases that bind are solved too, and a quick fine step.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self.definition: Definition = quick_definition(problem.definition)
        model = self.definition.model
        self.slots = LimitSlots(self.definition)
        self.binding = BindingCases(model)
        self.is_strict = False
        self.twins = [index for index, case in enumerate(model.cases) if case.accuracy]
        stated = {
            _identity(case): index for index, case in enumerate(model.cases) if not case.accuracy
        }
        self._twin_of = {stated[_identity(model.cases[twin])]: twin for twin in self.twins}
        self._engine = BatchEngine(model, problem.simulator.cores)
        self._fine: FineStepCheck | None = None
        if self.definition.fine_step:
            self._fine = FineStepCheck(self.definition, problem.simulator)
        self._n_columns = problem.definition.limits.size + problem.lasting_check.n_columns

    def in_normal_run(
        self, X: np.ndarray, budget: EvaluationBudget, near: SolvedPlan | None = None
    ) -> list[SolvedPlan]:
        """Each row costs one evaluation. One that switches far more than a plan `near` it fails."""
        most_steps = 0
        if near and near.fault < UNBALANCED:
            most_steps = int(MOST_UNREST * len(near.trace.time)) + SPARE_STEPS
        plans = self._in_normal_run(X, most_steps)
        violations = np.array([each.fault + each.excess.clip(0).sum() for each in plans])
        self.count(X, np.array([each.F for each in plans]), violations, budget)
        return plans

    def count(
        self, X: np.ndarray, F: np.ndarray, violations: np.ndarray, budget: EvaluationBudget
    ) -> None:
        """Tells the algorithm of designs that have been solved in only some cases."""

        def solver(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            G = np.zeros((len(rows), self._n_columns))
            G[:, 0] = UNCHECKED
            if np.array_equal(rows, X):
                G[:, 0] += violations
                return F, G
            repaired = self._in_normal_run(np.rint(rows).astype(np.int64))
            return np.array([each.F for each in repaired]), G

        budget.evaluate(X, solver)

    def _in_normal_run(self, X: np.ndarray, most_steps: int = 0) -> list[SolvedPlan]:
        definition = self.definition
        options = definition.options(X)
        solution, traces = self._engine.normal_runs.run(
            definition.model.cases[0], options, len(X), most_steps
        )
        F = HydraulicResult(definition, options, solution, len(X), range(1)).F
        excess = self.slots.empty(options.shape[1])
        self.slots.take(solution, range(1), options, excess)
        faults = self._faults(solution, range(1), options)[0]
        heads = solution.head_low[0]
        flows = solution.flow_high[0]
        regular = definition.model.regular_steps(definition.model.cases[0])
        unrest = [max(len(each.time) / regular - 1, 0.0) for each in traces]
        return [
            SolvedPlan(
                x, F[k], excess[:, k], faults[k], heads[:, k], flows[:, k], traces[k], unrest[k]
            )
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

    def in_binding_cases(self, plans: list[SolvedPlan]) -> list[SolvedPlan]:
        """For plans that have balanced in their normal run."""
        cases = self.binding.for_designs([each.trace for each in plans])
        return self._in_cases(plans, cases, renews=False)

    def in_binding_twins(self, plans: list[SolvedPlan]) -> list[SolvedPlan]:
        """Likewise, beyond those."""
        if plans and self.twins:
            options = self.definition.options(np.array([each.x for each in plans]))
            normal = self.definition.model.cases[self.twins[0]]
            solution, traces = self._engine.normal_runs.run(normal, options, len(plans))
            plans = self._with_rows(plans, solution, self.twins[:1], options)
            cases = self.binding.for_designs([each for each in traces if len(each.time)])
            twins = [self._twin_of[case] for case in cases if case in self._twin_of]
            plans = self._in_cases(plans, twins, renews=False)
        if plans and self._fine and self.work.twins < QUICK_FINE_STEP:
            return self._at_fine_step(plans)
        return plans

    def _with_rows(
        self, plans: list[SolvedPlan], solution: Solution, cases: list[int], options: np.ndarray
    ) -> list[SolvedPlan]:
        excess = self.slots.empty(options.shape[1])
        self.slots.take(solution, cases, options, excess)
        faults = self._faults(solution, cases, options).max(axis=0)
        return [
            plan._replace(
                excess=np.maximum(plan.excess, excess[:, k]), fault=max(plan.fault, faults[k])
            )
            for k, plan in enumerate(plans)
        ]

    def in_many_cases(self, plans: list[SolvedPlan]) -> list[SolvedPlan]:
        """Likewise, for plans whose equipment may make other cases bind. See `in_stated_cases`."""
        cases = self.binding.with_sample([each.trace for each in plans])
        return self._if_strict(self._in_cases(plans, cases, renews=True))

    def _if_strict(self, plans: list[SolvedPlan]) -> list[SolvedPlan]:
        if self.is_strict:
            return self.in_binding_twins(plans)
        return plans

    def in_stated_cases(self, plans: list[SolvedPlan]) -> list[SolvedPlan]:
        """Likewise. The cases that bind are found again, and above all from the first plan."""
        if not self.binding.is_partial:
            return self._if_strict(plans)
        return self._if_strict(self._in_cases(plans, self.binding.cases, renews=True))

    def with_twins(self, stated: list[SolvedPlan]) -> list[SolvedPlan]:
        """Those that hold are solved at the second accuracy and the fine step too."""
        whole = list(stated)
        rows = [row for row, each in enumerate(stated) if each.holds]
        for twins in (self.twins[:1], self.twins[1:]):  # the normal run's is the quicker to fail
            found = self._in_cases([whole[row] for row in rows], twins, renews=False)
            for row, plan in zip(rows, found, strict=True):
                whole[row] = plan
            rows = [row for row in rows if whole[row].holds]
        if self._fine and rows:
            for row, plan in zip(
                rows, self._at_fine_step([whole[row] for row in rows]), strict=True
            ):
                whole[row] = plan
        return whole

    def _at_fine_step(self, plans: list[SolvedPlan]) -> list[SolvedPlan]:
        """With the cost that the problem would then give them."""
        assert self._fine is not None
        definition = self._fine.definition
        options = definition.options(np.array([each.x for each in plans]))
        solution, _ = self._fine.engine.main.solve(options, len(plans))
        plans = self._with_rows(plans, solution, self.definition.normal_cases, options)
        costs = HydraulicResult(definition, options, solution, len(plans)).cost
        F = self._fine.with_costs(np.array([each.F for each in plans]), costs)
        return [plan._replace(F=own) for plan, own in zip(plans, F, strict=True)]

    @cached_property
    def work(self) -> CheckWork:
        model = self.definition.model

        def steps(cases: Sequence[int]) -> int:
            return sum(model.regular_steps(model.cases[case]) for case in cases)

        size = len(model.network.link_ids) + LINKS_A_STEP
        twins = steps(self.twins)
        if self._fine:
            twins += self._fine.definition.model.link_steps // len(model.network.link_ids)
        normal = steps([0]) + LINK_STEPS_A_DESIGN / size
        return CheckWork(steps(self.binding.cases) / normal, twins / normal)

    def _in_cases(
        self, plans: list[SolvedPlan], cases: list[int], renews: bool
    ) -> list[SolvedPlan]:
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


def _identity(case: Case) -> tuple:
    """The same for a case and its twin."""
    return stated_load(case), case.begins, case.closed, tuple(case.added)
