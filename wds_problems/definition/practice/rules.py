"""The rules of practice as a user states them, and the values that `practical` gives the rest."""

from dataclasses import fields
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, NonNegativeFloat, StrictBool
from pydantic.dataclasses import dataclass

from wds_problems.definition.spec import STRICT
from wds_problems.errors import InputError
from wds_problems.units import LENGTHS, Quantity, Units, parse_quantity

# What `practical` takes. Costs are those of so many metres of pipe, at the median price on offer.
SITE_METRES = 50.0
SIZE_CHANGE_METRES = 2.0
LEAST_LENGTHS = {"m": 50.0, "ft": 150.0}


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number, or 0 for none")
    return value


Amount = Annotated[NonNegativeFloat | None, BeforeValidator(_not_a_switch)]


class Practice(NamedTuple):
    """The rules that are in force. `least_length` is in metres."""

    site_cost: float = 0.0
    least_length: float = 0.0
    one_size_mains: bool = False
    size_change_cost: float = 0.0
    taper: bool = False


@dataclass(frozen=True, config=STRICT, kw_only=True)
class StatedPractice:
    """Keywords of a problem, and keys of a project. What is None follows `practical`."""

    practical: StrictBool = False
    site_cost: Amount = None
    min_work_length: Annotated[Quantity | None, BeforeValidator(_not_a_switch)] = None
    one_size_mains: StrictBool | None = None
    size_change_cost: Amount = None
    taper: StrictBool | None = None

    @property
    def groups_mains(self) -> bool:
        return self._is_on(self.one_size_mains)

    def in_force(self, price_a_metre: float, units: Units) -> Practice:
        return Practice(
            site_cost=self._cost(self.site_cost, SITE_METRES * price_a_metre),
            least_length=self._least_length(units),
            one_size_mains=self.groups_mains,
            size_change_cost=self._cost(self.size_change_cost, SIZE_CHANGE_METRES * price_a_metre),
            taper=self._is_on(self.taper),
        )

    def _is_on(self, stated: bool | None) -> bool:
        if stated is None:
            return self.practical
        return stated

    def _cost(self, stated: float | None, usual: float) -> float:
        if stated is not None:
            return stated
        if self.practical:
            return float(f"{usual:.2g}")
        return 0.0

    def _least_length(self, units: Units) -> float:
        if self.min_work_length is not None:
            name = "min_work_length"
            metres = parse_quantity(self.min_work_length, LENGTHS, units.length_name, name)
            if metres < 0:
                raise InputError(f"{name} must be 0 or more, not {self.min_work_length}.")
            return metres
        if self.practical:
            return usual_least_length(units)
        return 0.0


PRACTICE_KEYS = tuple(field.name for field in fields(StatedPractice))


def usual_least_length(units: Units) -> float:
    """In metres."""
    return LEAST_LENGTHS[units.length_name] * units.length
