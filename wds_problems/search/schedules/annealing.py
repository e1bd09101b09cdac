"""Annealing on whole simulations, for what is not predicted: levels, speeds, coarse grids, works."""

from dataclasses import dataclass

import numpy as np

from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.schedules.goal import Goal
from wds_problems.search.schedules.neighbours import Neighbours
from wds_problems.search.schedules.trials import Trial, Trials
from wds_problems.search.schedules.walk import P

# As shares of the score.
HOTTEST = P("T0", 0.01)
FIRST_PENALTY = P("W", 0.1)  # of a metre's violation
COOLING = 0.05  # over a whole run
PENALTY_GROWTH = 5.0
MOST_SKIPPED = 5  # known designs for each new one
MOST_KNOWN = 200_000


@dataclass
class _Chain:
    goal: Goal
    best: Trial
    x: list[int]
    energy_parts: tuple[float, float]  # the violation and the score
    heat: float


class PlainAnnealing:
    """Chains run side by side, so that the engine gets batches of `batch_size`."""

    def __init__(self, trials: Trials, neighbours: Neighbours, batch_size: int) -> None:
        self._trials = trials
        self._neighbours = neighbours
        self._batch_size = batch_size
        self._known: set[bytes] = set()

    def run(
        self,
        starts: list[Trial],
        goals: list[Goal],
        heat: float,
        n_evaluations: int,
        budget: EvaluationBudget,
        random: np.random.Generator,
    ) -> list[Trial]:
        """The best of each chain. A design that any chain has met is not solved again."""
        self._neighbours.seed(random)
        self._known.clear()
        chains = [
            _Chain(goal, start, start.x.tolist(), goal.standing(start), heat * 0.3 ** random.random())
            for start, goal in zip(starts, goals, strict=True)
        ]
        n_each = max(self._batch_size // len(chains), 1)
        n_rounds = min(n_evaluations, budget.left) // (n_each * len(chains))
        for done in np.arange(n_rounds) / max(n_rounds, 1):
            stride = min(heat, 1.0) * 0.2**done
            proposed = [(each, x) for each in chains for x in self._new(each, n_each, stride)]
            if not proposed:
                break
            solved = self._trials.solve(np.array([x for _, x in proposed]), budget, False)
            for chain in chains:
                own = [trial for (each, _), trial in zip(proposed, solved, strict=True) if each is chain]
                self._step(chain, own, done, random)
        return [each.best for each in chains]

    def _new(self, chain: _Chain, count: int, stride: float) -> list[list[int]]:
        found = []
        for _ in range(MOST_SKIPPED * count):
            x = self._neighbours.of(chain.x, stride)
            key = np.array(x, np.int16).tobytes()
            if key not in self._known:
                self._known.add(key)
                found.append(x)
            if len(found) == count:
                break
        return found

    def _step(
        self, chain: _Chain, trials: list[Trial], done: float, random: np.random.Generator
    ) -> None:
        """Metropolis' rule, on the best of these neighbours."""
        least = chain.goal.standing(chain.best)
        scale = abs(least.score) or 1.0
        penalty = scale * FIRST_PENALTY * PENALTY_GROWTH**done
        temperature = scale * chain.heat * HOTTEST * COOLING**done
        violation, score = chain.energy_parts
        bar = score + penalty * violation + temperature * random.exponential()
        for trial in trials:
            standing = chain.goal.standing(trial)
            if standing < least:
                least = standing
                chain.best = trial
            energy = standing.score + penalty * standing.violation
            if energy < bar:
                bar = energy
                chain.x = trial.x.tolist()
                chain.energy_parts = standing
