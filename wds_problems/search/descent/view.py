"""Some of the loads, as the descent sees them: solving designs, and predicting from one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.evaluation.faults import fault_violation
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.search.descent.active import allowances, leading
from wds_problems.search.descent.adjoint import WINDOW, Allowances, Prediction, predict_case
from wds_problems.search.descent.tables import COLUMN, Ladder, Plant, Reading, make_columns

Evaluate = Callable[..., dict[str, np.ndarray]]

UNCHECKED = 1e8  # added to the violation of a design that has met only some of the loads
FAR = 25.0  # m; a limit with more margin is guarded, not followed
HOPELESS = 200.0  # m; beyond this, a violation says no more
MOST_SPANS = 12
MOST_HISTORY_BYTES = 4e8


class Point(NamedTuple):
    """A solved design. `value` is its objective, in the ladder's unit of cost."""

    x: np.ndarray
    value: float
    violation: np.ndarray
    leads: np.ndarray
    fault: float
    steps: Callable[[int], Steps]

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible designs first."""
        return float(self.fault + np.maximum(self.violation, 0).sum()), self.value

    @property
    def is_feasible(self) -> bool:
        return not self.fault and self.violation.max() <= 0


class View:
    """`definition` has the chosen loads only, and a column for each of their limits."""

    def __init__(
        self, definition: Definition, engine: Engine, plant: Plant, ladder: Ladder, is_whole: bool
    ) -> None:
        self.definition, self.engine, self.plant, self.ladder = definition, engine, plant, ladder
        self.is_whole, self.columns = is_whole, make_columns(definition)
        network, cases = definition.model.network, definition.model.cases
        self.room = 1 + max(3 * case.duration // network.times.hydraulic_step for case in cases)
        self.n_followed = min(56 + 2 * len(network.tanks) + 2 * len(cases), 640)
        step_bytes = 8 * WIDTH * (2 * len(network.node_ids) + len(network.link_ids))
        self._most_room = max(int(MOST_HISTORY_BYTES / step_bytes / len(cases)), 1)
        self.columns_of_case = [
            np.flatnonzero(self.columns["case"] == i) for i in range(len(cases))
        ]
        self._effect = np.zeros((0, WINDOW, 0), np.float32)

    def solve(self, X: np.ndarray, evaluate: Evaluate, n_columns: int) -> list[Point]:
        """Through `evaluate`, which counts them. The problem's G has `n_columns`."""
        kept: list[Any] = []

        def run(designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # What the batch engine cannot balance is no use to a walk, so EPANET is spared it.
            options, n = self.definition.options(designs), len(designs)
            solution, history = self.engine.main.solve(
                options, n, room=min(self.room, self._most_room)
            )
            result = HydraulicResult(self.definition, options, solution, n)
            kept[:] = result, history
            if self.is_whole:
                return result.F, result.G
            G = np.zeros((n, n_columns))
            G[:, 0] = np.maximum(result.G, 0).sum(axis=1) + UNCHECKED
            return result.F, G

        F = evaluate(X.copy(), solver=run)["F"]
        result, history = kept
        self.room = max(self.room, int(1.3 * np.median(history.n_steps[:, : len(X)].max(axis=0))))
        violations = np.minimum(result.limit_violations, HOPELESS / self.columns["metres"])
        violations = np.ascontiguousarray(violations)
        leads = leading(self.plant.graph, self.columns, violations)
        faults = np.where(result.solution.solved, fault_violation(result.solution), np.inf)
        return [
            Point(
                X[k],
                F[k, 0] / self.ladder.step_cost,
                violations[k],
                leads[k],
                faults[k],
                lambda case, k=k: history.of(case, k),  # type: ignore[misc]
            )
            for k in range(len(X))
        ]

    def predict(self, point: Point, rungs: np.ndarray) -> tuple[Prediction, np.ndarray, np.ndarray]:
        """The prediction, the limits that it follows, and its change in the cost of energy."""
        columns, n_variables = self.columns, len(rungs)
        closeness = np.where(point.leads, point.violation * columns["metres"], -np.inf)
        near = np.flatnonzero(closeness > -FAR)
        followed = np.sort(near[np.argsort(-closeness[near], kind="stable")[: self.n_followed]])
        followed = followed[np.argsort(columns["case"][followed], kind="stable")]
        limits, energy = columns[followed], self._energy_limit()
        limits = np.concatenate([energy, limits])
        width = -(-len(limits) // WIDTH) * WIDTH + 2 * WIDTH
        if self._effect.shape != (n_variables, WINDOW, width):
            self._effect = np.empty((n_variables, WINDOW, width), np.float32)
        self._effect.fill(0)
        first = np.maximum(rungs - WINDOW // 2, 0)
        out = Prediction(first, self._effect, work_array(n_variables), work_array(n_variables))
        is_guarded = point.leads | (columns["group"] < 0)
        is_guarded[followed] = False
        cases, starts = np.unique(limits["case"], return_index=True)
        for case, start, end in zip(cases, starts, np.append(starts, len(limits))[1:], strict=True):
            steps, graph = point.steps(case), self.plant.graph
            if not len(steps.time):
                continue
            lowest = steps.head[steps.head.sum(axis=1).argmin()]
            own = self.columns_of_case[case][is_guarded[self.columns_of_case[case]]]
            allowed = Allowances(*allowances(graph, columns, point.violation, own, lowest))
            predict_case(
                self.plant, self.ladder, point.x, rungs, steps,
                limits[start:end], start, allowed, MOST_SPANS, out,
            )  # fmt: skip
        energy_cost = self._effect[:, :, 0] * float(len(energy))
        return out, np.concatenate([np.full(len(energy), -1), followed]), energy_cost.astype(float)

    def _energy_limit(self) -> np.ndarray:
        """The cost of energy is predicted like a limit on all pumps' mean power."""
        energy = self.definition.energy
        limit = np.zeros(int(bool(energy and energy.price and len(self.plant.pumps))), COLUMN)
        if energy and len(limit):
            limit["reading"], limit["element"], limit["side"] = Reading.MEAN_POWER, -1, 1.0
            limit["unit"] = self.ladder.step_cost / (24 * energy.price * energy.days)
        return limit
