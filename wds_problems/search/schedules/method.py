"""The search for schedules, as a `SearchMethod`: which of its parts a problem gets, and when."""

from functools import cached_property, partial

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.protocols import PlainEvaluate, SearchProblem, SearchSettings
from wds_problems.search.schedules.annealing import PlainAnnealing
from wds_problems.search.schedules.descent import SwitchDescent
from wds_problems.search.schedules.goal import Goal, weighted_tariff
from wds_problems.search.schedules.limits import LimitColumns
from wds_problems.search.schedules.neighbours import Neighbours
from wds_problems.search.schedules.coarse_grid import LEAST_STEP, CoarseGridSearch
from wds_problems.search.schedules.prediction import Predictor
from wds_problems.search.schedules.proving import Prover
from wds_problems.search.schedules.starts import timed_spells
from wds_problems.search.schedules.trials import Trial, Trials
from wds_problems.search.schedules.walk import P

# Evaluations for one design.
FOR_DESCENT = int(P("EV", 30))
FOR_PLANNING = int(P("EP", 60))
FOR_ANNEALING = int(P("EA", 60))
FIRST_REACH = P("R0", 3600)  # seconds
MENDING_REACH = 600
MENDING_HEAT = 0.1
MENDING_ROUNDS = 12
ROUNDS_A_PROOF = 25
LAST_PROOF = 4  # times a proof's seconds before the end of the run
LINK_STEPS_A_BATCH = 200_000


class ScheduleSearch:
    """Switching times descend on a prediction, a coarse grid is planned, and the rest is annealed."""

    best_first = True

    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self.definition = problem.definition
        self._timetables = timed_spells(self.definition)
        self._neighbours = Neighbours(self.definition, self._timetables)
        is_coarse = any(each.step >= LEAST_STEP for each in self._timetables)
        self._plans = CoarseGridSearch.suits(self.definition, self._timetables)
        self.descends = bool(self._timetables) and not self._plans
        self._anneals = bool(self._neighbours.others) or (is_coarse and not self._plans)

    def why_not(self) -> str:
        return ""

    def usual_evaluations(self) -> int:
        wanted = (
            (self.descends, FOR_DESCENT),
            (self._plans, FOR_PLANNING),
            (self._anneals, FOR_ANNEALING),
        )
        return max(sum(count for is_used, count in wanted if is_used), 2)

    def share(self, budget: int) -> float:
        return 1.0

    @cached_property
    def _trials(self) -> Trials:
        return Trials(self.problem)

    @cached_property
    def _columns(self) -> LimitColumns:
        return LimitColumns(self.definition)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self.definition, self._timetables)

    @cached_property
    def _descent(self) -> SwitchDescent:
        return SwitchDescent(self._predictor, self._trials)

    @cached_property
    def _planner(self) -> CoarseGridSearch:
        return CoarseGridSearch(self._predictor, self._trials)

    @cached_property
    def _annealing(self) -> PlainAnnealing:
        groups = LINK_STEPS_A_BATCH // (WIDTH * self.definition.model.link_steps)
        return PlainAnnealing(self._trials, self._neighbours, WIDTH * min(max(groups, 1), 8))

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self._trials, self._columns)

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        left = EvaluationBudget(self.problem, evaluate, budget)
        if self._trials.needs_proof:
            left.left -= budget // 8  # which the last proof gets back
        if left.left < len(X):
            return X.copy()
        goals = [self._goal(row) for row in weights]
        found = self._trials.solve(X, left, bool(self._timetables))
        for_each = left.left / self.usual_evaluations()
        if self._plans:
            found[0] = self._planner.run(found, goals[0], int(for_each * FOR_PLANNING), left, random)
        if self.descends:
            self._descend(found, goals, FIRST_REACH * settings.heat, for_each, left, random)
        if self._anneals:
            found = self._annealing.run(found, goals, settings.heat, left.left, left, random)
        if self._trials.needs_proof:
            left.left += budget // 8
            found = self._proved(found, goals, left, random)
        return np.array([each.x for each in found])

    def _goal(self, weights: np.ndarray) -> Goal:
        starts = [each.name == "starts" for each in self.definition.criteria]
        return Goal(
            weights=weights,
            tariff=weighted_tariff(self.definition, weights),
            columns=self._columns,
            allowance=self._prover.allowance,
            may_add_spells=not weights[starts].any(),
        )

    def _descend(
        self,
        found: list[Trial],
        goals: list[Goal],
        reach: float,
        for_each: float,
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> None:
        """With a proof now and then, so that a run has a result whenever it ends."""
        kept = 0
        if self._anneals:
            kept = int(for_each * FOR_ANNEALING)
        budget.left -= kept
        n_unproved = 0
        for _ in self._descent.rounds(found, goals, reach, budget, random):
            n_unproved += 1
            is_late = budget.seconds_left < LAST_PROOF * self._prover.seconds
            if n_unproved >= ROUNDS_A_PROOF or is_late:
                n_unproved = 0
                self._proved(found, goals, budget, random)
        budget.left += kept

    def _proved(
        self,
        found: list[Trial],
        goals: list[Goal],
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> list[Trial]:
        mend = partial(self._mended, budget=budget, random=random)
        return self._prover.prove(list(zip(found, goals, strict=True)), mend, budget)

    def _mended(
        self,
        trials: list[Trial],
        goals: list[Goal],
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> list[Trial]:
        """Each with the margins that its goal now asks for."""
        if not self.descends:
            count = MENDING_ROUNDS * WIDTH * len(trials)
            return self._annealing.run(trials, goals, MENDING_HEAT, count, budget, random)
        found = list(trials)
        if any(each.steps is None for each in found) and budget.left > len(found):
            found = self._trials.solve(np.array([each.x for each in found]), budget, True)
        for _ in self._descent.rounds(found, goals, MENDING_REACH, budget, random, True):
            pass
        return found
