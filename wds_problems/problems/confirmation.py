"""EPANET stays the judge: which designs of a run it has to see."""

import moocore
import numpy as np
from pymoo.core.algorithm import Algorithm

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.evaluation.days.lasting import LastingCheck
from wds_problems.evaluation.faults import FAULT, fault_violation
from wds_problems.evaluation.fine_step import NOT_RUN
from wds_problems.evaluation.sweep import solve_designs, tightest_cases
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import in_whole_lanes

# On pipes alone there is one solution, and the engines agree on G far more closely than this.
GRAVITY_MARGIN = 0.02
MOST_VERDICTS = 100


class Judge:
    """If it `is_screened`, it sees only the cases that the batch engine found tightest."""

    def __init__(self, lasting: LastingCheck, is_screened: bool) -> None:
        self.lasting = lasting
        self.definition = lasting.definition
        self.simulator = lasting.simulator
        self.is_screened = is_screened
        self._verdicts: dict[bytes, np.ndarray] = {}
        self._noted: dict[bytes, np.ndarray] = {}

    def note(self, options: np.ndarray, G: np.ndarray) -> None:
        """Keeps the batch engine's G of feasible designs, where it is dear to find again."""
        if not self.is_screened:
            return
        for design in np.flatnonzero(G.max(axis=1) <= 0):
            self._noted[options[:, design].tobytes()] = G[
                design, : self.definition.limits.size
            ].copy()
        while len(self._noted) > MOST_VERDICTS:
            self._noted.pop(next(iter(self._noted)))

    def _solve(self, alone: np.ndarray, noted: np.ndarray | None) -> np.ndarray:
        endurance = self.lasting.confirm(alone)
        definition = endurance.definition
        simulator = self.simulator
        if definition is not self.definition:
            simulator = simulator.for_model(definition.model)
        if self.is_screened:
            G = self._in_tightest_cases(definition, simulator, alone, noted)
        else:
            G = solve_designs(definition, simulator.reference, alone, 1).G[0]
        G = np.concatenate([G, endurance.violations])
        if self.lasting.fine is None:
            return G
        if G.max() > 0:
            return np.append(G, NOT_RUN)
        return np.append(G, self.lasting.fine.verdict(alone))

    @staticmethod
    def _in_tightest_cases(
        definition: Definition, simulator: Engine, alone: np.ndarray, G: np.ndarray | None
    ) -> np.ndarray:
        if G is None:
            G = solve_designs(definition, simulator, alone, 1).G[0]
        violations = np.repeat(G[:, None], alone.shape[1], axis=1)
        for case in tightest_cases(definition, G):
            cases = range(case, case + 1)
            solution, _ = simulator.reference.solve(alone, 1, cases=cases)
            if not solution.solved[0] or fault_violation(solution)[0]:
                return np.full(len(G), FAULT)
            definition.limits.fill_violations(
                Block(definition.model, cases, solution, alone), violations
            )
        if G.max() <= 0:
            return violations[:, 0].copy()
        return G

    def verdict(self, options: np.ndarray, design: int) -> np.ndarray:
        """One design's G in EPANET. A run meets its best again, so the latest are remembered."""
        key = options[:, design].tobytes()
        G = self._verdicts.pop(key, None)
        if G is None:
            G = self._solve(in_whole_lanes(options, np.array([design])), self._noted.get(key))
        self._verdicts[key] = G
        if len(self._verdicts) > MOST_VERDICTS:
            self._verdicts.pop(next(iter(self._verdicts)), None)
        return G

    def correct_leaders(
        self, options: np.ndarray, F: np.ndarray, G: np.ndarray, algorithm: Algorithm
    ) -> None:
        """Judges each feasible design that would join a pymoo algorithm's best.

        One that EPANET finds infeasible gets EPANET's G, so the run's result is confirmed.
        """
        margin = np.inf
        if self.simulator.is_gravity and not self.lasting.runs:
            margin = GRAVITY_MARGIN
        worst = G.max(axis=1)
        contenders = worst <= 0
        unchecked = worst >= -margin
        if self.simulator.name == "epanet" or not (contenders & unchecked).any():
            return
        best = np.empty((0, F.shape[1]))
        if algorithm.opt is not None:
            values, feasible = algorithm.opt.get("F", "feas")
            if values.shape[1:] == F.shape[1:]:
                best = values[feasible]
        while contenders.any():
            rows = np.flatnonzero(contenders)
            values = np.vstack([F[rows], best])
            if F.shape[1] == 1:
                leads = values[:, 0] == values.min()
            else:
                leads = moocore.is_nondominated(values, keep_weakly=True)
            to_check = rows[leads[: len(rows)] & unchecked[rows]]
            if not to_check.size:
                return
            for row in to_check:
                unchecked[row] = False
                verdict = self.verdict(options, row)
                if verdict.max() > 0:
                    G[row] = verdict
                    contenders[row] = False
