"""The kinds of limit. A new one needs a row in `KINDS`, and a field of `spec.Limits`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wds_problems.definition.selection import NODE_ELEMENTS
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.physics.tables import curve_ends, head_losses
from wds_problems.units import DURATIONS, FLOWS, LENGTHS, PRESSURES, VELOCITIES, Units

CACHED_VALUES = 16_000  # so many at a time stay in the cache, and need no fresh memory

# Takes (model, options, links, values), and returns what is limited, in SI, as (link, design).
Conversion = Callable[[Model, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Scale(NamedTuple):
    """How a quantity is written and found.

    units: the SI size of each unit that a user may name, and the name of the network's own.
    above_ground: whether it counts from a node's elevation.
    convert: for a link, how to get it from what is read, such as the flows' magnitudes.
    """

    units: Callable[[Units], tuple[dict[str, float], str]]
    above_ground: bool = False
    convert: Conversion | None = None


def _pressure_units(units: Units) -> tuple[dict[str, float], str]:
    sizes = {unit: size / units.specific_gravity for unit, size in PRESSURES.items()}
    return sizes, units.pressure_name


def _height_units(units: Units) -> tuple[dict[str, float], str]:
    return {unit: LENGTHS[unit] for unit in ("m", "ft")}, units.length_name


def _velocity(
    model: Model, options: np.ndarray, links: np.ndarray, flows: np.ndarray
) -> np.ndarray:
    n_rows = 1 + CACHED_VALUES // max(flows.shape[1], 1)
    for first in range(0, len(links), n_rows):
        rows = slice(first, first + n_rows)
        flows[rows] /= model.areas(options, links[rows])
    return flows


def _gradient_units(units: Units) -> tuple[dict[str, float], str]:
    sizes = {"m/km": 1e-3, "ft/kft": 1e-3, "m/100m": 1e-2, "%": 1e-2, "m/m": 1.0, "ft/ft": 1.0}
    if units.is_us:
        return sizes, "ft/kft"
    return sizes, "m/km"


def _gradient(
    model: Model, options: np.ndarray, links: np.ndarray, flows: np.ndarray
) -> np.ndarray:
    return head_losses(model, options, links, flows) / model.network.length[links, None]


def _share_of_curve(end: str) -> Conversion:
    """`end` is a field of a pump's drive."""

    def convert(
        model: Model, options: np.ndarray, links: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        network = model.network
        for row, link in enumerate(links.tolist()):
            pumps = model.pumps.get(link, [network.pumps[link]])
            ends = np.array([curve_ends(network, link, pump)[end] for pump in pumps])
            values[row] /= ends.take(options[model.link_variable[link]], mode="clip")
        return values

    return convert


PRESSURE = Scale(_pressure_units, above_ground=True)
HEAD = Scale(_height_units)
LEVEL = Scale(_height_units, above_ground=True)
VELOCITY = Scale(lambda units: (VELOCITIES, units.velocity_name), convert=_velocity)
GRADIENT = Scale(_gradient_units, convert=_gradient)
FLOW = Scale(lambda units: (FLOWS, units.flow_name))
POWER = Scale(lambda _: ({"kW": 1.0}, "kW"))
STARTS = Scale(lambda _: ({"starts": 1.0}, "starts"))
DURATION = Scale(lambda _: (DURATIONS, "h"))
SHARE = Scale(lambda _: ({"%": 0.01}, "%"))
SHARE_OF_LAST_FLOW = SHARE._replace(convert=_share_of_curve("last_flow"))
SHARE_OF_SHUTOFF_HEAD = SHARE._replace(convert=_share_of_curve("shutoff_head"))


class LimitKind(NamedTuple):
    """`element` is what `Selector` picks from, and `reads` is a field of `Solution` or `Service`.

    `side` is 1 for an upper limit and -1 for a lower. Penalties weigh a `family` together.
    `tolerance` is how far, in SI, a value may pass its bound by rounding alone.
    """

    element: str
    reads: str
    side: int
    family: str
    scale: Scale
    tolerance: float = 0.0

    @property
    def is_on_links(self) -> bool:
        return self.element not in NODE_ELEMENTS


LAST_DIGIT = 1e-9  # m, by which a full tank can miss its own level
ROUNDING = 1e-4  # in m or as a share: about EPANET's own tolerance on heads
SECOND = 1.5  # by which EPANET's whole seconds can shorten a spell

KINDS = {
    "min_pressure": LimitKind("junction", "head_low", -1, "pressure", PRESSURE),
    "min_head": LimitKind("junction", "head_low", -1, "pressure", HEAD),
    "max_pressure": LimitKind("junction", "head_high", 1, "pressure", PRESSURE),
    "min_velocity": LimitKind("pipe", "flow_low", -1, "velocity", VELOCITY),
    "max_velocity": LimitKind("pipe", "flow_high", 1, "velocity", VELOCITY),
    "min_tank_level": LimitKind("tank", "head_low", -1, "tank_level", LEVEL, LAST_DIGIT),
    "max_tank_level": LimitKind("tank", "head_high", 1, "tank_level", LEVEL, LAST_DIGIT),
    "tank_recovery": LimitKind("tank", "head_end", -1, "tank_recovery", LEVEL, LAST_DIGIT),
    "max_headloss": LimitKind("pipe", "flow_high", 1, "headloss", GRADIENT),
    "min_flow": LimitKind("link", "flow_low", -1, "flow", FLOW),
    "max_flow": LimitKind("link", "flow_high", 1, "flow", FLOW),
    "max_starts": LimitKind("pump", "starts", 1, "starts", STARTS),
    "min_run": LimitKind("pump", "least_run", -1, "duration", DURATION, SECOND),
    "min_rest": LimitKind("pump", "least_rest", -1, "duration", DURATION, SECOND),
}
# Those that `safeguards` adds.
IMPLIED_KINDS = {
    "negative_pressure": LimitKind(
        "junction", "supplied_head", -1, "safeguard", PRESSURE, ROUNDING
    ),
    "required_pressure": LimitKind("junction", "asking_head", -1, "safeguard", PRESSURE, ROUNDING),
    "pump_flow": LimitKind("pump", "pump_flow", 1, "safeguard", SHARE_OF_LAST_FLOW, ROUNDING),
    "pump_lift": LimitKind("pump", "pump_lift", 1, "safeguard", SHARE_OF_SHUTOFF_HEAD, ROUNDING),
    "valve_flow": LimitKind("valve", "setting_share", -1, "safeguard", SHARE, 1e-3),
    "valve_pressure": LimitKind("valve", "setting_share", -1, "safeguard", SHARE, 1e-3),
    "dead_head": LimitKind("pump", "pump_lift", 1, "safeguard", SHARE_OF_SHUTOFF_HEAD),
    "empty_tank": LimitKind("tank", "time_empty", 1, "safeguard", DURATION),
    "high_pressure": LimitKind("junction", "head_high", 1, "safeguard", PRESSURE),
    "last_level": LimitKind("tank", "head_end", -1, "safeguard", LEVEL),
    "least_mean_flow": LimitKind("pump", "mean_flow", -1, "safeguard", FLOW),
    "greatest_mean_flow": LimitKind("pump", "mean_flow", 1, "safeguard", FLOW),
    "mean_power": LimitKind("pump", "pump_power", 1, "safeguard", POWER),
}
# Those that a price list's ratings add: in a case, and at a static head that no design changes.
RATING = "pressure_rating"
STATIC_RATING = "static_rating"
RATING_KINDS = {
    RATING: LimitKind("junction", "head_high", 1, "pressure", PRESSURE, ROUNDING),
    STATIC_RATING: LimitKind("junction", "static_head", 1, "pressure", PRESSURE, ROUNDING),
}
# Those of the rules of practice: a site's length, and a pipe's bore over the widest that feeds it.
SHORT_WORK = "min_work_length"
REVERSAL = "size_over_feeder"
PRACTICE_KINDS = {
    SHORT_WORK: LimitKind("pipe", "site_length", -1, "safeguard", HEAD, LAST_DIGIT),
    REVERSAL: LimitKind("pipe", "widening", 1, "safeguard", SHARE),
}
ALL_KINDS = KINDS | IMPLIED_KINDS | RATING_KINDS | PRACTICE_KINDS
# A design could always keep to these by being otherwise, so they are not traded for pressure.
FIRM_KINDS = (*RATING_KINDS, *PRACTICE_KINDS)
ALWAYS_SHOWN = (*KINDS, RATING)  # a safeguard's margin is shown only where it fails
OF_SWITCHING = ("max_starts", "min_run", "min_rest")
LEAST_HEADS = ("min_pressure", "min_head")
LEAST_HEAD_KINDS = (*LEAST_HEADS, "negative_pressure", "required_pressure")  # with the safeguards
