"""Steady states of networks that have only pipes.

Such a network has one solution, so this need not follow EPANET's path to it. It starts from the
flows of a linear network, and keeps one flow a chain.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.formats.inp import Formula
from wds_problems.hydraulics.batch.balance import (
    Balance,
    assemble,
    new_balance,
    solve_corrections,
    unspent_head,
)
from wds_problems.hydraulics.batch.pipes import Pipes, leg_loss, new_pipes, pick_pipes
from wds_problems.hydraulics.batch.skeleton import Hubs, Walk, reduce_network, route_demand
from wds_problems.hydraulics.jit.compiled import inlined, tight_kernel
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
    work_array,
)
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.solution import Failure
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE, PipeTables, pipe_tables

MAX_ITERATIONS = 60
# A step this small, as a share of a chain's head loss, leaves an error of about its square.
RELATIVE_TOLERANCE = 5e-4
HEAD_TOLERANCE = 1e-7  # m
TYPICAL_GRADIENT = 0.005


class GravitySystem(NamedTuple):
    """`secant[link, option]` makes pipes linear for the first guess of the flows."""

    walk: Walk
    hubs: Hubs
    variable: np.ndarray
    pipes: PipeTables
    secant: np.ndarray


class Loading(NamedTuple):
    """As (case, element): `drawn` and `offset` are as `route_demand` leaves them.

    With a case in each lane instead of a design, they are (group of cases, element, lane).
    """

    drawn: np.ndarray
    offset: np.ndarray
    source_head: np.ndarray


class GravityWork(NamedTuple):
    pipes: Pipes
    balance: Balance
    tolerance: np.ndarray


def is_gravity(model: Model) -> bool:
    """Steady, with fixed demands, and with no link that could change its status."""
    network = model.network
    margin = 2 * network.convergence.head_tolerance
    return (
        model.is_steady
        and not any(case.closed or case.levels for case in model.cases)
        and not (network.emitter.any() or network.pressure_driven)
        and bool((network.kind == LinkKind.PIPE).all() and not network.is_switched.any())
        and all(
            t.min_level + margin < t.level < t.max_level - margin for t in network.tanks.values()
        )
    )


def gravity_system(model: Model) -> GravitySystem:
    network, pipes = model.network, pipe_tables(model)
    typical_loss = TYPICAL_GRADIENT * np.maximum(network.length, 1e-3)[:, None]
    friction = 0.02 if network.formula == Formula.DARCY_WEISBACH else 1.0
    exponent = 1.852 if network.formula == Formula.HAZEN_WILLIAMS else 2.0
    flow = (typical_loss / np.abs(friction * pipes.resistance)) ** (1 / exponent)
    secant = np.where(pipes.resistance < 0, CLOSED_RESISTANCE, typical_loss / flow)
    walk, hubs = reduce_network(network)
    return GravitySystem(walk, hubs, np.maximum(model.link_variable, 0), pipes, secant)


def loading_of(model: Model, walk: Walk, cases: range) -> Loading:
    network = model.network
    drawn = np.zeros((len(cases), len(network.node_ids)))
    offset = np.zeros((len(cases), len(walk.link)))
    for row, case in enumerate(cases):
        drawn[row, : network.n_junctions] = model.cases[case].start_demand(network)
        route_demand(walk, drawn[row], offset[row])
    heads = np.array([network.source_head_at(model.cases[case].start) for case in cases])
    return Loading(drawn, offset, heads)


def across_lanes(loading: Loading) -> Loading:
    """With WIDTH cases side by side. The last is repeated to fill its group."""
    n_cases = len(loading.drawn)
    groups = np.arange(n_cases + -n_cases % WIDTH).clip(max=n_cases - 1).reshape(-1, WIDTH)
    arrays = []
    for values in loading:
        lanes = work_array(len(groups) * values.shape[1]).reshape(len(groups), -1, WIDTH)
        lanes[:] = values[groups].transpose(0, 2, 1)
        arrays.append(lanes)
    return Loading(*arrays)


def gravity_work(system: GravitySystem) -> GravityWork:
    n_chains = len(system.hubs.chain_slot)
    return GravityWork(new_pipes(system.pipes), new_balance(system.hubs), work_array(n_chains))


@tight_kernel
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
            active, offset = spread(1.0), loading.offset[case]
            for iteration in range(MAX_ITERATIONS):
                if iteration:
                    _linearise(system.walk, offset, work)
                else:
                    _start(system, options, column, offset, loading.source_head[case], work.balance)
                assemble(system.hubs, loading.drawn[case], work.balance)
                solve_corrections(system.hubs, work.balance)
                moving = _take_step(system.hubs, work, active)
                active = active * moving if iteration else active
                if not total(active):
                    break
            _write_out(system, column, offset, work, head[case], flow[case])
            put(work.balance.scratch, 0, active)
            for lane in range(min(WIDTH, last - column)):
                if work.balance.scratch[0, lane]:
                    failure[case, column + lane] = Failure.UNBALANCED.value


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
        loss, gradient = spread(0.0), spread(0.0)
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
def _linearise(walk: Walk, offset: np.ndarray, work: GravityWork) -> None:
    starts, balance = walk.chain_start, work.balance
    for chain in range(len(starts) - 1):
        summed, gradient, size = spread(0.0), spread(0.0), spread(0.0)
        for k in range(starts[chain], starts[chain + 1]):
            flow = get(balance.flow, chain) + get_or_spread(offset, k)
            loss, slope = leg_loss(work.pipes, k, flow)
            summed += loss
            gradient += slope
            size += magnitude(loss)
        put(balance.loss, chain, summed)
        put(balance.conductance, chain, 1.0 / gradient)
        put(work.tolerance, chain, HEAD_TOLERANCE + RELATIVE_TOLERANCE * size)


@inlined
def _take_step(hubs: Hubs, work: GravityWork, active: Lanes) -> Lanes:
    """Moves the active lanes, and returns 1 in those whose step was not yet small."""
    balance, moving = work.balance, spread(0.0)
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
    walk, pipes = system.walk, work.pipes
    for hub, node in enumerate(system.hubs.node):
        store(head, node, column, get(work.balance.head, hub))
    n_chains, chain = len(walk.chain_start) - 1, 0
    for k, link in enumerate(walk.link):
        flow = get_or_spread(offset, k)
        if chain < n_chains:
            flow += get(work.balance.flow, chain)
        store(flows, link, column, if_less(get(pipes.resistance, k), 0.0, 0.0, flow * walk.sign[k]))
        if chain < n_chains and k == walk.chain_start[chain + 1] - 1:
            chain += 1
            continue
        loss, _ = leg_loss(pipes, k, flow)
        store(head, walk.target[k], column, load(head, walk.origin[k], column) - loss)
