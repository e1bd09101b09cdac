"""New designs from a prediction: simulated annealing on its table of effects.

Each minimises  cost + sum over i of w_i max(G_i, 0)  within a trust radius of its own.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, kernel, routine
from wds_problems.hydraulics.jit.lanes import WIDTH, load, maximum, spread, store, total
from wds_problems.search.arrays import Graph
from wds_problems.search.descent.adjoint import WINDOW, Prediction
from wds_problems.search.descent.tables import Ladder
from wds_problems.search.random import three_uniforms

SWEEPS, LEAST_MOVES = 6, 150
LEAST_DISTANCE = 0.004  # of any change, on top of its diversion


class Attempt(NamedTuple):
    """Each field has one value for each proposal.

    radius: bounds the summed distance of the changes.
    daring: the greatest risk that a change may have.
    severity: multiplies the penalty weights.
    pairs: the share of moves that change two variables.
    """

    temperature: np.ndarray
    radius: np.ndarray
    daring: np.ndarray
    severity: np.ndarray
    pairs: np.ndarray
    seed: np.ndarray


class _Table(NamedTuple):
    """`cost` and `distance` are (variable, place); an infinite cost rules a place out."""

    cost: np.ndarray
    distance: np.ndarray
    effect: np.ndarray
    movable: np.ndarray


@kernel
def propose(
    graph: Graph,
    ladder: Ladder,
    rungs: np.ndarray,
    prediction: Prediction,
    extra_cost: np.ndarray,
    violation: np.ndarray,
    weights: np.ndarray,
    attempts: Attempt,
) -> np.ndarray:
    """Rungs as (proposal, variable). `violation` and `weights` are of the followed limits."""
    n_variables, width = len(rungs), -(-len(violation) // WIDTH) * WIDTH
    proposals, state = np.empty((len(attempts.seed), n_variables), np.int64), np.zeros((2, width))
    cost, distance = np.empty((n_variables, WINDOW)), np.empty((n_variables, WINDOW))
    movable, random = np.empty(n_variables, np.int64), np.empty(1, np.uint64)
    relief = _relief(prediction.effect, weights, violation)
    for k in range(len(proposals)):
        n_movable, places = 0, proposals[k]
        for variable in range(n_variables):
            first, is_movable = prediction.first[variable], False
            places[variable] = now = rungs[variable] - first
            for place in range(WINDOW):
                change = ladder.costs[variable, first + place] - ladder.costs[variable, first + now]
                change += extra_cost[variable, place]
                is_allowed = prediction.risk[variable, place] <= attempts.daring[k]
                is_allowed &= first + place < ladder.n_rungs[variable]
                # A dearer rung must be able to earn its price.
                is_allowed &= change < relief[variable, place] + 2 * attempts.temperature[k]
                cost[variable, place] = change if is_allowed else np.inf
                distance[variable, place] = LEAST_DISTANCE + prediction.diversion[variable, place]
                is_movable |= is_allowed and place != now
            cost[variable, now] = distance[variable, now] = 0.0
            movable[n_movable] = variable
            n_movable += is_movable
        for row in range(len(violation)):
            state[0, row], state[1, row] = violation[row], weights[row] * attempts.severity[k]
        random[0] = attempts.seed[k]
        table = _Table(cost, distance, prediction.effect, movable[:n_movable])
        if n_movable:
            _anneal(
                graph,
                ladder,
                table,
                state,
                places,
                attempts.temperature[k],
                attempts.radius[k],
                attempts.pairs[k],
                random,
            )
        for variable in range(n_variables):
            places[variable] += prediction.first[variable]
    return proposals


@kernel
def _relief(effect: np.ndarray, weights: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The most that each change could take off the penalty."""
    padded = np.zeros((1, len(weights) + WIDTH))
    for row in range(len(weights)):
        padded[0, row] = 3 * weights[row]
    relief = np.zeros(effect.shape[:2])
    for variable in range(len(effect)):
        for place in range(WINDOW):
            summed = spread(0.0)
            for k in range(0, len(violation), WIDTH):
                summed += load(padded, 0, k) * maximum(0.0 - load(effect[variable], place, k), 0.0)
            relief[variable, place] = total(summed)
    return relief


@routine
def _anneal(
    graph: Graph,
    ladder: Ladder,
    table: _Table,
    state: np.ndarray,
    places: np.ndarray,
    temperature: float,
    radius: float,
    pairs: float,
    random: np.ndarray,
) -> None:
    """`state` holds the limits' violations and, under them, their weights."""
    cost, distance, movable, travelled = table.cost, table.distance, table.movable, 0.0
    for sweep in range(SWEEPS):
        heat = temperature * 0.3**sweep
        for _ in range(max(LEAST_MOVES, 2 * len(movable))):
            which, way, draw = three_uniforms(random)
            one = movable[int(which * len(movable))]
            direction = 1 if way < 0.5 else -1
            one_to = places[one] + direction * (2 if abs(way - 0.5) > 0.42 else 1)
            if not 0 <= one_to < WINDOW or cost[one, one_to] == np.inf:
                continue
            other = _partner(graph, ladder, movable, one, pairs, random)
            other_to = places[other] - direction
            if other == one or not 0 <= other_to < WINDOW or cost[other, other_to] == np.inf:
                other, other_to = one, places[one]  # which adds nothing
            further = distance[one, one_to] - distance[one, places[one]]
            further += distance[other, other_to] - distance[other, places[other]]
            if travelled > 1e-9 and further > max(radius - travelled, 0.0):
                continue
            change = cost[one, one_to] - cost[one, places[one]]
            change += cost[other, other_to] - cost[other, places[other]]
            move = one, places[one], one_to, other, places[other], other_to
            if change + _penalty_change(table.effect, state, move, False) < -heat * np.log(draw):
                _penalty_change(table.effect, state, move, True)
                places[other] = other_to
                places[one], travelled = one_to, travelled + further


@inlined
def _partner(
    graph: Graph, ladder: Ladder, movable: np.ndarray, one: int, pairs: float, random: np.ndarray
) -> int:
    """A second variable, mostly a pipe a few junctions away; or the first again, for none."""
    paired, which, kind = three_uniforms(random)
    if paired > pairs:
        return one
    if kind > 0.6 or ladder.start[one] == ladder.start[one + 1]:
        return movable[int(which * len(movable))]
    link = ladder.links[ladder.start[one]]
    for _ in range(1 + int(kind * 7)):
        end, which, _ = three_uniforms(random)
        node = graph.ends[link, int(2 * end)]
        first, last = graph.pipes_start[node], graph.pipes_start[node + 1]
        link = graph.pipes_at[first + int(which * (last - first))]
    return graph.variable[link] if graph.variable[link] >= 0 else one


@inlined
def _penalty_change(effect: np.ndarray, state: np.ndarray, move: tuple, keep: bool) -> float:
    one, one_from, one_to, other, other_from, other_to = move
    first, second, change = effect[one], effect[other], spread(0.0)
    for k in range(0, state.shape[1], WIDTH):
        before = load(state, 0, k)
        after = before + (load(first, one_to, k) - load(first, one_from, k))
        if other != one:
            after += load(second, other_to, k) - load(second, other_from, k)
        change += load(state, 1, k) * (maximum(after, 0.0) - maximum(before, 0.0))
        if keep:
            store(state, 0, k, after)
    return total(change)
