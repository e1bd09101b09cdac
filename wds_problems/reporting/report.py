"""A result as one self-contained HTML page."""

import base64
import hashlib
import io
import os
import re
import shlex
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from jinja2 import Environment
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wds_problems.definition.selection import NODE_ELEMENTS
from wds_problems.design import wording
from wds_problems.design.design import Design
from wds_problems.design.ratings import how_ratings_are_checked
from wds_problems.design.summary import Row, format_cell
from wds_problems.problems.pipelines.line import PipelineDesign
from wds_problems.reporting import drawing, schedules, tables
from wds_problems.reporting.outcome import Outcome, versions
from wds_problems.reporting.page_data import page_data
from wds_problems.words import money

MOST_ROWS = 500

Plot = Callable[[Axes], object]


def render(outcome: Outcome, folder: Path = Path("FOLDER")) -> str:
    """The page. `folder` is where it will lie, for the commands that it shows."""
    design = outcome.design
    plots: dict[str, Plot] = {}
    if isinstance(design, PipelineDesign):
        plots["Ground, grade line and pumps"] = partial(drawing.plot_profile, design)
    if outcome.history:
        plots["Convergence"] = partial(_plot_history, outcome)
    content = {
        "name": outcome.name,
        "design": design,
        "run": outcome.run,
        "input_warnings": outcome.input_warnings,
        "figures": {title: _image(plot) for title, plot in plots.items()},
        "limits": tables.binding_limits(design),
        "rows": design.shown_rows(),
        "front": tables.front_rows(outcome),
        "inputs": [_input_row(path) for path in getattr(design.problem, "input_files", ())],
        "readings": getattr(design.problem, "readings", []),
        "options": outcome.request.get("options", {}),
        "versions": versions(),
        "most": MOST_ROWS,
        "tables": {},
    }
    if isinstance(design, Design):
        content["is_network"] = True
        content["is_as_built"] = design.definition.is_as_built
        notes = [wording.screening(design), *how_ratings_are_checked(design.definition)]
        content["screening"] = " ".join([*notes, *design.lasting_notes, *design.schedule_notes])
        content["tables"] = tables.network_tables(design)
        content["node_elements"] = NODE_ELEMENTS
        if schedules.is_of_interest(design):
            figure = Figure(layout="constrained")
            schedules.draw_schedule(design, figure)
            content["pumping"] = {
                "figure": _encoded(figure),
                "bill": schedules.bill_rows(design),
                "replaced": schedules.replaced_rows(design),
            }
    if isinstance(design, Design) or outcome.front:
        content["data"] = page_data(outcome) | {"folder": _quoted(folder)}
        content["scripts"] = _scripts()
    environment = Environment(autoescape=True)
    environment.filters |= {"cell": format_cell, "money": money}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_own("report.html")).render(content)


def _own(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _scripts() -> list[Markup]:
    """BokehJS, read from its package without the time that importing it takes, and ours."""
    spec = find_spec("bokeh")
    assert spec and spec.origin
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    texts = [(folder / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-api")]
    texts += [_own(f"{name}.js") for name in ("page", "map", "charts")]
    return [
        Markup(re.sub(r"<(?=/script|!--)", r"\\x3C", text, flags=re.IGNORECASE)) for text in texts
    ]


def _quoted(folder: Path) -> str:
    if os.name == "nt":
        return f'"{folder}"'
    return shlex.quote(str(folder))


def _input_row(path: Path) -> Row:
    try:
        return {"file": path.name, "SHA-256": hashlib.sha256(path.read_bytes()).hexdigest()}
    except OSError:
        return {"file": path.name, "SHA-256": "gone since it was read"}


def _image(plot: Plot) -> str:
    figure = Figure(figsize=(6.2, 3.8), layout="constrained")
    ax = figure.subplots()
    plot(ax)
    return _encoded(figure)


def _encoded(figure: Figure) -> str:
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
