"""Sizing the pipes under one design's schedule, by the descent on pipe sizes."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.evaluation.fine_step import NOT_RUN
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.method import Descent
from wds_problems.search.descent.tradeoffs.method import TradeOffDescent
from wds_problems.search.private import PrivateProblem
from wds_problems.search.protocols import DesignSolver, SearchProblem, SearchSettings

FEWEST_PIPES = 4  # with a choice; fewer are as soon tried


def has_works_to_size(definition: Definition) -> bool:
    n_pipes = int(np.count_nonzero(definition.is_pipe_size & (definition.n_options > 1)))
    seeks_cost = definition.criteria[0].name == "cost" or definition.trades_limits
    return n_pipes >= FEWEST_PIPES and seeks_cost


def with_schedule_of(definition: Definition, x: np.ndarray) -> Definition:
    """The schedule's variables keep their places, with one option each."""
    variables = list(definition.variables)
    for position in definition.model.schedule_variables:
        old = variables[position]
        variables[position] = old.decision.variable(
            position, old.ids, old.options[:1], old.costs[:1]
        )
    model = replace(definition.model, fixed_schedule=x[definition.model.schedule_variables])
    alone = definition.on_model(model, variables, definition.limits)
    if definition.trades_limits:
        return replace(alone, lasting=False)
    return replace(alone, objectives=("cost",), lasting=False, budget=None, hides_cost=False)


def sized_works(
    problem: SearchProblem,
    x: np.ndarray,
    n_evaluations: int,
    budget: EvaluationBudget,
    random: np.random.Generator,
    settings: SearchSettings,
) -> np.ndarray:
    """The best design on one walk from `x`. Its evaluations are the whole problem's."""
    definition = problem.definition
    scheduled = definition.model.schedule_variables
    simulator = problem.simulator
    alone = PrivateProblem(with_schedule_of(definition, x), simulator.name, simulator.cores)

    def evaluate(
        X: np.ndarray, /, *names: str, solver: DesignSolver | None = None
    ) -> dict[str, np.ndarray]:
        out = alone.evaluate(X, solver=solver)
        whole = X.copy()
        whole[:, scheduled] = x[scheduled]
        unproved = np.full((len(X), problem.lasting_check.n_columns), NOT_RUN)

        def known(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if alone.definition.objectives == definition.objectives and np.array_equal(rows, whole):
                return out["F"], np.hstack([out["G"], unproved])
            solved = problem.lasting_check.outputs(definition.options(rows), len(rows))
            return solved["F"], solved["G"]

        budget.evaluate(whole, known)
        return out

    start = definition.model.table_options(x)[None]
    count = min(n_evaluations, budget.left)
    method = Descent(alone)
    weights = np.ones((1, 1))
    if definition.trades_limits:
        method = TradeOffDescent(alone, method)
        weights = definition.is_predicted_by(Predictor.MISSES)[None].astype(float)
    [found] = method.improve(start, weights, evaluate, count, random, settings)
    found[scheduled] = x[scheduled]
    return found
