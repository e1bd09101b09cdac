"""Annealing on whole simulations, for what is not predicted: levels, speeds, works and jumps."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.schedules.goal import Goal, Standing
from wds_problems.search.schedules.neighbours import Neighbours
from wds_problems.search.schedules.trials import Trial, Trials

# As shares of the score.
HOTTEST = 0.01
FIRST_PENALTY = 0.1  # of a metre's violation
COOLING = 0.05  # over a whole run
PENALTY_CHANGE = 1.06  # in a round: up while a chain is infeasible, and else down
PENALTY_RANGE = 0.01, 10.0
HEAT_SPREAD = 3.0  # between chains
MOST_SKIPPED = 5  # known designs for each new one


class Vigour(NamedTuple):
    """Each multiplies the usual: the temperature, and the longest moves."""

    heat: float
    stride: float


@dataclass
class _Chain:
    """`merged` has any design that makes several good moves of the last round at once."""

    goal: Goal
    heat: float
    best: Trial
    x: np.ndarray
    standing: Standing
    penalty: float = FIRST_PENALTY
    merged: list[list[int]] = field(default_factory=list)


class PlainAnnealing:
    """Chains run side by side, so that the engine gets batches of `batch_size`."""

    def __init__(self, trials: Trials, neighbours: Neighbours, batch_size: int) -> None:
        self._trials = trials
        self._neighbours = neighbours
        self._batch_size = batch_size
        self._known: set[bytes] = set()
        self.seconds_a_trial = np.inf  # until it has run

    def run(
        self,
        starts: list[Trial],
        goals: list[Goal],
        vigour: Vigour,
        n_evaluations: int,
        budget: EvaluationBudget,
        random: np.random.Generator,
        until_seconds_left: float = 0.0,
    ) -> list[Trial]:
        """The best of each chain. A design that any of them has met is not solved again."""
        self._neighbours.seed(random)
        self._known.clear()
        chains = []
        for start, goal in zip(starts, goals, strict=True):
            heat = vigour.heat / HEAT_SPREAD ** random.random()
            chains.append(_Chain(goal, heat, start, start.x, goal.standing(start)))
        n_each = max(self._batch_size // len(chains), 1)
        n_evaluations = min(n_evaluations, budget.left)
        n_rounds = n_evaluations // (n_each * len(chains))
        seconds = budget.seconds_left - until_seconds_left
        started = time.monotonic()
        for number in range(n_rounds):
            # It must have cooled by the time that the run ends.
            done = max(number / n_rounds, (time.monotonic() - started) / max(seconds, 1e-3))
            done = min(done, 1.0)
            proposed = [self._new(each, n_each, vigour.stride * 0.3**done) for each in chains]
            if not any(proposed) or budget.seconds_left < until_seconds_left:
                break
            X = np.array([x for own in proposed for x in own])
            solved = iter(self._trials.solve(X, budget, False))
            for chain, own in zip(chains, proposed, strict=True):
                self._step(chain, [next(solved) for _ in own], done, random)
            self.seconds_a_trial = (time.monotonic() - started) / ((number + 1) * len(X))
        return [each.best for each in chains]

    def _new(self, chain: _Chain, count: int, stride: float) -> list[list[int]]:
        found = chain.merged
        chain.merged = []
        here = chain.x.tolist()
        for _ in range(MOST_SKIPPED * count):
            if len(found) >= count:
                break
            x = self._neighbours.of(here, stride)
            key = np.array(x, np.int16).tobytes()
            if key not in self._known:
                self._known.add(key)
                found.append(x)
        return found

    def _step(
        self, chain: _Chain, trials: list[Trial], done: float, random: np.random.Generator
    ) -> None:
        """Metropolis' rule, on the best of these neighbours."""
        if not trials:
            return
        goal = chain.goal
        standings = [goal.standing(each) for each in trials]
        least = goal.standing(chain.best)
        if min(standings) < least:
            chain.best = trials[standings.index(min(standings))]
        scale = abs(least.score) or 1.0
        if chain.standing.violation:
            chain.penalty = min(chain.penalty * PENALTY_CHANGE, PENALTY_RANGE[1])
        else:
            chain.penalty = max(chain.penalty / PENALTY_CHANGE, PENALTY_RANGE[0])
        violations, scores = np.transpose([chain.standing, *standings])
        energies = scores + scale * chain.penalty * np.expm1(violations)
        rises = energies[1:] - energies[0]
        order = np.argsort(rises)
        gains = [trials[row].x for row in order if rises[row] < 0]
        if len(gains) > 1:
            chain.merged = [self._neighbours.merged(chain.x, gains).tolist()]
        if rises[order[0]] < scale * chain.heat * HOTTEST * COOLING**done * random.exponential():
            chain.x = trials[order[0]].x
            chain.standing = standings[order[0]]
