"""Predicting, from one solved design, what other pipe sizes would do to the limits.

Giving pipe k another option acts on the rest of the network like an equivalent flow e_k through it.
With the Jacobian A of `jacobian`, the change in limit i is

    dG_i = sum over k of S_ik e_k,   S_ik = y_i[target of k] - y_i[origin of k],   A y_i = dG_i/dH.

The adjoint y_i costs one substitution a limit. e_k comes from the pipe's true law against the rest
of the network, taken as one linear conductance (Thevenin's theorem). docs/hydraulic_search.md
derives these, as its equations 2 to 5.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel, routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    fill,
    get,
    load,
    magnitude,
    maximum,
    put,
    store,
    total,
)
from wds_problems.search.annealing.active import choose_active
from wds_problems.search.annealing.arrays import AnnealingTables, SteadyLimits, SteadyPrediction
from wds_problems.search.annealing.linearise import factor_with_fixed_sources
from wds_problems.search.annealing.resilience_gradient import inject_resilience
from wds_problems.search.arrays import Jacobian, NetworkGraph
from wds_problems.search.jacobian import (
    clear_columns,
    set_conductances,
    set_sizes,
    substitute_columns,
)
from wds_problems.search.thevenin import resized, velocity_of

NEGLIGIBLE = 1e-6  # m


@kernel
def predict(
    tables: AnnealingTables,
    x: np.ndarray,
    heads: np.ndarray,
    flows: np.ndarray,
    violation: np.ndarray,
    with_resilience: bool,
    with_uniformity: bool,
    out: SteadyPrediction,
) -> None:
    """Fills `out` for the design `x`, given its heads and flows by case, and its G, all in SI."""
    graph = tables.graph
    limits = tables.limits
    links = tables.options.links
    for variable in tables.movable:
        centred = x[variable] - WIDTH // 2
        last_window = tables.options.n_ranks[variable] - WIDTH
        out.first[variable] = max(min(centred, last_window), 0)
    out.row_of[:] = -1
    fill(out.diversion, 0.0)
    jacobian = out.jacobian
    set_sizes(graph, x, jacobian)
    least_index = np.inf
    for case in range(len(heads)):
        head = heads[case]
        flow = flows[case]
        set_conductances(graph, head, flow, jacobian)
        factor_with_fixed_sources(graph, head, flow, jacobian)

        # One right-hand side for each active limit, and the next for resilience.
        count = choose_active(graph, limits, case, head, violation, out)
        width = (count + WIDTH) // WIDTH * WIDTH
        n_rows = len(jacobian.diagonal)
        adjoint = out.adjoint[: n_rows * width].reshape(n_rows, width)
        clear_columns(adjoint)
        _inject_limits(graph, limits, out.active[case, :count], jacobian, flow, adjoint)
        is_least_resilient = False
        if with_resilience and case < tables.n_drawn_cases:
            by_head = adjoint[:, count]
            index = inject_resilience(
                graph, case, head, flow, jacobian, with_uniformity, by_head, out.resilience
            )
            if index < least_index:
                is_least_resilient = True
                least_index = index
                for node, per_uniformity in enumerate(out.resilience.by_uniformity):
                    out.per_uniformity[node] = per_uniformity
        substitute_columns(graph.pattern, jacobian, adjoint)
        clear_columns(adjoint[n_rows - 1 :])  # the sources' heads are fixed

        _write_equivalent_flows(graph, links, case, head, flow, out)
        _write_sensitivities(graph, links, limits, case, adjoint, out)
        if is_least_resilient:  # the objective is the least of the cases' indices
            for pipe, link in enumerate(links):
                origin = graph.place[graph.ends[link, 0]]
                target = graph.place[graph.ends[link, 1]]
                per_flow = adjoint[target, count] - adjoint[origin, count]
                per_flow += out.resilience.by_flow[link]
                put(out.gain, pipe, per_flow * get(out.equivalent_flow[case], pipe))


@routine
def _inject_limits(
    graph: NetworkGraph,
    limits: SteadyLimits,
    active: np.ndarray,
    jacobian: Jacobian,
    flow: np.ndarray,
    adjoint: np.ndarray,
) -> None:
    """Writes each active limit's gradient with respect to the heads."""
    conductance = jacobian.conductance
    diameters = jacobian.diameters
    for row, column in enumerate(active):
        element = limits.element[column]
        side = limits.side[column]
        if not limits.is_velocity[column]:
            adjoint[graph.place[element], row] = side
        elif diameters[element] > 0:
            per_head = side * np.sign(flow[element]) * conductance[element]
            per_head /= np.pi / 4 * diameters[element] ** 2
            adjoint[graph.place[graph.ends[element, 0]], row] += per_head
            adjoint[graph.place[graph.ends[element, 1]], row] -= per_head


@routine
def _write_equivalent_flows(
    graph: NetworkGraph,
    links: np.ndarray,
    case: int,
    head: np.ndarray,
    flow: np.ndarray,
    out: SteadyPrediction,
) -> None:
    """Solves, for a window of options at once, each pipe's law against the rest of the network."""
    ends = graph.ends
    place = graph.place
    slots = graph.slot
    variables = graph.variable
    equivalent_flows = out.equivalent_flow[case]
    velocities = out.velocity[case]
    diversions = out.diversion
    options = out.jacobian.options
    conductance = out.jacobian.conductance
    diagonal = out.jacobian.diagonal
    across = out.jacobian.across
    for pipe, link in enumerate(links):
        first = out.first[variables[link]]
        impedance = diagonal[place[ends[link, 0]]] + diagonal[place[ends[link, 1]]] + 1e-12
        if slots[link] >= 0:
            impedance -= 2 * across[slots[link]]
        equivalent, own, _, diversion = resized(
            graph, link, first, options, conductance, impedance, head, flow
        )
        # The present option changes nothing, whatever error the solve has left.
        put(equivalent_flows, pipe, equivalent)
        put(equivalent_flows, pipe, equivalent - equivalent_flows[pipe, options[link] - first])
        put(velocities, pipe, velocity_of(own, load(graph.diameter, link, first)))
        put(diversions, pipe, maximum(get(diversions, pipe), diversion))


@routine
def _write_sensitivities(
    graph: NetworkGraph,
    links: np.ndarray,
    limits: SteadyLimits,
    case: int,
    adjoint: np.ndarray,
    out: SteadyPrediction,
) -> None:
    """Fills `sensitivity` and `nonzero_blocks` for one case."""
    sensitivity = out.sensitivity[case]
    equivalent_flow = out.equivalent_flow[case]
    for pipe in range(len(links)):
        link = links[pipe]
        origin = graph.place[graph.ends[link, 0]]
        target = graph.place[graph.ends[link, 1]]
        flow_bound = total(magnitude(get(equivalent_flow, pipe)))
        nonzero_blocks = 0
        for row in range(0, out.n_active[case], WIDTH):
            change = load(adjoint, target, row) - load(adjoint, origin, row)
            store(sensitivity, pipe, row, change)
            if total(magnitude(change)) * flow_bound > NEGLIGIBLE:
                nonzero_blocks |= 1 << (row // WIDTH)
        for upper in range(2):  # a pipe's own velocity is predicted apart, in `velocity`
            column = limits.of_pipe[case, link, upper]
            if column >= 0 and out.row_of[column] >= 0:
                sensitivity[pipe, out.row_of[column]] = 0.0
                nonzero_blocks |= 1 << (out.row_of[column] // WIDTH)
        out.nonzero_blocks[case, pipe] = nonzero_blocks
