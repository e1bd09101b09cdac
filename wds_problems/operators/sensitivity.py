"""Predicting, from one solved design, what other pipe sizes would do to the limits.

The network is linearised by the solver's own Jacobian. Resizing a pipe is then the same as sending
some extra flow through it. That flow is found with the pipe's true law, against the linear rest of
the network; its effects on the limits are taken to add up.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.design.layout import Columns, Graph, Layout
from wds_problems.hydraulics.compiled import inlined, kernel, tight_kernel
from wds_problems.hydraulics.elimination import selected_inverse
from wds_problems.hydraulics.headloss import PipeTables, pipe_loss
from wds_problems.hydraulics.lanes import (
    WIDTH,
    Lanes,
    get,
    if_less,
    load,
    magnitude,
    maximum,
    put,
    spread,
    store,
    total,
)
from wds_problems.hydraulics.links import LinkKind
from wds_problems.operators.linear import conductances, factor, pipes_of, substitute_columns
from wds_problems.operators.resilience_gradient import inject_resilience

MAX_WATCHED = 384  # limits a case; WIDTH of them share a bit of a 64-bit mask
NEGLIGIBLE, SMALL_HEAD = 1e-6, 0.05  # m
# How close a greatest pressure (m) or a velocity (a share of its limit) must be to matter.
NEAR_HEAD, NEAR_SHARE = 3.0, 0.3


class Prediction(NamedTuple):
    """Each variable is predicted over a window of WIDTH options, from `first[variable]`.

    `watched[case, :n_watched[case]]` are the columns of G that are followed, and `row_of[column]`
    their places there, or -1. `effect[case, move, row]` is their change per unit of extra flow
    through the link `Moves.links[move]`, and `reach` has a bit for each WIDTH rows that it changes
    at all. `extra[case, move, window]` is that flow, and `speed` the link's velocity with it.
    `strain` says how far each option is from the flows that were linearised. `gain[move, window]`
    is the rise in resilience from heads, and `stake[node]` that per unit of the node's uniformity.
    """

    first: np.ndarray
    watched: np.ndarray
    n_watched: np.ndarray
    row_of: np.ndarray
    effect: np.ndarray
    reach: np.ndarray
    extra: np.ndarray
    speed: np.ndarray
    strain: np.ndarray
    gain: np.ndarray
    stake: np.ndarray
    response: np.ndarray  # work space: heads caused by each watched limit's adjoint flows


def empty_prediction(layout: Layout) -> Prediction:
    (n_cases, n_nodes), n_moves = layout.columns.least_head.shape, len(layout.moves.links)
    rows = min(MAX_WATCHED, -(-np.bincount(layout.columns.case).max() // WIDTH) * WIDTH)
    return Prediction(
        first=np.zeros(len(layout.moves.n_options), np.int64),
        watched=np.zeros((n_cases, rows), np.int64),
        n_watched=np.zeros(n_cases, np.int64),
        row_of=np.zeros(len(layout.columns.case), np.int64),
        effect=np.zeros((n_cases, n_moves, rows), np.float32),
        reach=np.zeros((n_cases, n_moves), np.int64),
        extra=np.zeros((n_cases, n_moves, WIDTH)),
        speed=np.zeros((n_cases, n_moves, WIDTH)),
        strain=np.zeros((n_moves, WIDTH)),
        gain=np.zeros((n_moves, WIDTH)),
        stake=np.zeros(n_nodes),
        response=np.zeros(n_nodes * (rows + WIDTH)),
    )


@kernel
def predict(
    layout: Layout,
    x: np.ndarray,
    heads: np.ndarray,
    flows: np.ndarray,
    excess: np.ndarray,
    with_resilience: bool,
    uniform: bool,
    out: Prediction,
) -> None:
    """Fills `out` for the design `x`, whose heads, flows and G in SI (`excess`) are known."""
    graph, moves, columns = layout
    for variable in moves.movable:
        centred = min(x[variable] - WIDTH // 2, moves.n_options[variable] - WIDTH)
        out.first[variable] = max(centred, 0)
    out.row_of[:], out.strain[:] = -1, 0.0
    options, diameters = pipes_of(graph, x)
    worst_index = np.inf
    for case in range(len(heads)):
        head, flow = heads[case], flows[case]
        conductance = conductances(graph, options, head, flow)
        shares, inverse = factor(graph, conductance, head, flow)
        count = _watch(graph, columns, case, head, excess, out)
        width = (count + WIDTH) // WIDTH * WIDTH  # the column after the limits is for resilience
        response = out.response[: len(inverse) * width].reshape(-1, width)
        response[:] = 0.0
        _inject_limits(
            graph, columns, out.watched[case, :count], conductance, flow, diameters, response
        )
        direct, leads = np.zeros(len(flow)), False
        if with_resilience:
            index, stake = inject_resilience(
                graph, case, head, flow, conductance, diameters, uniform, response[:, count], direct
            )
            if index < worst_index:
                leads, worst_index = True, index
                out.stake[:] = stake
        substitute_columns(graph, shares, inverse, response)
        _extra_flows(layout, case, options, conductance, shares, inverse, head, flow, out)
        _write_effects(layout, case, response, out)
        for move in range(len(moves.links) if leads else 0):
            origin, target = graph.place[graph.ends[moves.links[move]]]
            per_flow = response[target, count] - response[origin, count] + direct[moves.links[move]]
            put(out.gain, move, per_flow * get(out.extra[case], move))


@tight_kernel
def _write_effects(layout: Layout, case: int, response: np.ndarray, out: Prediction) -> None:
    graph, moves, columns = layout
    effect, extra = out.effect[case], out.extra[case]
    for move in range(len(moves.links)):
        link, reach = moves.links[move], 0
        origin, target = graph.place[graph.ends[link, 0]], graph.place[graph.ends[link, 1]]
        largest = total(magnitude(get(extra, move)))
        for row in range(0, out.n_watched[case], WIDTH):
            change = load(response, target, row) - load(response, origin, row)
            store(effect, move, row, change)
            if total(magnitude(change)) * largest > NEGLIGIBLE:
                reach |= 1 << (row // WIDTH)
        for upper in range(2):  # a pipe's own velocity is predicted apart, in `speed`
            column = columns.of_pipe[case, link, upper]
            if column >= 0 and out.row_of[column] >= 0:
                effect[move, out.row_of[column]] = 0.0
                reach |= 1 << (out.row_of[column] // WIDTH)
        out.reach[case, move] = reach


@kernel
def _watch(
    graph: Graph, columns: Columns, case: int, head: np.ndarray, excess: np.ndarray, out: Prediction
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
    near, count = np.empty(len(excess), np.int64), 0
    cases, elements, is_velocity, sides, bounds = columns[:5]
    for column in range(len(excess)):
        if cases[column] != case or sides[column] == 0:
            continue
        if is_velocity[column]:
            matters = excess[column] > -NEAR_SHARE * bounds[column]
        else:
            matters = (
                excess[column] > -NEAR_HEAD if sides[column] > 0 else not implied[elements[column]]
            )
        near[count] = column
        count += 1 if matters else 0
    near = near[:count]
    if count > out.watched.shape[1]:
        count = out.watched.shape[1]
        near = near[np.argsort(-excess[near])[:count]]
    for row in range(count):
        out.watched[case, row], out.row_of[near[row]] = near[row], row
    out.n_watched[case] = count
    return count


@tight_kernel
def _inject_limits(
    graph: Graph,
    columns: Columns,
    watched: np.ndarray,
    conductance: np.ndarray,
    flow: np.ndarray,
    diameters: np.ndarray,
    response: np.ndarray,
) -> None:
    """Writes each limit's gradient with respect to the heads."""
    for row, column in enumerate(watched):
        element, side = columns.element[column], columns.side[column]
        if not columns.is_velocity[column]:
            response[graph.place[element], row] = side
        elif diameters[element] > 0:
            per_head = side * np.sign(flow[element]) * conductance[element]
            per_head /= np.pi / 4 * diameters[element] ** 2
            response[graph.place[graph.ends[element, 0]], row] += per_head
            response[graph.place[graph.ends[element, 1]], row] -= per_head


