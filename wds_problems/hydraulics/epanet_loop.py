"""The loop around EPANET's toolkit, compiled, so that nearly all the time is spent in EPANET."""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wds_problems.hydraulics.lanes import kernel
from wds_problems.hydraulics.toolkit import FIRST_ERROR, Link, Node, Option, Time

C_LONG = np.dtype(ctypes.c_long).type
SET_CURVE = -1  # in place of a link property: the value is a head curve's index
UNBALANCED, DISCONNECTED = 1, 3
RESET_FLOWS = 10
RELATIVE_ERROR = 1


class Api(NamedTuple):
    """The project's handle, and the addresses of the toolkit functions of these names."""

    handle: int
    setlinkvalue: int
    setheadcurveindex: int
    setnodevalue: int
    setbasedemand: int
    setoption: int
    settimeparam: int
    getnodevalue: int
    getlinkvalue: int
    getstatistic: int
    initH: int
    runH: int
    nextH: int


class Script(NamedTuple):
    """What to tell EPANET, in the file's units and with indices from 1.

    `link_edits` rows are (link, property, variable), with `link_values[row, option]`, or NaN.
    `tank_edits` rows are (node, variable), with `tank_diameters[row, option]`.
    `demand_edits` rows are (junction, category), with `demand_values[case, row]`.
    `attempts[case]` lists (accuracy, trials) to try in turn; an accuracy of 0 is skipped.
    """

    link_edits: np.ndarray
    link_values: np.ndarray
    tank_edits: np.ndarray
    tank_diameters: np.ndarray
    demand_edits: np.ndarray
    demand_values: np.ndarray
    multipliers: np.ndarray
    durations: np.ndarray
    attempts: np.ndarray
    pumps: np.ndarray
    n_junctions: int
    length_unit: float
    flow_unit: float


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    """Calls a C function that returns an int. Unlike a ctypes function, this can be cached."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(ir.IntType(32), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return types.int32(address, arguments), generate


@kernel
def solve_designs(api: Api, script: Script, options: np.ndarray, results: tuple) -> None:
    """Fills `results`, the arrays of a `Solution`, for each column of `options`."""
    head, flow, head_low, head_high, head_end, flow_low, flow_high, power, solved = results
    heads, flows = np.zeros((4, head.shape[1])), np.zeros((3, flow.shape[1]))
    for design in range(options.shape[1]):
        solved[design] = True
        for case in range(len(head)):
            _apply_case(api, script, case)
            balanced = False
            for accuracy, trials in script.attempts[case]:
                if accuracy and not balanced:
                    _apply_design(api, script, options[:, design])
                    _call(api.setoption, (api.handle, np.int32(Option.ACCURACY.value), accuracy))
                    _call(api.setoption, (api.handle, np.int32(Option.TRIALS.value), trials))
                    balanced, power[case, design] = _simulate(
                        api, script, script.durations[case], accuracy, heads, flows
                    )
            solved[design] &= balanced
            # In a steady state these are one array each, so the signed flow goes last.
            for row, out in enumerate((head_end, head_high, head_low, head)):
                for node in range(heads.shape[1]):
                    out[case, node, design] = heads[3 - row, node] * script.length_unit
            for row, out in enumerate((flow_high, flow_low, flow)):
                for link in range(flows.shape[1]):
                    out[case, link, design] = flows[2 - row, link] * script.flow_unit


@kernel
def _apply_case(api: Api, script: Script, case: int) -> None:
    for row, (junction, category) in enumerate(script.demand_edits):
        _call(api.setbasedemand, (api.handle, junction, category, script.demand_values[case, row]))
    multiplier = np.int32(Option.DEMAND_MULTIPLIER.value)
    _call(api.setoption, (api.handle, multiplier, script.multipliers[case]))
    duration = C_LONG(script.durations[case])
    _call(api.settimeparam, (api.handle, np.int32(Time.DURATION.value), duration))


@kernel
def _apply_design(api: Api, script: Script, options: np.ndarray) -> None:
    edits, values = script.link_edits, script.link_values
    for row in range(len(edits)):
        link, what, value = edits[row, 0], edits[row, 1], values[row, options[edits[row, 2]]]
        if np.isnan(value):
            continue
        if what == SET_CURVE:
            _call(api.setheadcurveindex, (api.handle, link, np.int32(value)))
        else:
            _call(api.setlinkvalue, (api.handle, link, what, value))
    for row, (node, variable) in enumerate(script.tank_edits):
        diameter = script.tank_diameters[row, options[variable]]
        _call(api.setnodevalue, (api.handle, node, np.int32(Node.TANK_DIAMETER.value), diameter))


@kernel
def _simulate(
    api: Api, script: Script, duration: int, accuracy: float, heads: np.ndarray, flows: np.ndarray
) -> tuple[bool, float]:
    """Whether every step balanced, and the mean pump power.

    Rows of `heads` are (at peak demand, low, high, last); of `flows` (at peak demand, low, high).
    """
    clock, step, value = np.zeros(1, C_LONG), np.zeros(1, C_LONG), np.zeros(1)
    handle, out = api.handle, value.ctypes.data
    heads[1], heads[2], flows[1], flows[2] = np.inf, -np.inf, np.inf, 0.0
    peak, energy = -np.inf, 0.0
    _call(api.initH, (handle, np.int32(RESET_FLOWS)))
    while True:
        code = _call(api.runH, (handle, clock.ctypes.data))
        # A later warning hides an earlier one, so the error is checked as well as the code.
        _call(api.getstatistic, (handle, np.int32(RELATIVE_ERROR), out))
        failed = code >= FIRST_ERROR or code in (UNBALANCED, DISCONNECTED)
        if failed or not value[0] <= accuracy:
            heads[:], flows[:] = 0.0, 0.0
            return False, 0.0
        demand = 0.0
        for node in range(script.n_junctions if duration else 0):
            _call(api.getnodevalue, (handle, np.int32(node + 1), np.int32(Node.DEMAND.value), out))
            demand += value[0]
        for node in range(heads.shape[1]):
            _call(api.getnodevalue, (handle, np.int32(node + 1), np.int32(Node.HEAD.value), out))
            heads[3, node] = value[0]
            heads[1, node] = min(heads[1, node], value[0])
            heads[2, node] = max(heads[2, node], value[0])
            if demand > peak:
                heads[0, node] = value[0]
        for link in range(flows.shape[1]):
            _call(api.getlinkvalue, (handle, np.int32(link + 1), np.int32(Link.FLOW.value), out))
            flows[1, link] = min(flows[1, link], abs(value[0]))
            flows[2, link] = max(flows[2, link], abs(value[0]))
            if demand > peak:
                flows[0, link] = value[0]
        peak, power = max(peak, demand), 0.0
        for pump in script.pumps:
            _call(api.getlinkvalue, (handle, pump, np.int32(Link.ENERGY.value), out))
            power += value[0]
        if not duration:
            return clock[0] == 0, power
        code = _call(api.nextH, (handle, step.ctypes.data))
        energy += power * step[0]
        if code >= FIRST_ERROR or step[0] == 0:
            return code < FIRST_ERROR and clock[0] >= duration, energy / duration
