"""A sum of money as a limit, and what it makes of the objectives."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.errors import InputError
from wds_problems.words import money

ROUNDING_OF_SUMS = 1e-4  # by which a cost may pass the budget


def with_budget(definition: Definition, budget: float | None) -> Definition:
    """With a budget, least cost gives way to least shortfall.

    Cost is then found all the same, as a last objective that no algorithm sees.
    """
    objectives = definition.objectives
    if budget is not None:
        definition = replace(definition, budget=_checked(definition, budget))
        if objectives == ("cost",):
            objectives = ("shortfall",)
    if "cost" in objectives or (budget is None and "shortfall" not in objectives):
        return definition
    return replace(definition, objectives=(*objectives, "cost"), hides_cost=True)


def _checked(definition: Definition, stated: float | str) -> float:
    budget = math.nan
    with suppress(TypeError, ValueError):
        budget = float(stated)
    if isinstance(stated, bool) or not 0 <= budget < math.inf:
        raise InputError(f"budget must be a sum of 0 or more, such as 2e6, not {stated!r}.")
    least = np.nanmin(definition.costs, axis=1).sum() + definition.fixed_cost
    if budget < least - ROUNDING_OF_SUMS:
        cure = "Raise it, or let pipes stay as they are, with the action 'leave'."
        if budget < definition.fixed_cost:
            cure = f"Raise it: it must cover the fixed cost of {money(definition.fixed_cost)} too."
        raise InputError(
            f"budget is {money(budget)}, but the cheapest options alone cost {money(least)}. {cure}"
        )
    return budget
