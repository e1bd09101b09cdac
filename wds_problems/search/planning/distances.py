"""How near things are to one another in the network."""

from collections.abc import Sequence

import numpy as np

from wds_problems.definition.decisions.decision import Variable
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network

ACROSS_PUMP = 1000.0  # links, so that all of a pressure zone is nearer than any other


def node_of(variable: Variable, network: Network) -> int:
    """That of its first element; of a link, the end that it delivers to."""
    if variable.is_on_nodes:
        return network.node_index[variable.ids[0]]
    return int(network.ends[network.link_index[variable.ids[0]], 1])


def links_apart(network: Network, nodes: Sequence[int], across_pump: float = 1.0) -> np.ndarray:
    """As (row of `nodes`, node): the fewest links between them."""
    from scipy.sparse import csgraph, csr_array

    n_nodes = len(network.node_ids)
    if not len(nodes):
        return np.zeros((0, n_nodes))
    pairs, firsts = np.unique(np.sort(network.ends), axis=0, return_index=True)
    lengths = np.where(network.kind[firsts] == LinkKind.PUMP, across_pump, 1.0)
    graph = csr_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(n_nodes, n_nodes))
    return np.minimum(csgraph.dijkstra(graph, False, nodes), n_nodes * across_pump)


def nearest_tanks(network: Network) -> np.ndarray:
    """By node, the place among the tanks of that which most likely holds its head."""
    if not network.tanks:
        return np.zeros(len(network.node_ids), int)
    return links_apart(network, list(network.tanks), ACROSS_PUMP).argmin(axis=0)
