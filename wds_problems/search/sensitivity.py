"""Predicting, from one solved design, what other pipe sizes would do to the limits.

Giving pipe k another option acts on the rest of the network like an equivalent flow e_k through it.
With the Jacobian A of `jacobian`, the change in limit i is

    dG_i = sum over k of S_ik e_k,   S_ik = y_i[target of k] - y_i[origin of k],   A y_i = dG_i/dH.

The adjoint y_i costs one substitution a limit. e_k comes from the pipe's true law against the rest
of the network, taken as one linear conductance (Thevenin's theorem). docs/hydraulic_search.md
derives these, as its equations 2 to 5.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel, tight_kernel
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    get,
    if_less,
    load,
    magnitude,
    maximum,
    put,
    store,
    total,
)
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.physics.elimination import selected_inverse
from wds_problems.search.arrays import Columns, Graph, SearchArrays
from wds_problems.search.jacobian import conductances, factor, pipes_of, substitute_columns
from wds_problems.search.resilience_gradient import inject_resilience
from wds_problems.search.thevenin import resized

MAX_ACTIVE = 384  # limits a case; WIDTH of them share a bit of a 64-bit mask
NEGLIGIBLE = 1e-6  # m
# How close a greatest pressure (m) or a velocity (a share of its limit) must be to matter.
NEAR_HEAD, NEAR_SHARE = 3.0, 0.3


class Prediction(NamedTuple):
    """Each variable is predicted over a window of WIDTH options, from `first[variable]`.

    active, n_active: `active[case, :n_active[case]]` are the columns of G that could bind.
    row_of: each column's place among them, or -1.
    sensitivity: S as (case, move, row), where a move is a place in `Moves.links`.
    nonzero_blocks: as (case, move), a bit for each WIDTH rows of S that are not negligible.
    equivalent_flow: e as (case, move, window).
    velocity: the pipe's own, likewise.
    diversion: as (move, window), how far an option moves the flows from those linearised.
    gain: as (move, window), the rise in resilience that comes from heads.
    per_uniformity: the resilience for each unit of a node's uniformity.
    """

    first: np.ndarray
    active: np.ndarray
    n_active: np.ndarray
    row_of: np.ndarray
    sensitivity: np.ndarray
    nonzero_blocks: np.ndarray
    equivalent_flow: np.ndarray
    velocity: np.ndarray
    diversion: np.ndarray
    gain: np.ndarray
    per_uniformity: np.ndarray
    adjoint: np.ndarray  # room for y, as (node, row)


def empty_prediction(arrays: SearchArrays) -> Prediction:
    (n_cases, n_nodes), n_moves = arrays.columns.least_head.shape, len(arrays.moves.links)
    rows = min(MAX_ACTIVE, -(-np.bincount(arrays.columns.case).max() // WIDTH) * WIDTH)
    return Prediction(
        first=np.zeros(len(arrays.moves.n_options), np.int64),
        active=np.zeros((n_cases, rows), np.int64),
        n_active=np.zeros(n_cases, np.int64),
        row_of=np.zeros(len(arrays.columns.case), np.int64),
        sensitivity=np.zeros((n_cases, n_moves, rows), np.float32),
        nonzero_blocks=np.zeros((n_cases, n_moves), np.int64),
        equivalent_flow=np.zeros((n_cases, n_moves, WIDTH)),
        velocity=np.zeros((n_cases, n_moves, WIDTH)),
        diversion=np.zeros((n_moves, WIDTH)),
        gain=np.zeros((n_moves, WIDTH)),
        per_uniformity=np.zeros(n_nodes),
        adjoint=np.zeros(n_nodes * (rows + WIDTH)),
    )


@kernel
def predict(
    arrays: SearchArrays,
    x: np.ndarray,
    heads: np.ndarray,
    flows: np.ndarray,
    violation: np.ndarray,
    with_resilience: bool,
    uniform: bool,
    out: Prediction,
) -> None:
    """Fills `out` for the design `x`, whose heads, flows and G in SI (`violation`) are known."""
    graph, moves, columns = arrays.graph, arrays.moves, arrays.columns
    for variable in moves.movable:
        centred = min(x[variable] - WIDTH // 2, moves.n_options[variable] - WIDTH)
        out.first[variable] = max(centred, 0)
    out.row_of[:], out.diversion[:] = -1, 0.0
    options, diameters = pipes_of(graph, x)
    worst_index = np.inf
    for case in range(len(heads)):
        head, flow = heads[case], flows[case]
        conductance = conductances(graph, options, head, flow)
        multipliers, inverse = factor(graph, conductance, head, flow)
        count = _choose_active(graph, columns, case, head, violation, out)
        width = (count + WIDTH) // WIDTH * WIDTH  # the column after the limits is for resilience
        adjoint = out.adjoint[: len(inverse) * width].reshape(-1, width)
        adjoint[:] = 0.0
        _inject_limits(
            graph, columns, out.active[case, :count], conductance, flow, diameters, adjoint
        )
        direct, leads = np.zeros(len(flow)), False
        if with_resilience:
            index, per_uniformity = inject_resilience(
                graph, case, head, flow, conductance, diameters, uniform, adjoint[:, count], direct
            )
            if index < worst_index:
                leads, worst_index = True, index
                out.per_uniformity[:] = per_uniformity
        substitute_columns(graph, multipliers, inverse, adjoint)
        _equivalent_flows(arrays, case, options, conductance, multipliers, inverse, head, flow, out)
        _write_sensitivities(arrays, case, adjoint, out)
        for move in range(len(moves.links) if leads else 0):
            origin, target = graph.place[graph.ends[moves.links[move]]]
            per_flow = adjoint[target, count] - adjoint[origin, count] + direct[moves.links[move]]
            put(out.gain, move, per_flow * get(out.equivalent_flow[case], move))


@tight_kernel
def _write_sensitivities(
    arrays: SearchArrays, case: int, adjoint: np.ndarray, out: Prediction
) -> None:
    graph, moves, columns = arrays.graph, arrays.moves, arrays.columns
    sensitivity, equivalent_flow = out.sensitivity[case], out.equivalent_flow[case]
    for move in range(len(moves.links)):
        link, nonzero_blocks = moves.links[move], 0
        origin, target = graph.place[graph.ends[link, 0]], graph.place[graph.ends[link, 1]]
        largest = total(magnitude(get(equivalent_flow, move)))
        for row in range(0, out.n_active[case], WIDTH):
            change = load(adjoint, target, row) - load(adjoint, origin, row)
            store(sensitivity, move, row, change)
            if total(magnitude(change)) * largest > NEGLIGIBLE:
                nonzero_blocks |= 1 << (row // WIDTH)
        for upper in range(2):  # a pipe's own velocity is predicted apart, in `velocity`
            column = columns.of_pipe[case, link, upper]
            if column >= 0 and out.row_of[column] >= 0:
                sensitivity[move, out.row_of[column]] = 0.0
                nonzero_blocks |= 1 << (out.row_of[column] // WIDTH)
        out.nonzero_blocks[case, move] = nonzero_blocks


@kernel
def _choose_active(
    graph: Graph,
    columns: Columns,
    case: int,
    head: np.ndarray,
    violation: np.ndarray,
    out: Prediction,
) -> int:
    """Picks the limits that could bind. A least head is safe if a lower neighbour needs as much."""
    least, ends = columns.least_head[case], graph.ends
    implied = np.zeros(len(head), np.bool_)
    for link in range(len(ends)):
        high, low = ends[link, 0], ends[link, 1]
        if head[high] < head[low]:
            high, low = low, high
        if graph.kind[link] == LinkKind.PIPE.value and head[high] > head[low]:
            implied[high] |= least[low] >= least[high] and head[high] > least[high] + 0.5
    near, count = np.empty(len(violation), np.int64), 0
    for column in range(len(violation)):
        if columns.case[column] != case or columns.side[column] == 0:
            continue
        if columns.is_velocity[column]:
            matters = violation[column] > -NEAR_SHARE * columns.bound[column]
        else:
            matters = (
                violation[column] > -NEAR_HEAD
                if columns.side[column] > 0
                else not implied[columns.element[column]]
            )
        near[count] = column
        count += 1 if matters else 0
    near = near[:count]
    if count > out.active.shape[1]:
        count = out.active.shape[1]
        near = near[np.argsort(-violation[near])[:count]]
    for row in range(count):
        out.active[case, row], out.row_of[near[row]] = near[row], row
    out.n_active[case] = count
    return count


@tight_kernel
def _inject_limits(
    graph: Graph,
    columns: Columns,
    active: np.ndarray,
    conductance: np.ndarray,
    flow: np.ndarray,
    diameters: np.ndarray,
    adjoint: np.ndarray,
) -> None:
    """Writes each limit's gradient with respect to the heads."""
    for row, column in enumerate(active):
        element, side = columns.element[column], columns.side[column]
        if not columns.is_velocity[column]:
            adjoint[graph.place[element], row] = side
        elif diameters[element] > 0:
            per_head = side * np.sign(flow[element]) * conductance[element]
            per_head /= np.pi / 4 * diameters[element] ** 2
            adjoint[graph.place[graph.ends[element, 0]], row] += per_head
            adjoint[graph.place[graph.ends[element, 1]], row] -= per_head


