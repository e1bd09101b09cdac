"""The problem on the loads that a walk works on: solving designs, and predicting from one."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.evaluation.faults import UNCHECKED, fault_violation
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.hydraulics.model.solution import History, Steps
from wds_problems.search.arrays import RankedOptions
from wds_problems.search.descent.active import governing_limits, guards
from wds_problems.search.descent.adjoint import predict_case
from wds_problems.search.descent.arrays import (
    WINDOW,
    LimitQuantity,
    PeriodNetwork,
    PeriodPrediction,
)
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.tables import AdjointRoom, energy_rows, limit_rows
from wds_problems.search.practice.tables import PracticeGuide

FAR = 25.0  # m; a limit with more margin is guarded, not followed
HOPELESS = 200.0  # m; beyond this, a violation says no more
USUALLY_FOLLOWED = 56
MOST_FOLLOWED = 640
MOST_SPANS = 12
MOST_HISTORY_BYTES = 4e8
ENERGY = -1  # in place of a limit's index, for the row that predicts the cost of energy


class SolvedDesign(NamedTuple):
    """A design, and what the engine found for it on a subproblem's loads.

    value: its cost, in units of `RankedOptions.step_cost`.
    violation, governs: by limit; see `governing_limits`.
    fault: the violation that is no limit's, such as demand cut off; infinite if it is unsolved.
    steps: gives the hydraulic steps of a case.
    usual_flow: by link, the greatest in the first case, with its sign.
    F: its objectives, on these loads.
    """

    x: np.ndarray
    value: float
    violation: np.ndarray
    governs: np.ndarray
    fault: float
    steps: Callable[[int], Steps]
    usual_flow: np.ndarray
    F: np.ndarray

    @property
    def score(self) -> tuple[float, float]:
        """The summed violation and the value, so that feasible designs sort first."""
        return float(self.fault + np.maximum(self.violation, 0).sum()), self.value

    @property
    def is_feasible(self) -> bool:
        return not self.fault and self.violation.max() <= 0

    def merit(self, weights: np.ndarray, fault_weight: float) -> float:
        """The value, with penalties on the governing limits and on the fault."""
        penalty = (weights * np.maximum(self.violation, 0)) @ self.governs
        return self.value + penalty + fault_weight * self.fault


class LocalModel(NamedTuple):
    """What is predicted around one design.

    followed: for each row of `prediction.effect`, the index of its limit, or ENERGY.
    running_cost: as (variable, place), what a change adds to the cost beyond its price.
    """

    prediction: PeriodPrediction
    followed: np.ndarray
    running_cost: np.ndarray


class LoadSubproblem:
    """A `part` of a problem, with a column for each of its limits. `engine` is the part's own.

    `n_columns` are those of the whole problem's G, or None if this is the whole problem. It
    follows `n_followed` limits, and more for each tank and case.
    """

    def __init__(
        self,
        part: Definition,
        engine: Engine,
        network: PeriodNetwork,
        options: RankedOptions,
        n_columns: int | None,
        n_followed: int = USUALLY_FOLLOWED,
    ) -> None:
        self.definition = part
        self.engine = engine
        self.network = network
        self.options = options
        self._n_columns = n_columns

        model = self.definition.model
        n_cases = len(model.cases)
        self.limits = limit_rows(self.definition)
        self.metres = self.limits["metres"].copy()
        self.can_change = self.limits["quantity"] != LimitQuantity.STATIC
        self.limits_of_case = [np.flatnonzero(self.limits["case"] == i) for i in range(n_cases)]
        self.practice = PracticeGuide(part, options)
        most_followed = n_followed + 2 * len(model.network.tanks) + 2 * n_cases
        self.most_followed = min(most_followed, MOST_FOLLOWED)
        self._effect = np.zeros((0, WINDOW, 0), np.float32)
        self._work = AdjointRoom(network, self.most_followed + 1)  # and the energy

        # The steps that the engine is asked to keep. Controls add some to the regular ones.
        self._n_steps = max(
            1 + 3 * (case.duration - case.begins) // model.hydraulic_step(case)
            for case in model.cases
        )
        step_bytes = 8 * WIDTH * (2 * len(model.network.node_ids) + len(model.network.link_ids))
        self._most_steps = max(int(MOST_HISTORY_BYTES / step_bytes / n_cases), 1)

    def solve(self, X: np.ndarray, budget: EvaluationBudget) -> list[SolvedDesign]:
        """The rows of X, with their steps. Each costs one evaluation."""
        F, result, history = self._evaluate(X, budget)
        costs = F[:, self.definition.column_of("cost")]
        usual_steps = np.median(history.n_steps[:, : len(X)].max(axis=0))
        self._n_steps = max(self._n_steps, int(1.3 * usual_steps))
        violations = np.minimum(result.limit_violations, HOPELESS / self.metres)
        violations = np.ascontiguousarray(violations)
        governs = governing_limits(self.network.graph, self.limits, violations)
        faults = np.where(result.solution.solved, fault_violation(result.solution), np.inf)
        return [
            SolvedDesign(
                x=X[k],
                value=costs[k] / self.options.step_cost,
                violation=violations[k],
                governs=governs[k],
                fault=faults[k],
                steps=partial(history.of, design=k),
                usual_flow=result.solution.flow_high[0, :, k],
                F=F[k],
            )
            for k in range(len(X))
        ]

    def _evaluate(
        self, X: np.ndarray, budget: EvaluationBudget
    ) -> tuple[np.ndarray, HydraulicResult, History]:
        """The designs' objectives as the problem gives them, and their hydraulics."""
        solves = []

        def solver(designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            result, history = self._simulate(designs)
            solves.append((result, history))
            return result.F, self._whole_G(result)

        F = budget.evaluate(X, solver)["F"]
        if solves:
            return F, *solves[-1]
        # The problem has solved them its own way, which keeps no steps. Where that took EPANET,
        # its cost of energy does not belong with these hydraulics.
        result, history = self._simulate(X)
        return np.where(result.solution.solved[: len(X), None], F, result.F), result, history

    def _simulate(self, X: np.ndarray) -> tuple[HydraulicResult, History]:
        """What the batch engine cannot balance is no use to a walk, so EPANET is spared it."""
        options = self.definition.options(X)
        n_steps = min(self._n_steps, self._most_steps)
        solution, history = self.engine.main.solve(options, len(X), room=n_steps)
        return HydraulicResult(self.definition, options, solution, len(X)), history

    def _whole_G(self, result: HydraulicResult) -> np.ndarray:
        """G for the whole problem. A design that has not faced every load counts as infeasible."""
        if self._n_columns is None:
            return result.G
        G = np.zeros((len(result.G), self._n_columns))
        G[:, 0] = np.maximum(result.G, 0).sum(axis=1) + UNCHECKED
        return G

    def greatest_heads(self, design: SolvedDesign) -> np.ndarray:
        """By node, over all its cases and steps."""
        heads = np.full(len(self.network.graph.place), -np.inf)
        for index, case in enumerate(self.definition.model.cases):
            own = design.steps(index).head.max(axis=0, initial=-np.inf)
            own[list(case.excused)] = -np.inf
            heads = np.maximum(heads, own)
        return heads

    def predict(
        self,
        design: SolvedDesign,
        ranks: np.ndarray,
        followed: np.ndarray | None = None,
        is_unguarded: np.ndarray | None = None,
        energy_price: float = 0.0,
    ) -> LocalModel:
        """Around a design whose options have these ranks. The next call reuses its memory.

        By default it follows the tightest limits, and guards all others. An `energy_price`, of a
        kWh a day, comes on top of the problem's own.
        """
        if followed is None:
            followed = self.tightest(design, self.most_followed)
        followed = np.sort(followed)
        followed = followed[np.argsort(self.limits["case"][followed], kind="stable")]
        energy = energy_rows(self.definition, self.options.step_cost, energy_price)
        rows = np.concatenate([energy, self.limits[followed]])
        prediction = self._empty_prediction(ranks, len(rows))
        is_guarded = design.governs | (self.limits["group"] < 0)
        is_guarded[followed] = False
        if is_unguarded is not None:
            is_guarded &= ~is_unguarded
        cases, starts, counts = np.unique(rows["case"], return_index=True, return_counts=True)
        for case, start, count in zip(cases, starts, counts, strict=True):
            steps = design.steps(case)
            if not len(steps.time):
                continue
            steps = steps._replace(time=steps.time - steps.time[0])  # it may be taken up later
            lowest_heads = steps.head[steps.head.sum(axis=1).argmin()]
            of_case = self.limits_of_case[case]
            guarded = of_case[is_guarded[of_case]]
            graph = self.network.graph
            predict_case(
                self.network,
                self.options.links,
                design.x,
                ranks,
                steps,
                rows[start : start + count],
                start,
                guards(graph, self.limits, design.violation, guarded, lowest_heads),
                MOST_SPANS,
                self._work.for_limits(count),
                prediction,
            )
        first_row = prediction.effect[:, :, 0]
        if len(energy):
            return LocalModel(prediction, np.append(ENERGY, followed), first_row.astype(float))
        # Nothing is added, but a change whose effect is no number is still ruled out.
        return LocalModel(prediction, followed, np.where(np.isfinite(first_row), 0.0, np.nan))

    def tightest(self, design: SolvedDesign, count: int) -> np.ndarray:
        """The indices of at most so many limits that are worth following."""
        excess = np.where(design.governs, design.violation * self.metres, -np.inf)
        near = np.flatnonzero((excess > -FAR) & self.can_change)
        return near[np.argsort(-excess[near], kind="stable")[:count]]

    def _empty_prediction(self, ranks: np.ndarray, n_rows: int) -> PeriodPrediction:
        # A case's rows start anywhere and are written in whole lanes, so there are some to spare.
        shape = len(ranks), WINDOW, (math.ceil(n_rows / WIDTH) + 2) * WIDTH
        if self._effect.shape != shape:
            self._effect = np.empty(shape, np.float32)
        self._effect.fill(0)
        return PeriodPrediction(
            first=np.maximum(ranks - WINDOW // 2, 0),
            effect=self._effect,
            diversion=work_array(len(ranks)),
            risk=work_array(len(ranks)),
        )
