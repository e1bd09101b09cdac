"""The best designs that a run has evaluated, whatever its algorithm."""

import math
from typing import NamedTuple

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.core.confirmation import REJECTED
from wds_problems.cli.run.checkpoints import StoredRun
from wds_problems.cli.run.protocols import DesignProblem

MOST_LEADERS = 40
MOST_RUNNERS_UP = 15
# A run is improving if the last RECENT_SHARE of it lowered the best value by LEAST_GAIN of itself.
RECENT_SHARE = 0.25
LEAST_GAIN = 1e-3


class Fitness(NamedTuple):
    """Lower is better: first the constraint violation, then the first objective."""

    violation: float
    value: float


def _best_row(batch: Colony) -> tuple[int, Fitness]:
    row = batch.order()[0]
    return row, Fitness(float(batch.cv[row]), float(batch.f[row]))


class Incumbents:
    """The designs that have been a run's best, each as a list of its variables.

    leaders: those designs, the best last, with the older ones thinned.
    record: the fitness of the last leader.
    history: [evaluations so far, value] of each feasible record.
    runners_up: the best few feasible designs, records or not, with their values. They are next in
        line if EPANET does not confirm the best.
    """

    def __init__(self) -> None:
        self.leaders: list[list[float]] = []
        self.record = Fitness(math.inf, math.inf)
        self.history: list[list[float]] = []
        self.runners_up: dict[tuple[float, ...], float] = {}
        self._worst_runner_up = math.inf

    @property
    def is_feasible(self) -> bool:
        return self.record.violation == 0

    def add(self, batch: Colony, n_eval: int) -> bool:
        """Takes in a batch that brought the count to `n_eval`. Says whether it set a record."""
        self._add_runners_up(batch)
        row, fitness = _best_row(batch)
        if self.leaders and fitness >= self.record:
            return False
        if not self.is_feasible:  # an infeasible one is nothing to fall back on
            self.leaders.clear()
        self.record = fitness
        self.leaders.append(batch.positions[row].tolist())
        if len(self.leaders) > MOST_LEADERS:
            del self.leaders[1 : MOST_LEADERS // 2 : 2]
        if self.is_feasible:
            self.history.append([n_eval, fitness.value])
        return True

    def _add_runners_up(self, batch: Colony) -> None:
        rows = np.flatnonzero((batch.cv == 0) & (batch.f < self._worst_runner_up))
        best_first = rows[np.argsort(batch.f[rows], kind="stable")]
        for row in best_first[:MOST_RUNNERS_UP]:
            self.runners_up[tuple(batch.positions[row].tolist())] = float(batch.f[row])
        if len(self.runners_up) > MOST_RUNNERS_UP:
            ranked = sorted(self.runners_up.items(), key=lambda each: each[1])
            self.runners_up = dict(ranked[:MOST_RUNNERS_UP])
            self._worst_runner_up = max(self.runners_up.values())

    def withdraw(self, count: int) -> None:
        """Takes back the latest feasible records. If none is left, one stays as infeasible."""
        for _ in range(min(count, len(self.history))):
            self.history.pop()
            if len(self.leaders) > 1 and self.history:
                self.leaders.pop()
                self.record = Fitness(0.0, self.history[-1][1])
            else:
                self.history = []
                self.record = Fitness(REJECTED, self.record.value)
                return

    def is_improving(self, n_eval: int) -> bool:
        """Whether the last part of `n_eval` evaluations still lowered the best feasible value."""
        earlier = [value for count, value in self.history if count <= (1 - RECENT_SHARE) * n_eval]
        if not earlier:
            return bool(self.history)
        gain = earlier[-1] - self.history[-1][1]
        return gain > LEAST_GAIN * abs(earlier[-1])

    def stored_form(self) -> StoredRun:
        """Their part of a checkpoint. JSON has no infinity, so that is stored as null."""
        record = [each if each < math.inf else None for each in self.record]
        return {"record": record, "history": self.history, "leaders": self.leaders}

    def restore(self, stored: StoredRun) -> None:
        """From a checkpoint."""
        self.record = Fitness(*(math.inf if each is None else each for each in stored["record"]))
        self.history = stored["history"]
        self.leaders = list(stored["leaders"])

    def evaluate_again(self, problem: DesignProblem, n_eval: int) -> None:
        """Starts the history anew from the best leader, unless the record still stands."""
        X = np.array(self.leaders)
        batch = Colony.from_outputs(X, problem.evaluate(X, return_as_dictionary=True))
        row, fitness = _best_row(batch)
        if row == len(X) - 1 and np.allclose(fitness, self.record, rtol=1e-6, atol=0):
            return
        self.record = fitness
        self.leaders = [self.leaders[row]]
        self.history = []
        if self.is_feasible:
            self.history.append([n_eval, fitness.value])
