"""The kinds of limit. A new one needs a row in `KINDS`, and a field of `spec.Limits`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model import Model
from wds_problems.units import LENGTHS, PRESSURES, VELOCITIES, Units


class Scale(NamedTuple):
    """How a quantity is written and found.

    units: the SI size of each unit that a user may name, and the name of the network's own.
    above_ground: whether it counts from a node's elevation.
    from_flow: for a link, the quantity in SI as (link, design), from the flows' magnitudes:
        `from_flow(model, options, links, flows)`.
    """

    units: Callable[[Units], tuple[dict[str, float], str]]
    above_ground: bool = False
    from_flow: Callable[[Model, np.ndarray, np.ndarray, np.ndarray], np.ndarray] | None = None


def _pressure_units(units: Units) -> tuple[dict[str, float], str]:
    sizes = {unit: size / units.specific_gravity for unit, size in PRESSURES.items()}
    return sizes, units.pressure_name


def _height_units(units: Units) -> tuple[dict[str, float], str]:
    return {unit: LENGTHS[unit] for unit in ("m", "ft")}, units.length_name


def _velocity(
    model: Model, options: np.ndarray, links: np.ndarray, flows: np.ndarray
) -> np.ndarray:
    return flows / (np.pi / 4 * model.diameters(options, links) ** 2)


PRESSURE = Scale(_pressure_units, above_ground=True)
HEAD = Scale(_height_units)
LEVEL = Scale(_height_units, above_ground=True)
VELOCITY = Scale(lambda units: (VELOCITIES, units.velocity_name), from_flow=_velocity)


class Kind(NamedTuple):
    """`element` is what `Selector` picks from, and `reads` is a field of `Solution`.

    `side` is 1 for an upper limit and -1 for a lower. Penalties weigh a `family` together.
    """

    element: str
    reads: str
    side: int
    family: str
    scale: Scale

    @property
    def is_on_links(self) -> bool:
        return self.reads.startswith("flow")


KINDS = {
    "min_pressure": Kind("junction", "head_low", -1, "pressure", PRESSURE),
    "min_head": Kind("junction", "head_low", -1, "pressure", HEAD),
    "max_pressure": Kind("junction", "head_high", 1, "pressure", PRESSURE),
    "min_velocity": Kind("pipe", "flow_low", -1, "velocity", VELOCITY),
    "max_velocity": Kind("pipe", "flow_high", 1, "velocity", VELOCITY),
    "min_tank_level": Kind("tank", "head_low", -1, "tank_level", LEVEL),
    "max_tank_level": Kind("tank", "head_high", 1, "tank_level", LEVEL),
    "tank_recovery": Kind("tank", "head_end", -1, "tank_recovery", LEVEL),
}
LEAST_HEADS = ("min_pressure", "min_head")
