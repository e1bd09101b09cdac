"""Holding a definition to its rules of practice: their prices, and their limits."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import PRACTICE_KINDS, REVERSAL, SHORT_WORK
from wds_problems.definition.limits.limit_set import LimitSet, limit_set
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.practice.kernels import SAME_SIZE
from wds_problems.definition.practice.measures import streets_of
from wds_problems.definition.practice.rules import Practice, StatedPractice
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.streets import Streets, WorkKind


def with_practice(definition: Definition, stated: StatedPractice) -> Definition:
    """Their limits come last, and belong to the file's own case."""
    if stated == StatedPractice():
        return definition
    streets = works_on_offer(definition)
    practice = stated.in_force(_median_price(definition, streets), definition.units)
    if not any(practice._replace(one_size_mains=False)):  # which the variables have seen to
        return replace(definition, practice=practice)
    streets = streets._replace(
        site_cost=_as_counted(practice.site_cost, definition),
        size_change_cost=_as_counted(practice.size_change_cost, definition),
        least_length=practice.least_length,
    )
    model = replace(definition.model, streets=streets)
    sets = [each for each in _limits(model, streets, practice) if len(each.elements)]
    limits = LimitTable(model, [*definition.limits.sets, *sets], definition.limits.own_bounds)
    return replace(definition, model=model, limits=limits, strict_limits=limits, practice=practice)


def without_practice(definition: Definition) -> Definition:
    """Its mains stay one variable each."""
    if definition.model.streets is None:
        return definition
    model = replace(definition.model, streets=None)
    return replace(
        definition,
        model=model,
        limits=definition.limits.without(PRACTICE_KINDS, model),
        strict_limits=definition.strict_limits.without(PRACTICE_KINDS, model),
    )


def works_on_offer(definition: Definition, x: np.ndarray | None = None) -> Streets:
    """Of every option; or, which is far quicker, of only this design's."""
    model = definition.model
    context = definition.context
    link_index = model.network.link_index
    work = np.zeros(model.diameter.shape, np.int8)
    is_unavoidable = np.zeros(len(work), bool)
    for variable in definition.variables:
        if not variable.is_pipe_size:
            continue
        columns = range(len(variable.options))
        if x is not None:
            columns = range(x[variable.position], x[variable.position] + 1)
        for name in variable.ids:
            done = [variable.decision.work(variable.options[k], name, context) for k in columns]
            is_always_work = x is None and all(kind for _, kind in done)
            for column, (where, kind) in zip(columns, done, strict=True):
                work[link_index[where], column] = kind
                is_unavoidable[link_index[where]] |= is_always_work
    variable_of = np.where(model.network.is_pipe, model.link_variable, -1)
    return streets_of(model, work, is_unavoidable, variable_of)


def _median_price(definition: Definition, streets: Streets) -> float:
    """Of a metre of work, over the different prices on offer."""
    links, options = np.nonzero(streets.work)
    if not len(links):
        return 0.0
    metres = np.zeros(definition.costs.shape)
    np.add.at(metres, (streets.variable[links], options), streets.length[links])
    prices = definition.costs[metres > 0] / metres[metres > 0]
    prices /= definition.context.annuity.factor("pipe")  # capital, like a stated site_cost
    return float(np.median(np.unique(prices.round(6))))


def _limits(model: Model, streets: Streets, practice: Practice) -> list[LimitSet]:
    network = model.network
    sets = []
    if practice.least_length:
        optional = np.flatnonzero(streets.work.any(axis=1) & ~streets.is_unavoidable)
        sets.append(limit_set(network, SHORT_WORK, 0, optional, practice.least_length))
    if practice.taper:
        is_touched = np.zeros(len(network.node_ids), bool)
        is_touched[network.ends[streets.variable >= 0]] = True
        pipes = np.flatnonzero(network.is_pipe & is_touched[network.ends].any(axis=1))
        if (streets.work == WorkKind.LAID).any():
            sets.append(limit_set(network, REVERSAL, 0, pipes, SAME_SIZE))
    return sets


def _as_counted(price: float, definition: Definition) -> float:
    """For a year, if costs are."""
    if not price:
        return price
    return price * definition.context.annuity.factor("pipe")
