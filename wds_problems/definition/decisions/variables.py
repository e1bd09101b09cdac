"""From a user's decisions to the problem's variables, and to the model that the engines solve."""

from collections.abc import Sequence

import numpy as np

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, Variable
from wds_problems.definition.decisions.kinds import DECISIONS
from wds_problems.definition.decisions.size import check_size
from wds_problems.definition.selection import Selector
from wds_problems.errors import InputError
from wds_problems.formats.formula import Formula
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model, as_built


def make_variables(decisions: Sequence[Decision], context: DecisionContext) -> list[Variable]:
    variables: list[Variable] = []
    selectors: dict[str, Selector] = {}
    decided: set[tuple[bool, str, str]] = set()
    for decision in decisions:
        if not isinstance(decision, Decision):
            *others, last = (kind.__name__ for kind in DECISIONS)
            raise InputError(f"decisions holds {decision!r}. Use {', '.join(others)} or {last}.")
        element = decision.element
        if element not in selectors:
            selectors[element] = Selector(context.network, element)
        names = selectors[element].select_ids(decision.select, decision.table)
        for name in names:
            subject = selectors[element].of_nodes, name, decision.aspect
            if subject in decided:
                raise InputError(f"Two decisions select {element} {name!r}. Keep it in one.")
            decided.add(subject)
        variables += decision.variables(names, len(variables), context)
    if not variables:
        raise InputError("There is nothing to decide. Give a catalog, or decisions.")
    return variables


def make_model(variables: list[Variable], context: DecisionContext) -> Model:
    """It has no cases yet."""
    for variable in variables:
        variable.decision.add_elements(variable, context)
    network = context.additions.extended_network()
    most_options = max(len(variable.options) for variable in variables)
    check_size(len(network.link_ids), most_options)
    context.model = as_built(network, [], most_options)
    for variable in variables:
        for name in variable.ids:
            variable.decision.wire(variable, name, context)
    _check_roughness(context.model)
    _check_closures(context.model)
    return context.model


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
