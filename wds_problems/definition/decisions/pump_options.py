"""A pump that is on offer, in the place of another or beside it."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.additions import Additions
from wds_problems.definition.spec import STRICT
from wds_problems.errors import InputError
from wds_problems.hydraulics.model.network import Curve, Network

Points = tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...]
GREATEST_EXPONENT = 20  # that EPANET accepts when it fits a curve


@dataclass(frozen=True, config=STRICT, kw_only=True)
class PumpOption:
    """A curve (an id, or (flow, head) points) or a power, and a relative speed; 0 is off.

    `efficiency` is a percentage, or a curve: an id, or (flow, percentage) points. What is left out
    stays as in the file, except that a new curve or power does not keep the old efficiency curve.
    `name` is the model's. `rated_power` is in kW, and is what standby power must cover.
    """

    cost: NonNegativeFloat
    curve: str | Points | None = None
    power: PositiveFloat | None = None
    speed: NonNegativeFloat | None = None
    efficiency: float | str | Points | None = None
    name: str | None = None
    rated_power: PositiveFloat | None = None
    carbon: NonNegativeFloat | None = None


def head_points(option: PumpOption, network: Network) -> Curve | None:
    if isinstance(option.curve, str):
        return network.curves.get(option.curve)
    return option.curve


def efficiency_points(option: PumpOption) -> Curve:
    """Of an efficiency that the file has no curve for."""
    if isinstance(option.efficiency, float):
        return (0.0, option.efficiency), (1.0, option.efficiency)  # level beyond its ends
    if isinstance(option.efficiency, tuple):
        return option.efficiency
    return ()


def water_power(points: Curve, network: Network) -> float:
    """The most that a pump with this curve gives at one of its points, in kW."""
    flow_times_head = max(flow * head for flow, head in points)
    return 9.81 * flow_times_head * network.units.flow * network.units.length


def add_curves(option: PumpOption, additions: Additions) -> None:
    if isinstance(option.curve, tuple):
        additions.add_curve(option.curve, "design_curve")
    if points := efficiency_points(option):
        additions.add_curve(points, "design_efficiency")


def check_option(option: PumpOption, network: Network, table: str) -> None:
    _check_head_curve(option, network, table)
    _check_efficiency(option, network, table)


def _check_head_curve(option: PumpOption, network: Network, table: str) -> None:
    if option.curve is None:
        return
    if option.power is not None:
        raise InputError(f"{table}: an option has both a curve and a power. Keep one.")
    points = head_points(option, network)
    if not points:
        known = ", ".join(network.curves) or "none"
        raise InputError(
            f"{table}: there is no curve {option.curve!r}. The file's curves: {known}."
        )
    flows, heads = np.transpose(points)
    falls = (np.diff(flows) > 0).all() and (np.diff(heads) < 0).all()
    if not (falls and flows.max() and heads.max()):
        raise InputError(
            f"{table}: along the curve {option.curve!r}, flow must rise and head fall."
        )
    if len(points) == 3 and flows[0] == 0:  # EPANET fits these with h = a - b q^n
        drops = heads[0] - heads
        exponent = np.log(drops[2] / drops[1]) / np.log(flows[2] / flows[1])
        if exponent > GREATEST_EXPONENT:
            raise InputError(f"{table}: EPANET cannot fit the curve {option.curve!r}. Add a point.")


def _check_efficiency(option: PumpOption, network: Network, table: str) -> None:
    efficiency = option.efficiency
    if efficiency is None:
        return
    points = efficiency_points(option)
    if isinstance(efficiency, str):
        points = network.curves.get(efficiency, ())
        if not points:
            raise InputError(
                f"{table}: there is no efficiency curve {efficiency!r}. Give a percentage as a "
                f"number, points, or one of the file's curves: "
                f"{', '.join(network.curves) or 'none'}."
            )
    flows, percentages = np.reshape(points, (-1, 2)).T
    if not 1 < percentages.max(initial=0) <= 100 or (np.diff(flows) <= 0).any():
        raise InputError(
            f"{table}: the efficiency {efficiency!r} must be a percentage such as 75, or a curve "
            "of percentages along which flow rises."
        )
