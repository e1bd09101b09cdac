"""The problem that the search solves in place of the user's, where a quicker one is as good."""

import warnings
from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.definition.limits.limit_table import LimitTable


def quick_definition(definition: Definition) -> Definition:
    """With each duplicate folded into its original, if that can be done. The limits are its own."""
    if definition.folded is None:
        return definition
    with warnings.catch_warnings(action="ignore"):  # the user has had them
        folded = definition.folded()
    model = folded.model
    link_index = model.network.link_index
    links = np.array([link_index.get(name, -1) for name in definition.model.network.link_ids])

    def moved(limits: LimitSet) -> LimitSet:
        if limits.kind.is_on_links:
            return limits._replace(elements=links[limits.elements])
        return limits

    table = definition.limits
    own_bounds = {key: moved(limits) for key, limits in table.own_bounds.items()}
    limits = LimitTable(model, [moved(each) for each in table.sets], own_bounds)
    return replace(
        definition,
        context=folded.context,
        model=model,
        limits=limits,
        strict_limits=limits,
        folded=None,
    )
