"""How the resilience index answers to heads, flows and diameters.

The index is the power left over at the junctions, as a share of the power that was supplied beyond
their needs (Todini 2000). Prasad and Park (2004) weigh each junction by its uniformity.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.search.annealing.arrays import ResilienceGradient
from wds_problems.search.arrays import Jacobian, NetworkGraph

PUMP_EFFICIENCY = 0.75  # EPANET's default, which is near enough for a gradient


@inlined
def uniformity(start: np.ndarray, pipes_at: np.ndarray, diameters: np.ndarray, node: int) -> float:
    """The mean diameter of the open pipes at a node, as a share of the largest."""
    summed = 0.0
    largest = 0.0
    n_open = 0
    for position in range(start[node], start[node + 1]):
        diameter = diameters[pipes_at[position]]
        summed += diameter
        largest = max(largest, diameter)
        if diameter > 0:
            n_open += 1
    if n_open == 0:
        return 1.0
    return summed / (n_open * largest)


@routine
def inject_resilience(
    graph: NetworkGraph,
    case: int,
    head: np.ndarray,
    flow: np.ndarray,
    jacobian: Jacobian,
    with_uniformity: bool,
    by_head: np.ndarray,
    out: ResilienceGradient,
) -> float:
    """Returns the index. Writes its gradient by each node's head, and the others into `out`."""
    conductance = jacobian.conductance
    diameters = jacobian.diameters
    ends = graph.ends
    place = graph.place
    required = graph.required_head[case]
    n_junctions = len(required)
    drawn = out.drawn
    drawn[:] = 0.0
    supplied = 0.0
    for link in range(len(ends)):
        drawn[ends[link, 0]] -= flow[link]
        drawn[ends[link, 1]] += flow[link]
        if graph.kind[link] == LinkKind.PUMP.value:
            lift = head[ends[link, 1]] - head[ends[link, 0]]
            supplied += flow[link] * lift / PUMP_EFFICIENCY

    own_surplus = out.by_uniformity
    own_surplus[:] = 0.0
    surplus = 0.0
    for node in range(len(head)):
        is_consumer = node < n_junctions and drawn[node] > 0
        if not is_consumer:
            supplied -= drawn[node] * head[node]
            continue
        supplied -= drawn[node] * required[node]
        weight = 1.0
        if with_uniformity:
            weight = uniformity(graph.pipes_start, graph.pipes_at, diameters, node)
        own_surplus[node] = drawn[node] * (head[node] - required[node])
        surplus += weight * own_surplus[node]
        by_head[place[node]] = weight * drawn[node]
    supplied = max(supplied, 1e-9)

    for link in range(len(ends)):
        origin = ends[link, 0]
        target = ends[link, 1]
        head_from_source = 0.0
        if origin >= n_junctions:
            head_from_source += head[origin]
        if target >= n_junctions:
            head_from_source -= head[target]
        per_flow = -surplus / supplied * head_from_source
        by_head[place[origin]] += per_flow * conductance[link]
        by_head[place[target]] -= per_flow * conductance[link]
        out.by_flow[link] = per_flow / supplied
    for row in range(len(by_head)):
        by_head[row] /= supplied

    per_surplus = 0.0
    if with_uniformity:
        per_surplus = 1 / supplied
    for node in range(len(head)):
        out.by_uniformity[node] = own_surplus[node] * per_surplus
    return surplus / supplied
