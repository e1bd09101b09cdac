"""One iteration of Todini and Pilati's gradient method, for WIDTH designs.

Statuses can depend on the path to a solution, and so can a loosely balanced step. So each link
is linearised at its own last flow, which makes the iterates the same as EPANET's.
"""

import numpy as np

from wds_problems.hydraulics.batch.elements.balance import (
    Balance,
    assemble,
    solve_corrections,
    unspent_head,
)
from wds_problems.hydraulics.batch.elements.devices import Devices, DeviceState
from wds_problems.hydraulics.batch.elements.outlets import add_outlets, update_outlets
from wds_problems.hydraulics.batch.elements.pipes import LegPipes, leg_loss, leg_loss_given
from wds_problems.hydraulics.batch.elements.regulators import open_stranded, pin_heads
from wds_problems.hydraulics.batch.elements.skeleton import Hubs, WalkingOrder
from wds_problems.hydraulics.batch.elements.valves import valve_loss
from wds_problems.hydraulics.batch.solvers.system import IterationState, Legs, System, Work
from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    Lanes,
    add_to,
    get,
    if_less,
    magnitude,
    put,
    put_where,
    spread,
)
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE, flow_powers
from wds_problems.hydraulics.physics.pumps import Law, pump_loss
from wds_problems.unit_factors import CUBIC_FOOT

BLOCK = 64  # legs, whose work stays in the nearest cache


@routine
def iterate(system: System, work: Work, accuracy: float) -> None:
    """Moves each lane by its share of Newton's step, and leaves its relative error."""
    iteration = work.iteration
    balance = work.balance
    period = work.period
    shares = iteration.share[0]
    devices = system.devices
    _linearise_devices(devices, work.devices, work.open_resistance, work.pipes, balance, shares)
    _linearise_chains(
        system.walk, system.n_pipe_chains, period.offset, work.pipes, work.legs, balance, iteration
    )
    assemble(system.hubs, period.drawn, balance)
    add_outlets(system.outlets, period.asked, work.outlets, balance)
    if len(system.regulators.rows):
        outflow = work.outlets.flow
        for lane in range(WIDTH):
            if shares[lane]:
                pin_heads(
                    system.regulators, devices, work.devices, outflow, period.drawn, balance, lane
                )
    solve_corrections(system.hubs, balance)
    for lane in range(WIDTH):
        if shares[lane] and open_stranded(system.regulators, work.devices, balance, lane):
            shares[lane] = 0.0  # it tries again, with the valve open
    share = get(iteration.share, 0)
    changes, flows = _take_step(
        system.walk, system.hubs, system.n_pipe_chains, period.offset, work.legs, balance, share
    )
    outlet_changes, outlet_flows, is_impossible = update_outlets(
        system.outlets, period.asked, work.outlets, balance, share
    )
    # Branches take their whole change in a period's first iteration.
    changes += if_less(get(iteration.in_period, 0), 0.5, get(iteration.branch_changes, 0), 0.0)
    put(iteration.error, 0, changes + outlet_changes)
    put(balance.scratch, 0, flows + outlet_flows + get(iteration.branch_flows, 0))
    put(iteration.is_impossible, 0, is_impossible)
    add_to(iteration.in_period, 0, if_less(0.0, share, 1.0, 0.0))
    for lane in range(WIDTH):
        if shares[lane]:
            change, flow = _step_pumps_and_valves(
                devices, work.devices, balance, shares[lane], lane
            )
            flow += balance.scratch[0, lane]
            iteration.error[0, lane] += change
            if flow > accuracy * CUBIC_FOOT:
                iteration.error[0, lane] /= flow
            else:  # with next to no flow, EPANET takes the change itself, in its own units
                iteration.error[0, lane] /= CUBIC_FOOT


@routine
def _linearise_devices(
    devices: Devices,
    state: DeviceState,
    open_resistance: np.ndarray,
    pipes: LegPipes,
    balance: Balance,
    shares: np.ndarray,
) -> None:
    """Opens or shuts the pipes among them, and gives each pump and valve its chain's line."""
    for device, link in enumerate(devices.rows):
        for lane in range(WIDTH):
            if not shares[lane]:
                continue
            status = state.status[device, lane]
            setting = state.setting[device, lane]
            if link.kind <= LinkKind.PIPE:
                if status > Status.CLOSED:
                    pipes.resistance[link.leg, lane] = open_resistance[device, lane]
                else:
                    pipes.resistance[link.leg, lane] = -1.0
                continue
            flow = state.flow[link.leg, lane]
            regulates = link.kind == LinkKind.PRV or link.kind == LinkKind.PSV
            if regulates and status == Status.ACTIVE and setting != NO_SETTING:
                flow = 0.0
                loss = 0.0
                gradient = np.inf
            elif link.kind != LinkKind.PUMP:
                loss, gradient = valve_loss(link, devices.points, status, setting, flow)
            elif status > Status.CLOSED and setting > 0:
                drive = devices.drives[state.drive[device, lane]]
                loss, gradient = pump_loss(drive, devices.points, setting, flow)
            else:
                loss = CLOSED_RESISTANCE * flow
                gradient = CLOSED_RESISTANCE
            balance.flow[link.chain, lane] = flow
            balance.loss[link.chain, lane] = loss
            balance.conductance[link.chain, lane] = 1 / gradient


