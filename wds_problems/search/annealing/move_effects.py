"""What one move would do to cost, resilience and the penalty, read from a prediction.

A move is first staged in `ChainState.changes`. The other functions then measure it, and with
`keep` they also apply it to the state.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, record_type
from wds_problems.hydraulics.jit.lanes import WIDTH, load, lowest_bit, maximum, spread, store, total
from wds_problems.search.annealing.arrays import ChainState, SteadyLimits, SteadyPrediction
from wds_problems.search.annealing.resilience_gradient import uniformity
from wds_problems.search.arrays import NetworkGraph, RankedOptions

# One pipe of a move: its places in the window of options, and the equivalent flow between them.
CHANGE = record_type(pipe=np.int64, before=np.int64, after=np.int64, flow=float)


@inlined
def stage(
    options: RankedOptions,
    prediction: SteadyPrediction,
    changes: np.ndarray,
    x: np.ndarray,
    variable: int,
    option: int,
    n_changes: int,
) -> tuple[int, float, float]:
    """Adds a variable's pipes to the changes that are staged.

    Returns their new number, or 0 if the option is out of reach; and the rise in cost and in
    diversion.
    """
    before = x[variable] - prediction.first[variable]
    after = option - prediction.first[variable]
    if after < 0 or after >= WIDTH or option >= options.n_ranks[variable]:
        return 0, 0.0, 0.0
    diversion = 0.0
    for pipe in range(options.start[variable], options.start[variable + 1]):
        change = changes[n_changes]
        change.pipe = pipe
        change.before = before
        change.after = after
        diversion += prediction.diversion[pipe, after] - prediction.diversion[pipe, before]
        n_changes += 1
    cost = options.costs[variable, option] - options.costs[variable, x[variable]]
    return n_changes, cost, diversion


@inlined
def resilience_gain(
    graph: NetworkGraph,
    links: np.ndarray,
    prediction: SteadyPrediction,
    state: ChainState,
    n_changes: int,
    keep: bool,
) -> float:
    """From heads, as predicted, and from the uniformity of the changed pipes' ends, exactly."""
    gain = 0.0
    for i in range(n_changes):
        change = state.changes[i]
        link = links[change.pipe]
        first = prediction.first[graph.variable[link]]
        by_place = prediction.gain[change.pipe]
        gain += by_place[change.after] - by_place[change.before]
        for sign in (-1, 1):  # the old uniformity goes, and the new one comes
            place = change.before
            if sign > 0:
                place = change.after
            state.diameters[link] = graph.diameter[link, first + place]
            for node in (graph.ends[link, 0], graph.ends[link, 1]):
                evenness = uniformity(graph.pipes_start, graph.pipes_at, state.diameters, node)
                gain += sign * prediction.per_uniformity[node] * evenness
    if not keep:
        for i in range(n_changes):
            link = links[state.changes[i].pipe]
            first = prediction.first[graph.variable[link]]
            state.diameters[link] = graph.diameter[link, first + state.changes[i].before]
    return gain


@inlined
def penalty_change(
    limits: SteadyLimits,
    links: np.ndarray,
    prediction: SteadyPrediction,
    state: ChainState,
    n_changes: int,
    keep: bool,
) -> float:
    """The rise in the penalty. It is infinite if a pipe breaks an inactive limit of its own."""
    changes = state.changes
    of_active = spread(0.0)
    of_inactive = 0.0
    for case in range(len(prediction.n_active)):
        sensitivity = prediction.sensitivity[case]
        equivalent_flow = prediction.equivalent_flow[case]
        nonzero_blocks = 0
        for i in range(n_changes):
            pipe = changes[i].pipe
            flow_before = equivalent_flow[pipe, changes[i].before]
            changes[i].flow = equivalent_flow[pipe, changes[i].after] - flow_before
            nonzero_blocks |= prediction.nonzero_blocks[case, pipe]
            of_inactive += _note_own_velocity(limits, links[pipe], prediction, state, case, i)
        while nonzero_blocks:
            row = WIDTH * lowest_bit(nonzero_blocks)
            nonzero_blocks &= nonzero_blocks - 1  # clears the lowest bit
            before = load(state.violation, case, row)
            after = before + load(state.own_velocity, case, row)
            store(state.own_velocity, case, row, spread(0.0))
            for i in range(n_changes):
                after += changes[i].flow * load(sensitivity, changes[i].pipe, row)
            weights = load(state.penalty_weights, case, row)
            of_active += weights * (maximum(after, 0.0) - maximum(before, 0.0))
            if keep:
                store(state.violation, case, row, after)
    return total(of_active) + of_inactive


@inlined
def _note_own_velocity(
    limits: SteadyLimits,
    link: int,
    prediction: SteadyPrediction,
    state: ChainState,
    case: int,
    i: int,
) -> float:
    """Adds change `i` to `state.own_velocity`. Infinite if it breaks an inactive limit; else 0."""
    change = state.changes[i]
    for upper in range(2):
        column = limits.of_pipe[case, link, upper]
        if column < 0:
            continue
        side = 2 * upper - 1
        bound = limits.bound[column]
        before = _excess(prediction.velocity[case, change.pipe, change.before], side, bound)
        after = _excess(prediction.velocity[case, change.pipe, change.after], side, bound)
        if prediction.row_of[column] >= 0:
            state.own_velocity[case, prediction.row_of[column]] += after - before
        elif after > 0:
            return np.inf
    return 0.0


@inlined
def _excess(velocity: float, side: int, bound: float) -> float:
    """A closed pipe has no velocity, and meets both limits."""
    if velocity:
        return side * (velocity - bound)
    return -bound
