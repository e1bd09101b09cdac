"""What each design makes of the equipment that is on offer: what is there, and what must run."""

from dataclasses import replace

import numpy as np

from wds_problems.hydraulics.model.links import NO_SETTING, Hold
from wds_problems.hydraulics.model.model import Case, Model, TankShape
from wds_problems.hydraulics.model.network import Network

AT_END = 1e-6  # m from the end of a tank's range, within which it is full or empty


def absent_links(model: Model, options: np.ndarray) -> np.ndarray:
    """As (link, design): the new pumps, valves and risers that are not built."""
    network = model.network
    is_absent = np.zeros((len(network.link_ids), options.shape[1]), bool)
    for link in network.new_pumps:
        is_absent[link] = ~_by_option(model, link, model.is_built.get(link, [False]), options)
    for name in network.new.valves:
        link = network.link_index[name]
        settings = model.valve_settings.get(link, [NO_SETTING])
        is_absent[link] = _by_option(model, link, settings, options) == NO_SETTING
    for link in network.risers.values():
        is_absent[link] = _by_option(model, link, model.diameter[link], options) == 0
    return is_absent


def _by_option(
    model: Model, link: int, values: list | np.ndarray, options: np.ndarray
) -> np.ndarray:
    return np.take(values, options[model.link_variable[link]], mode="clip")


def absent_ids(model: Model, x: np.ndarray) -> tuple[set[str], set[str]]:
    """The nodes and the links of the model's network that are not in one design."""
    network = model.network
    is_absent = absent_links(model, x[:, None])[:, 0]
    loose = {network.node_index[name] for name in network.new.junctions} | set(network.risers)
    nodes = loose.intersection(network.ends[is_absent].ravel().tolist())
    for name in network.new.stubs:
        link = network.link_index[name]
        is_absent[link] = bool(nodes.intersection(network.ends[link].tolist()))
    links = {network.link_ids[link] for link in np.flatnonzero(is_absent)}
    return {network.node_ids[node] for node in nodes}, links


def holds_key(case: Case) -> tuple:
    """The same for cases in which a design has the same `holds`."""
    return case.opened, case.unpowered


def holds(model: Model, case: Case, options: np.ndarray) -> np.ndarray:
    """A `Hold` as (device, design), apart from the links that the case closes in every design."""
    network = model.network
    held = np.full((len(network.link_ids), options.shape[1]), Hold.FREE, np.int64)
    held[list(case.opened)] = Hold.OPEN
    for link in case.unpowered:
        if link in model.standby:
            held[link, options[model.standby[link]] == 0] = Hold.CLOSED
        else:
            held[link] = Hold.CLOSED
    if network.new_pumps:
        is_absent = absent_links(model, options)[network.new_pumps]
        held[network.new_pumps] = np.where(is_absent, Hold.CLOSED, held[network.new_pumps])
    return held[network.devices]


def as_held(model: Model, case: Case, x: np.ndarray) -> Case:
    """With the links that are `closed` and `opened` in this design. Nothing switches those."""
    if not (case.opened or case.unpowered or model.network.new_pumps):
        return case
    devices = model.network.devices
    held = holds(model, case, x[:, None])[:, 0]
    closed = {*case.closed, *devices[held == Hold.CLOSED].tolist()}
    opened = set(devices[held == Hold.OPEN].tolist()) - closed
    return case._replace(
        closed=tuple(sorted(closed)),
        opened=tuple(sorted(opened)),
        unpowered=(),
        switches=tuple(each for each in case.switches if each.link not in closed | opened),
    )


def shape_in(model: Model, node: int, x: np.ndarray) -> TankShape:
    shapes = model.shapes_of(node)
    return shapes[min(int(x[model.tank_variable(node)]), len(shapes) - 1)]


def raised_floors(model: Model, nodes: np.ndarray, options: np.ndarray) -> np.ndarray:
    """As (tank, design): how far each of these stands above where the network has it."""
    rows = []
    for node in nodes.tolist():
        raised = [shape.raised for shape in model.shapes_of(node)]
        rows.append(np.take(raised, options[model.tank_variable(node)], mode="clip"))
    return np.reshape(rows, (len(nodes), options.shape[1]))


def reserve_level(network: Network, node: int) -> float:
    """The least that a tank can fall to: its floor, or where its volume curve starts."""
    tank = network.tanks[node]
    if tank.volume_curve:
        first = network.curves[tank.volume_curve][0][0] * network.units.length
        return min(max(first, 0.0), tank.min_level)
    return min(0.0, tank.min_level)


def first_levels(model: Model) -> np.ndarray:
    """As (case, source, option), with one column if no shape is chosen.

    A tank that a case fills or empties is so whatever its range.
    """
    network = model.network
    levels = np.array([case.source_levels(network) for case in model.cases])[:, :, None]
    if not model.tank_shapes:
        return levels
    levels = np.repeat(levels, model.diameter.shape[1], axis=2)
    for node, shapes in model.tank_shapes.items():
        tank = network.tanks[node]
        own = levels[:, node - network.n_junctions, : len(shapes)]
        _, lowest, highest = np.transpose(shapes)
        is_given = np.array([node in dict(case.levels) for case in model.cases])[:, None]
        is_full = is_given & (np.abs(own - tank.max_level) < AT_END)
        is_empty = is_given & (np.abs(own - tank.min_level) < AT_END)
        own[:] = np.select([is_full, is_empty], [highest, lowest], np.clip(own, lowest, highest))
    return levels


def network_in(model: Model, x: np.ndarray) -> Network:
    """With each tank's floor, range and diameter as in this design. Its text is not changed."""
    network = model.network
    if not model.tank_shapes:
        return network
    elevation = network.elevation.copy()
    tanks = dict(network.tanks)
    for node in model.tank_shapes:
        shape = shape_in(model, node, x)
        variable, diameters = model.tank_diameters[node]
        elevation[node] += shape.raised
        tanks[node] = tanks[node]._replace(
            min_level=shape.min_level, max_level=shape.max_level, diameter=diameters[x[variable]]
        )
    return replace(network, elevation=elevation, tanks=tanks)
