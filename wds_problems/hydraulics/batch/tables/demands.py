"""The tables of what leaves the network: demands, and outflows that depend on pressure."""

import numpy as np

from wds_problems.hydraulics.batch.elements.demands import CATEGORY, CHANGE, Demands
from wds_problems.hydraulics.batch.elements.outlets import OUTLET
from wds_problems.hydraulics.batch.elements.skeleton import Hubs
from wds_problems.hydraulics.jit.compiled import RowValues, table
from wds_problems.hydraulics.model.model import Model
from wds_problems.unit_factors import CUBIC_FOOT, FOOT


def demand_tables(model: Model) -> Demands:
    network = model.network
    is_used = network.categories.base != 0
    categories = np.zeros(np.count_nonzero(is_used), CATEGORY)
    for field, values in network.categories._asdict().items():
        categories[field] = values[is_used]
    changes: list[RowValues] = []
    change_start = [0]
    for case in model.cases:
        for junction, flow in case.replaced.items():
            changes.append({"junction": junction, "replaces": True, "flow": flow})
        for junction, flow in case.added.items():
            changes.append({"junction": junction, "replaces": False, "flow": flow})
        change_start.append(len(changes))
    return Demands(
        categories=categories,
        factors=np.concatenate(network.patterns),
        pattern_start=np.cumsum([0, *map(len, network.patterns)]),
        multiplier=np.array([network.demand_multiplier * case.multiplier for case in model.cases]),
        inflow_factor=np.array([case.inflow_factor for case in model.cases]),
        changes=table(CHANGE, changes),
        change_start=np.array(change_start),
    )


def demand_outlets(model: Model) -> list[int]:
    """The junctions whose demand is driven by pressure."""
    if not model.network.pressure_driven:
        return []
    return np.flatnonzero(model.can_ask).tolist()


def outlet_table(model: Model, hubs: Hubs) -> np.ndarray:
    """The emitters, then the demands that are driven by pressure."""
    network = model.network
    hub_of = {node: hub for hub, node in enumerate(hubs.node.tolist())}
    exponent = 1 / network.emitter_exponent
    rows = [
        {
            "node": node,
            "hub": hub_of[node],
            "datum": network.elevation[node],
            "coefficient": max(
                network.emitter[node] ** -exponent, 1e-6 * FOOT / CUBIC_FOOT**exponent
            ),
            "exponent": exponent,
        }
        for node in np.flatnonzero(network.emitter).tolist()
    ]
    driven = network.pressure_driven
    if driven:
        rows += [
            {
                "node": node,
                "hub": hub_of[node],
                "is_demand": True,
                "datum": network.elevation[node] + driven.minimum,
                "coefficient": driven.required - driven.minimum,
                "exponent": 1 / driven.exponent,
            }
            for node in demand_outlets(model)
        ]
    return table(OUTLET, rows)
