"""A schedule must hold at a fine step too, as a long step flatters the tanks."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.evaluation.sweep import solve_in_batches
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import in_whole_lanes

NOT_RUN = 1.0  # the violation of a design that has failed before; no other is as great
MOST_KEPT = 8  # of EPANET's results


class FineStepCheck:
    """Solves the normal cases again, at the definition's `fine_step`. It adds one column to G.

    `definition` has only those cases, and `columns` are theirs in the problem's G.
    """

    def __init__(self, stated: Definition, simulator: Engine) -> None:
        normal = stated.restricted(stated.normal_cases)
        cases = [
            case._replace(name=f"{case.name} at {step_in_words(stated)}", step=stated.fine_step)
            for case in normal.model.cases
        ]
        model = replace(normal.model, cases=cases)
        limits = normal.limits.for_model(model)
        self.definition = replace(
            normal, model=model, limits=limits, strict_limits=limits, objectives=("cost",)
        )
        self.columns = np.flatnonzero(np.isin(stated.limits.by_column("case"), stated.normal_cases))
        self._simulator = simulator
        self._kept: dict[bytes, HydraulicResult] = {}

    @cached_property
    def engine(self) -> Engine:
        return self._simulator.for_model(self.definition.model)

    def limit_violations(self, options: np.ndarray, n_designs: int) -> np.ndarray:
        """As (design, one of `columns`), with any fault."""
        return solve_in_batches(self.definition, self.engine, options, n_designs, ["G"])["G"]

    def in_epanet(self, options: np.ndarray) -> HydraulicResult:
        """The first design, with its times. That takes long, so the latest few are kept."""
        key = options[:, 0].tobytes()
        if key not in self._kept:
            solution, _ = self.engine.reference.solve(options, 1, timed=True)
            self._kept[key] = HydraulicResult(self.definition, options, solution, 1)
        for old in list(self._kept)[:-MOST_KEPT]:
            if old != key:
                del self._kept[old]
        return self._kept[key]

    def violations(self, options: np.ndarray, going: np.ndarray) -> np.ndarray:
        """Its column of G. Only the designs that are `going` are solved."""
        found = np.full(len(going), NOT_RUN)
        designs = np.flatnonzero(going)
        if len(designs):
            G = self.limit_violations(in_whole_lanes(options, designs), len(designs))
            found[designs] = as_one_column(G)
        return found


def as_one_column(G: np.ndarray) -> np.ndarray:
    worst = G.max(axis=1)
    return NOT_RUN * worst / (1 + np.abs(worst))


def step_in_words(definition: Definition) -> str:
    if definition.fine_step % 60:
        return f"{definition.fine_step} s"
    return f"{definition.fine_step // 60} min"
