"""A spell of simulated annealing on the predicted limits. It solves no hydraulics."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from wds_problems.design.layout import Layout
from wds_problems.hydraulics.compiled import inlined, kernel, tight_kernel
from wds_problems.hydraulics.lanes import WIDTH, load, maximum, spread, store, total
from wds_problems.operators.linear import pipes_of
from wds_problems.operators.resilience_gradient import uniformity
from wds_problems.operators.sensitivity import Prediction, predict

SAFETY = 1e-5  # how far inside a limit a prediction must be
GREATEST_PRICE = 1e7


class Settings(NamedTuple):
    """Before each sweep, a limit's price is multiplied by `rise` if it is broken, else by `fall`.

    `pairs` is the share of proposals that change two variables, and `max_strain` bounds how far the
    flows may move from those that were linearised.
    """

    sweeps: int
    proposals: int
    max_strain: float
    pairs: float
    rise: float
    fall: float
    least_price: float
    uniform: bool


class Walker(NamedTuple):
    """One design on its way. `worth` is what a unit of resilience is worth in cost.

    `prices` are the costs of a unit of violation, by column of G. A design that is predicted to be
    feasible, and to change the objective by less than `to_beat`, is returned in place of the last.
    """

    x: np.ndarray
    prices: np.ndarray
    temperature: Any
    worth: Any
    to_beat: Any
    seed: Any


class _State(NamedTuple):
    # by (case, watched row)
    excess: np.ndarray
    prices: np.ndarray
    own: np.ndarray
    # by link, and by variable
    diameters: np.ndarray
    best: np.ndarray
    # the proposal, as rows of (move, window before, window after)
    changes: np.ndarray
    amounts: np.ndarray
    random: np.ndarray


@kernel
def anneal(
    layout: Layout,
    settings: Settings,
    walkers: tuple,
    heads: np.ndarray,
    flows: np.ndarray,
    excess: np.ndarray,
    solved: np.ndarray,
    prediction: Prediction,
) -> None:
    """Moves each solved walker on, and adapts its prices. `walkers` is a `Walker` of arrays."""
    x, prices, temperature, worth, to_beat, seed = walkers
    watched, most = prediction.watched, 2 * np.diff(layout.moves.start).max()
    for k in np.flatnonzero(solved):
        walker = Walker(x[k], prices[k], temperature[k], worth[k], to_beat[k], seed[k])
        predict(
            layout, x[k], heads[k], flows[k], excess[k], worth[k] > 0, settings.uniform, prediction
        )
        state = _State(
            np.zeros(watched.shape),
            np.zeros(watched.shape),
            np.zeros(watched.shape),
            pipes_of(layout.graph, x[k])[1],
            x[k].copy(),
            np.zeros((most, 3), np.int64),
            np.zeros(most),
            np.full(1, np.uint64(seed[k])),
        )
        for case, count in enumerate(prediction.n_watched):
            for row in range(count):
                state.excess[case, row] = excess[k, watched[case, row]] + SAFETY
                state.prices[case, row] = prices[k, watched[case, row]]
        if _walk(layout, settings, walker, prediction, state):
            for variable, option in enumerate(state.best):
                x[k, variable] = option
        for case, count in enumerate(prediction.n_watched):
            for row in range(count):
                prices[k, watched[case, row]] = state.prices[case, row]


@tight_kernel
def _walk(
    layout: Layout, settings: Settings, walker: Walker, prediction: Prediction, state: _State
) -> bool:
    """Metropolis steps on the objective plus priced violations. True if `state.best` was set."""
    x, value, strain, best_value = walker.x, 0.0, 0.0, walker.to_beat
    for _ in range(settings.sweeps):
        penalty = _adapt_prices(settings, prediction, state)
        for _ in range(settings.proposals):
            one, one_to, other, other_to, luck = _propose(layout, settings, walker, state)
            n, change, straining = _stage(layout, prediction, state, x, one, one_to, 0)
            if n and other >= 0:
                n, more, further = _stage(layout, prediction, state, x, other, other_to, n)
                change, straining = change + more, straining + further
            if not n or (strain > 1e-9 and straining > max(settings.max_strain - strain, 0.0)):
                continue
            if walker.worth > 0:
                change -= walker.worth * _resilience_gain(layout, prediction, state, n, False)
            allowance = -walker.temperature * np.log(luck) - change
            if allowance < -penalty:  # not worth it even if it mended every limit
                continue
            charge = _charge(layout, prediction, state, n, False)
            if charge < allowance:
                _charge(layout, prediction, state, n, True)
                if walker.worth > 0:
                    _resilience_gain(layout, prediction, state, n, True)
                penalty, value, strain = penalty + charge, value + change, strain + straining
                x[one] = one_to
                if other >= 0:
                    x[other] = other_to
                if penalty < 1e-9 and value < best_value - 1e-9:
                    best_value = value
                    for variable in range(len(x)):
                        state.best[variable] = x[variable]
    return best_value < walker.to_beat


@inlined
def _random(state: _State) -> tuple[float, float, float]:
    """SplitMix64, cut into three numbers in (0, 1); numpy's generators cost more than a move."""
    state.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    whole, mask = np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1)), 2**21 - 1
    parts = (whole & mask) + 0.5, (whole >> 21 & mask) + 0.5, (whole >> 42) + 0.5
    return parts[0] / 2**21, parts[1] / 2**21, parts[2] / 2**21


