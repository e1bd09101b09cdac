"""Simple controls, as in EPANET: on a time, a tank's level or a junction's pressure."""

import numpy as np

from wds_problems.hydraulics.batch.elements.devices import Devices, DeviceState, restart_pump
from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.operations import DAY, UNUSED, Trigger
from wds_problems.hydraulics.physics.tanks import Sources, sooner, volume_at

CONTROL = record_type(
    device=np.int64,
    status=np.int64,
    setting=float,
    trigger=np.int64,
    source=np.int64,  # the tank that it watches, or -1
    hub=np.int64,  # the junction that it watches, or -1
    head=float,
    time=np.int64,
)


@inlined
def _seconds_to(control: Row, time: int, start_clock: int) -> int:
    """Of a timed control; negative once it has passed."""
    if control.trigger == Trigger.TIME:
        return control.time - time
    to_go = control.time - (time + start_clock) % DAY
    if to_go < 0:
        return to_go + DAY
    return to_go


@inlined
def _short_of(control: Row, above: float) -> float:
    """How far a value is from setting off the control, when it is so far above the threshold."""
    if control.trigger == Trigger.BELOW:
        return above
    return -above


@routine
def apply_controls(
    controls: np.ndarray,
    devices: Devices,
    state: DeviceState,
    sources: Sources,
    storages: np.ndarray,
    head: np.ndarray,
    demand: np.ndarray,
    time: int,
    start_clock: int,
    is_start: bool,
    acts_at_start: np.ndarray,
    lane: int,
) -> None:
    """Before a step: those on times and on tanks. A tank may be a second's inflow short."""
    for index, control in enumerate(controls):
        if control.source >= 0:
            tank = sources.rows[control.source]
            storage = storages[control.source, lane]
            above = volume_at(tank, storage, sources.points, head[tank.node, lane])
            above -= volume_at(tank, storage, sources.points, control.head + storage.raised)
            is_due = _short_of(control, above) <= abs(demand[tank.node, lane])
        elif is_start:
            is_due = acts_at_start[index] and control.time != UNUSED
        else:
            is_due = control.hub < 0 and _seconds_to(control, time, start_clock) == 0
        if not is_due or state.hold[control.device, lane]:
            continue
        device = control.device
        is_closed = state.status[device, lane] <= Status.CLOSED
        if is_closed and control.status == Status.OPEN:
            restart_pump(devices, state, device, lane)
        status = Status.OPEN.value
        if is_closed:
            status = Status.CLOSED.value
        if status != control.status or state.setting[device, lane] != control.setting:
            state.status[device, lane] = control.status
            state.setting[device, lane] = control.setting


@routine
def apply_pressure_controls(
    controls: np.ndarray,
    devices: Devices,
    state: DeviceState,
    hub_head: np.ndarray,
    margin: float,
    lane: int,
) -> bool:
    """Once a step has balanced: those on junctions. True if any changed its link."""
    changed = False
    for control in controls:
        if control.hub < 0 or state.hold[control.device, lane]:
            continue
        above = hub_head[control.hub, lane] - control.head
        if _short_of(control, above) > margin:
            continue
        device = control.device
        # Where there is a setting, it alone tells whether the control has acted.
        differs = state.setting[device, lane] != control.setting
        if control.setting == NO_SETTING and state.status[device, lane] != control.status:
            differs = True
        if differs and devices.rows[device].kind != LinkKind.GPV:
            state.status[device, lane] = control.status
            state.setting[device, lane] = control.setting
            changed = True
    return changed


@routine
def until_next_control(
    controls: np.ndarray,
    state: DeviceState,
    sources: Sources,
    storages: np.ndarray,
    head: np.ndarray,
    demand: np.ndarray,
    time: int,
    start_clock: int,
    lane: int,
    span: int,
) -> int:
    """The span, or less if a control would change its link first."""
    for control in controls:
        device = control.device
        has_status = state.status[device, lane] == control.status
        has_setting = state.setting[device, lane] == control.setting
        if (has_status and has_setting) or control.hub >= 0 or state.hold[device, lane]:
            continue
        if control.source < 0:
            to_go = _seconds_to(control, time, start_clock)
            if 0 < to_go < span:
                span = to_go
            continue
        tank = sources.rows[control.source]
        storage = storages[control.source, lane]
        inflow = demand[tank.node, lane]
        threshold = control.head + storage.raised
        if control.trigger == Trigger.BELOW:
            is_approaching = inflow < 0 and head[tank.node, lane] > threshold
        else:
            is_approaching = inflow > 0 and head[tank.node, lane] < threshold
        if is_approaching:
            volume = volume_at(tank, storage, sources.points, threshold) - storage.volume
            span = sooner(span, volume, inflow)
    return span
