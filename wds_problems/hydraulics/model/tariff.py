"""The price of each pump's energy through a simulation."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.references import by_reference


@by_reference
class Tariff(NamedTuple):
    """`prices[pump, period]` is per kWh, from `starts[period]` seconds into the simulation.

    The first period starts at 0, and the last has no end. The `demand_charge` is for each kW of
    the pumps' greatest draw together, and for each day.
    """

    starts: np.ndarray
    prices: np.ndarray
    demand_charge: float

    def prices_at(self, times: np.ndarray) -> np.ndarray:
        """As (pump, time)."""
        return self.prices[:, np.searchsorted(self.starts, times, "right") - 1]


def flat_tariff(n_pumps: int, price: float) -> Tariff:
    return Tariff(np.zeros(1, np.int64), np.full((n_pumps, 1), float(price)), 0.0)
