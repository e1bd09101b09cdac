"""Todini's resilience index, and Prasad and Park's network resilience."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.limit_set import Block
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
    work_array,
)
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model
from wds_problems.units import LIFT_PER_KILOWATT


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


def supply_of(model: Model, required_head: np.ndarray) -> Supply:
    network = model.network
    return Supply(
        network.ends,
        (network.kind == LinkKind.PUMP) / (LIFT_PER_KILOWATT * 9.81 * network.efficiency),
        np.maximum(model.link_variable, 0),
        model.diameter * network.is_pipe[:, None],
        required_head,
        np.isin(np.arange(len(network.node_ids)), list(network.tanks)),
    )


def resilience(supply: Supply, block: Block, weigh: bool) -> np.ndarray:
    """The least index over the cases, but for outages that leave nobody to supply.

    With `weigh`, Prasad and Park's: uneven pipes at a junction count against it, and tanks and
    inflows are sources. Without, Todini's as wntr defines it: only reservoirs and pumps supply.
    """
    solution, options = block.solution, block.options
    indices = np.empty((len(solution.head), options.shape[1]))
    _indices(supply, solution.head, solution.flow, options, weigh, indices)
    for row, case in enumerate(block.model.cases[index] for index in block.cases):
        if case.excused and not (case.start_demand(block.model.network) > 0).any():
            indices[row] = np.inf
    return indices.min(axis=0)


@kernel
def _indices(
    supply: Supply,
    heads: np.ndarray,
    flows: np.ndarray,
    options: np.ndarray,
    weigh: bool,
    indices: np.ndarray,
) -> None:
    ends, pump_weight, required_head = supply.ends, supply.pump_weight, supply.required_head
    n_nodes, n_junctions = heads.shape[1], required_head.shape[1]
    total, count, largest = work_array(n_nodes), work_array(n_nodes), work_array(n_nodes)
    drawn = work_array(n_nodes)
    for case in range(len(heads)):
        head, flow = heads[case], flows[case]
        for column in range(0, options.shape[1], WIDTH):
            supplied, surplus = spread(0.0), spread(0.0)
            for link in range(len(ends)):
                first, second, through = ends[link, 0], ends[link, 1], load(flow, link, column)
                add_to(drawn, first, 0.0 - through)
                add_to(drawn, second, through)
                if pump_weight[link]:
                    lift = load(head, second, column) - load(head, first, column)
                    supplied += through * lift * (pump_weight[link] if weigh else 1.0)
                if weigh:
                    diameter = pick(supply.diameter, link, options, supply.variable[link], column)
                    for node in (first, second):
                        add_to(total, node, diameter)
                        add_to(count, node, if_less(0.0, diameter, 1.0, 0.0))
                        put(largest, node, maximum(get(largest, node), diameter))
            for node in range(n_nodes):
                demand, level = get(drawn, node), load(head, node, column)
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
