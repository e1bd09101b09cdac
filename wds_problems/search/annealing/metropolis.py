"""Simulated annealing (Kirkpatrick et al. 1983) on the predicted limits. It solves no hydraulics.

It minimises  cost - resilience_weight * resilience + sum over i of w_i max(G_i, 0),  with G from
`sensitivity`, and accepts a rise d with the probability exp(-d / temperature). Each penalty weight
w_i rises while its limit is broken and falls while it is met. These are equations 6 and 7 of
docs/hydraulic_search.md.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, kernel, routine
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.search.annealing.arrays import AnnealingTables, ChainState, SteadyPrediction
from wds_problems.search.annealing.move_effects import (
    penalty_change,
    resilience_gain,
    stage,
)
from wds_problems.search.annealing.sensitivity import predict
from wds_problems.search.jacobian import clear_columns
from wds_problems.search.moves import leaves_trust_region, nearby_variable, stride
from wds_problems.search.penalties import PenaltyRule, adapted_weight
from wds_problems.search.random import three_uniforms

SAFETY = 1e-5  # how far inside a limit a prediction must be
SINGLE_WITHIN = 0.45  # see `stride`: one move in ten goes two options
# Of the moves that change a second variable:
NEARBY_SHARE = 0.7  # those where it is a few junctions away
SAME_WAY_SHARE = 0.15  # those where it goes the same way as the first
HOPS_SCALE = 6  # which gives walks of up to five junctions


class SweepSettings(NamedTuple):
    """How to anneal on one prediction.

    sweeps, proposals: the penalty weights adapt before each sweep of so many proposed moves.
    trust_radius: bounds the summed diversion.
    pairs: the share of moves that change two variables.
    with_uniformity: tells Prasad and Park's resilience from Todini's.
    """

    sweeps: int
    proposals: int
    trust_radius: float
    pairs: float
    penalty: PenaltyRule
    with_uniformity: bool


@by_reference
class MarkovChains(NamedTuple):
    """Designs that are annealed side by side. Each field starts with the chain.

    x, penalty_weights: by variable and by column of G. `anneal` changes them in place.
    resilience_weight: the cost of a unit of resilience.
    incumbent: a design that is predicted to be feasible, and to change the objective by less than
        this, is returned in place of the last.
    """

    x: np.ndarray
    penalty_weights: np.ndarray
    temperature: np.ndarray
    resilience_weight: np.ndarray
    incumbent: np.ndarray
    seed: np.ndarray


@kernel
def anneal(
    tables: AnnealingTables,
    settings: SweepSettings,
    chains: MarkovChains,
    heads: np.ndarray,
    flows: np.ndarray,
    violation: np.ndarray,
    solved: np.ndarray,
    prediction: SteadyPrediction,
    state: ChainState,
) -> None:
    """Moves on each chain whose design is `solved`, given its heads, flows and G in SI.

    `prediction` and `state` are only work space.
    """
    x = chains.x
    penalty_weights = chains.penalty_weights
    active = prediction.active
    for k in range(len(x)):
        if not solved[k]:
            continue
        with_resilience = chains.resilience_weight[k] > 0
        predict(
            tables,
            x[k],
            heads[k],
            flows[k],
            violation[k],
            with_resilience,
            settings.with_uniformity,
            prediction,
        )
        clear_columns(state.violation)
        clear_columns(state.penalty_weights)
        clear_columns(state.own_velocity)
        state.random[0] = chains.seed[k]
        for case, count in enumerate(prediction.n_active):
            for row in range(count):
                state.violation[case, row] = violation[k, active[case, row]] + SAFETY
                state.penalty_weights[case, row] = penalty_weights[k, active[case, row]]
        if _run_chain(tables, settings, chains, k, prediction, state):
            for variable, option in enumerate(state.best):
                x[k, variable] = option
        for case, count in enumerate(prediction.n_active):
            for row in range(count):
                penalty_weights[k, active[case, row]] = state.penalty_weights[case, row]


@routine
def _run_chain(
    tables: AnnealingTables,
    settings: SweepSettings,
    chains: MarkovChains,
    k: int,
    prediction: SteadyPrediction,
    state: ChainState,
) -> bool:
    """Metropolis steps of chain `k` on the penalised objective. True if `state.best` was set."""
    graph = tables.graph
    options = tables.options
    limits = tables.limits
    links = options.links
    x = chains.x[k]
    temperature = chains.temperature[k]
    resilience_weight = chains.resilience_weight[k]
    best_value = chains.incumbent[k]
    value = 0.0  # both since the solved design
    diversion = 0.0
    for _ in range(settings.sweeps):
        penalty = _adapt_penalties(settings.penalty, prediction.n_active, state)
        for _ in range(settings.proposals):
            one, one_to, other, other_to, draw = _propose(tables, settings.pairs, x, state.random)
            n, rise, further = stage(options, prediction, state.changes, x, one, one_to, 0)
            if n > 0 and other >= 0:
                n, other_rise, other_further = stage(
                    options, prediction, state.changes, x, other, other_to, n
                )
                rise += other_rise
                further += other_further
            if n == 0 or leaves_trust_region(diversion, further, settings.trust_radius):
                continue
            if resilience_weight > 0:
                gain = resilience_gain(graph, links, prediction, state, n, False)
                rise -= resilience_weight * gain
            allowance = -temperature * np.log(draw) - rise
            if allowance < -penalty:  # not worth it even if it mended every limit
                continue
            penalty_rise = penalty_change(limits, links, prediction, state, n, False)
            if penalty_rise < allowance:
                penalty_change(limits, links, prediction, state, n, True)
                if resilience_weight > 0:
                    resilience_gain(graph, links, prediction, state, n, True)
                penalty += penalty_rise
                value += rise
                diversion += further
                x[one] = one_to
                if other >= 0:
                    x[other] = other_to
                if penalty < 1e-9 and value < best_value - 1e-9:
                    best_value = value
                    for variable in range(len(x)):
                        state.best[variable] = x[variable]
    return best_value < chains.incumbent[k]


@inlined
def _adapt_penalties(rule: PenaltyRule, n_active: np.ndarray, state: ChainState) -> float:
    """The weight of every limit that is met falls. Returns the penalty under the new weights."""
    penalty = 0.0
    for case in range(len(n_active)):
        for row in range(n_active[case]):
            violation = state.violation[case, row]
            weight = adapted_weight(rule, state.penalty_weights[case, row], violation, True, 1.0)
            state.penalty_weights[case, row] = weight
            penalty += weight * max(violation, 0.0)
    return penalty


@inlined
def _propose(
    tables: AnnealingTables, pairs: float, x: np.ndarray, random: np.ndarray
) -> tuple[int, int, int, int, float]:
    """A variable and its new option; a second such pair, or -1; and a draw for acceptance."""
    options = tables.options
    movable = tables.movable
    variable_draw, way_draw, acceptance_draw = three_uniforms(random)
    one = movable[int(variable_draw * len(movable))]
    direction = -1
    if way_draw < 0.5 and x[one] < options.n_ranks[one] - 1:
        direction = 1
    one_to = x[one] + direction * stride(way_draw, SINGLE_WITHIN)

    pair_draw, variable_draw, partner_draw = three_uniforms(random)
    if pair_draw > pairs or one_to < 0:
        return one, one_to, -1, 0, acceptance_draw
    if partner_draw < NEARBY_SHARE:
        n_hops = 1 + int(partner_draw * HOPS_SCALE)
        other = nearby_variable(tables.graph, options.links[options.start[one]], n_hops, random)
    else:
        other = movable[int(variable_draw * len(movable))]
    if other < 0 or other == one:
        return one, one_to, -1, 0, acceptance_draw
    if partner_draw < SAME_WAY_SHARE:
        return one, one_to, other, x[other] + direction, acceptance_draw
    return one, one_to, other, x[other] - direction, acceptance_draw
