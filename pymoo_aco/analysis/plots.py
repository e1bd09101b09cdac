"""Plots of searches. Each draws on `ax`, or on new axes, and returns them.

`runs` maps a label to its traces; one trace or a list of them will also do.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco.analysis.phases import search_phases
from pymoo_aco.analysis.preferences import preferences
from pymoo_aco.analysis.trace import Trace
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.errors import UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSEEN = "\u200b"
MOST_LABELS = 40  # points; more would hide one another
Runs = Mapping[str, Sequence[Trace] | Trace] | Sequence[Trace] | Trace


class RankTest(Protocol):
    """What `Study.friedman()` returns."""

    @property
    def p(self) -> float: ...
    @property
    def critical_difference(self) -> float: ...
    @property
    def mean_ranks(self) -> dict[str, float]: ...


@runtime_checkable
class HasRankTest(Protocol):
    """A `Study`."""

    def friedman(self) -> RankTest: ...


def plain(label: object) -> str:
    """A user's label, which matplotlib must not typeset."""
    return str(label).replace("$", r"\$")


def legend_label(label: object) -> str:
    """A legend leaves out what starts with an underscore, so an unseen mark goes first."""
    if str(label).startswith("_"):
        return _UNSEEN + plain(label)
    return plain(label)


def legend(ax: "Axes") -> None:
    for text in ax.legend(fontsize="small").get_texts():
        text.set_text(text.get_text().removeprefix(_UNSEEN))


def _label_points(ax: "Axes", points: np.ndarray, labels: Sequence[object]) -> None:
    for label, point in zip(labels, points, strict=False):
        ax.annotate(
            plain(label), point, xytext=(3, 3), textcoords="offset points", fontsize="small"
        )


def label_if_few(ax: "Axes", points: np.ndarray, labels: Sequence[object]) -> None:
    if len(points) <= MOST_LABELS:
        _label_points(ax, points, labels)


def labelled_axes(ax: "Axes | None", x_label: str, y_label: str) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=x_label, ylabel=y_label)
    return ax


def _labelled(runs: Runs) -> dict[str, list[Trace]]:
    """Without empty traces, or labels that have only those."""
    if not isinstance(runs, Mapping):
        runs = {"run": runs}
    labelled = {}
    for label, traces in runs.items():
        if isinstance(traces, Trace):
            traces = [traces]
        kept = [trace for trace in traces if len(trace)]
        if kept:
            labelled[str(label)] = kept
    return labelled


def _on_grid(traces: list[Trace], column: str) -> tuple[np.ndarray, np.ndarray]:
    """Each run's latest value at common evaluation counts; infinity where it has none."""
    grid = np.unique(np.concatenate([trace["n_eval"] for trace in traces]))
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, 400).astype(int))]
    rows = [
        np.append(np.nan, t[column])[np.searchsorted(t["n_eval"], grid, "right")] for t in traces
    ]
    return grid, np.nan_to_num(np.array(rows), nan=np.inf, posinf=np.inf)


def _finish(ax: "Axes") -> "Axes":
    ax.grid(alpha=0.25)
    ax.locator_params(axis="x", nbins=6)
    if ax.get_legend_handles_labels()[1]:
        legend(ax)
    return ax


