"""The objectives that a problem can have, and what a search can know of each."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError, did_you_mean

# As a user states one: a name, or a function of a `HydraulicResult`.
StatedObjective = str | Callable[[Any], np.ndarray]


class Predictor(Enum):
    """What tells a search how an objective answers to a change of option."""

    PRICES = auto()  # the options' costs, and the price of pumping
    SURPLUS_POWER = auto()  # the gradient of the power that is left at the junctions
    MISSES = auto()  # the limits' own predictions, weighed by demand
    LEAST_HEADS = auto()  # the same, for least heads that are raised alike
    PUMPING = auto()  # the gradient of the pumps' mean power


class Objective(NamedTuple):
    """`name` is that of a property of `HydraulicResult`, unless it has a user's `function`.

    sign: makes it a quantity to minimise.
    predictor: None if a search cannot predict it.
    weighs_uniformity: whether uneven pipes at a junction count against it.
    needs_solution: whether it means nothing for a design that cannot be solved.
    needs_least_head: whether it is measured from `min_pressure` or `min_head`.
    """

    name: str
    sign: int = 1
    predictor: Predictor | None = None
    weighs_uniformity: bool = False
    needs_solution: bool = True
    needs_least_head: bool = False
    function: Callable[[Any], np.ndarray] | None = None


OBJECTIVES = {
    each.name: each
    for each in (
        Objective("cost", predictor=Predictor.PRICES, needs_solution=False),
        Objective("resilience", -1, Predictor.SURPLUS_POWER, weighs_uniformity=True),
        Objective("todini", -1, Predictor.SURPLUS_POWER),
        Objective("pressure_margin", -1, Predictor.LEAST_HEADS, needs_least_head=True),
        Objective("energy", predictor=Predictor.PUMPING),
        Objective("shortfall", predictor=Predictor.MISSES, needs_solution=False),
        Objective("starts"),
        Objective("peak_power"),
        Objective("carbon"),
        Objective("leakage"),
    )
}
SIGNS = {name: each.sign for name, each in OBJECTIVES.items()}


def check_objectives(
    given: Sequence[StatedObjective] | StatedObjective,
) -> tuple[StatedObjective, ...]:
    """From one, from several, or from names with commas between them."""
    if isinstance(given, str):
        stated: list[StatedObjective] = [name.strip() for name in given.split(",")]
    elif callable(given):
        stated = [given]
    else:
        stated = list(given) or [""]
    for each in stated:
        objective_of(each)  # which refuses an unknown name
    if len(set(stated)) < len(stated):
        raise InputError("objectives names one twice. Remove the repeat.")
    return tuple(stated)


def objective_of(stated: StatedObjective) -> Objective:
    if callable(stated):
        return Objective(getattr(stated, "__name__", "objective"), function=stated)
    if stated not in OBJECTIVES:
        raise InputError(
            f"objectives: {stated!r} is not one of {', '.join(OBJECTIVES)}, or a function."
            + did_you_mean(str(stated), OBJECTIVES)
        )
    return OBJECTIVES[stated]