@kernel
def _equivalent_flows(
    arrays: SearchArrays,
    case: int,
    options: np.ndarray,
    conductance: np.ndarray,
    multipliers: np.ndarray,
    inverse: np.ndarray,
    head: np.ndarray,
    flow: np.ndarray,
    out: Prediction,
) -> None:
    """Solves, for a window of options at once, each pipe's law against the rest of the network."""
    graph = arrays.graph
    ends, place, slots, variables = graph.ends, graph.place, graph.slot, graph.variable
    equivalent_flows, velocities, diversions = (
        out.equivalent_flow[case],
        out.velocity[case],
        out.diversion,
    )
    diagonal, across = selected_inverse(graph.pattern, multipliers, inverse)
    for move, link in enumerate(arrays.moves.links):
        origin, target, first = ends[link, 0], ends[link, 1], out.first[variables[link]]
        impedance = diagonal[place[origin]] + diagonal[place[target]] + 1e-12
        impedance -= 2 * across[slots[link]] if slots[link] >= 0 else 0.0
        equivalent, own, _, diversion = resized(
            graph, link, first, options, conductance, impedance, head, flow
        )
        put(equivalent_flows, move, equivalent)
        put(equivalent_flows, move, equivalent - equivalent_flows[move, options[link] - first])
        size = load(graph.diameter, link, first)
        put(velocities, move, if_less(0.0, size, magnitude(own) / (np.pi / 4 * size * size), 0.0))
        put(diversions, move, maximum(get(diversions, move), diversion))
