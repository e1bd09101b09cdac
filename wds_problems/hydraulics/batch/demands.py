"""What each junction asks for in a pattern period."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import record_type, routine, table
from wds_problems.hydraulics.model.model import Model

CATEGORY = record_type(junction=np.int64, pattern=np.int64, base=float, is_inflow=bool)
# A constant flow that a case adds to a junction's own demand, or puts in its place.
CHANGE = record_type(junction=np.int64, replaces=bool, flow=float)


class Demands(NamedTuple):
    """Pattern p is `factors[pattern_start[p]:pattern_start[p + 1]]`; likewise a case's changes."""

    categories: np.ndarray
    factors: np.ndarray
    pattern_start: np.ndarray
    multiplier: np.ndarray
    inflow_factor: np.ndarray
    changes: np.ndarray
    change_start: np.ndarray


class Period(NamedTuple):
    """What all designs share during one pattern period.

    `asked` is each node's demand. `drawn` and `offset` are the part of it that pressure cannot
    change, as `route_demand` leaves it.
    """

    factor: np.ndarray
    asked: np.ndarray
    drawn: np.ndarray
    offset: np.ndarray


def demand_tables(model: Model) -> Demands:
    network = model.network
    categories = [
        (junction, pattern, base, network.is_inflow(base, pattern))
        for junction, bases in enumerate(network.demands)
        for base, pattern in zip(bases, network.demand_patterns[junction], strict=True)
        if base
    ]
    changes = [
        {"junction": junction, "replaces": flows is case.replaced, "flow": flow}
        for case in model.cases
        for flows in (case.replaced, case.added)
        for junction, flow in flows.items()
    ]
    return Demands(
        categories=np.array(categories, CATEGORY),
        factors=np.concatenate(network.patterns),
        pattern_start=np.cumsum([0, *map(len, network.patterns)]),
        multiplier=np.array([network.demand_multiplier * case.multiplier for case in model.cases]),
        inflow_factor=np.array([case.inflow_factor for case in model.cases]),
        changes=table(CHANGE, changes),
        change_start=np.cumsum([0, *(len(c.replaced) + len(c.added) for c in model.cases)]),
    )


def new_period(model: Model) -> Period:
    network = model.network
    n_nodes = len(network.node_ids)
    return Period(*map(np.zeros, (len(network.patterns), n_nodes, n_nodes, len(network.link_ids))))


@routine
def ask(demands: Demands, case: int, index: int, burns: bool, period: Period) -> float:
    """Sets the factors and demands of the period with this index. Returns the system's demand."""
    starts, asked, scale = demands.pattern_start, period.asked, period.drawn
    for pattern in range(len(period.factor)):
        length = starts[pattern + 1] - starts[pattern]
        period.factor[pattern] = demands.factors[starts[pattern] + index % length]
    for node in range(len(asked)):
        asked[node], scale[node] = 0.0, demands.multiplier[case]
    system_demand = 0.0
    for row in range(demands.change_start[case], demands.change_start[case + 1]):
        change = demands.changes[row]
        if not (burns or change.replaces):
            continue
        asked[change.junction] += change.flow
        system_demand += max(change.flow, 0.0)
        if change.replaces:
            scale[change.junction] = 0.0
    for category in demands.categories:
        flow = category.base * period.factor[category.pattern] * scale[category.junction]
        if category.is_inflow:
            flow *= demands.inflow_factor[case]
        asked[category.junction] += flow
        system_demand += max(flow, 0.0)
    for node in range(len(asked)):
        period.drawn[node] = asked[node]
    return system_demand
