"""Simulated annealing on solved designs, a batch of moves at a time."""

import math
from random import Random
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.planning.merit import Aim, Penalties
from wds_problems.search.planning.moves.mixture import MoveMixture
from wds_problems.search.planning.moves.move import Change, Standpoint
from wds_problems.search.planning.trials import UNBALANCED, PlanTrials, SolvedPlan
from wds_problems.search.protocols import SearchSettings

BATCH = 2 * WIDTH
TRIES = 12  # for each design of a batch, to find one that is new
AGAIN = -1  # the kind of a change that has gained before
MOST_AGAIN = 0.4  # of a batch
PRESSING = 0.4  # m; a junction with so much more margin is picked e times less often


class PlanCall(NamedTuple):
    """What all parts of the search share in one call. `random` is for draws made one at a time."""

    budget: EvaluationBudget
    generator: np.random.Generator
    random: Random
    settings: SearchSettings

    @classmethod
    def of(
        cls, budget: EvaluationBudget, generator: np.random.Generator, settings: SearchSettings
    ) -> "PlanCall":
        return cls(budget, generator, Random(int(generator.integers(2**63))), settings)


class _Candidate(NamedTuple):
    kind: int
    change: Change
    x: np.ndarray


class PlanWalk:
    """It stands at `current`. Merits and temperatures are shares of `scale`.

    One move of a batch is taken. Others that gained are tried again from there, alone and together.
    """

    def __init__(
        self, trials: PlanTrials, penalties: Penalties, start: SolvedPlan, aim: Aim
    ) -> None:
        self.trials = trials
        self.penalties = penalties
        self.moves = MoveMixture(trials.definition)
        self.aim = aim
        self.scale = 1.0
        self.focus: np.ndarray | None = None  # by variable, the chance that it may change
        self.move_to(start)

    def move_to(self, plan: SolvedPlan) -> None:
        self.current = plan
        self._tried = {plan.x.tobytes()}
        self._promising: list[Change] = []

    def merit(self, plan: SolvedPlan) -> float:
        return self.aim.value(plan) / self.scale + self.penalty(plan)

    def penalty(self, plan: SolvedPlan) -> float:
        return self.penalties.of(plan, self.aim)

    def step(self, temperature: float, call: PlanCall) -> list[SolvedPlan] | None:
        """Tries a batch of moves. Gives the plans that it solved on the cases that bind.

        None if it finds no move that it has not tried from here.
        """
        random = call.random
        candidates = self._candidates(random)
        if not candidates:
            return None
        plans = self.trials.in_normal_run(
            np.array([each.x for each in candidates]), call.budget, self.current
        )
        now = self.merit(self.current)
        # Metropolis' rule. Further cases only add penalties, so most moves fail without them.
        luck = [temperature * math.log(1 - random.random()) for _ in plans]
        scores = [self.merit(plan) + own for plan, own in zip(plans, luck, strict=True)]
        rows = [row for row in np.argsort(scores).tolist() if scores[row] < now][:WIDTH]
        balanced = [row for row in rows if plans[row].fault < UNBALANCED]
        solved = self.trials.in_binding_cases([plans[row] for row in balanced])
        for row, plan in zip(balanced, solved, strict=True):
            plans[row] = plan
        if self.trials.is_strict:
            balanced = [row for row in balanced if self.merit(plans[row]) + luck[row] < now]
            solved = self.trials.in_binding_twins([plans[row] for row in balanced])
            for row, plan in zip(balanced, solved, strict=True):
                plans[row] = plan
        gains = {row: now - self.merit(plans[row]) for row in rows}
        for row, candidate in enumerate(candidates):
            if candidate.kind != AGAIN:
                self.moves.reward(candidate.kind, gains.get(row, 0.0) / temperature)
        ranked = sorted(rows, key=lambda row: luck[row] - gains[row])
        if not ranked or gains[ranked[0]] <= luck[ranked[0]]:
            return solved
        winner = plans[ranked[0]]
        taken = candidates[ranked[0]].change
        is_purchase = self.moves.equipment.priced & taken.keys()
        if is_purchase and self.trials.binding.is_partial and winner.fault < UNBALANCED:
            # Other equipment makes other cases bind.
            winner, self.current = self.trials.in_many_cases([winner, self.current])
            if self.merit(self.current) - self.merit(winner) <= luck[ranked[0]]:
                return solved
        self.move_to(winner)
        others = [candidates[row].change for row in ranked[1:] if gains[row] > temperature / 10]
        self._promising = [each for each in others if not each.keys() & taken.keys()]
        return solved

    def leap(self, change: Change, call: PlanCall) -> bool:
        """Takes a change, whatever it brings, unless the network then fails to balance."""
        x = self.current.x.copy()
        x[list(change)] = list(change.values())
        plans = self.trials.in_normal_run(x[None], call.budget)
        if plans[0].fault >= UNBALANCED:
            return False
        self.move_to(self.trials.in_many_cases(plans)[0])
        return True

    @property
    def standpoint(self) -> Standpoint:
        return Standpoint(self.current, self._pressing())

    def _candidates(self, random: Random) -> list[_Candidate]:
        found: list[_Candidate] = []
        together: Change = {}
        for change in self._promising[: int(MOST_AGAIN * BATCH)]:
            together = change | together
            self._add(found, AGAIN, together)
        self._promising = []
        standpoint = self.standpoint
        for _ in range(TRIES * BATCH):
            if len(found) >= BATCH:
                break
            kind, change = self.moves.draw(standpoint, random)
            if self.focus is None or random.random() < self.focus[list(change)].min(initial=1):
                self._add(found, kind, change)
        return found

    def _add(self, found: list[_Candidate], kind: int, change: Change) -> None:
        x = self.current.x.copy()
        change = {variable: option for variable, option in change.items() if x[variable] != option}
        x[list(change)] = list(change.values())
        if x.tobytes() not in self._tried:
            self._tried.add(x.tobytes())
            found.append(_Candidate(kind, change, x))

    def _pressing(self) -> np.ndarray:
        nodes = self.trials.slots.node
        own = nodes >= 0
        excess = self.current.excess[own]
        need = np.exp(np.minimum(excess, 0) / PRESSING) * (1 + 5 * np.sqrt(excess.clip(0)))
        return np.bincount(nodes[own], need, len(self.current.head_low))
