"""The search for master plans, as a `SearchMethod`: its walks, checks and proofs."""

import time
from functools import cached_property
from random import Random

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.planning.course import CLOSING, Course, Leg
from wds_problems.search.planning.excursion import Excursions
from wds_problems.search.planning.merit import Penalties
from wds_problems.search.planning.moves.move import Change
from wds_problems.search.planning.pace import Pace
from wds_problems.search.planning.proving import Prover
from wds_problems.search.planning.records import Records
from wds_problems.search.planning.starts import first_designs
from wds_problems.search.planning.trials import UNBALANCED, Plan, PlanTrials
from wds_problems.search.planning.walk import PlanWalk
from wds_problems.search.protocols import PlainEvaluate, SearchProblem, SearchSettings

# Those that the normal run alone decides.
OBJECTIVES = "cost", "energy", "carbon", "leakage", "starts", "peak_power"
BATCH = 2 * WIDTH
MOST_VALUES = 4e7  # of X and G in one call, which the algorithm keeps until that ends
USUAL_CALL = 2000  # evaluations, where a design is quick to solve in full
ROWS_A_CALL = 8  # that an algorithm gives at least
LEAST_STEPS = 8  # between two checks
TWIN_SPACING = 4  # checks, from one at the second accuracy to the next
STRAYED = 0.01  # in merit, that a check adds
EXCURSION_SHARE = 0.4  # beside the walk's own evaluations
EXCURSIONS = 0.15, 0.75  # the part of a walk that has them
KICK = 3  # moves at once, where all single ones have been tried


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
    """It keeps its walk from call to call, and paces it by what the whole run has left."""

    best_first = True

    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self.definition = problem.definition
        self._pace = Pace()
        self._walk: PlanWalk | None = None
        self._leg: Leg | None = None
        self._n_steps = 0
        self._n_on_excursions = 0.0
        self._anchor: Plan | None = None

    def why_not(self) -> str:
        return ""

    def usual_evaluations(self) -> int:
        """The algorithm's own ants are solved in full between calls, so those come seldom."""
        definition = self.definition
        most = MOST_VALUES / (2 * len(definition.variables) + definition.limits.size)
        return max(int(min(USUAL_CALL * self._whole_work, most)) // ROWS_A_CALL, 2)

    @property
    def _whole_work(self) -> float:
        """Of all cases, in normal runs."""
        model = self.definition.model
        return sum(map(model.regular_steps, model.cases)) / model.regular_steps(model.cases[0])

    @property
    def front_share(self) -> float:
        """Of `MOACO`'s evaluations. Its plain ants get about a twentieth of the work."""
        return 1 - 0.05 / self._whole_work

    def share(self, budget: int) -> float:
        self._pace.run_budget = budget
        return 1.0

    @cached_property
    def _trials(self) -> PlanTrials:
        return PlanTrials(self.problem)

    @cached_property
    def _penalties(self) -> Penalties:
        return Penalties(self._trials.slots.size, len(self.definition.criteria))

    @cached_property
    def _course(self) -> Course:
        return Course(self.definition)

    @cached_property
    def _records(self) -> Records:
        return Records(self.definition.n_stated_objectives)

    @cached_property
    def _excursions(self) -> Excursions:
        assert self._walk is not None
        return Excursions(self._walk)

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.problem)

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """The first row becomes the best plan that this call has solved in full, if any.

        It follows a course of its own, whatever the `weights`.
        """
        X = X.copy()
        left = EvaluationBudget(self.problem, evaluate, budget)
        if budget < 2 * BATCH:
            return X
        plain_random = Random(int(random.integers(2**63)))
        if self._walk is None:
            self._begin(X, left, settings)
        pace = self._pace
        proved = []
        while left.left >= BATCH + WIDTH and pace.has_time(left):
            if pace.progress >= 1 and not pace.is_last_leg:
                self._check()
                self._next_leg(left, settings)
            self._step(left, plain_random)
            if self._records.checked and not pace.closing_seconds:
                proved += self._close(left)
        proved += self._close(left)
        if proved:
            X[0] = proved[-1]
        return X

    @property
    def _steps_between_checks(self) -> int:
        return max(int(self._whole_work), LEAST_STEPS)

    def _begin(self, X: np.ndarray, budget: EvaluationBudget, settings: SearchSettings) -> None:
        designs = first_designs(self.definition, X)[: budget.left // 2]
        started = time.perf_counter()
        plans = self._trials.in_normal_run(designs, budget)
        self._pace.note(len(plans), time.perf_counter() - started, budget)
        balanced = [each for each in plans if each.fault < UNBALANCED]
        plans = self._trials.in_binding_cases(balanced) or plans
        aim = self._course.first_aim(np.array([each.F for each in plans]))
        self._walk = walk = PlanWalk(self._trials, self._penalties, plans[0], aim)
        walk.scale = float(aim.spans @ aim.weights)
        walk.move_to(min(plans, key=walk.merit))
        self._next_leg(budget, settings)
        self._check()

    def _next_leg(self, budget: EvaluationBudget, settings: SearchSettings) -> None:
        walk = self._walk
        assert walk is not None
        known = self._records.checked or [walk.current]
        self._leg = self._course.next_leg(known, self._pace.n_left(budget), settings.heat)
        self._pace.begin_leg(self._leg.share, budget)
        self._penalties.relax()
        walk.aim = self._leg.aim
        walk.move_to(min(known, key=walk.aim.standing))

    def _step(self, budget: EvaluationBudget, random: Random) -> None:
        walk = self._walk
        leg = self._leg
        assert walk is not None and leg is not None
        started = time.perf_counter()
        before = budget.left
        progress = self._pace.progress
        temperature = leg.temperature(progress)
        if walk.current.fault < UNBALANCED:
            walk.scale = self._course.scale(leg.aim, walk.current)
        is_owed = self._n_on_excursions < EXCURSION_SHARE * BATCH * self._n_steps
        if is_owed and self._excursions.are_possible and EXCURSIONS[0] < progress < EXCURSIONS[1]:
            solved = self._excursions.make(BATCH, temperature, budget, random)
            self._n_on_excursions += max(before - budget.left, BATCH) + self._whole_work * WIDTH / 2
        else:
            solved = self._walk_on(walk, temperature, budget, random)
        self._records.note(solved, self._course.caps, leg.aim)
        self._pace.note(before - budget.left, time.perf_counter() - started, budget)

    def _walk_on(
        self, walk: PlanWalk, temperature: float, budget: EvaluationBudget, random: Random
    ) -> list[Plan]:
        solved = walk.step(BATCH, temperature, budget, random)
        if solved is None:
            change: Change = {}
            for _ in range(KICK):
                change |= walk.moves.draw(walk.standpoint, random)[1]
            walk.leap(change, budget)
            solved = [walk.current]
        self._penalties.adapt(walk.current, walk.aim, self._pace.progress > CLOSING)
        self._n_steps += 1
        if self._n_steps % self._steps_between_checks == 0:
            self._records.note(solved, self._course.caps, walk.aim)
            self._check(with_twins=self._n_steps % (TWIN_SPACING * self._steps_between_checks) == 0)
        return solved

    def _check(self, with_twins: bool = True) -> None:
        """Solves the walk's plan and some hopeful ones in every case.

        A walk that has strayed where unchecked cases fail goes back to its last check.
        """
        walk = self._walk
        assert walk is not None
        if walk.current.fault >= UNBALANCED:
            return
        plans = [walk.current]
        if with_twins:
            plans += self._records.to_check(walk.aim, WIDTH - 1)
        stated = self._trials.in_stated_cases(plans)
        has_strayed = walk.merit(stated[0]) > walk.merit(walk.current) + STRAYED
        walk.current = stated[0]
        if has_strayed and self._anchor and walk.merit(self._anchor) < walk.merit(walk.current):
            walk.move_to(self._anchor)
        self._anchor = walk.current
        if not with_twins:
            return
        whole = self._trials.with_twins(stated)
        self._penalties.learn([each.excess for each in stated], [each.excess for each in whole])
        passed = [own for own, each in zip(stated, whole, strict=True) if each.holds]
        self._records.pass_check([each for each in passed if (self._course.caps >= each.F).all()])

    def _close(self, budget: EvaluationBudget) -> list[np.ndarray]:
        """Checks and proves the best plans. Gives those that pass, the best last."""
        started = time.perf_counter()
        self._check()
        plans = self._records.to_prove()[: budget.left]
        if not plans:
            return []
        passes = self._prover.passes(plans, budget)
        failed = [plan for plan, passed in zip(plans, passes, strict=True) if not passed]
        for plan in failed:
            self._records.fail_proof(plan)
        self._pace.closing_seconds = time.perf_counter() - started
        if failed and not passes[0]:
            self._penalties.learn([failed[0].excess], [self._prover.excess(failed[0])])
        return [plan.x for plan, passed in zip(plans, passes, strict=True) if passed][::-1]
