"""Predicting what other pipe sizes would do to limits at any time of a day, and to energy.

It goes backwards through the steps. For each limit, `carried[tank]` is its change for each metre
that the tank would be higher now. A step's adjoint y solves

    (A + area / span) y = dG/dH + carried,    and then    carried = y[tank] * area / span.

A pipe's effect is its equivalent flow times the difference of y across it, summed over the steps.
Where a tank's level switches something, a higher level moves the switch in time, which makes
`carried` jump. These are equations 8 to 10 of docs/hydraulic_search.md.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, inlined, kernel, routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    get,
    if_less,
    load,
    magnitude,
    put,
    store,
    total,
    work_array,
)
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.hydraulics.physics.elimination import selected_inverse
from wds_problems.hydraulics.physics.tanks import area_at
from wds_problems.search.descent.linearise import (
    RIGID,
    Factor,
    factor_step,
    pinned_end,
    set_devices,
    substitute_rows,
)
from wds_problems.search.descent.tables import Ladder, Plant, Reading
from wds_problems.search.jacobian import conductances, pipes_of
from wds_problems.search.thevenin import resized

WINDOW = 5  # rungs that a variable is predicted over
NEGLIGIBLE = 2e-5  # of a limit's own unit
GREATEST_JUMP = 4.0


class Prediction(NamedTuple):
    """Each as (variable, place in the window of rungs from `first[variable]`).

    effect: the change in each followed limit, with the limit as a last axis.
    diversion: how far the flows would move from those that were linearised.
    risk: the share that it would take of the margin of a limit that is not followed.
    """

    first: np.ndarray
    effect: np.ndarray
    diversion: np.ndarray
    risk: np.ndarray


class Allowances(NamedTuple):
    """As `active.allowances` gives them."""

    slack: np.ndarray
    velocity: np.ndarray
    gradient: np.ndarray


@kernel
def predict_case(
    plant: Plant,
    ladder: Ladder,
    x: np.ndarray,
    rungs: np.ndarray,
    steps: Steps,
    limits: np.ndarray,
    offset: int,
    allowed: Allowances,
    most_spans: int,
    out: Prediction,
) -> None:
    """Adds the effects on one case's `limits`, as those from `offset` on."""
    graph, n_steps, n_nodes = plant.graph, len(steps.time), len(plant.graph.place)
    n_sources, n_slots = len(plant.sources.rows), len(graph.pattern.partner)
    width, duration = -(-len(limits) // WIDTH) * WIDTH, steps.time[-1]
    options, diameters = pipes_of(graph, rungs)
    factor = Factor(
        np.empty(n_slots), np.empty(n_nodes),
        work_array(n_slots), work_array(n_nodes), work_array(n_nodes), work_array(n_nodes),
    )  # fmt: skip
    adjoint, again = np.empty((n_nodes, width)), np.empty((n_nodes, width))
    carried, room = np.zeros((n_sources, width)), work_array(4)
    area, storage = np.empty(n_sources), np.empty(n_sources)
    due, is_binding = np.empty(len(limits), np.int64), np.zeros(n_steps, np.bool_)
    for row in range(len(limits)):
        due[row] = _worst_step(plant, steps, limits[row])
        is_binding[due[row]] |= limits[row].reading < Reading.MEAN_FLOW
    span = 0.0
    for step in range(n_steps - 1, -1, -1):
        for source, tank in enumerate(plant.sources.rows):
            area[source] = area_at(plant.sources, source, x, steps.head[step, tank.node])
        if step < n_steps - 1:
            span += steps.time[step + 1] - steps.time[step]
            _move_switch(plant, steps, step, limits, area, carried)
        # Steps at which nothing binds are taken several at a time.
        if step and not is_binding[step] and span * most_spans < duration:
            continue
        for source in range(n_sources):
            storage[source] = min(area[source] / span, RIGID) if area[source] and span else RIGID
        head, flow = steps.head[step], steps.flow[step]
        conductance = conductances(graph, options, head, flow)
        set_devices(plant, x, steps, step, conductance)
        factor_step(plant, steps.status[step], conductance, storage, factor)
        adjoint[:] = 0.0
        for row in range(len(limits)):
            if limits[row].reading >= Reading.MEAN_FLOW:
                weight = span / duration if duration else 1.0
                _inject_means(plant, steps, step, limits[row], conductance, weight, adjoint[:, row])
            elif due[row] == step:
                _inject(plant, x, steps, step, limits[row], conductance, diameters, adjoint[:, row])
            for source, tank in enumerate(plant.sources.rows):
                adjoint[graph.place[tank.node], row] += carried[source, row]
        substitute_rows(plant, factor, adjoint)
        _pass_regulators(plant, steps, step, factor, adjoint, again)
        for source, tank in enumerate(plant.sources.rows):
            for row in range(width if area[source] else 0):
                carried[source, row] = adjoint[graph.place[tank.node], row] * storage[source]
        diagonal, across = selected_inverse(graph.pattern, factor.multipliers, factor.pivots)
        # A link's limits that are due: the first's row by link, then each next one's by row.
        own_limits, next_limit = np.full(len(flow), -1), np.full(len(limits), -1)
        for row in range(len(limits)):
            if Reading.FLOW <= limits[row].reading <= Reading.GRADIENT and due[row] == step:
                next_limit[row] = own_limits[limits[row].element]
                own_limits[limits[row].element] = row
        _add_effects(
            plant, ladder, options, head, flow, conductance, diagonal, across, adjoint,
            limits, own_limits, next_limit, offset, allowed, room, out,
        )  # fmt: skip
        span = 0.0


@inlined
def _worst_step(plant: Plant, steps: Steps, limit: Row) -> int:
    worst, worst_step = -np.inf, len(steps.time) - 1
    if limit.reading == Reading.LAST_HEAD or limit.reading >= Reading.MEAN_FLOW:
        return worst_step
    for step in range(len(steps.time)):
        if limit.reading == Reading.HEAD:
            value = steps.head[step, limit.element]
        elif not steps.flow[step, limit.element]:  # it is shut
            continue
        elif limit.reading == Reading.PUMP_LIFT:
            ends = plant.graph.ends[limit.element]
            value = steps.head[step, ends[1]] - steps.head[step, ends[0]]
        else:
            value = abs(steps.flow[step, limit.element])
        if limit.side * value > worst:
            worst, worst_step = limit.side * value, step
    return worst_step


@inlined
def _inject(
    plant: Plant,
    x: np.ndarray,
    steps: Steps,
    step: int,
    limit: Row,
    conductance: np.ndarray,
    diameters: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Writes the limit's gradient with respect to the heads."""
    graph, link, scale = plant.graph, limit.element, limit.side / limit.unit
    if limit.reading <= Reading.LAST_HEAD:
        gradient[graph.place[limit.element]] += scale
        return
    per_drop = np.sign(steps.flow[step, link]) * conductance[link]
    if limit.reading == Reading.VELOCITY:
        per_drop /= np.pi / 4 * diameters[link] ** 2 if diameters[link] else np.inf
    elif limit.reading == Reading.GRADIENT:
        per_drop = np.sign(steps.flow[step, link]) / plant.length[link]
    elif limit.reading == Reading.VALVE_FLOW:
        per_drop /= max(abs(steps.flow[step, link]), 1e-6)
    for pump in range(len(plant.pumps)):
        if plant.pumps[pump] == link and limit.reading >= Reading.PUMP_FLOW:
            drive = plant.drives[pump, x[plant.pump_variable[pump]]]
            is_flow = limit.reading == Reading.PUMP_FLOW
            per_drop = per_drop / drive.last_flow if is_flow else -1 / drive.shutoff_head
    gradient[graph.place[graph.ends[link, 0]]] += scale * per_drop
    gradient[graph.place[graph.ends[link, 1]]] -= scale * per_drop


@inlined
def _rate(plant: Plant, steps: Steps, step: int, limit: Row, pump: int) -> float:
    """One pump's part, at this step, of the flow or power whose mean is limited."""
    if limit.element >= 0 and limit.element != plant.pumps[pump]:
        return 0.0
    is_flow = limit.reading == Reading.MEAN_FLOW
    rate = steps.flow[step, plant.pumps[pump]] if is_flow else steps.power[step, pump]
    return rate * limit.side / limit.unit


@inlined
def _inject_means(
    plant: Plant,
    steps: Steps,
    step: int,
    limit: Row,
    conductance: np.ndarray,
    weight: float,
    gradient: np.ndarray,
) -> None:
    for pump, link in enumerate(plant.pumps):
        suction, delivery = plant.graph.ends[link, 0], plant.graph.ends[link, 1]
        flow, lift = steps.flow[step, link], steps.head[step, delivery] - steps.head[step, suction]
        if flow > 1e-6 and lift > 1e-3:
            relative = -conductance[link] / flow + (limit.reading == Reading.MEAN_POWER) / lift
            per_lift = weight * _rate(plant, steps, step, limit, pump) * relative
            gradient[plant.graph.place[delivery]] += per_lift
            gradient[plant.graph.place[suction]] -= per_lift


@routine
def _pass_regulators(
    plant: Plant, steps: Steps, step: int, factor: Factor, adjoint: np.ndarray, again: np.ndarray
) -> None:
    """Water drawn at a pinned node comes through its valve, so it has the other end's adjoint."""
    graph, is_needed = plant.graph, False
    for device, link in enumerate(plant.devices):
        end = pinned_end(graph.kind[link], steps.status[step, device])
        if end < 0:
            continue
        for node in range(0 if is_needed else len(again)):
            for k in range(0, again.shape[1], WIDTH):
                store(again, node, k, 0.0 * load(adjoint, node, k))
        is_needed = True
        pinned, free = graph.place[graph.ends[link, end]], graph.place[graph.ends[link, 1 - end]]
        for k in range(0, again.shape[1], WIDTH):
            store(again, pinned, k, RIGID * load(adjoint, free, k))
    if is_needed:
        substitute_rows(plant, factor, again)
        for node in range(len(again)):
            for k in range(0, again.shape[1], WIDTH):
                store(adjoint, node, k, load(adjoint, node, k) + load(again, node, k))


@routine
def _move_switch(
    plant: Plant, steps: Steps, step: int, limits: np.ndarray, area: np.ndarray, carried: np.ndarray
) -> None:
    """If a tank's level ended this step by switching something, a change in it moves that time."""
    has_switched = False
    for device in range(len(plant.devices)):
        has_switched |= steps.status[step, device] != steps.status[step + 1, device]
    for threshold in plant.thresholds[: len(plant.thresholds) * has_switched]:
        source, node = threshold.source, plant.sources.rows[threshold.source].node
        rise = steps.demand[step, node] / area[source]  # m/s
        before = threshold.head - steps.head[step, node]
        after = threshold.head - steps.head[step + 1, node]
        if abs(rise) < 1e-9 or before / rise <= 2 or after / rise > 2:
            continue
        for row in range(len(limits)):
            jump = 0.0
            for other, tank in enumerate(plant.sources.rows):
                if area[other]:
                    change = steps.demand[step + 1, tank.node] - steps.demand[step, tank.node]
                    share = min(max(change / area[other] / rise, -GREATEST_JUMP), GREATEST_JUMP)
                    jump += carried[other, row] * share
            for pump in range(len(plant.pumps) * (limits[row].reading >= Reading.MEAN_FLOW)):
                change = _rate(plant, steps, step + 1, limits[row], pump)
                change -= _rate(plant, steps, step, limits[row], pump)
                jump += change / (rise * steps.time[-1])
            carried[source, row] += jump
        return


@routine
def _add_effects(
    plant: Plant,
    ladder: Ladder,
    options: np.ndarray,
    head: np.ndarray,
    flow: np.ndarray,
    conductance: np.ndarray,
    diagonal: np.ndarray,
    across: np.ndarray,
    adjoint: np.ndarray,
    limits: np.ndarray,
    own_limits: np.ndarray,
    next_limit: np.ndarray,
    offset: int,
    allowed: Allowances,
    room: np.ndarray,
    out: Prediction,
) -> None:
    graph = plant.graph
    for link in ladder.links:
        variable, origin, target = graph.variable[link], graph.ends[link, 0], graph.ends[link, 1]
        first, effect = out.first[variable], out.effect[variable]
        now, upstream, downstream = options[link] - first, graph.place[origin], graph.place[target]
        impedance = max(
            diagonal[upstream] + diagonal[downstream] - 2 * across[graph.slot[link]], 1e-9
        )
        equivalent, own, rise, diversion = resized(
            graph, link, first, options, conductance, impedance, head, flow
        )
        put(room, 0, equivalent)
        put(room, 0, equivalent - room[0, now])
        largest = 0.0
        for place in range(WINDOW):
            largest = max(largest, abs(room[0, place]))
        for k in range(0, adjoint.shape[1], WIDTH):
            change = load(adjoint, downstream, k) - load(adjoint, upstream, k)
            if total(magnitude(change)) * largest > NEGLIGIBLE:
                for place in range(WINDOW):
                    added = load(effect, place, offset + k) + room[0, place] * change
                    store(effect, place, offset + k, added)
        drop, size = head[origin] - head[target], load(graph.diameter, link, first)
        put(room, 1, if_less(0.0, size, magnitude(own) / (np.pi / 4 * size * size), 0.0))
        put(room, 2, if_less(0.0, size, magnitude(drop + rise), 0.0) / plant.length[link])
        put(room, 3, magnitude(own))
        row = own_limits[link]
        while row >= 0:  # its own velocity, gradient or flow is known outright
            limit, per_flow = limits[row], adjoint[downstream, row] - adjoint[upstream, row]
            values = room[3 if limit.reading == Reading.FLOW else limit.reading - Reading.FLOW]
            for place in range(WINDOW):
                exact = limit.side * (values[place] - values[now]) / limit.unit
                effect[place, offset + row] += exact - room[0, place] * per_flow
            row = next_limit[row]
        slack = allowed.slack[target if drop > 0 else origin]
        risk = (magnitude(drop + rise) - abs(drop)) / slack
        risk = if_less(allowed.velocity[link], get(room, 1), np.inf, risk)
        risk = if_less(allowed.gradient[link], get(room, 2), np.inf, risk)
        put(
            out.risk,
            variable,
            if_less(get(out.risk, variable), risk, risk, get(out.risk, variable)),
        )
        known = get(out.diversion, variable)
        put(out.diversion, variable, if_less(known, diversion, diversion, known))
