"""The head that a pump adds and the power that it draws, as in EPANET 2.2, in SI units."""

from enum import IntEnum

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, record_type, routine
from wds_problems.hydraulics.physics.curves import CURVE, interpolate, line_at
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE, LEAST_GRADIENT


class Law(IntEnum):
    """How a pump's lift depends on its flow."""

    NONE = 0  # not a pump
    CONSTANT_POWER = 1  # lift = coefficient / flow
    POWER_FUNCTION = 2  # lift = shutoff_head - coefficient * flow**exponent
    STRAIGHT_PIECES = 3


# A pump at full speed.
DRIVE = record_type(
    law=np.int64,
    shutoff_head=float,
    coefficient=float,
    exponent=float,
    curve=CURVE,
    efficiency=CURVE,
    start_flow=float,
    last_flow=float,  # where its curve ends
)


@routine
def pump_loss(drive: Row, points: np.ndarray, speed: float, flow: float) -> tuple[float, float]:
    """Head loss (negative while it lifts) and its gradient. Speed acts by the affinity laws."""
    if drive.law == Law.STRAIGHT_PIECES:
        intercept, slope = line_at(points, drive.curve, abs(flow) / speed)
        return -speed * (intercept * speed + slope * flow), -slope * speed
    if drive.law == Law.CONSTANT_POWER:
        work = drive.coefficient * speed * speed * speed
        gradient = work / (flow * flow)
        bounded = min(max(gradient, LEAST_GRADIENT), CLOSED_RESISTANCE)
        if bounded == gradient:
            return -work / flow, bounded
        return -bounded * flow, bounded
    shutoff_head = drive.shutoff_head * speed * speed
    per_flow = drive.coefficient * speed * (abs(flow) / speed) ** (drive.exponent - 1)
    if drive.exponent * per_flow < LEAST_GRADIENT:
        return LEAST_GRADIENT * flow - shutoff_head, LEAST_GRADIENT
    return per_flow * flow - shutoff_head, drive.exponent * per_flow


@routine
def pump_efficiency(points: np.ndarray, curve: Row, speed: float, flow: float) -> float:
    """From an efficiency curve, with Sarbu and Borza's correction for speed."""
    at_full_speed = interpolate(points, curve, abs(flow) / speed, False)
    return min(max(1 - (1 - at_full_speed) * speed**-0.1, 0.01), 1.0)
