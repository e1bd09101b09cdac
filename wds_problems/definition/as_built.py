"""A definition's network as it stands, under the same loads and limits."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.decisions.variables import PipeOption, Variable
from wds_problems.definition.definition import Definition, Easing
from wds_problems.hydraulics.model.model import as_built


def as_built_definition(definition: Definition) -> Definition:
    """Every pipe has one option, which leaves it.

    That is free where the pipe could be left anyway. Where it must be sized, it costs
    what its own diameter would, read between the price list's sizes: a fair cost to compare with.
    No safeguard gives way, so that the verdict does not depend on what could be bought.
    """
    network, units, variables = definition.network, definition.units, []
    prices = {
        name: variable
        for variable in definition.variables
        if variable.kind == "pipe"
        for name in variable.ids
    }
    curves: dict[int, np.ndarray] = {}
    for link in np.flatnonzero(network.is_pipe):
        name, price = network.link_ids[link], 0.0
        if name in prices and network.can_flow[link]:
            if id(options := prices[name].options) not in curves:
                curves[id(options)] = _price_curve(prices[name])
            if (curve := curves[id(options)]).size:
                price = float(np.interp(round(network.diameter[link] / units.diameter, 8), *curve))
        cost = np.array([price * network.length[link] / units.length])
        variables.append(Variable("pipe", (name,), [PipeOption("leave", price)], cost))
    if not variables:  # the engines read one variable at least
        variables.append(Variable("pipe", (), [PipeOption("leave")], np.zeros(1)))
    model = as_built(definition.model.network, definition.model.cases)
    model.watches_pressure = definition.model.watches_pressure
    limits = definition.strict_limits.for_model(model)
    return replace(
        definition,
        model=model,
        variables=variables,
        costs=np.array([each.costs for each in variables]).reshape(-1, 1),
        limits=limits,
        strict_limits=limits,
        easing=Easing({}),
        is_as_built=True,
    )


def _price_curve(variable: Variable) -> np.ndarray:
    """Diameters, and the least price of each; nothing if the pipe may be left."""
    if any(option.action == "leave" for option in variable.options):
        return np.zeros(0)
    sizes = sorted(
        ((o.diameter, o.cost) for o in variable.options if o.action in ("size", "replace")),
        reverse=True,
    )
    return np.array(sorted(dict(sizes).items())).T
