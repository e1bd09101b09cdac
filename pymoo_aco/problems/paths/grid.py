"""Paths across a grid of obstacles."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco import checks
from pymoo_aco.errors import UsageError
from pymoo_aco.problems.base import Constraints, Objectives
from pymoo_aco.problems.paths.graph import EdgeList
from pymoo_aco.problems.paths.problem import ShortestPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def grid_path(
    blocked: ArrayLike,
    source: Sequence[int] = (0, 0),
    target: Sequence[int] = (-1, -1),
    *,
    diagonals: bool = True,
    cut_corners: bool = True,
    objectives: Objectives = "length",
    constraints: Constraints = (),
    most_nodes: int | None = None,
) -> ShortestPath:
    """A `ShortestPath` between two cells, each (row, column), by default from corner to corner.

    blocked: a matrix that is true where there is an obstacle.
    diagonals: allow eight moves, not four. A diagonal one has the length √2.
    cut_corners: allow a diagonal move that touches an obstacle's corner.
    objectives, constraints, most_nodes: as for `ShortestPath`; a path is a list of cells.
    """
    checks.unmasked("blocked", blocked)
    obstacles = np.asarray(blocked)
    if obstacles.ndim != 2 or not obstacles.size or not np.isin(obstacles, (0, 1)).all():
        raise UsageError("blocked must be a matrix of True and False, or of 1 and 0.")
    obstacles = obstacles.astype(bool)
    rows, columns = np.nonzero(~obstacles)
    return _GridPath(
        _Grid(obstacles, diagonals, cut_corners),
        _free_cell(obstacles, source, "source"),
        _free_cell(obstacles, target, "target"),
        weight="length",
        objectives=objectives,
        constraints=constraints,
        coordinates=np.column_stack([columns, rows]),
        most_nodes=most_nodes,
    )


def _free_cell(obstacles: np.ndarray, cell: Sequence[int], name: str) -> tuple[int, int]:
    """Negative indices count from the end."""
    try:
        row, column = cell
        place = range(obstacles.shape[0])[row], range(obstacles.shape[1])[column]
    except (IndexError, TypeError, ValueError):
        raise UsageError(
            f"{name} must be a (row, column) within {obstacles.shape}, not {cell!r}."
        ) from None
    if obstacles[place]:
        raise UsageError(f"The {name}, cell {place}, is blocked.")
    return place


class _Grid:
    def __init__(self, obstacles: np.ndarray, diagonals: bool, cut_corners: bool) -> None:
        self.obstacles = obstacles
        self.diagonals = diagonals
        self.cut_corners = cut_corners

    def edges(self) -> EdgeList:
        rows, columns = np.nonzero(~self.obstacles)
        numbers = np.full(np.add(self.obstacles.shape, 2), -1)  # with a wall around
        numbers[rows + 1, columns + 1] = np.arange(len(rows))
        parts = []
        for down, right in product((-1, 0, 1), repeat=2):
            is_diagonal = bool(down and right)
            if is_diagonal and not self.diagonals:
                continue
            heads = numbers[rows + 1 + down, columns + 1 + right]
            is_open = heads >= 0
            if is_diagonal and not self.cut_corners:
                is_open &= numbers[rows + 1 + down, columns + 1] >= 0
                is_open &= numbers[rows + 1, columns + 1 + right] >= 0
            tails = np.flatnonzero(is_open)
            parts.append((tails, heads[tails], np.full(len(tails), np.hypot(down, right))))
        tails, heads, lengths = map(np.concatenate, zip(*parts, strict=True))
        cells = list(zip(rows.tolist(), columns.tolist(), strict=True))
        return EdgeList(cells, tails, heads, {"length": lengths})


class _GridPath(ShortestPath):
    def _edges(self, graph: _Grid, names: Iterable[str]) -> EdgeList:
        self.obstacles = graph.obstacles
        return graph.edges()

    def _plot_graph(self, points: np.ndarray, ax: "Axes") -> None:
        ax.imshow(self.obstacles, cmap="Greys", vmin=0, vmax=1.4)
        ax.set(xlabel="column", ylabel="row")
