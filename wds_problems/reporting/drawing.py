"""Drawings of designs. Each draws on `ax`, or on new axes, and returns them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.design.design import Design
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network
from wds_problems.problems.network import NetworkDesign
from wds_problems.problems.pipelines.line import PipelineDesign
from wds_problems.reporting.geometry import bends_beside, node_positions
from wds_problems.reporting.mapped import mapped_choices

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import LineCollection
    from matplotlib.colorbar import Colorbar


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


class _Map:
    """The network in grey, with its sources, pumps and valves marked."""

    def __init__(
        self, definition: Definition, network: Network, ax: "Axes | None", title: str
    ) -> None:
        bends = bends_beside(network, definition.additions.new.pumps)
        at = node_positions(network)
        self.ax = _axes(ax)
        self.network = network
        self.positions = at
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

    def lines(self, links: list[str], **style: Any) -> "LineCollection":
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

    def key(self, artist: "ScalarMappable", label: str) -> "Colorbar":
        return self.ax.figure.colorbar(artist, ax=self.ax, label=label, shrink=0.8)


def plot_diameters(design: Design, ax: "Axes | None" = None) -> "Axes":
    """The pipes to lay or clean, by diameter. The rest are grey."""
    drawing = _Map(design.definition, design.mapped_network, ax, "Pipes to lay or clean")
    choices = mapped_choices(design, drawing.network)
    drawing.sized({c.id: c.diameter for c in choices if c.diameter and c.action != "leave"})
    return drawing.ax


def plot_margins(design: Design, ax: "Axes | None" = None) -> "Axes":
    """Each junction's least margin over its least pressure; those that fail are red crosses."""
    drawing = _Map(design.definition, design.mapped_network, ax, "Pressure margin")
    lows = [each for each in design.margins if each.limit in ("min_pressure", "min_head")]
    least = {each.element_id: each.margin for each in reversed(lows)}
    least = {name: least[name] for name in least if name in drawing.network.node_index}
    if least:
        points = drawing.positions[[drawing.network.node_index[name] for name in least]]
        margins = np.array(list(least.values()))
        size = 36 * drawing.scale**2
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
    drawing = _Map(
        problem.definition,
        problem.definition.network,
        ax,
        "The colony's favourites (wider: more capacity)",
    )
    rows = []
    for variable, option, sure in zip(problem.variables, options, confidence, strict=True):
        if not variable.is_on_nodes:
            share = option / max(len(variable.options) - 1, 1)
            rows += [(name, share, sure) for name in variable.ids if name in drawing.paths]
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
    ax = _axes(ax)
    distance = design.problem.profile.distances / 1000
    ground = design.problem.profile.elevations
    arrival = ground + design.pressures
    grade = np.column_stack([arrival, arrival + design.pump_heads]).ravel()
    floor = min(ground.min(), grade.min()) - 0.1 * np.ptp(np.append(ground, grade))
    ax.fill_between(distance, floor, ground, color="#e3d5bd", edgecolor="#7a6340", label="ground")
    ax.plot(distance.repeat(2), grade, color="C0", label="grade line")
    for name, word, colour in (("min_pressure", "least", "C3"), ("max_pressure", "greatest", "C1")):
        if name in design.problem.bounds_of:
            limit = ground + design.problem.bounds_of[name]
            ax.plot(distance, limit, ":", color=colour, label=f"{word} head allowed")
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
