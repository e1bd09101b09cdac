"""The links whose status is followed: pumps, valves, and pipes that can shut.

Each design has statuses of its own, so they are worked on one lane at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.skeleton import Skeleton
from wds_problems.hydraulics.jit.compiled import inlined, record_type, table
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.physics.curves import CURVE, CurveTable
from wds_problems.hydraulics.physics.headloss import TRICKLE, minor_resistance
from wds_problems.hydraulics.physics.pumps import DRIVE, Law, drive_of
from wds_problems.units import CUBIC_FOOT, FOOT

DEVICE = record_type(
    link=np.int64,
    kind=np.int64,
    variable=np.int64,
    leg=np.int64,
    chain=np.int64,
    upstream=np.int64,  # hubs
    downstream=np.int64,
    source=np.int64,  # the reservoir or tank at an end, upstream first; or -1
    setting_unit=float,
    setting_tolerance=float,  # a rule's new setting must differ by more
    minor=float,
    minor_per_coefficient=float,
    curve=CURVE,  # a GPV's loss
    speed_pattern=np.int64,
)
# How a device starts under one option.
START = record_type(status=np.int64, setting=float, flow=float, drive=np.int64)


class Devices(NamedTuple):
    """`rows` follow `Network.devices`, and `starts` is (device, option). `pumps` are rows."""

    rows: np.ndarray
    starts: np.ndarray
    drives: np.ndarray
    pumps: np.ndarray
    points: np.ndarray
    efficiency: float
    specific_gravity: float


class DeviceState(NamedTuple):
    """As (device, lane). `flow` is by leg, and so holds the pipes' flows too."""

    status: np.ndarray
    setting: np.ndarray
    drive: np.ndarray
    flow: np.ndarray
    is_held: np.ndarray  # by device: closed by the case, whatever would open it


def device_tables(model: Model, skeleton: Skeleton) -> Devices:
    network, walk, curves = model.network, skeleton.walk, CurveTable()
    leg_of, width = np.argsort(walk.link), model.diameter.shape[1]
    rows, starts, drives = [], [], [{"law": Law.NONE}]
    for link in network.devices.tolist():
        kind, leg = network.kind[link], leg_of[link]
        chain = np.searchsorted(walk.chain_start, leg)
        sources = [node - network.n_junctions for node in network.ends[link]]
        # EPANET compares settings in feet and cubic feet.
        scale = {LinkKind.FCV: CUBIC_FOOT, LinkKind.TCV: 1.0, LinkKind.PUMP: 1.0}.get(kind, FOOT)
        row: dict[str, Any] = {
            "link": link,
            "kind": kind,
            "variable": max(model.link_variable[link], 0),
            "leg": leg,
            "chain": chain,
            "upstream": skeleton.hubs.chain_ends[chain, 0],
            "downstream": skeleton.hubs.chain_ends[chain, 1],
            "source": next((source for source in sources if source >= 0), -1),
            "setting_unit": network.setting_unit(link),
            "setting_tolerance": 1e-3 * scale / network.setting_unit(link),
            "speed_pattern": network.speed_patterns.get(link, 0),
        }
        if kind == LinkKind.PUMP:
            own = _pump_starts(model, link, drives, curves)
        elif kind > LinkKind.PUMP:
            row["minor_per_coefficient"] = minor_resistance(1.0, network.diameter[link])
            row["minor"] = network.minor_loss[link] * row["minor_per_coefficient"]
            if kind == LinkKind.GPV:
                units = network.units
                row["curve"] = curves.add(network.own_curves[link], units.flow, units.length)
            own = _valve_starts(model, link)
        else:
            own = _pipe_starts(model, link)
        rows.append(row)
        starts += [own[min(option, len(own) - 1)] for option in range(width)]
    return Devices(
        rows=table(DEVICE, rows),
        starts=table(START, starts).reshape(-1, width),
        drives=table(DRIVE, drives),
        pumps=np.searchsorted(network.devices, list(network.pumps)),
        points=curves.points(),
        efficiency=min(max(network.efficiency, 0.01), 1.0),
        specific_gravity=network.units.specific_gravity,
    )


def start_flow(diameter: Any) -> Any:
    """EPANET first guesses one foot a second."""
    return np.where(diameter > 0, np.pi / 4 * diameter**2 * FOOT, TRICKLE)


def _start(is_open: bool, setting: float, flow: float, drive: int = 0) -> dict[str, Any]:
    status, flow = (Status.OPEN, flow) if is_open else (Status.CLOSED, TRICKLE)
    return {"status": status, "setting": setting, "flow": flow, "drive": drive}


def _pipe_starts(model: Model, link: int) -> list[dict[str, Any]]:
    network = model.network
    waits = network.is_switched[link] and not network.is_open[link]
    sizes = model.diameter[link]
    return [_start(size > 0 and not waits, NO_SETTING, start_flow(size)) for size in sizes]


def _valve_starts(model: Model, link: int) -> list[dict[str, Any]]:
    network = model.network
    flow = start_flow(network.diameter[link])
    return [
        _start(network.is_open[link], setting, flow)
        if setting == NO_SETTING
        else _start(True, setting, flow) | {"status": Status.ACTIVE}
        for setting in model.valve_settings.get(link, [network.settings[link]])
    ]


def _pump_starts(
    model: Model, link: int, drives: list[dict[str, Any]], curves: CurveTable
) -> list[dict[str, Any]]:
    network, starts = model.network, []
    for option, pump in enumerate(model.pumps.get(link, [network.pumps[link]])):
        drives.append(drive := drive_of(network, link, pump, curves))
        if name := model.efficiency_curve(link, option):
            drive["efficiency"] = curves.add(network.curves[name], network.units.flow, 0.01)
        is_open, speed = network.is_open[link], network.settings[link]
        if model.sets_speed(link):
            is_open, speed = pump.speed > 0, pump.speed
        starts.append(_start(is_open, speed, speed * drive["start_flow"], len(drives) - 1))
    return starts


@inlined
def restart_pump(devices: Devices, state: DeviceState, device: int, lane: int) -> None:
    """At no flow, constant power would lift without bound, so such a pump is given some."""
    drive = devices.drives[state.drive[device, lane]]
    if drive.law == Law.CONSTANT_POWER:
        state.flow[devices.rows[device].leg, lane] = drive.start_flow


@inlined
def change_setting(
    devices: Devices, state: DeviceState, device: int, lane: int, setting: float
) -> None:
    """As a rule or a speed pattern does."""
    kind, is_closed = devices.rows[device].kind, state.status[device, lane] <= Status.CLOSED
    if kind == LinkKind.PUMP:
        if setting > 0 and is_closed:
            restart_pump(devices, state, device, lane)
            state.status[device, lane] = Status.OPEN.value
        elif setting == 0 and not is_closed:
            state.status[device, lane] = Status.CLOSED.value
    elif kind == LinkKind.FCV:
        state.status[device, lane] = Status.ACTIVE.value
    elif is_closed and state.setting[device, lane] == NO_SETTING:
        state.status[device, lane] = Status.OPEN.value
    state.setting[device, lane] = setting
