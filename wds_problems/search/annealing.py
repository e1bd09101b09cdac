"""Simulated annealing (Kirkpatrick et al. 1983) on the predicted limits. It solves no hydraulics.

It minimises  cost - resilience_weight * resilience + sum over i of w_i max(G_i, 0),  with G from
`sensitivity`, and accepts a rise d with the probability exp(-d / temperature). Each penalty weight
w_i rises while its limit is broken and falls while it is met (after Hadj-Alouane and Bean 1997).
These are equations 6 and 7 of docs/hydraulic_search.md.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from wds_problems.hydraulics.jit.compiled import inlined, kernel, record_type, tight_kernel
from wds_problems.hydraulics.jit.lanes import WIDTH, load, maximum, spread, store, total
from wds_problems.search.arrays import SearchArrays
from wds_problems.search.jacobian import pipes_of
from wds_problems.search.random import three_uniforms
from wds_problems.search.resilience_gradient import uniformity
from wds_problems.search.sensitivity import Prediction, predict

SAFETY = 1e-5  # how far inside a limit a prediction must be
GREATEST_PENALTY = 1e7

# One link of a proposal: its places in the window of options, and the equivalent flow between them.
CHANGE = record_type(move=np.int64, before=np.int64, after=np.int64, flow=float)


class Settings(NamedTuple):
    """Before each sweep, a penalty weight is multiplied by `rise` or by `fall`.

    `pairs` is the share of proposals that change two variables, and `trust_radius` bounds the
    summed diversion. `uniform` tells Prasad and Park's resilience from Todini's.
    """

    sweeps: int
    proposals: int
    trust_radius: float
    pairs: float
    rise: float
    fall: float
    least_penalty: float
    uniform: bool


class Walker(NamedTuple):
    """One design on its way. `resilience_weight` is the cost of a unit of resilience.

    `penalty_weights` are by column of G. A design that is predicted to be feasible, and to change
    the objective by less than `incumbent`, is returned in place of the last.
    """

    x: np.ndarray
    penalty_weights: np.ndarray
    temperature: Any
    resilience_weight: Any
    incumbent: Any
    seed: Any


class _State(NamedTuple):
    # by (case, active row)
    violation: np.ndarray
    penalty_weights: np.ndarray
    own_velocity: np.ndarray
    # by link, and by variable
    diameters: np.ndarray
    best: np.ndarray
    changes: np.ndarray  # of the proposal
    random: np.ndarray


@kernel
def anneal(
    arrays: SearchArrays,
    settings: Settings,
    walkers: Walker,
    heads: np.ndarray,
    flows: np.ndarray,
    violation: np.ndarray,
    solved: np.ndarray,
    prediction: Prediction,
) -> None:
    """Moves each solved walker on, and adapts its penalties. `walkers` holds arrays."""
    x, penalty_weights, resilience_weight, seed = (
        walkers.x,
        walkers.penalty_weights,
        walkers.resilience_weight,
        walkers.seed,
    )
    active, most = prediction.active, 2 * np.diff(arrays.moves.start).max()
    for k in np.flatnonzero(solved):
        walker = Walker(
            x[k],
            penalty_weights[k],
            walkers.temperature[k],
            resilience_weight[k],
            walkers.incumbent[k],
            seed[k],
        )
        predict(
            arrays,
            x[k],
            heads[k],
            flows[k],
            violation[k],
            resilience_weight[k] > 0,
            settings.uniform,
            prediction,
        )
        state = _State(
            np.zeros(active.shape),
            np.zeros(active.shape),
            np.zeros(active.shape),
            pipes_of(arrays.graph, x[k])[1],
            x[k].copy(),
            np.zeros(most, CHANGE),
            np.full(1, np.uint64(seed[k])),
        )
        for case, count in enumerate(prediction.n_active):
            for row in range(count):
                state.violation[case, row] = violation[k, active[case, row]] + SAFETY
                state.penalty_weights[case, row] = penalty_weights[k, active[case, row]]
        if _walk(arrays, settings, walker, prediction, state):
            for variable, option in enumerate(state.best):
                x[k, variable] = option
        for case, count in enumerate(prediction.n_active):
            for row in range(count):
                penalty_weights[k, active[case, row]] = state.penalty_weights[case, row]


@tight_kernel
def _walk(
    arrays: SearchArrays, settings: Settings, walker: Walker, prediction: Prediction, state: _State
) -> bool:
    """Metropolis steps on the penalised objective. True if `state.best` was set."""
    x, value, diversion, best_value = walker.x, 0.0, 0.0, walker.incumbent
    for _ in range(settings.sweeps):
        penalty = _adapt_penalties(settings, prediction, state)
        for _ in range(settings.proposals):
            one, one_to, other, other_to, uniform_draw = _propose(arrays, settings, walker, state)
            n, change, more_diversion = _stage(arrays, prediction, state, x, one, one_to, 0)
            if n and other >= 0:
                n, more, further = _stage(arrays, prediction, state, x, other, other_to, n)
                change, more_diversion = change + more, more_diversion + further
            if not n or (
                diversion > 1e-9 and more_diversion > max(settings.trust_radius - diversion, 0.0)
            ):
                continue
            if walker.resilience_weight > 0:
                change -= walker.resilience_weight * _resilience_gain(
                    arrays, prediction, state, n, False
                )
            allowance = -walker.temperature * np.log(uniform_draw) - change
            if allowance < -penalty:  # not worth it even if it mended every limit
                continue
            penalty_change = _penalty_change(arrays, prediction, state, n, False)
            if penalty_change < allowance:
                _penalty_change(arrays, prediction, state, n, True)
                if walker.resilience_weight > 0:
                    _resilience_gain(arrays, prediction, state, n, True)
                penalty, value, diversion = (
                    penalty + penalty_change,
                    value + change,
                    diversion + more_diversion,
                )
                x[one] = one_to
                if other >= 0:
                    x[other] = other_to
                if penalty < 1e-9 and value < best_value - 1e-9:
                    best_value = value
                    for variable in range(len(x)):
                        state.best[variable] = x[variable]
    return best_value < walker.incumbent


@inlined
def _adapt_penalties(settings: Settings, prediction: Prediction, state: _State) -> float:
    """Returns the penalty."""
    penalty = 0.0
    for case in range(len(prediction.n_active)):
        for row in range(prediction.n_active[case]):
            violation = state.violation[case, row]
            weight = state.penalty_weights[case, row] * (
                settings.rise if violation > 0 else settings.fall
            )
            state.penalty_weights[case, row] = min(
                max(weight, settings.least_penalty), GREATEST_PENALTY
            )
            penalty += state.penalty_weights[case, row] * max(violation, 0.0)
    return penalty


@inlined
def _propose(
    arrays: SearchArrays, settings: Settings, walker: Walker, state: _State
) -> tuple[int, int, int, int, float]:
    """A variable and its new option; a second pair, or -1; and a number to decide acceptance."""
    graph, moves, movable = arrays.graph, arrays.moves, arrays.moves.movable
    which, way, uniform_draw = three_uniforms(state.random)
    one = movable[int(which * len(movable))]
    direction = 1 if way < 0.5 and walker.x[one] < moves.n_options[one] - 1 else -1
    one_to = walker.x[one] + direction * (2 if abs(way - 0.5) > 0.45 else 1)
    paired, which, kind = three_uniforms(state.random)
    if paired > settings.pairs or one_to < 0:
        return one, one_to, -1, 0, uniform_draw
    other = movable[int(which * len(movable))]
    if kind < 0.7:  # a pipe a few junctions away
        link = moves.links[moves.start[one]]
        for _ in range(1 + int(kind * 6)):
            end, which, _ = three_uniforms(state.random)
            node = graph.ends[link, int(2 * end)]
            first, last = graph.pipes_start[node], graph.pipes_start[node + 1]
            link = graph.pipes_at[first + int(which * (last - first))]
        other = graph.variable[link]
    other_to = walker.x[other] + (direction if kind < 0.15 else -direction)
    return one, one_to, other if other != one else -1, other_to, uniform_draw


@inlined
def _stage(
    arrays: SearchArrays,
    prediction: Prediction,
    state: _State,
    x: np.ndarray,
    variable: int,
    option: int,
    n: int,
) -> tuple[int, float, float]:
    """Adds a variable's links to the `n` changes. Returns the count (or 0), cost and strain."""
    moves, first = arrays.moves, prediction.first[variable]
    before, after, more_diversion = x[variable] - first, option - first, 0.0
    if not (0 <= after < WIDTH and option < moves.n_options[variable]):
        return 0, 0.0, 0.0
    for move in range(moves.start[variable], moves.start[variable + 1]):
        change = state.changes[n]
        change.move, change.before, change.after = move, before, after
        more_diversion += prediction.diversion[move, after] - prediction.diversion[move, before]
        n += 1
    return n, moves.costs[variable, option] - moves.costs[variable, x[variable]], more_diversion


