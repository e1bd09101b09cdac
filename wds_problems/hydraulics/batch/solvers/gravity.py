"""Steady states of networks that have only pipes.

Such a network has one solution, so this need not follow EPANET's path to it. It starts from the
flows of a linear network, and keeps one flow a chain.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.balance import (
    Balance,
    assemble,
    solve_corrections,
    unspent_head,
)
from wds_problems.hydraulics.batch.elements.pipes import LegPipes, leg_loss_given, pick_pipes
from wds_problems.hydraulics.batch.elements.skeleton import Hubs, WalkingOrder
from wds_problems.hydraulics.jit.compiled import inlined, kernel
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    Lanes,
    add_to,
    get,
    get_or_spread,
    if_less,
    load,
    magnitude,
    pick,
    put,
    spread,
    store,
    total,
)
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.solution import Failure
from wds_problems.hydraulics.physics.headloss import PipeTables, flow_powers

MAX_ITERATIONS = 60
# A step this small, as a share of a chain's head loss, leaves an error of about its square.
RELATIVE_TOLERANCE = 5e-4
HEAD_TOLERANCE = 1e-7  # m


@by_reference
class GravitySystem(NamedTuple):
    """A model as tables. `secant[link, option]` makes pipes linear for a first guess of flows."""

    walk: WalkingOrder
    hubs: Hubs
    variable: np.ndarray
    pipes: PipeTables
    secant: np.ndarray


@by_reference
class Loading(NamedTuple):
    """As (case, element): `drawn` and `offset` are as `route_demand` leaves them.

    With a case in each lane instead of a design, they are (group of cases, element, lane).
    """

    drawn: np.ndarray
    offset: np.ndarray
    source_head: np.ndarray


@by_reference
class GravityWork(NamedTuple):
    """All that one thread writes to while it solves.

    `tolerance` is of head, by chain. `flow` and its `flow_power` are by leg.
    """

    pipes: LegPipes
    balance: Balance
    tolerance: np.ndarray
    flow: np.ndarray
    power: np.ndarray


@kernel
def solve_gravity(
    system: GravitySystem,
    work: GravityWork,
    loading: Loading,
    options: np.ndarray,
    first: int,
    last: int,
    head: np.ndarray,
    flow: np.ndarray,
    failure: np.ndarray,
) -> None:
    """Fills the designs from `first`, a multiple of WIDTH, to `last` of a solution's arrays."""
    for column in range(first, last, WIDTH):
        pick_pipes(system.walk, system.pipes, system.variable, options, column, work.pipes)
        for case in range(len(head)):
            active = spread(1.0)
            offset = loading.offset[case]
            for iteration in range(MAX_ITERATIONS):
                if iteration:
                    _linearise(system.walk, offset, work)
                else:
                    _start(system, options, column, offset, loading.source_head[case], work.balance)
                assemble(system.hubs, loading.drawn[case], work.balance)
                solve_corrections(system.hubs, work.balance)
                moving = _take_step(system.hubs, work, active)
                if iteration:
                    active = active * moving
                if not total(active):
                    break
            _write_out(system, column, offset, work, head[case], flow[case])
            put(work.balance.scratch, 0, active)
            for lane in range(min(WIDTH, last - column)):
                if work.balance.scratch[0, lane]:
                    failure[case, column + lane] = Failure.UNBALANCED.value


@kernel
def solve_gravity_across_cases(
    system: GravitySystem,
    work: GravityWork,
    loading: Loading,
    options: np.ndarray,
    head: np.ndarray,
    flow: np.ndarray,
    failure: np.ndarray,
) -> None:
    """For one design in all lanes, and a `loading` that has another case in each."""
    solve_gravity(system, work, loading, options, 0, WIDTH, head, flow, failure)