@routine
def _linearise_chains(
    walk: WalkingOrder,
    n_chains: int,
    offset: np.ndarray,
    pipes: LegPipes,
    legs: Legs,
    balance: Balance,
    iteration: IterationState,
) -> None:
    """Gives each pipe in a chain its line, and each chain the sum of its pipes' lines."""
    share = get(iteration.share, 0)
    n_legs = walk.chain_start[n_chains]
    for first in range(0, n_legs, BLOCK):
        count = min(BLOCK, n_legs - first)
        reynolds = pipes.reynolds_per_flow[first:]
        flow_powers(pipes.formula, legs.flow[first:], reynolds, count, legs.scratch)
        for k in range(first, first + count):
            flow = get(legs.flow, k)
            loss, gradient = leg_loss_given(pipes, k, flow, get(legs.scratch, k - first))
            put_where(share, legs.intercept, k, loss - gradient * flow)
            put_where(share, legs.gradient, k, gradient)
    for chain in range(n_chains):
        summed = spread(0.0)
        steepness = spread(0.0)
        through = get(balance.flow, chain)
        for k in range(walk.chain_start[chain], walk.chain_start[chain + 1]):
            summed += get(legs.intercept, k) + get(legs.gradient, k) * (through + offset[k])
            steepness += get(legs.gradient, k)
        put(balance.loss, chain, summed)
        put(balance.conductance, chain, 1.0 / steepness)


@routine
def linearise_branches(
    walk: WalkingOrder, offset: np.ndarray, pipes: LegPipes, legs: Legs, iteration: IterationState
) -> None:
    """Gives the branches their new flows, which hold for the whole period."""
    changes = spread(0.0)
    flows = 0.0
    for k in range(walk.chain_start[-1], len(offset)):
        put(legs.first_loss, k, get(legs.intercept, k) + get(legs.gradient, k) * offset[k])
        changes += magnitude(get(legs.flow, k) - offset[k])
        flows += abs(offset[k])
        loss, gradient = leg_loss(pipes, k, spread(offset[k]))
        put(legs.flow, k, spread(offset[k]))
        put(legs.intercept, k, loss - gradient * offset[k])
        put(legs.gradient, k, gradient)
    put(iteration.branch_changes, 0, changes)
    put(iteration.branch_flows, 0, spread(flows))
    put(iteration.in_period, 0, spread(0.0))


@routine
def _take_step(
    walk: WalkingOrder,
    hubs: Hubs,
    n_pipe_chains: int,
    offset: np.ndarray,
    legs: Legs,
    balance: Balance,
    share: Lanes,
) -> tuple[Lanes, Lanes]:
    """Moves the heads, the chains and their pipes. Returns the pipes' summed changes and flows."""
    changes = spread(0.0)
    flows = spread(0.0)
    for chain in range(len(hubs.chain_slot)):
        through = get(balance.flow, chain)
        through += get(balance.conductance, chain) * unspent_head(hubs, balance, chain)
        put_where(share, balance.flow, chain, through)
        if chain >= n_pipe_chains:
            continue
        for k in range(walk.chain_start[chain], walk.chain_start[chain + 1]):
            change = share * (through + offset[k] - get(legs.flow, k))
            flow = get(legs.flow, k) + change
            put_where(share, legs.flow, k, flow)
            changes = changes + magnitude(change)
            flows = flows + magnitude(flow)
    for hub in range(hubs.n_free):
        put_where(share, balance.head, hub, get(balance.head, hub) + get(balance.correction, hub))
    return changes, flows


@routine
def _step_pumps_and_valves(
    devices: Devices, state: DeviceState, balance: Balance, share: float, lane: int
) -> tuple[float, float]:
    """Moves the pumps' and valves' flows, and returns their summed changes and flows."""
    changes = 0.0
    flows = 0.0
    for device, link in enumerate(devices.rows):
        if link.kind <= LinkKind.PIPE:
            continue
        flow = state.flow[link.leg, lane]
        change = share * (balance.flow[link.chain, lane] - flow)
        law = devices.drives[state.drive[device, lane]].law
        # Constant power cannot run backwards. Nor may it stop: where a step lands on no flow at
        # all, rounding decides whether EPANET's pump ever starts again.
        if flow + change < 1e-9 * flow and law == Law.CONSTANT_POWER:
            change = -flow / 2
        state.flow[link.leg, lane] = flow + change
        changes = changes + abs(change)
        flows = flows + abs(flow + change)
    return changes, flows
