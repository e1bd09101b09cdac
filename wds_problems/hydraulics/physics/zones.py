"""Which junctions have an open path to a source.

Pipes that never close join the nodes into zones. Only the few links between zones, the gates, have
to be followed.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, record_type, routine, table
from wds_problems.hydraulics.jit.lanes import get, magnitude, maximum, pick, put, spread, total
from wds_problems.hydraulics.model.model import Model

# `device` is its place in `Network.devices`, or -1 for a pipe that only its option can close.
GATE = record_type(
    first=np.int64, second=np.int64, link=np.int64, variable=np.int64, device=np.int64
)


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


def find_zones(model: Model) -> Zones:
    network, n_nodes = model.network, len(model.network.node_ids)
    is_laid = (model.diameter > 0) | ~network.is_pipe[:, None]
    device = np.full(len(is_laid), -1)
    device[network.devices] = range(len(network.devices))
    never_closes = is_laid.all(axis=1) & (device < 0)
    never_closes[[link for case in model.cases for link in case.closed]] = False
    zone = components(n_nodes, network.ends[never_closes], range(network.n_junctions, n_nodes))
    sides = zone[network.ends]
    links = np.flatnonzero((sides[:, 0] != sides[:, 1]) & is_laid.any(axis=1))
    gates = [
        {
            "first": sides[link, 0],
            "second": sides[link, 1],
            "link": link,
            "variable": max(model.link_variable[link], 0),
            "device": device[link],
        }
        for link in links
    ]
    outside, n_zones = np.flatnonzero(zone), int(zone.max()) + 1
    return Zones(zone, outside, n_zones, table(GATE, gates), is_laid[links].astype(float))


@inlined
def lay_gates(zones: Zones, options: np.ndarray, column: int, is_open: np.ndarray) -> None:
    for row, gate in enumerate(zones.gates):
        put(is_open, row, pick(zones.is_laid, row, options, gate.variable, column))


@routine
def flood(zones: Zones, is_open: np.ndarray, reached: np.ndarray) -> None:
    """Sets `reached[zone, lane]` to 1 or 0, from `is_open[gate, lane]`."""
    for zone in range(zones.n_zones):
        put(reached, zone, spread(0.0 if zone else 1.0))
    n_gates, is_spreading = len(zones.gates), True
    while is_spreading:
        is_spreading = False
        for sweep in range(2 * n_gates):  # there and back
            row = min(sweep, 2 * n_gates - 1 - sweep)
            first, second = zones.gates[row].first, zones.gates[row].second
            gain = get(is_open, row) * magnitude(get(reached, first) - get(reached, second))
            if total(gain):
                put(reached, first, maximum(get(reached, first), gain))
                put(reached, second, maximum(get(reached, second), gain))
                is_spreading = True
