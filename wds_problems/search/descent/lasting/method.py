"""The search method: walk on the working set, check what that finds, and mend what fails."""

import time
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.bold import DARING, bold_start, draw_daring
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.ceiling import Ceiling
from wds_problems.search.descent.lasting.checks import Candidate, Checks, Finding
from wds_problems.search.descent.lasting.lasting_set import LastingSet
from wds_problems.search.descent.method import (
    FIRST_TEMPERATURES,
    MEMORY,
    ROUNDS,
    Descent,
    ImproveCall,
)
from wds_problems.search.descent.subproblem import SolvedDesign
from wds_problems.search.descent.walk import FAULT_PENALTY, TrustRegionWalk
from wds_problems.search.protocols import Leader, PlainEvaluate, SearchProblem, SearchSettings

USUAL_EVALUATIONS = 4000  # which keeps colonies few and small, as each ant may take the long runs
MOST_VALUES = 3e7  # of X and G in one call, which are all kept until it ends
CALL_EVALUATIONS = 200, 16_000  # the least and the most
LASTING_STINT = 6000  # of a lineage, which is long as it ends with a proof

FIRST_ROUNDS = 60
MENDING_ROUNDS = 20
MENDING_TEMPERATURE = 0.1
MOST_MENDINGS = 12  # of one design
MOST_IDLE = 2  # walks without a real gain, before the working set is relaxed
REAL_GAIN = 1e-3  # as a share


class _Plan(NamedTuple):
    start: np.ndarray
    n_rounds: int
    temperature: float
    weights: np.ndarray
    daring: float
    to_beat: float = np.inf


