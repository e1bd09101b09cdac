"""Reservoirs and tanks: their heads, and how a tank's level follows its inflow."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.physics.curves import CURVE, interpolate, line_at
from wds_problems.hydraulics.physics.headloss import TRICKLE

SOURCE = record_type(
    node=np.int64,
    hub=np.int64,
    is_tank=bool,
    overflows=bool,
    variable=np.int64,
    elevation=float,
    pattern=np.int64,  # of a reservoir's head
    curve=CURVE,  # of a tank's volume against its level
)
# A tank under one option. Its floor is `raised` above its elevation.
SHAPE = record_type(raised=float, min_head=float, max_head=float, reserve_head=float)
# One design's tank. Without a curve, volumes count from its least level.
STORAGE = record_type(
    area=float,
    raised=float,
    min_head=float,
    max_head=float,
    volume=float,
    min_volume=float,
    max_volume=float,
)
# A link at a source. `inward` is 1 if it points there, or -1.
TAP = record_type(node=np.int64, link=np.int64, inward=float)


@by_reference
class Sources(NamedTuple):
    """The reservoirs and tanks: `rows` of `SOURCE`, their curves' `points`, and `taps` of `TAP`."""

    rows: np.ndarray
    area: np.ndarray  # as (source, option)
    shapes: np.ndarray  # of `SHAPE`, likewise
    points: np.ndarray
    taps: np.ndarray


@routine
def volume_at(tank: Row, storage: Row, points: np.ndarray, head: float) -> float:
    """What a tank holds at this head."""
    if tank.curve.end:
        return interpolate(points, tank.curve, head - tank.elevation, False)
    return storage.area * (head - storage.min_head)


@inlined
def area_at(sources: Sources, source: int, x: np.ndarray, head: float) -> float:
    """A tank's surface at this head, under the options `x`; 0 for a reservoir."""
    tank = sources.rows[source]
    if tank.curve.end:
        return line_at(sources.points, tank.curve, head - tank.elevation)[1]
    return sources.area[source, x[tank.variable]]


@inlined
def start_storage(
    sources: Sources, source: int, option: int, uses_reserve: bool, storage: Row
) -> None:
    """Gives one design's tank its shape under this option, and leaves it empty."""
    tank = sources.rows[source]
    shape = sources.shapes[source, option]
    storage.area = sources.area[source, option]
    storage.raised = shape.raised
    storage.min_head = shape.min_head
    if uses_reserve:
        storage.min_head = shape.reserve_head
    storage.max_head = shape.max_head
    storage.min_volume = volume_at(tank, storage, sources.points, storage.min_head)
    storage.max_volume = volume_at(tank, storage, sources.points, storage.max_head)
    storage.volume = storage.min_volume


@inlined
def sooner(span: int, volume: float, inflow: float) -> int:
    """The whole seconds in which the inflow brings this volume, if that is within the span."""
    if abs(inflow) > TRICKLE:
        seconds = np.floor(volume / inflow + 0.5)
        if 0 < seconds < span:
            return int(seconds)
    return span


@routine
def until_full_or_empty(
    sources: Sources, storages: np.ndarray, demand: np.ndarray, lane: int, span: int
) -> int:
    """The span, or less if a tank fills or empties first. `demand[node]` is a tank's inflow."""
    for source in range(len(sources.rows)):
        tank = sources.rows[source]
        storage = storages[source, lane]
        if tank.is_tank:
            inflow = demand[tank.node, lane]
            limit = storage.min_volume
            if inflow > 0:
                limit = storage.max_volume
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
    """Moves one lane's tanks on by so many seconds of their inflows, `demand[node]`."""
    for source in range(len(sources.rows)):
        tank = sources.rows[source]
        storage = storages[source, lane]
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
            head[tank.node, lane] = storage.min_head + storage.volume / storage.area
