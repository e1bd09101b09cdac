"""What each junction asks for in a pattern period."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import record_type, routine
from wds_problems.hydraulics.jit.references import by_reference

CATEGORY = record_type(junction=np.int64, pattern=np.int64, base=float, is_inflow=bool)
# A constant flow that a case adds to a junction's own demand, or puts in its place.
CHANGE = record_type(junction=np.int64, replaces=bool, flow=float)


@by_reference
class Demands(NamedTuple):
    """Pattern p is `factors[pattern_start[p]:pattern_start[p + 1]]`; likewise a case's changes."""

    categories: np.ndarray
    factors: np.ndarray
    pattern_start: np.ndarray
    multiplier: np.ndarray
    inflow_factor: np.ndarray
    changes: np.ndarray
    change_start: np.ndarray


@by_reference
class Period(NamedTuple):
    """What all designs share during one pattern period.

    `asked` is each node's demand. `drawn` and `offset` are the part of it that pressure cannot
    change, as `route_demand` leaves it.
    """

    factor: np.ndarray
    asked: np.ndarray
    drawn: np.ndarray
    offset: np.ndarray


@routine
def set_demands(demands: Demands, case: int, index: int, is_burning: bool, period: Period) -> float:
    """Sets the factors and demands of the period with this index. Returns the system's demand."""
    starts = demands.pattern_start
    asked = period.asked
    scale = period.drawn
    for pattern in range(len(period.factor)):
        length = starts[pattern + 1] - starts[pattern]
        period.factor[pattern] = demands.factors[starts[pattern] + index % length]
    for node in range(len(asked)):
        asked[node] = 0.0
        scale[node] = demands.multiplier[case]
    system_demand = 0.0
    for row in range(demands.change_start[case], demands.change_start[case + 1]):
        change = demands.changes[row]
        if not (is_burning or change.replaces):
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
