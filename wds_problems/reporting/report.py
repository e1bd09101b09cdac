"""A result as one self-contained HTML page."""

import base64
import io
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wds_problems.problems.pipelines.line import PipelineDesign
from wds_problems.reporting import drawing
from wds_problems.reporting.outcome import Outcome
from wds_problems.study.design import Design
from wds_problems.study.summary import clock, format_cell

MOST_ROWS = 2000


def render(outcome: Outcome) -> str:
    design = outcome.design
    plots: dict[str, Callable[[Axes], Any]] = {}
    if outcome.front:
        plots["The trade-off"] = partial(_plot_front, outcome.front)
    if isinstance(design, Design):
        plots["Map by diameter"] = partial(drawing.plot_diameters, design)
        plots["Map by pressure margin"] = partial(drawing.plot_margins, design)
        if outcome.favourites:
            plots["The colony's favourites"] = partial(
                drawing.plot_favourites, design.problem, *outcome.favourites
            )
    if isinstance(design, PipelineDesign):
        plots["Ground, grade line and pumps"] = partial(drawing.plot_profile, design)
    if outcome.history:
        plots["Convergence"] = partial(_plot_history, outcome)
    environment = Environment(autoescape=True)
    environment.filters["cell"] = format_cell
    template = environment.from_string(
        files(__package__).joinpath("report.html").read_text("utf-8")
    )
    guards = getattr(design, "safeguards", [])[:4]
    binding = design.violations[:200] or design.tightest(4) + [m for m in guards if m.margin < 1]
    front = [{"point": i, **point["objectives"]} for i, point in enumerate(outcome.front, 1)]
    return template.render(
        name=outcome.name,
        design=design,
        run=outcome.run,
        figures={title: _image(plot) for title, plot in plots.items()},
        limits=_without_blank_columns([_limit_row(each) for each in binding]),
        bill=_bill(design) if isinstance(design, Design) else [],
        rows=design.table(),
        front=front,
        most=MOST_ROWS,
    )


def _limit_row(margin: Any) -> dict[str, Any]:
    when = None if margin.time is None else clock(margin.time)
    row = margin._asdict() | {"time": when or ""} | {"limit": margin.limit.replace("_", " ")}
    return {key: round(v, 4) if isinstance(v, float) else v for key, v in row.items()}


def _without_blank_columns(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    used = {key for row in rows for key, value in row.items() if value != ""}
    return [{key: value for key, value in row.items() if key in used} for row in rows]


def _bill(design: Design) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    for choice in design.choices:
        if choice.action not in ("leave", "none"):
            action = "lay" if choice.action == "size" else choice.action
            item = (
                f"{choice.kind} {choice.id}: {action}"
                if choice.kind != "pipe"
                else f"pipe: {action}"
            )
            groups[item, choice.diameter or 0].append(choice)
    units = design.study.units
    rows: list[dict[str, Any]] = [
        {
            "item": item,
            f"diameter ({units.diameter_name})": diameter or None,
            "count": len(choices),
            f"length ({units.length_name})": sum(each.length or 0 for each in choices) or None,
            "cost": float(sum(each.cost for each in choices)),
        }
        for (item, diameter), choices in sorted(groups.items())
    ]
    blank = dict.fromkeys(rows[0]) if rows else {}
    rest = design.cost - sum(row["cost"] for row in rows) - design.study.fixed_cost
    extras = {
        "fixed cost": design.study.fixed_cost,
        "pumping energy": rest if design.study.energy else 0,
    }
    rows += [blank | {"item": item, "cost": cost} for item, cost in extras.items() if cost]
    return [*rows, blank | {"item": "total", "cost": design.cost}]


def _image(plot: Callable[[Axes], Any]) -> str:
    figure = Figure(figsize=(6.2, 5), layout="constrained")
    ax = figure.subplots()
    plot(ax)
    for collection in ax.collections:  # keeps a large network's page small
        collection.set_rasterized(
            max(len(collection.get_paths()), len(np.asarray(collection.get_offsets()))) > 3000
        )
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=200, metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()


def _plot_history(outcome: Outcome, ax: Axes) -> None:
    counts, values = np.transpose(
        [*outcome.history, [outcome.run["n_eval"], outcome.history[-1][1]]]
    )
    ax.step(counts, values, where="post")
    label = f"best feasible {next(iter(outcome.design.objectives))}"
    ax.set(xlabel="evaluations", ylabel=label, title="Convergence", xscale="log")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.grid(alpha=0.25)


def _plot_front(front: list[dict[str, Any]], ax: Axes) -> None:
    names = list(front[0]["objectives"])
    points = np.array([list(point["objectives"].values()) for point in front])
    dots = ax.scatter(points[:, 0], points[:, 1], s=9, c=points[:, 2] if len(names) > 2 else None)
    if len(names) > 2:
        ax.figure.colorbar(dots, ax=ax, label=names[2])
    for index in np.unique(np.linspace(0, len(points) - 1, 8).astype(int)):
        ax.annotate(
            str(index + 1),
            tuple(points[index, :2]),
            (5, -10),
            textcoords="offset points",
            size="small",
        )
    ax.set(xlabel=names[0], ylabel=names[1], title="The trade-off, with some point numbers")
    ax.grid(alpha=0.25)
