"""Where a network's nodes and links lie."""

from collections import defaultdict

import numpy as np

from wds_problems.hydraulics.model.network import Network


def given_points(network: Network, section: str) -> dict[str, list[list[float]]]:
    points = defaultdict(list)
    for _, tokens in network.inp.rows(section):
        try:
            point = [float(tokens[1]), float(tokens[2])]
        except (ValueError, IndexError):
            continue  # only the drawing depends on it
        if np.isfinite(point).all():
            points[tokens[0]].append(point)
    return points


def node_positions(network: Network) -> np.ndarray:
    """The file's coordinates. Nodes without any are placed from the network's shape."""
    given = given_points(network, "COORDINATES")
    positions = np.full((len(network.node_ids), 2), np.nan)
    for node, name in enumerate(network.node_ids):
        if name in given:
            positions[node] = given[name][0]
    missing = np.isnan(positions[:, 0])
    if missing.mean() > 0.5 or not np.ptp(positions[~missing], axis=0).any():
        return _laid_out(network)
    if missing.any():
        positions[missing] = positions[~missing].mean(axis=0)
        ends = np.vstack([network.ends, network.ends[:, ::-1]])
        ends = ends[missing[ends[:, 0]]]
        for _ in range(50):  # each settles among its neighbours
            sums = positions.copy()
            np.add.at(sums, ends[:, 0], positions[ends[:, 1]])
            positions = sums / (1 + np.bincount(ends[:, 0], minlength=len(sums)))[:, None]
    return positions


def _laid_out(network: Network) -> np.ndarray:
    """Classical scaling of the hop counts to some pivot nodes."""
    from scipy.sparse import coo_matrix, csgraph

    n = len(network.node_ids)
    graph = coo_matrix((np.ones(len(network.ends)), tuple(network.ends.T)), shape=(n, n))
    pivots = np.unique(np.linspace(0, n - 1, 50).astype(int))
    hops = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=pivots)
    squares = np.nan_to_num(hops, posinf=hops[np.isfinite(hops)].max() + 1).T ** 2
    squares -= squares.mean(axis=0)
    left, sizes, _ = np.linalg.svd(
        squares - squares.mean(axis=1, keepdims=True), full_matrices=False
    )
    return left[:, :2] * np.sqrt(sizes[:2])
