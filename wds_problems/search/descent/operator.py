"""The descent as a domain operator: where each walk starts, and which loads it works on."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.tables import make_ladder, make_plant
from wds_problems.search.descent.view import Evaluate, Point, View
from wds_problems.search.descent.walk import FIRST_PENALTY, Manner, Walk

FIRST_TEMPERATURES = 0.05, 2.0
FIRST_ROUNDS, ROUNDS = 120, 40  # of the first walk, and of the later ones
FRESH = 0.1  # the share of the walks that start from an ant
REGION = 0.3  # the greatest share of the variables that is shaken
SHIFTS = -2, -1, 0, 1, 2  # of a region's rungs; 0 takes an ant's options instead
MEMORY = 0.6  # how much of their logarithms the penalty weights keep from walk to walk
FEW_LOADS = 12  # more are worked on a few at a time
LOAD_ROUNDS = 14  # between two checks of all loads
MOST_LOADS, IDLE_MARGIN = 128, 4.0  # beyond so many, those with these metres to spare are dropped
MOST_LINK_CASES = 600_000  # that a walk works on, which bounds its memory


class Descent:
    """It keeps the best design that it has found, and the penalty weights, between calls."""

    def __init__(self, definition: Definition, engine: Engine, manner: Manner) -> None:
        self.definition, self.engine, self.manner = definition, engine, manner
        self.ladder = make_ladder(definition)
        self.plant = make_plant(definition, self.ladder)
        self.is_partial = (
            len(definition.model.cases) > FEW_LOADS or definition.limits.is_pooled.any()
        )
        self.best: tuple[tuple[float, float], np.ndarray] | None = None
        self._weights: dict[int, np.ndarray] = {}  # by case
        self._work_on(
            definition.limits.first_cases if self.is_partial else list(definition.model.all_cases)
        )

    def improve(
        self, X: np.ndarray, evaluate: Evaluate, budget: int, random: np.random.Generator
    ) -> np.ndarray:
        """Walks from the best design so far, or from a row of X, and puts each result in a row."""
        X, self._left, self._evaluate = X.copy(), budget, evaluate
        for row in range(len(X)):
            if self._left < 3 * WIDTH or self.ladder.n_rungs.max() < 2:
                break
            temperature = self.manner.heat * np.exp(random.uniform(*np.log(FIRST_TEMPERATURES)))
            start = self._start(X, row, random)
            rounds = FIRST_ROUNDS if self.best is None or self.is_partial else ROUNDS
            if self._left // WIDTH - 1 < 1.5 * rounds:
                rounds = self._left // WIDTH - 1
            walk = self._walk_in_stages if self.is_partial else self._walk
            rank, X[row] = walk(start, rounds, temperature, random)
            if self.best is None or rank < self.best[0]:
                self.best = rank, X[row].copy()
        del self._evaluate
        return X

    def _start(self, X: np.ndarray, row: int, random: np.random.Generator) -> np.ndarray:
        if self.best is None:
            if self.is_partial:
                return X[0]
            # A cheap design that nearly works is a better start than a dear one that does.
            points = self._solve(X[: min(2 * WIDTH, self._left // 3)])
            return min(
                points,
                key=Walk(self.view, self._solve, self.manner, self._new_weights(), random).merit,
            ).x
        if random.random() < FRESH and not self.is_partial:
            return X[row]
        return self._shaken(self.best[1], X[row], random)

    def _shaken(self, x: np.ndarray, other: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """With the pipes around a dear one made larger or smaller, or as in the other design."""
        ladder, graph, variables = self.ladder, self.plant.graph, np.arange(len(x))
        rungs = ladder.rung[variables, x]
        spent = np.abs(ladder.costs[variables, rungs] - ladder.costs[:, 0]) + 0.02
        chosen = variables == random.choice(variables, p=spent / spent.sum())
        size = int(np.exp(random.uniform(0, np.log(max(len(x) * REGION, 2)))))
        reached = np.zeros(len(graph.place), bool)
        reached[graph.ends[chosen[graph.variable] & (graph.variable >= 0)]] = True
        while chosen.sum() < size and (links := reached[graph.ends].any(axis=1)).any():
            if reached[graph.ends[links]].all():
                break
            reached[graph.ends[links]] = True
            chosen[graph.variable[links & (graph.variable >= 0)]] = True
        shift = random.choice(SHIFTS)
        shifted = ladder.option[variables, np.clip(rungs + shift, 0, ladder.n_rungs - 1)]
        return np.where(chosen, shifted if shift else other, x)

    def _walk(
        self, start: np.ndarray, rounds: int, temperature: float, random: np.random.Generator
    ) -> tuple[tuple[float, float], np.ndarray]:
        # Weights that one walk has driven up would pin the next.
        weights = self._kept_weights() ** MEMORY * self._new_weights() ** (1 - MEMORY)
        found = Walk(self.view, self._solve, self.manner, weights, random).run(
            start, rounds, temperature
        )
        self._keep_weights(weights)
        return found.rank, found.x

    def _walk_in_stages(
        self, start: np.ndarray, rounds: int, temperature: float, random: np.random.Generator
    ) -> tuple[tuple[float, float], np.ndarray]:
        """Walks on the loads that bind, checks all, takes in those that fail, and walks on."""
        x, results, end = start, [], self._left - rounds * WIDTH
        while True:
            n_cases = len(self._cases)
            results.append((self._check(x, random), x))
            # Long walks pay only once few loads are missing.
            is_nearly_whole = (len(results) > 1 and len(self._cases) < 1.15 * n_cases) or (
                self.best and len(results) == 1
            )
            rounds = min(LOAD_ROUNDS * (3 if is_nearly_whole else 1), (self._left - 2) // WIDTH)
            is_done = len(results) > 1 and results[-1][0][0] == 0
            if is_done or rounds < 2 or self._left <= end:
                return min(results, key=lambda each: each[0])
            weights = self._kept_weights()
            x = (
                Walk(self.view, self._solve, self.manner, weights, random)
                .run(x, rounds, temperature)
                .x
            )
            self._keep_weights(weights)
            temperature /= 3

    def _check(self, x: np.ndarray, random: np.random.Generator) -> tuple[float, float]:
        """Evaluates all loads, and renews the working set."""
        out, limits = self._evaluate(x[None].copy()), self.definition.limits
        self._left -= 1
        worst = limits.worst_by_case(out["G"][0])
        failing = np.setdiff1d(np.flatnonzero(worst > 0), self._cases)
        failing, count = failing[np.argsort(-worst[failing])], max(len(self._cases) // 3, FEW_LOADS)
        # The worst are often neighbours, which one pipe mends together, so as many go by chance.
        added = [*failing[:count], *random.permutation(failing[count:])[:count]]
        kept = sorted(self._cases, key=lambda case: -worst[case])
        kept = kept[: max(MOST_LOADS, int((worst[kept] > -IDLE_MARGIN).sum()))]
        most = max(MOST_LINK_CASES // len(self.definition.model.network.link_ids), FEW_LOADS)
        added = added[: max(most - len(kept), most // 3)]
        kept = kept[: most - len(added)]
        if (cases := sorted({*limits.first_cases, *kept, *map(int, added)})) != self._cases:
            self._work_on(cases)
        return float(np.maximum(out["G"][0], 0).sum()), out["F"][0, 0] / self.ladder.step_cost

    def _work_on(self, cases: list[int]) -> None:
        self._cases, definition, engine = cases, self.definition, self.engine
        self._weights = {case: own for case, own in self._weights.items() if case in cases}
        if self.is_partial:
            definition = definition.restricted(cases)
            engine = engine.for_model(definition.model)
        self.view = View(definition, engine, self.plant, self.ladder, not self.is_partial)

    def _solve(self, X: np.ndarray) -> list[Point]:
        self._left -= len(X)
        return self.view.solve(X, self._evaluate, self.definition.limits.size)

    def _new_weights(self) -> np.ndarray:
        return FIRST_PENALTY * self.view.columns["metres"]

    def _kept_weights(self) -> np.ndarray:
        weights = self._new_weights()
        for case, columns in zip(self._cases, self.view.columns_of_case, strict=True):
            weights[columns] = self._weights.get(case, weights[columns])
        return weights

    def _keep_weights(self, weights: np.ndarray) -> None:
        for case, columns in zip(self._cases, self.view.columns_of_case, strict=True):
            self._weights[case] = weights[columns]
