"""When each pump runs, as EPANET has solved it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.hydraulics.model.tariff import Tariff
from wds_problems.words import HOUR


class Spell(NamedTuple):
    """One run of a pump at one speed, in seconds from the start; its kWh, and their cost."""

    pump: str
    start: int
    end: int
    speed: float
    energy: float
    cost: float


class Metered(NamedTuple):
    """The steps, cut where a price changes. Each lasts from one of the `times` to the next.

    `energy`, `price` and `speed` are (step, pump). A pump that draws nothing has the speed 0.
    """

    times: np.ndarray
    energy: np.ndarray
    price: np.ndarray
    speed: np.ndarray


def metered(network: Network, steps: Steps, tariff: Tariff) -> Metered:
    times = np.union1d(steps.time, tariff.starts[tariff.starts < steps.time[-1]])
    in_force = np.searchsorted(steps.time, times[:-1], "right") - 1
    power = steps.power[in_force]
    speed = steps.setting[in_force][:, np.searchsorted(network.devices, list(network.pumps))]
    energy = power * np.diff(times)[:, None] / HOUR
    return Metered(times, energy, tariff.prices_at(times[:-1]).T, np.where(power > 0, speed, 0.0))


def spells_of(network: Network, meter: Metered) -> list[Spell]:
    spells = []
    for column, link in enumerate(network.pumps):
        speed = meter.speed[:, column]
        cuts = [0, *(np.flatnonzero(np.diff(speed)) + 1), len(speed)]
        for first, last in pairwise(cuts):
            if not speed[first:last].any():
                continue
            energy = meter.energy[first:last, column]
            spell = Spell(
                pump=network.link_ids[link],
                start=int(meter.times[first]),
                end=int(meter.times[last]),
                speed=round(float(speed[first]), 6),
                energy=float(energy.sum()),
                cost=float(energy @ meter.price[first:last, column]),
            )
            spells.append(spell)
    return spells
