"""Plan whole days on a model, then exchange single slots in the best of them."""

import heapq
import math
from itertools import count

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.evaluation.faults import FAULT
from wds_problems.hydraulics.model.programmes import TimedSpells
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.schedules.goal import Goal
from wds_problems.search.schedules.grid.planning import Planner
from wds_problems.search.schedules.grid.slot_model import SlotModel
from wds_problems.search.schedules.grid.stations import Stations
from wds_problems.search.schedules.prediction import SwitchPredictor
from wds_problems.search.schedules.trials import Trial, Trials
from wds_problems.words import DAY

LEAST_STEP = 1800  # seconds
MOST_SETS = 36  # of running pumps
N_PLANS = 32  # that are solved in a round
PLANS_AN_EXCHANGE = 1  # rounds
MOST_EXCHANGES = 600  # that are tried in one design
PENALTY = 0.05  # of a metre's violation, as a share of the score
MOST_KNOWN = 500_000
NONE = np.inf, 0, None


class CoarseGridSearch:
    """Days that differ only in which of several like pumps runs are solved once."""

    def __init__(self, predictor: SwitchPredictor, trials: Trials) -> None:
        self._predictor = predictor
        self._trials = trials
        self._stations = Stations(trials.definition, predictor.timetables)
        self._model = SlotModel(predictor, self._stations)
        self._planner = Planner(predictor, self._stations, self._model)
        self._known: set[bytes] = set()
        self._promising: list[tuple[float, int, np.ndarray]] = []
        self._numbers = count()
        self._latest: tuple[float, int, np.ndarray | None] = NONE
        self._last_goal = b""

    @staticmethod
    def suits(definition: Definition, timetables: list[TimedSpells]) -> bool:
        steps = {each.step for each in timetables}
        is_coarse = len(steps) == 1 and min(steps) >= LEAST_STEP
        is_a_day = definition.model.cases[0].duration == DAY
        has_tanks = bool(definition.model.network.tanks)
        if not (is_coarse and is_a_day and has_tanks):
            return False
        return math.prod((Stations(definition, timetables).sizes + 1).tolist()) <= MOST_SETS

    def run(
        self,
        starts: list[Trial],
        goal: Goal,
        n_evaluations: int,
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> Trial:
        """The best that it finds. Plans have all but their spells from the best start."""
        end = max(budget.left - n_evaluations, 0)
        if goal.weights.tobytes() != self._last_goal or len(self._known) > MOST_KNOWN:
            self._last_goal = goal.weights.tobytes()
            self._known.clear()
            self._promising.clear()
        best = min(starts, key=goal.standing)
        self._take(starts, goal)
        around = min((each for each in starts if each.steps), key=goal.standing, default=None)
        n_idle = 0
        for number in count(1):
            is_planned = number % (PLANS_AN_EXCHANGE + 1) > 0
            if budget.left <= end or n_idle > PLANS_AN_EXCHANGE or around is None:
                break
            if is_planned:
                self._latest = NONE
                designs = self._new_plans(around, goal, random)
            else:
                designs = self._exchanges(self._most_promising(number), random)
            n_idle += 1
            if designs:
                n_idle = 0
                solved = self._trials.solve(
                    np.array(designs[: budget.left - end]), budget, is_planned
                )
                self._take(solved, goal)
                best = min(best, *solved, key=goal.standing)
        return best

    def _take(self, solved: list[Trial], goal: Goal) -> None:
        for trial in solved:
            self._model.learn(trial, goal)
            violation, score = goal.standing(trial)
            value = score + PENALTY * abs(score) * violation
            if trial.G.max() < FAULT:
                entry = value, next(self._numbers), trial.x
                heapq.heappush(self._promising, entry)
                self._latest = min(self._latest, entry)

    def _most_promising(self, number: int) -> np.ndarray | None:
        """In turn, the best of all that is not yet exchanged, and the best of the latest plans."""
        latest = self._latest[2]
        if latest is not None and number // (PLANS_AN_EXCHANGE + 1) % 2:
            return latest
        if self._promising:
            return heapq.heappop(self._promising)[2]
        return None

    def _key(self, counts: np.ndarray, x: np.ndarray) -> bytes:
        rest = x.copy()
        for each in self._predictor.timetables:
            rest[[each.first_state, *each.switches]] = 0
        return counts.tobytes() + rest[rest > 0].tobytes() + np.packbits(rest > 0).tobytes()

    def _new_plans(
        self, around: Trial, goal: Goal, random: np.random.Generator
    ) -> list[np.ndarray]:
        plans = []
        for sets in self._planner.plan(around, goal, random)[: 8 * N_PLANS]:
            counts = self._stations.sets[sets].T.astype(np.int8)
            key = self._key(counts, around.x)
            if key in self._known:
                continue
            x = around.x.copy()
            if all(self._stations.put(each, own, x) for each, own in enumerate(counts.tolist())):
                self._known.add(key)
                plans.append(x)
            if len(plans) == N_PLANS:
                break
        return plans

    def _exchanges(self, x: np.ndarray | None, random: np.random.Generator) -> list[np.ndarray]:
        """One slot of pumping more, one less, or both."""
        if x is None:
            return []
        counts = self._stations.counts(x)
        n_slots = counts.shape[1]
        more = np.append(-1, np.flatnonzero(counts < self._stations.sizes[:, None]))
        fewer = np.append(-1, np.flatnonzero(counts))
        rest = self._key(counts, x)[counts.size :]
        designs = []
        for pair in random.permutation(len(more) * len(fewer))[: 4 * MOST_EXCHANGES].tolist():
            changed = counts.copy()
            cells = {int(more[pair // len(fewer)]): 1, int(fewer[pair % len(fewer)]): -1}
            cells.pop(-1, None)
            changed.flat[list(cells)] += np.array(list(cells.values()), np.int8)
            key = changed.tobytes() + rest
            if key in self._known:
                continue
            new = x.copy()
            stations = {cell // n_slots for cell in cells}
            if all(self._stations.put(each, changed[each].tolist(), new) for each in stations):
                self._known.add(key)
                designs.append(new)
            if len(designs) == MOST_EXCHANGES:
                break
        return designs
