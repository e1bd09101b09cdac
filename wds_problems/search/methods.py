"""Which method suits a problem."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.search.annealing.method import Annealing
from wds_problems.search.annealing.tables import is_predicted
from wds_problems.search.descent.bold import BoldDescent
from wds_problems.search.descent.grafting import GraftingDescent
from wds_problems.search.descent.lasting.method import LastingDescent
from wds_problems.search.descent.method import Descent
from wds_problems.search.descent.tradeoffs.method import TradeOffDescent, has_trade_off
from wds_problems.search.descent.working_set import has_many_loads
from wds_problems.search.protocols import LineageMethod, SearchProblem

MOST_ANNEALED_VARIABLES = 800


def needs_descent(definition: Definition) -> bool:
    """Whether it is beyond the annealing on one steady prediction, which knows only pipes."""
    model = definition.model
    if has_trade_off(definition):
        return True
    has_choice = definition.n_options > 1
    is_pipe = definition.is_pipe_size[has_choice]
    if definition.lasting or not model.is_steady or not is_pipe.any():
        return True
    if has_many_loads(definition) or len(model.blocks) > 1 or model.streets:
        return True
    if has_choice.sum() > MOST_ANNEALED_VARIABLES:
        return True
    if definition.is_predicted_by(
        Predictor.SURPLUS_POWER
    ).any():  # which only the annealing predicts
        return False
    if not is_pipe.all() or definition.energy:
        return True
    if any(case.closed for case in model.cases):
        return True
    return not all(is_predicted(limits) for limits in definition.limits.sets)


def choose_method(
    problem: SearchProblem, annealing_weights: np.ndarray, is_lineage: bool = False
) -> LineageMethod:
    """One of several lineages can afford to be bolder than a search on its own."""
    if not needs_descent(problem.definition):
        return Annealing(problem.definition, annealing_weights)
    cheapest = _descent_on_cost(problem, is_lineage)
    if has_trade_off(problem.definition):
        return TradeOffDescent(problem, cheapest)
    return cheapest


def _descent_on_cost(problem: SearchProblem, is_lineage: bool) -> Descent:
    if problem.definition.lasting:
        return LastingDescent(problem)
    if not is_lineage:
        return Descent(problem)
    if has_many_loads(problem.definition):
        return GraftingDescent(problem)
    return BoldDescent(problem)
