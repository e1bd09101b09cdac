"""Rule-based controls, as in EPANET."""

from typing import Any, NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.devices import (
    Devices,
    DeviceState,
    change_setting,
    restart_pump,
)
from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine, table
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import (
    DAY,
    NO_STATUS,
    RULE_TOLERANCE,
    Measure,
    Premise,
    Relation,
)
from wds_problems.hydraulics.model.solution import Step
from wds_problems.hydraulics.physics.headloss import TRICKLE

# Rows of the premises and of the actions: `premises:premises_end`, `then:otherwise:end`.
RULE = record_type(
    premises=np.int64, premises_end=np.int64, then=np.int64, otherwise=np.int64, end=np.int64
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


class Rules(NamedTuple):
    rows: np.ndarray
    premises: np.ndarray
    actions: np.ndarray


class Moment(NamedTuple):
    """The seconds `since + 1` to `time` that a check of the rules covers."""

    since: int
    time: int
    start_clock: int
    system_demand: float


def rule_tables(network: Network) -> Rules:
    rows, premises, actions = [], list[dict[str, Any]](), list[dict[str, Any]]()
    for rule in network.rules:
        row = {"premises": len(premises), "then": len(actions)}
        row["otherwise"] = len(actions) + len(rule.then)
        premises += [_premise(network, each) for each in rule.premises]
        actions += [
            {
                "device": np.searchsorted(network.devices, action.link),
                "status": action.status,
                "setting": action.setting,
                "priority": rule.priority,
            }
            for action in (*rule.then, *rule.otherwise)
        ]
        rows.append(row | {"premises_end": len(premises), "end": len(actions)})
    return Rules(table(RULE, rows), table(PREMISE, premises), table(ACTION, actions))


def _premise(network: Network, premise: Premise) -> dict[str, Any]:
    units, element, measure = network.units, premise.element, Measure(premise.measure)
    unit = {
        **dict.fromkeys((Measure.DEMAND, Measure.SYSTEM_DEMAND, Measure.FLOW), units.flow),
        **dict.fromkeys((Measure.HEAD, Measure.GRADE, Measure.LEVEL), units.length),
        Measure.PRESSURE: units.pressure,
    }
    is_height = measure in (Measure.LEVEL, Measure.PRESSURE)
    return premise._asdict() | {
        "row": np.searchsorted(network.devices, element)
        if premise.is_on_link
        else element - network.n_junctions,
        "datum": network.elevation[element] if is_height else 0.0,
        "unit": unit.get(measure, 1.0),
    }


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
    for rule in rules.rows:
        holds = True
        for index in range(rule.premises, rule.premises_end):
            premise = rules.premises[index]
            if not (holds or premise.is_or):
                break
            if not (holds and premise.is_or):
                holds = _holds(premise, step, storages, moment, lane)
        first, end = (rule.then, rule.otherwise) if holds else (rule.otherwise, rule.end)
        for index in range(first, end):
            action = rules.actions[index]
            rival = claims[action.device]
            if rival < 0 or action.priority > rules.actions[rival].priority:
                claims[action.device] = index
    changed = False
    for index, action in enumerate(rules.actions):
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
        return premise.relation == (
            Relation.EQUAL if status == premise.status else Relation.UNEQUAL
        )
    above = (_measure(premise, step, storages, moment, lane) - premise.datum) / premise.unit
    above -= premise.value
    # In EPANET the tolerance makes < and > lenient, and <= and >= strict.
    if premise.relation == Relation.EQUAL:
        return abs(above) <= RULE_TOLERANCE
    if premise.relation == Relation.UNEQUAL:
        return abs(above) >= RULE_TOLERANCE
    is_upper = premise.relation == Relation.AT_MOST or premise.relation == Relation.BELOW
    lenience = RULE_TOLERANCE if premise.relation >= Relation.BELOW else -RULE_TOLERANCE
    return (above if is_upper else -above) <= lenience


@inlined
def _measure(premise: Row, step: Step, storages: np.ndarray, moment: Moment, lane: int) -> float:
    """NaN where there is none, which meets no relation."""
    measure, element = premise.measure, premise.element
    if measure == Measure.SYSTEM_DEMAND:
        return moment.system_demand
    if measure == Measure.DEMAND:
        return step.demand[element, lane]
    if measure <= Measure.PRESSURE:
        return step.head[element, lane]
    if measure == Measure.FLOW:
        return abs(step.flow[element, lane])
    if measure == Measure.SETTING and step.setting[premise.row, lane] != NO_SETTING:
        return step.setting[premise.row, lane]
    if measure == Measure.FILL_TIME or measure == Measure.DRAIN_TIME:
        storage, inflow = storages[premise.row, lane], step.demand[element, lane]
        if storage.area and measure == Measure.FILL_TIME and inflow > TRICKLE:
            return (storage.max_volume - storage.volume) / inflow
        if storage.area and measure == Measure.DRAIN_TIME and inflow < -TRICKLE:
            return (storage.min_volume - storage.volume) / inflow
    return np.nan


@inlined
def _time_holds(premise: Row, moment: Moment) -> bool:
    first, now, time = moment.since + 1, moment.time, int(premise.value)
    if premise.measure == Measure.CLOCK_TIME:
        first, now = (first + moment.start_clock) % DAY, (now + moment.start_clock) % DAY
    if premise.relation <= Relation.UNEQUAL:
        is_covered = first <= time <= now if first <= now else time >= first or time <= now
        return is_covered == (premise.relation == Relation.EQUAL)
    if now == time:
        return premise.relation <= Relation.AT_LEAST
    is_upper = premise.relation == Relation.AT_MOST or premise.relation == Relation.BELOW
    return (now < time) == is_upper


@inlined
def _act(action: Row, devices: Devices, state: DeviceState, lane: int) -> bool:
    device = action.device
    link, status = devices.rows[device], state.status[device, lane]
    if state.is_held[device]:
        return False
    if action.status == (Status.OPEN if status <= Status.CLOSED else Status.CLOSED):
        if status == Status.CLOSED:
            restart_pump(devices, state, device, lane)
        speed = 1.0 if action.status == Status.OPEN else 0.0
        state.setting[device, lane] = speed if link.kind == LinkKind.PUMP else NO_SETTING
        state.status[device, lane] = action.status
        return True
    differs = abs(action.setting - state.setting[device, lane]) > link.setting_tolerance
    if action.setting != NO_SETTING and differs:
        change_setting(devices, state, device, lane, action.setting)
        return True
    return False
