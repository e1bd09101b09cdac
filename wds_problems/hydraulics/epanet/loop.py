"""The loop around EPANET's toolkit, compiled, so that nearly all the time is spent in EPANET."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from wds_problems.hydraulics.epanet.codes import FIRST_ERROR, Link, Node, Option, Time
from wds_problems.hydraulics.epanet.script import C_LONG, Api, Script
from wds_problems.hydraulics.jit.compiled import Row, inlined, kernel, routine
from wds_problems.hydraulics.jit.lanes import WIDTH, fill
from wds_problems.hydraulics.jit.vectors import Typed, primitive
from wds_problems.hydraulics.model.event_starts import NOT_CARRIED, EventStarts
from wds_problems.hydraulics.model.links import EMITTER_ROUNDS, NO_SETTING, Hold, Status
from wds_problems.hydraulics.model.solution import Failure, History, Solution, Step, Stretch
from wds_problems.hydraulics.physics.recording import (
    Record,
    clear,
    keep_step,
    pauses,
    record_step,
    write_out,
)

RESET_FLOWS = 10  # the flag of `EN_initH` that forgets the last solution
INSIDE = 1e-9  # m; EPANET refuses a level that rounds past a tank's range
ITERATIONS, RELATIVE_ERROR = 0, 1  # of `EN_getstatistic`


def _call_through_ctypes(address: int, arguments: tuple) -> int:
    """A plain integer is an address."""
    kinds = tuple(map(type, arguments))
    return _c_function(address, kinds)(*arguments)


@cache
def _c_function(address: int, kinds: tuple[type, ...]) -> Callable[..., int]:
    c_types = {int: ctypes.c_void_p, float: ctypes.c_double}
    parameters = [c_types.get(kind) or np.ctypeslib.as_ctypes_type(kind) for kind in kinds]
    return ctypes.CFUNCTYPE(ctypes.c_int, *parameters)(address)


@primitive(_call_through_ctypes)
def _call(_: Context, address: types.Integer, arguments: types.BaseTuple) -> Typed:
    """Calls a C function that returns an int. Unlike a ctypes function, this can be cached."""

    def generate(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        unpacked = [builder.extract_value(values[1], i) for i in range(len(arguments))]
        kind = ir.FunctionType(ir.IntType(32), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return types.int32(address, arguments), generate


@kernel
def solve_designs(
    api: Api,
    script: Script,
    events: EventStarts,
    cases: np.ndarray,
    first_case: int,
    options: np.ndarray,
    n_designs: int,
    stretch: Stretch,
    step: Step,
    record: Record,
    solution: Solution,
    history: History,
) -> None:
    """Fills the solution and the history for the first designs in `options[variable, design]`.

    Their first rows are those of `first_case`. Only one case of one design can be taken in
    stretches.
    """
    timed = solution.head_low_at.shape[1] > 0
    for column in range(0, n_designs, WIDTH):
        for case in cases:
            duration = script.cases[case].duration
            row = case - first_case
            if not stretch.resumes:
                _apply_case(api, script, case)
                clear(record, options, column, case)
            for lane in range(min(WIDTH, n_designs - column)):
                fill(step.is_new, 0.0)
                step.is_new[0, lane] = 1.0
                if stretch.resumes:
                    _set_demands(api, script, case, api.seconds[0])
                    failure = _next_step(api, script, case)
                elif not _is_reached(events, case, column + lane):
                    api.seconds[0] = script.cases[case].begins
                    failure = Failure.UNBALANCED.value
                else:
                    _set_levels(api, script, events, options, column + lane, case)
                    _apply_design(api, script, options, column + lane)
                    _switch_devices(api, script, events, column + lane, case)
                    _set_closures(api, script, case, True)
                    _set_demands(api, script, case, script.cases[case].begins)
                    failure = _first_step(api, script, case)
                while failure == Failure.NONE:
                    _read_step(api, script, step, lane)
                    solution.warnings[row, column + lane] |= 1 << api.outcome[0].code
                    record_step(step, record, duration, timed)
                    keep_step(step, history, row, column)
                    time = api.seconds[0]
                    if time >= duration or pauses(stretch, history, column + lane, time):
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
    index = np.int32(node + 1)
    code = np.int32(what.value)
    _call(api.getnodevalue, (api.handle, index, code, api.number.ctypes.data))
    return api.number[0]


@inlined
def _link_value(api: Api, link: int, what: Link) -> float:
    index = np.int32(link + 1)
    code = np.int32(what.value)
    _call(api.getlinkvalue, (api.handle, index, code, api.number.ctypes.data))
    return api.number[0]


@inlined
def _set_link(api: Api, link: int, what: Link, value: float) -> None:
    _call(api.setlinkvalue, (api.handle, np.int32(link + 1), np.int32(what.value), value))


@inlined
def _is_reached(events: EventStarts, case: int, design: int) -> bool:
    event = events.row_of_case[case]
    return event < 0 or events.is_reached[event, 0, design]


@routine
def _set_levels(
    api: Api, script: Script, events: EventStarts, options: np.ndarray, design: int, case: int
) -> None:
    """The tanks' first levels: the case's, or in an event those of the design's normal run."""
    sources = script.sources
    levels = script.tank_levels[case]
    for row, source in enumerate(script.tanks):
        option = options[sources.rows[source].variable, design]
        _set_level(api, script, source, option, levels[row, min(option, levels.shape[1] - 1)])
    event = events.row_of_case[case]
    if event < 0:
        return
    for source, tank in enumerate(sources.rows):
        if tank.is_tank:
            option = options[tank.variable, design]
            floor = tank.elevation + sources.shapes[source, option].raised
            _set_level(api, script, source, option, events.head[event, source, design] - floor)


