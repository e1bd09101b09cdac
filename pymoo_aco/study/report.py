"""A study as one HTML page."""

import base64
import io
from importlib.resources import files
from typing import Any, Protocol

import numpy as np
from jinja2 import Template
from matplotlib.figure import Figure

from pymoo_aco.analysis import plots
from pymoo_aco.study.tables import cells


class Results(Protocol):
    """What a report reads of a `Study`."""

    records: list[dict[str, Any]]
    problems: dict[str, dict[str, Any]]

    def summary(self) -> Any: ...
    def tests(self, *, indicator: str = ...) -> Any: ...
    def ranks(self) -> Any: ...
    def friedman(self) -> Any: ...
    def threshold(self, problem: str) -> Any: ...
    def traces(self, problem: str) -> Any: ...


def render(study: Results) -> str:
    summary, tests, by_igd = study.summary(), study.tests(), study.tests(indicator="igd_plus")
    sections = [
        {
            "name": name,
            "budget": next(r["settings"]["budget"] for r in study.records if r["problem"] == name),
            "threshold": study.threshold(name),
            "summary": cells(
                summary[summary["problem"] == name].dropna(axis=1, how="all").iloc[:, 1:]
            ),
            "tests": cells(tests[tests["problem"] == name].iloc[:, 1:]),
            "tests_igd_plus": study.problems[name]["n_obj"] > 1
            and cells(by_igd[by_igd["problem"] == name].iloc[:, 1:]),
            "figure": _figure(study, name),
        }
        for name in dict.fromkeys(summary["problem"])
    ]
    versions = {
        f"{name} {version}" for r in study.records for name, version in r["versions"].items()
    }
    template = Template(
        files(__package__).joinpath("report.html").read_text("utf-8"), autoescape=True
    )
    failures = [record for record in study.records if record["status"] == "failed"]
    across = None
    if min(study.ranks().shape) > 1:
        figure = Figure(figsize=(9, 1.5 + 0.35 * study.ranks().shape[1]), layout="constrained")
        plots.plot_critical_difference(test := study.friedman(), figure.subplots())
        across = {"test": test, "figure": _as_image(figure)}
    return template.render(
        sections=sections, across=across, failures=failures, versions=sorted(versions)
    )


def _figure(study: Results, problem: str) -> str:
    traces, several = study.traces(problem), study.problems[problem]["n_obj"] > 1
    figure = Figure(figsize=(11, 4 if several else 7.5), layout="constrained")
    axes = np.ravel(figure.subplots(1 if several else 2, 2))
    if several:
        _plot_fronts(study, problem, axes[0])
    else:
        plots.plot_convergence(traces, axes[0])
        plots.plot_success(traces, study.threshold(problem), axes[2])
        plots.plot_phases(traces, axes[3])
    plots.plot_distance(traces, axes[1])
    return _as_image(figure)


def _as_image(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()


def _plot_fronts(study: Results, problem: str, ax: "plots.Axes") -> None:
    if reference := study.problems[problem]["front"]:
        ax.plot(*np.transpose(reference)[:2], ".", color="0.8", markersize=7, label="reference")
    first_runs: dict[str, list] = {}
    for record in study.records:
        if record["problem"] == problem and record.get("front"):
            first_runs.setdefault(record["algorithm"], record["front"])
    for label, front in first_runs.items():
        ax.plot(*np.transpose(front)[:2], ".", markersize=3, label=plots.legend_label(label))
    ax.set(xlabel="objective 1", ylabel="objective 2", title="each algorithm's first run")
    if first_runs:
        plots.legend(ax)
