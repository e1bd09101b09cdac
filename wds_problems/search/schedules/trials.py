"""Solving the search's designs: at the file's step as a rule, and in full for a proof."""

from typing import NamedTuple

import numpy as np

from wds_problems.evaluation.fine_step import NOT_RUN, Solved
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.evaluation.sweep import solve_designs
from wds_problems.hydraulics.jit.lanes import in_whole_lanes
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.protocols import SearchProblem
from wds_problems.words import DAY

SPARE_STEPS = 150  # room for those that switches and tanks add to a day
MOST_ROOM = 200_000  # links times steps, unless the regular steps alone take more


class Trial(NamedTuple):
    """One solved design. `G` has only the limits' columns, and `excess` the same without faults.

    `steps` are those of the file's own case, if they were asked for and there was room for them.
    `failed_at` is when a design did not balance, and -1 if it did.
    """

    x: np.ndarray
    F: np.ndarray
    G: np.ndarray
    excess: np.ndarray
    steps: Steps | None
    failed_at: int


class Proof(NamedTuple):
    """`excess` is the limits' worst, at the file's step or the fine one.

    `extremes` are each tank's least and greatest head at the fine step, if the design got so far.
    """

    passes: bool
    F: np.ndarray
    excess: np.ndarray
    extremes: np.ndarray | None


class Trials:
    """Every design goes through the `budget`. Until it is proved, it counts as infeasible.

    A problem that has only the stated cases needs no proof but EPANET's word on a new record.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self.definition = problem.definition
        self.check = problem.lasting_check
        self.needs_proof = self.check.n_columns > 0
        self._simulator = problem.simulator
        self._record = np.inf
        model = self.definition.model
        regular = model.regular_steps(model.cases[0])
        days = -(-model.cases[0].duration // DAY)
        room = 2 * regular + days * (SPARE_STEPS + len(model.schedule_variables))
        self._room = max(room, min(4 * room, MOST_ROOM // len(model.network.link_ids)))

    def solve(self, X: np.ndarray, budget: EvaluationBudget, with_steps: bool) -> list[Trial]:
        found: list[Trial] = []

        def solver(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            found[:] = self._solve(np.rint(rows).astype(np.int64), with_steps)
            unproved = np.full((len(rows), self.check.n_columns), NOT_RUN)
            G = np.hstack([[each.G for each in found], unproved])
            return np.array([each.F for each in found]), G

        out = budget.evaluate(X, solver)
        if len(found) != len(X) or not np.array_equal([each.x for each in found], X):
            found = self._solve(X, with_steps)  # the problem or a repair had its own way
        if self.needs_proof:
            return found
        n_limits = self.definition.limits.size
        rows = zip(found, out["F"], out["G"], strict=True)
        return [each._replace(F=F, G=G[:n_limits]) for each, F, G in rows]

    def _solve(self, X: np.ndarray, with_steps: bool) -> list[Trial]:
        """Designs that do not balance are not worth EPANET's time."""
        definition = self.definition
        engine = self._simulator.main
        trials: list[Trial] = []
        size = self._simulator.batch_size
        for first in range(0, len(X), size):
            batch = X[first : first + size]
            options = definition.options(batch)
            n_designs = len(batch)
            steps: list[Steps | None] = [None] * n_designs
            if with_steps:
                solution, history = engine.solve(options, n_designs, False, self._room, range(1))
                for design in np.flatnonzero(history.n_steps[0, :n_designs] <= self._room):
                    if solution.solved[design]:
                        steps[design] = history.of(0, int(design))
            if with_steps and len(definition.model.cases) == 1:
                result = HydraulicResult(definition, options, solution, n_designs)
            else:
                result = solve_designs(definition, engine, options, n_designs)
            G = self._confirmed(options, result.F, result.G)
            failed_at = np.where(result.solution.failure, result.solution.failure_at, -1).max(
                axis=0
            )
            trials += map(
                Trial, batch, result.F, G, result.limit_violations, steps, failed_at.tolist()
            )
        return trials

    def _confirmed(self, options: np.ndarray, F: np.ndarray, G: np.ndarray) -> np.ndarray:
        """With EPANET's G for a would-be record that it refuses."""
        if self.needs_proof or F.shape[1] > 1 or self._simulator.name == "epanet":
            return G
        contenders = np.flatnonzero((G.max(axis=1) <= 0) & (F[:, 0] < self._record))
        for design in contenders[np.argsort(F[contenders, 0])]:
            verdict = self._in_epanet(in_whole_lanes(options, np.array([design])))
            if verdict.max() <= 0:
                self._record = F[design, 0]
                break
            G = G.copy()
            G[design] = verdict
        return G

    def _in_epanet(self, alone: np.ndarray) -> np.ndarray:
        if self.definition.is_screened:  # that is left to the problem's own check
            return np.zeros(self.definition.limits.size)
        return solve_designs(self.definition, self._simulator.reference, alone, 1).G[0]

    def prove(self, trials: list[Trial], budget: EvaluationBudget) -> list[Proof]:
        """Evaluates them again, with the days that follow and the fine step."""
        solved: Solved = {}

        def solver(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            options = self.definition.options(rows)
            out = self.check.before_fine_step(options, len(rows))
            if self.check.fine:
                out = self.check.fine.completed(out, options, solved)
            return out["F"], out["G"]

        out = budget.evaluate(np.array([each.x for each in trials]), solver)
        proofs = [
            Proof(bool(G.max() <= 0), F, each.excess, None)
            for F, G, each in zip(out["F"], out["G"], trials, strict=True)
        ]
        for design, (result, row) in solved.items():
            if result.solved[row]:
                proofs[design] = self._with_fine_step(proofs[design], result, row)
        return proofs

    def _with_fine_step(self, proof: Proof, result: HydraulicResult, row: int) -> Proof:
        assert self.check.fine is not None
        columns = self.check.fine.columns
        excess = proof.excess.copy()
        excess[columns] = np.maximum(excess[columns], result.limit_violations[row])
        tanks = list(self.definition.model.network.tanks)
        lowest = result.solution.head_low[:, tanks, row].min(axis=0)
        highest = result.solution.head_high[:, tanks, row].max(axis=0)
        return proof._replace(excess=excess, extremes=np.array([lowest, highest]))
