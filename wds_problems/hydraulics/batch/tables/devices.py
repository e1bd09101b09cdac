"""The tables of pumps, valves and pipes that can shut."""

from collections.abc import Iterator

import numpy as np

from wds_problems.hydraulics.batch.elements.devices import DEVICE, START, Devices
from wds_problems.hydraulics.batch.elements.regulators import REGULATOR, TAP, Regulators
from wds_problems.hydraulics.batch.elements.skeleton import Skeleton, WalkingOrder
from wds_problems.hydraulics.jit.compiled import RowValues, table
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.physics.curves import CurveTable
from wds_problems.hydraulics.physics.headloss import TRICKLE
from wds_problems.hydraulics.physics.pumps import DRIVE, Law
from wds_problems.hydraulics.physics.tables import drive_of, minor_resistance
from wds_problems.unit_factors import CUBIC_FOOT, FOOT


def device_tables(model: Model, skeleton: Skeleton) -> Devices:
    """The devices, and how each starts under each option."""
    network = model.network
    walk = skeleton.walk
    curves = CurveTable()
    leg_of = np.argsort(walk.link)
    width = model.diameter.shape[1]
    rows = []
    starts = []
    drives: list[RowValues] = [{"law": Law.NONE}]
    for link in network.devices.tolist():
        kind = network.kind[link]
        leg = leg_of[link]
        chain = np.searchsorted(walk.chain_start, leg)
        sources = [node - network.n_junctions for node in network.ends[link]]
        # EPANET compares settings in feet and cubic feet.
        scale = {LinkKind.FCV: CUBIC_FOOT, LinkKind.TCV: 1.0, LinkKind.PUMP: 1.0}.get(kind, FOOT)
        row: RowValues = {
            "link": link,
            "kind": kind,
            "variable": max(model.link_variable[link], 0),
            "leg": leg,
            "chain": chain,
            "upstream": skeleton.hubs.chain_ends[chain, 0],
            "downstream": skeleton.hubs.chain_ends[chain, 1],
            "source": next((source for source in sources if source >= 0), -1),
            "setting_unit": network.setting_unit(link),
            "setting_tolerance": 1e-3 * scale / network.setting_unit(link),
            "speed_pattern": network.speed_patterns.get(link, 0),
        }
        if kind == LinkKind.PUMP:
            own = _pump_starts(model, link, drives, curves)
        elif kind > LinkKind.PUMP:
            per_coefficient = minor_resistance(1.0, network.diameter[link])
            row["minor_per_coefficient"] = per_coefficient
            row["minor"] = network.minor_loss[link] * per_coefficient
            if kind == LinkKind.GPV:
                units = network.units
                row["curve"] = curves.add(network.own_curves[link], units.flow, units.length)
            own = _valve_starts(model, link)
        else:
            own = _pipe_starts(model, link)
        rows.append(row)
        starts += [own[min(option, len(own) - 1)] for option in range(width)]
    return Devices(
        rows=table(DEVICE, rows),
        starts=table(START, starts).reshape(-1, width),
        drives=table(DRIVE, drives),
        pumps=np.searchsorted(network.devices, list(network.pumps)),
        points=curves.points(),
        efficiency=min(max(network.efficiency, 0.01), 1.0),
        specific_gravity=network.units.specific_gravity,
    )


def start_flow(diameter: np.ndarray) -> np.ndarray:
    """The flow at which a link starts: EPANET first guesses one foot a second."""
    return np.where(diameter > 0, np.pi / 4 * diameter**2 * FOOT, TRICKLE)


def _start(is_open: bool, setting: float, flow: float | np.ndarray, drive: int = 0) -> RowValues:
    if is_open:
        return {"status": Status.OPEN, "setting": setting, "flow": flow, "drive": drive}
    return {"status": Status.CLOSED, "setting": setting, "flow": TRICKLE, "drive": drive}


