"""The loop around EPANET's toolkit, compiled, so that nearly all the time is spent in EPANET."""

import ctypes
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wds_problems.hydraulics.epanet.toolkit import FIRST_ERROR, Link, Node, Option, Time
from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine, tight_kernel
from wds_problems.hydraulics.jit.lanes import WIDTH, fill
from wds_problems.hydraulics.model.links import EMITTER_ROUNDS, Status
from wds_problems.hydraulics.model.solution import Failure, History, Solution, Step
from wds_problems.hydraulics.physics.recording import (
    Record,
    clear,
    keep_step,
    record_step,
    write_out,
)

C_LONG = np.dtype(ctypes.c_long).type
RESET_FLOWS = 10
ITERATIONS, RELATIVE_ERROR = 0, 1

# `what` is a link's property, or a node's if `is_node`. Indices count from 1, as in the toolkit.
EDIT = record_type(element=np.int32, what=np.int32, variable=np.int32, is_node=bool)
# A base demand that a case changes: while its fire burns, at other times, and in other cases.
DEMAND = record_type(junction=np.int32, category=np.int32, burning=float, quiet=float, usual=float)
# EPANET goes on reporting the last flow of an emitter that has been shut: its `stale_flow`.
EMITTER = record_type(
    junction=np.int32, elevation=float, coefficient=float, is_shut=bool, stale_flow=float
)
CASE = record_type(
    multiplier=float,
    duration=np.int64,
    pattern_start=np.int64,
    accuracy=float,
    trials=float,
    fire_start=np.int64,
    fire_end=np.int64,
    first_closure=np.int64,
    end_closure=np.int64,
    first_demand=np.int64,
    end_demand=np.int64,
)
# A link that a case closes. It `reopens` after, unless its project is one that holds it closed.
CLOSURE = record_type(link=np.int32, reopens=bool)
OUTCOME = record_type(code=np.int64, is_unsettled=bool)  # of the latest step


class Api(NamedTuple):
    """The project's handle, the addresses of these toolkit functions, and its state."""

    handle: int
    setlinkvalue: int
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
    number: np.ndarray
    seconds: np.ndarray
    outcome: np.ndarray
    emitters: np.ndarray


