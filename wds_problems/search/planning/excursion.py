"""Trying a purchase together with the changes that it calls for.

A larger pump, or one generator less, seldom pays at once: the controls and pipes around it were
fitted to what was there. So the walk takes the change, fits them again, and only then compares.
"""

import math
from random import Random

import numpy as np

from wds_problems.search.planning.distances import links_apart, node_of
from wds_problems.search.planning.moves.move import Change
from wds_problems.search.planning.sizing import PipeSizing
from wds_problems.search.planning.trials import UNBALANCED, SolvedPlan
from wds_problems.search.planning.walk import BATCH, PlanCall, PlanWalk

LEAST_STEPS = 3
MOST_STEPS = 16
NEAR_SHARE = 0.25  # of the variables of a kind
FEW_VARIABLES = 12  # of a kind, of which all count as near
FAR_CHANCE = 0.05
COOLER = 0.3  # than the walk that it leaves


class Excursions:
    def __init__(self, walk: PlanWalk, sizing: PipeSizing) -> None:
        self._sizing = sizing
        self._walk = walk
        definition = walk.trials.definition
        self._network = definition.model.network
        self._nodes = np.array([node_of(each, self._network) for each in definition.variables])
        moves = walk.moves
        self._priced = moves.equipment.priced
        self._kinds = moves.pipes.variables, definition.model.schedule_variables

    @property
    def are_possible(self) -> bool:
        return bool(self._priced)

    def _focus(self, change: Change) -> np.ndarray:
        """Mostly what is near the purchase may change, and no purchase."""
        bought = list(self._priced & change.keys())
        apart = links_apart(self._network, self._nodes[bought].tolist()).min(axis=0)[self._nodes]
        focus = np.ones(len(apart))
        for variables in self._kinds:
            if len(variables) > FEW_VARIABLES:
                share = max(NEAR_SHARE, FEW_VARIABLES / len(variables))
                is_near = apart[variables] <= np.quantile(apart[variables], share)
                focus[variables] = np.where(is_near, 1.0, FAR_CHANCE)
        focus[list(self._priced)] = 0.0
        return focus

    def _purchases(self, random: Random) -> list[Change]:
        walk = self._walk
        standpoint = walk.standpoint
        x = walk.current.x
        found = []
        for _ in range(BATCH):
            change = walk.moves.equipment.purchase(standpoint, random)
            change = {
                variable: option for variable, option in change.items() if x[variable] != option
            }
            if self._priced & change.keys() and change not in found:
                found.append(change)
        return found

    def make(self, temperature: float, call: PlanCall) -> list[SolvedPlan]:
        """One, from the likeliest of a batch of purchases. Gives the plans that it solved."""
        walk = self._walk
        home = walk.current
        random = call.random
        changes = self._purchases(random)
        if not changes:
            return []
        X = np.tile(home.x, (len(changes), 1))
        for x, change in zip(X, changes, strict=True):
            x[list(change)] = list(change.values())
        plans = walk.trials.in_normal_run(X, call.budget, home)
        # Fitting can mend much of what is missed, and nothing of the price.
        mending = random.random() ** 2
        hopes = [walk.merit(each) - (1 - mending) * walk.penalty(each) for each in plans]
        row = random.choice(np.argsort(hopes)[: 1 + len(plans) // 4].tolist())
        if plans[row].fault >= UNBALANCED:
            return []
        [start] = walk.trials.in_many_cases([plans[row]])
        to_beat = walk.merit(home) - temperature * math.log(1 - random.random())
        walk.move_to(start)
        if self._sizing.is_useful and self._sizing.can_run(call):
            self._sizing.improve(call)
        walk.focus = self._focus(changes[row])
        solved = self._fit(temperature, to_beat, call)
        walk.focus = None
        if walk.merit(walk.current) < to_beat:
            walk.current, home = walk.trials.in_many_cases([walk.current, home])
        if walk.merit(walk.current) >= to_beat:
            walk.move_to(walk.trials.in_many_cases([home])[0])
        return solved

    def _fit(self, temperature: float, to_beat: float, call: PlanCall) -> list[SolvedPlan]:
        """It gives up once its latest gains would not get there in the steps that are left."""
        walk = self._walk
        solved = []
        merits = [walk.merit(walk.current)]
        while len(merits) <= MOST_STEPS and call.budget.left >= 2 * BATCH and merits[-1] >= to_beat:
            solved += walk.step(COOLER * temperature, call) or []
            merits.append(walk.merit(walk.current))
            if len(merits) > LEAST_STEPS:
                gain = (merits[-1 - LEAST_STEPS] - merits[-1]) / LEAST_STEPS
                if merits[-1] - gain * (MOST_STEPS - len(merits)) > to_beat:
                    break
        return solved
