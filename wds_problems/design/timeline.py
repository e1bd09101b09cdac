"""Every hydraulic step of one design, in the network's units."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.links import Status
from wds_problems.hydraulics.model.network import Network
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


def timeline(network: Network, steps: Steps) -> Timeline:
    units = network.units
    nodes = network.node_ids
    links = network.link_ids
    height = (steps.head - network.elevation).T
    return Timeline(
        time=steps.time,
        head=dict(zip(nodes, steps.head.T / units.length, strict=True)),
        pressure=dict(zip(nodes, height / units.pressure, strict=True)),
        demand=dict(zip(nodes, steps.demand.T / units.flow, strict=True)),
        level={nodes[tank]: height[tank] / units.length for tank in network.tanks},
        flow=dict(zip(links, steps.flow.T / units.flow, strict=True)),
        power={links[pump]: kw for pump, kw in zip(network.pumps, steps.power.T, strict=True)},
        status={
            links[link]: [Status(each).name.lower().replace("_", " ") for each in statuses]
            for link, statuses in zip(network.devices, steps.status.T, strict=True)
        },
    )
