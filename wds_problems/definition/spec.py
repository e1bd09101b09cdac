"""How a user describes a definition. The same names are the keys of a project file.

Numbers are in the network's own units. A selector is an id, a pattern such as `"P-1*"`, or
`"tag:NAME"` for the elements that [TAGS] marks so. `"has:demand"` is the junctions with demand.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.units import Quantity

STRICT = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a limit is a number")
    return value


def _by_junction(value: Any) -> Any:
    if isinstance(value, int | float | str):
        raise ValueError('give flows by junction, in the file\'s unit, such as {"has:demand": 20}')
    return value


Selectors = Annotated[Sequence[str], BeforeValidator(_as_list)]
Action = Literal["size", "none", "leave", "clean", "duplicate", "replace"]
# One value wherever the limit applies by default, or values by selector; later ones win.
Limit = Annotated[Quantity | dict[str, Quantity] | None, BeforeValidator(_not_a_switch)]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class PumpOption:
    """A curve (an id, or (flow, head) points) or a power, and a relative speed; 0 is off.

    `efficiency` is a percentage, or a curve: an id, or (flow, percentage) points. What is left out
    stays as in the file, except that a new curve or power does not keep the old efficiency curve.
    """

    cost: NonNegativeFloat
    curve: str | tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...] | None = None
    power: PositiveFloat | None = None
    speed: NonNegativeFloat | None = None
    efficiency: float | str | tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...] | None = None


@dataclass(frozen=True, config=STRICT, kw_only=True)
class ValveOption:
    setting: NonNegativeFloat
    cost: NonNegativeFloat = 0.0


@dataclass(frozen=True, config=STRICT, kw_only=True)
class TankOption:
    diameter: PositiveFloat
    cost: NonNegativeFloat


if TYPE_CHECKING:  # callers give plain strings and dicts, which pydantic checks and converts
    Actions = Sequence[str]
    PumpOptions = Sequence[Any]
    ValveOptions = Sequence[Any]
    TankOptions = Sequence[Any]
else:
    _SOME = Field(min_length=1)
    Actions = Annotated[tuple[Action, ...], BeforeValidator(_as_list), _SOME]
    PumpOptions = Annotated[tuple[PumpOption, ...], _SOME]
    ValveOptions = Annotated[tuple[ValveOption, ...], _SOME]
    TankOptions = Annotated[tuple[TankOption, ...], _SOME]


@dataclass(frozen=True, config=STRICT)
class Pipes:
    """What may be done to the selected pipes.

    `size` (or `replace`) lays a catalogue pipe in the pipe's place, and `none` lays none. `leave`
    keeps the pipe, `clean` gives it `clean_roughness` at `clean_cost` per length, and `duplicate`
    lays a catalogue pipe beside it. With `together`, the selected pipes share one choice.
    """

    select: Selectors = ("*",)
    actions: Actions = ("size",)
    catalog: Any = None
    together: bool = False
    clean_cost: NonNegativeFloat | None = None
    clean_roughness: PositiveFloat | None = None


@dataclass(frozen=True, config=STRICT)
class Pumps:
    """Each selected pump takes one of the options, given as dicts."""

    select: Selectors
    options: PumpOptions
    together: bool = False


@dataclass(frozen=True, config=STRICT)
class Valves:
    """Each selected valve takes one of the options, given as dicts."""

    select: Selectors
    options: ValveOptions
    together: bool = False


@dataclass(frozen=True, config=STRICT)
class Tanks:
    """Each selected tank takes one of the options, given as dicts."""

    select: Selectors
    options: TankOptions
    together: bool = False


Decision = Pipes | Pumps | Valves | Tanks


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Limits:
    """Pressures and heads apply by default at junctions with demand, less those in `exempt`.

    A tank level is a length, or a share of the working range such as `"20%"`. `tank_recovery` is
    the share of its first level that a tank must hold at the end.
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
    exempt: Selectors | None = None


@dataclass(frozen=True, config=STRICT)
class Load(Limits):
    """A demand case beside the file's own. Limits given here replace the overall ones.

    `multiplier` scales the file's demands, `demands` replaces some, and `fire_flow` adds to some.
    A load is a steady state unless it has a `duration`. `at` chooses its hour: `"peak"`, or a time
    from the start. With a duration, the fire starts `at` that time and lasts for `fire_duration`.
    `closed` shuts pipes, pumps or valves, and `tank_levels` sets first levels. With `each`, the
    fires or the closed links are taken one at a time.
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


@dataclass(frozen=True, config=STRICT)
class Energy:
    """Adds `price` per kWh, for `days` of pumping as in the file's own demand case, to the cost."""

    price: NonNegativeFloat
    days: PositiveFloat = 365.0
