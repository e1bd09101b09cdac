"""From the skeleton's solution to a whole `Step`: every head, flow, demand and pump's power."""

from wds_problems.hydraulics.batch.solvers.system import System, Work
from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.jit.lanes import WIDTH, add_to, get, if_less, put, put_where, spread
from wds_problems.hydraulics.model.links import Status
from wds_problems.hydraulics.model.solution import Step
from wds_problems.hydraulics.physics.pumps import pump_efficiency
from wds_problems.unit_factors import LIFT_PER_KILOWATT


@routine
def show_step(system: System, work: Work, step: Step) -> None:
    """Writes the present solution into the step, for the lanes that it marks as new."""
    _show_pipes(system, work, step)
    _show_devices(system, work, step)
    _show_demands(system, work, step)


@routine
def _show_pipes(system: System, work: Work, step: Step) -> None:
    """Heads along chains and branches follow the last iteration's lines, as EPANET's do."""
    walk = system.walk
    legs = work.legs
    offset = work.period.offset
    for hub in range(system.hubs.n_free):
        put(step.head, system.hubs.node[hub], get(work.balance.head, hub))
    for k, link in enumerate(walk.link):
        flow = walk.sign[k] * get(legs.flow, k)
        put(step.flow, link, if_less(get(work.pipes.resistance, k), 0.0, 0.0, flow))
    for chain in range(system.n_pipe_chains):
        for k in range(walk.chain_start[chain], walk.chain_start[chain + 1] - 1):
            flow = get(work.balance.flow, chain) + offset[k]
            loss = get(legs.intercept, k) + get(legs.gradient, k) * flow
            put(step.head, walk.target[k], get(step.head, walk.origin[k]) - loss)
    count = get(work.iteration.in_period, 0)
    for k in range(walk.chain_start[-1], len(offset)):
        loss = get(legs.intercept, k) + get(legs.gradient, k) * offset[k]
        loss = if_less(count, 1.5, get(legs.first_loss, k), loss)
        put(step.head, walk.target[k], get(step.head, walk.origin[k]) - loss)


@routine
def _show_devices(system: System, work: Work, step: Step) -> None:
    """The flows of the devices, and the power of the pumps."""
    devices = system.devices
    state = work.devices
    head = work.balance.head
    for lane in range(WIDTH):
        if not step.is_new[0, lane]:
            continue
        for device, link in enumerate(devices.rows):
            if state.status[device, lane] > Status.CLOSED:
                step.flow[link.link, lane] = state.flow[link.leg, lane]
            else:
                step.flow[link.link, lane] = 0.0
        for pump, device in enumerate(devices.pumps):
            link = devices.rows[device]
            speed = state.setting[device, lane]
            flow = step.flow[link.link, lane]
            efficiency = devices.efficiency
            curve = devices.drives[state.drive[device, lane]].efficiency
            if curve.end and flow and speed:
                efficiency = pump_efficiency(devices.points, curve, speed, flow)
            useful = abs(flow * (head[link.downstream, lane] - head[link.upstream, lane]))
            step.power[pump, lane] = (
                useful * devices.specific_gravity / (LIFT_PER_KILOWATT * efficiency)
            )


@routine
def _show_demands(system: System, work: Work, step: Step) -> None:
    """What leaves at the outlets, and what goes into the sources."""
    for outlet in system.outlets:
        own = work.period.asked[outlet.node]
        if outlet.is_demand:
            own = min(own, 0.0)
        put(step.demand, outlet.node, spread(own))
    for row, outlet in enumerate(system.outlets):
        add_to(step.demand, outlet.node, get(work.outlets.flow, row))
        if outlet.is_demand:
            asked = max(work.period.asked[outlet.node], 0.0)
            put(step.shortfall, outlet.node, asked - get(work.outlets.flow, row))
    # The next step's controls read a tank's inflow, so that of a waiting lane must stay.
    is_new = get(step.is_new, 0)
    for source in system.sources.rows:
        put_where(is_new, step.demand, source.node, spread(0.0))
    for tap in system.sources.taps:
        inflow = get(step.demand, tap.node) + tap.inward * get(step.flow, tap.link)
        put_where(is_new, step.demand, tap.node, inflow)
