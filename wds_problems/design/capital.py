"""The price of a design's works, where the problem counts them as a cost a year."""

import numpy as np

from wds_problems.definition.annuity import DEFAULT
from wds_problems.definition.definition import Definition


def joint_capital(definition: Definition, x: np.ndarray) -> dict[str, float]:
    """With the keys of `Definition.joint_costs`."""
    assets = {decision.table: decision.asset for decision, _ in definition.jointly_priced}
    assets |= {each.name: each.asset for each in definition.shared_costs}
    factor = definition.context.annuity.factor
    costs = definition.joint_costs(x[:, None])
    return {key: float(cost[0]) / factor(assets.get(key, "pipe")) for key, cost in costs.items()}


def fixed_capital(definition: Definition) -> float:
    if not definition.fixed_cost:
        return 0.0
    return definition.fixed_cost / definition.context.annuity.factor(DEFAULT)


def capital_of(definition: Definition, x: np.ndarray) -> float:
    """Of all but the pumping."""
    capital = fixed_capital(definition) + sum(joint_capital(definition, x).values())
    for variable in definition.variables:
        if cost := variable.costs[x[variable.position]]:
            capital += cost / definition.context.annuity.factor(variable.decision.asset)
    return float(capital)
