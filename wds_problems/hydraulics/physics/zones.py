"""Which junctions have an open path to a source.

Pipes that never close join the nodes into zones. Only the few links between zones, the gates, have
to be followed.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, record_type, routine
from wds_problems.hydraulics.jit.lanes import (
    fill,
    get,
    magnitude,
    maximum,
    pick,
    put,
    spread,
    total,
)
from wds_problems.hydraulics.jit.references import by_reference

# `device` is its place in `Network.devices`, or -1 for a pipe that only its option can close.
GATE = record_type(
    first=np.int64, second=np.int64, link=np.int64, variable=np.int64, device=np.int64
)


@by_reference
class Zones(NamedTuple):
    """Zone 0 holds every source. `outside` lists the junctions of the other zones."""

    of_node: np.ndarray
    outside: np.ndarray
    n_zones: int
    gates: np.ndarray
    is_laid: np.ndarray  # as (gate, option): 1, or 0 for a closed pipe


def components(n_nodes: int, ends: np.ndarray, joined: range) -> np.ndarray:
    """Each node's connected part, where the `joined` nodes count as one and are in part 0."""
    from scipy.sparse import coo_array, csgraph

    pairs = np.vstack([ends, np.column_stack([joined, np.full(len(joined), joined[0])])])
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_nodes, n_nodes))
    part = csgraph.connected_components(graph, directed=False)[1]
    return np.unique(np.where(part == part[joined[0]], -1, part), return_inverse=True)[1]


@inlined
def lay_gates(zones: Zones, options: np.ndarray, column: int, is_open: np.ndarray) -> None:
    """Sets `is_open[gate, lane]` to whether the designs from `column` on lay each gate."""
    for row, gate in enumerate(zones.gates):
        put(is_open, row, pick(zones.is_laid, row, options, gate.variable, column))


@routine
def flood(zones: Zones, is_open: np.ndarray, reached: np.ndarray) -> None:
    """Sets `reached[zone, lane]` to 1 or 0, from `is_open[gate, lane]`."""
    fill(reached, 0.0)
    put(reached, 0, spread(1.0))
    n_gates = len(zones.gates)
    is_spreading = True
    while is_spreading:
        is_spreading = False
        for sweep in range(2 * n_gates):  # there and back
            row = min(sweep, 2 * n_gates - 1 - sweep)
            first = zones.gates[row].first
            second = zones.gates[row].second
            gain = get(is_open, row) * magnitude(get(reached, first) - get(reached, second))
            if total(gain):
                put(reached, first, maximum(get(reached, first), gain))
                put(reached, second, maximum(get(reached, second), gain))
                is_spreading = True
