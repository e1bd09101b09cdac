"""Predicting what other pipe sizes would do to limits at any time of a day, and to energy.

It goes backwards through the steps. For each limit, `carried[tank]` is its change for each metre
that the tank would be higher now. A step's adjoint y solves

    (A + area / span) y = dG/dH + carried,    and then    carried = y[tank] * area / span.

A pipe's effect is its equivalent flow times the difference of y across it, summed over the steps.
Where a tank's level switches something, a higher level moves the switch in time, which makes
`carried` jump. These are equations 8 to 10 of docs/hydraulic_search.md.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel, routine
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.hydraulics.physics.tanks import area_at
from wds_problems.search.descent.arrays import (
    AdjointWork,
    LimitGuards,
    LimitQuantity,
    PeriodNetwork,
    PeriodPrediction,
)
from wds_problems.search.descent.effects import add_effects
from wds_problems.search.descent.gradients import (
    inject_extreme,
    inject_mean,
    is_mean,
    pump_rate,
    worst_step,
)
from wds_problems.search.descent.linearise import (
    RIGID,
    factor_with_storage,
    set_devices,
    solve_adjoints,
)
from wds_problems.search.jacobian import clear_columns, invert, set_conductances, set_sizes

GREATEST_JUMP = 4.0  # metres of one tank's level for each metre of the tank that switches
SWITCH_SECONDS = 2  # a tank that is this close to a level has reached it


@kernel
def predict_case(
    network: PeriodNetwork,
    links: np.ndarray,
    x: np.ndarray,
    ranks: np.ndarray,
    steps: Steps,
    limits: np.ndarray,
    offset: int,
    guards: LimitGuards,
    most_spans: int,
    work: AdjointWork,
    out: PeriodPrediction,
) -> None:
    """Adds the effects of resizing `links` on one case's `limits`, as those from `offset` on.

    `steps` are those of the design `x`, whose options have these `ranks`. Steps at which no limit
    binds are merged, into about `most_spans` spans of time.
    """
    graph = network.graph
    tanks = network.sources.rows
    n_steps = len(steps.time)
    duration = steps.time[-1]
    jacobian = work.jacobian
    conductance = jacobian.conductance
    adjoint = work.adjoint
    carried = work.carried
    area = work.area
    storage = work.storage
    set_sizes(graph, ranks, jacobian)
    clear_columns(carried)
    for row in range(len(limits)):
        work.due[row] = worst_step(graph.ends, steps, limits[row])

    span = 0.0
    for step in range(n_steps - 1, -1, -1):
        head = steps.head[step]
        flow = steps.flow[step]
        status = steps.status[step]
        for source, tank in enumerate(tanks):
            area[source] = area_at(network.sources, source, x, head[tank.node])
        if step < n_steps - 1:
            span += steps.time[step + 1] - steps.time[step]
            _move_switch(network, steps, step, limits, area, carried)
        if step > 0 and not _is_binding(limits, work.due, step) and span * most_spans < duration:
            continue

        for source in range(len(tanks)):
            storage[source] = RIGID
            if area[source] and span:
                storage[source] = min(area[source] / span, RIGID)
        set_conductances(graph, head, flow, jacobian)
        set_devices(network, x, steps, step, conductance)
        factor_with_storage(network, status, storage, jacobian)
        invert(graph.pattern, jacobian)

        time_share = 1.0
        if duration:
            time_share = span / duration
        clear_columns(adjoint)
        work.own_limit[:] = -1
        for row in range(len(limits)):
            limit = limits[row]
            gradient = adjoint[:, row]
            if is_mean(limit):
                inject_mean(network, steps, step, limit, conductance, time_share, gradient)
            elif work.due[row] == step:
                inject_extreme(network, x, flow, limit, conductance, jacobian.diameters, gradient)
                if LimitQuantity.FLOW <= limit.quantity <= LimitQuantity.GRADIENT:
                    work.next_own_limit[row] = work.own_limit[limit.element]
                    work.own_limit[limit.element] = row
            for source, tank in enumerate(tanks):
                gradient[graph.place[tank.node]] += carried[source, row]
        solve_adjoints(graph, network.devices, status, jacobian, adjoint, work.correction)
        for source, tank in enumerate(tanks):
            if area[source]:
                for row in range(len(limits)):
                    carried[source, row] = adjoint[graph.place[tank.node], row] * storage[source]
        add_effects(graph, network.length, links, head, flow, limits, offset, guards, work, out)
        span = 0.0


@routine
def _is_binding(limits: np.ndarray, due: np.ndarray, step: int) -> bool:
    """Whether this step is the worst of some limit."""
    n_binding = 0
    for row in range(len(limits)):
        if due[row] == step and not is_mean(limits[row]):
            n_binding += 1
    return n_binding > 0


@routine
def _move_switch(
    network: PeriodNetwork,
    steps: Steps,
    step: int,
    limits: np.ndarray,
    area: np.ndarray,
    carried: np.ndarray,
) -> None:
    """If a tank's level ended this step by switching something, a change in it moves that time."""
    has_switched = False
    for device in range(len(network.devices)):
        if steps.status[step, device] != steps.status[step + 1, device]:
            has_switched = True
    if not has_switched:
        return
    tanks = network.sources.rows
    for threshold in network.thresholds:
        source = threshold.source
        node = tanks[source].node
        rise = steps.demand[step, node] / area[source]  # m/s
        if abs(rise) < 1e-9:
            continue
        seconds_away_before = (threshold.head - steps.head[step, node]) / rise
        seconds_away_after = (threshold.head - steps.head[step + 1, node]) / rise
        if seconds_away_before <= SWITCH_SECONDS or seconds_away_after > SWITCH_SECONDS:
            continue
        for row in range(len(limits)):
            jump = 0.0
            for other, tank in enumerate(tanks):
                if area[other]:
                    change = steps.demand[step + 1, tank.node] - steps.demand[step, tank.node]
                    share = min(max(change / area[other] / rise, -GREATEST_JUMP), GREATEST_JUMP)
                    jump += carried[other, row] * share
            if is_mean(limits[row]):
                for pump in range(len(network.pumps)):
                    change = pump_rate(network, steps, step + 1, limits[row], pump)
                    change -= pump_rate(network, steps, step, limits[row], pump)
                    jump += change / (rise * steps.time[-1])
            carried[source, row] += jump
        return  # only the first level that was reached counts
