"""The lineages as one search method: deal out stints, take in their reports, and share the best."""

from collections import deque
from contextlib import ExitStack
from weakref import WeakKeyDictionary

import numpy as np

from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.lineages.messages import Crew, Evaluated, Member, Stint, StintResult
from wds_problems.search.protocols import (
    Leader,
    LineageMethod,
    PlainEvaluate,
    SearchProblem,
    SearchSettings,
)

POLL_SECONDS = 0.1
LATE_SECONDS = 3.0  # before the run's end, from when reports are taken in any order
MOST_VALUES = 1e8  # of X and G in one call, which the algorithm keeps until that ends


class Lineages:
    """A `SearchMethod` that has a `crew` do the work of the method `alone`.

    Every design that a lineage has evaluated goes through the caller's `evaluate`, in the caller's
    thread, with its F and G. The order is that of the lineages' turns, not of the clock.
    `evaluations` are those of one walk.
    """

    def __init__(
        self, problem: SearchProblem, alone: LineageMethod, crew: Crew, evaluations: int
    ) -> None:
        self.problem = problem
        self.alone = alone
        self.crew = crew
        self.evaluations = evaluations
        self.best_first = alone.best_first
        self.most_at_work = 1
        self._leaders: WeakKeyDictionary[Member, Leader] = WeakKeyDictionary()
        self._best: Leader | None = None
        self._n_exchanges = 0
        # A repair, or a problem's own way to evaluate, is more than a lineage can foresee.
        self._is_overruled = False

    def why_not(self) -> str:
        return self.alone.why_not()

    def usual_evaluations(self) -> int:
        return self.alone.usual_evaluations()

    def share(self, budget: int) -> float:
        """Plain ants run on one core, so the more lineages wait for them, the fewer they are."""
        share = self.alone.share(budget)
        for_ants = (1 - share) * min(2 / self.most_at_work, 1.0)
        return share / (share + for_ants)

    @property
    def count(self) -> int:
        if self._is_overruled:
            return 1
        return len(self.crew.members())

    def evaluations_for(self, n_rows: int) -> int:
        """Those of one call, in which every lineage has a whole stint."""
        if self._is_overruled:
            return self.evaluations * n_rows
        wanted = self.alone.evaluations_for_lineages(
            n_rows, self.evaluations, self.count, self.crew.stint_seconds
        )
        definition = self.problem.definition
        most = MOST_VALUES / (2 * len(definition.variables) + definition.limits.size)
        return max(min(wanted, int(most)), 2 * n_rows)

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """Of the designs that the lineages give for a row, the best."""
        caller = EvaluationBudget(self.problem, evaluate, budget)
        if self._is_overruled or not caller.takes_solver:
            return self.alone.improve(X, weights, evaluate, budget, random, settings)
        members = self.crew.members()
        portions = self.alone.portions(len(X), self.evaluations, len(members), budget)
        if len(portions) == 1 < len(members) and not self._n_exchanges:  # the whole run is short
            return self.alone.improve(X, weights, evaluate, budget, random, settings)
        members = members[: len(portions)]
        self.most_at_work = max(self.most_at_work, len(members))
        seconds = caller.seconds_left - self.crew.margin_seconds
        if seconds <= 0:
            return X.copy()
        with ExitStack() as stack:
            for member, portion in zip(members, portions, strict=True):
                stack.callback(member.stop)
                stint = Stint(
                    X=X[portion.rows],
                    weights=weights[portion.rows],
                    budget=portion.budget,
                    seed=int(random.integers(2**63)),
                    settings=settings,
                    walk_budget=portion.walk_budget,
                    seconds=seconds,
                    leader=self._leader_for(member),
                )
                member.start(stint)
            outcomes = self._follow(members, caller)

        X = X.copy()
        best_scores = [(np.inf, np.inf)] * len(X)
        for member, portion in zip(members, portions, strict=True):
            if member not in outcomes:
                continue
            outcome = outcomes[member]
            self._note(member, outcome)
            for row, x, score in zip(portion.rows, outcome.X, outcome.scores.tolist(), strict=True):
                if tuple(score) < best_scores[row]:
                    best_scores[row] = tuple(score)
                    X[row] = x
        self._n_exchanges += 1
        return X

    def _leader_for(self, member: Member) -> Leader | None:
        own = self._leaders.get(member)
        if own is None or self._best is None:
            return self._best
        if self.alone.should_adopt(own, self._best, self._n_exchanges):
            return self._best
        return None

    def _note(self, member: Member, outcome: StintResult) -> None:
        self.problem.simulator.n_fallbacks += outcome.n_fallbacks
        if outcome.leader is None:
            return
        self._leaders[member] = outcome.leader
        if self._best is None or outcome.leader.score < self._best.score:
            self._best = outcome.leader

    def _follow(self, members: list[Member], caller: EvaluationBudget) -> dict[Member, StintResult]:
        """Takes one report from each in turn, until all have ended or the time is up."""
        outcomes = {}
        working = deque(members)
        while working and caller.seconds_left > 0:
            report = working[0].next_report(POLL_SECONDS)
            if report is None:
                if caller.seconds_left < LATE_SECONDS:
                    working.rotate(-1)
            elif isinstance(report, Evaluated):
                self._pass_on(report, caller)
                working.rotate(-1)
            elif isinstance(report, StintResult):
                outcomes[working.popleft()] = report
            else:
                working.popleft()
            if self._is_overruled:
                return {}
        return outcomes

    def _pass_on(self, report: Evaluated, caller: EvaluationBudget) -> None:
        def solver(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if np.array_equal(X, report.X):
                return report.F, report.G
            out = self.problem.lasting_check.outputs(self.problem.definition.options(X), len(X))
            self._is_overruled = True
            return out["F"], out["G"]

        out = caller.evaluate(report.X.astype(np.int64), solver)
        if not (_is_same(out["F"], report.F) and _is_same(out["G"], report.G)):
            self._is_overruled = True


def _is_same(one: np.ndarray, other: np.ndarray) -> bool:
    """To allow for NaN takes several times as long, so that is left for last."""
    return np.array_equal(one, other) or np.array_equal(one, other, equal_nan=True)
