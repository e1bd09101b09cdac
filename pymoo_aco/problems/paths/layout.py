"""Where a graph's nodes lie."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from pymoo_aco.errors import UsageError
from pymoo_aco.problems.arguments import numbers
from pymoo_aco.problems.paths.graph import EdgeList

Coordinates = Mapping[Hashable, Sequence[float]] | ArrayLike
N_PIVOTS = 20


def node_coordinates(graph: Any, edges: EdgeList, given: Coordinates | None) -> np.ndarray:
    """A row a node, with two or three columns: those given, or the graph's own, or a layout."""
    if given is None and hasattr(graph, "is_directed"):
        given = _stated_by(graph)
    if given is None:
        return _layout(edges)
    rows: Any = given
    if isinstance(given, Mapping):
        missing = [node for node in edges.nodes if node not in given]
        if missing:
            raise UsageError(f"coordinates lacks the node {missing[0]!r}.")
        rows = [given[node] for node in edges.nodes]
    width = 2
    if np.array(rows, object).shape[1:] == (3,):
        width = 3
    points = numbers("coordinates", rows, (len(edges.nodes), width), "each node's (x, y)")
    if not np.isfinite(points).all():
        raise UsageError("coordinates must be finite.")
    return points


def _stated_by(graph: Any) -> list[Any] | None:
    attributes = [data for _, data in graph.nodes(data=True)]
    for points in (
        [data.get("pos") for data in attributes],
        [(data.get("x"), data.get("y")) for data in attributes],
    ):
        if all(map(_is_point, points)):
            return points
    return None


def _is_point(value: Any) -> bool:
    if not isinstance(value, tuple | list | np.ndarray):
        return False
    return len(value) in (2, 3) and all(isinstance(each, Real) for each in value)


def _layout(edges: EdgeList) -> np.ndarray:
    """Brandes and Pich's pivot MDS, on the number of edges to a few nodes that lie far apart.

    It knows neither weights nor directions, so it tells no more than a map would.
    """
    links = edges.links()
    components = csgraph.connected_components(links, directed=False)[1]
    pivot = np.flatnonzero(components == np.bincount(components).argmax())[0]
    to_pivots = []
    for _ in range(N_PIVOTS):
        hops = csgraph.shortest_path(links, directed=False, unweighted=True, indices=pivot)
        to_pivots.append(np.where(hops < np.inf, hops, 0))
        pivot = np.min(to_pivots, axis=0).argmax()
    return flattened(np.transpose(to_pivots))


def flattened(distances: np.ndarray) -> np.ndarray:
    """Points in a plane, from the distances of each, a row, to some or all of the others."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred / 2, full_matrices=False)
    points = np.zeros((len(distances), 2))
    points[:, : len(sizes)] = axes[:, :2] * np.sqrt(sizes[:2])
    return points
