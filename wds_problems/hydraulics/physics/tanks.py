"""Reservoirs and tanks: their heads, and how a tank's level follows its inflow."""

import math
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine, table
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.physics.curves import CURVE, CurveTable, interpolate, line_at
from wds_problems.hydraulics.physics.headloss import TRICKLE

SOURCE = record_type(
    node=np.int64,
    hub=np.int64,
    is_tank=bool,
    overflows=bool,
    variable=np.int64,
    elevation=float,
    min_head=float,
    max_head=float,
    pattern=np.int64,  # of a reservoir's head
    curve=CURVE,  # of a tank's volume against its level
)
# One design's tank. Without a curve, volumes count from its least level.
STORAGE = record_type(area=float, volume=float, min_volume=float, max_volume=float)
# A link at a source. `inward` is 1 if it points there, or -1.
TAP = record_type(node=np.int64, link=np.int64, inward=float)


class Sources(NamedTuple):
    rows: np.ndarray
    area: np.ndarray  # as (source, option)
    points: np.ndarray
    taps: np.ndarray


def source_tables(model: Model, n_free_hubs: int) -> Sources:
    network, curves, rows = model.network, CurveTable(), []
    area = np.zeros((len(network.source_level), model.diameter.shape[1]))
    for source in range(len(area)):
        node = network.n_junctions + source
        elevation = network.elevation[node]
        row = {
            "node": node,
            "hub": n_free_hubs + source,
            "elevation": elevation,
            "pattern": network.head_patterns.get(node, 0),
        }
        if tank := network.tanks.get(node):
            variable, diameters = model.tank_diameters.get(node, (0, [tank.diameter]))
            area[source] = np.pi / 4 * np.resize(diameters, area.shape[1]) ** 2
            row |= {"is_tank": True, "overflows": tank.overflows, "variable": variable}
            row |= {"min_head": elevation + tank.min_level, "max_head": elevation + tank.max_level}
            if tank.volume_curve:
                unit = network.units.length
                row["curve"] = curves.add(network.curves[tank.volume_curve], unit, unit**3)
        rows.append(row)
    taps = [
        {"node": network.ends[link, end], "link": link, "inward": 2 * end - 1}
        for link, end in np.argwhere(network.ends >= network.n_junctions)
    ]
    return Sources(table(SOURCE, rows), area, curves.points(), table(TAP, taps))


@routine
def volume_at(tank: Row, storage: Row, points: np.ndarray, head: float) -> float:
    if tank.curve.end:
        return interpolate(points, tank.curve, head - tank.elevation, False)
    return storage.area * (head - tank.min_head)


@inlined
def area_at(sources: Sources, source: int, x: np.ndarray, head: float) -> float:
    """A tank's surface at this head, under the options `x`; 0 for a reservoir."""
    tank = sources.rows[source]
    if tank.curve.end:
        return line_at(sources.points, tank.curve, head - tank.elevation)[1]
    return sources.area[source, x[tank.variable]]


@inlined
def start_storage(tank: Row, storage: Row, points: np.ndarray, area: float, head: float) -> None:
    storage.area = area
    storage.volume = volume_at(tank, storage, points, head)
    storage.min_volume = volume_at(tank, storage, points, tank.min_head)
    storage.max_volume = volume_at(tank, storage, points, tank.max_head)


@inlined
def sooner(span: int, volume: float, inflow: float) -> int:
    """The whole seconds in which the inflow brings this volume, if that is within the span."""
    seconds = np.floor(volume / inflow + 0.5) if abs(inflow) > TRICKLE else math.inf
    return int(seconds) if 0 < seconds < span else span


@routine
def until_full_or_empty(
    sources: Sources, storages: np.ndarray, demand: np.ndarray, lane: int, span: int
) -> int:
    """The span, or less if a tank fills or empties first. `demand[node]` is a tank's inflow."""
    for source in range(len(sources.rows)):
        tank, storage = sources.rows[source], storages[source, lane]
        if tank.is_tank:
            inflow = demand[tank.node, lane]
            limit = storage.max_volume if inflow > 0 else storage.min_volume
            span = sooner(span, limit - storage.volume, inflow)
    return span


@routine
def move_levels(
    sources: Sources,
    storages: np.ndarray,
    demand: np.ndarray,
    head: np.ndarray,
    lane: int,
    seconds: int,
) -> None:
    for source in range(len(sources.rows)):
        tank, storage = sources.rows[source], storages[source, lane]
        if not tank.is_tank:
            continue
        inflow = demand[tank.node, lane]
        storage.volume += inflow * seconds
        # EPANET's own margins: a second short of full, and a second past empty.
        if storage.volume + inflow >= storage.max_volume:
            storage.volume = storage.max_volume
        elif storage.volume - inflow <= storage.min_volume:
            storage.volume = storage.min_volume
        if tank.curve.end:
            level = interpolate(sources.points, tank.curve, storage.volume, True)
            head[tank.node, lane] = tank.elevation + level
        else:
            head[tank.node, lane] = tank.min_head + storage.volume / storage.area
