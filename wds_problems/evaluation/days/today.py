"""Whether the network lasts as it is built, so that `keep_service` holds a design to that too."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.as_built import as_built_definition
from wds_problems.definition.definition import Definition
from wds_problems.definition.long_runs import MOST_DAYS, LongRun, long_runs, with_lasting
from wds_problems.evaluation.days.course import Horizon, follow
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.engine import Engine

LASTS = "Today's network lasts, so keep_service holds the design to that too."
DOES_NOT_LAST = (
    "Today's network does not last, so keep_service holds only for the stated period. "
    "Pass --lasting (lasting) to ask for more."
)


def lasting_as_today(definition: Definition, engine: str) -> Definition:
    """Today's network lasts if no later day brings a fault, or fails a limit that it meets now."""
    if definition.rhythm.is_static:
        return definition
    built = as_built_definition(definition)
    options = built.options(np.zeros((1, len(built.variables))))
    for run in long_runs(built):
        horizon = Horizon(max(run.days, MOST_DAYS), ignored=failing_in_period(run, built, options))
        [course] = follow(run, Engine(run.definition.model, engine), options, 1, horizon)
        if not course.lasts:
            return replace(definition, lasting_reason=DOES_NOT_LAST)
    return replace(with_lasting(definition), lasting_reason=LASTS)


def failing_in_period(run: LongRun, definition: Definition, options: np.ndarray) -> np.ndarray:
    """The run's limits that the first design fails in the stated period already."""
    model = replace(definition.model, cases=[definition.model.cases[run.normal]])
    stated = replace(run.definition, model=model, limits=run.definition.limits.for_model(model))
    solution, _ = Engine(model, "epanet").solve(options, 1)
    return np.flatnonzero(HydraulicResult(stated, options, solution, 1).limit_violations[0] > 0)
