"""Walks side by side, one in each of the engine's lanes, from a queue of starts."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.schedules.goal import Goal
from wds_problems.search.schedules.prediction import Predictor
from wds_problems.search.schedules.trials import Trial, Trials
from wds_problems.search.schedules.walk import P, Walk

MOST_ROUNDS = int(P("MX", 45))
LEAST_ROUNDS = int(P("MN", 6))  # before a walk may give up
HOPE = P("AB", 6)  # rounds for which a walk is expected to fall as it has
NEAR_LEADER = P("AM", 0.01)  # a share of the score
LIKE_LEADER = P("IN", 0.7)  # the chance that a walk lets the same tanks fill as the leader does


class SwitchDescent:
    """`leader` is the best design that any walk has had, by the latest goal."""

    def __init__(self, predictor: Predictor, trials: Trials) -> None:
        self._predictor = predictor
        self._trials = trials
        self.leader: Trial | None = None

    def rounds(
        self,
        found: list[Trial],
        goals: list[Goal],
        reach: float,
        budget: EvaluationBudget,
        random: np.random.Generator,
        is_mending: bool = False,
    ) -> Iterator[None]:
        """Walks from each of `found`, and puts its best in its place. It yields after each round.

        A walk that `is_mending` ends at its first feasible design.
        """
        queue = deque(range(len(found)))
        walks: dict[int, Walk] = {}
        while budget.left > 0:
            proposals = {}
            for place, walk in walks.items():
                if not self._has_ended(walk, is_mending):
                    proposals[place] = walk.propose()
            proposals = {place: x for place, x in proposals.items() if x is not None}
            while queue and len(proposals) < WIDTH:
                place = queue.popleft()
                may_fill = self._may_fill(found[place], is_mending, random)
                walk = Walk(self._predictor, goals[place], found[place], may_fill, reach * P("RS", 1) ** -random.random(), random)
                if (x := walk.propose()) is not None:
                    walks[place] = walk
                    proposals[place] = x
            walks = {place: walks[place] for place in list(proposals)[: budget.left]}
            if not walks:
                return
            solved = self._trials.solve(np.array([proposals[each] for each in walks]), budget, True)
            for (place, walk), trial in zip(walks.items(), solved, strict=True):
                walk.take(trial)
                found[place] = walk.best
                self.leader = min(filter(None, [self.leader, walk.best]), key=walk.goal.standing)
            yield

    def _has_ended(self, walk: Walk, is_mending: bool) -> bool:
        goal = walk.goal
        if is_mending:
            return not goal.standing(walk.best).violation or walk.n_rounds >= 2 * LEAST_ROUNDS
        if walk.n_rounds >= MOST_ROUNDS:
            return True
        if self.leader is None or walk.n_rounds <= LEAST_ROUNDS or self.leader.G.max() > 0:
            return False
        record = goal.standing(self.leader).score
        hoped = goal.standing(walk.latest).score - HOPE * walk.fall
        return hoped > record + NEAR_LEADER * abs(record)

    def _may_fill(self, start: Trial, is_mending: bool, random: np.random.Generator) -> np.ndarray:
        """By tank. It can pay to let one sit full while the pumps serve another, or it can trip them."""
        example = self.leader
        if is_mending or example is None:
            example = start
        if example.steps is not None and (is_mending or random.random() < LIKE_LEADER):
            return self._predictor.day_of(example.x, example.steps).is_full.any(axis=0)
        return random.random(len(self._predictor.tanks)) < 0.5
