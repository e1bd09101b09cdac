"""The way that most of a junction's water takes to it from a source, at one moment."""

import numpy as np

from wds_problems.hydraulics.model.network import Network

NO_FEED = -1
LEAST_FLOW = 1e-7  # m3/s
SAME_HEAD = 1e-3  # m, across a link in which the water stands
STANDING = 50.0  # the weight of such a link: more than that of any way along which water flows
LAST_RESORT = 1e6


def feeding_links(
    network: Network, flows: np.ndarray, heads: np.ndarray, is_open: np.ndarray
) -> np.ndarray:
    """For each node the last link of its way; `NO_FEED` at a source, or if it has no way.

    A link weighs minus the logarithm of its share in what enters the node that it leads to. So the
    lightest way is the one that a drop is likeliest to have taken, and no way runs in a circle.
    """
    from scipy.sparse import csgraph, csr_array

    n_nodes = len(network.node_ids)
    ends = np.where(flows[:, None] < 0, network.ends[:, ::-1], network.ends)
    sizes = np.abs(flows)
    inflow = np.bincount(ends[:, 1], sizes, n_nodes)
    outflow = np.bincount(ends[:, 0], sizes, n_nodes)
    entering = np.maximum(inflow, outflow)

    flowing = np.flatnonzero(sizes > LEAST_FLOW)
    is_level = np.abs(heads[ends[:, 0]] - heads[ends[:, 1]]) < SAME_HEAD
    standing = np.flatnonzero(is_open & is_level)
    devices = np.flatnonzero(is_open & ~network.is_pipe)  # they hold a head without any flow
    links = np.concatenate([flowing, standing, standing, devices])
    pairs = np.vstack([ends[flowing], ends[standing], ends[standing, ::-1], network.ends[devices]])
    weights = np.full(len(links), STANDING)
    weights[len(links) - len(devices) :] = LAST_RESORT
    weights[: len(flowing)] = -np.log(sizes[flowing] / entering[ends[flowing, 1]])

    # One more node leads to the reservoirs and tanks, and to wells, which give more than enters.
    wells = np.flatnonzero((outflow > 1.01 * inflow + 100 * LEAST_FLOW)[: network.n_junctions])
    roots = np.concatenate([wells, np.arange(network.n_junctions, n_nodes)])
    root_weights = np.zeros(len(roots))
    root_weights[: len(wells)] = -np.log(1 - inflow[wells] / outflow[wells])
    # Others are fed by an element that a decision has added, or EPANET has not quite balanced them.
    root_weights[: len(wells)][~np.isin(wells, network.inflow_junctions)] += STANDING
    links = np.concatenate([links, np.full(len(roots), NO_FEED)])
    pairs = np.vstack([pairs, np.column_stack([np.full(len(roots), n_nodes), roots])])
    weights = np.concatenate([weights, root_weights]) + 1e-6  # the graph takes 0 for no link

    # Of links side by side the graph would add up the weights, so only the lightest is taken.
    by_weight = np.argsort(weights, kind="stable")
    keys = pairs[:, 0].astype(np.int64) * (n_nodes + 1) + pairs[:, 1]
    keys, firsts = np.unique(keys[by_weight], return_index=True)
    kept = by_weight[firsts]
    graph = csr_array(
        (weights[kept], tuple(pairs[kept].T.astype(np.int32))), shape=(n_nodes + 1,) * 2
    )
    _, previous = csgraph.dijkstra(graph, indices=n_nodes, return_predecessors=True)
    reached = np.flatnonzero(previous[:n_nodes] >= 0)
    wanted = previous[reached].astype(np.int64) * (n_nodes + 1) + reached
    feeds = np.full(n_nodes, NO_FEED)
    feeds[reached] = links[kept[np.searchsorted(keys, wanted)]]
    return feeds
