"""A schedule must hold at a fine step too, as a long step flatters the tanks."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import in_whole_lanes
from wds_problems.hydraulics.model.programmes import TriggerLevels

NOT_RUN = 1.0  # the violation of a design that has failed before; no other is as great
MOST_FOR_EPANET = 2_000_000  # links times steps, beyond which it sees only a run's result
MOST_KEPT = 8  # of EPANET's results
MOST_PASSED = 1000  # designs that are remembered

Solved = dict[int, tuple[HydraulicResult, int]]


class FineStepCheck:
    """Solves the normal cases again, at the definition's `fine_step`. It adds one column to G.

    `definition` has only those cases, and `columns` are theirs in the problem's G.
    A level that is met a minute sooner can start a run in a dear period, and a search would find
    those that the file's step just misses. So by level, the cost is the greater at the two steps.
    """

    def __init__(self, stated: Definition, simulator: Engine) -> None:
        normal = stated.restricted(stated.normal_cases)
        cases = [
            case._replace(name=f"{case.name} at {step_in_words(stated)}", step=stated.fine_step)
            for case in normal.model.cases
        ]
        model = replace(normal.model, cases=cases)
        self.definition = normal.judging(model)
        self.columns = np.flatnonzero(np.isin(stated.limits.by_column("case"), stated.normal_cases))
        self.counts_in_cost = any(isinstance(each, TriggerLevels) for each in model.programmes)
        is_cost = np.array([each.predictor is Predictor.PRICES for each in stated.criteria])
        self._is_raised = is_cost & self.counts_in_cost
        self._simulator = simulator
        self._in_epanet: dict[bytes, HydraulicResult] = {}
        self._passed: dict[bytes, tuple[float, float]] = {}

    @cached_property
    def engine(self) -> Engine:
        return self._simulator.for_model(self.definition.model)

    def completed(
        self, out: dict[str, np.ndarray], options: np.ndarray, solved: Solved | None = None
    ) -> dict[str, np.ndarray]:
        """The outputs at the file's step, with its column of G and what it adds to the cost.

        `solved` gets, by design, the result and the row of each that was not known to pass.
        """
        violations, costs = self._solve(options, out["G"].max(axis=1) <= 0, solved)
        F = self.with_costs(out["F"], np.where(violations <= 0, costs, -np.inf))
        return out | {"F": F, "G": np.column_stack([out["G"], violations])}

    def with_costs(self, F: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """F at the file's step, given each design's cost at the fine one."""
        return np.where(self._is_raised, np.maximum(F, costs[:, None]), F)

    def _solve(
        self, options: np.ndarray, going: np.ndarray, solved: Solved | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The violations and the costs. Only the designs that are `going` are put to it."""
        found = np.full(len(going), NOT_RUN)
        costs = np.zeros(len(going))
        for design in np.flatnonzero(going):
            if known := self._passed.get(options[:, design].tobytes()):
                found[design], costs[design] = known
        unknown = np.flatnonzero(going & (found > 0))
        for first in range(0, len(unknown), self.engine.batch_size):
            designs = unknown[first : first + self.engine.batch_size]
            lanes = in_whole_lanes(options, designs)
            solution, _ = self.engine.solve(lanes, len(designs))
            result = HydraulicResult(self.definition, lanes, solution, len(designs))
            found[designs] = as_one_column(result.G)
            costs[designs] = result.cost
            if solved is not None:
                solved |= {design: (result, row) for row, design in enumerate(designs.tolist())}
        for design in unknown[found[unknown] <= 0]:
            self._passed[options[:, design].tobytes()] = found[design], costs[design]
        for old in list(self._passed)[:-MOST_PASSED]:
            self._passed.pop(old, None)
        return found, costs

    def verdict(self, options: np.ndarray) -> float:
        """The first design's violation in EPANET, unless that would hold a search up."""
        if self.definition.model.link_steps > MOST_FOR_EPANET:
            violations, _ = self._solve(options, np.ones(1, bool))
            return float(violations[0])
        return float(as_one_column(self.in_epanet(options).G)[0])

    def in_epanet(self, options: np.ndarray) -> HydraulicResult:
        """The first design, with its times. That takes long, so the latest few are kept."""
        key = options[:, 0].tobytes()
        result = self._in_epanet.get(key)
        if result is None:
            solution, _ = self.engine.reference.solve(options, 1, timed=True)
            result = self._in_epanet[key] = HydraulicResult(self.definition, options, solution, 1)
        for old in list(self._in_epanet)[:-MOST_KEPT]:
            self._in_epanet.pop(old, None)
        return result


def as_one_column(G: np.ndarray) -> np.ndarray:
    worst = G.max(axis=1)
    return NOT_RUN * worst / (1 + np.abs(worst))


def step_in_words(definition: Definition) -> str:
    if definition.fine_step % 60:
        return f"{definition.fine_step} s"
    return f"{definition.fine_step // 60} min"
