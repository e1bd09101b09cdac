"""Simple controls, as in EPANET: on a time, a tank's level or a junction's pressure."""

import numpy as np

from wds_problems.hydraulics.batch.devices import Devices, DeviceState, restart_pump
from wds_problems.hydraulics.batch.skeleton import Hubs
from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine, table
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import DAY, Action, Control, Trigger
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


def control_table(network: Network, hubs: Hubs, switches: list[Action]) -> np.ndarray:
    """The file's controls, then the `switches` as controls whose time never comes by itself."""
    hub_of, rows = {node: hub for hub, node in enumerate(hubs.node.tolist())}, []
    never = [Control(*switch, trigger=Trigger.TIME, node=-1, threshold=-1) for switch in switches]
    for control in (*network.controls, *never):
        row = {
            "device": np.searchsorted(network.devices, control.link),
            "status": control.status,
            "setting": NO_SETTING if network.is_pipe[control.link] else control.setting,
            "trigger": control.trigger,
            "source": max(control.node - network.n_junctions, -1),
            "hub": hub_of[control.node] if 0 <= control.node < network.n_junctions else -1,
        }
        if control.node < 0:
            row["time"] = control.threshold
        else:
            is_junction = control.node < network.n_junctions
            unit = network.units.pressure if is_junction else network.units.length
            row["head"] = network.elevation[control.node] + control.threshold * unit
        rows.append(row)
    return table(CONTROL, rows)


@inlined
def _seconds_to(control: Row, time: int, start_clock: int) -> int:
    """Of a timed control; negative once it has passed."""
    if control.trigger == Trigger.TIME:
        return control.time - time
    to_go = control.time - (time + start_clock) % DAY
    return to_go + DAY if to_go < 0 else to_go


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
    acts_at_start: np.ndarray,
    lane: int,
) -> None:
    """Before a step: those on times and on tanks. A tank may be a second's inflow short."""
    for index, control in enumerate(controls):
        if control.source >= 0:
            tank, storage = sources.rows[control.source], storages[control.source, lane]
            above = volume_at(tank, storage, sources.points, head[tank.node, lane])
            above -= volume_at(tank, storage, sources.points, control.head)
            short_by = above if control.trigger == Trigger.BELOW else -above
            is_due = short_by <= abs(demand[tank.node, lane])
        elif time == 0:
            is_due = acts_at_start[index]
        else:
            is_due = control.hub < 0 and _seconds_to(control, time, start_clock) == 0
        if not is_due or state.is_held[control.device]:
            continue
        device = control.device
        is_closed = state.status[device, lane] <= Status.CLOSED
        if is_closed and control.status == Status.OPEN:
            restart_pump(devices, state, device, lane)
        is_so = control.status == (Status.CLOSED if is_closed else Status.OPEN)
        if not is_so or state.setting[device, lane] != control.setting:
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
        if control.hub < 0 or state.is_held[control.device]:
            continue
        above = hub_head[control.hub, lane] - control.head
        if (above if control.trigger == Trigger.BELOW else -above) > margin:
            continue
        device = control.device
        # Where there is a setting, it alone tells whether the control has acted.
        differs = state.setting[device, lane] != control.setting or (
            control.setting == NO_SETTING and state.status[device, lane] != control.status
        )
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
        is_so = state.status[control.device, lane] == control.status
        is_so &= state.setting[control.device, lane] == control.setting
        if is_so or control.hub >= 0 or state.is_held[control.device]:
            continue
        if control.source < 0:
            to_go = _seconds_to(control, time, start_clock)
            span = to_go if 0 < to_go < span else span
            continue
        tank, storage = sources.rows[control.source], storages[control.source, lane]
        inflow, towards = demand[tank.node, lane], -1 if control.trigger == Trigger.BELOW else 1
        if towards * inflow > 0 and towards * (control.head - head[tank.node, lane]) > 0:
            volume = volume_at(tank, storage, sources.points, control.head) - storage.volume
            span = sooner(span, volume, inflow)
    return span
