"""Pipe sizing led by hydraulic sensitivities: the operators, and their choice of a method."""

from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from wds_problems.definition.definition import Definition
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.errors import InputError
from wds_problems.search.annealing.method import Annealing, first_penalty_weights
from wds_problems.search.annealing.tables import is_predicted
from wds_problems.search.descent.lasting.method import LastingDescent
from wds_problems.search.descent.method import Descent
from wds_problems.search.descent.working_set import has_many_loads
from wds_problems.search.protocols import PlainEvaluate, SearchMethod, SearchProblem, SearchSettings

MOST_ANNEALED_VARIABLES = 800


def needs_descent(definition: Definition) -> bool:
    """Whether it is beyond the annealing on one steady prediction, which knows only pipes."""
    model = definition.model
    has_choice = definition.n_options > 1
    is_pipe = definition.is_pipe_size[has_choice]
    if not model.is_steady or not is_pipe.any():
        return True
    if has_many_loads(definition) or len(model.blocks) > 1:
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


def _choose_method(problem: SearchProblem, annealing_weights: np.ndarray) -> SearchMethod:
    if problem.definition.lasting:
        return LastingDescent(problem)
    if needs_descent(problem.definition):
        return Descent(problem)
    return Annealing(problem.definition, annealing_weights)


def _is_network(problem: object) -> TypeGuard[SearchProblem]:
    return isinstance(getattr(problem, "definition", None), Definition)


class HydraulicSearch:
    """Improves designs on a prediction, from the solver's Jacobian, that each solve renews.

    It is the problem's `domain_operator()`, which `ACO` and `MOACO` use unasked. For the pipes of
    a steady network it anneals, and weighs cost against resilience where that is an objective.
    Over a period, with many loads, or with pumps, valves or tanks to choose, it descends on cost.

    evaluations: the solves that it likes to spend on one design.
    heat: multiplies the temperatures.
    pairs: the share of moves that change two pipes.
    adapt: whether a limit's penalty follows how often it is broken.
    """

    def __init__(
        self,
        problem: SearchProblem,
        *,
        evaluations: int | None = None,
        pairs: float = 0.5,
        heat: float = 1.0,
        adapt: bool = True,
    ) -> None:
        reason = self.why_not(problem)
        if reason:
            raise InputError(f"HydraulicSearch does not fit this problem: {reason}.")
        penalty_weights = first_penalty_weights(problem.definition)
        if evaluations is None:
            evaluations = _choose_method(problem, penalty_weights).usual_evaluations()
        if evaluations < 2 or heat <= 0:
            raise InputError("HydraulicSearch needs evaluations of 2 or more, and heat above 0.")
        # Stored digests see these attributes and their names, so `_method` is not set here.
        self.problem = problem
        self.evaluations = evaluations
        self.pairs = pairs
        self.heat = heat
        self.adapt = adapt
        self._prices = penalty_weights

    @property
    def definition(self) -> Definition:
        """All that it reads of the problem."""
        return self.problem.definition

    study = definition  # its released name

    @cached_property
    def _method(self) -> SearchMethod:
        return _choose_method(self.problem, self._prices)

    @staticmethod
    def why_not(problem: object) -> str:
        if not _is_network(problem):
            return "it is not a network"
        definition = problem.definition
        if not definition.is_predicted_by(Predictor.PRICES).any():
            return "cost is not an objective"
        reason = _choose_method(problem, first_penalty_weights(definition)).why_not()
        if reason:
            return reason
        if definition.n_options.max() < 2:
            return "it has no choice"
        return ""

    def __getstate__(self) -> dict[str, object]:
        """Without the method, whose tables are large and can be made again."""
        state = {key: value for key, value in vars(self).items() if key != "_method"}
        state["_prices"] = self._prices.copy()  # the annealing changes them in place
        return state

    @property
    def best_first(self) -> bool:
        """A call of the descent may get to walk from only its first rows."""
        return self._method.best_first

    def share(self, budget: int) -> float:
        """Its steps are dear, so on long runs of large networks it leaves room for plain ants."""
        return self._method.share(budget)

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random_state: np.random.Generator,
    ) -> np.ndarray:
        """The best design on each row's walk, feasible ones first; see `pymoo_aco.hints`."""
        designs = np.rint(X).astype(np.int64)
        settings = SearchSettings(self.heat, self.pairs, self.adapt)
        return self._method.improve(designs, weights, evaluate, budget, random_state, settings)


class HydraulicRepair(Repair):
    """`HydraulicSearch` for pymoo's genetic algorithms: `GA(repair=HydraulicRepair())`.

    It improves a `share` of the offspring at `evaluations` solves each, and adds those to the
    algorithm's count. With several objectives it works on cost alone.
    """

    def __init__(self, share: float = 0.2, evaluations: int = 15) -> None:
        super().__init__()
        self.share = share
        self.evaluations = evaluations
        self._search: HydraulicSearch | None = None

    def _do(
        self,
        problem: Problem,
        X: np.ndarray,
        algorithm: Algorithm | None = None,
        random_state: np.random.Generator | int | None = None,
        **_: object,
    ) -> np.ndarray:
        if self._search is None or self._search.problem is not problem:
            self._search = HydraulicSearch(problem, evaluations=self.evaluations)
        random = np.random.default_rng(random_state)

        def evaluate(designs: np.ndarray, *names: str, **keywords: Any) -> dict[str, np.ndarray]:
            if algorithm is not None:
                algorithm.evaluator.n_eval += len(designs)
            return problem.evaluate(
                designs, return_values_of=["F", "G", *names], return_as_dictionary=True, **keywords
            )

        X = np.rint(X.astype(float))
        is_chosen = random.random(len(X)) < self.share
        n_chosen = int(is_chosen.sum())
        if n_chosen:
            on_cost_alone = self._search.definition.is_predicted_by(Predictor.PRICES).astype(float)
            weights = np.tile(on_cost_alone, (n_chosen, 1))
            budget = n_chosen * self.evaluations
            X[is_chosen] = self._search.improve(X[is_chosen], weights, evaluate, budget, random)
        return X
