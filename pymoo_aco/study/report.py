"""A study as one HTML page."""

import base64
import io
from importlib.resources import files
from typing import Protocol

import numpy as np
from jinja2 import Template
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from pymoo_aco.analysis import plots
from pymoo_aco.analysis.trace import Trace
from pymoo_aco.study.statistics import Friedman
from pymoo_aco.study.store import Facts, Record
from pymoo_aco.study.tables import cells


class Results(Protocol):
    """What a report reads of a `Study`."""

    records: list[Record]
    problems: dict[str, Facts]

    def summary(self) -> DataFrame: ...
    def tests(self, *, indicator: str = ...) -> DataFrame: ...
    def ranks(self) -> DataFrame: ...
    def friedman(self) -> Friedman: ...
    def threshold(self, problem: str) -> float: ...
    def traces(self, problem: str) -> dict[str, list[Trace]]: ...


def render(study: Results) -> str:
    summary = study.summary()
    tests = study.tests()
    tests_by_igd = study.tests(indicator="igd_plus")
    sections = []
    for name in dict.fromkeys(summary["problem"]):
        first_run = next(record for record in study.records if record["problem"] == name)
        section = {
            "name": name,
            "budget": first_run["settings"]["budget"],
            "threshold": study.threshold(name),
            "summary": cells(_rows_of(name, summary).dropna(axis=1, how="all")),
            "tests": cells(_rows_of(name, tests)),
            "tests_igd_plus": None,
            "figure": _figure(study, name),
        }
        if study.problems[name]["n_obj"] > 1:
            section["tests_igd_plus"] = cells(_rows_of(name, tests_by_igd))
        sections.append(section)
    versions: set[str] = set()
    for record in study.records:
        versions.update(f"{name} {version}" for name, version in record["versions"].items())
    template = Template(
        files(__package__).joinpath("report.html").read_text("utf-8"), autoescape=True
    )
    failures = [record for record in study.records if record["status"] == "failed"]
    across = None
    if min(study.ranks().shape) > 1:
        test = study.friedman()
        figure = Figure(figsize=(9, 1.5 + 0.35 * study.ranks().shape[1]), layout="constrained")
        plots.plot_critical_difference(test, figure.subplots())
        across = {"test": test, "figure": _as_image(figure)}
    return template.render(
        sections=sections, across=across, failures=failures, versions=sorted(versions)
    )


def _rows_of(problem: str, table: DataFrame) -> DataFrame:
    """Without the first column, which names the problem."""
    return table[table["problem"] == problem].iloc[:, 1:]


def _figure(study: Results, problem: str) -> str:
    traces = study.traces(problem)
    if study.problems[problem]["n_obj"] > 1:
        figure = Figure(figsize=(11, 4), layout="constrained")
        axes = np.ravel(figure.subplots(1, 2))
        _plot_fronts(study, problem, axes[0])
    else:
        figure = Figure(figsize=(11, 7.5), layout="constrained")
        axes = np.ravel(figure.subplots(2, 2))
        plots.plot_convergence(traces, axes[0])
        plots.plot_success(traces, study.threshold(problem), axes[2])
        plots.plot_phases(traces, axes[3])
    plots.plot_distance(traces, axes[1])
    return _as_image(figure)


def _as_image(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()


def _plot_fronts(study: Results, problem: str, ax: Axes) -> None:
    reference = study.problems[problem]["front"]
    if reference:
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
