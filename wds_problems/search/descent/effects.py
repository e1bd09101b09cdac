"""One step's part in a prediction: each pipe's equivalent flows, times the adjoints across it."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    get,
    if_less,
    load,
    magnitude,
    maximum,
    put,
    store,
    total,
)
from wds_problems.search.arrays import NetworkGraph
from wds_problems.search.descent.arrays import (
    WINDOW,
    AdjointWork,
    LimitGuards,
    LimitQuantity,
    PeriodPrediction,
)
from wds_problems.search.thevenin import resized, velocity_of

NEGLIGIBLE = 2e-5  # of a limit's own unit

# The rows of the work array that holds one pipe's values over the window.
WINDOW_ROWS = 4
_EQUIVALENT, _FLOW, _VELOCITY, _GRADIENT = range(WINDOW_ROWS)


@routine
def add_effects(
    graph: NetworkGraph,
    length: np.ndarray,
    links: np.ndarray,
    head: np.ndarray,
    flow: np.ndarray,
    limits: np.ndarray,
    offset: int,
    guards: LimitGuards,
    work: AdjointWork,
    out: PeriodPrediction,
) -> None:
    """Adds the effects of resizing each of `links` on `limits`, which start at `offset` in `out`.

    `out.risk` and `out.diversion` keep their greatest. `work` has the step's adjoints.
    """
    adjoint = work.adjoint
    window = work.window
    jacobian = work.jacobian
    ranks = jacobian.options
    for link in links:
        variable = graph.variable[link]
        origin = graph.ends[link, 0]
        target = graph.ends[link, 1]
        origin_row = graph.place[origin]
        target_row = graph.place[target]
        first = out.first[variable]
        now = ranks[link] - first
        effect = out.effect[variable]

        at_ends = jacobian.diagonal[origin_row] + jacobian.diagonal[target_row]
        impedance = max(at_ends - 2 * jacobian.across[graph.slot[link]], 1e-9)
        equivalent, own, rise, diversion = resized(
            graph, link, first, ranks, jacobian.conductance, impedance, head, flow
        )
        # The present option changes nothing, whatever error the solve has left.
        put(window, _EQUIVALENT, equivalent)
        put(window, _EQUIVALENT, equivalent - window[_EQUIVALENT, now])
        largest = 0.0
        for place in range(WINDOW):
            largest = max(largest, abs(window[_EQUIVALENT, place]))
        for k in range(0, adjoint.shape[1], WIDTH):
            change = load(adjoint, target_row, k) - load(adjoint, origin_row, k)
            if total(magnitude(change)) * largest > NEGLIGIBLE:
                for place in range(WINDOW):
                    added = load(effect, place, offset + k) + window[_EQUIVALENT, place] * change
                    store(effect, place, offset + k, added)

        # Its own flow, velocity and gradient are known outright, so they replace the adjoint's.
        drop = head[origin] - head[target]
        diameter = load(graph.diameter, link, first)
        put(window, _FLOW, magnitude(own))
        put(window, _VELOCITY, velocity_of(own, diameter))
        put(window, _GRADIENT, if_less(0.0, diameter, magnitude(drop + rise), 0.0) / length[link])
        row = work.own_limit[link]
        while row >= 0:
            limit = limits[row]
            if limit.quantity == LimitQuantity.FLOW:
                values = window[_FLOW]
            elif limit.quantity == LimitQuantity.VELOCITY:
                values = window[_VELOCITY]
            else:
                values = window[_GRADIENT]
            per_flow = adjoint[target_row, row] - adjoint[origin_row, row]
            for place in range(WINDOW):
                exact = limit.side * (values[place] - values[now]) / limit.unit
                effect[place, offset + row] += exact - window[_EQUIVALENT, place] * per_flow
            row = work.next_own_limit[row]

        downstream = origin
        if drop > 0:
            downstream = target
        risk = (magnitude(drop + rise) - abs(drop)) / guards.slack[downstream]
        risk = if_less(guards.velocity[link], get(window, _VELOCITY), np.inf, risk)
        risk = if_less(guards.gradient[link], get(window, _GRADIENT), np.inf, risk)
        put(out.risk, variable, maximum(risk, get(out.risk, variable)))
        put(out.diversion, variable, maximum(diversion, get(out.diversion, variable)))