@inlined
def _resilience_gain(
    arrays: SearchArrays, prediction: Prediction, state: _State, n: int, keep: bool
) -> float:
    """From heads, as predicted, and from the uniformity of the changed pipes' ends, exactly."""
    graph, changes, gain = arrays.graph, state.changes, 0.0
    for i in range(n):
        move, link = changes[i].move, arrays.moves.links[changes[i].move]
        gain += prediction.gain[move, changes[i].after] - prediction.gain[move, changes[i].before]
        for sign in (-1, 1):
            option = prediction.first[graph.variable[link]] + (
                changes[i].after if sign > 0 else changes[i].before
            )
            state.diameters[link] = graph.diameter[link, option]
            for node in (graph.ends[link, 0], graph.ends[link, 1]):
                evenness = uniformity(graph.pipes_start, graph.pipes_at, state.diameters, node)
                gain += sign * prediction.per_uniformity[node] * evenness
    for i in range(0 if keep else n):
        link = arrays.moves.links[changes[i].move]
        state.diameters[link] = graph.diameter[
            link, prediction.first[graph.variable[link]] + changes[i].before
        ]
    return gain


@inlined
def _penalty_change(
    arrays: SearchArrays, prediction: Prediction, state: _State, n: int, keep: bool
) -> float:
    """The change in the penalty that the `n` changes bring."""
    changes, penalty_change, inactive = state.changes, spread(0.0), 0.0
    for case in range(len(prediction.n_active)):
        sensitivity, equivalent_flow, nonzero_blocks = (
            prediction.sensitivity[case],
            prediction.equivalent_flow[case],
            0,
        )
        for i in range(n):
            move = changes[i].move
            changes[i].flow = (
                equivalent_flow[move, changes[i].after] - equivalent_flow[move, changes[i].before]
            )
            nonzero_blocks |= prediction.nonzero_blocks[case, move]
            inactive += _own_velocity(arrays, prediction, state, case, i)
        while nonzero_blocks:
            row = WIDTH * trailing_zeros(nonzero_blocks)
            nonzero_blocks &= nonzero_blocks - 1
            before = load(state.violation, case, row)
            after = before + load(state.own_velocity, case, row)
            store(state.own_velocity, case, row, spread(0.0))
            for i in range(n):
                after += changes[i].flow * load(sensitivity, changes[i].move, row)
            penalty_change += load(state.penalty_weights, case, row) * (
                maximum(after, 0.0) - maximum(before, 0.0)
            )
            if keep:
                store(state.violation, case, row, after)
    return total(penalty_change) + inactive


@inlined
def _own_velocity(
    arrays: SearchArrays, prediction: Prediction, state: _State, case: int, i: int
) -> float:
    """Notes a pipe's own velocity in the state. Infinite if it breaks an inactive limit."""
    move, columns = state.changes[i].move, arrays.columns
    for upper in range(2):
        column = columns.of_pipe[case, arrays.moves.links[move], upper]
        if column < 0:
            continue
        side, bound = 2 * upper - 1, columns.bound[column]
        old, new = (
            prediction.velocity[case, move, state.changes[i].before],
            prediction.velocity[case, move, state.changes[i].after],
        )
        before = side * (old - bound) if old else -bound
        after = side * (new - bound) if new else -bound
        if prediction.row_of[column] >= 0:
            state.own_velocity[case, prediction.row_of[column]] += after - before
        elif after > 0:
            return np.inf
    return 0.0
