"""How the resilience index answers to heads, flows and diameters."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, kernel
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.search.arrays import Graph


@inlined
def uniformity(start: np.ndarray, pipes_at: np.ndarray, diameters: np.ndarray, node: int) -> float:
    summed, count, largest = 0.0, 0, 0.0
    for position in range(start[node], start[node + 1]):
        diameter = diameters[pipes_at[position]]
        summed, count, largest = summed + diameter, count + (diameter > 0), max(largest, diameter)
    return summed / (count * largest) if count else 1.0


@kernel
def inject_resilience(
    graph: Graph,
    case: int,
    head: np.ndarray,
    flow: np.ndarray,
    conductance: np.ndarray,
    diameters: np.ndarray,
    uniform: bool,
    gradient: np.ndarray,
    direct: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Writes the index's gradient by head, and by flow from a source.

    Returns the index, and its gradient by each node's uniformity.
    """
    ends, place, required = graph.ends, graph.place, graph.required_head[case]
    drawn, per_uniformity = np.zeros(len(head)), np.zeros(len(head))
    surplus = supplied = 0.0
    for link in range(len(ends)):
        drawn[ends[link, 0]] -= flow[link]
        drawn[ends[link, 1]] += flow[link]
        if graph.kind[link] == LinkKind.PUMP.value:
            supplied += flow[link] * (head[ends[link, 1]] - head[ends[link, 0]]) / 0.75
    for node in range(len(head)):
        consumes = node < len(required) and drawn[node] > 0
        supplied -= drawn[node] * (required[node] if consumes else head[node])
        if consumes:
            weight = (
                uniformity(graph.pipes_start, graph.pipes_at, diameters, node) if uniform else 1.0
            )
            per_uniformity[node] = drawn[node] * (head[node] - required[node])
            surplus += weight * per_uniformity[node]
            gradient[place[node]] = weight * drawn[node]
    supplied = max(supplied, 1e-9)
    for link in range(len(ends)):
        origin, target = ends[link, 0], ends[link, 1]
        from_source = head[origin] * (origin >= len(required)) - head[target] * (
            target >= len(required)
        )
        per_flow = -surplus / supplied * from_source
        gradient[place[origin]] += per_flow * conductance[link]
        gradient[place[target]] -= per_flow * conductance[link]
        direct[link] = per_flow / supplied
    gradient /= supplied
    return surplus / supplied, per_uniformity * (uniform / supplied)