class Script(NamedTuple):
    """What to tell EPANET, in the file's units.

    `edits[row]` takes the value `edit_values[row, option]`. `tank_levels` is (case, tank). A
    steady state that does not balance is tried again with each (accuracy, trials) of `fallbacks`.
    """

    edits: np.ndarray
    edit_values: np.ndarray
    demands: np.ndarray
    closures: np.ndarray
    tanks: np.ndarray
    tank_levels: np.ndarray
    cases: np.ndarray
    fallbacks: np.ndarray
    devices: np.ndarray
    pumps: np.ndarray
    hydraulic_step: int
    length_unit: float
    flow_unit: float
    pressure_per_head: float
    emitter_exponent: float
    head_tolerance: float


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    """Calls a C function that returns an int. Unlike a ctypes function, this can be cached."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(ir.IntType(32), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return types.int32(address, arguments), generate


@tight_kernel
def solve_designs(
    api: Api,
    script: Script,
    cases: np.ndarray,
    first_case: int,
    options: np.ndarray,
    n_designs: int,
    step: Step,
    record: Record,
    solution: Solution,
    history: History,
) -> None:
    """Fills the solution and the history for the first designs in `options[variable, design]`.

    Their first rows are those of `first_case`.
    """
    timed = solution.head_low_at.shape[1] > 0
    for column in range(0, n_designs, WIDTH):
        for case in cases:
            duration, row = script.cases[case].duration, case - first_case
            _apply_case(api, script, case)
            clear(record, options, column, case)
            for lane in range(min(WIDTH, n_designs - column)):
                fill(step.is_new, 0.0)
                step.is_new[0, lane] = 1.0
                _apply_design(api, script, options, column + lane)
                _set_closures(api, script, case, True)
                _set_demands(api, script, case, 0)
                failure = _first_step(api, script, case)
                while failure == Failure.NONE:
                    _read_step(api, script, step, lane)
                    solution.warnings[row, column + lane] |= 1 << api.outcome[0].code
                    record_step(step, record, duration, timed)
                    keep_step(step, history, row, column)
                    if api.seconds[0] >= duration:
                        break
                    failure = _next_step(api, script, case)
                _set_closures(api, script, case, False)
                solution.failure[row, column + lane] = failure
                solution.failure_at[row, column + lane] = api.seconds[0]
            _restore_demands(api, script, case)
            write_out(record, duration, solution, row, column)


@inlined
def _set_option(api: Api, what: Option, value: float) -> None:
    _call(api.setoption, (api.handle, np.int32(what.value), value))


@inlined
def _set_time(api: Api, what: Time, seconds: int) -> None:
    _call(api.settimeparam, (api.handle, np.int32(what.value), C_LONG(seconds)))


@inlined
def _node_value(api: Api, node: int, what: Node) -> float:
    place = np.int32(node + 1), np.int32(what.value)
    _call(api.getnodevalue, (api.handle, place[0], place[1], api.number.ctypes.data))
    return api.number[0]


@inlined
def _link_value(api: Api, link: int, what: Link) -> float:
    place = np.int32(link + 1), np.int32(what.value)
    _call(api.getlinkvalue, (api.handle, place[0], place[1], api.number.ctypes.data))
    return api.number[0]


@inlined
def _apply_case(api: Api, script: Script, case: int) -> None:
    for row, tank in enumerate(script.tanks):
        level = np.int32(Node.TANK_LEVEL.value)
        _call(api.setnodevalue, (api.handle, tank, level, script.tank_levels[case, row]))
    _set_option(api, Option.DEMAND_MULTIPLIER, script.cases[case].multiplier)
    _set_time(api, Time.PATTERN_START, script.cases[case].pattern_start)
    _set_time(api, Time.DURATION, script.cases[case].duration)


@routine
def _set_demands(api: Api, script: Script, case: int, time: int) -> None:
    own = script.cases[case]
    burns = own.fire_start <= time < own.fire_end
    for demand in script.demands[own.first_demand : own.end_demand]:
        base = demand.burning if burns else demand.quiet
        _call(api.setbasedemand, (api.handle, demand.junction, demand.category, base))


@routine
def _restore_demands(api: Api, script: Script, case: int) -> None:
    own = script.cases[case]
    for demand in script.demands[own.first_demand : own.end_demand]:
        _call(api.setbasedemand, (api.handle, demand.junction, demand.category, demand.usual))


@routine
def _set_closures(api: Api, script: Script, case: int, shut: bool) -> None:
    own, status = script.cases[case], np.int32(Link.INITIAL_STATUS.value)
    for closure in script.closures[own.first_closure : own.end_closure]:
        if shut or closure.reopens:
            _call(api.setlinkvalue, (api.handle, closure.link, status, 0.0 if shut else 1.0))


@inlined
def _apply_design(api: Api, script: Script, options: np.ndarray, design: int) -> None:
    for row in range(len(script.edits)):
        edit = script.edits[row]
        value = script.edit_values[row, options[edit.variable, design]]
        function = api.setnodevalue if edit.is_node else api.setlinkvalue
        _call(function, (api.handle, edit.element, edit.what, value))


@routine
def _balance(api: Api, script: Script, accuracy: float, trials: float) -> int:
    """Solves a step, and again whenever an emitter has to be shut or opened."""
    for _ in range(EMITTER_ROUNDS):
        failure = _run(api, accuracy, trials)
        if failure != Failure.NONE or not _check_emitters(api, script):
            return failure
    api.outcome[0].is_unsettled = True
    return Failure.NONE.value


@routine
def _set_emitter(api: Api, emitter: Row, is_shut: bool, stale_flow: float) -> None:
    emitter.is_shut, emitter.stale_flow = is_shut, stale_flow
    what, coefficient = np.int32(Node.EMITTER.value), 0.0 if is_shut else emitter.coefficient
    _call(api.setnodevalue, (api.handle, np.int32(emitter.junction + 1), what, coefficient))


@inlined
def _check_emitters(api: Api, script: Script) -> bool:
    """Shuts those that draw water in, and opens those that have pressure. True if any changed."""
    changed = False
    for emitter in api.emitters:
        height = _node_value(api, emitter.junction, Node.HEAD) - emitter.elevation
        if emitter.is_shut and height > script.head_tolerance:
            _set_emitter(api, emitter, False, 0.0)
            changed = True
        elif not emitter.is_shut and height < -script.head_tolerance:
            suction = -height * script.pressure_per_head
            _set_emitter(
                api, emitter, True, -emitter.coefficient * suction**script.emitter_exponent
            )
            changed = True
    return changed


@inlined
def _run(api: Api, accuracy: float, trials: float) -> int:
    outcome = api.outcome[0]
    outcome.code = _call(api.runH, (api.handle, api.seconds.ctypes.data))
    if outcome.code >= FIRST_ERROR:
        return Failure.SINGULAR.value
    # A later warning hides an earlier one, so the statistics are read rather than the code.
    _call(api.getstatistic, (api.handle, np.int32(ITERATIONS), api.number.ctypes.data))
    outcome.is_unsettled = api.number[0] > trials
    _call(api.getstatistic, (api.handle, np.int32(RELATIVE_ERROR), api.number.ctypes.data))
    return Failure.NONE.value if api.number[0] <= accuracy else Failure.UNBALANCED.value


@inlined
def _first_step(api: Api, script: Script, case: int) -> int:
    own = script.cases[case]
    accuracy, trials, attempt = own.accuracy, own.trials, 0
    while True:
        _set_option(api, Option.ACCURACY, accuracy)
        _set_option(api, Option.TRIALS, trials)
        for emitter in api.emitters:
            if emitter.is_shut:
                _set_emitter(api, emitter, False, 0.0)
        _call(api.initH, (api.handle, np.int32(RESET_FLOWS)))
        failure = _balance(api, script, accuracy, trials)
        is_good = failure == Failure.NONE and not api.outcome[0].is_unsettled
        if is_good or own.duration or attempt == len(script.fallbacks):
            return failure
        accuracy, trials = script.fallbacks[attempt, 0], script.fallbacks[attempt, 1]
        attempt += 1


@inlined
def _next_step(api: Api, script: Script, case: int) -> int:
    # Left to itself, EPANET takes a whole last step, past the duration.
    own, now = script.cases[case], api.seconds[0]
    until = own.fire_start if now < own.fire_start else own.fire_end
    until = min(until, own.duration) if now < until else own.duration
    _set_time(api, Time.HYDRAULIC_STEP, min(script.hydraulic_step, until - now))
    _call(api.nextH, (api.handle, api.seconds.ctypes.data))
    if now + api.seconds[0] == own.fire_start or now + api.seconds[0] == own.fire_end:
        _set_demands(api, script, case, now + api.seconds[0])
    return _balance(api, script, script.cases[case].accuracy, script.cases[case].trials)


@routine
def _read_step(api: Api, script: Script, step: Step, lane: int) -> None:
    step.time[0, lane], step.is_unsettled[0, lane] = api.seconds[0], api.outcome[0].is_unsettled
    for junction in range(len(step.shortfall)):
        step.shortfall[junction, lane] = _node_value(api, junction, Node.DEFICIT) * script.flow_unit
    for node in range(len(step.head)):
        step.head[node, lane] = _node_value(api, node, Node.HEAD) * script.length_unit
        step.demand[node, lane] = _node_value(api, node, Node.DEMAND) * script.flow_unit
    for emitter in api.emitters:
        step.demand[emitter.junction, lane] -= emitter.stale_flow * script.flow_unit
    for link in range(len(step.flow)):
        step.flow[link, lane] = _link_value(api, link, Link.FLOW) * script.flow_unit
    pump = 0
    for device, link in enumerate(script.devices):
        step.status[device, lane] = _link_value(api, link, Link.STATE)
        step.setting[device, lane] = _link_value(api, link, Link.SETTING)
        if pump < len(script.pumps) and script.pumps[pump] == link:
            if _link_value(
                api, link, Link.IS_OPEN
            ):  # its state also tells where it is on its curve
                step.status[device, lane] = Status.OPEN.value
            step.power[pump, lane] = _link_value(api, link, Link.ENERGY)
            pump += 1
