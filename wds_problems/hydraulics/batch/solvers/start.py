"""The state in which EPANET starts a simulation."""

import numpy as np

from wds_problems.hydraulics.batch.elements.pipes import leg_loss, pick_pipes
from wds_problems.hydraulics.batch.solvers.system import Phase, System, Work
from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.jit.lanes import WIDTH, fill, get, pick, put, spread
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.solution import Failure, Step
from wds_problems.hydraulics.physics.headloss import TRICKLE
from wds_problems.hydraulics.physics.tanks import start_storage
from wds_problems.unit_factors import CUBIC_FOOT


@routine
def start_designs(
    system: System,
    work: Work,
    step: Step,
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
        state.is_held[device] = False
        put(work.open_resistance, device, get(work.pipes.resistance, link.leg))
        for lane in range(WIDTH):
            start = devices.starts[device, options[link.variable, column + lane]]
            state.status[device, lane] = start.status
            state.setting[device, lane] = start.setting
            state.drive[device, lane] = start.drive
            state.flow[link.leg, lane] = start.flow
    settings = system.cases[case]
    for closure in system.closures[settings.first_closure : settings.end_closure]:
        put(work.pipes.resistance, closure.leg, spread(-1.0))
        put(legs.flow, closure.leg, spread(TRICKLE))
        if closure.device < 0:
            continue
        state.is_held[closure.device] = True
        setting = NO_SETTING
        if devices.rows[closure.device].kind == LinkKind.PUMP:
            setting = 0.0
        for lane in range(WIDTH):
            state.setting[closure.device, lane] = setting
            state.status[closure.device, lane] = Status.CLOSED.value
    for k in range(walk.chain_start[-1], len(walk.link)):
        loss, gradient = leg_loss(work.pipes, k, get(legs.flow, k))
        put(legs.intercept, k, loss - gradient * get(legs.flow, k))
        put(legs.gradient, k, gradient)
    sources = system.sources
    heads = system.start_heads[case]
    for source, tank in enumerate(sources.rows):
        put(step.head, tank.node, spread(heads[source]))
        put(step.demand, tank.node, spread(0.0))
        for lane in range(WIDTH):
            area = sources.area[source, options[tank.variable, column + lane]]
            start_storage(tank, work.storages[source, lane], sources.points, area, heads[source])
    fill(work.outlets.flow, CUBIC_FOOT)
    fill(work.outlets.is_open, 1.0)
    fill(work.balance.head, heads[0])
    fill(work.balance.flow, 0.0)
    fill(work.iteration.share, 0.0)
    for lane, progress in enumerate(work.progress):
        if lane < n_designs:
            progress.phase = Phase.READY.value
        else:
            progress.phase = Phase.DONE.value
        progress.time = settings.begins
        progress.failure = Failure.NONE.value
