"""EPANET stays the judge: which designs of a run it has to see."""

from typing import Any

import moocore
import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.evaluation.faults import FAULT, fault_violation
from wds_problems.evaluation.sweep import solve_designs, tightest_cases
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import in_whole_lanes

# On pipes alone there is one solution, and the engines agree on G far more closely than this.
GRAVITY_MARGIN = 0.02
MOST_VERDICTS = 100


class Judge:
    """If it `is_screened`, it sees only the cases that the batch engine found tightest."""

    def __init__(self, definition: Definition, simulator: Engine, is_screened: bool) -> None:
        self.definition, self.simulator, self.is_screened = definition, simulator, is_screened
        self._verdicts: dict[bytes, np.ndarray] = {}
        self._noted: dict[bytes, np.ndarray] = {}

    def note(self, options: np.ndarray, G: np.ndarray) -> None:
        """Keeps the batch engine's G of feasible designs, where it is dear to find again."""
        if not self.is_screened:
            return
        for design in np.flatnonzero(G.max(axis=1) <= 0):
            self._noted[options[:, design].tobytes()] = G[design].copy()
        while len(self._noted) > MOST_VERDICTS:
            self._noted.pop(next(iter(self._noted)))

    def _in_tightest_cases(self, alone: np.ndarray, G: np.ndarray | None) -> np.ndarray:
        definition = self.definition
        G = solve_designs(definition, self.simulator, alone, 1).G[0] if G is None else G
        violations = np.repeat(G[:, None], alone.shape[1], axis=1)
        for case in tightest_cases(definition, G):
            cases = range(case, case + 1)
            solution, _ = self.simulator.reference.solve(alone, 1, cases=cases)
            if not solution.solved[0] or fault_violation(solution)[0]:
                return np.full(len(G), FAULT)
            definition.limits.fill_violations(
                Block(definition.model, cases, solution, alone), violations
            )
        return violations[:, 0].copy() if G.max() <= 0 else G

    def verdict(self, options: np.ndarray, design: int) -> np.ndarray:
        """One design's G in EPANET. A run meets its best again, so the latest are remembered."""
        key = options[:, design].tobytes()
        if (G := self._verdicts.pop(key, None)) is None:
            alone = in_whole_lanes(options, np.array([design]))
            if self.is_screened:
                G = self._in_tightest_cases(alone, self._noted.get(key))
            else:
                G = solve_designs(self.definition, self.simulator.reference, alone, 1).G[0].copy()
        self._verdicts[key] = G
        if len(self._verdicts) > MOST_VERDICTS:
            self._verdicts.pop(next(iter(self._verdicts)), None)
        return G

    def correct_leaders(
        self, options: np.ndarray, F: np.ndarray, G: np.ndarray, algorithm: Any
    ) -> None:
        """Judges each feasible design that would join a pymoo algorithm's best.

        One that EPANET finds infeasible gets EPANET's G, so the run's result is confirmed.
        """
        worst, margin = G.max(axis=1), GRAVITY_MARGIN if self.simulator.is_gravity else np.inf
        contenders, unchecked = worst <= 0, worst >= -margin
        if self.simulator.name == "epanet" or not (contenders & unchecked).any():
            return
        best = np.empty((0, F.shape[1]))
        if algorithm.opt is not None:
            values, feasible = algorithm.opt.get("F", "feas")
            best = values[feasible] if values.shape[1:] == F.shape[1:] else best
        while (rows := np.flatnonzero(contenders)).size:
            values = np.vstack([F[rows], best])
            if F.shape[1] == 1:
                leads = values[:, 0] == values.min()
            else:
                leads = moocore.is_nondominated(values, keep_weakly=True)
            doubtful = rows[leads[: len(rows)] & unchecked[rows]]
            if not doubtful.size:
                return
            for row in doubtful:
                unchecked[row] = False
                if (verdict := self.verdict(options, row)).max() > 0:
                    G[row], contenders[row] = verdict, False
