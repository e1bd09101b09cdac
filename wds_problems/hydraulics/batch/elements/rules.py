"""Rule-based controls, as in EPANET."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.devices import (
    Devices,
    DeviceState,
    change_setting,
    restart_pump,
)
from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.operations import (
    DAY,
    NO_STATUS,
    RULE_TOLERANCE,
    Measure,
    Relation,
)
from wds_problems.hydraulics.model.solution import Step
from wds_problems.hydraulics.physics.headloss import TRICKLE

# Rows of the premises and of the actions: `premises:premises_end`, `then:otherwise:end`.
RULE = record_type(
    premises=np.int64,
    premises_end=np.int64,
    then=np.int64,
    otherwise=np.int64,
    end=np.int64,
    first_clock=np.int64,  # it can act only from this time of day
    last_clock=np.int64,  # to this one
)
# A measure in the file's units is (its SI value - datum) / unit.
PREMISE = record_type(
    is_or=bool,
    measure=np.int64,
    relation=np.int64,
    status=np.int64,
    value=float,
    element=np.int64,  # a node or a link
    row=np.int64,  # the same among the sources or the devices
    datum=float,
    unit=float,
)
ACTION = record_type(device=np.int64, status=np.int64, setting=float, priority=float)


@by_reference
class Rules(NamedTuple):
    """`rows` of `RULE` point into `premises[lane]` of `PREMISE` and `actions[lane]` of `ACTION`."""

    rows: np.ndarray
    premises: np.ndarray
    actions: np.ndarray
    pending: np.ndarray  # room for `find_pending`


class Moment(NamedTuple):
    """The seconds `since + 1` to `time` that a check of the rules covers."""

    since: int
    time: int
    start_clock: int
    system_demand: float


@routine
def find_pending(
    rules: Rules, devices: Devices, state: DeviceState, span: Moment, lane: int
) -> int:
    """Lists the rules that could change a link within one step, and counts them.

    Rules are checked many times a step, and a schedule has many, of which most have nothing to do.
    """
    first = (span.since + 1 + span.start_clock) % DAY
    last = first + span.time - span.since - 1
    count = 0
    for row, rule in enumerate(rules.rows):
        if last < DAY and (last < rule.first_clock or first > rule.last_clock):
            continue
        for index in range(rule.then, rule.end):
            if _would_change(rules.actions[lane, index], devices, state, lane):
                rules.pending[count] = row
                count += 1
                break
    return count


@inlined
def may_act(
    rules: Rules,
    n_pending: int,
    step: Step,
    storages: np.ndarray,
    moment: Moment,
    lane: int,
) -> bool:
    """False only if each pending rule fails on a premise that is not on the time."""
    for place in range(n_pending):
        rule = rules.rows[rules.pending[place]]
        holds = True
        for index in range(rule.premises, rule.premises_end):
            premise = rules.premises[lane, index]
            if premise.is_or:
                return True
            if holds and premise.measure != Measure.CLOCK_TIME:
                holds = _holds(premise, step, storages, moment, lane)
        if holds or rule.otherwise < rule.end:
            return True
    return False


@routine
def apply_rules(
    rules: Rules,
    devices: Devices,
    state: DeviceState,
    step: Step,
    storages: np.ndarray,
    claims: np.ndarray,
    moment: Moment,
    lane: int,
) -> bool:
    """True if a link was changed. Of a link's actions, the first of the highest priority counts.

    `claims[device]` is room for that action, and holds -1 before and after.
    """
    clock = (moment.time + moment.start_clock) % DAY
    for rule in rules.rows:
        if not rule.first_clock <= clock <= rule.last_clock:
            continue
        holds = True
        for index in range(rule.premises, rule.premises_end):
            premise = rules.premises[lane, index]
            if not holds and not premise.is_or:
                break
            is_settled = holds and premise.is_or
            if not is_settled:
                holds = _holds(premise, step, storages, moment, lane)
        first = rule.otherwise
        end = rule.end
        if holds:
            first = rule.then
            end = rule.otherwise
        for index in range(first, end):
            action = rules.actions[lane, index]
            rival = claims[action.device]
            if rival < 0 or action.priority > rules.actions[lane, rival].priority:
                claims[action.device] = index
    changed = False
    for index, action in enumerate(rules.actions[lane]):
        if claims[action.device] == index:
            claims[action.device] = -1
            changed |= _act(action, devices, state, lane)
    return changed


@inlined
def _holds(premise: Row, step: Step, storages: np.ndarray, moment: Moment, lane: int) -> bool:
    if premise.measure == Measure.TIME or premise.measure == Measure.CLOCK_TIME:
        return _time_holds(premise, moment)
    if premise.status != NO_STATUS:
        status = step.status[premise.row, lane]
        if status != Status.ACTIVE:
            status = min(max(status, Status.CLOSED.value), Status.OPEN.value)
        if status == premise.status:
            return premise.relation == Relation.EQUAL
        return premise.relation == Relation.UNEQUAL
    above = (_measure(premise, step, storages, moment, lane) - premise.datum) / premise.unit
    above -= premise.value
    # In EPANET the tolerance makes < and > lenient, and <= and >= strict.
    if premise.relation == Relation.EQUAL:
        return abs(above) <= RULE_TOLERANCE
    if premise.relation == Relation.UNEQUAL:
        return abs(above) >= RULE_TOLERANCE
    if premise.relation == Relation.AT_MOST:
        return above <= -RULE_TOLERANCE
    if premise.relation == Relation.AT_LEAST:
        return above >= RULE_TOLERANCE
    if premise.relation == Relation.BELOW:
        return above <= RULE_TOLERANCE
    return above >= -RULE_TOLERANCE


@inlined
def _measure(premise: Row, step: Step, storages: np.ndarray, moment: Moment, lane: int) -> float:
    """NaN where there is none, which meets no relation."""
    measure = premise.measure
    element = premise.element
    if measure == Measure.SYSTEM_DEMAND:
        return moment.system_demand
    if measure == Measure.DEMAND:
        return step.demand[element, lane]
    if Measure.LEVEL <= measure <= Measure.PRESSURE and premise.row >= 0:
        return step.head[element, lane] - storages[premise.row, lane].raised
    if measure <= Measure.PRESSURE:
        return step.head[element, lane]
    if measure == Measure.FLOW:
        return abs(step.flow[element, lane])
    if measure == Measure.SETTING and step.setting[premise.row, lane] != NO_SETTING:
        return step.setting[premise.row, lane]
    if measure == Measure.FILL_TIME or measure == Measure.DRAIN_TIME:
        storage = storages[premise.row, lane]
        inflow = step.demand[element, lane]
        if storage.area and measure == Measure.FILL_TIME and inflow > TRICKLE:
            return (storage.max_volume - storage.volume) / inflow
        if storage.area and measure == Measure.DRAIN_TIME and inflow < -TRICKLE:
            return (storage.min_volume - storage.volume) / inflow
    return np.nan


@inlined
def _time_holds(premise: Row, moment: Moment) -> bool:
    first = moment.since + 1
    now = moment.time
    time = int(premise.value)
    if premise.measure == Measure.CLOCK_TIME:
        first = (first + moment.start_clock) % DAY
        now = (now + moment.start_clock) % DAY
    if premise.relation <= Relation.UNEQUAL:
        is_covered = first <= time <= now
        if first > now:  # over midnight
            is_covered = time >= first or time <= now
        return is_covered == (premise.relation == Relation.EQUAL)
    if premise.relation == Relation.AT_MOST:
        return now <= time
    if premise.relation == Relation.AT_LEAST:
        return now >= time
    if premise.relation == Relation.BELOW:
        return now < time
    return now > time


@inlined
def _would_change(action: Row, devices: Devices, state: DeviceState, lane: int) -> bool:
    device = action.device
    if state.hold[device, lane]:
        return False
    is_closed = state.status[device, lane] <= Status.CLOSED
    if action.status == Status.OPEN and is_closed:
        return True
    if action.status == Status.CLOSED and not is_closed:
        return True
    apart = abs(action.setting - state.setting[device, lane])
    return action.setting != NO_SETTING and apart > devices.rows[device].setting_tolerance


@inlined
def _act(action: Row, devices: Devices, state: DeviceState, lane: int) -> bool:
    """Takes an action in one lane. True if it changed the link."""
    device = action.device
    link = devices.rows[device]
    status = state.status[device, lane]
    if not _would_change(action, devices, state, lane):
        return False
    opens = action.status == Status.OPEN and status <= Status.CLOSED
    closes = action.status == Status.CLOSED and status > Status.CLOSED
    if opens or closes:
        if status == Status.CLOSED:
            restart_pump(devices, state, device, lane)
        if link.kind != LinkKind.PUMP:
            state.setting[device, lane] = NO_SETTING
        elif opens:
            state.setting[device, lane] = 1.0
        else:
            state.setting[device, lane] = 0.0
        state.status[device, lane] = action.status
    else:
        change_setting(devices, state, device, lane, action.setting)
    return True
