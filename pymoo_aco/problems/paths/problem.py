"""The best path between two nodes, by any measure of the whole path."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco import checks
from pymoo_aco.analysis.plots import label_if_few, labelled_axes, legend
from pymoo_aco.construction.protocol import PartialSolutions
from pymoo_aco.errors import UsageError
from pymoo_aco.problems.base import Constraints, ConstructedProblem, Objectives, listed
from pymoo_aco.problems.paths import kernels
from pymoo_aco.problems.paths.graph import USUAL_WEIGHT, EdgeList
from pymoo_aco.problems.paths.layout import Coordinates, node_coordinates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_LOSS = 0.3  # of a typical edge's weight, so that no edge is endlessly desirable


class ShortestPath(ConstructedProblem[list[Hashable]]):
    """A path from `source` to `target` that visits no node twice. Read it with `path(res.X)`.

    graph: a networkx graph, or a sparse or dense matrix of weights as (from, to). A dense one has
        0 or `inf` where there is no edge, or else a mask. Of parallel edges, that with the least
        `weight` is used.
    weight: the edge attribute that is the default objective; by default `"weight"`, which is 1 in a
        graph without any. Ants prefer edges that are light in it, and in those of the objectives.
    objectives: one or a list. Each is an edge attribute, which is summed along the path, or a
        function of the path as a list of nodes.
    constraints: functions of the path, each at most 0 where it is met.
    coordinates: each node's (x, y), as a dict or in the graph's order; by default its attribute
        `pos`, or `x` and `y`, or else a rough layout. They draw ants towards the target.
    most_nodes: in a path. It is the length of a row of X; by default any path fits.
    """

    def __init__(
        self,
        graph: Any,
        source: Hashable,
        target: Hashable,
        *,
        weight: str | None = None,
        objectives: Objectives | None = None,
        constraints: Constraints = (),
        coordinates: Coordinates | None = None,
        most_nodes: int | None = None,
    ) -> None:
        if not isinstance(weight, str | None):
            raise UsageError("weight must name an edge attribute. Pass a function as objectives.")
        if objectives is None:
            objectives = weight or USUAL_WEIGHT
        attributes = [each for each in (weight, *listed(objectives)) if isinstance(each, str)]
        self.edges = edges = self._edges(graph, dict.fromkeys(attributes or [USUAL_WEIGHT]))
        self.source = source
        self.target = target
        self._source = edges.number(source, "source")
        self._target = edges.number(target, "target")
        is_useful = edges.reached_from(self._source) & edges.reached_from(self._target, True)
        if not is_useful.any():
            raise UsageError(f"No path leads from {source!r} to {target!r}.")
        self.coordinates = node_coordinates(graph, edges, coordinates)
        by_attribute = [self._edge_desirability(each) for each in edges.values.values()]
        self._desirability = np.where(is_useful[edges.heads], np.mean(by_attribute, axis=0), 0.0)
        self.n_trails = len(edges.heads) + 1  # the last is for setting out
        n_var = int(is_useful.sum())
        self._last_places = np.full(len(edges.nodes), np.inf)
        if most_nodes is not None:
            n_var = min(n_var, checks.count("most_nodes", most_nodes))
            hops = edges.hops_to(self._target)
            if hops[self._source] >= most_nodes:
                least = hops[self._source] + 1
                raise UsageError(
                    f"most_nodes is {most_nodes}, but every path has {least:.0f} or more."
                )
            self._last_places = n_var - 1 - hops
        super().__init__(n_var, len(edges.nodes), objectives, constraints)

    def _edges(self, graph: Any, names: Iterable[str]) -> EdgeList:
        return EdgeList.of(graph, names)

    def _edge_desirability(self, weights: np.ndarray) -> np.ndarray:
        """The inverse of what an edge loses: its weight, less its progress towards the target."""
        edges = self.edges
        losses = weights - weights.min(initial=0)
        if not losses.any():
            return np.ones(len(losses))
        typical = np.median(losses[losses > 0])
        points = self.coordinates
        spans = np.linalg.norm(points[edges.heads] - points[edges.tails], axis=1)
        to_go = np.linalg.norm(points - points[self._target], axis=1)
        if spans.any():
            weight_a_length = np.median(losses[spans > 0] / spans[spans > 0])
            progress = weight_a_length * (to_go[edges.tails] - to_go[edges.heads])
            losses = np.maximum(losses - progress, 0)
        return typical / (losses + LEAST_LOSS * typical)

    def moves(self, partial: PartialSolutions) -> tuple[np.ndarray, np.ndarray]:
        edges = self.edges
        return kernels.next_nodes(
            partial.moves,
            partial.lengths,
            self._source,
            edges.starts,
            edges.heads,
            self._desirability,
            self._last_places,
        )

    def is_whole(self, partial: PartialSolutions) -> np.ndarray:
        return partial.last == self._target

    def trail(self, partial: PartialSolutions, moves: np.ndarray) -> np.ndarray:
        return kernels.edges_between(partial.last, moves, self.edges.starts, self.edges.heads)

    def improve(self, X: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        X = self._as_moves(X)
        kernels.cut_short(X, self.edges.starts, self.edges.heads, self.edges.weights)
        return X

    def _measure_names(self) -> Iterable[str]:
        return self.edges.values

    def _measures(self, X: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        edges = self.edges
        values = np.array(list(edges.values.values()))
        sums, is_path = kernels.totals(
            X, self._source, self._target, edges.starts, edges.heads, values
        )
        return dict(zip(edges.values, sums, strict=True)), np.where(is_path, 0.0, np.inf)

    def _reading(self, moves: np.ndarray) -> list[Hashable]:
        return [self.edges.nodes[move] for move in moves.tolist()]

    def path(self, x: ArrayLike | None) -> list[Hashable]:
        """The nodes of one solution, such as `res.X`, from the source to the target."""
        return self._read(x)

    def row(self, path: Iterable[Hashable]) -> np.ndarray:
        """The row of X for this path, to evaluate it or to start from it."""
        moves = [self.edges.number(node, "A node of path") for node in path]
        rule = (
            f"It must lead along edges from {self.source!r} to {self.target!r}, through at most "
            f"{self.n_var} nodes and none of them twice."
        )
        return self._row(moves, "path", rule)

    def plot(self, x: ArrayLike | None, ax: "Axes | None" = None) -> "Axes":
        """The path over its graph."""
        moves = self._moves_of(x)
        points = self.coordinates
        ax = labelled_axes(ax, "x", "y")
        self._plot_graph(points[:, :2], ax)
        ax.plot(*points[moves, :2].T, color="C0", linewidth=2)
        ax.plot(*points[self._source, :2], "s", color="C2", label="source")
        ax.plot(*points[self._target, :2], "*", color="C3", markersize=12, label="target")
        legend(ax)
        return ax

    def _plot_graph(self, points: np.ndarray, ax: "Axes") -> None:
        from matplotlib.collections import LineCollection

        lines = np.stack([points[self.edges.tails], points[self.edges.heads]], axis=1)
        ax.add_collection(LineCollection(list(lines), colors="0.85", linewidths=0.6, zorder=0))
        ax.plot(*points.T, ".", color="0.6", markersize=3)
        label_if_few(ax, points, self.edges.nodes)
        ax.set_aspect("equal", adjustable="datalim")