def _pipe_starts(model: Model, link: int) -> list[RowValues]:
    network = model.network
    waits = network.is_switched[link] and not network.is_open[link]
    sizes = model.diameter[link]
    return [_start(size > 0 and not waits, NO_SETTING, start_flow(size)) for size in sizes]


def _valve_starts(model: Model, link: int) -> list[RowValues]:
    network = model.network
    flow = start_flow(network.diameter[link])
    starts = []
    for setting in model.valve_settings.get(link, [network.settings[link]]):
        if setting == NO_SETTING:
            starts.append(_start(network.is_open[link], setting, flow))
        else:
            starts.append({"status": Status.ACTIVE, "setting": setting, "flow": flow})
    return starts


def _pump_starts(
    model: Model, link: int, drives: list[RowValues], curves: CurveTable
) -> list[RowValues]:
    """Also adds each option's drive to `drives`."""
    network = model.network
    starts = []
    for option, pump in enumerate(model.pumps.get(link, [network.pumps[link]])):
        drive = drive_of(network, link, pump, curves)
        drives.append(drive)
        name = model.efficiency_curve(link, option)
        if name:
            drive["efficiency"] = curves.add(network.curves[name], network.units.flow, 0.01)
        is_open = network.is_open[link]
        speed = network.settings[link]
        if model.sets_speed(link):
            is_open = pump.speed > 0
            speed = pump.speed
        starts.append(_start(is_open, speed, speed * drive["start_flow"], len(drives) - 1))
    return starts


def _pinned_nodes(network: Network) -> dict[int, int]:
    """By link, the node whose head it holds: a PRV's outlet, or a PSV's inlet."""
    pinned = {}
    for link in np.flatnonzero(np.isin(network.kind, (LinkKind.PRV, LinkKind.PSV))).tolist():
        inlet, outlet = network.ends[link]
        if network.kind[link] == LinkKind.PRV:
            pinned[link] = outlet
        else:
            pinned[link] = inlet
    return pinned


def around_regulators(network: Network) -> list[int]:
    """The pinned nodes' neighbours. As hubs, they leave each link there a chain of its own."""
    touches = np.isin(network.ends, list(_pinned_nodes(network).values())).any(axis=1)
    return network.ends[touches].ravel().tolist()


def regulator_tables(
    network: Network, walk: WalkingOrder, devices: np.ndarray, outlets: np.ndarray
) -> Regulators:
    """The PRVs and PSVs, given the rows of the devices and of the outlets."""
    rows: list[RowValues] = []
    taps: list[RowValues] = []
    for link, node in _pinned_nodes(network).items():
        device = np.searchsorted(network.devices, link)
        first_tap = len(taps)
        taps += _taps_at(network, walk, outlets, node)
        row: RowValues = {
            "device": device,
            "node": node,
            "elevation": network.elevation[node],
            "first_tap": first_tap,
            "end_tap": len(taps),
        }
        upstream = devices[device]["upstream"]
        downstream = devices[device]["downstream"]
        if network.kind[link] == LinkKind.PRV:
            row |= {"pinned": downstream, "free": upstream, "inward": 1}
        else:
            row |= {"pinned": upstream, "free": downstream, "inward": -1}
        rows.append(row)
    return Regulators(table(REGULATOR, rows), table(TAP, taps))


def _taps_at(
    network: Network, walk: WalkingOrder, outlets: np.ndarray, node: int
) -> Iterator[RowValues]:
    """The legs and outlets at a pinned node."""
    for leg in np.flatnonzero((walk.origin == node) | (walk.target == node)):
        link = walk.link[leg]
        tap: RowValues = {"leg": leg, "inward": -1, "valve": -1}
        if walk.target[leg] == node:
            tap["inward"] = 1
        if network.kind[link] in (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV):
            tap["valve"] = np.searchsorted(network.devices, link)
        yield tap
    for outlet in np.flatnonzero(outlets["node"] == node):
        yield {"leg": -1, "outlet": outlet}
