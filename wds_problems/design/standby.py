"""The standby power that a design buys at each pumping station."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.decisions.standby import Station
from wds_problems.definition.definition import Definition
from wds_problems.design.equipment import Equipment


class StationPower(NamedTuple):
    """The `pumps` that have standby at one `station`, and their rated `power` in kW.

    `capital` is the price of its generators, and `cost` that as the problem counts it.
    """

    station: str
    pumps: list[str]
    power: float
    cost: float
    capital: float


def standby_power(definition: Definition, x: np.ndarray) -> list[StationPower]:
    """Of the stations that have any."""
    model = definition.model
    equipment = Equipment(model, x)
    found = []
    for station, pumps in _stations(definition):
        names = equipment.link_ids([link for link in pumps if x[model.standby[link]]])
        if not names:
            continue
        capital = float(station.of(x[:, None])[0])
        cost = capital * definition.context.annuity.factor(station.asset)
        power = float(station.power(x[:, None])[0])
        name = station.name.removeprefix("standby power at ")
        found.append(StationPower(name, names, power, cost, capital))
    return found


def _stations(definition: Definition) -> list[tuple[Station, list[int]]]:
    """Each with its pumps."""
    standby = definition.model.standby
    found = []
    for station in definition.shared_costs:
        if isinstance(station, Station):
            variables = {each.standby_variable for each in station.demands}
            found.append((station, [link for link in standby if standby[link] in variables]))
    return found
