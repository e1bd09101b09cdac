"""The head that a pump adds, by EPANET's three kinds of curve, in SI units."""

import math
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.headloss import CLOSED_RESISTANCE, LEAST_GRADIENT
from wds_problems.hydraulics.lanes import kernel
from wds_problems.hydraulics.model import Model
from wds_problems.hydraulics.network import Network, Pump
from wds_problems.units import CUBIC_FOOT, FOOT, HORSEPOWER

LIFT_PER_KILOWATT = 8.814 * FOOT * CUBIC_FOOT / HORSEPOWER  # flow times head, m4/s


class PumpTables(NamedTuple):
    """Every curve is a run of pieces, each adding `a - b * flow**n` up to some flow.

    Option `o` of the pump on `link` starts at the row `first[row_of[link], o]` of `pieces`, whose
    columns are (a, b, n, greatest flow). `start_flow` is 0 for a pump that is off.
    """

    row_of: np.ndarray
    first: np.ndarray
    pieces: np.ndarray
    start_flow: np.ndarray
    shutoff_head: np.ndarray


def pump_tables(model: Model) -> PumpTables:
    network = model.network
    shape = (len(network.pumps), model.diameter.shape[1])
    row_of = np.full(len(network.link_ids), -1)
    first, start_flow, shutoff = np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
    pieces: list[tuple[float, ...]] = []
    for row, (link, installed) in enumerate(network.pumps.items()):
        row_of[link] = row
        for option, pump in enumerate(model.pumps.get(link, [installed] * shape[1])):
            first[row, option] = len(pieces)
            curve, flow, head = _full_speed_curve(network, pump)
            speed = pump.speed
            start_flow[row, option], shutoff[row, option] = flow * speed, head * speed**2
            if speed:  # the affinity laws
                pieces += [
                    (a * speed**2, b * speed ** (2 - n), n, q * speed) for a, b, n, q in curve
                ]
            else:
                pieces.append((0.0, CLOSED_RESISTANCE, 1.0, math.inf))
    return PumpTables(row_of, first, np.array(pieces).reshape(-1, 4), start_flow, shutoff)


def _full_speed_curve(network: Network, pump: Pump) -> tuple[list[tuple[float, ...]], float, float]:
    """The pieces, a flow to start iterating from, and the shut-off head."""
    if pump.curve is None:
        lift = LIFT_PER_KILOWATT * pump.power
        return [(0.0, -lift, -1.0, math.inf)], lift / 50, 1e9
    q, h = (np.array(network.curves[pump.curve]) * [network.units.flow, network.units.length]).T
    if len(q) == 1:
        q, h = np.array([0, 1, 2]) * q, np.array([1.33334, 1, 0]) * h
    if len(q) == 3 and q[0] == 0:
        n = math.log((h[0] - h[2]) / (h[0] - h[1])) / math.log(q[2] / q[1])
        return [(h[0], (h[0] - h[1]) / q[1] ** n, n, math.inf)], q[1], h[0]
    slopes = -np.diff(h) / np.diff(q)
    lines = zip(h[:-1] + slopes * q[:-1], slopes, [*q[1:-1], math.inf], strict=True)
    return [(a, b, 1.0, until) for a, b, until in lines], (q[0] + q[-1]) / 2, h[0]


@kernel
def pump_loss(pieces: np.ndarray, piece: int, flow: float) -> tuple[float, float]:
    """Head loss (negative while pumping) and its gradient."""
    while flow > pieces[piece, 3]:
        piece += 1
    a, b, n = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
    per_flow = b * max(abs(flow), 1e-12) ** (n - 1)
    return per_flow * flow - a, max(n * per_flow, LEAST_GRADIENT)
