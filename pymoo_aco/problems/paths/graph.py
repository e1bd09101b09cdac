"""A networkx graph or a matrix, as arrays of edges."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pymoo_aco.errors import UsageError
from pymoo_aco.problems.arguments import check_order, is_number, row_labels

USUAL_WEIGHT = "weight"


class EdgeList:
    """Directed edges between nodes numbered from 0, in order of their tail and then their head.

    Those that leave a node run from `starts[node]` to `starts[node + 1]`. `values` holds a number
    an edge under each name. The first name is the weight: an edge on which it is infinite is left
    out, and of parallel edges only the lightest is kept.
    """

    def __init__(
        self,
        nodes: Sequence[Hashable],
        tails: np.ndarray,
        heads: np.ndarray,
        values: dict[str, np.ndarray],
    ) -> None:
        self.nodes = nodes
        weights = next(iter(values.values()))
        for name, column in values.items():
            is_faulty = ~np.isfinite(column) & (weights != np.inf)
            if is_faulty.any():
                edge = is_faulty.argmax()
                raise UsageError(
                    f"The edge from {nodes[tails[edge]]!r} to {nodes[heads[edge]]!r} has the "
                    f"{name} {column[edge]}. Give it a finite one, or remove it."
                )
        usable = np.flatnonzero((tails != heads) & (weights < np.inf))
        usable = usable[np.argsort(weights[usable], kind="stable")]
        keys = tails[usable].astype(np.int64) * len(nodes) + heads[usable]
        keys, first, kept_for = np.unique(keys, return_index=True, return_inverse=True)
        self.tails, self.heads = np.divmod(keys, len(nodes))
        self.values = {name: column[usable[first]] for name, column in values.items()}
        for name, column in values.items():
            is_better = column[usable] < self.values[name][kept_for]
            if is_better.any():
                edge = usable[is_better.argmax()]
                warnings.warn(
                    f"Of the parallel edges from {nodes[tails[edge]]!r} to {nodes[heads[edge]]!r}, "
                    f"only that with the least {next(iter(values))} is used, though another has "
                    f"less {name}. To use both, put a node in the middle of one.",
                    stacklevel=6,
                )
        self.starts = np.searchsorted(self.tails, np.arange(len(nodes) + 1))

    @classmethod
    def of(cls, graph: Any, names: Iterable[str]) -> "EdgeList":
        if hasattr(graph, "is_directed"):
            return _from_networkx(graph, list(names))
        return _from_matrix(graph, list(names))

    @property
    def weights(self) -> np.ndarray:
        return next(iter(self.values.values()))

    def number(self, node: Hashable, name: str) -> int:
        try:
            return self.nodes.index(node)
        except ValueError:
            raise UsageError(f"{name} is {node!r}, which is no node of the graph.") from None

    def links(self) -> sparse.csr_matrix:
        """A 1 for each edge, as (from, to)."""
        n = len(self.nodes)
        return sparse.csr_matrix((np.ones(len(self.heads)), self.heads, self.starts), (n, n))

    def hops_to(self, node: int) -> np.ndarray:
        """The fewest edges from each node to this one."""
        return csgraph.shortest_path(self.links().T.tocsr(), unweighted=True, indices=node)

    def reached_from(self, node: int, backwards: bool = False) -> np.ndarray:
        """Whether a path leads to each node, or from it."""
        links = self.links()
        if backwards:
            links = links.T.tocsr()
        is_reached = np.zeros(len(self.nodes), bool)
        is_reached[csgraph.breadth_first_order(links, node, return_predecessors=False)] = True
        return is_reached


def _from_networkx(graph: Any, names: list[str]) -> EdgeList:
    nodes = list(graph.nodes)
    numbers = {node: number for number, node in enumerate(nodes)}
    edges = list(graph.edges(data=True))
    if not graph.is_directed():
        edges += [(head, tail, data) for tail, head, data in edges]
    tails = np.array([numbers[tail] for tail, _, _ in edges], int)
    heads = np.array([numbers[head] for _, head, _ in edges], int)
    return EdgeList(nodes, tails, heads, {name: _attribute(edges, name) for name in names})


def _attribute(edges: list[tuple[Hashable, Hashable, dict]], name: str) -> np.ndarray:
    """Without any weights, every edge counts as 1."""
    if name == USUAL_WEIGHT and not any(name in data for _, _, data in edges):
        return np.ones(len(edges))
    for tail, head, data in edges:
        if not is_number(data.get(name)):
            raise UsageError(
                f"The edge from {tail!r} to {head!r} needs a number as its {name!r}. "
                f"Its attributes are {data}."
            )
    return np.array([data[name] for _, _, data in edges], float)


def _from_matrix(matrix: Any, names: list[str]) -> EdgeList:
    """As in `scipy.sparse.csgraph`, a zero is an edge only in a sparse or a masked matrix."""
    labels = row_labels(matrix)
    check_order("graph", matrix, labels)
    if np.ma.isMaskedArray(matrix) and matrix.ndim == 2:
        edges = np.nonzero(~np.ma.getmaskarray(matrix))
        matrix = sparse.coo_matrix((np.asarray(matrix)[edges], edges), matrix.shape)
    if not sparse.issparse(matrix):
        try:
            matrix = np.array(matrix, float)
        except (TypeError, ValueError):
            matrix = np.zeros(0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise UsageError(
            "graph must be a networkx graph, or a square matrix of weights as (from, to). "
            "For a map of obstacles, use grid_path()."
        )
    if names != [USUAL_WEIGHT]:
        other = next(name for name in names if name != USUAL_WEIGHT)
        raise UsageError(
            f"A matrix has only weights, and no {other!r}. Make that objective a function of "
            "the path, or pass a networkx graph."
        )
    if not sparse.issparse(matrix):
        between = matrix[~np.eye(len(matrix), dtype=bool)]
        if (between == 0).any() and (between == np.inf).any():
            raise UsageError(
                "graph holds both 0 and inf, and in a dense matrix either means no edge. Use only "
                "one of them. For an edge of weight 0, pass a sparse matrix that stores it."
            )
    entries = sparse.coo_matrix(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    nodes = labels or range(matrix.shape[0])
    return EdgeList(nodes, entries.row, entries.col, {names[0]: entries.data})