@routine
def _set_level(api: Api, script: Script, source: int, option: int, level: float) -> None:
    tank = script.sources.rows[source]
    shape = script.sources.shapes[source, option]
    floor = tank.elevation + shape.raised
    level = min(max(level, shape.min_head - floor + INSIDE), shape.max_head - floor - INSIDE)
    what = np.int32(Node.TANK_LEVEL.value)
    _call(api.setnodevalue, (api.handle, np.int32(tank.node + 1), what, level / script.length_unit))


@routine
def _switch_devices(api: Api, script: Script, events: EventStarts, design: int, case: int) -> None:
    """As the design's normal run has left them, unless they are held closed or open."""
    event = events.row_of_case[case]
    for device, link in enumerate(script.devices):
        status = NOT_CARRIED
        setting = NO_SETTING
        if api.holds[device] == Hold.CLOSED:
            status = Status.CLOSED.value
        elif api.holds[device] == Hold.OPEN:
            status = Status.OPEN.value
        elif event >= 0:
            status = events.status[event, device, design]
            setting = events.setting[event, device, design]
        if status == Status.CLOSED:
            _set_link(api, link, Link.INITIAL_STATUS, 0.0)
        elif status != NOT_CARRIED:
            _set_link(api, link, Link.INITIAL_STATUS, 1.0)
            if setting != NO_SETTING:
                _set_link(api, link, Link.INITIAL_SETTING, setting)


@routine
def _apply_case(api: Api, script: Script, case: int) -> None:
    _set_option(api, Option.DEMAND_MULTIPLIER, script.cases[case].multiplier)
    _set_time(api, Time.PATTERN_START, script.cases[case].pattern_start)
    _set_time(api, Time.DURATION, script.cases[case].duration)


@routine
def _set_demands(api: Api, script: Script, case: int, time: int) -> None:
    """Sets the base demands that the case changes, as they are at this time."""
    own = script.cases[case]
    is_burning = own.fire_start <= time < own.fire_end
    for demand in script.demands[own.first_demand : own.end_demand]:
        base = demand.quiet
        if is_burning:
            base = demand.burning
        _call(api.setbasedemand, (api.handle, demand.junction, demand.category, base))


@routine
def _restore_demands(api: Api, script: Script, case: int) -> None:
    own = script.cases[case]
    for demand in script.demands[own.first_demand : own.end_demand]:
        _call(api.setbasedemand, (api.handle, demand.junction, demand.category, demand.usual))


