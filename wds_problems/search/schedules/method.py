"""The search for schedules, as a `SearchMethod`: which of its parts a problem gets, and when."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from wds_problems.definition.objectives.objective import Predictor
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.protocols import PlainEvaluate, SearchProblem, SearchSettings
from wds_problems.search.schedules.annealing import PlainAnnealing, Vigour
from wds_problems.search.schedules.goal import Goal, weighted_tariff
from wds_problems.search.schedules.grid.coarse_grid import CoarseGridSearch
from wds_problems.search.schedules.limits import LimitColumns
from wds_problems.search.schedules.neighbours import Neighbours
from wds_problems.search.schedules.prediction import SwitchPredictor
from wds_problems.search.schedules.proving import Prover
from wds_problems.search.schedules.starts import timed_spells
from wds_problems.search.schedules.switching.descent import SwitchDescent
from wds_problems.search.schedules.trials import Trial, Trials
from wds_problems.search.schedules.works import has_works_to_size, sized_works

# Evaluations for one design.
FOR_DESCENT = 60
FOR_PLANNING = 60
FOR_ANNEALING = 100
FOR_WORKS = 80
WORKS_WALK = 320  # evaluations in which the pipes are sized under one schedule
FIRST_REACH = 3600  # seconds
MENDING_REACH = 600
MENDING = Vigour(heat=0.02, stride=0.05)
MENDING_EVALUATIONS = 12 * WIDTH
POLISHING_HEAT = 0.15  # more for a longer turn
ROUNDS_A_TURN = 25  # of the descent, between which come the annealing and a proof
TURN_SIZES = 1 / 8, 8.0  # of the annealing's, beside the descent's
CLEAR_LEAD = 4  # times the descent's gain
PENALTY = 0.3  # of a metre's violation, as a share of the score, when gains are compared
LAST_PROOF = 4  # times a proof's seconds before the end of the run
PROOF_SHARE = 8  # a call keeps one in so many evaluations for its last proof
LINK_STEPS_A_BATCH = 200_000
SMALL_NETWORK = 50  # links


class _Turn(NamedTuple):
    """What was left of the budget when the descent's turn began."""

    left: int
    seconds_left: float


