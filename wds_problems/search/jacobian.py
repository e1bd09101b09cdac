"""One solved design as a network of linear conductances: the solver's Jacobian.

A = B' diag(P) B, where B is the incidence of links on junctions and P = 1 / (dh/dQ) is each link's
conductance (Todini and Pilati 1988). This is equation 1 of docs/hydraulic_search.md. Each method
factorises A in its own `linearise`, as they treat tanks and valves differently.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.jit.lanes import WIDTH, get, load, put, spread, store
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.physics.elimination import Pattern, factorise, selected_inverse
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE, pipe_loss
from wds_problems.search.arrays import Jacobian, NetworkGraph

CREEPING_VELOCITY = 0.05  # m/s; slower pipes are linearised as if at this speed
LEAST_DROP = 1e-3  # m, across a pump or valve

# The rows in which WIDTH pipes are gathered, to apply their law to all at once.
PIPE_ROWS = 6
_FLOW, _RESISTANCE, _MINOR, _ROUGHNESS, _REYNOLDS, _CONDUCTANCE = range(PIPE_ROWS)


@routine
def set_sizes(graph: NetworkGraph, x: np.ndarray, jacobian: Jacobian) -> None:
    """Each link's option and diameter in the design `x`."""
    for link, variable in enumerate(graph.variable):
        option = 0
        if variable >= 0:
            option = x[variable]
        jacobian.options[link] = option
        jacobian.diameters[link] = graph.diameter[link, option]


@routine
def set_conductances(
    graph: NetworkGraph, head: np.ndarray, flow: np.ndarray, jacobian: Jacobian
) -> None:
    """Each link's P, at these heads and flows."""
    pipes = graph.pipes
    ends = graph.ends
    kinds = graph.kind
    diameter = graph.diameter
    options = jacobian.options
    conductance = jacobian.conductance
    lanes = jacobian.pipe_lanes
    for first in range(0, len(flow), WIDTH):
        links = range(first, min(first + WIDTH, len(flow)))
        for link in links:
            option = options[link]
            lane = link - first
            creeping = CREEPING_VELOCITY * np.pi / 4 * diameter[link, option] ** 2
            lanes[_FLOW, lane] = max(abs(flow[link]), creeping)
            lanes[_RESISTANCE, lane] = pipes.resistance[link, option]
            lanes[_MINOR, lane] = pipes.minor[link, option]
            lanes[_ROUGHNESS, lane] = pipes.relative_roughness[link, option]
            lanes[_REYNOLDS, lane] = pipes.reynolds_per_flow[link, option]
        _, gradient = pipe_loss(
            pipes.formula,
            get(lanes, _FLOW),
            get(lanes, _RESISTANCE),
            get(lanes, _MINOR),
            get(lanes, _ROUGHNESS),
            get(lanes, _REYNOLDS),
        )
        put(lanes, _CONDUCTANCE, 1.0 / gradient)
        for link in links:
            conductance[link] = lanes[_CONDUCTANCE, link - first]
            if kinds[link] != LinkKind.PIPE.value and flow[link] == 0:
                conductance[link] = 1 / CLOSED_RESISTANCE
            elif kinds[link] > LinkKind.PIPE.value:  # as a quadratic loss through its duty point
                drop = abs(head[ends[link, 0]] - head[ends[link, 1]])
                conductance[link] = abs(flow[link]) / (2 * max(drop, LEAST_DROP))


@routine
def factor(pattern: Pattern, jacobian: Jacobian) -> None:
    """From the conductances in `mesh` and `ground`."""
    multipliers = jacobian.multipliers
    inverse_pivots = jacobian.inverse_pivots
    factorise(pattern, jacobian.mesh, jacobian.ground, jacobian.inverse, jacobian.row_lanes)
    for row in range(len(inverse_pivots)):
        inverse_pivots[row] = jacobian.inverse[row, 0]
    for slot, owner in enumerate(pattern.owner):
        multipliers[slot] = jacobian.mesh[slot, 0] * inverse_pivots[owner]


@routine
def invert(pattern: Pattern, jacobian: Jacobian) -> None:
    """From the factor, the entries of the inverse that lie on its pattern."""
    selected_inverse(
        pattern, jacobian.multipliers, jacobian.inverse_pivots,
        jacobian.diagonal, jacobian.across, jacobian.row_pairs,
    )  # fmt: skip


@routine
def substitute_columns(pattern: Pattern, jacobian: Jacobian, values: np.ndarray) -> None:
    """Solves A y = `values` in place, for many right-hand sides, given the factor of A.

    `values` is (node's place, right-hand side), in whole lanes. Rows beyond A's are left alone.
    """
    multipliers = jacobian.multipliers
    inverse_pivots = jacobian.inverse_pivots
    start = pattern.start
    partner = pattern.partner
    n_rows = len(start) - 1
    blocks = range(0, values.shape[1], WIDTH)
    for node in range(n_rows):
        for slot in range(start[node], start[node + 1]):
            for k in blocks:
                passed = multipliers[slot] * load(values, node, k)
                store(values, partner[slot], k, load(values, partner[slot], k) + passed)
    for node in range(n_rows - 1, -1, -1):
        for k in blocks:
            head = load(values, node, k) * inverse_pivots[node]
            for slot in range(start[node], start[node + 1]):
                head += multipliers[slot] * load(values, partner[slot], k)
            store(values, node, k, head)


@routine
def clear_columns(values: np.ndarray) -> None:
    """Sets to 0 an array of that shape."""
    for row in range(len(values)):
        for k in range(0, values.shape[1], WIDTH):
            store(values, row, k, spread(0.0))