@routine
def _set_closures(api: Api, script: Script, case: int, shut: bool) -> None:
    """Shuts the links that the case closes, or opens them again."""
    own = script.cases[case]
    status = np.int32(Link.INITIAL_STATUS.value)
    for closure in script.closures[own.first_closure : own.end_closure]:
        if shut:
            _call(api.setlinkvalue, (api.handle, closure.link, status, 0.0))
        elif closure.reopens:
            _call(api.setlinkvalue, (api.handle, closure.link, status, 1.0))


@routine
def _apply_design(api: Api, script: Script, options: np.ndarray, design: int) -> None:
    for row in range(len(script.edits)):
        edit = script.edits[row]
        value = script.edit_values[row, options[edit.variable, design]]
        if value == NO_SETTING:
            continue
        function = api.setlinkvalue
        if edit.is_node:
            function = api.setnodevalue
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
    emitter.is_shut = is_shut
    emitter.stale_flow = stale_flow
    what = np.int32(Node.EMITTER.value)
    coefficient = emitter.coefficient
    if is_shut:
        coefficient = 0.0
    _call(api.setnodevalue, (api.handle, np.int32(emitter.junction + 1), what, coefficient))


@routine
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


@routine
def _run(api: Api, accuracy: float, trials: float) -> int:
    """Solves the present step once, and returns its `Failure`."""
    outcome = api.outcome[0]
    outcome.code = _call(api.runH, (api.handle, api.seconds.ctypes.data))
    if outcome.code >= FIRST_ERROR:
        return Failure.SINGULAR.value
    # A later warning hides an earlier one, so the statistics are read rather than the code.
    _call(api.getstatistic, (api.handle, np.int32(ITERATIONS), api.number.ctypes.data))
    outcome.is_unsettled = api.number[0] > trials
    _call(api.getstatistic, (api.handle, np.int32(RELATIVE_ERROR), api.number.ctypes.data))
    if api.number[0] <= accuracy:
        return Failure.NONE.value
    return Failure.UNBALANCED.value


@routine
def _first_step(api: Api, script: Script, case: int) -> int:
    """Starts a simulation. A steady state that does not settle is tried less tightly."""
    own = script.cases[case]
    accuracy = own.accuracy
    trials = own.trials
    attempt = 0
    while True:
        _set_option(api, Option.ACCURACY, accuracy)
        _set_option(api, Option.TRIALS, trials)
        for emitter in api.emitters:
            if emitter.is_shut:
                _set_emitter(api, emitter, False, 0.0)
        _call(api.initH, (api.handle, np.int32(RESET_FLOWS)))
        _set_time(api, Time.ELAPSED, own.begins)
        failure = _balance(api, script, accuracy, trials)
        is_good = failure == Failure.NONE and not api.outcome[0].is_unsettled
        if is_good or own.duration or attempt == len(script.fallbacks):
            return failure
        accuracy = script.fallbacks[attempt, 0]
        trials = script.fallbacks[attempt, 1]
        attempt += 1


@routine
def _next_step(api: Api, script: Script, case: int) -> int:
    """Moves on to the next step, or to where a fire starts or ends, and solves it."""
    # Left to itself, EPANET takes a whole last step, past the duration.
    own = script.cases[case]
    now = api.seconds[0]
    until = own.duration
    if now < own.fire_start:
        until = min(own.fire_start, until)
    elif now < own.fire_end:
        until = min(own.fire_end, until)
    if own.report_step:  # EPANET's own time of the next report lags behind a late start
        until = min((now // own.report_step + 1) * own.report_step, until)
    _set_time(api, Time.HYDRAULIC_STEP, min(own.hydraulic_step, until - now))
    _call(api.nextH, (api.handle, api.seconds.ctypes.data))
    later = now + api.seconds[0]
    if later == own.fire_start or later == own.fire_end:
        _set_demands(api, script, case, later)
    return _balance(api, script, own.accuracy, own.trials)


@routine
def _read_step(api: Api, script: Script, step: Step, lane: int) -> None:
    """Copies EPANET's results into one lane of the step, in SI units."""
    step.time[0, lane] = api.seconds[0]
    step.is_unsettled[0, lane] = api.outcome[0].is_unsettled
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
            # A pump's state also tells where it is on its curve, which is no status.
            if _link_value(api, link, Link.IS_OPEN):
                step.status[device, lane] = Status.OPEN.value
            step.power[pump, lane] = _link_value(api, link, Link.ENERGY)
            pump += 1
