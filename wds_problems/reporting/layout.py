"""Places for the nodes of a network whose file has no coordinates."""

import numpy as np

from wds_problems.hydraulics.model.network import Network

SHAPE = 1.6  # of a tree's diagram: its width over its height
MOST_LOOPS_A_NODE = 0.02  # in a network that is drawn as a tree
MOST_RELAXED = 500  # nodes; each round takes every pair of them
ROUNDS = 80


def laid_out(network: Network) -> np.ndarray:
    n_nodes = len(network.node_ids)
    pairs = np.unique(np.sort(network.ends, axis=1), axis=0)
    order, parents = _spanning_forest(network, pairs)
    n_loops = len(pairs) - np.count_nonzero(parents[:n_nodes] != n_nodes)
    if n_loops <= MOST_LOOPS_A_NODE * n_nodes:
        return _as_tree(order, parents)
    return _by_distances(n_nodes, pairs)


def _spanning_forest(network: Network, pairs: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Breadth first, each part from a source. Those hang from one more node, which comes first."""
    from scipy.sparse import coo_matrix, csgraph

    n = len(network.node_ids)
    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(n, n))
    _, parts = csgraph.connected_components(graph, directed=False)
    sources_first = np.roll(np.arange(n), -network.n_junctions)
    roots = sources_first[np.unique(parts[sources_first], return_index=True)[1]]
    pairs = np.vstack([pairs, np.column_stack([np.full(len(roots), n), roots])])
    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(n + 1, n + 1))
    order, parents = csgraph.breadth_first_order(graph.tocsr(), n, directed=False)
    return order.tolist(), parents


def _as_tree(order: list[int], parents: np.ndarray) -> np.ndarray:
    """From left to right, a column for each step from the source, so that no pipes cross.

    The longest branch goes straight on. The others lie as close above or below it as their outlines
    allow. An outline is (2, depth): a branch's lowest and highest row in each of its columns.
    """
    branches: dict[int, list[tuple[int, np.ndarray]]] = {node: [] for node in order}
    shifts = np.zeros(len(parents))
    for node in reversed(order):
        own = sorted(branches.pop(node), key=lambda branch: -branch[1].shape[1])
        outline = np.zeros((2, 0))
        if own:
            outline = own[0][1]
        for child, other in own[1:]:
            beside = outline[:, : other.shape[1]]
            up = (beside[1] - other[0]).max() + 1
            down = (beside[0] - other[1]).min() - 1
            shifts[child] = min(up, down, key=abs)
            beside[0] = np.minimum(beside[0], other[0] + shifts[child])
            beside[1] = np.maximum(beside[1], other[1] + shifts[child])
        if node != order[0]:
            branches[parents[node]].append((node, np.hstack([np.zeros((2, 1)), outline])))
    positions = np.zeros((len(parents), 2))
    for node in order[1:]:
        positions[node] = positions[parents[node]] + (1, shifts[node])
    positions = positions[:-1]
    width, height = np.ptp(positions, axis=0)
    if width and height:
        positions[:, 1] *= min(width / SHAPE / height, 2)
    return positions


def _by_distances(n: int, pairs: np.ndarray) -> np.ndarray:
    """Classical scaling of the hop counts to some pivot nodes."""
    from scipy.sparse import coo_matrix, csgraph

    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(n, n))
    pivots = np.arange(n)
    if n > MOST_RELAXED:
        pivots = np.linspace(0, n - 1, 50).astype(int)
    hops = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=pivots)
    hops = np.nan_to_num(hops, posinf=hops[np.isfinite(hops)].max() + 1).T
    squares = hops**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    left, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    positions = left[:, :2] * np.sqrt(sizes[:2])
    if n > MOST_RELAXED:
        return positions
    return _relaxed(positions, hops)


def _relaxed(positions: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """By stress majorisation, which opens the side branches that scaling lays on one another."""
    positions = positions + np.random.default_rng(0).normal(0, 0.1, positions.shape)
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(hops))
    for _ in range(ROUNDS):
        x, y = positions.T
        pulls = weights * hops / np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 1e-9)
        positions = inverse @ (pulls.sum(axis=1)[:, None] * positions - pulls @ positions)
    return positions
