"""Walks side by side, one in each of the engine's lanes, from the ants and the best design."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.schedules.goal import Goal
from wds_problems.search.schedules.prediction import SwitchPredictor
from wds_problems.search.schedules.switching.walk import SwitchWalk
from wds_problems.search.schedules.trials import Trial, Trials

USUAL_ROUNDS = 30
LEAST_ROUNDS = 6  # before a walk may give up
LOCAL_PATIENCE = 4  # rounds without a gain
HOPE = 6  # rounds for which a walk is expected to fall as it has
NEAR_LEADER = 0.01  # a share of the score
LIKE_LEADER = 0.7  # the chance that a walk lets the same tanks fill as the leader does
LOCAL_REACH_SPREAD = 12  # between the longest and the shortest first reach
LEAST_REACH = 5  # seconds; by then a walk has long been moving by single slots
FEWEST_WALKS = 3
FEW_TIMETABLES = 4
LOCAL_SHARES = 0.15, 0.5  # of the lanes, with few timetables and with more


@dataclass
class _Lane:
    """`place` is that of its ant. Without one, it is a local walk, which set out from `origin`."""

    walk: SwitchWalk
    place: int | None
    origin: Trial
    x: np.ndarray | None = None


class SwitchDescent:
    """`leader` is the best design that any walk has had, by the latest goal.

    With many pumps, one surprise spoils a step that moves them all. So local walks set out from the
    leader and move only the pumps around one tank, and their gains are added up.
    """

    def __init__(self, predictor: SwitchPredictor, trials: Trials) -> None:
        self._predictor = predictor
        self._trials = trials
        self.leader: Trial | None = None
        self._seconds_a_walk = 1e-6  # in a round
        self._local_share = LOCAL_SHARES[0]
        if len(predictor.timetables) > FEW_TIMETABLES:
            self._local_share = LOCAL_SHARES[1]

    def rounds(
        self,
        found: list[Trial],
        goals: list[Goal],
        reach: float,
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> Iterator[None]:
        """Walks from each of `found`, and puts its best in its place. It yields after each round.

        Where all have one goal, the first place gets any new leader that no other holds.
        """
        has_one_goal = all(np.array_equal(each.weights, goals[0].weights) for each in goals)
        old_leader = self.leader
        self.note(min(found, key=goals[0].standing), goals[0])
        queue = deque(range(len(found)))
        lanes: list[_Lane] = []
        while budget.left > 0:
            started = time.monotonic()
            lanes = [each for each in lanes if self._goes_on(each)]
            n_lanes = self._affordable(budget)
            n_for_ants = n_lanes
            if has_one_goal:
                n_for_ants -= round(self._local_share * n_lanes)
            of_ants = [each for each in lanes if each.place is not None]
            of_ants = sorted(of_ants, key=lambda each: each.walk.standing)[:n_for_ants]
            local = [each for each in lanes if each.place is None]
            while queue and len(of_ants) < n_for_ants:
                place = queue.popleft()
                of_ants += self._set_out(place, found[place], goals[place], reach, random)
            if not of_ants:
                return
            for _ in range(n_lanes - len(of_ants) - len(local)):
                if has_one_goal and self.leader:
                    own_reach = reach / LOCAL_REACH_SPREAD ** random.random()
                    local += self._set_out(None, self.leader, goals[0], own_reach, random)
            lanes = [*of_ants, *local][: min(n_lanes, budget.left)]
            self._solve(lanes, found, budget)
            is_held = any(each is self.leader for each in (old_leader, *found))
            if has_one_goal and self.leader and not is_held:
                found[0] = self.leader
            self._seconds_a_walk = (time.monotonic() - started) / len(lanes)
            yield

    def mend(
        self,
        found: list[Trial],
        goals: list[Goal],
        reach: float,
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> None:
        """Short walks, each of which ends at its first design that meets its goal."""
        lanes = []
        for place, (start, goal) in enumerate(zip(found, goals, strict=True)):
            walk = SwitchWalk(self._predictor, goal, start, self._full_tanks(start), reach, random)
            lanes.append(_Lane(walk, place, start))
        for _ in range(2 * LEAST_ROUNDS):
            lanes = [each for each in lanes if each.walk.standing.violation]
            for lane in lanes:
                lane.x = lane.walk.propose()
            lanes = [each for each in lanes if each.x is not None][: budget.left]
            if lanes:
                self._solve(lanes, found, budget)

    def _solve(self, lanes: list[_Lane], found: list[Trial], budget: EvaluationBudget) -> None:
        solved = self._trials.solve(np.array([each.x for each in lanes]), budget, True)
        for lane, trial in zip(lanes, solved, strict=True):
            lane.walk.take(trial)
            self.note(lane.walk.best, lane.walk.goal)
            if lane.place is not None:
                found[lane.place] = lane.walk.best

    def note(self, trial: Trial, goal: Goal) -> None:
        """It becomes the leader if it is better, and has its steps."""
        if trial.steps is None:
            return
        if self.leader is None or goal.standing(trial) < goal.standing(self.leader):
            self.leader = trial

    def _affordable(self, budget: EvaluationBudget) -> int:
        """How many walks can be seen through in the time that is left."""
        rounds = budget.seconds_left / self._seconds_a_walk
        return int(np.clip(rounds / USUAL_ROUNDS, FEWEST_WALKS, WIDTH))

    def _set_out(
        self, place: int | None, start: Trial, goal: Goal, reach: float, random: np.random.Generator
    ) -> list[_Lane]:
        """Its lane, unless it has no way to go.

        It can pay to let a tank sit full while the pumps serve another, so that is tried both ways.
        """
        may_fill = random.random(len(self._predictor.tanks)) < 0.5
        if self.leader and random.random() < LIKE_LEADER:
            may_fill = self._full_tanks(self.leader)
        walk = SwitchWalk(
            self._predictor, goal, start, may_fill, reach, random, is_local=place is None
        )
        x = walk.propose()
        if x is None:
            return []
        return [_Lane(walk, place, start, x)]

    def _full_tanks(self, trial: Trial) -> np.ndarray:
        if trial.steps is None:
            return np.zeros(len(self._predictor.tanks), bool)
        return np.asarray(self._predictor.day_of(trial.x, trial.steps).is_full.any(axis=0))

    def _goes_on(self, lane: _Lane) -> bool:
        """If so, it has its next design."""
        lane.x = None
        if lane.place is None:
            lane.x = self._graft(lane)
        if lane.x is None and not self._has_ended(lane):
            lane.x = lane.walk.propose()
        return lane.x is not None

    def _graft(self, lane: _Lane) -> np.ndarray | None:
        """A local walk that has gained, but is behind the leader, takes its gain over to that."""
        walk = lane.walk
        leader = self.leader
        if leader is None or leader is lane.origin:
            return None
        origin, lane.origin = lane.origin, leader
        if walk.best is leader:
            return None
        is_gained = walk.best.x != origin.x
        x = leader.x.copy()
        for each in self._predictor.timetables:
            own = [each.first_state, *each.switches]
            if is_gained[own].any():
                x[own] = walk.best.x[own]
        walk.move_to(leader)
        if np.array_equal(x, leader.x):
            return None
        return x

    def _has_ended(self, lane: _Lane) -> bool:
        walk = lane.walk
        if walk.reach < LEAST_REACH:
            return True
        if lane.place is None:
            return walk.n_idle >= LOCAL_PATIENCE
        if self.leader is None or walk.n_rounds <= LEAST_ROUNDS or self.leader.G.max() > 0:
            return False
        record = walk.goal.standing(self.leader).score
        hoped = walk.goal.standing(walk.latest).score - HOPE * walk.fall
        return hoped > record + NEAR_LEADER * abs(record)
