"""The links whose status is followed: pumps, valves, and pipes that can shut.

Each design has statuses of its own, so they are worked on one lane at a time.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, record_type
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.physics.curves import CURVE
from wds_problems.hydraulics.physics.pumps import Law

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


@by_reference
class Devices(NamedTuple):
    """`rows` follow `Network.devices`, and `starts` is (device, option). `pumps` are rows."""

    rows: np.ndarray
    starts: np.ndarray
    drives: np.ndarray
    pumps: np.ndarray
    points: np.ndarray
    efficiency: float
    specific_gravity: float


@by_reference
class DeviceState(NamedTuple):
    """As (device, lane). `flow` is by leg, and so holds the pipes' flows too."""

    status: np.ndarray
    setting: np.ndarray
    drive: np.ndarray
    flow: np.ndarray
    hold: np.ndarray  # a `Hold`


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
    """Gives a device a setting, and the status that follows, as a rule or a speed pattern does."""
    kind = devices.rows[device].kind
    is_closed = state.status[device, lane] <= Status.CLOSED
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
