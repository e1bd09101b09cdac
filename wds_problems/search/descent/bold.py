"""The descent of one lineage among several, whose walks start further afield and dare more."""

from functools import partial
from typing import NamedTuple

import numpy as np

from wds_problems.search.descent.blame import BlamingWalk
from wds_problems.search.descent.ceiling import Ceiling, draw_ceiling
from wds_problems.search.descent.grafting import GraftingDescent
from wds_problems.search.descent.mains import Main
from wds_problems.search.descent.method import ImproveCall, perturbed
from wds_problems.search.descent.walk import CLOSING_PENALTY, PENALTY, TrustRegionWalk
from wds_problems.search.descent.working_set import WorkingSet
from wds_problems.search.protocols import Leader, SearchProblem

HELD = 0.3  # the share of the walks that start under a ceiling
# The shares of the rest that start with a main changed so; the others change a region.
REROUTED = 0.3
NARROWED = 0.2
# The guards take a pipe's loss of head to fall on the junctions downstream. Where a pump or a tank
# takes it up instead, they forbid great savings; elsewhere they are needed. So walks differ.
DARING = 50.0
DARING_SHARE = 0.5

ROUNDS = 60
GENTLE = 0.75  # the share of such walks
GENTLE_FACTORS = 0.02, 0.3  # on their first penalty weights; each draws one from this range
GENTLE_RISE = 400.0  # of a weight, if its limit were broken throughout


class BoldStart(NamedTuple):
    """`ceiling` holds for the walk from `x`."""

    x: np.ndarray
    ceiling: Ceiling | None


def bold_start(
    loads: WorkingSet, x: np.ndarray, X: np.ndarray, random: np.random.Generator
) -> BoldStart:
    """`x` with a dear pipe held smaller, or with a main or a region changed. X may lend that."""
    network = loads.network
    options = loads.options
    if random.random() < HELD:
        ceiling = draw_ceiling(options, loads.definition.is_pipe_size, x, random)
        if ceiling:
            return BoldStart(ceiling.lowered(options, x), ceiling)
    draw = random.random()
    if len(options.links) and draw < REROUTED:
        start = Main(network, options, x, random).rerouted()
    elif len(options.links) and draw < REROUTED + NARROWED:
        start = Main(network, options, x, random).narrowed()
    else:
        start = perturbed(network.graph, options, x, X[random.integers(len(X))], random)
    return BoldStart(start, None)


def draw_daring(random: np.random.Generator) -> float:
    if random.random() < DARING_SHARE:
        return DARING
    return 1.0


class BoldDescent(GraftingDescent):
    """For few loads. Its walks are `BlamingWalk`s, many of them gentle, and each ends in grafts."""

    rounds = ROUNDS

    def __init__(self, problem: SearchProblem) -> None:
        super().__init__(problem)
        self._ceiling: Ceiling | None = None

    def _usual_start(self, X: np.ndarray, row: int, call: ImproveCall) -> np.ndarray:
        if self._best is None:
            return super()._usual_start(X, row, call)
        start, self._ceiling = bold_start(self.loads, self._best.x, X, call.random)
        return start

    def _walk_on_all_loads(
        self, start: np.ndarray, n_rounds: int, temperature: float, call: ImproveCall
    ) -> Leader:
        if call.random.random() < GENTLE:
            found = self._walk_gently(start, n_rounds, temperature, call)
        else:
            found = super()._walk_on_all_loads(start, n_rounds, temperature, call)
        if self._best is None:
            return found
        better, worse = sorted((found, self._best), key=lambda each: each.score)
        grafted = self._with_grafts(better, worse, call)
        if grafted is better:
            return found
        return grafted

    def _walk_gently(
        self, start: np.ndarray, n_rounds: int, temperature: float, call: ImproveCall
    ) -> Leader:
        """Its penalties are low and rise slowly, so a broken limit is not mended at any price."""
        factor = np.exp(call.random.uniform(*np.log(GENTLE_FACTORS)))
        walk = self._new_walk(start, factor * self.loads.first_weights(), call)
        least = factor * PENALTY.first / 2
        walk.penalty = PENALTY._replace(least=least, rise=GENTLE_RISE ** (1 / n_rounds))
        walk.closing_penalty = CLOSING_PENALTY._replace(least=least)
        found = walk.run(start, n_rounds, temperature)
        return Leader(found.score, found.x)

    def _new_walk(
        self, start: np.ndarray, weights: np.ndarray, call: ImproveCall
    ) -> TrustRegionWalk:
        subproblem = self.loads.subproblem
        options = subproblem.options
        if self._ceiling:
            options = self._ceiling.options_from(options, start)
        solve = partial(subproblem.solve, budget=call.budget)
        daring = draw_daring(call.random)
        return BlamingWalk(subproblem, solve, call.settings, weights, call.random, daring, options)
