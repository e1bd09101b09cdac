"""The data of the report's charts over time: tanks' levels, pumps' flows and the least pressure."""

import numpy as np

from wds_problems.design.design import Design
from wds_problems.design.summary import Margin
from wds_problems.reporting.fields import DesignFields, rounded
from wds_problems.words import clock

MOST_PERIODS = 4
MOST_SERIES = 200
MOST_STEPS = 600
MOST_MARKS = 8
MOST_LINK_STEPS = 20_000_000  # of a period that is charted, as its every step is held in memory


def period_charts(design: Design) -> list[dict[str, object]]:
    network = design.definition.network
    longest = MOST_LINK_STEPS // len(network.link_ids) * network.times.hydraulic_step
    charts: list[dict[str, object]] = []
    for index, case in enumerate(design.definition.model.cases):
        if case.is_pooled or case.draws_nothing or not 0 < case.duration <= longest:
            continue
        now = _series(design, index)
        before = None
        if not design.definition.is_as_built:
            before = _series(design.before, index)
        marks = _marks(design, case.name)
        charts.append({"name": case.name, "now": now, "before": before, "marks": marks})
        if len(charts) == MOST_PERIODS:
            break
    return charts


def _marks(design: Design, load: str) -> list[tuple[float, str]]:
    """The hours of a load's limits that fail, or else of the tightest of each kind."""
    own = [each for each in design.margins if each.time is not None and each.load in ("", load)]
    marked = [each for each in own[:MOST_MARKS] if each.margin < 0]
    if not marked:
        # The margins come tightest first, so that one is the last to be put in.
        marked = list({each.limit: each for each in reversed(own)}.values())
    return [_mark(each) for each in marked]


def _mark(margin: Margin) -> tuple[float, str]:
    time = margin.time or 0
    return time / 3600, f"{margin.limit.replace('_', ' ')} at {margin.where}, {clock(time)}"


def _series(design: Design, case: int) -> dict[str, object]:
    """Of a long period, evenly spaced steps and that of the least pressure."""
    steps = design.steps(design.definition.model.cases[case].name)
    n_steps = len(steps.time)
    rows = np.unique(np.linspace(0, n_steps - 1, min(n_steps, MOST_STEPS)).astype(int))
    least = DesignFields(design).least_pressures(case, steps.pressure)
    if len(rows):
        rows = np.union1d(rows, [least.argmin()])

    def thinned(series: dict[str, np.ndarray]) -> list[tuple[str, list[float | None]]]:
        return [(name, rounded(values[rows], 2)) for name, values in series.items()][:MOST_SERIES]

    return {
        "hours": rounded(steps.time[rows] / 3600, 4),
        "tanks": thinned(steps.level),
        "pumps": thinned({name: steps.flow[name] for name in steps.power}),
        "pressure": thinned({"least pressure": least}),
    }
