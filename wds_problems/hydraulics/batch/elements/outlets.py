"""Outflows that depend on pressure: emitters, and pressure-driven demand.

As in EPANET, each is a link from its junction to a fixed head, with a law of head loss.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.balance import Balance
from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine
from wds_problems.hydraulics.jit.lanes import (
    Lanes,
    add_to,
    exp,
    get,
    if_less,
    log,
    magnitude,
    maximum,
    put,
    put_where,
    spread,
)
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE, LEAST_GRADIENT
from wds_problems.unit_factors import CUBIC_FOOT, FOOT

# loss = coefficient * flow**exponent down to `datum`. For a demand, flow is a share of the full.
OUTLET = record_type(
    node=np.int64, hub=np.int64, is_demand=bool, datum=float, coefficient=float, exponent=float
)


@by_reference
class OutletState(NamedTuple):
    """As (outlet, lane). `predicted` is the linearised flow at unchanged heads.

    `is_open` is 0 for an emitter that would draw water in, and otherwise 1.
    """

    flow: np.ndarray
    is_open: np.ndarray
    predicted: np.ndarray
    conductance: np.ndarray


@inlined
def _outlet_loss(outlet: Row, flow: Lanes, full: float) -> tuple[Lanes, Lanes]:
    """The head above its datum that drives this flow, and its gradient. `full` is the demand."""
    scale = 1.0
    if outlet.is_demand:
        scale = 1 / full
    size = maximum(magnitude(flow) * scale, 1e-20)
    per_flow = outlet.coefficient * scale * exp((outlet.exponent - 1) * log(size))
    gradient = outlet.exponent * per_flow
    loss = if_less(gradient, LEAST_GRADIENT, LEAST_GRADIENT, per_flow) * flow
    gradient = maximum(gradient, LEAST_GRADIENT)
    if outlet.is_demand:  # steep walls keep it between none and all
        beyond = outlet.coefficient + CLOSED_RESISTANCE * (flow - full)
        loss = if_less(0.0, flow, if_less(flow, full, loss, beyond), CLOSED_RESISTANCE * flow)
        gradient = if_less(flow, full, gradient, CLOSED_RESISTANCE)
        gradient = if_less(0.0, flow, gradient, CLOSED_RESISTANCE)
    return loss, gradient


@routine
def add_outlets(
    outlets: np.ndarray, asked: np.ndarray, state: OutletState, balance: Balance
) -> None:
    """Adds the linearised outflows to the hubs' equations."""
    for row, outlet in enumerate(outlets):
        if outlet.is_demand and asked[outlet.node] <= 0:
            continue
        loss, gradient = _outlet_loss(outlet, get(state.flow, row), asked[outlet.node])
        conductance = get(state.is_open, row) / gradient
        unspent = get(balance.head, outlet.hub) - outlet.datum - loss
        put(state.conductance, row, conductance)
        put(state.predicted, row, get(state.flow, row) + conductance * unspent)
        add_to(balance.ground, outlet.hub, conductance)
        add_to(balance.correction, outlet.hub, 0.0 - get(state.predicted, row))


@inlined
def update_outlets(
    outlets: np.ndarray, asked: np.ndarray, state: OutletState, balance: Balance, share: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Takes this share of the step, once the heads have taken theirs.

    Returns the summed changes and flows, and 1 where a demand is still impossible.
    """
    changes = spread(0.0)
    flows = spread(0.0)
    impossible = spread(0.0)
    for row, outlet in enumerate(outlets):
        if outlet.is_demand and asked[outlet.node] <= 0:
            continue
        correction = get(state.conductance, row) * get(balance.correction, outlet.hub)
        change = share * (get(state.predicted, row) + correction - get(state.flow, row))
        flow = get(state.flow, row) + change
        put_where(share, state.flow, row, flow)
        changes = changes + magnitude(change)
        flows = flows + magnitude(flow)
        if outlet.is_demand:
            lacks_head = if_less(
                get(balance.head, outlet.hub), outlet.datum - 1e-3 * FOOT, 1.0, 0.0
            )
            impossible += if_less(1e-3 * CUBIC_FOOT, flow, lacks_head, 0.0)
            impossible += if_less(flow, -1e-3 * CUBIC_FOOT, 1.0, 0.0)
    return changes, flows, impossible


@routine
def check_emitters(
    outlets: np.ndarray, state: OutletState, head: np.ndarray, margin: float, lane: int
) -> bool:
    """Shuts those that draw water in, and opens those that have pressure. True if any changed."""
    changed = False
    for row, outlet in enumerate(outlets):
        if outlet.is_demand:
            continue
        height = head[outlet.hub, lane] - outlet.datum
        if state.is_open[row, lane] and height < -margin:
            state.is_open[row, lane] = 0.0
            state.flow[row, lane] = 0.0
            changed = True
        elif not state.is_open[row, lane] and height > margin:
            state.is_open[row, lane] = 1.0
            state.flow[row, lane] = (height / outlet.coefficient) ** (1 / outlet.exponent)
            changed = True
    return changed
