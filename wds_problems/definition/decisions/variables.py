"""From a user's decisions to the problem's variables, and to the model that the engines solve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import BaseDecision, Variable, by_decision
from wds_problems.definition.decisions.kinds import DECISIONS
from wds_problems.definition.decisions.size import check_size
from wds_problems.definition.selection import NODE_ELEMENTS
from wds_problems.errors import InputError
from wds_problems.formats.formula import Formula
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.formats.inp_operation import release_links
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model, as_built
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.programmes import TriggerLevels


def make_variables(decisions: Sequence[BaseDecision], context: DecisionContext) -> list[Variable]:
    for decision in decisions:
        if not isinstance(decision, BaseDecision):
            *others, last = (kind.__name__ for kind in DECISIONS)
            raise InputError(f"decisions holds {decision!r}. Use {', '.join(others)} or {last}.")
        decision.add_equipment(context)
    context.equipped = context.additions.extended_network()

    variables: list[Variable] = []
    decided: set[tuple[bool, str, str]] = set()
    for decision in decisions:
        element = decision.element
        names = decision.selected(context)
        for name in names:
            subject = element in NODE_ELEMENTS, name, decision.aspect
            if subject in decided:
                raise InputError(f"Two decisions select {element} {name!r}. Keep it in one.")
            decided.add(subject)
        variables += decision.variables(names, len(variables), context)
    if not variables:
        raise InputError("There is nothing to decide. Give a catalog, or decisions.")
    return [as_yearly(variable, context) for variable in variables]


def as_yearly(variable: Variable, context: DecisionContext) -> Variable:
    """With its `costs` for a year, if the problem's are."""
    if not (context.annuity.is_yearly and variable.costs.any()):
        return variable
    decision = variable.decision
    costs = variable.costs * context.annuity.factor(decision.asset)
    return decision.variable(variable.position, variable.ids, variable.options, costs)


def make_model(variables: list[Variable], context: DecisionContext) -> Model:
    """It has no cases yet."""
    for variable in variables:
        variable.decision.add_elements(variable, context)
    network = context.additions.extended_network()
    widths = [len(variable.options) for variable in variables if variable.decision.has_tables]
    most_options = max(widths, default=1)
    check_size(len(network.link_ids), most_options)
    decisions = by_decision(variables)
    scheduled = [name for each, own in decisions for name in each.scheduled_links(own, context)]
    model = context.model = as_built(_released(network, scheduled), [], most_options)
    if scheduled:
        model.todays_network = network
        model.schedule_variables = [
            variable.position for variable in variables if not variable.decision.has_tables
        ]
    for decision, own in decisions:
        decision.wire_all(own, context)
    _check_roughness(model)
    _check_closures(model)
    _check_settings(model)
    _check_watched_tanks(model)
    return model


def _released(network: Network, scheduled: list[str]) -> Network:
    """Without the controls, rules and patterns of these links."""
    if not scheduled:
        return network
    for name in scheduled:
        if scheduled.count(name) > 1:
            raise InputError(f"Link {name!r} is scheduled twice. Keep it in one place.")
    editor = InpEditor(network.inp)
    release_links(editor, set(scheduled))
    links = tuple(network.link_index[name] for name in scheduled)
    return replace(read_network(editor.edited()).with_marks_of(network), scheduled=links)


def _check_settings(model: Model) -> None:
    """A schedule would override them without a word."""
    for link in model.network.scheduled:
        if model.sets_speed(link) or link in model.valve_settings:
            raise InputError(
                f"A schedule sets the speed or setting of {model.network.link_ids[link]!r}, so no "
                "option can. Offer it as speeds or settings of the schedule."
            )


def _check_watched_tanks(model: Model) -> None:
    network = model.network
    for programme in model.programmes:
        if not isinstance(programme, TriggerLevels) or programme.tank not in network.risers:
            continue
        n_options = len(model.tank_diameters[programme.tank][1])
        if not model.diameter[network.risers[programme.tank], :n_options].all():
            raise InputError(
                f"schedules: {network.link_ids[programme.links[0]]!r} goes by the level of tank "
                f"{network.node_ids[programme.tank]!r}, which may not be built. Make that tank "
                "required, or run the pump by time."
            )


def cost_table(variables: list[Variable]) -> np.ndarray:
    """As (variable, option), padded with NaN."""
    most_options = max(len(variable.options) for variable in variables)
    costs = np.full((len(variables), most_options), np.nan)
    for variable in variables:
        costs[variable.position, : len(variable.costs)] = variable.costs
    return costs


def _check_closures(model: Model) -> None:
    """EPANET would open such a pipe again, whatever an option says."""
    network = model.network
    opens_itself = (network.kind == LinkKind.CHECK_VALVE) | network.is_switched
    is_ever_closed = network.is_pipe & network.can_flow & ~model.diameter.all(axis=1)
    if (opens_itself & is_ever_closed).any():
        name = network.link_ids[(opens_itself & is_ever_closed).argmax()]
        raise InputError(
            f"Pipe {name!r} has a check valve or a control, so no option can close it. "
            "Leave it out of the selection."
        )


def _check_roughness(model: Model) -> None:
    network = model.network
    carries_nothing = ~model.roughness.any(axis=1) & model.diameter.all(axis=1) & network.is_pipe
    if network.formula == Formula.HAZEN_WILLIAMS and carries_nothing.any():
        name = network.link_ids[carries_nothing.argmax()]
        line = next(index for index, tokens in network.inp.rows("PIPES") if tokens[0] == name)
        raise network.inp.error(line, f"pipe {name!r} has a roughness of 0. Give its C factor.")
