"""The state in which EPANET starts a simulation."""

import numpy as np

from wds_problems.hydraulics.batch.elements.devices import Devices, DeviceState
from wds_problems.hydraulics.batch.elements.own_operation import OwnOperation
from wds_problems.hydraulics.batch.elements.pipes import leg_loss, pick_pipes
from wds_problems.hydraulics.batch.solvers.system import Phase, System, Work
from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.lanes import WIDTH, fill, get, pick, put, spread
from wds_problems.hydraulics.model.event_starts import NOT_CARRIED, EventStarts
from wds_problems.hydraulics.model.links import NO_SETTING, Hold, LinkKind, Status
from wds_problems.hydraulics.model.solution import Failure, Step
from wds_problems.hydraulics.physics.headloss import TRICKLE
from wds_problems.hydraulics.physics.tanks import start_storage, volume_at
from wds_problems.unit_factors import CUBIC_FOOT


@routine
def start_designs(
    system: System,
    work: Work,
    step: Step,
    own: OwnOperation,
    events: EventStarts,
    options: np.ndarray,
    column: int,
    n_designs: int,
    case: int,
) -> None:
    """Puts the designs from `column` on into the lanes, in EPANET's first state."""
    walk = system.walk
    legs = work.legs
    devices = system.devices
    state = work.devices
    pick_pipes(walk, system.pipes, system.variable, options, column, work.pipes)
    for k, link in enumerate(walk.link):
        flow = walk.sign[k] * pick(system.start_flow, link, options, system.variable[link], column)
        put(legs.flow, k, flow)
    for device, link in enumerate(devices.rows):
        put(work.open_resistance, device, get(work.pipes.resistance, link.leg))
        for lane in range(WIDTH):
            start = devices.starts[device, options[link.variable, column + lane]]
            state.status[device, lane] = start.status
            state.setting[device, lane] = start.setting
            state.drive[device, lane] = start.drive
            state.flow[link.leg, lane] = start.flow
            state.hold[device, lane] = Hold.FREE.value
    event = events.row_of_case[case]
    if event >= 0 or len(own.holds):
        _switch_devices(system, work, own, events, options, column, case)

    settings = system.cases[case]
    for closure in system.closures[settings.first_closure : settings.end_closure]:
        put(work.pipes.resistance, closure.leg, spread(-1.0))
        put(legs.flow, closure.leg, spread(TRICKLE))
        if closure.device < 0:
            continue
        for lane in range(WIDTH):
            _hold(devices, state, closure.device, lane, Hold.CLOSED.value)
    for k in range(walk.chain_start[-1], len(walk.link)):
        loss, gradient = leg_loss(work.pipes, k, get(legs.flow, k))
        put(legs.intercept, k, loss - gradient * get(legs.flow, k))
        put(legs.gradient, k, gradient)
    sources = system.sources
    heads = system.start_heads[case]
    for source, tank in enumerate(sources.rows):
        put(step.demand, tank.node, spread(0.0))
        for lane in range(WIDTH):
            option = options[tank.variable, column + lane]
            storage = work.storages[source, lane]
            start_storage(sources, source, option, settings.uses_reserve, storage)
            head = heads[source, min(option, heads.shape[1] - 1)]
            if event >= 0 and tank.is_tank and events.is_reached[event, 0, column + lane]:
                head = events.head[event, source, column + lane]
            step.head[tank.node, lane] = head
            storage.volume = volume_at(tank, storage, sources.points, head)
    fill(work.outlets.flow, CUBIC_FOOT)
    fill(work.outlets.is_open, 1.0)
    fill(work.balance.head, heads[0, 0])
    fill(work.balance.flow, 0.0)
    fill(work.iteration.share, 0.0)
    for lane, progress in enumerate(work.progress):
        if lane < n_designs:
            progress.phase = Phase.READY.value
        else:
            progress.phase = Phase.DONE.value
        progress.time = settings.begins
        progress.failure = Failure.NONE.value
        if lane < n_designs and event >= 0 and not events.is_reached[event, 0, column + lane]:
            progress.phase = Phase.DONE.value
            progress.failure = Failure.UNBALANCED.value


@routine
def _switch_devices(
    system: System,
    work: Work,
    own: OwnOperation,
    events: EventStarts,
    options: np.ndarray,
    column: int,
    case: int,
) -> None:
    """As each design's normal run has left them, unless it holds them closed or open."""
    devices = system.devices
    state = work.devices
    event = events.row_of_case[case]
    for device, link in enumerate(devices.rows):
        for lane in range(WIDTH):
            design = column + lane
            is_carried = event >= 0 and events.status[event, device, design] != NOT_CARRIED
            if is_carried:
                state.status[device, lane] = events.status[event, device, design]
                state.setting[device, lane] = events.setting[event, device, design]
            if len(own.holds):
                _hold(
                    devices, state, device, lane, own.holds[own.holds_of_case[case], device, design]
                )
            if not (is_carried or state.hold[device, lane]):
                continue
            flow = system.start_flow[link.link, options[link.variable, design]]
            if state.status[device, lane] == Status.CLOSED:
                flow = TRICKLE
            elif link.kind == LinkKind.PUMP:
                drive = devices.drives[state.drive[device, lane]]
                flow = state.setting[device, lane] * drive.start_flow
            state.flow[link.leg, lane] = flow


@inlined
def _hold(devices: Devices, state: DeviceState, device: int, lane: int, hold: int) -> None:
    """A pump that is held open runs at full speed, and a valve is wide open."""
    if hold == Hold.FREE:
        return
    state.hold[device, lane] = hold
    status = Status.OPEN.value
    speed = 1.0
    if hold == Hold.CLOSED:
        status = Status.CLOSED.value
        speed = 0.0
    state.status[device, lane] = status
    state.setting[device, lane] = NO_SETTING
    if devices.rows[device].kind == LinkKind.PUMP:
        state.setting[device, lane] = speed
