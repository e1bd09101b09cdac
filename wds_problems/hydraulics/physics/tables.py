"""A model's pipes, pumps and sources, as the tables that compiled code reads."""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from wds_problems.formats.formula import Formula
from wds_problems.hydraulics.jit.compiled import table
from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes
from wds_problems.hydraulics.model.equipment import reserve_level
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network, Pump
from wds_problems.hydraulics.physics.curves import CurveTable
from wds_problems.hydraulics.physics.headloss import PipeTables, fill_head_losses
from wds_problems.hydraulics.physics.pumps import Law
from wds_problems.hydraulics.physics.tanks import SHAPE, SOURCE, TAP, Sources
from wds_problems.hydraulics.physics.zones import GATE, Zones, components
from wds_problems.unit_factors import CUBIC_FOOT, FOOT, LIFT_PER_KILOWATT

PLAIN_SECONDS = 2e-5  # for the head loss in one pipe of one design, in plain Python

_pipe_tables_of: WeakKeyDictionary[Model, PipeTables] = WeakKeyDictionary()
_drives_of: WeakKeyDictionary[Network, dict[tuple[int, Pump], dict[str, Any]]] = WeakKeyDictionary()


def minor_resistance(coefficient: np.ndarray | float, diameter: np.ndarray) -> np.ndarray:
    """The m in  loss = m * flow**2,  from the K in  loss = K * velocity**2 / 2g."""
    return 0.02517 * coefficient / (diameter / FOOT) ** 4 * FOOT / CUBIC_FOOT**2


def pipe_tables(model: Model) -> PipeTables:
    """The coefficients of each pipe's head loss under each option."""
    network = model.network
    is_open = (model.diameter > 0) & network.is_pipe[:, None]
    diameter = np.where(is_open, model.diameter, 1.0)
    roughness = np.where(is_open, model.roughness, 1.0)
    feet = diameter / FOOT
    length = network.length[:, None]
    if network.formula == Formula.HAZEN_WILLIAMS:
        resistance = 4.727 * length / (roughness**1.852 * feet**4.871) / CUBIC_FOOT**1.852
    elif network.formula == Formula.DARCY_WEISBACH:
        resistance = length / (2 * 32.2 * feet * (math.pi * feet**2 / 4) ** 2) / CUBIC_FOOT**2
    else:
        per_length = (4 * roughness / (1.49 * math.pi * feet**2)) ** 2 * (feet / 4) ** -1.333
        resistance = per_length * length / CUBIC_FOOT**2
    return PipeTables(
        int(network.formula),
        np.where(is_open, resistance, -1.0),
        minor_resistance(network.minor_loss[:, None], diameter),
        roughness * 0.001 * network.units.length / diameter,
        4 / (math.pi * network.viscosity * diameter),
    )


def head_losses(
    model: Model, options: np.ndarray, links: np.ndarray, flows: np.ndarray
) -> np.ndarray:
    """Of these pipes at `flows[link, design]`, in each design of `options`."""
    if model not in _pipe_tables_of:
        _pipe_tables_of[model] = pipe_tables(model)
    pipes = _pipe_tables_of[model]
    variables = np.maximum(model.link_variable, 0)
    options = model.table_options(options)
    n_designs = flows.shape[1]
    if n_designs % WIDTH:  # the kernel reads and writes whole lanes
        options = in_whole_lanes(options, np.arange(n_designs))
        flows = in_whole_lanes(flows, np.arange(n_designs))
    losses = np.empty_like(flows)
    fill = fill_head_losses.unless_quick(PLAIN_SECONDS * losses.size)
    fill(pipes, variables, options, links, np.ascontiguousarray(flows), losses)
    return losses[:, :n_designs]


