"""Friction and cost laws for pipelines, in metres, seconds and dollars.

The cost polynomials are printed in Madadgar and Afshar (2011), Appendix B.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy.polynomial.polynomial import polyval
from pydantic import Field, NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.spec import STRICT
from wds_problems.errors import InputError

# A function of an array, or a polynomial's coefficients from the constant up.
CostLaw = Callable[[np.ndarray], np.ndarray | float] | tuple[float, ...]

PIPE_COST = (7.21125, -32.2491, 86.3169, -48.8413)
PIPE_COST_RISES = (0.233, 0.945)  # the diameters between which it makes sense


def station_cost(head: np.ndarray, flow: float) -> np.ndarray:
    """The capital cost of a pumping station for each head."""
    pump = flow * polyval(head, (21225.6, 462.368, -1.1895, 6.2944e-3))
    house = polyval(pump, (4461.41, 0.483496, 1.28e-7, -7.85e-15))
    equipment = polyval(pump, (4339.24, 0.054383, -4.18e-10, 2.69e-18))
    electrical = polyval(flow * head, (28278.1, 286.957, -0.04365, 3.2e-6))
    return pump + house + equipment + electrical


def _evaluated(law: CostLaw, values: np.ndarray) -> np.ndarray | float:
    if callable(law):
        return law(values)
    return polyval(values, law)


def apply_law(law: CostLaw, values: np.ndarray, name: str) -> np.ndarray:
    """The cost at each value. Refuses a negative one, in the `name` of the law."""
    costs = np.zeros(values.shape) + _evaluated(law, values)  # a law may give one number for all
    if not (costs >= 0).all():
        raise InputError(f"{name} is negative or NaN at {values[~(costs >= 0)][0]:g}. Correct it.")
    return costs


def friction_factor(flow: float, roughness: float) -> float:
    """Hazen-Williams: the loss in a reach is this, times length, over diameter**4.87."""
    return 10.7 * (flow / roughness) ** 1.852


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Economics:
    """Turns capital and pumping into a yearly cost. The defaults are fitted, not printed."""

    interest: Annotated[float, Field(ge=0, lt=1)] = 0.14
    years: PositiveFloat = 25.0
    energy_price: NonNegativeFloat = 0.02
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.8
    hours_per_year: Annotated[float, Field(ge=0, le=8784)] = 8000.0

    @property
    def capital_recovery(self) -> float:
        """The share of the capital that is paid each year."""
        if not self.interest:
            return 1 / self.years
        return self.interest / (1 - (1 + self.interest) ** -self.years)

    def energy_cost(self, flow: float, head: np.ndarray) -> np.ndarray:
        """Of a year's pumping."""
        return 9.8 * flow * head / self.efficiency * self.hours_per_year * self.energy_price
