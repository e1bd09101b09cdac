"""The tables of simple controls and rules."""

import numpy as np

from wds_problems.hydraulics.batch.elements.controls import CONTROL
from wds_problems.hydraulics.batch.elements.rules import ACTION, PREMISE, RULE, Rules
from wds_problems.hydraulics.batch.elements.skeleton import Hubs
from wds_problems.hydraulics.jit.compiled import RowValues, table
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.conditions import setting_of, timed_controls
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import (
    DAY,
    Action,
    Control,
    Measure,
    Premise,
    Relation,
    Rule,
    Trigger,
)


def control_table(model: Model, hubs: Hubs, switches: list[Action]) -> np.ndarray:
    """The file's controls, the `switches` as controls whose time never comes, then designs' own."""
    network = model.network
    hub_of = {node: hub for hub, node in enumerate(hubs.node.tolist())}
    never = [Control(*switch, trigger=Trigger.TIME, node=-1, threshold=-1) for switch in switches]
    rows = []
    for control in (*network.controls, *never, *_own_controls(model)):
        row: RowValues = {
            "device": np.searchsorted(network.devices, control.link),
            "status": control.status,
            "setting": setting_of(network, control),
            "trigger": control.trigger,
            "source": -1,
            "hub": -1,
        }
        node = control.node
        if node < 0:
            row["time"] = control.threshold
        elif node < network.n_junctions:
            row["hub"] = hub_of[node]
            row["head"] = network.elevation[node] + control.threshold * network.units.pressure
        else:
            row["source"] = node - network.n_junctions
            row["head"] = network.elevation[node] + control.threshold * network.units.length
        rows.append(row)
    return table(CONTROL, rows)


def _any_design(model: Model) -> np.ndarray:
    return np.zeros((max(model.schedule_variables, default=0) + 1, 1), np.int16)


def _own_controls(model: Model) -> list[Control]:
    """The openings and then the rest, without the values that each design gives them."""
    options = _any_design(model)
    controls = []
    for own in (*model.openings(options, model.cases[0]), *model.own_controls(options)):
        controls += [Control(own.link, 0, 0.0, own.trigger, own.node, 0.0)] * len(own.status)
    return controls


def acts_at_start(model: Model, switches: list[Action]) -> np.ndarray:
    """As (case, row of `control_table`): the timed controls that have acted when a case starts."""
    n_controls = len(model.network.controls)
    column_of = {switch: n_controls + index for index, switch in enumerate(switches)}
    timers = [index for index, acts in timed_controls(model.network, 0).items() if acts]
    first_own = n_controls + len(switches)
    acts = np.zeros((len(model.cases), first_own + len(_own_controls(model))), bool)
    acts[:, first_own : first_own + len(model.network.scheduled)] = True
    for row, case in zip(acts, model.cases, strict=True):
        if case.start or case.begins or case.switches or case.origin:
            row[[column_of[switch] for switch in case.switches]] = True
        else:
            row[timers] = True
    return acts


def rule_tables(model: Model) -> Rules:
    """The file's rules, then designs' own."""
    network = model.network
    own_rules = [
        Rule(model.own_priority, own.premises, own.then, [])
        for own in model.own_rules(_any_design(model))
    ]
    rows: list[RowValues] = []
    premises: list[RowValues] = []
    actions: list[RowValues] = []
    for rule in (*network.rules, *own_rules):
        rows.append(
            {
                "premises": len(premises),
                "premises_end": len(premises) + len(rule.premises),
                "then": len(actions),
                "otherwise": len(actions) + len(rule.then),
                "end": len(actions) + len(rule.then) + len(rule.otherwise),
            }
            | _clock_window(rule)
        )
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
    return Rules(
        rows=table(RULE, rows),
        premises=np.tile(table(PREMISE, premises), (WIDTH, 1)),
        actions=np.tile(table(ACTION, actions), (WIDTH, 1)),
        pending=np.zeros(len(rows), np.int64),
    )


def _clock_window(rule: Rule) -> RowValues:
    """The times of day outside which it surely does nothing."""
    first = 0
    last = DAY
    if not (rule.otherwise or any(premise.is_or for premise in rule.premises)):
        for premise in rule.premises:
            if premise.measure != Measure.CLOCK_TIME:
                continue
            if premise.relation in (Relation.AT_LEAST, Relation.ABOVE):
                first = max(first, int(premise.value))
            elif premise.relation == Relation.AT_MOST:
                last = min(last, int(premise.value))
            elif premise.relation == Relation.BELOW:
                last = min(last, int(premise.value) - 1)
    return {"first_clock": first, "last_clock": last}


def _premise(network: Network, premise: Premise) -> RowValues:
    units = network.units
    element = premise.element
    measure = Measure(premise.measure)
    unit_of = {
        **dict.fromkeys((Measure.DEMAND, Measure.SYSTEM_DEMAND, Measure.FLOW), units.flow),
        **dict.fromkeys((Measure.HEAD, Measure.GRADE, Measure.LEVEL), units.length),
        Measure.PRESSURE: units.pressure,
    }
    row = premise._asdict()
    row["unit"] = unit_of.get(measure, 1.0)
    if premise.is_on_link:
        row["row"] = np.searchsorted(network.devices, element)
    else:
        row["row"] = element - network.n_junctions
    if measure in (Measure.LEVEL, Measure.PRESSURE):
        row["datum"] = network.elevation[element]
    return row