@kernel
def _extra_flows(
    layout: Layout,
    case: int,
    options: np.ndarray,
    conductance: np.ndarray,
    shares: np.ndarray,
    inverse: np.ndarray,
    head: np.ndarray,
    flow: np.ndarray,
    out: Prediction,
) -> None:
    """Solves, for a window of options at once, each pipe's law against the rest of the network.

    A pipe beside it keeps its true law too, as the two can trade all of their flow.
    """
    graph = layout.graph
    ends, place, slots, variables = graph.ends, graph.place, graph.slot, graph.variable
    extras, speeds, strains = out.extra[case], out.speed[case], out.strain
    diagonal, across = selected_inverse(graph.pattern, shares, inverse)
    for move, link in enumerate(layout.moves.links):
        origin, target, first = ends[link, 0], ends[link, 1], out.first[variables[link]]
        impedance = diagonal[place[origin]] + diagonal[place[target]] + 1e-12
        impedance -= 2 * across[slots[link]] if slots[link] >= 0 else 0.0
        drop, twin, beside = head[origin] - head[target], graph.twin[link], 0.0
        together = twin >= 0 and variables[twin] == variables[link]  # each then takes half
        rest = 1 / impedance - conductance[link]
        if twin >= 0:
            beside = flow[twin] if ends[twin, 0] == origin else -flow[twin]
            rest -= conductance[twin]
        rest, carried = max(rest, 0.0), flow[link] + beside
        own, other, rise = spread(flow[link]), spread(beside), spread(0.0)
        for _ in range(10):  # Newton's method, on the rise in head loss
            loss, gradient = _window_loss(graph.pipes, link, first, own)
            ease, other_loss, other_ease = 1.0 / gradient, spread(0.0), spread(0.0)
            if twin >= 0:
                if together:
                    other_loss, gradient = _window_loss(graph.pipes, twin, first, other)
                else:
                    other_loss, gradient = _loss(graph.pipes, twin, options[twin], other)
                other_ease = 1.0 / gradient
            shortfall = (
                carried - own - other + ease * (loss - drop) + other_ease * (other_loss - drop)
            )
            rise = shortfall / (rest + ease + other_ease)
            step = ease * (drop + rise - loss)
            own, other = own + step, other + other_ease * (drop + rise - other_loss)
            if total(magnitude(step)) < 0.03 * abs(carried):
                break
        put(extras, move, rise / -impedance * (0.5 if together else 1.0))
        put(extras, move, get(extras, move) - extras[move, options[link] - first])
        size = load(graph.diameter, link, first)
        put(speeds, move, if_less(0.0, size, magnitude(own) / (np.pi / 4 * size * size), 0.0))
        diverted = rest * rise / (magnitude(own + other) + abs(carried) + 1e-9)
        matters = magnitude(rise) / (magnitude(rise) + SMALL_HEAD)
        put(strains, move, maximum(get(strains, move), diverted * diverted * matters))


@inlined
def _window_loss(pipes: PipeTables, link: int, first: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    formula, resistance, minor, roughness, reynolds = pipes
    wall = load(roughness, link, first), load(reynolds, link, first)
    return pipe_loss(formula, flow, load(resistance, link, first), load(minor, link, first), *wall)


@inlined
def _loss(pipes: PipeTables, link: int, option: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    formula, resistance, minor, roughness, reynolds = pipes
    wall = spread(roughness[link, option]), spread(reynolds[link, option])
    return pipe_loss(
        formula, flow, spread(resistance[link, option]), spread(minor[link, option]), *wall
    )
