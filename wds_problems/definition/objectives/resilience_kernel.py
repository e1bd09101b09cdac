"""The compiled sums of the resilience indices: see `resilience.py`."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    add_to,
    get,
    if_less,
    load,
    maximum,
    pick,
    put,
    spread,
    store,
)
from wds_problems.hydraulics.jit.references import by_reference

N_SUMS = 4


@by_reference
class Supply(NamedTuple):
    """`diameter[link, option]` is 0 for all but open pipes.

    `pump_weight[link]` turns a pump's flow times lift into its drawn power over 9.81 kN/m3, as the
    published fronts count it; it is 0 for other links.
    """

    ends: np.ndarray
    pump_weight: np.ndarray
    variable: np.ndarray
    diameter: np.ndarray
    required_head: np.ndarray
    is_tank: np.ndarray


@kernel
def fill_indices(
    supply: Supply,
    heads: np.ndarray,
    flows: np.ndarray,
    options: np.ndarray,
    weigh: bool,
    work: np.ndarray,
    indices: np.ndarray,
) -> None:
    """`indices[case, design]` is the surplus power at the junctions over all that is to spare.

    `work` holds N_SUMS work arrays by node.
    """
    ends = supply.ends
    pump_weight = supply.pump_weight
    required_head = supply.required_head
    n_nodes = heads.shape[1]
    n_junctions = required_head.shape[1]
    # Of the diameters that meet at each node.
    total = work[0]
    count = work[1]
    largest = work[2]
    drawn = work[3]
    for case in range(len(heads)):
        head = heads[case]
        flow = flows[case]
        for column in range(0, options.shape[1], WIDTH):
            supplied = spread(0.0)
            surplus = spread(0.0)
            for link in range(len(ends)):
                first = ends[link, 0]
                second = ends[link, 1]
                through = load(flow, link, column)
                add_to(drawn, first, 0.0 - through)
                add_to(drawn, second, through)
                if pump_weight[link]:
                    lift = load(head, second, column) - load(head, first, column)
                    weight = 1.0
                    if weigh:
                        weight = pump_weight[link]
                    supplied += through * lift * weight
                if weigh:
                    diameter = pick(supply.diameter, link, options, supply.variable[link], column)
                    for node in (first, second):
                        add_to(total, node, diameter)
                        add_to(count, node, if_less(0.0, diameter, 1.0, 0.0))
                        put(largest, node, maximum(get(largest, node), diameter))
            for node in range(n_nodes):
                demand = get(drawn, node)
                level = load(head, node, column)
                if node < n_junctions:
                    needed = spread(required_head[case, node])
                    if weigh:
                        needed = if_less(demand, 0.0, level, needed)
                    even = get(count, node) * get(largest, node)
                    uniformity = if_less(0.0, even, get(total, node) / even, 1.0)
                    surplus += uniformity * demand * (level - needed)
                    supplied -= demand * needed
                elif weigh or not supply.is_tank[node]:
                    supplied -= demand * level
                put(drawn, node, spread(0.0))
                put(total, node, spread(0.0))
                put(count, node, spread(0.0))
                put(largest, node, spread(0.0))
            store(indices, case, column, if_less(0.0, supplied, surplus / supplied, 0.0))
