"""A definition as the tables that the descent reads, in SI units."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import GRADIENT, VELOCITY
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.hydraulics.jit.compiled import record_type, table
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.operations import Measure
from wds_problems.hydraulics.physics.curves import CurveTable
from wds_problems.hydraulics.physics.elimination import plan
from wds_problems.hydraulics.physics.headloss import PipeTables
from wds_problems.hydraulics.physics.pumps import DRIVE, drive_of
from wds_problems.hydraulics.physics.tanks import Sources, source_tables
from wds_problems.search.arrays import Graph, grouped, network_graph


class Reading(IntEnum):
    """What a limit bounds."""

    HEAD = 0
    LAST_HEAD = 1
    FLOW = 2
    VELOCITY = 3
    GRADIENT = 4
    PUMP_FLOW = 5
    PUMP_LIFT = 6
    VALVE_FLOW = 7
    MEAN_FLOW = 8
    MEAN_POWER = 9  # of one pump, or of all where the element is -1


# A limit, whose violation is  side * (value - bound) / unit.  `metres` makes that comparable with
# others. `group` tells apart the sets of junctions' limits, and is -1 for the rest.
COLUMN = record_type(
    case=np.int64,
    reading=np.int64,
    element=np.int64,
    group=np.int64,
    side=float,
    bound=float,
    unit=float,
    metres=float,
)
# A level at which a tank switches something.
THRESHOLD = record_type(source=np.int64, head=float)


class Ladder(NamedTuple):
    """Each variable's options as rungs, less the pipes that a larger one undercuts in price.

    `option[variable, rung]` and `rung[variable, option]` map between the two. `costs` are by rung,
    in units of `step_cost`. A variable's pipes are `links[start[variable]:start[variable + 1]]`.
    """

    option: np.ndarray
    rung: np.ndarray
    n_rungs: np.ndarray
    costs: np.ndarray
    step_cost: float
    start: np.ndarray
    links: np.ndarray


class Plant(NamedTuple):
    """`graph` has its options as rungs, and a row in the factor for every node, sources included.

    `drives` is (pump, option).
    """

    graph: Graph
    length: np.ndarray
    devices: np.ndarray
    pumps: np.ndarray
    pump_variable: np.ndarray
    drives: np.ndarray
    points: np.ndarray
    sources: Sources
    thresholds: np.ndarray


def make_ladder(definition: Definition) -> Ladder:
    costs, model = definition.costs, definition.model
    is_pipe = np.array([variable.kind == "pipe" for variable in definition.variables])
    cheapest_above = np.fmin.accumulate(costs[:, :0:-1], axis=1)[:, ::-1]
    is_undercut = np.zeros(costs.shape, bool)
    is_undercut[:, :-1] = is_pipe[:, None] & (cheapest_above <= costs[:, :-1])
    is_rung = ~np.isnan(costs) & ~is_undercut
    n_rungs = is_rung.sum(axis=1)
    places = np.minimum(np.arange(n_rungs.max() + WIDTH), n_rungs[:, None] - 1)
    option = np.take_along_axis(np.argsort(~is_rung, axis=1, kind="stable"), places, axis=1)
    rung = np.minimum(is_rung.cumsum(axis=1) - is_rung, n_rungs[:, None] - 1)
    by_rung = np.take_along_axis(costs, option, axis=1)
    steps = np.abs(by_rung[:, 1] - by_rung[:, 0])[n_rungs > 1]
    step = float(steps.mean() if steps.any() else np.nanmax(costs) or 1.0)
    links = np.flatnonzero(model.network.is_pipe & (model.link_variable >= 0))
    start, links = grouped(model.link_variable[links], links, len(costs))
    return Ladder(option, rung, n_rungs, by_rung / step, step, start, links)


def make_plant(definition: Definition, ladder: Ladder) -> Plant:
    model, network, graph = definition.model, definition.model.network, network_graph(definition)
    rungs = ladder.option[np.maximum(model.link_variable, 0)]

    def by_rung(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, rungs, axis=1)

    place, slot, pattern = plan(len(network.node_ids), network.ends)
    pipes = PipeTables(graph.pipes.formula, *map(by_rung, graph.pipes[1:]))
    curves, width = CurveTable(), model.diameter.shape[1]
    drives = [
        drive_of(network, link, pumps[min(option, len(pumps) - 1)], curves)
        for link, installed in network.pumps.items()
        for pumps in [model.pumps.get(link, [installed])]
        for option in range(width)
    ]
    pumps = np.array(list(network.pumps), np.int64)
    return Plant(
        graph=graph._replace(
            place=place, slot=slot, pattern=pattern, diameter=by_rung(graph.diameter), pipes=pipes
        ),
        length=network.length,
        devices=network.devices,
        pumps=pumps,
        pump_variable=np.maximum(model.link_variable[pumps], 0),
        drives=table(DRIVE, drives).reshape(-1, width),
        points=curves.points(),
        sources=source_tables(model, 0),
        thresholds=_thresholds(definition),
    )


def _thresholds(definition: Definition) -> np.ndarray:
    network, units = definition.model.network, definition.units
    heights = [(n, level) for n, t in network.tanks.items() for level in (t.min_level, t.max_level)]
    heights += [(control.node, control.threshold * units.length) for control in network.controls]
    for premise in (premise for rule in network.rules for premise in rule.premises):
        if premise.measure in (Measure.LEVEL, Measure.PRESSURE):
            unit = units.length if premise.measure == Measure.LEVEL else units.pressure
            heights.append((premise.element, premise.value * unit))
        elif premise.measure in (Measure.HEAD, Measure.GRADE):
            height = premise.value * units.length - network.elevation[premise.element]
            heights.append((premise.element, height))
    rows = [
        {"source": node - network.n_junctions, "head": network.elevation[node] + height}
        for node, height in heights
        if node in network.tanks
    ]
    return table(THRESHOLD, rows)


def make_columns(definition: Definition) -> np.ndarray:
    """One row for each limit, in order."""
    parts = []
    for index, limits in enumerate(definition.limits.sets):
        part, kind = np.zeros(len(limits.elements), COLUMN), limits.kind
        part["case"], part["element"], part["bound"] = limits.case, limits.elements, limits.bound
        part["reading"], part["side"], part["unit"] = _reading(limits), kind.side, limits.unit
        part["group"] = index if kind.element == "junction" else -1
        # A tenth of a link's limit counts as much as a metre at a node.
        on_links = 10 / np.maximum(np.abs(limits.bound), 1e-6)
        part["metres"] = limits.unit * (on_links if kind.is_on_links else 1.0)
        parts.append(part)
    return np.concatenate(parts)


def _reading(limits: LimitSet) -> Reading:
    kind = limits.kind
    if kind.scale in (VELOCITY, GRADIENT):
        return Reading.VELOCITY if kind.scale is VELOCITY else Reading.GRADIENT
    special = {
        "head_end": Reading.LAST_HEAD,
        "pump_flow": Reading.PUMP_FLOW,
        "pump_lift": Reading.PUMP_LIFT,
        "setting_share": Reading.VALVE_FLOW,
        "mean_flow": Reading.MEAN_FLOW,
        "pump_power": Reading.MEAN_POWER,
    }
    return special.get(kind.reads, Reading.FLOW if kind.is_on_links else Reading.HEAD)
