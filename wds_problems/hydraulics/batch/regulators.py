"""An active PRV or PSV in the equations: it pins a node's head, and passes what that node needs.

As in EPANET, that flow comes from the other flows at the node before the iteration.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.balance import Balance
from wds_problems.hydraulics.batch.devices import Devices, DeviceState
from wds_problems.hydraulics.batch.skeleton import Skeleton
from wds_problems.hydraulics.batch.valves import RIGID_RESISTANCE
from wds_problems.hydraulics.jit.compiled import inlined, record_type, routine, table
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.network import Network

# This leak gives a part with no fixed head a solution, but one that is far beyond belief.
PROBE, BEYOND_BELIEF = 1e-100, 1e40

REGULATOR = record_type(
    device=np.int64,
    node=np.int64,  # the one that it pins
    elevation=float,
    pinned=np.int64,  # hubs
    free=np.int64,
    inward=float,  # 1 if its flow goes into the pinned node, or -1
    first_tap=np.int64,
    end_tap=np.int64,
)
# Another flow at a pinned node: a leg's, or else an outlet's. `valve` is a device, or -1.
TAP = record_type(leg=np.int64, outlet=np.int64, inward=float, valve=np.int64)


class Regulators(NamedTuple):
    rows: np.ndarray
    taps: np.ndarray


def _pinned_nodes(network: Network) -> dict[int, int]:
    links = np.flatnonzero(np.isin(network.kind, (LinkKind.PRV, LinkKind.PSV))).tolist()
    return {link: network.ends[link, int(network.kind[link] == LinkKind.PRV)] for link in links}


def around_regulators(network: Network) -> list[int]:
    """The pinned nodes' neighbours. As hubs, they leave each link there a chain of its own."""
    touches = np.isin(network.ends, list(_pinned_nodes(network).values())).any(axis=1)
    return network.ends[touches].ravel().tolist()


def regulator_tables(
    network: Network, skeleton: Skeleton, devices: np.ndarray, outlets: np.ndarray
) -> Regulators:
    walk, rows, taps = skeleton.walk, [], list[dict]()
    for link, node in _pinned_nodes(network).items():
        device, first_tap = np.searchsorted(network.devices, link), len(taps)
        for leg in np.flatnonzero((walk.origin == node) | (walk.target == node)):
            other = walk.link[leg]
            regulates = network.kind[other] in (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)
            valve = np.searchsorted(network.devices, other) if regulates else -1
            taps.append(
                {"leg": leg, "inward": 1 if walk.target[leg] == node else -1, "valve": valve}
            )
        taps += [{"leg": -1, "outlet": row} for row in np.flatnonzero(outlets["node"] == node)]
        ends = devices[device]["upstream"], devices[device]["downstream"]
        reduces = network.kind[link] == LinkKind.PRV
        rows.append(
            {
                "device": device,
                "node": node,
                "elevation": network.elevation[node],
                "pinned": ends[int(reduces)],
                "free": ends[int(not reduces)],
                "inward": 1 if reduces else -1,
                "first_tap": first_tap,
                "end_tap": len(taps),
            }
        )
    return Regulators(table(REGULATOR, rows), table(TAP, taps))


@inlined
def _is_active(state: DeviceState, device: int, lane: int) -> bool:
    return state.status[device, lane] == Status.ACTIVE and state.setting[device, lane] != NO_SETTING


@routine
def pin_heads(
    regulators: Regulators,
    devices: Devices,
    state: DeviceState,
    outflow: np.ndarray,
    drawn: np.ndarray,
    balance: Balance,
    lane: int,
) -> None:
    """Adds the active regulators to the hubs' equations, in which their chains carry nothing."""
    for regulator in regulators.rows:
        device = regulator.device
        if not _is_active(state, device, lane):
            continue
        surplus = -drawn[regulator.node]
        for row in range(regulator.first_tap, regulator.end_tap):
            tap = regulators.taps[row]
            if tap.leg < 0:
                surplus -= outflow[tap.outlet, lane]
            elif tap.valve < 0 or state.setting[tap.valve, lane] == NO_SETTING:
                surplus += tap.inward * state.flow[tap.leg, lane]
            elif tap.valve < device and devices.rows[tap.valve].kind == LinkKind.FCV:
                # Of other valves with a setting, EPANET counts only the active FCVs listed before.
                passed = state.setting[tap.valve, lane] * devices.rows[tap.valve].setting_unit
                surplus += tap.inward * passed * _is_active(state, tap.valve, lane)
        valve, flow = devices.rows[device], -regulator.inward * surplus
        target = regulator.elevation + state.setting[device, lane] * valve.setting_unit
        shortfall = target - balance.head[regulator.pinned, lane]
        balance.flow[valve.chain, lane] = flow
        balance.ground[regulator.pinned, lane] += 1 / RIGID_RESISTANCE
        balance.correction[regulator.pinned, lane] += shortfall / RIGID_RESISTANCE
        balance.ground[regulator.free, lane] += PROBE
        balance.correction[regulator.free, lane] -= regulator.inward * max(flow, 0.0)


@inlined
def open_stranded(regulators: Regulators, state: DeviceState, balance: Balance, lane: int) -> bool:
    """Opens an active regulator whose free side has nothing to fix its head. True if it did."""
    for regulator in regulators.rows:
        is_stranded = abs(balance.correction[regulator.free, lane]) > BEYOND_BELIEF
        if is_stranded and _is_active(state, regulator.device, lane):
            state.status[regulator.device, lane] = Status.PRESSURE_UNMET.value
            return True
    return False
