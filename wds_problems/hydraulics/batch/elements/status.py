"""When check valves, pumps, valves and the links of tanks change status, as in EPANET."""

import numpy as np

from wds_problems.hydraulics.batch.elements.devices import Devices, DeviceState
from wds_problems.hydraulics.jit.compiled import Row, inlined, routine
from wds_problems.hydraulics.model.links import NO_SETTING, Hold, LinkKind, Status
from wds_problems.hydraulics.model.operations import Convergence


@routine
def check_regulators(
    regulators: np.ndarray,
    devices: Devices,
    state: DeviceState,
    head: np.ndarray,
    convergence: Convergence,
    lane: int,
) -> bool:
    """Updates the PRVs and PSVs from the hubs' heads. True if any changed."""
    changed = False
    for regulator in regulators:
        device = regulator.device
        valve = devices.rows[device]
        before = state.status[device, lane]
        if state.setting[device, lane] == NO_SETTING:
            continue
        target = regulator.elevation + state.setting[device, lane] * valve.setting_unit
        # Heads above the target
        upstream = head[valve.upstream, lane] - target
        downstream = head[valve.downstream, lane] - target
        flow = state.flow[valve.leg, lane]
        margin = convergence.head_tolerance
        open_loss = valve.minor * flow * flow
        if before > Status.CLOSED and flow < -convergence.flow_tolerance:
            status = Status.CLOSED.value
        elif valve.kind == LinkKind.PRV:
            status = _reducing(before, upstream, downstream, open_loss, margin)
        else:
            status = _sustaining(before, upstream, downstream, open_loss, margin)
        state.status[device, lane] = status
        changed |= status != before
    return changed


@inlined
def _reducing(
    status: int, upstream: float, downstream: float, open_loss: float, margin: float
) -> int:
    """A PRV's next status, from the heads at its ends above its target."""
    if status == Status.ACTIVE and upstream - open_loss < -margin:
        return Status.OPEN.value
    if status == Status.OPEN and downstream >= margin:
        return Status.ACTIVE.value
    if status == Status.CLOSED and upstream >= margin and downstream < -margin:
        return Status.ACTIVE.value
    if status == Status.CLOSED and downstream + margin < upstream < -margin:
        return Status.OPEN.value
    return status


@inlined
def _sustaining(
    status: int, upstream: float, downstream: float, open_loss: float, margin: float
) -> int:
    """A PSV's next status, from the heads at its ends above its target."""
    if status == Status.ACTIVE and downstream + open_loss > margin:
        return Status.OPEN.value
    if status == Status.OPEN and upstream < -margin:
        return Status.ACTIVE.value
    if status == Status.CLOSED and upstream > downstream + margin:
        if downstream > margin:
            return Status.OPEN.value
        if upstream >= margin:
            return Status.ACTIVE.value
    return status


@routine
def check_links(
    devices: Devices,
    sources: np.ndarray,
    storages: np.ndarray,
    state: DeviceState,
    head: np.ndarray,
    convergence: Convergence,
    lane: int,
) -> bool:
    """Updates check valves, pumps, FCVs and the links of tanks. True if any changed."""
    changed = False
    margin = convergence.head_tolerance
    for device in range(len(devices.rows)):
        if state.hold[device, lane] == Hold.CLOSED:
            continue
        link = devices.rows[device]
        before = state.status[device, lane]
        setting = state.setting[device, lane]
        flow = state.flow[link.leg, lane]
        drop = head[link.upstream, lane] - head[link.downstream, lane]
        runs_back = drop < -margin or flow < -convergence.flow_tolerance
        # What was shut for the moment gets another chance.
        status = before
        if before < Status.CLOSED:
            status = Status.OPEN.value
        if link.kind == LinkKind.CHECK_VALVE:
            if runs_back:
                status = Status.CLOSED.value
            elif drop > margin:
                status = Status.OPEN.value
        elif link.kind == LinkKind.PUMP:
            shutoff_head = devices.drives[state.drive[device, lane]].shutoff_head * setting**2
            if status >= Status.OPEN and setting > 0 and -drop > shutoff_head + margin:
                status = Status.NO_LIFT.value
        elif link.kind == LinkKind.FCV and setting != NO_SETTING:
            if runs_back:
                status = Status.FLOW_UNMET.value
            elif status == Status.FLOW_UNMET and flow >= setting * link.setting_unit:
                status = Status.ACTIVE.value
        if link.source >= 0 and status > Status.CLOSED:
            tank = sources[link.source]
            storage = storages[link.source, lane]
            if _is_blocked(link, tank, storage, head[tank.hub, lane], drop, flow, convergence):
                status = Status.TANK_BLOCKED.value
        state.status[device, lane] = status
        changed |= status != before
    return changed


@inlined
def _is_blocked(
    link: Row,
    tank: Row,
    storage: Row,
    head: float,
    drop: float,
    flow: float,
    convergence: Convergence,
) -> bool:
    """Whether the link would fill a tank that is full, or drain one that is empty."""
    margin = convergence.head_tolerance
    leaves_tank = link.upstream == tank.hub
    if link.kind == LinkKind.PUMP:
        fills = not leaves_tank
        drains = leaves_tank
    else:
        if not leaves_tank:  # so that both count from the tank outwards
            drop = -drop
            flow = -flow
        fills = drop < -margin or flow < -convergence.flow_tolerance
        drains = drop > margin and not fills
    is_full = head >= storage.max_head - margin and not tank.overflows
    is_empty = head <= storage.min_head + margin
    return tank.is_tank and ((is_full and fills) or (is_empty and drains))
