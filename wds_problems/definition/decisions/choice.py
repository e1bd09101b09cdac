"""What was decided for one element, as tables, maps and reports show it."""

from typing import NamedTuple

from wds_problems.definition.selection import NODE_ELEMENTS


class _ChoiceFields(NamedTuple):
    kind: str
    id: str
    action: str
    cost: float
    diameter: float | None = None
    roughness: float | None = None
    length: float | None = None


class Choice(_ChoiceFields):
    """What was decided for one element. `diameter` and `length` are for pipes.

    So are `old_diameter`, which is None if it is closed today, and the price list's `name` and
    `pressure_class`. `rating_margin` is the pressure that a rated pipe has to spare.
    """

    old_diameter: float | None = None
    name = ""
    pressure_class = ""
    rating_margin: float | None = None
    is_change = False
    is_duplicate = False  # then `diameter` is that of a new pipe beside this one
    aspect = ""  # its decision's
    bill_item = ""  # what the bill lists it under, if at all

    capital: float | None = None  # its price, where `cost` is what that comes to a year

    def spread_by(self, factor: float) -> "Choice":
        yearly = self._replace(cost=self.cost * factor)
        vars(yearly).update(vars(self), capital=self.cost)
        return yearly

    @property
    def is_node(self) -> bool:
        return self.kind in NODE_ELEMENTS
