"""The pictures that matplotlib draws for the report."""

import base64
import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from wds_problems.design.design import Design
from wds_problems.problems.pipelines.line import PipelineDesign
from wds_problems.reporting import drawing, schedules
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.page.cells import figure as figure_text
from wds_problems.reporting.page.parts import Picture

WIDTH = 9.5  # inches, at which its letters are the size of the page's


def profile_picture(design: PipelineDesign) -> Picture:
    figure = Figure(figsize=(WIDTH, 4.6), layout="constrained")
    drawing.plot_profile(design, figure.subplots())
    return Picture("Ground, grade line and pumps", _encoded(figure), "profile")


def schedule_picture(design: Design, currency: Currency) -> Picture:
    figure = Figure(layout="constrained")
    schedules.draw_schedule(design, figure, currency)
    description = "Each pump's spells over the tariff, and the tanks' levels"
    return Picture(description, _encoded(figure), "schedule")


def convergence_picture(outcome: Outcome, currency: Currency) -> Picture:
    figure = Figure(figsize=(WIDTH, 2.8), layout="constrained")
    ax = figure.subplots()
    last = [outcome.run["n_eval"], outcome.history[-1][1]]
    counts, values = np.transpose([*outcome.history, last])
    ax.step(counts, values, where="post")
    name = next(iter(outcome.design.objectives))
    label = f"best feasible {name.replace('_', ' ')}"
    if name == "shortfall":  # of which any is infeasible
        label = "least shortfall"
    if name == "cost":
        label = currency.heading(label)
    ax.set(xlabel="designs evaluated", title="Convergence of the search")
    if counts[-1] > 100 * counts[0]:
        ax.set_xscale("log")
    ax.set_ylabel(label, parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: figure_text(value)))
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.grid(alpha=0.25)
    return Picture("Convergence", _encoded(figure))


def _encoded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=200, metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()
