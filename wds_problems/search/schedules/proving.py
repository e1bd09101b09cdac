"""Taking the best designs to the fine step, and mending those that only just fail there."""

import time
from collections.abc import Callable

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.physics.service import LAST_DROPS
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.schedules.goal import Allowance, Goal
from wds_problems.search.schedules.limits import LimitColumns
from wds_problems.search.schedules.trials import Proof, Trial, Trials

MOST_ROUNDS = 4
FIRST_MARGIN = 0.001  # m beyond what a proof showed to be needed; it trebles with each round
LEAST_GAIN = 2e-4  # as a share of the score, for which a proof is worth its time
OUTWARD = np.array([[-1], [1]])  # from a tank's bottom and its top
END_MARGIN = 0.02  # m, for a tank that was full or empty only at the fine step
MOST_SHARED = 0.3  # m of allowance that one design passes on to the next

Entry = tuple[Trial, Goal]
Mend = Callable[[list[Trial], list[Goal]], list[Trial]]


class Prover:
    """`allowance` is what later walks should keep, and `seconds` what a round takes."""

    def __init__(self, trials: Trials, columns: LimitColumns) -> None:
        self._trials = trials
        self._columns = columns
        network = trials.definition.model.network
        self._tanks = list(network.tanks)
        levels = [(tank.min_level, tank.max_level) for tank in network.tanks.values()]
        self._ends = network.elevation[self._tanks] + np.reshape(levels, (-1, 2)).T
        self.allowance = Allowance(np.zeros(len(columns.unit)), np.zeros(self._ends.shape))
        self.proved: list[Trial] = []
        self.seconds = 0.0
        self.n_rounds = 0
        self._seen: set[bytes] = set()

    def record(self, goal: Goal) -> float:
        """The best score that has been proved."""
        return min((float(each.F @ goal.weights) for each in self.proved), default=np.inf)

    def is_worth_it(self, trial: Trial, goal: Goal) -> bool:
        if not self._trials.needs_proof or trial.G.max() > 0 or trial.x.tobytes() in self._seen:
            return False
        score = trial.F @ goal.weights
        return bool(score + LEAST_GAIN * abs(score) < self.record(goal))

    def prove(self, entries: list[Entry], mend: Mend, budget: EvaluationBudget) -> list[Trial]:
        """Each design, or its mended form if that has passed."""
        found = [trial for trial, _ in entries]
        waiting = dict(enumerate(entries))
        for number in range(MOST_ROUNDS):
            places = self._most_promising(waiting)[: budget.left]
            if not places:
                break
            started = time.monotonic()
            proofs = self._trials.prove([waiting[place][0] for place in places], budget)
            self.seconds = time.monotonic() - started
            self.n_rounds += 1
            failed = {}
            for place, proof in zip(places, proofs, strict=True):
                trial, goal = waiting[place]
                self._seen.add(trial.x.tobytes())
                if proof.passes:
                    self.proved.append(trial._replace(F=proof.F, steps=None))
                    found[place] = trial
                elif proof.extremes is not None:
                    failed[place] = (
                        trial,
                        goal._replace(allowance=self._needed(trial, goal, proof, number)),
                    )
            self._share(waiting[places[0]], proofs[0])
            failed = {
                place: (trial, goal)
                for place, (trial, goal) in failed.items()
                if trial.F @ goal.weights < self.record(goal)
            }
            if not failed or number == MOST_ROUNDS - 1:
                break
            goals = [goal for _, goal in failed.values()]
            mended = mend([trial for trial, _ in failed.values()], goals)
            waiting = dict(zip(failed, zip(mended, goals, strict=True), strict=True))
        return found

    def _most_promising(self, waiting: dict[int, Entry]) -> list[int]:
        """As many as the engine takes at once."""
        distinct = {}
        for place, (trial, goal) in waiting.items():
            if self.is_worth_it(trial, goal):
                distinct[trial.x.tobytes()] = goal.standing(trial), place
        return [place for _, place in sorted(distinct.values())[:WIDTH]]

    def _needed(self, trial: Trial, goal: Goal, proof: Proof, number: int) -> Allowance:
        columns = self._columns
        hidden = proof.excess - trial.excess
        hidden[proof.excess > 0] += (FIRST_MARGIN * 3**number / columns.metres)[proof.excess > 0]
        hidden[~columns.is_gradual] = 0.0
        if trial.steps is None or proof.extremes is None:
            return Allowance(hidden, goal.allowance.ends)
        heads = trial.steps.head[:, self._tanks]
        room = OUTWARD * (self._ends - [heads.min(axis=0), heads.max(axis=0)])
        fine_room = OUTWARD * (self._ends - proof.extremes)
        ends = np.maximum(room - fine_room, 0.0)
        ends[(fine_room < LAST_DROPS) & (room > LAST_DROPS)] += END_MARGIN * 2**number
        return Allowance(hidden, ends)

    def _share(self, entry: Entry, proof: Proof) -> None:
        if proof.extremes is not None:
            needed = self._needed(*entry, proof, 0)
            most = MOST_SHARED / self._columns.metres
            self.allowance = Allowance(
                np.minimum(needed.excess, most), np.minimum(needed.ends, MOST_SHARED)
            )
