"""A walk downhill: predict from one design, propose eight, solve them, and take the best."""

from typing import Any, NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.adjoint import WINDOW, Prediction
from wds_problems.search.descent.proposals import Attempt, propose
from wds_problems.search.descent.view import Point, View

# Temperatures and penalty weights (per metre) are in units of `Ladder.step_cost`.
FIRST_PENALTY, LEAST_PENALTY, GREATEST_PENALTY = 3.0, 0.3, 1e6
PENALTY_RISE, PENALTY_FALL = 1.25, 0.93
LAST_TEMPERATURE = 0.01
CLOSING = 0.75  # the share of a walk after which it makes for feasibility
RADII = 0.004, 30.0
RADIUS_SPREAD, GREATEST_SEVERITY = 1.5, 3.0
IDLE_SKIP = 3  # the rounds of cooling that a walk skips when nothing new is proposed


class Manner(NamedTuple):
    """The settings of `HydraulicSearch`."""

    heat: float
    pairs: float
    adapt: bool


class Walk:
    """`solve(X)` gives the `Point` of each design. `weights` are by limit, and change in place."""

    def __init__(
        self,
        view: View,
        solve: Any,
        manner: Manner,
        weights: np.ndarray,
        random: np.random.Generator,
    ) -> None:
        self.view, self.solve, self.weights, self.random = view, solve, weights, random
        self.manner = manner
        self.ladder, self.radius, self.fault_weight = view.ladder, 0.5, 1.0
        kinds = np.array([variable.kind for variable in view.definition.variables])
        # Pumps, valves and tanks are not predicted. A change is tried alone, and its effect kept.
        self.equipment = np.flatnonzero((kinds != "pipe") & (self.ladder.n_rungs > 1))
        self.trials: dict[tuple[int, int, int], tuple[float, np.ndarray]] = {}

    def merit(self, point: Point) -> float:
        penalty = (self.weights * np.maximum(point.violation, 0)) @ point.leads
        return point.value + penalty + self.fault_weight * point.fault

    def run(self, start: np.ndarray, n_rounds: int, temperature: float) -> Point:
        """The best design that it meets, feasible ones first."""
        point = best = self.solve(start[None])[0]
        predicted_at, variables, index, idle = None, np.arange(len(start)), -1, 0
        while (index := index + 1) < n_rounds:
            progress = index / max(n_rounds - 1, 1)
            heat = temperature * (min(LAST_TEMPERATURE, temperature) / temperature) ** progress
            rungs = self.ladder.rung[variables, point.x]
            if predicted_at is not point:
                prediction, followed, extra_cost = self.view.predict(point, rungs)
                predicted_at = point
            self._add_trials(prediction, followed, extra_cost, rungs)
            attempts = self._attempts(heat)
            violation = np.where(followed < 0, -np.inf, point.violation[followed]).clip(-1e6)
            weights = np.where(followed < 0, 0.0, self.weights[followed])
            graph = self.view.plant.graph
            proposed = propose(
                graph, self.ladder, rungs, prediction, extra_cost, violation, weights, attempts
            )
            tried = self._diversify(proposed, rungs, point)
            X = np.where(proposed == rungs, point.x, self.ladder.option[variables, proposed])
            candidates = self.solve(X)
            for row, key in tried.items():
                self._keep_trial(key, point, candidates[row])
            best = min([best, *candidates], key=lambda each: each.rank)
            merits = np.array([self.merit(each) for each in candidates])
            winner = int(merits.argmin())
            idle = (
                0
                if merits[winner] < self.merit(point) - 0.01 or not point.is_feasible
                else idle + 1
            )
            index += IDLE_SKIP * (idle > 2)
            if merits[winner] < self.merit(point) - heat * np.log(self.random.random()):
                point = candidates[winner]
                self.radius *= (attempts.radius[winner] / self.radius) ** 0.3 * 1.1
            else:
                self.radius *= 0.75
            self.radius = float(np.clip(self.radius, *RADII))
            if self.manner.adapt:
                self._adapt(point, progress > CLOSING)
        return best

    def _attempts(self, heat: float) -> Attempt:
        random = self.random
        return Attempt(
            temperature=heat * np.exp(random.uniform(-1, 1.5, WIDTH)),
            radius=self.radius
            * np.exp(RADIUS_SPREAD * random.permutation(np.linspace(-1, 1, WIDTH))),
            daring=random.uniform(0.2, 1.0, WIDTH),
            severity=GREATEST_SEVERITY ** random.random(WIDTH),
            pairs=np.full(WIDTH, float(self.manner.pairs)),
            seed=random.integers(2**63, size=WIDTH).astype(np.uint64),
        )

    def _diversify(self, proposed: np.ndarray, rungs: np.ndarray, point: Point) -> dict[int, Any]:
        """Gives repeats another use. Returns the rows that try one piece of equipment alone."""
        random, seen, tried = self.random, {rungs.tobytes()}, {}
        for row, design in enumerate(proposed):
            is_trial = len(self.equipment) and (row == 0 or len(self.equipment) == len(rungs))
            if not is_trial and design.tobytes() not in seen:
                seen.add(design.tobytes())
                continue
            pool = self.equipment if is_trial else np.flatnonzero(self.ladder.n_rungs > 1)
            variable = pool[random.integers(len(pool))]
            steps = [s for s in (-1, 1) if 0 <= rungs[variable] + s < self.ladder.n_rungs[variable]]
            design[:] = rungs
            design[variable] += steps[random.integers(len(steps))]
            if is_trial:
                tried[row] = variable, rungs[variable], design[variable]
            elif point.fault:  # with little to predict from, larger pipes are the likeliest cure
                grows = random.random(len(rungs)) < 0.3 ** random.uniform(1, 3)
                design[:] = np.minimum(rungs + grows, self.ladder.n_rungs - 1)
        return tried

    def _keep_trial(self, key: tuple[int, int, int], point: Point, trial: Point) -> None:
        variable, before, after = key
        if trial.fault or point.fault:
            self.trials.pop(key, None)
            return
        price = self.ladder.costs[variable, after] - self.ladder.costs[variable, before]
        self.trials[key] = trial.value - point.value - price, trial.violation - point.violation

    def _add_trials(
        self,
        prediction: Prediction,
        followed: np.ndarray,
        extra_cost: np.ndarray,
        rungs: np.ndarray,
    ) -> None:
        for variable in self.equipment:
            for place in range(WINDOW):
                key = int(variable), rungs[variable], prediction.first[variable] + place
                prediction.risk[variable, place] = 0.0 if key in self.trials else np.inf
                if key in self.trials:
                    extra_cost[variable, place], change = self.trials[key]
                    prediction.effect[variable, place, : len(followed)] = change[followed]

    def _adapt(self, point: Point, is_closing: bool) -> None:
        """Weights rise where the design breaks a limit, and all fall while it breaks none."""
        broken = point.violation > 0
        self.weights[broken] *= PENALTY_RISE**2 if is_closing else PENALTY_RISE
        self.fault_weight = (
            min(2 * self.fault_weight, 1e9) if point.fault else max(0.95 * self.fault_weight, 1.0)
        )
        if point.is_feasible:
            near = point.violation * self.view.columns["metres"] > -2.0
            self.weights[near] *= PENALTY_FALL
        metres = self.view.columns["metres"]
        np.clip(self.weights, LEAST_PENALTY * metres, GREATEST_PENALTY * metres, out=self.weights)
