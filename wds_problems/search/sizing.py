"""Pipe sizing led by hydraulic sensitivities."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import VELOCITY
from wds_problems.errors import InputError
from wds_problems.evaluation.faults import UNSOLVED
from wds_problems.search.annealing import Settings, Walker, anneal
from wds_problems.search.arrays import SearchArrays, search_arrays
from wds_problems.search.descent.operator import FEW_LOADS, Descent
from wds_problems.search.descent.walk import Manner
from wds_problems.search.sensitivity import empty_prediction

Evaluate = Callable[..., dict[str, np.ndarray]]

# Temperatures and penalty weights (per m, or per m/s) are in units of `Moves.step_cost`.
FIRST_TEMPERATURES, LAST_TEMPERATURE = (0.05, 3.0), 0.02
FIRST_PENALTY, LEAST_PENALTIES = 3.0, (0.3, 9.0)
PENALTY_RISE, PENALTY_FALL = 1.2, 0.95
CLOSING_SHARE = 0.3  # of a walk, during which penalties only rise
SWEEPS, TRUST_RADIUS = 8, 0.5
MOST_PIPES = 800
LINK_STEPS = 4e7  # links times evaluations that a run gives the operator: about a minute


def needs_descent(definition: Definition) -> bool:
    """Whether it is beyond the annealing on one steady prediction, which knows only pipes."""
    model, movable = definition.model, [v.kind for v in definition.variables if len(v.options) > 1]
    is_many = len(model.cases) > FEW_LOADS or len(movable) > MOST_PIPES
    is_many |= len(model.blocks) > 1
    if not model.is_steady or is_many or definition.limits.is_pooled.any() or "pipe" not in movable:
        return True
    if {"resilience", "todini"} & set(definition.stated_objectives):
        return False
    is_predicted = all(
        s.kind.scale is VELOCITY or s.kind.element == "junction" for s in definition.limits.sets
    )
    return (
        set(movable) != {"pipe"}
        or not is_predicted
        or bool(definition.energy)
        or any(c.closed for c in model.cases)
    )


def _usual_evaluations(definition: Definition) -> int:
    """A call's results are all kept until it ends, so on huge networks calls are short."""
    size = len(definition.variables) + definition.limits.size
    return int(np.clip(5e5 / size, 3, 60)) if needs_descent(definition) else 30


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
        problem: Any,
        *,
        evaluations: int | None = None,
        pairs: float = 0.5,
        heat: float = 1.0,
        adapt: bool = True,
    ) -> None:
        if reason := self.why_not(problem):
            raise InputError(f"HydraulicSearch does not fit this problem: {reason}.")
        if evaluations is None:
            evaluations = _usual_evaluations(problem.definition)
        if evaluations < 2 or heat <= 0:
            raise InputError("HydraulicSearch needs evaluations of 2 or more, and heat above 0.")
        self.problem, self.evaluations = problem, evaluations
        self.pairs, self.heat, self.adapt = pairs, heat, adapt
        self._prices = np.full(self.definition.limits.size, FIRST_PENALTY)

    @property
    def definition(self) -> Definition:
        """All that it reads of the problem."""
        return self.problem.definition

    study = definition  # its released name

    @cached_property
    def arrays(self) -> SearchArrays:
        return search_arrays(self.definition)

    @staticmethod
    def why_not(problem: Any) -> str:
        if not isinstance(definition := getattr(problem, "definition", None), Definition):
            return "it is not a network"
        if "cost" not in definition.stated_objectives:
            return "cost is not an objective"
        if needs_descent(definition) and definition.stated_objectives[0] != "cost":
            return "cost is not the first objective"
        if definition.n_options.max() < 2:
            return "it has no choice"
        return ""

    @cached_property
    def descent(self) -> Descent:
        return Descent(
            self.definition, self.problem.simulator, Manner(self.heat, self.pairs, self.adapt)
        )

    def __getstate__(self) -> dict[str, Any]:
        """Without the tables, which are large and can be made again."""
        return {key: value for key, value in vars(self).items() if key not in ("arrays", "descent")}

    @property
    def best_first(self) -> bool:
        """A call of the descent may get to walk from only its first rows."""
        return needs_descent(self.definition)

    def share(self, budget: int) -> float:
        """Its steps are dear, so on long runs of large networks it leaves room for plain ants."""
        if needs_descent(self.definition):
            return 1.0
        return float(
            np.clip(LINK_STEPS / len(self.definition.model.link_variable) / budget, 0.25, 1)
        )

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: Evaluate,
        budget: int,
        random_state: np.random.Generator,
    ) -> np.ndarray:
        """The best design on each row's walk, feasible ones first; see `pymoo_aco.hints`."""
        if needs_descent(self.definition):
            return self.descent.improve(np.rint(X).astype(np.int64), evaluate, budget, random_state)
        definition, arrays = self.definition, self.arrays
        x, n, n_steps = np.rint(X).astype(np.int64), len(X), budget // len(X)
        weights, resilience_weight = self._in_steps_of_cost(weights)
        first = np.geomspace(*FIRST_TEMPERATURES, 100)[random_state.integers(100, size=n)]
        first *= np.maximum(1, resilience_weight / len(arrays.moves.movable))
        penalty_weights, prediction = np.tile(self._prices, (n, 1)), empty_prediction(arrays)
        units = definition.limits.by_column("unit")
        best, best_violation, best_value = x.copy(), np.full(n, np.inf), np.full(n, np.inf)
        for step in range(n_steps):
            out = evaluate(x.copy(), "head", "flow")
            G, value = np.ascontiguousarray(out["G"]), (out["F"] * weights).sum(axis=1)
            violation = np.maximum(G, 0).sum(axis=1)
            better = (violation < best_violation) | (violation == best_violation) & (
                value < best_value
            )
            best[better] = x[better]
            best_violation[better], best_value[better] = violation[better], value[better]
            if step == n_steps - 1:
                break
            progress = step / max(n_steps - 2, 1)
            closing = progress > 1 - CLOSING_SHARE
            if not closing:
                self._prices = np.exp(np.log(penalty_weights).mean(axis=0))
            walkers = Walker(
                x,
                penalty_weights,
                temperature=self.heat * first * (LAST_TEMPERATURE / first) ** progress,
                resilience_weight=resilience_weight,
                incumbent=np.where(
                    best_violation == 0, best_value - value, 1e30 if closing else -1e30
                ),
                seed=random_state.integers(2**63, size=n),
            )
            solved = G[:, 0] < UNSOLVED / 2
            heads = np.ascontiguousarray(out["head"]) * definition.units.length
            flows = np.ascontiguousarray(out["flow"]) * definition.units.flow
            settings = self._settings(progress, closing)
            anneal(arrays, settings, walkers, heads, flows, G * units, solved, prediction)
            # With nothing to linearise, larger pipes are the likeliest cure.
            grows = random_state.random(x[~solved].shape) < 0.3
            x[~solved] = np.minimum(x[~solved] + grows, definition.n_options - 1)
        return best

    def _in_steps_of_cost(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weights in the annealer's unit, and the weight on resilience among them."""
        objectives, step = self.definition.stated_objectives, self.arrays.moves.step_cost
        on_cost = np.maximum(
            weights[:, objectives.index("cost")] * step, 1e-7 * weights.max(axis=1)
        )
        weights = weights / on_cost[:, None]
        return weights, weights[:, [each in ("resilience", "todini") for each in objectives]].sum(
            axis=1
        )

    def _settings(self, progress: float, closing: bool) -> Settings:
        low, high = LEAST_PENALTIES
        n_movable = len(self.arrays.moves.movable)
        return Settings(
            sweeps=SWEEPS,
            proposals=max(50, n_movable),
            trust_radius=TRUST_RADIUS * max(1.0, n_movable / 500),
            pairs=float(self.pairs),
            rise=PENALTY_RISE if self.adapt else 1.0,
            fall=PENALTY_FALL if self.adapt and not closing else 1.0,
            least_penalty=low * (high / low) ** progress,
            uniform="resilience" in self.definition.stated_objectives,
        )


class HydraulicRepair(Repair):
    """`HydraulicSearch` for pymoo's genetic algorithms: `GA(repair=HydraulicRepair())`.

    It improves a `share` of the offspring at `evaluations` solves each, and adds those to the
    algorithm's count. With several objectives it works on cost alone.
    """

    def __init__(self, share: float = 0.2, evaluations: int = 15) -> None:
        super().__init__()
        self.share, self.evaluations = share, evaluations
        self._search: HydraulicSearch | None = None

    def _do(
        self, problem: Any, X: np.ndarray, algorithm: Any = None, random_state: Any = None, **_: Any
    ) -> np.ndarray:
        if self._search is None or self._search.problem is not problem:
            self._search = HydraulicSearch(problem, evaluations=self.evaluations)
        random_state = np.random.default_rng(random_state)

        def evaluate(designs: np.ndarray, *names: str, **keywords: Any) -> dict[str, np.ndarray]:
            if algorithm is not None:
                algorithm.evaluator.n_eval += len(designs)
            return problem.evaluate(
                designs, return_values_of=["F", "G", *names], return_as_dictionary=True, **keywords
            )

        X, chosen = np.rint(X.astype(float)), random_state.random(len(X)) < self.share
        if n := int(chosen.sum()):
            weights = np.tile([float(each == "cost") for each in problem.objectives], (n, 1))
            X[chosen] = self._search.improve(
                X[chosen], weights, evaluate, n * self.evaluations, random_state
            )
        return X
