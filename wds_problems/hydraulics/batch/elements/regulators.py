"""An active PRV or PSV in the equations: it pins a node's head, and passes what that node needs.

As in EPANET, that flow comes from the other flows at the node before the iteration.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.balance import Balance
from wds_problems.hydraulics.batch.elements.devices import Devices, DeviceState
from wds_problems.hydraulics.batch.elements.valves import RIGID_RESISTANCE
from wds_problems.hydraulics.jit.compiled import inlined, record_type, routine
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status

# This leak gives a part with no fixed head a solution, but one that is far beyond belief.
PROBE = 1e-100
BEYOND_BELIEF = 1e40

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


@by_reference
class Regulators(NamedTuple):
    """The PRVs and PSVs: `rows` of `REGULATOR`, which point into `taps` of `TAP`."""

    rows: np.ndarray
    taps: np.ndarray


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
            elif tap.valve < device and _is_active(state, tap.valve, lane):
                # Of other valves with a setting, EPANET counts only the active FCVs listed before.
                other = devices.rows[tap.valve]
                if other.kind == LinkKind.FCV:
                    passed = state.setting[tap.valve, lane] * other.setting_unit
                    surplus += tap.inward * passed
        valve = devices.rows[device]
        flow = -regulator.inward * surplus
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
