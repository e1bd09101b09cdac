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
from wds_problems.evaluation.goal import StatedGoal
from wds_problems.search.annealing.method import first_penalty_weights
from wds_problems.search.descent.tradeoffs.method import has_trade_off
from wds_problems.search.full_outputs import FullOutputs
from wds_problems.search.lineages.messages import Crew
from wds_problems.search.lineages.method import Lineages
from wds_problems.search.methods import choose_method
from wds_problems.search.planning.method import PlanSearch, is_plan
from wds_problems.search.protocols import PlainEvaluate, SearchMethod, SearchProblem, SearchSettings
from wds_problems.search.schedules.method import ScheduleSearch

FRONT_SHARE = 0.85
DEAR_FRONT_SHARE = 0.98  # where an ant costs as much as a walk's design, or far more
FEW_LINK_STEPS = 5000


def _is_network(problem: object) -> TypeGuard[SearchProblem]:
    return isinstance(getattr(problem, "definition", None), Definition)


def _method_alone(problem: SearchProblem, penalty_weights: np.ndarray) -> SearchMethod:
    if is_plan(problem):
        return PlanSearch(problem)
    if problem.definition.has_schedules:
        return ScheduleSearch(problem)
    return choose_method(problem, penalty_weights)


class HydraulicSearch:
    """Improves designs on a prediction, from the solver's Jacobian, that each solve renews.

    It is the problem's `domain_operator()`, which `ACO` and `MOACO` use unasked. For the pipes of
    a steady network it anneals, and weighs cost against resilience where that is an objective.
    Over a period, with many loads, or with pumps, valves or tanks to choose, it descends on cost.
    So it does under rules of practice, or to weigh cost against shortfall, margin or energy.
    If the problem has several `workers`, it runs as that many lineages. With `Schedules` it
    moves switching times on a prediction of the tanks and the bill, as one search.
    With new equipment, standby power, or carbon or leakage to weigh, it anneals on solved designs.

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
            evaluations = _method_alone(problem, penalty_weights).usual_evaluations()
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
        if is_plan(self.problem) or self.definition.has_schedules:
            return _method_alone(self.problem, self._prices)
        alone = choose_method(self.problem, self._prices)
        crew = self._crew()
        if crew is None:
            return alone
        return Lineages(self.problem, alone, crew, self.evaluations)

    def _crew(self) -> Crew | None:
        if hasattr(self.problem, "crew"):
            return self.problem.crew()
        return None

    @staticmethod
    def why_not(problem: object) -> str:
        if not _is_network(problem):
            return "it is not a network"
        definition = problem.definition
        takes_any_objective = definition.has_schedules or is_plan(problem)
        if not (takes_any_objective or definition.is_predicted_by(Predictor.PRICES).any()):
            return "cost is not an objective"
        reason = _method_alone(problem, first_penalty_weights(definition)).why_not()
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

    @property
    def workers(self) -> int:
        """How many lineages it has at work."""
        if isinstance(self._method, Lineages):
            return self._method.count
        return 1

    @property
    def most_lineages(self) -> int:
        """That have been at work together so far."""
        if isinstance(self._method, Lineages):
            return self._method.most_at_work
        return 1

    def evaluations_for(self, n_solutions: int) -> int:
        """Those that it likes for one call."""
        if isinstance(self._method, Lineages):
            return self._method.evaluations_for(n_solutions)
        return self.evaluations * n_solutions

    def share(self, budget: int) -> float:
        """Its steps are dear, so on long runs of large networks it leaves room for plain ants."""
        return self._method.share(budget)

    @property
    def front_share(self) -> float | None:
        """Of `MOACO`'s evaluations, where it draws the whole front and plain ants add little."""
        definition = self.definition
        if isinstance(self._method, PlanSearch):
            return self._method.front_share
        if definition.has_schedules or not has_trade_off(definition):
            return None
        if definition.lasting or definition.model.link_steps > FEW_LINK_STEPS:
            return DEAR_FRONT_SHARE
        return FRONT_SHARE

    @property
    def front_ants(self) -> int | None:
        """Of one of `MOACO`'s colonies, where the usual number would take long."""
        if isinstance(self._method, PlanSearch):
            return self._method.front_ants
        return None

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
        goal = StatedGoal(self.definition)
        if not goal.is_plain:
            evaluate = FullOutputs(self.problem, goal, evaluate)
            weights = np.pad(weights, ((0, 0), (0, len(self.definition.criteria) - goal.n_obj)))
        return self._method.improve(designs, weights, evaluate, budget, random_state, settings)


class _SingleSearch(HydraulicSearch):
    """For calls that are too short to share among lineages."""

    def _crew(self) -> None:
        return None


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
            self._search = _SingleSearch(problem, evaluations=self.evaluations)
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
            weights = np.tile(on_cost_alone[: problem.n_obj], (n_chosen, 1))
            weights[~weights.any(axis=1), 0] = 1.0  # with a budget, cost is no objective
            budget = n_chosen * self.evaluations
            X[is_chosen] = self._search.improve(X[is_chosen], weights, evaluate, budget, random)
        return X