class ScheduleSearch:
    """Switching times descend on a prediction, a coarse grid is planned, the rest is annealed."""

    best_first = True

    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self.definition = problem.definition
        self._timetables = timed_spells(self.definition)
        self._neighbours = Neighbours(self.definition, self._timetables)
        self._plans = CoarseGridSearch.suits(self.definition, self._timetables)
        self._descends = bool(self._timetables) and not self._plans
        self._anneals = bool(self._neighbours.others)
        self.sizes_works = has_works_to_size(self.definition)
        self._best: Trial | None = None
        self._turn_size = 1.0
        self._last_polished: Trial | None = None

    def why_not(self) -> str:
        return ""

    def usual_evaluations(self) -> int:
        """Walks end by themselves. On a large network, asking for more keeps the colony small."""
        size = max(len(self.definition.model.network.link_ids) // SMALL_NETWORK, 1)
        return size * self._needed

    @property
    def _needed(self) -> int:
        """For one design."""
        wanted = (
            (self._descends, FOR_DESCENT),
            (self._plans, FOR_PLANNING),
            (self._anneals, FOR_ANNEALING),
            (self.sizes_works, FOR_WORKS),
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
    def _predictor(self) -> SwitchPredictor:
        return SwitchPredictor(self.definition, self._timetables)

    @cached_property
    def _descent(self) -> SwitchDescent:
        return SwitchDescent(self._predictor, self._trials)

    @cached_property
    def _coarse_grid(self) -> CoarseGridSearch:
        return CoarseGridSearch(self._predictor, self._trials)

    @cached_property
    def _annealing(self) -> PlainAnnealing:
        groups = LINK_STEPS_A_BATCH // (WIDTH * self.definition.model.link_steps)
        return PlainAnnealing(self._trials, self._neighbours, WIDTH * min(max(groups, 2), 8))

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
        for_proof = 0
        if self._trials.needs_proof:
            for_proof = budget // PROOF_SHARE
        left = EvaluationBudget(self.problem, evaluate, budget - for_proof)
        if left.left < len(X):
            return X.copy()
        goals = [self._goal(row) for row in weights]
        found = self._trials.solve(X, left, bool(self._timetables))
        n_designs = min(left.left / self._needed, len(X))  # that get their full due
        for_annealing = 0
        if self._anneals:
            for_annealing = int(n_designs * FOR_ANNEALING)
        left.left -= for_annealing
        if self.sizes_works:
            self._size_works(found, goals[0], int(n_designs * FOR_WORKS), left, random, settings)
        if self._plans:
            count = int(n_designs * FOR_PLANNING)
            found[0] = self._coarse_grid.run(found, goals[0], count, left, random)
        if self._descends:
            self._descend(found, goals, FIRST_REACH * settings.heat, left, random)
        left.left += for_annealing
        if self._anneals:
            vigour = Vigour(settings.heat, 1.0)
            found = self._annealing.run(
                found, goals, vigour, for_annealing, left, random, self._last_seconds
            )
        left.left += for_proof
        self._best = min(filter(None, [self._best, *found]), key=goals[0].standing)
        return np.array([each.x for each in self._proved(found, goals, left, random)])

    @property
    def _last_seconds(self) -> float:
        return LAST_PROOF * self._prover.seconds

    def _goal(self, weights: np.ndarray) -> Goal:
        if self.definition.trades_limits:  # violations come first in any case, so cost is next
            weights = np.where(self.definition.is_predicted_by(Predictor.MISSES), 0.0, weights)
            if not weights.any():
                weights = self.definition.is_predicted_by(Predictor.PRICES).astype(float)
        starts = [each.name == "starts" for each in self.definition.criteria]
        return Goal(
            weights=weights,
            tariff=weighted_tariff(self.definition, weights),
            columns=self._columns,
            allowance=self._prover.allowance,
            may_add_spells=not weights[starts].any(),
        )

    def _size_works(
        self,
        found: list[Trial],
        goal: Goal,
        n_evaluations: int,
        budget: EvaluationBudget,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> None:
        """Under the best schedule so far and the ants' in turn. Each takes an ant's place."""
        starts = list(filter(None, [self._best, *sorted(found, key=goal.standing)]))
        count = min(WORKS_WALK, n_evaluations)
        for place, start in enumerate(starts[: min(n_evaluations // max(count, 1), len(found))]):
            if count <= 2 * WIDTH:
                return
            x = sized_works(self.problem, start.x, count - 1, budget, random, settings)
            [found[-1 - place]] = self._trials.solve(x[None], budget, bool(self._timetables))

    def _descend(
        self,
        found: list[Trial],
        goals: list[Goal],
        reach: float,
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> None:
        """In turns with the annealing. Proofs come early and often, as time may run out."""
        descent = self._descent
        before = descent.leader
        turn = _Turn(budget.left, budget.seconds_left)
        n_rounds = 0
        for _ in descent.rounds(found, goals, reach, budget, random):
            n_rounds += 1
            is_first = not self._prover.n_rounds
            if n_rounds < ROUNDS_A_TURN:
                if is_first or budget.seconds_left < self._last_seconds:
                    self._proved(found, goals, budget, random)
                continue
            if descent.leader and all(np.array_equal(goals[0].weights, g.weights) for g in goals):
                leader = descent.leader
                best = self._polished(before, turn, goals[0], budget, random)
                if best is not leader:
                    found[0] = best
            self._proved(found, goals, budget, random)
            before = descent.leader
            turn = _Turn(budget.left, budget.seconds_left)
            n_rounds = 0

    def _polished(
        self,
        before: Trial | None,
        turn: _Turn,
        goal: Goal,
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> Trial:
        """The leader after the annealing's turn, which grows while it gains more than the descent.

        Where tanks run empty or valves flip, the prediction fails and plain trials do better.
        """
        leader = self._descent.leader
        assert leader is not None
        count = turn.left - budget.left
        if np.isfinite(budget.seconds_left):
            seconds = turn.seconds_left - budget.seconds_left
            count = max(count, int(seconds / self._annealing.seconds_a_trial))
        count = int(self._turn_size * count)
        vigour = Vigour(POLISHING_HEAT * max(self._turn_size, 1), 1.0)
        start = leader
        if self._last_polished and _gain(leader, self._last_polished, goal) > 0:
            start = self._last_polished  # which a proof has since shown to be a little short
        [best] = self._annealing.run(
            [start], [goal], vigour, count, budget, random, self._last_seconds
        )
        self._last_polished = best
        best = min(leader, best, key=goal.standing)
        gain = _gain(leader, best, goal) / self._turn_size
        self._resize_turn(gain, _gain(before or leader, leader, goal))
        if best is leader or not budget.left:
            return best
        [best] = self._trials.solve(best.x[None], budget, True)
        self._descent.note(best, goal)
        return best

    def _resize_turn(self, gain: float, descents_gain: float) -> None:
        factor = 0.5
        if gain > max(CLEAR_LEAD * descents_gain, 0):
            factor = 4.0
        elif gain > descents_gain:
            factor = 2.0
        self._turn_size = float(np.clip(factor * self._turn_size, *TURN_SIZES))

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
        """Each with the margins that its goal now asks for, as far as that is quickly done."""
        found = list(trials)
        if self._descends:
            if any(each.steps is None for each in found) and budget.left > len(found):
                found = self._trials.solve(np.array([each.x for each in found]), budget, True)
            self._descent.mend(found, goals, MENDING_REACH, budget, random)
        if goals[0].standing(found[0]).violation:
            count = min(MENDING_EVALUATIONS, budget.left // 2)
            found[:1] = self._annealing.run(found[:1], goals[:1], MENDING, count, budget, random)
        return found


def _gain(old: Trial, new: Trial, goal: Goal) -> float:
    violation, score = np.subtract(goal.standing(old), goal.standing(new))
    return float(score + PENALTY * abs(goal.standing(old).score) * violation)