@inlined
def _adapt_prices(settings: Settings, prediction: Prediction, state: _State) -> float:
    """Returns the priced violation."""
    penalty = 0.0
    for case in range(len(prediction.n_watched)):
        for row in range(prediction.n_watched[case]):
            excess = state.excess[case, row]
            price = state.prices[case, row] * (settings.rise if excess > 0 else settings.fall)
            state.prices[case, row] = min(max(price, settings.least_price), GREATEST_PRICE)
            penalty += state.prices[case, row] * max(excess, 0.0)
    return penalty


@inlined
def _propose(
    layout: Layout, settings: Settings, walker: Walker, state: _State
) -> tuple[int, int, int, int, float]:
    """A variable and its new option; a second pair, or -1; and a number to decide acceptance."""
    graph, moves, movable = layout.graph, layout.moves, layout.moves.movable
    which, way, luck = _random(state)
    one = movable[int(which * len(movable))]
    direction = 1 if way < 0.5 and walker.x[one] < moves.n_options[one] - 1 else -1
    one_to = walker.x[one] + direction * (2 if abs(way - 0.5) > 0.45 else 1)
    paired, which, kind = _random(state)
    if paired > settings.pairs or one_to < 0:
        return one, one_to, -1, 0, luck
    other = movable[int(which * len(movable))]
    if kind < 0.7:  # a pipe a few junctions away
        link = moves.links[moves.start[one]]
        for _ in range(1 + int(kind * 6)):
            end, which, _ = _random(state)
            node = graph.ends[link, int(2 * end)]
            first, last = graph.pipes_start[node], graph.pipes_start[node + 1]
            link = graph.pipes_at[first + int(which * (last - first))]
        other = graph.variable[link]
    other_to = walker.x[other] + (direction if kind < 0.15 else -direction)
    return one, one_to, other if other != one else -1, other_to, luck


@inlined
def _stage(
    layout: Layout,
    prediction: Prediction,
    state: _State,
    x: np.ndarray,
    variable: int,
    option: int,
    n: int,
) -> tuple[int, float, float]:
    """Adds a variable's links to the `n` changes. Returns the count (or 0), cost and strain."""
    moves, first = layout.moves, prediction.first[variable]
    before, after, straining = x[variable] - first, option - first, 0.0
    if not (0 <= after < WIDTH and option < moves.n_options[variable]):
        return 0, 0.0, 0.0
    for move in range(moves.start[variable], moves.start[variable + 1]):
        state.changes[n, 0], state.changes[n, 1], state.changes[n, 2] = move, before, after
        straining += prediction.strain[move, after] - prediction.strain[move, before]
        n += 1
    return n, moves.costs[variable, option] - moves.costs[variable, x[variable]], straining


@inlined
def _resilience_gain(
    layout: Layout, prediction: Prediction, state: _State, n: int, keep: bool
) -> float:
    """From heads, as predicted, and from the uniformity of the changed pipes' ends, exactly."""
    graph, changes, gain = layout.graph, state.changes, 0.0
    for i in range(n):
        move, link = changes[i, 0], layout.moves.links[changes[i, 0]]
        gain += prediction.gain[move, changes[i, 2]] - prediction.gain[move, changes[i, 1]]
        for sign in (-1, 1):
            option = prediction.first[graph.variable[link]] + changes[i, 2 if sign > 0 else 1]
            state.diameters[link] = graph.diameter[link, option]
            for node in (graph.ends[link, 0], graph.ends[link, 1]):
                evenness = uniformity(graph.pipes_start, graph.pipes_at, state.diameters, node)
                gain += sign * prediction.stake[node] * evenness
    for i in range(0 if keep else n):
        link = layout.moves.links[changes[i, 0]]
        state.diameters[link] = graph.diameter[
            link, prediction.first[graph.variable[link]] + changes[i, 1]
        ]
    return gain


@inlined
def _charge(layout: Layout, prediction: Prediction, state: _State, n: int, keep: bool) -> float:
    """The change in priced violation that the `n` changes bring."""
    changes, charge, unwatched = state.changes, spread(0.0), 0.0
    for case in range(len(prediction.n_watched)):
        effect, extra, reach = prediction.effect[case], prediction.extra[case], 0
        for i in range(n):
            move = changes[i, 0]
            state.amounts[i] = extra[move, changes[i, 2]] - extra[move, changes[i, 1]]
            reach |= prediction.reach[case, move]
            unwatched += _own_velocity(layout, prediction, state, case, i)
        while reach:
            row = WIDTH * trailing_zeros(reach)
            reach &= reach - 1
            before = load(state.excess, case, row)
            after = before + load(state.own, case, row)
            store(state.own, case, row, spread(0.0))
            for i in range(n):
                after += state.amounts[i] * load(effect, changes[i, 0], row)
            charge += load(state.prices, case, row) * (maximum(after, 0.0) - maximum(before, 0.0))
            if keep:
                store(state.excess, case, row, after)
    return total(charge) + unwatched


@inlined
def _own_velocity(
    layout: Layout, prediction: Prediction, state: _State, case: int, i: int
) -> float:
    """Notes a pipe's own velocity in `state.own`. Infinite if it breaks an unwatched limit."""
    move, columns = state.changes[i, 0], layout.columns
    for upper in range(2):
        column = columns.of_pipe[case, layout.moves.links[move], upper]
        if column < 0:
            continue
        side, bound = 2 * upper - 1, columns.bound[column]
        old, new = (
            prediction.speed[case, move, state.changes[i, 1]],
            prediction.speed[case, move, state.changes[i, 2]],
        )
        before = side * (old - bound) if old else -bound
        after = side * (new - bound) if new else -bound
        if prediction.row_of[column] >= 0:
            state.own[case, prediction.row_of[column]] += after - before
        elif after > 0:
            return np.inf
    return 0.0