def _bands(ax: "Axes", runs: Runs, column: str) -> "Axes":
    for label, traces in _labelled(runs).items():
        grid, values = _on_grid(traces, column)
        quartiles = np.quantile(values, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        [line] = ax.step(grid, median, where="post", label=legend_label(label))
        ax.fill_between(
            grid, low, high, step="post", color=line.get_color(), alpha=0.2, linewidth=0
        )
    return _finish(ax)


def plot_convergence(runs: Runs, ax: "Axes | None" = None, column: str = "best") -> "Axes":
    """The median over runs, in a band between the quartiles. It starts once half are feasible."""
    label = {"best": "best feasible objective"}.get(column, column.replace("_", " "))
    return _bands(labelled_axes(ax, "evaluations", label), runs, column)


def plot_distance(runs: Runs, ax: "Axes | None" = None, hamming: bool = False) -> "Axes":
    """How far apart a colony's ants are as the run goes on, by option or as Hamming counts."""
    if hamming:
        return _bands(
            labelled_axes(ax, "evaluations", "mean colony distance (Hamming)"), runs, "hamming"
        )
    return _bands(
        labelled_axes(ax, "evaluations", "mean colony distance (ordinal)"), runs, "distance"
    )


def plot_success(runs: Runs, target: float, ax: "Axes | None" = None) -> "Axes":
    """The share of runs that have reached `target`, against the budget."""
    ax = labelled_axes(ax, "evaluations", f"share of runs at or under {target:.6g}")
    for label, traces in _labelled(runs).items():
        grid, values = _on_grid(traces, "best")
        ax.step(grid, (values <= target).mean(axis=0), where="post", label=legend_label(label))
    ax.set_ylim(-0.02, 1.02)
    return _finish(ax)


def plot_phases(runs: Runs, ax: "Axes | None" = None) -> "Axes":
    """Each label's mean phases as a bar, with the mean and deviation of its search times."""
    ax = labelled_axes(ax, "evaluations", "")
    groups = _labelled(runs)
    shades = {"I broad": "0.5", "II converging": "0.75", "III plateau": "0.94"}
    for row, traces in enumerate(groups.values()):
        ends = np.mean([search_phases(trace) for trace in traces], axis=0)
        for start, end, (name, shade) in zip([0, *ends], ends, shades.items(), strict=False):
            ax.barh(row, end - start, left=start, color=shade, label=None if row else name)
        times = [trace.search_time for trace in traces if np.isfinite(trace.search_time)]
        if times:
            ax.errorbar(np.mean(times), row, xerr=np.std(times), fmt="o", color="C3", capsize=4)
    ax.plot([], [], "o-", color="C3", label="search time")
    ax.set_yticks(range(len(groups)), list(map(plain, groups)))
    ax.invert_yaxis()
    ax.locator_params(axis="x", nbins=6)
    ax.legend(
        fontsize="x-small", ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False
    )
    return ax


def plot_pheromone(algorithm: AntAlgorithm, ax: "Axes | None" = None) -> "Axes":
    """A heat map of each option's share of its variable's pheromone; pass `res.algorithm`."""
    ax = labelled_axes(ax, "variable", "option")
    image = ax.imshow(preferences(algorithm).T, origin="lower", aspect="auto", vmin=0, vmax=1)
    ax.locator_params(integer=True)
    ax.figure.colorbar(image, ax=ax, label="share of pheromone")
    return ax


def plot_tour(
    coordinates: ArrayLike,
    tour: ArrayLike | None,
    ax: "Axes | None" = None,
    closed: bool = True,
    labels: Sequence[object] | None = None,
) -> "Axes":
    """The cities at their (x, y) `coordinates`, joined in the order `tour`; pass `res.X`."""
    if tour is None:
        raise UsageError("tour is None, as when a run has found nothing feasible.")
    points = np.asarray(coordinates, float)
    order = np.asarray(tour).astype(int).ravel()
    if points.ndim != 2 or points.shape[1] != 2:
        raise UsageError(
            f"coordinates must hold one (x, y) a city, not be of shape {points.shape}."
        )
    if not np.array_equal(np.sort(order) - order.min(initial=1), np.arange(len(points))):
        raise UsageError(f"tour must hold each of the {len(points)} cities once.")
    order = order - order.min()
    if closed:
        order = np.append(order, order[:1])
    ax = labelled_axes(ax, "x", "y")
    ax.plot(*points[order].T, ".-", linewidth=1)
    ax.plot(*points[order[0]], "s", color="C3", label="start")
    if labels is not None:
        _label_points(ax, points, labels)
    ax.set_aspect("equal", adjustable="datalim")
    return _finish(ax)


def plot_critical_difference(test: RankTest | HasRankTest, ax: "Axes | None" = None) -> "Axes":
    """Mean ranks, and bars that join those too close to differ. Takes a study or `friedman()`."""
    if isinstance(test, HasRankTest):
        test = test.friedman()
    ranks = np.array(list(test.mean_ranks.values()))
    gap = test.critical_difference
    ax = labelled_axes(ax, "mean rank (1 is best)", "")
    rows = np.arange(len(ranks))
    lasts = np.searchsorted(ranks, ranks + gap, "left") - 1
    groups = []
    for first, last in enumerate(lasts):
        reaches_further = first == 0 or last > lasts[first - 1]
        if last > first and reaches_further:
            groups.append((first, last))
    bottom = len(ranks) - 0.3 + 0.3 * len(groups)
    ax.hlines(rows, 0, ranks, color="0.85", linewidth=1)
    ax.vlines(ranks, rows, bottom, color="0.6", linewidth=1)
    ax.plot(ranks, rows, "o")
    for level, (first, last) in enumerate(groups):
        ax.plot(ranks[[first, last]], [len(ranks) - 0.4 + 0.3 * level] * 2, color="k", linewidth=4)
    ax.set_yticks(rows, [f"{plain(name)} ({rank:.2f})" for name, rank in test.mean_ranks.items()])
    title = f"Friedman's p = {test.p:.2g}; critical difference {gap:.2f}"
    ax.set(xlim=(0.8, len(ranks) + 0.2), ylim=(bottom, -0.6), title=title)
    return ax
