"""Looking for a design that meets the limits and mends the safeguards that are unmet so far."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.evaluation.sweep import solve_designs
from wds_problems.hydraulics.engine import Engine
from wds_problems.search.starts import starting_points

LINK_STEPS = 4e7  # links times steps that it may solve: a few seconds
MOST_DESIGNS = 50_000
LEAST_DESIGNS = 64
FEW_CASES = 12  # of more, it works on some, and then checks all
STAGES = 3
MOVES_AT_ONCE = 96
MOST_OPTIONS = 8  # that are tried for one variable at a time
NO_LIMIT = 1e12


class _Score(NamedTuple):
    """Less is better: how far a design misses the limits, and then the unmet safeguards."""

    missed: float
    failing: float


class _Trials:
    """Solves designs of one definition, and scores them."""

    def __init__(self, definition: Definition, unmet: list[LimitSet]) -> None:
        self.definition = definition
        self.engine = Engine(definition.model)
        self.unmet = defaultdict(list)
        for limits in unmet:
            self.unmet[limits.case].append(limits)

    def in_block(self, block: Block) -> Iterator[LimitSet]:
        for case in block.cases:
            yield from self.unmet.get(case, ())

    def scores(self, X: np.ndarray) -> list[_Score]:
        size = self.engine.batch_size
        scores: list[_Score] = []
        for first in range(0, len(X), size):
            G, failing = self.solve(X[first : first + size])
            missed = np.maximum(G, 0).sum(axis=1)
            scores += map(_Score, missed.tolist(), failing.sum(axis=0).tolist())
        return scores

    def solve(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """G; and as (case, design), the unmet elements that fail, and a little for how far."""
        failing = np.zeros((len(self.definition.model.cases), len(X)))

        def count_failing(block: Block) -> None:
            for limits in self.in_block(block):
                excess = np.maximum(block.excess(limits)[:, : len(X)], 0)
                failing[limits.case] += (np.sign(excess) + 1e-4 * np.log1p(excess)).sum(axis=0)

        options = self.definition.options(X)
        G = solve_designs(self.definition, self.engine, options, len(X), watch=count_failing).G
        return G, failing


class Mender:
    """It tries every design if they are few. Otherwise it changes one variable at a time, those
    nearest to the failures first, and takes together the changes that help."""

    def __init__(self, definition: Definition, unmet: list[LimitSet]) -> None:
        lifted = [each._replace(bound=each.bound + each.kind.side * NO_LIMIT) for each in unmet]
        self.definition = replace(
            definition, limits=definition.limits.with_bounds(lifted), objectives=("cost",)
        )
        self.unmet = unmet
        self.n_tried = 0
        self.whole = _Trials(self.definition, unmet)
        self.is_exhaustive = math.prod(definition.n_options.tolist()) <= _affordable(definition)

    def best_design(self) -> np.ndarray | None:
        """None unless it meets every other limit."""
        definition = self.definition
        if self.is_exhaustive:
            x, score = self._best_of(self.whole, _every_design(definition.n_options))
        else:
            starts = np.vstack([definition.largest, starting_points(definition)])
            if len(definition.model.cases) > FEW_CASES:
                return self._in_stages(starts)
            x, score = self._descend(self.whole, starts, _affordable(definition))
        if score.missed:
            return None
        return x

    def excesses(self, x: np.ndarray) -> list[np.ndarray]:
        """For each unmet set, in SI."""
        found = {}

        def measure(block: Block) -> None:
            for limits in self.whole.in_block(block):
                found[limits.name, limits.case] = block.overshoot(limits)[:, 0]

        solve_designs(
            self.definition, self.whole.engine, self.definition.options([x]), 1, watch=measure
        )
        return [found[limits.name, limits.case] for limits in self.unmet]

    def _in_stages(self, starts: np.ndarray) -> np.ndarray | None:
        """Descends on a few cases, checks all, adds those that fail worst, and goes on."""
        cases = set(self.definition.limits.first_cases)
        x = starts[0]
        best = None
        least_failing = np.inf
        for stage in range(STAGES + 1):
            G, failing = self.whole.solve(x[None])
            if G.max() <= 0 and failing.sum() < least_failing:
                best = x
                least_failing = failing.sum()
            if stage == STAGES or not least_failing:
                break
            tightness = self.definition.limits.worst_by_case(G[0])
            for measure in (tightness, failing[:, 0]):
                others = [case for case in np.argsort(-measure).tolist() if case not in cases]
                cases.update(others[: FEW_CASES // 3])
            place = {case: index for index, case in enumerate(sorted(cases))}
            unmet = [e._replace(case=place[e.case]) for e in self.unmet if e.case in place]
            some = self.definition.restricted(sorted(cases))
            budget = _affordable(some) // STAGES
            found = self._descend(_Trials(some, unmet), np.vstack([x, starts]), budget)[0]
            if np.array_equal(found, x):
                break
            x = found
        return best

    def _best_of(self, trials: _Trials, X: np.ndarray) -> tuple[np.ndarray, _Score]:
        scores = trials.scores(X)
        self.n_tried += len(X)
        return X[scores.index(min(scores))], min(scores)

    def _descend(
        self, trials: _Trials, starts: np.ndarray, budget: int
    ) -> tuple[np.ndarray, _Score]:
        end = self.n_tried + max(budget, LEAST_DESIGNS)
        x, score = self._best_of(trials, starts)
        variables = [v for v in self._nearest_first() if self.definition.n_options[v] > 1]
        next_place = 0
        while any(score) and next_place < len(variables) and self.n_tried < end:
            moves: list[tuple[int, int]] = []
            enough = min(MOVES_AT_ONCE, end - self.n_tried)
            while len(moves) < enough and next_place < len(variables):
                moves += self._moves(variables[next_place], x)
                next_place += 1
            better, better_score = self._step(trials, x, score, moves)
            if better_score < score:
                # Small gains on a failure that stays must not keep it from the further variables.
                misses_less = better_score.missed < 0.9 * score.missed
                if misses_less or better_score.failing < score.failing - 1e-6:
                    next_place = 0
                x = better
                score = better_score
        return x, score

    def _moves(self, variable: int, x: np.ndarray) -> list[tuple[int, int]]:
        last = int(self.definition.n_options[variable]) - 1
        now = int(x[variable])
        options = {*np.linspace(0, last, MOST_OPTIONS).round().astype(int), now - 1, now + 1}
        return [(variable, option) for option in sorted(options - {now}) if 0 <= option <= last]

    def _step(
        self,
        trials: _Trials,
        x: np.ndarray,
        score: _Score,
        moves: list[tuple[int, int]],
    ) -> tuple[np.ndarray, _Score]:
        """The best of the 1, 2, 4, ... best moves taken together."""
        X = np.tile(x, (len(moves), 1))
        for design, (variable, option) in zip(X, moves, strict=True):
            design[variable] = option
        scores = trials.scores(X)
        self.n_tried += len(X)
        helpful: dict[int, int] = {}
        for own, (variable, option) in sorted(zip(scores, moves, strict=True)):
            if own < score:
                helpful.setdefault(variable, option)
        if not helpful:
            return x, score
        together = np.tile(x, ((len(helpful) - 1).bit_length() + 1, 1))
        for row, design in enumerate(together):
            for variable in list(helpful)[: 2**row]:
                design[variable] = helpful[variable]
        return self._best_of(trials, together)

    def _nearest_first(self) -> list[int]:
        """The variables, by how many links lie between them and an unmet element."""
        from scipy.sparse import csgraph, csr_array

        network = self.definition.model.network
        n_nodes = len(network.node_ids)
        is_failing = np.zeros(n_nodes, bool)
        for limits in self.unmet:
            is_failing[limits.nodes(network)] = True
        pairs = tuple(network.ends.T.astype(np.int32))
        graph = csr_array((np.ones(len(network.ends)), pairs), shape=(n_nodes, n_nodes))
        roots = np.flatnonzero(is_failing)
        hops = csgraph.dijkstra(graph, False, roots, unweighted=True, min_only=True)
        distance = np.zeros(len(self.definition.variables))  # equipment first
        for index, variable in enumerate(self.definition.variables):
            if variable.is_pipe_size:
                links = [network.link_index[name] for name in variable.ids]
                distance[index] = 1 + hops[network.ends[links]].min()
        return np.argsort(distance, kind="stable").tolist()


def _affordable(definition: Definition) -> int:
    return int(min(LINK_STEPS / definition.model.link_steps, MOST_DESIGNS))


def _every_design(n_options: np.ndarray) -> np.ndarray:
    has_choice = n_options > 1
    count = math.prod(n_options.tolist())
    X = np.zeros((count, len(n_options)), np.int16)
    if has_choice.any():
        X[:, has_choice] = np.transpose(np.unravel_index(np.arange(count), n_options[has_choice]))
    return X
