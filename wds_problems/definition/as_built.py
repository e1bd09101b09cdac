"""A problem's network as it stands, under the same loads and limits."""

from dataclasses import replace

from wds_problems.definition.decisions.pipes import left_as_built
from wds_problems.definition.decisions.variables import as_yearly
from wds_problems.definition.definition import Definition, Easing
from wds_problems.definition.limits.baseline import todays_model
from wds_problems.definition.practice_limits import without_practice
from wds_problems.definition.rating_limits import without_ratings


def as_built_definition(definition: Definition) -> Definition:
    """No safeguard gives way, so that the verdict does not depend on what could be bought.

    Nothing is laid, so nothing has a rating, or breaks a rule of practice.
    """
    variables = left_as_built(definition.variables, definition.network, definition.usual_options)
    variables = [as_yearly(variable, definition.context) for variable in variables]
    definition = without_practice(without_ratings(definition))
    model = todays_model(definition.model)
    model.watches_pressure = definition.model.watches_pressure
    built = definition.on_model(model, variables, definition.strict_limits)
    return replace(built, easing=Easing({}), is_as_built=True, budget=None, shared_costs=())
