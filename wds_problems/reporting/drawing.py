"""Drawings of designs. Each draws on `ax`, or on new axes, and returns them."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from wds_problems.hydraulics.links import LinkKind
from wds_problems.hydraulics.network import Network
from wds_problems.problems.network import NetworkDesign
from wds_problems.problems.pipelines.line import PipelineDesign
from wds_problems.study.design import Design
from wds_problems.study.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _points(network: Network, section: str) -> dict[str, list[list[float]]]:
    points = defaultdict(list)
    for _, tokens in network.inp.rows(section):
        try:
            points[tokens[0]].append([float(tokens[1]), float(tokens[2])])
        except (ValueError, IndexError):
            continue  # only the drawing depends on it
    return points


def node_positions(network: Network) -> np.ndarray:
    """The file's coordinates. Nodes without any are placed from the network's shape."""
    given = _points(network, "COORDINATES")
    positions = np.array(
        [given[name][0] if name in given else [np.nan] * 2 for name in network.node_ids]
    )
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


class _Map:
    """The network in grey, with its sources, pumps and valves marked."""

    def __init__(self, study: Study, ax: "Axes | None", title: str) -> None:
        self.ax, self.network = _axes(ax), study.network
        network, bends = self.network, _points(study.network, "VERTICES")
        self.positions = at = node_positions(network)
        self.paths = {
            name: np.array([at[first], *bends.get(name, []), at[second]])
            for name, (first, second) in zip(network.link_ids, network.ends, strict=True)
        }
        self.scale = float(np.clip(12 / len(self.paths) ** 0.5, 0.45, 1.3))
        self.lines(list(self.paths), colors="0.78", linewidths=self.scale)
        middles = at[network.ends].mean(axis=1)
        marks = {
            "source or tank": (at[network.n_junctions :], "s"),
            "pump": (middles[network.kind == LinkKind.PUMP], "^"),
            "valve": (middles[network.kind > LinkKind.PUMP], "X"),
        }
        for label, (points, marker) in marks.items():
            if len(points):
                self.ax.scatter(
                    points[:, 0], points[:, 1], marker=marker, c="k", s=32, zorder=4, label=label
                )
        self.ax.legend(
            fontsize="x-small", ncols=3, loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False
        )
        self.ax.set(title=title)
        self.ax.set_aspect("equal", adjustable="datalim")
        self.ax.set_axis_off()

    def lines(self, links: list[str], **style: Any) -> Any:
        from matplotlib.collections import LineCollection

        lines = LineCollection([self.paths[name] for name in links], capstyle="round", **style)
        self.ax.add_collection(lines)
        self.ax.autoscale_view()
        return lines

    def sized(self, diameters: dict[str, float]) -> None:
        if diameters:
            sizes, ranks = np.unique(list(diameters.values()), return_inverse=True)
            widths = self.scale * (1.3 + 3.5 * ranks / max(len(sizes) - 1, 1))
            lines = self.lines(
                list(diameters), array=ranks, linewidths=widths, clim=(-0.5, len(sizes) - 0.5)
            )
            lines.set_cmap(lines.get_cmap().reversed().resampled(len(sizes)))
            ticks = range(0, len(sizes), 1 + len(sizes) // 14)
            bar = self.key(lines, f"diameter ({self.network.units.diameter_name})")
            bar.set_ticks(ticks, labels=[f"{sizes[tick]:g}" for tick in ticks])

    def key(self, artist: Any, label: str) -> Any:
        return self.ax.figure.colorbar(artist, ax=self.ax, label=label, shrink=0.8)


def plot_diameters(design: Design, ax: "Axes | None" = None) -> "Axes":
    """The pipes to lay or clean, by diameter. The rest are grey."""
    drawing = _Map(design.study, ax, "Pipes to lay or clean")
    drawing.sized({c.id: c.diameter for c in design.choices if c.diameter and c.action != "leave"})
    return drawing.ax


def plot_margins(design: Design, ax: "Axes | None" = None) -> "Axes":
    """Each junction's least margin over its least pressure; those that fail are red crosses."""
    drawing = _Map(design.study, ax, "Pressure margin")
    lows = [each for each in design.margins if each.limit in ("min_pressure", "min_head")]
    least = {each.where.partition(" ")[2]: each.margin for each in reversed(lows)}
    if least:
        points = drawing.positions[[drawing.network.node_index[name] for name in least]]
        margins, size = np.array(list(least.values())), 36 * drawing.scale**2
        failing = points[margins < 0]
        dots = drawing.ax.scatter(
            points[:, 0],
            points[:, 1],
            c=margins,
            s=size,
            cmap="plasma",
            vmin=0,
            vmax=max(margins.max(), 1e-3),
            zorder=3,
        )
        drawing.ax.scatter(failing[:, 0], failing[:, 1], c="red", marker="x", s=2 * size, zorder=5)
        drawing.key(dots, f"margin ({lows[0].unit})")
    return drawing.ax


def plot_favourites(
    problem: NetworkDesign, options: np.ndarray, confidence: np.ndarray, ax: "Axes | None" = None
) -> "Axes":
    """A colony's favourite option as each pipe's width, and its confidence as the colour.

    Pass `*pymoo_aco.analysis.favourites(res.algorithm)` for `options` and `confidence`.
    """
    drawing = _Map(problem.study, ax, "The colony's favourites (wider: more capacity)")
    rows = [
        (name, option / max(len(variable.options) - 1, 1), sure)
        for variable, option, sure in zip(problem.variables, options, confidence, strict=True)
        for name in variable.ids
        if variable.kind != "tank"
    ]
    if rows:
        names, shares, sureness = zip(*rows, strict=True)
        widths = drawing.scale * (1.3 + 4 * np.array(shares))
        lines = drawing.lines(
            list(names), array=sureness, linewidths=widths, cmap="cividis_r", clim=(0, 1)
        )
        drawing.key(lines, "confidence")
    return drawing.ax


def plot_profile(design: PipelineDesign, ax: "Axes | None" = None) -> "Axes":
    """The ground, the hydraulic grade line and the pumps."""
    ax, profile = _axes(ax), design.problem.profile
    distance, ground = profile.distances / 1000, profile.elevations
    arrival = ground + design.pressures
    grade = np.column_stack([arrival, arrival + design.pump_heads]).ravel()
    floor = min(ground.min(), grade.min()) - 0.1 * np.ptp(np.append(ground, grade))
    ax.fill_between(distance, floor, ground, color="#e3d5bd", edgecolor="#7a6340", label="ground")
    ax.plot(distance.repeat(2), grade, color="C0", label="grade line")
    pumps = np.flatnonzero(design.pump_heads)
    if len(pumps):
        ax.plot(
            distance[pumps], ground[pumps], "^", color="C3", markersize=9, label="pump", zorder=3
        )
    for node in pumps:
        middle = distance[node], arrival[node] + design.pump_heads[node] / 2
        ax.annotate(f"+{design.pump_heads[node]:.1f} m", middle, (4, 0), textcoords="offset points")
    ax.set(xlabel="distance (km)", ylabel="level (m)", ylim=(floor, None))
    ax.legend()
    return ax
