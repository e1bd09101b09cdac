"""Carbon: what the works take to build, and what their pumping emits."""

import warnings
from collections.abc import Sequence

import numpy as np

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Variable
from wds_problems.definition.spec import Energy
from wds_problems.errors import InputError, InputWarning

CURE = (
    "Give the price list a column of carbon, other options a carbon, and the energy a factor "
    "(--carbon-factor)."
)


def carbon_table(variables: Sequence[Variable], context: DecisionContext) -> np.ndarray:
    """As (variable, option), in kg CO2-e; for a year if costs are. NaN where none is given."""
    table = np.zeros((len(variables), max(len(variable.options) for variable in variables)))
    for variable in variables:
        decision = variable.decision
        carbon = decision.embodied_carbon(variable, context)
        if carbon.any():
            table[variable.position, : len(carbon)] = carbon / context.annuity.life(decision.asset)
    return table


def is_counted(table: np.ndarray, energy: Energy | None) -> bool:
    """Whether any carbon is given."""
    return bool((table > 0).any()) or (energy is not None and energy.carbon is not None)


def check_carbon(
    table: np.ndarray, variables: Sequence[Variable], energy: Energy | None, has_pumps: bool
) -> None:
    """For the objective. A search would take an option without a figure for a clean one."""
    if not is_counted(table, energy):
        raise InputError(f"The objective carbon has nothing to count. {CURE}")
    uncounted: dict[str, None] = {}
    for variable in variables:
        own = table[variable.position]
        if np.isnan(own).any() and (own > 0).any():
            raise InputError(
                f"{variable.decision.table}: some options of {variable.ids[0]!r} have a carbon, "
                "and others that cost money have none. Give each one, if only 0."
            )
        if np.isnan(own).any():
            uncounted[variable.decision.table.replace("_", " ")] = None
    if has_pumps and (energy is None or energy.carbon is None):
        uncounted["pumping"] = None
    if uncounted:
        message = f"Carbon counts nothing for: {', '.join(uncounted)}. {CURE}"
        warnings.warn(message, InputWarning, stacklevel=2)
