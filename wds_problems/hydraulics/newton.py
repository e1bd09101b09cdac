"""Todini and Pilati's gradient method on a network's skeleton, eight designs at a time."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.elimination import factorise, substitute
from wds_problems.hydraulics.headloss import PipeTables, pipe_loss
from wds_problems.hydraulics.lanes import (
    WIDTH,
    Lanes,
    add_to,
    get,
    if_less,
    kernel,
    load,
    magnitude,
    pick,
    put,
    spread,
    store,
    work_array,
)
from wds_problems.hydraulics.network import Formula
from wds_problems.hydraulics.pumps import PumpTables, pump_loss
from wds_problems.hydraulics.skeleton import Skeleton

MAX_ITERATIONS = 60
# A step this small, as a share of a chain's head loss, leaves an error of about its square.
RELATIVE_TOLERANCE = 5e-4
HEAD_TOLERANCE = 1e-7  # m


class System(NamedTuple):
    """`start_gradient[link, option]` makes pipes linear for the first guess of the flows."""

    skeleton: Skeleton
    variable: np.ndarray
    pipes: PipeTables
    pumps: PumpTables
    start_gradient: np.ndarray


class _Work(NamedTuple):
    # by step of the walk
    resistance: np.ndarray
    minor: np.ndarray
    roughness: np.ndarray
    reynolds: np.ndarray
    # by chain
    flow: np.ndarray
    loss: np.ndarray
    conductance: np.ndarray
    tolerance: np.ndarray
    # by hub, and by slot of the factor
    head: np.ndarray
    correction: np.ndarray
    ground: np.ndarray
    inverse: np.ndarray
    scratch: np.ndarray
    mesh: np.ndarray
    # one row: 1 in the lanes that have not converged
    active: np.ndarray


@kernel
def solve_designs(
    system: System,
    options: np.ndarray,
    first: int,
    last: int,
    head: np.ndarray,
    flow: np.ndarray,
    solved: np.ndarray,
) -> None:
    """Fills the columns `first:last`, both multiples of WIDTH, of the three results."""
    work = _allocate(system.skeleton)
    active = work.active
    for column in range(first, last, WIDTH):
        _pick_pipes(system, options, column, work)
        solved[column : column + WIDTH] = True
        for case in range(len(head)):
            for iteration in range(MAX_ITERATIONS):
                if iteration:
                    _linearise_pipes(system, case, work)
                else:
                    _start(system, options, column, case, work)
                if len(system.pumps.first):
                    _linearise_pumps(system, options, column, work)
                _correct_heads(system.skeleton, case, work)
                _correct_flows(system, work, iteration > 0)
                if not active.any():
                    break
            _write_out(system, column, case, work, head[case], flow[case])
            if len(system.pumps.first):
                _reject_stalled_pumps(system, options, column, work, flow[case])
            for lane in range(WIDTH):
                solved[column + lane] &= active[0, lane] == 0


@kernel
def _allocate(skeleton: Skeleton) -> _Work:
    steps, chains, hubs = len(skeleton.link), len(skeleton.chain_slot), len(skeleton.hubs)
    new = work_array
    return _Work(
        new(steps), new(steps), new(steps), new(steps),
        new(chains), new(chains), new(chains), new(chains),
        new(hubs), new(hubs), new(hubs), new(hubs), new(hubs), new(len(skeleton.pattern.partner)),
        new(1),
    )  # fmt: skip


@kernel
def _pick_pipes(system: System, options: np.ndarray, column: int, work: _Work) -> None:
    formula, resistances, minors, roughnesses, reynolds_numbers = system.pipes
    resistance, minor, roughness, reynolds = work[:4]
    links, variables = system.skeleton.link, system.variable
    for step in range(len(links)):
        link = links[step]
        variable = variables[link]
        put(resistance, step, pick(resistances, link, options, variable, column))
        if minors[link, 0] > 0:
            put(minor, step, pick(minors, link, options, variable, column))
        if formula == Formula.DARCY_WEISBACH.value:
            put(roughness, step, pick(roughnesses, link, options, variable, column))
            put(reynolds, step, pick(reynolds_numbers, link, options, variable, column))


@kernel
def _start(system: System, options: np.ndarray, column: int, case: int, work: _Work) -> None:
    """No flow in any chain, and linear pipes: one step then shares out the demand sensibly."""
    skeleton, pumps, table = system.skeleton, system.pumps, system.start_gradient
    starts, links, offset = skeleton.chain_start, skeleton.link, skeleton.offset
    variables, row_of = system.variable, pumps.row_of
    flows, losses, conductances = work.flow, work.loss, work.conductance
    for chain in range(len(starts) - 1):
        flow, loss, gradient = spread(0.0), spread(0.0), spread(0.0)
        for step in range(starts[chain], starts[chain + 1]):
            link = links[step]
            slope = pick(table, link, options, variables[link], column)
            loss += slope * offset[case, step]
            gradient += slope
            if row_of[link] >= 0:
                flow = pick(pumps.start_flow, row_of[link], options, variables[link], column)
                flow *= skeleton.sign[step]
        put(flows, chain, flow)
        put(losses, chain, loss)
        put(conductances, chain, 1.0 / gradient)
    head, n_free = work.head, len(skeleton.hubs) - len(skeleton.source_head)
    for hub in range(len(head)):
        put(head, hub, spread(skeleton.source_head[max(hub - n_free, 0)]))
    put(work.active, 0, spread(1.0))


@kernel
def _linearise_pipes(system: System, case: int, work: _Work) -> None:
    starts, offset, formula = system.skeleton.chain_start, system.skeleton.offset, system.pipes[0]
    resistance, minor, roughness, reynolds, flows, losses, conductances, tolerances = work[:8]
    for chain in range(len(starts) - 1):
        total, gradient, size = spread(0.0), spread(0.0), spread(0.0)
        for k in range(starts[chain], starts[chain + 1]):
            flow = get(flows, chain) + offset[case, k]
            loss, slope = pipe_loss(
                formula,
                flow,
                get(resistance, k),
                get(minor, k),
                get(roughness, k),
                get(reynolds, k),
            )
            total += loss
            gradient += slope
            size += magnitude(loss)
        put(losses, chain, total)
        put(conductances, chain, 1.0 / gradient)
        put(tolerances, chain, HEAD_TOLERANCE + RELATIVE_TOLERANCE * size)


@kernel
def _linearise_pumps(system: System, options: np.ndarray, column: int, work: _Work) -> None:
    skeleton, pumps = system.skeleton, system.pumps
    for chain in range(len(skeleton.chain_slot)):
        step = skeleton.chain_start[chain]
        link, sign = skeleton.link[step], skeleton.sign[step]
        if pumps.row_of[link] < 0:
            continue
        for lane in range(WIDTH):
            piece = pumps.first[pumps.row_of[link], options[system.variable[link], column + lane]]
            flow = sign * work.flow[chain, lane]
            if pumps.pieces[piece, 2] < 0 and flow <= 0 and work.active[0, lane]:
                # Constant power has no reverse flow. From a lift of 1 km, Newton climbs safely.
                flow = -pumps.pieces[piece, 1] / 1000
                work.flow[chain, lane] = sign * flow
            loss, gradient = pump_loss(pumps.pieces, piece, flow)
            work.loss[chain, lane] = sign * loss
            work.conductance[chain, lane] = 1 / gradient
            work.tolerance[chain, lane] = HEAD_TOLERANCE + 1e-5 * abs(flow) * gradient


@kernel
def _correct_heads(skeleton: Skeleton, case: int, work: _Work) -> None:
    """Solves for the change in hub heads that makes the linearised flows meet the demand."""
    ends, slots, demand = skeleton.chain_ends, skeleton.chain_slot, skeleton.hub_demand
    head, surplus, ground, inverse, scratch, mesh = work[8:14]
    flows, losses, conductances = work.flow, work.loss, work.conductance
    for slot in range(len(mesh)):
        put(mesh, slot, spread(0.0))
    for hub in range(len(head)):
        put(ground, hub, spread(0.0))
        put(surplus, hub, spread(-demand[case, hub]))
    for chain in range(len(slots)):
        origin, target = ends[chain, 0], ends[chain, 1]
        if origin == target:
            continue
        conductance = get(conductances, chain)
        unspent = get(head, origin) - get(head, target) - get(losses, chain)
        flow = get(flows, chain) + conductance * unspent
        add_to(surplus, origin, 0.0 - flow)
        add_to(surplus, target, flow)
        if slots[chain] >= 0:
            add_to(mesh, slots[chain], conductance)
        else:
            add_to(ground, min(origin, target), conductance)
    factorise(skeleton.pattern, mesh, ground, inverse, scratch)
    substitute(skeleton.pattern, mesh, inverse, surplus)
    for hub in range(len(head) - len(skeleton.source_head), len(head)):
        put(surplus, hub, spread(0.0))


@kernel
def _correct_flows(system: System, work: _Work, may_stop: bool) -> None:
    """Takes the step in the active lanes. A converged lane never moves again."""
    ends, head, correction = system.skeleton.chain_ends, work.head, work.correction
    flows, losses, conductances, tolerances = work[4:8]
    active: Lanes = get(work.active, 0)
    moving = spread(0.0 if may_stop else 1.0)
    for chain in range(len(ends)):
        origin, target = ends[chain, 0], ends[chain, 1]
        unspent = get(head, origin) - get(head, target) - get(losses, chain)
        unspent += get(correction, origin) - get(correction, target)
        add_to(flows, chain, if_less(0.0, active, get(conductances, chain) * unspent, 0.0))
        rounding = 1e-13 * magnitude(get(head, origin))
        moving = if_less(magnitude(unspent), get(tolerances, chain) + rounding, moving, 1.0)
    for hub in range(len(head)):
        add_to(head, hub, if_less(0.0, active, get(correction, hub), 0.0))
    put(work.active, 0, active * moving)


@kernel
def _write_out(
    system: System, column: int, case: int, work: _Work, head: np.ndarray, flows: np.ndarray
) -> None:
    """Walks the chains and branches to give every link its flow and every node its head."""
    skeleton, formula = system.skeleton, system.pipes.formula
    links, origin, target, sign, offset, starts = skeleton[:6]
    resistance, minor, roughness, reynolds, chain_flows = work[:5]
    for hub in range(len(skeleton.hubs)):
        store(head, skeleton.hubs[hub], column, get(work.head, hub))
    n_chains, chain = len(starts) - 1, 0
    for k in range(len(links)):
        flow = spread(offset[case, k])
        if chain < n_chains:
            flow += get(chain_flows, chain)
        store(flows, links[k], column, if_less(get(resistance, k), 0.0, 0.0, flow * sign[k]))
        if chain < n_chains and k == starts[chain + 1] - 1:
            chain += 1
            continue
        loss, _ = pipe_loss(
            formula, flow, get(resistance, k), get(minor, k), get(roughness, k), get(reynolds, k)
        )
        store(head, target[k], column, load(head, origin[k], column) - loss)


@kernel
def _reject_stalled_pumps(
    system: System, options: np.ndarray, column: int, work: _Work, flows: np.ndarray
) -> None:
    """Writes the pumps' flows. One that cannot lift would be shut, which is left to EPANET."""
    skeleton, pumps = system.skeleton, system.pumps
    for chain in range(len(skeleton.chain_slot)):
        step = skeleton.chain_start[chain]
        link, sign = skeleton.link[step], skeleton.sign[step]
        row = pumps.row_of[link]
        for lane in range(WIDTH if row >= 0 else 0):
            option = options[system.variable[link], column + lane]
            if pumps.start_flow[row, option] > 0:
                flow = flows[link, column + lane] = sign * work.flow[chain, lane]
                lift = -pump_loss(pumps.pieces, pumps.first[row, option], flow)[0]
                if not (flow > 1e-7 and lift < pumps.shutoff_head[row, option]):
                    work.active[0, lane] = 1.0