@inlined
def _start(
    system: GravitySystem,
    options: np.ndarray,
    column: int,
    offset: np.ndarray,
    source_head: np.ndarray,
    balance: Balance,
) -> None:
    """No flow in any chain, and linear pipes: one step then shares out the demand sensibly."""
    starts = system.walk.chain_start
    for chain in range(len(starts) - 1):
        loss = spread(0.0)
        gradient = spread(0.0)
        for k in range(starts[chain], starts[chain + 1]):
            link = system.walk.link[k]
            secant = pick(system.secant, link, options, system.variable[link], column)
            loss += secant * get_or_spread(offset, k)
            gradient += secant
        put(balance.flow, chain, spread(0.0))
        put(balance.loss, chain, loss)
        put(balance.conductance, chain, 1.0 / gradient)
    for hub in range(len(balance.head)):
        put(balance.head, hub, get_or_spread(source_head, max(hub - system.hubs.n_free, 0)))


@inlined
def _set_chain_flows(walk: WalkingOrder, offset: np.ndarray, work: GravityWork) -> None:
    """Those of the legs in chains."""
    for k, chain in enumerate(walk.chain):
        put(work.flow, k, get(work.balance.flow, chain) + get_or_spread(offset, k))


@inlined
def _linearise(walk: WalkingOrder, offset: np.ndarray, work: GravityWork) -> None:
    """Sets each chain's loss, conductance and tolerance at its present flow."""
    starts = walk.chain_start
    balance = work.balance
    pipes = work.pipes
    _set_chain_flows(walk, offset, work)
    flow_powers(pipes.formula, work.flow, pipes.reynolds_per_flow, starts[-1], work.power)
    for chain in range(len(starts) - 1):
        summed = spread(0.0)
        gradient = spread(0.0)
        size = spread(0.0)
        for k in range(starts[chain], starts[chain + 1]):
            loss, slope = leg_loss_given(pipes, k, get(work.flow, k), get(work.power, k))
            summed += loss
            gradient += slope
            size += magnitude(loss)
        put(balance.loss, chain, summed)
        put(balance.conductance, chain, 1.0 / gradient)
        put(work.tolerance, chain, HEAD_TOLERANCE + RELATIVE_TOLERANCE * size)


@inlined
def _take_step(hubs: Hubs, work: GravityWork, active: Lanes) -> Lanes:
    """Moves the active lanes, and returns 1 in those whose step was not yet small."""
    balance = work.balance
    moving = spread(0.0)
    for chain in range(len(hubs.chain_slot)):
        unspent = unspent_head(hubs, balance, chain)
        change = get(balance.conductance, chain) * unspent
        add_to(balance.flow, chain, if_less(0.0, active, change, 0.0))
        rounding = 1e-13 * magnitude(get(balance.head, hubs.chain_ends[chain, 0]))
        moving = if_less(magnitude(unspent), get(work.tolerance, chain) + rounding, moving, 1.0)
    for hub in range(len(balance.head)):
        add_to(balance.head, hub, if_less(0.0, active, get(balance.correction, hub), 0.0))
    return moving


@inlined
def _write_out(
    system: GravitySystem,
    column: int,
    offset: np.ndarray,
    work: GravityWork,
    head: np.ndarray,
    flows: np.ndarray,
) -> None:
    """Walks the chains and branches to give every link its flow and every node its head."""
    walk = system.walk
    pipes = work.pipes
    for hub, node in enumerate(system.hubs.node):
        store(head, node, column, get(work.balance.head, hub))
    n_chains = len(walk.chain_start) - 1
    _set_chain_flows(walk, offset, work)
    for k in range(walk.chain_start[-1], len(walk.link)):
        put(work.flow, k, get_or_spread(offset, k))
    flow_powers(pipes.formula, work.flow, pipes.reynolds_per_flow, len(walk.link), work.power)
    chain = 0
    for k, link in enumerate(walk.link):
        flow = get(work.flow, k)
        store(flows, link, column, if_less(get(pipes.resistance, k), 0.0, 0.0, flow * walk.sign[k]))
        if chain < n_chains and k == walk.chain_start[chain + 1] - 1:
            chain += 1
            continue
        loss, _ = leg_loss_given(pipes, k, flow, get(work.power, k))
        store(head, walk.target[k], column, load(head, walk.origin[k], column) - loss)
