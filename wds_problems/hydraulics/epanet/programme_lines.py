"""One design's own controls and rules, as lines of a network file."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from wds_problems.hydraulics.model.equipment import as_held
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import (
    NO_STATUS,
    UNUSED,
    Action,
    Measure,
    Premise,
    Relation,
    Trigger,
)
from wds_problems.hydraulics.model.programmes import OwnControls, OwnRule, as_epanet_reads
from wds_problems.words import clock

Line = list[str]
_RELATIONS = {Relation.AT_LEAST: ">=", Relation.BELOW: "<"}


def programme_lines(model: Model, x: np.ndarray, case: Case) -> dict[str, list[Line]]:
    """By section. Links that are held get none, and a steady state needs no clock."""
    case = as_held(model, case, x)
    held = (*case.closed, *case.opened)
    options = x[:, None]
    controls = model.openings(options, case)
    for own in model.own_controls(options):
        if case.duration or own.trigger != Trigger.CLOCK_TIME:
            controls.append(own)
    by_link: dict[int, dict[tuple[str, ...], None]] = {}  # without repeats, in order
    for own in controls:
        if own.link not in held:
            lines = dict.fromkeys(_control_lines(model.network, own))
            by_link.setdefault(own.link, {}).update(lines)
    return {
        "CONTROLS": [list(line) for lines in by_link.values() for line in lines],
        "RULES": list(_rule_lines(model, model.own_rules(options), held)),
    }


def _control_lines(network: Network, own: OwnControls) -> Iterator[tuple[str, ...]]:
    for row in np.argsort(own.threshold[:, 0], kind="stable"):
        threshold = own.threshold[row, 0]
        if threshold == UNUSED:
            continue
        state = _state_word(network, Action(own.link, own.status[row, 0], own.setting[row, 0]))
        start = "LINK", network.link_ids[own.link], state
        if own.trigger == Trigger.TIME:
            yield *start, "AT", "TIME", "0"
        elif own.trigger == Trigger.CLOCK_TIME:
            yield *start, "AT", "CLOCKTIME", _clock_text(int(threshold))
        else:
            side = Trigger(own.trigger).name
            yield *start, "IF", "NODE", network.node_ids[own.node], side, f"{threshold:.12g}"


def _clock_text(as_read: int) -> str:
    """The time that EPANET reads as this many seconds: a whole minute, if any is."""
    times = np.array([as_read, as_read + 1])
    return clock(min(times[as_epanet_reads(times) == as_read].tolist(), key=lambda t: t % 60))


def _state_word(network: Network, state: Action) -> str:
    if state.status == Status.CLOSED:
        return "CLOSED"
    is_full_speed = state.link in network.pumps and state.setting == 1
    if state.setting == NO_SETTING or is_full_speed:
        return "OPEN"
    return f"{state.setting:.12g}"


def _rule_lines(model: Model, rules: list[OwnRule], held: tuple[int, ...]) -> Iterator[Line]:
    network = model.network
    taken = {tokens[-1] for _, tokens in network.inp.rows("RULES")}
    names = (f"schedule_{number}" for number in count(1) if f"schedule_{number}" not in taken)
    for rule in rules:
        actions = [
            action._replace(setting=setting)
            for action, setting in zip(rule.then, rule.settings[:, 0].tolist(), strict=True)
            if action.link not in held
        ]
        if not actions:
            continue
        yield ["RULE", next(names)]
        joint = "IF"
        for premise, value in zip(rule.premises, rule.values[:, 0].tolist(), strict=True):
            yield [joint, *_premise_words(network, premise._replace(value=value))]
            joint = "AND"
        joint = "THEN"
        for action in actions:
            yield [joint, *_action_words(network, action)]
            joint = "AND"
        yield ["PRIORITY", f"{model.own_priority:.12g}"]


def _premise_words(network: Network, premise: Premise) -> Line:
    relation = Relation(premise.relation)
    if premise.measure == Measure.CLOCK_TIME:
        return ["SYSTEM", "CLOCKTIME", _RELATIONS[relation], _clock_text(int(premise.value))]
    if premise.measure == Measure.STATUS:
        return ["PUMP", network.link_ids[premise.element], "STATUS", "IS", "OPEN"]
    tank = network.node_ids[premise.element]
    return ["TANK", tank, "LEVEL", relation.name, f"{premise.value:.12g}"]


def _action_words(network: Network, action: Action) -> Line:
    noun = "VALVE"
    if network.is_pipe[action.link]:
        noun = "PIPE"
    elif network.kind[action.link] == LinkKind.PUMP:
        noun = "PUMP"
    link = network.link_ids[action.link]
    if action.status == NO_STATUS:
        return [noun, link, "SETTING", "IS", f"{action.setting:.12g}"]
    return [noun, link, "STATUS", "IS", Status(action.status).name]
