"""The data of the report's charts over time: tanks' levels, pumps' flows and the least pressure."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.design.design import Design
from wds_problems.design.summary import Margin
from wds_problems.reporting.fields import DesignFields, rounded
from wds_problems.reporting.page.prose import limit_name
from wds_problems.words import clock

LEAST = "least pressure"
MOST_PERIODS = 4
MOST_SERIES = 200
MOST_STEPS = 600
MOST_MARKS = 8
MOST_GROUPS = 3
MOST_LINK_STEPS = 20_000_000  # of a period that is charted, as its every step is held in memory


class _PressureGroup(NamedTuple):
    name: str
    junctions: list[str]
    limit: float | None
    limit_name: str = "minimum pressure"


def charted_cases(design: Design) -> list[int]:
    """Each period that stands alone, and the tightest case of each event."""
    network = design.definition.network
    longest = MOST_LINK_STEPS // len(network.link_ids) * network.times.hydraulic_step
    model = design.definition.model
    found = []
    for cases in cases_by_load(model).values():
        case = model.cases[cases[0]]
        if not 0 < case.duration <= longest or case.draws_nothing or case.accuracy:
            continue
        if case.origin:
            found.append(design.case_verdicts.tightest_first(cases)[0])
        elif not case.is_pooled:
            found.append(cases[0])
    return found[:MOST_PERIODS]


def period_charts(design: Design) -> list[dict[str, object]]:
    charts = []
    for index in charted_cases(design):
        name = design.definition.model.cases[index].name
        groups = _pressure_groups(design, index)
        now = _series(design, index, groups)
        chart: dict[str, object] = {"name": name, "now": now, "before": None}
        if not design.definition.is_as_built:
            chart["before"] = _series(design.before, index, groups)
        limits = _limits(design, index, groups)
        charts.append(chart | {"marks": _marks(design, name), "limits": limits})
    return charts


def _limits(
    design: Design, case: int, groups: list[_PressureGroup]
) -> dict[str, list[tuple[str, str, float]]]:
    """For each chart, its lines: the series that one belongs to, the limit's name, its height."""
    fields = DesignFields(design)
    network = fields.network
    lines: dict[str, list[tuple[str, str, float]]] = {"pressure": [], "tanks": [], "pumps": []}
    for group in groups:
        if group.limit is not None:
            lines["pressure"].append((group.name, group.limit_name, group.limit))
    pumps = {network.link_ids[link] for link in network.pumps}
    for name in ("min_tank_level", "max_tank_level", "tank_recovery", "min_flow", "max_flow"):
        for element, bound in fields.bounds(case, name).items():
            if "tank" in name:
                lines["tanks"].append((element, limit_name(name), round(bound, 2)))
            elif element in pumps:
                lines["pumps"].append((element, limit_name(name), round(bound, 2)))
    return lines


def _pressure_groups(design: Design, case: int) -> list[_PressureGroup]:
    """A curve for each different limit, so that each can be read against its own line."""
    fields = DesignFields(design)
    network = fields.network
    units = network.units
    required = fields.bounds(case, "min_pressure")
    for name, head in fields.bounds(case, "min_head").items():
        pressure = (
            head * units.length - network.elevation[network.node_index[name]]
        ) / units.pressure
        required[name] = max(float(pressure), required.get(name, -np.inf))
    for name in network.new.junctions:  # today has none, and the curves must compare
        required.pop(name, None)
    by_limit = defaultdict(list)
    for name, pressure in required.items():
        by_limit[round(pressure, 2)].append(name)
    if not by_limit:
        nodes = np.flatnonzero(network.has_demand).tolist() or [0]
        return [_PressureGroup(LEAST, [network.node_ids[node] for node in nodes], None)]
    if len(by_limit) == 1:
        return [_PressureGroup(LEAST, list(required), min(by_limit))]
    if len(by_limit) > MOST_GROUPS:
        return [_PressureGroup(LEAST, list(required), min(by_limit), "lowest of the limits")]
    groups = []
    for limit in sorted(by_limit, reverse=True):
        name = f"where {limit:g} {units.pressure_name} is required"
        groups.append(_PressureGroup(name, by_limit[limit], limit))
    return groups


def _marks(design: Design, load: str) -> list[tuple[float, str]]:
    """The hours of a load's limits that fail, or else of the tightest of each kind."""
    own = [each for each in design.margins if each.time is not None and each.load in ("", load)]
    failing: dict[tuple[str, int | None], Margin] = {}
    for each in own:
        if each.margin < 0:
            failing.setdefault((each.limit, each.time), each)
    marked = list(failing.values())[:MOST_MARKS]
    if not marked:
        # The margins come tightest first, so that one is the last to be put in.
        marked = list({each.limit: each for each in reversed(own)}.values())
    return [_mark(each) for each in marked]


def _mark(margin: Margin) -> tuple[float, str]:
    time = margin.time or 0
    return time / 3600, f"{limit_name(margin.limit)} at {margin.where}, {clock(time)}"


def _series(design: Design, case: int, groups: list[_PressureGroup]) -> dict[str, object]:
    """Of a long period, evenly spaced steps and that of the least pressure."""
    steps = design.steps(design.definition.model.cases[case].name)
    n_steps = len(steps.time)
    rows = np.unique(np.linspace(0, n_steps - 1, min(n_steps, MOST_STEPS)).astype(int))
    least = {}
    for group in groups:
        least[group.name] = np.min([steps.pressure[name] for name in group.junctions], axis=0)
    if len(rows):
        rows = np.union1d(rows, [each.argmin() for each in least.values()])

    def thinned(series: dict[str, np.ndarray]) -> list[tuple[str, list[float | None]]]:
        return [(name, rounded(values[rows], 2)) for name, values in series.items()][:MOST_SERIES]

    return {
        "hours": rounded(steps.time[rows] / 3600, 4),
        "tanks": thinned(steps.level),
        "pumps": thinned({name: steps.flow[name] for name in steps.power}),
        "pressure": thinned(least),
    }
