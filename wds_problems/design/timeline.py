"""Every hydraulic step of one design, in the network's units."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wds_problems.design.equipment import Equipment
from wds_problems.hydraulics.model.links import Status
from wds_problems.hydraulics.model.solution import Steps


class Timeline(NamedTuple):
    """`time` is in seconds. Each of the others maps an id to its value at each step.

    A tank's `demand` is its inflow. `power` is each pump's, in kW. `status` is for pumps, valves
    and the pipes that can shut.
    """

    time: np.ndarray
    head: dict[str, np.ndarray]
    pressure: dict[str, np.ndarray]
    demand: dict[str, np.ndarray]
    level: dict[str, np.ndarray]
    flow: dict[str, np.ndarray]
    power: dict[str, np.ndarray]
    status: dict[str, list[str]]


def timeline(equipment: Equipment, steps: Steps) -> Timeline:
    network = equipment.network
    units = network.units

    def by_node(values: np.ndarray) -> dict[str, np.ndarray]:
        nodes = np.flatnonzero(equipment.has_node)
        return {network.node_ids[node]: values[:, node] for node in nodes}

    def by_link(values: np.ndarray, links: Iterable[int]) -> dict[str, np.ndarray]:
        pairs = zip(links, values.T, strict=True)
        return {network.link_ids[link]: own for link, own in pairs if equipment.has_link[link]}

    height = steps.head - network.elevation
    return Timeline(
        time=steps.time,
        head=by_node(steps.head / units.length),
        pressure=by_node(height / units.pressure),
        demand=by_node(steps.demand / units.flow),
        level={network.node_ids[tank]: height[:, tank] / units.length for tank in equipment.tanks},
        flow=by_link(steps.flow / units.flow, range(len(network.link_ids))),
        power=by_link(steps.power, network.pumps),
        status={
            name: [Status(each).name.lower().replace("_", " ") for each in statuses]
            for name, statuses in by_link(steps.status, network.devices).items()
        },
    )
