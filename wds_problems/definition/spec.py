"""How a user states limits, loads and energy. The same names are the keys of a project file.

Numbers are in the network's own units. A selector is an id, a pattern such as `"P-1*"`, or
`"tag:NAME"` for the elements that [TAGS] marks so. `"has:demand"` is the junctions with demand.
Pipes are also selected as in `"diameter <= 6 in"`, or by `length` or `roughness`, and junctions by
their widest pipe, as in `"has:demand and main >= 8 in"`.
"""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, NonNegativeFloat, PositiveFloat, StrictBool
from pydantic.dataclasses import dataclass

from wds_problems.units import Quantity

STRICT = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)


def as_list(value: object) -> object:
    """One word may stand for a list of one."""
    if isinstance(value, str | int):
        return [value]
    return value


def as_numbers(value: object) -> object:
    """One number may stand for a list of one, and a range or an array for its list."""
    if isinstance(value, int | float):
        return [value]
    if isinstance(value, range | np.ndarray):
        return np.asarray(value).tolist()
    return value


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a limit is a number")
    return value


def _by_junction(value: object) -> object:
    if isinstance(value, int | float | str):
        raise ValueError('give flows by junction, in the file\'s unit, such as {"has:demand": 20}')
    return value


Selectors = Annotated[Sequence[str], BeforeValidator(as_list)]
# One value wherever the limit applies by default, or values by selector; later ones win.
Limit = Annotated[Quantity | dict[str, Quantity] | None, BeforeValidator(_not_a_switch)]


_Option = TypeVar("_Option")
# A decision's options, each given as a dict or as an object.
if TYPE_CHECKING:
    Options = Sequence[_Option | Any]
    Tables = Sequence[_Option | Any]
else:
    Options = Annotated[tuple[_Option, ...], Field(min_length=1)]
    Tables = tuple[_Option, ...]  # likewise, of which there may be none


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Limits:
    """Pressures and heads apply by default at junctions with demand, less those in `exempt`.

    A tank level is a length, or a share of the working range such as `"20%"`. `tank_recovery` is
    the share of its first level that a tank must hold at the end. `max_starts` in a day, `min_run`
    and `min_rest` are for pumps, and are counted round the clock.
    """

    min_pressure: Limit = None
    max_pressure: Limit = None
    min_head: Limit = None
    min_velocity: Limit = None
    max_velocity: Limit = None
    min_tank_level: Limit = None
    max_tank_level: Limit = None
    tank_recovery: Quantity | dict[str, Quantity] | None = None
    max_headloss: Limit = None
    min_flow: Limit = None
    max_flow: Limit = None
    max_starts: Limit = None
    min_run: Limit = None
    min_rest: Limit = None
    exempt: Selectors | None = None


@dataclass(frozen=True, config=STRICT)
class Load(Limits):
    """A demand case beside the file's own. Limits given here replace the overall ones.

    `multiplier` scales the file's demands, `demands` replaces some, and `fire_flow` adds to some.
    A load is a steady state unless it has a `duration`. `at` chooses its hour: `"peak"`, or a time
    from the start. With a duration, the fire starts `at` that time and lasts for `fire_duration`.
    `closed` shuts pipes, pumps or valves, and `tank_levels` sets first levels. With `each`, the
    fires or the closed links are taken one at a time.

    `start` makes it an event, which begins from the state of the design's own normal run: at a
    time, at each of a list, or at `"any"`. That is at each hydraulic step, or `every` so often.
    `opened` forces links open. `power_cut` stops all pumps, or those selected, unless they have
    `Standby`. With `reserve`, tanks may fall below their least levels.
    """

    name: str
    multiplier: PositiveFloat = 1.0
    demands: dict[str, float] | None = None
    fire_flow: Annotated[dict[str, NonNegativeFloat] | None, BeforeValidator(_by_junction)] = None
    duration: Quantity = 0.0
    at: Quantity | None = None
    fire_duration: Quantity | None = None
    closed: Selectors = ()
    tank_levels: Quantity | dict[str, Quantity] | None = None
    each: bool = False
    _: KW_ONLY
    start: Quantity | Sequence[Quantity] | None = None
    every: Quantity | None = None
    opened: Selectors = ()
    power_cut: StrictBool | Selectors = False
    reserve: StrictBool = False


@dataclass(frozen=True, config=STRICT)
class Energy:
    """Adds to the cost `days` of pumping as in the file's own demand case.

    price: of a kWh, at any time. Give this or a tariff.
    tariff: `"file"` for the prices in the network's file; a list of periods such as
        `{"from": "07:00", "price": 0.12}`; a table by hour and weekday, or its path; or one of
        these for each pump, by selector.
    demand_charge: for each kW of the pumps' peak power, and each day. By default, that of the file
        if its prices are used.
    first_day: the weekday on which the simulation starts. Without it, one of less than a week pays
        each hour's mean price over the week, and a longer one starts on Monday.
    carbon: the kg of CO2-e in a kWh, for that objective.
    """

    price: NonNegativeFloat | None = None
    days: PositiveFloat = 365.0
    _: KW_ONLY
    tariff: Any = None
    demand_charge: NonNegativeFloat | None = None
    first_day: str | None = None
    carbon: NonNegativeFloat | None = None

    def __post_init__(self) -> None:
        if self.price is None and self.tariff is None:
            raise ValueError('give a price or a tariff, such as "file"')
        if self.price is not None and self.tariff is not None:
            raise ValueError("give a price or a tariff, and not both")

    def as_first_released(self) -> "Energy":
        # Stored digests know only the first two fields. They see a tariff by its prices.
        earlier = copy.copy(self)
        for name in ("tariff", "demand_charge", "first_day", "carbon"):
            del vars(earlier)[name]
        return earlier
