"""Putting a walk's best designs to the long runs: often at the file's step, seldom at the fine."""

import time
from typing import NamedTuple

import numpy as np

from wds_problems.evaluation.days.lasting import Endurance, LastingCheck
from wds_problems.evaluation.faults import UNCHECKED
from wds_problems.evaluation.sweep import solve_in_batches
from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes
from wds_problems.search.descent.budget import EvaluationBudget

# Days that a run goes on after a limit was last worse, so that one check finds all that binds.
PATIENCE = 10
FINE_PATIENCE = 5
FINE_SHARE = 0.06  # of the other steps that the search has solved, for those at the fine step
DEAR_CHECK = 2e6  # links times steps
GAIN_FOR_A_DEAR_CHECK = 0.005  # as a share of the cost
URGENT_FINE_SHARE = 0.2  # likewise, where they would make a large gain
LARGE_GAIN = 0.01  # as a share of the cost
KEPT_OF_A_CHECK = 2  # designs, for the fine step


class Candidate(NamedTuple):
    """`value` is as in `SolvedDesign`."""

    value: float
    x: np.ndarray


class Finding(NamedTuple):
    """Of the cheapest design of a check. `G` is that of its loads."""

    candidate: Candidate
    passes: bool
    G: np.ndarray
    endurance: Endurance


class Checks:
    """`proven` is the cheapest design that has passed everything, and so counted as feasible.

    Those that are `pending` are cheaper, the cheapest first, and still lack the fine step. `steps`
    counts the hydraulic steps of all other work, by which the fine step is rationed.
    """

    def __init__(self, lasting: LastingCheck) -> None:
        self.lasting = lasting
        self.proven: Candidate | None = None
        self.pending: list[Candidate] = []
        self.steps = 0.0
        self.proof_seconds = 0.0
        self._fine_steps = 0.0
        self._last_steps = 0

    @property
    def leader(self) -> Candidate | None:
        if self.pending:
            return self.pending[0]
        return self.proven

    def is_worth_a_check(self, value: float) -> bool:
        """The dearer the checks are, the more a design must gain on the leader."""
        if self.leader is None:
            return True
        link_steps = self._last_steps * len(self.lasting.definition.model.network.link_ids)
        least_gain = GAIN_FOR_A_DEAR_CHECK * min(link_steps / DEAR_CHECK, 1.0)
        return value + least_gain * abs(value) < self.leader.value

    def is_time_for_a_proof(self, is_late: bool) -> bool:
        """The more that those which are pending would gain, the sooner."""
        if self.proven is None:
            return True
        value = self.pending[0].value
        if is_late and value + GAIN_FOR_A_DEAR_CHECK * abs(value) < self.proven.value:
            return True
        share = FINE_SHARE
        if value + LARGE_GAIN * abs(value) < self.proven.value:
            share = URGENT_FINE_SHARE
        return self._fine_steps <= share * self.steps

    def screen(self, candidates: list[Candidate], budget: EvaluationBudget) -> Finding:
        """At the file's step. The candidates beat the leader, and the cheapest is first."""
        finding, passed = self._check(candidates, False, budget)
        self.pending = [*passed[:KEPT_OF_A_CHECK], *self.pending][:WIDTH]
        return finding

    def prove(self, budget: EvaluationBudget) -> Finding:
        """Takes all that are pending to the fine step, as lanes side by side cost no more."""
        started = time.time()
        finding, passed = self._check(self.pending[: budget.left], True, budget)
        self.pending = []
        self.proven = next(iter(passed), self.proven)
        self.proof_seconds = max(0.9 * self.proof_seconds, time.time() - started)
        return finding

    def _check(
        self, candidates: list[Candidate], is_fine: bool, budget: EvaluationBudget
    ) -> tuple[Finding, list[Candidate]]:
        """Each counts as an evaluation. Also returns those that pass."""
        lasting = self.lasting
        X = np.array([each.x for each in candidates])
        options = lasting.definition.options(X)
        out = solve_in_batches(lasting.definition, lasting.simulator, options, len(X))
        found = lasting.settle(options, np.ones(len(X), bool), out, solve_in_batches, PATIENCE)
        passes = (out["G"].max(axis=1) <= 0) & np.array([not each.failure for each in found])
        if is_fine:
            found = lasting.at_fine_step(options, passes, found, FINE_PATIENCE)
            passes &= np.array([each.lasts for each in found])
            self._confirm_cheapest(options, passes, found)
        G = np.hstack([out["G"], [each.violations for each in found]])
        if lasting.definition.trades_limits:  # where a run that was left out would count as failed
            G[[not (each.failure or each.lasts) for each in found], 0] = UNCHECKED
        budget.evaluate(X, lambda _: (out["F"], G))
        self._count_steps(found, is_fine)
        finding = Finding(candidates[0], passes[0], out["G"][0], found[0])
        return finding, [candidates[row] for row in np.flatnonzero(passes)]

    def _confirm_cheapest(
        self, options: np.ndarray, passes: np.ndarray, found: list[Endurance]
    ) -> None:
        """Over weeks the engines can part, so EPANET's word replaces that of those it refuses."""
        for row in np.flatnonzero(passes).tolist():
            confirmed = self.lasting.confirm(in_whole_lanes(options, np.array([row])))
            if confirmed.lasts:
                return
            passes[row] = False
            found[row] = confirmed

    def _count_steps(self, found: list[Endurance], is_fine: bool) -> None:
        """A proof is counted by its longest run, at whichever step."""
        courses = [course for each in found for course in each.courses if course]
        n_steps = max(len(course.trace.time) for course in courses)
        if is_fine:
            self._fine_steps += n_steps
        else:
            self.steps += n_steps
            self._last_steps = max(n_steps, self._last_steps // 2)
