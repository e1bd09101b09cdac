"""A trade-off's walks on their working sets, between checks in full that renew those sets."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wds_problems.evaluation.days.lasting import Endurance, LastingCheck
from wds_problems.evaluation.faults import UNCHECKED
from wds_problems.evaluation.goal import StatedGoal
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.lasting.checks import PATIENCE, Candidate
from wds_problems.search.descent.lasting.lasting_set import LastingSet
from wds_problems.search.descent.method import ImproveCall
from wds_problems.search.descent.subproblem import SolvedDesign
from wds_problems.search.descent.tradeoffs.known import KnownDesigns
from wds_problems.search.descent.walk import TrustRegionWalk
from wds_problems.search.descent.working_set import WorkingSet

MOST_STAGES = 4
DEAR = 1e5  # links times steps, from which the first walk is short, to learn how long it takes
FIRST_DEAR_ROUNDS = 3

Solve = Callable[[np.ndarray], list[SolvedDesign]]
NewWalk = Callable[[Solve], TrustRegionWalk]


class _Checked(NamedTuple):
    """`G` is that of the design's loads. `endurance` is None unless the problem must last."""

    G: np.ndarray
    endurance: Endurance | None


class StagedWalks:
    """It keeps what the checks find.

    known: the designs that meet what they must, whatever they cost.
    cheapest_feasible: of those that meet every limit, with its cost as its value.
    least_values: of each objective, in any design that has a solution.
    """

    def __init__(self, lasting: LastingCheck) -> None:
        definition = lasting.definition
        self.lasting = lasting
        self.definition = definition
        self.known = KnownDesigns(len(definition.variables), len(definition.criteria))
        self.cheapest_feasible: Candidate | None = None
        self.least_values = np.full(len(definition.criteria), np.inf)
        self._goal = StatedGoal(definition)
        self._sets: dict[bool, WorkingSet] = {}
        self._violations: dict[bytes, float] = {}
        self._lasting_designs: set[bytes] = set()
        self._of_this_call: set[bytes] = set()
        self._round_seconds = 0.0
        self._check_seconds = 0.0

    def loads(self, must_last: bool) -> WorkingSet:
        if must_last not in self._sets:
            lasting = self.lasting
            if must_last:
                self._sets[must_last] = LastingSet(lasting, holds_all=True)
            else:
                self._sets[must_last] = WorkingSet(
                    self.definition, lasting.simulator, len(lasting.runs), holds_all=True
                )
        return self._sets[must_last]

    def lasts(self, x: np.ndarray) -> bool:
        return x.tobytes() in self._lasting_designs

    def is_of_this_call(self, x: np.ndarray) -> bool:
        """An operator may return only what it was given, or has just evaluated."""
        return x.tobytes() in self._of_this_call

    def affordable(self) -> np.ndarray:
        """The rows of `known` that are within any budget."""
        if self.definition.budget is None:
            return np.arange(len(self.known))
        costs = self.known.F[:, self.definition.column_of("cost")]
        return np.flatnonzero(self._goal.overspending(costs) <= 0)

    def take_rows(self, X: np.ndarray, call: ImproveCall) -> None:
        """Checks some that are new. At first, so it does the cheapest and the largest design."""
        definition = self.definition
        self._of_this_call = {x.tobytes() for x in X}
        rows = list(X)
        if not self._violations:
            cheapest = np.where(definition.usual_options, definition.costs, np.inf).argmin(axis=1)
            rows = [cheapest, definition.largest, *rows]
        new = {x.tobytes(): x for x in rows if x.tobytes() not in self._violations}
        count = min(WIDTH, call.budget.left // 4)
        if new and count:
            self.check(np.array(list(new.values())[:count]), call)
        if len(self._violations) > 10_000:
            self._violations = dict(list(self._violations.items())[-1000:])

    def rows_for_least_cost(self, X: np.ndarray) -> np.ndarray:
        """These and the known designs, those that are known to miss least first."""
        rows = {x.tobytes(): x for x in (*X, *self.known.X)}
        keys = sorted(rows, key=lambda key: self._violations.get(key, np.inf))
        return np.array([rows[key] for key in keys[: max(len(X), 2 * WIDTH)]])

    def check(self, X: np.ndarray, call: ImproveCall) -> _Checked:
        """On all loads and long runs. It returns what it finds of the first design."""
        definition = self.definition
        if self.lasting.runs:
            out, found = self.lasting.with_endurance(definition.options(X), len(X), (), PATIENCE)
            call.budget.evaluate(X, lambda _: (out["F"], out["G"]))
        else:
            out = call.budget.evaluate(X)
            found = []
        G = out["G"]
        F = self._goal.with_later_failures(out["F"], G)
        violations = np.maximum(G, 0).sum(axis=1)
        is_admissible = violations == 0
        if definition.trades_limits:
            is_admissible = (G[:, 0] < UNCHECKED) & (G[:, self._goal.firm] <= 0).all(axis=1)
        self.known.add(X[is_admissible], F[is_admissible])
        self.least_values = np.vstack([self.least_values, F[G[:, 0] < UNCHECKED]]).min(axis=0)
        for row, x in enumerate(X):
            self._violations[x.tobytes()] = violations[row]
            self._of_this_call.add(x.tobytes())
            if found and found[row].lasts:
                self._lasting_designs.add(x.tobytes())
            cost = F[row, definition.column_of("cost")]
            best = self.cheapest_feasible
            if not violations[row] and (best is None or cost < best.value):
                self.cheapest_feasible = Candidate(cost, x.copy())
        return _Checked(G[0, : definition.limits.size], next(iter(found), None))

    def run(
        self,
        loads: WorkingSet,
        new_walk: NewWalk,
        start: np.ndarray,
        n_rounds: int,
        temperature: float,
        call: ImproveCall,
        margin: float = 0.0,
    ) -> None:
        """Walks on, for as long as checks find failures that the set did not hold.

        Loads with less than this pressure `margin` count as failing.
        """
        budget = call.budget
        x = loads.fit_classes(start, budget, call.random)
        if loads.is_partial:
            self._renew(loads, self.check(x[None], call), margin, call)
        for _ in range(MOST_STAGES):
            rounds = min(n_rounds, self._affordable_rounds(loads, call))
            if rounds < 1:
                return
            started = time.time()
            x, others = self._walk(loads, new_walk, x, rounds, temperature, call)
            walked = time.time()
            checked = self.check(np.vstack([x, others])[: budget.left], call)
            self._round_seconds = (walked - started) / rounds
            self._check_seconds = time.time() - walked
            if not (loads.is_partial and self._renew(loads, checked, margin, call)):
                return
            n_rounds = max(n_rounds // 2, 8)
            temperature /= 3

    def _affordable_rounds(self, loads: WorkingSet, call: ImproveCall) -> int:
        """On a part of the loads, what is not checked when the time is up is lost."""
        rounds = call.budget.left // WIDTH - 2
        if not loads.is_partial:
            return rounds
        if self._round_seconds:
            seconds = call.budget.seconds_left - 2 * self._check_seconds
            return int(min(rounds, max(seconds / self._round_seconds, 1)))
        if loads.subproblem.definition.model.link_steps > DEAR:
            return min(rounds, FIRST_DEAR_ROUNDS)
        return rounds

    def _walk(
        self,
        loads: WorkingSet,
        new_walk: NewWalk,
        start: np.ndarray,
        n_rounds: int,
        temperature: float,
        call: ImproveCall,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its result; and for a front, others that it met, as lanes side by side cost no more."""
        met = KnownDesigns(len(start), len(self.definition.criteria))
        is_wanted = self.definition.n_stated_objectives > 1

        def solve(X: np.ndarray) -> list[SolvedDesign]:
            designs = loads.subproblem.solve(X, call.budget)
            good = [each for each in designs if each.is_feasible or self.definition.trades_limits]
            if is_wanted and good:
                met.add(np.array([each.x for each in good]), np.array([each.F for each in good]))
            return designs

        found = new_walk(solve).run(start, n_rounds, temperature)
        by_cost = np.argsort(met.F[:, self.definition.column_of("cost")])
        places = np.linspace(0, len(met) - 1, min(len(met), WIDTH - 1)).round().astype(int)
        return found.x, met.X[by_cost[places]]

    def _renew(
        self, loads: WorkingSet, checked: _Checked, margin: float, call: ImproveCall
    ) -> bool:
        """Whether the set has taken in anything new."""
        before = set(loads.cases)
        G = checked.G + margin
        if isinstance(loads, LastingSet) and checked.endurance:
            if checked.endurance.lasts:
                loads.note_passed(checked.endurance)
            loads.take_in(G, checked.endurance, call.random)
            if not checked.endurance.lasts:
                return True
        else:
            loads.renew(G, call.random)
        return not set(loads.cases) <= before