class LastingDescent(Descent):
    """It keeps its leader, its working set and any design that is being mended between calls."""

    def __init__(self, problem: SearchProblem) -> None:
        super().__init__(problem)
        self.checks = Checks(problem.lasting_check)
        self._unmended: np.ndarray | None = None
        self._unchecked: list[Candidate] = []  # that beat the checks' leader, the cheapest first
        self._ceiling: Ceiling | None = None  # of the last exploring walk, and of its mendings
        self._n_mendings = 0
        self._n_idle = 0
        self._stage_seconds = 0.0

    @cached_property
    def loads(self) -> LastingSet:
        return LastingSet(self.problem.lasting_check)

    def usual_evaluations(self) -> int:
        return USUAL_EVALUATIONS

    @property
    def leader(self) -> Leader | None:
        proven = self.checks.proven
        if proven is None:
            return None
        return Leader((0.0, proven.value), proven.x)

    def adopt(self, leader: Leader) -> None:
        """Its own designs that are still to be checked stay, if they are cheaper yet."""
        _, value = leader.score
        checks = self.checks
        if checks.proven is None or value < checks.proven.value:
            checks.proven = Candidate(value, leader.x)
            checks.pending = [each for each in checks.pending if each.value < value]
            self._unchecked = [each for each in self._unchecked if each.value < value]

    def should_adopt(self, own: Leader, best: Leader, n_exchanges: int) -> bool:
        return True

    @property
    def _stint(self) -> int:
        return min(LASTING_STINT, self._call_evaluations)

    @property
    def _call_evaluations(self) -> int:
        definition = self.problem.definition
        most = MOST_VALUES / (len(definition.variables) + definition.limits.size)
        return int(np.clip(most, *CALL_EVALUATIONS))

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """The first row becomes the best design that this call has proven, if there is one."""
        budget = min(budget, self._call_evaluations)
        call = ImproveCall(EvaluationBudget(self.problem, evaluate, budget), settings, random)
        checks = self.checks
        earlier = checks.proven
        while call.budget.left >= 6 * WIDTH and self.loads.options.n_ranks.max() > 1:
            started = time.time()
            self._stage(X, call)
            self._stage_seconds += 0.3 * (time.time() - started - self._stage_seconds)
            # What is not proven when the time is up is lost.
            is_late = not self._has_time(call, n_proofs=3, n_stages=8)
            is_last = not self._has_time(call, n_proofs=1.3, n_stages=3)
            if self._unchecked and (is_last or checks.is_worth_a_check(self._unchecked[0].value)):
                self._screen(call)
            if checks.pending and (is_last or checks.is_time_for_a_proof(is_late)):
                self._prove(call)
        if self._unchecked and call.budget.left > 0:
            self._screen(call)
        if checks.pending and call.budget.left > 0:
            self._prove(call)
        X = X.copy()
        if checks.proven and checks.proven is not earlier:
            X[0] = checks.proven.x
        return X

    def _has_time(self, call: ImproveCall, n_proofs: float, n_stages: int = 0) -> bool:
        seconds = n_proofs * self.checks.proof_seconds + n_stages * self._stage_seconds
        return call.budget.seconds_left >= seconds

    def _prove(self, call: ImproveCall) -> None:
        """Only the first feasible design is worth running well over the time for."""
        if self.checks.proven is None or self._has_time(call, n_proofs=0.4):
            self._learn(self.checks.prove(call.budget), call)

    def _stage(self, X: np.ndarray, call: ImproveCall) -> None:
        """One walk. The designs in it that beat the leader are left to be checked."""
        to_beat = self._to_beat
        is_mending = self._unmended is not None and self._n_mendings < MOST_MENDINGS
        if is_mending:
            plan = self._mending(call)
        else:
            plan = self._exploring(X, call)
        self._unmended = None
        plan = plan._replace(start=self.loads.fit_classes(plan.start, call.budget, call.random))
        found, met = self._walk_by(plan, call)
        better = sorted((each for each in met if each.value < to_beat), key=lambda each: each.value)
        self._unchecked = [*better, *self._unchecked][:WIDTH]
        if not better and found.value < to_beat and (is_mending or self._leader is None):
            self._unmended = found.x  # it is cheap enough, but not yet feasible
        if better and better[0].value + REAL_GAIN * abs(better[0].value) < to_beat:
            self._n_idle = 0

    @property
    def _leader(self) -> Candidate | None:
        """Small gains add up before they are checked."""
        return next(iter(self._unchecked), self.checks.leader)

    @property
    def _to_beat(self) -> float:
        if self._leader is None:
            return np.inf
        return self._leader.value

    def _screen(self, call: ImproveCall) -> None:
        finding = self.checks.screen(self._unchecked[: call.budget.left], call.budget)
        self._unchecked = []
        self._learn(finding, call)

    def _learn(self, finding: Finding, call: ImproveCall) -> None:
        if finding.passes:
            self.loads.note_passed(finding.endurance)
            return
        self.loads.take_in(finding.G, finding.endurance, call.random)
        self._unchecked = []
        self._unmended = finding.candidate.x
        course = finding.endurance.failure
        if course and self._seems_feasible(finding.candidate.x, call):
            self.loads.take_in_worst(course)
            if self._seems_feasible(finding.candidate.x, call):
                self._unmended = None  # no walk would change it

    def _seems_feasible(self, x: np.ndarray, call: ImproveCall) -> bool:
        if call.budget.left < 1:
            return False
        return self.loads.subproblem.solve(x[None], call.budget)[0].is_feasible

    def _mending(self, call: ImproveCall) -> _Plan:
        assert self._unmended is not None
        self._n_mendings += 1
        temperature = call.settings.heat * MENDING_TEMPERATURE
        weights = self.loads.kept_weights()
        return _Plan(self._unmended, MENDING_ROUNDS, temperature, weights, draw_daring(call.random))

    def _exploring(self, X: np.ndarray, call: ImproveCall) -> _Plan:
        """From the leader, perturbed. Without one, from the best row."""
        loads = self.loads
        random = call.random
        leader = self._leader
        was_mending = self._n_mendings > 0
        self._n_mendings = 0
        loads.days.blamed.clear()
        self._n_idle += 1
        is_stuck = leader is None and self._unmended is not None
        if leader is not None and was_mending:
            loads.forget_what_fails(loads.subproblem.solve(leader.x[None], call.budget)[0])
        if is_stuck or self._n_idle > MOST_IDLE:
            self._n_idle = 0
            loads.relax(random)
        temperature = call.settings.heat * np.exp(random.uniform(*np.log(FIRST_TEMPERATURES)))
        weights = loads.kept_weights() ** MEMORY * loads.first_weights() ** (1 - MEMORY)
        self._ceiling = None
        if leader is not None:
            start, self._ceiling = bold_start(loads, leader.x, X, random)
            return _Plan(start, ROUNDS, temperature, weights, draw_daring(random), leader.value)
        designs = loads.subproblem.solve(X[: min(2 * WIDTH, call.budget.left // 3)], call.budget)
        best = min(designs, key=lambda each: each.merit(weights, FAULT_PENALTY.first))
        return _Plan(best.x, FIRST_ROUNDS, temperature, weights, DARING)

    def _walk_by(self, plan: _Plan, call: ImproveCall) -> tuple[SolvedDesign, list[Candidate]]:
        """The walk's result, and all the designs in it that were feasible on the working set."""
        subproblem = self.loads.subproblem
        model = subproblem.definition.model
        # With its prediction a step takes about twice the time, and a case's first takes more.
        n_steps = 2 * sum(model.regular_steps(case) + 3 for case in model.cases)
        met: dict[bytes, Candidate] = {}

        def solve(X: np.ndarray) -> list[SolvedDesign]:
            designs = subproblem.solve(X, call.budget)
            self.checks.steps += n_steps
            for each in designs:
                if each.is_feasible:
                    met[each.x.tobytes()] = Candidate(each.value, each.x)
            return designs

        n_rounds = min(plan.n_rounds, call.budget.left // WIDTH - 3)  # leaves some for the checks
        options = subproblem.options
        if self._ceiling:
            options = self._ceiling.options_from(options, plan.start)
        walk = TrustRegionWalk(
            subproblem, solve, call.settings, plan.weights, call.random, plan.daring, options
        )
        found = walk.run(plan.start, n_rounds, plan.temperature, plan.to_beat)
        self.loads.keep_weights(plan.weights)
        self.loads.note(found)
        return found, list(met.values())