def drive_of(network: Network, link: int, pump: Pump, curves: CurveTable) -> dict[str, Any]:
    """The `DRIVE` of a pump on this link. Its curve is added to `curves` if it needs one."""
    if pump.power:
        return {
            "law": Law.CONSTANT_POWER,
            "shutoff_head": math.inf,
            "coefficient": LIFT_PER_KILOWATT * pump.power,
            "start_flow": CUBIC_FOOT,
            "last_flow": math.inf,
        }
    points = network.head_curve(link, pump)
    units = network.units
    flows, heads = (np.array(points) * [units.flow, units.length]).T
    if len(flows) == 1:  # EPANET makes three points of one
        flows = np.array([0, 1, 2]) * flows
        heads = np.array([1.33334, 1, 0]) * heads
    if len(flows) == 3 and flows[0] == 0:
        exponent = math.log((heads[0] - heads[2]) / (heads[0] - heads[1])) / math.log(
            flows[2] / flows[1]
        )
        return {
            "law": Law.POWER_FUNCTION,
            "shutoff_head": heads[0],
            "coefficient": (heads[0] - heads[1]) / flows[1] ** exponent,
            "exponent": exponent,
            "start_flow": flows[1],
            "last_flow": flows[1] * (heads[0] / (heads[0] - heads[1])) ** (1 / exponent),
        }
    return {
        "law": Law.STRAIGHT_PIECES,
        "shutoff_head": heads[0],
        "curve": curves.add(points, units.flow, units.length),
        "start_flow": (flows[0] + flows[-1]) / 2,
        "last_flow": flows[-1],
    }


def curve_ends(network: Network, link: int, pump: Pump) -> dict[str, Any]:
    """Its drive, for `last_flow` and `shutoff_head`. Every evaluation asks, so they are kept."""
    drives = _drives_of.setdefault(network, {})
    if (link, pump) not in drives:
        drives[link, pump] = drive_of(network, link, pump, CurveTable())
    return drives[link, pump]


def source_tables(model: Model, n_free_hubs: int) -> Sources:
    """The reservoirs and tanks. As hubs, they are numbered from `n_free_hubs` on."""
    network = model.network
    curves = CurveTable()
    rows = []
    area = np.zeros((len(network.source_level), model.diameter.shape[1]))
    shapes = np.zeros(area.shape, SHAPE)
    for source in range(len(area)):
        node = network.n_junctions + source
        elevation = network.elevation[node]
        row = {
            "node": node,
            "hub": n_free_hubs + source,
            "elevation": elevation,
            "pattern": network.head_patterns.get(node, 0),
        }
        if node in network.tanks:
            tank = network.tanks[node]
            variable, diameters = model.tank_diameters.get(node, (0, [tank.diameter]))
            area[source] = np.pi / 4 * np.resize(diameters, area.shape[1]) ** 2
            row |= {"is_tank": True, "overflows": tank.overflows, "variable": variable}
            raised, lowest, highest = np.resize(model.shapes_of(node), (area.shape[1], 3)).T
            shapes["raised"][source] = raised
            shapes["min_head"][source] = elevation + raised + lowest
            shapes["max_head"][source] = elevation + raised + highest
            shapes["reserve_head"][source] = elevation + raised + reserve_level(network, node)
            if tank.volume_curve:
                unit = network.units.length
                row["curve"] = curves.add(network.curves[tank.volume_curve], unit, unit**3)
        rows.append(row)
    inward_at_end = -1, 1
    taps = [
        {"node": network.ends[link, end], "link": link, "inward": inward_at_end[end]}
        for link, end in np.argwhere(network.ends >= network.n_junctions)
    ]
    return Sources(table(SOURCE, rows), area, shapes, curves.points(), table(TAP, taps))


def find_zones(model: Model) -> Zones:
    """The parts that pipes always hold together, and the gates between them."""
    network = model.network
    n_nodes = len(model.network.node_ids)
    is_laid = (model.diameter > 0) | ~network.is_pipe[:, None]
    device = np.full(len(is_laid), -1)
    device[network.devices] = range(len(network.devices))
    never_closes = is_laid.all(axis=1) & (device < 0)
    for case in model.cases:
        never_closes[list(case.closed)] = False
    zone = components(n_nodes, network.ends[never_closes], range(network.n_junctions, n_nodes))
    sides = zone[network.ends]
    links = np.flatnonzero((sides[:, 0] != sides[:, 1]) & is_laid.any(axis=1))
    gates = [
        {
            "first": sides[link, 0],
            "second": sides[link, 1],
            "link": link,
            "variable": max(model.link_variable[link], 0),
            "device": device[link],
        }
        for link in links
    ]
    outside = np.flatnonzero(zone)
    n_zones = int(zone.max()) + 1
    return Zones(zone, outside, n_zones, table(GATE, gates), is_laid[links].astype(float))
