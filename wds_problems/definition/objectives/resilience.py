"""Todini's resilience index, and Prasad and Park's network resilience."""

import numpy as np

from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.objectives.resilience_kernel import N_SUMS, Supply, fill_indices
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model
from wds_problems.unit_factors import LIFT_PER_KILOWATT

PLAIN_SECONDS = 1e-5  # for a link of one design, in plain Python


def supply_of(model: Model, required_head: np.ndarray) -> Supply:
    network = model.network
    pump_weight = 1 / (LIFT_PER_KILOWATT * 9.81 * network.efficiency)
    return Supply(
        ends=network.ends,
        pump_weight=np.where(network.kind == LinkKind.PUMP, pump_weight, 0.0),
        variable=np.maximum(model.link_variable, 0),
        diameter=np.where(network.is_pipe[:, None], model.diameter, 0.0),
        required_head=required_head,
        is_tank=np.isin(np.arange(len(network.node_ids)), list(network.tanks)),
    )


def resilience(supply: Supply, block: Block, weigh: bool) -> np.ndarray:
    """The least index over the cases, but for those with nobody to supply.

    With `weigh`, Prasad and Park's: uneven pipes at a junction count against it, and tanks and
    inflows are sources. Without, Todini's as wntr defines it: only reservoirs and pumps supply.
    """
    solution = block.solution
    options = block.model.table_options(block.options)
    indices = np.empty((len(solution.head), options.shape[1]))
    work = work_array(N_SUMS * solution.head.shape[1]).reshape(N_SUMS, -1, WIDTH)
    fill = fill_indices.unless_quick(PLAIN_SECONDS * solution.flow.size)
    fill(supply, solution.head, solution.flow, options, weigh, work, indices)
    for row, index in enumerate(block.cases):
        case = block.model.cases[index]
        serves_nobody = case.excused and not (case.start_demand(block.model.network) > 0).any()
        if serves_nobody or case.draws_nothing:
            indices[row] = np.inf
    return indices.min(axis=0)
