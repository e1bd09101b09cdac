"""One solved design as a network of linear conductances: the solver's Jacobian.

A = B' diag(P) B, where B is the incidence of links on junctions and P = 1 / (dh/dQ) is each link's
conductance (Todini and Pilati 1988). This is equation 1 of docs/hydraulic_search.md.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel, tight_kernel
from wds_problems.hydraulics.jit.lanes import WIDTH, get, load, put, spread, store, work_array
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.physics.elimination import factorise
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE, pipe_loss
from wds_problems.search.arrays import Graph

CREEPING_VELOCITY = 0.05  # m/s; slower pipes are linearised as if at this speed


@kernel
def pipes_of(graph: Graph, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each link's option and diameter."""
    variables, table = graph.variable, graph.diameter
    options, diameters = np.empty(len(variables), np.int64), np.empty(len(variables))
    for link in range(len(variables)):
        options[link] = x[variables[link]] if variables[link] >= 0 else 0
        diameters[link] = table[link, options[link]]
    return options, diameters


@kernel
def conductances(
    graph: Graph, options: np.ndarray, head: np.ndarray, flow: np.ndarray
) -> np.ndarray:
    pipes = graph.pipes
    ends, kinds, diameter = graph.ends, graph.kind, graph.diameter
    conductance, lanes = np.empty(len(flow)), work_array(6)
    for first in range(0, len(flow), WIDTH):
        links = range(first, min(first + WIDTH, len(flow)))
        for link in links:
            option, lane = options[link], link - first
            creeping = CREEPING_VELOCITY * np.pi / 4 * diameter[link, option] ** 2
            lanes[0, lane] = max(abs(flow[link]), creeping)
            lanes[1, lane], lanes[2, lane] = (
                pipes.resistance[link, option],
                pipes.minor[link, option],
            )
            lanes[3, lane] = pipes.relative_roughness[link, option]
            lanes[4, lane] = pipes.reynolds_per_flow[link, option]
        law = get(lanes, 1), get(lanes, 2), get(lanes, 3), get(lanes, 4)
        put(lanes, 5, 1.0 / pipe_loss(pipes.formula, get(lanes, 0), *law)[1])
        for link in links:
            conductance[link] = lanes[5, link - first]
            if kinds[link] != LinkKind.PIPE.value and flow[link] == 0:
                conductance[link] = 1 / CLOSED_RESISTANCE
            elif kinds[link] > LinkKind.PIPE.value:  # as a quadratic loss through its duty point
                drop = abs(head[ends[link, 0]] - head[ends[link, 1]])
                conductance[link] = abs(flow[link]) / (2 * max(drop, 1e-3))
    return conductance


@kernel
def factor(
    graph: Graph, conductance: np.ndarray, head: np.ndarray, flow: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    pattern, ends, place, slots = graph.pattern, graph.ends, graph.place, graph.slot
    n_rows = len(pattern.start)
    mesh, ground, inverse = work_array(len(pattern.partner)), work_array(n_rows), work_array(n_rows)
    for link in range(len(slots)):
        origin, target = ends[link, 0], ends[link, 1]
        if (
            graph.kind[link] == LinkKind.PRV.value
            and flow[link] > 0
            and head[origin] > head[target] + 0.01
        ):
            ground[place[target], 0] += 1e3  # an active valve holds its outlet's head
            conductance[link] = 1 / CLOSED_RESISTANCE
        if slots[link] >= 0:
            mesh[slots[link], 0] += conductance[link]
        else:
            ground[min(place[origin], place[target]), 0] += conductance[link]
    factorise(pattern, mesh, ground, inverse, work_array(n_rows))
    pivots = inverse[:, 0].copy()
    return mesh[:, 0] * pivots[pattern.owner], pivots


@tight_kernel
def substitute_columns(
    graph: Graph, multipliers: np.ndarray, inverse: np.ndarray, values: np.ndarray
) -> None:
    """`elimination.substitute` for one design and many right-hand sides."""
    start, partner, columns = (
        graph.pattern.start,
        graph.pattern.partner,
        range(0, values.shape[1], WIDTH),
    )
    for node in range(len(start) - 1):
        for slot in range(start[node], start[node + 1]):
            for k in columns:
                passed = multipliers[slot] * load(values, node, k)
                store(values, partner[slot], k, load(values, partner[slot], k) + passed)
    for k in columns:
        store(values, len(values) - 1, k, spread(0.0))
    for node in range(len(start) - 2, -1, -1):
        for k in columns:
            head = load(values, node, k) * inverse[node]
            for slot in range(start[node], start[node + 1]):
                head += multipliers[slot] * load(values, partner[slot], k)
            store(values, node, k, head)
