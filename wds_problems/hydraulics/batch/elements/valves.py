"""Head loss in valves, as in EPANET 2.2, in SI units."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, routine
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.physics.curves import line_at
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE, LEAST_GRADIENT, TRICKLE
from wds_problems.unit_factors import CUBIC_FOOT, FOOT

# In m per m3/s: a valve with no loss coefficient, and one that fixes a head whatever its flow.
OPEN_RESISTANCE = 1e-6 * FOOT / CUBIC_FOOT
RIGID_RESISTANCE = 1e-8 * FOOT / CUBIC_FOOT


@routine
def valve_loss(
    valve: Row, points: np.ndarray, status: int, setting: float, flow: float
) -> tuple[float, float]:
    """Head loss and its gradient. An active PRV or PSV has neither: it pins a node's head."""
    minor = valve.minor
    if setting != NO_SETTING:
        setting *= valve.setting_unit
        if valve.kind == LinkKind.FCV and status == Status.ACTIVE:
            return CLOSED_RESISTANCE * (flow - setting), CLOSED_RESISTANCE
        if valve.kind == LinkKind.PBV and setting and minor * flow * flow <= setting:
            return setting, RIGID_RESISTANCE
        if valve.kind == LinkKind.TCV:
            minor = setting * valve.minor_per_coefficient
    if valve.kind == LinkKind.GPV and status != Status.CLOSED:
        size = max(abs(flow), TRICKLE)
        intercept, slope = line_at(points, valve.curve, size)
        slope = max(slope, OPEN_RESISTANCE)
        loss = intercept + slope * size
        if flow < 0:
            return -loss, slope
        return loss, slope
    if status <= Status.CLOSED:
        return CLOSED_RESISTANCE * flow, CLOSED_RESISTANCE
    if minor <= 0:
        return OPEN_RESISTANCE * flow, OPEN_RESISTANCE
    if 2 * minor * abs(flow) < LEAST_GRADIENT:
        return LEAST_GRADIENT * flow, LEAST_GRADIENT
    return minor * abs(flow) * flow, 2 * minor * abs(flow)
