"""When each limit binds, and its gradient with respect to the heads: the adjoints' sources."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, inlined
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.search.descent.arrays import ALL_PUMPS, LimitQuantity, PeriodNetwork


@inlined
def is_mean(limit: Row) -> bool:
    """Whether every step bears on the limit, and not only its worst."""
    return limit.quantity >= LimitQuantity.MEAN_FLOW


@inlined
def worst_step(ends: np.ndarray, steps: Steps, limit: Row) -> int:
    """The step at which the limit is tightest; the last, for one on the end or on a mean."""
    found = len(steps.time) - 1
    if limit.quantity == LimitQuantity.LAST_HEAD or is_mean(limit):
        return found
    if limit.quantity == LimitQuantity.UNPREDICTED:
        return found
    element = limit.element
    worst = -np.inf
    for step in range(len(steps.time)):
        if limit.quantity == LimitQuantity.HEAD:
            value = steps.head[step, element]
        elif not steps.flow[step, element]:  # it is shut
            continue
        elif limit.quantity == LimitQuantity.PUMP_LIFT:
            value = steps.head[step, ends[element, 1]] - steps.head[step, ends[element, 0]]
        else:
            value = abs(steps.flow[step, element])
        if limit.side * value > worst:
            worst = limit.side * value
            found = step
    return found


@inlined
def inject_extreme(
    network: PeriodNetwork,
    x: np.ndarray,
    flow: np.ndarray,
    limit: Row,
    conductance: np.ndarray,
    diameters: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Adds to `gradient` that of a limit whose worst step has these flows."""
    graph = network.graph
    scale = limit.side / limit.unit
    if limit.quantity == LimitQuantity.UNPREDICTED:
        return
    if limit.quantity <= LimitQuantity.LAST_HEAD:
        gradient[graph.place[limit.element]] += scale
        return
    link = limit.element
    per_drop = np.sign(flow[link]) * conductance[link]
    if limit.quantity == LimitQuantity.VELOCITY:
        if not diameters[link]:  # it is closed
            return
        per_drop /= np.pi / 4 * diameters[link] ** 2
    elif limit.quantity == LimitQuantity.GRADIENT:
        per_drop = np.sign(flow[link]) / network.length[link]
    elif limit.quantity == LimitQuantity.VALVE_FLOW:
        per_drop /= max(abs(flow[link]), 1e-6)
    for pump in range(len(network.pumps)):
        if network.pumps[pump] == link and limit.quantity >= LimitQuantity.PUMP_FLOW:
            # A pump's limits are shares of the ends of its curve.
            drive = network.drives[pump, x[network.pump_variable[pump]]]
            if limit.quantity == LimitQuantity.PUMP_FLOW:
                per_drop /= drive.last_flow
            else:
                per_drop = -1 / drive.shutoff_head
    gradient[graph.place[graph.ends[link, 0]]] += scale * per_drop
    gradient[graph.place[graph.ends[link, 1]]] -= scale * per_drop


@inlined
def pump_rate(network: PeriodNetwork, steps: Steps, step: int, limit: Row, pump: int) -> float:
    """One pump's part, at this step, of the flow or power whose mean is limited."""
    pumps = network.pumps
    if limit.element != ALL_PUMPS and limit.element != pumps[pump]:
        return 0.0
    if limit.quantity == LimitQuantity.MEAN_FLOW:
        rate = steps.flow[step, pumps[pump]]
    else:
        rate = steps.power[step, pump]
    if limit.element == ALL_PUMPS:
        starts = network.tariff.starts
        period = 0
        while period + 1 < len(starts) and starts[period + 1] <= steps.time[step]:
            period += 1
        rate *= network.tariff.prices[pump, period]
    return rate * limit.side / limit.unit


@inlined
def inject_mean(
    network: PeriodNetwork,
    steps: Steps,
    step: int,
    limit: Row,
    conductance: np.ndarray,
    time_share: float,
    gradient: np.ndarray,
) -> None:
    """Adds to `gradient` that of a mean, from a step that stands for this share of the period."""
    graph = network.graph
    for pump, link in enumerate(network.pumps):
        suction = graph.ends[link, 0]
        delivery = graph.ends[link, 1]
        flow = steps.flow[step, link]
        lift = steps.head[step, delivery] - steps.head[step, suction]
        if flow > 1e-6 and lift > 1e-3:
            relative_change = -conductance[link] / flow
            if limit.quantity == LimitQuantity.MEAN_POWER:  # which is flow times lift
                relative_change += 1 / lift
            rate = pump_rate(network, steps, step, limit, pump)
            per_lift = time_share * rate * relative_change
            gradient[graph.place[delivery]] += per_lift
            gradient[graph.place[suction]] -= per_lift
