"""Junctions that ask for water, and that no design joins to a source."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import LimitSet, in_cases
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.physics.zones import components


def unsupplied_junctions(model: Model) -> list[int]:
    """Those that are cut off even with every link open that some option opens."""
    network = model.network
    n_nodes = len(network.node_ids)
    can_open = np.where(network.is_pipe, model.diameter.any(axis=1), network.can_flow)
    can_open[[*model.valve_settings, *filter(model.sets_speed, model.pumps)]] = True
    part = components(n_nodes, network.ends[can_open], range(network.n_junctions, n_nodes))
    is_joined = part[: network.n_junctions] == 0
    if not model.can_ask[~is_joined].any():
        return []
    return np.flatnonzero(~is_joined).tolist()


def without_junctions(definition: Definition, junctions: list[int]) -> Definition:
    """They draw nothing and have no limits, as in an outage that cuts them off."""
    if not junctions:
        return definition
    cases = [_excusing(case, junctions) for case in definition.model.cases]
    model = replace(definition.model, cases=cases)
    return replace(
        definition,
        model=model,
        limits=_limits_left(definition.limits, model),
        strict_limits=_limits_left(definition.strict_limits, model),
    )


def _excusing(case: Case, junctions: list[int]) -> Case:
    return case._replace(
        replaced=case.replaced | dict.fromkeys(junctions, 0.0),
        added={node: flow for node, flow in case.added.items() if node not in junctions},
        excused=tuple(sorted({*case.excused, *junctions})),
        origin=case.origin and _excusing(case.origin, junctions),
    )


def _limits_left(table: LimitTable, model: Model) -> LimitTable:
    sets: list[LimitSet] = []
    for limits in table.sets:
        sets += in_cases(model, [limits], [limits.case])
    return LimitTable(model, sets, table.own_bounds)
