"""Sizing a plan's pipes by the descent, which moves many at once, while all else stays."""

from dataclasses import replace

import numpy as np

from wds_problems.search.descent.method import Descent
from wds_problems.search.planning.pace import Pace
from wds_problems.search.planning.trials import UNBALANCED, PlanTrials, SolvedPlan
from wds_problems.search.planning.walk import BATCH, PlanCall, PlanWalk
from wds_problems.search.private import PrivateProblem
from wds_problems.search.protocols import DesignSolver
from wds_problems.search.schedules.works import with_schedule_of

FEWEST_PIPES = 10  # with a choice; the annealing does as well with fewer
USUAL_EVALUATIONS = 400
LEAST_EVALUATIONS = 64
RUN_SHARE = 0.03  # of the evaluations that are left, at most
LEAST_GAP = 8  # steps
DEARER = 2  # one of its evaluations, beside the walk's
USEFUL = 0.25  # the share of its tries that gain
MOST_STARTS = 3  # of events, whose steps the descent keeps as if each were a whole run


class PipeSizing:
    """It comes again soon while it gains faster than the walk, and else ever more seldom."""

    def __init__(self, walk: PlanWalk, pace: Pace) -> None:
        self._walk = walk
        self._pace = pace
        definition = walk.trials.definition
        n_pipes = np.count_nonzero(definition.is_pipe_size & (definition.n_options > 1))
        self._suits = n_pipes >= FEWEST_PIPES and definition.objectives[0] == "cost"
        self._next_step = LEAST_GAP
        self._last = 0, walk.current  # the step and the plan that the walk went on from
        self._gap = LEAST_GAP
        self._n_tries = 0
        self._n_gains = 0
        self._found: list[SolvedPlan] = []

    @property
    def is_useful(self) -> bool:
        return self._n_gains > max(USEFUL * self._n_tries, 1)

    def _n_evaluations(self, call: PlanCall) -> int:
        affordable = int(RUN_SHARE * self._pace.n_left(call.budget))
        return min(USUAL_EVALUATIONS, call.budget.left - 2 * BATCH, affordable)

    def can_run(self, call: PlanCall) -> bool:
        """It knows only the least cost."""
        walk = self._walk
        seeks_more = walk.aim.weights[1:].any() or np.isfinite(walk.aim.caps).any()
        if not self._suits or seeks_more or walk.current.fault >= UNBALANCED:
            return False
        return self._n_evaluations(call) >= LEAST_EVALUATIONS

    def is_due(self, step: int, call: PlanCall) -> bool:
        return step >= self._next_step and self.can_run(call)

    def improve(self, call: PlanCall) -> float:
        """Moves the walk to the descent's result, if that is better. Gives the gain in merit."""
        walk = self._walk
        home = walk.current
        x = _sized(walk.trials, home.x, self._n_evaluations(call), call)
        walk.leap(dict(enumerate(x.tolist())), call)
        gain = walk.merit(home) - walk.merit(walk.current)
        if walk.current.holds:
            self._found.append(walk.current)
        if gain <= 0:
            walk.move_to(home)
        return gain

    def try_once(self, step: int, temperature: float, call: PlanCall) -> list[SolvedPlan]:
        """Gives the plans that it has found to hold since the last try."""
        self._n_tries += 1
        self._gap *= 3
        walk = self._walk
        last_step, last_plan = self._last
        walks_gain = (walk.merit(last_plan) - walk.merit(walk.current)) / (step - last_step)
        n_steps = DEARER * self._n_evaluations(call) / BATCH
        if self.improve(call) > max(temperature, walks_gain * n_steps):
            self._n_gains += 1
            self._gap = LEAST_GAP
        self._next_step = step + self._gap
        self._last = step, walk.current
        found, self._found = self._found, []
        return found


def _sized(trials: PlanTrials, x: np.ndarray, n_evaluations: int, call: PlanCall) -> np.ndarray:
    """The cheapest design on one walk from `x`, in the cases that bind."""
    whole = trials.definition
    cases = whole.model.cases
    binding = trials.binding.tightest
    events = [case for case in binding if cases[case].origin][:MOST_STARTS]
    others = [case for case in binding if not cases[case].origin]
    part = with_schedule_of(whole.restricted(sorted({0, *events, *others})), x)
    start = whole.model.table_options(x)
    held = tuple((k, int(start[k])) for k in np.flatnonzero(~whole.is_pipe_size).tolist())
    part = replace(part, held_options=held, objectives=whole.objectives)
    alone = PrivateProblem(part, "batch")
    scheduled = whole.model.schedule_variables

    def evaluate(
        X: np.ndarray, /, *names: str, solver: DesignSolver | None = None
    ) -> dict[str, np.ndarray]:
        out = alone.evaluate(X, solver=solver)
        designs = X.copy()
        designs[:, scheduled] = x[scheduled]
        trials.count(designs, out["F"], np.maximum(out["G"], 0).sum(axis=1), call.budget)
        return out

    weights = np.ones((1, 1))
    [found] = Descent(alone).improve(
        start[None], weights, evaluate, n_evaluations, call.generator, call.settings
    )
    return np.where(whole.is_pipe_size, found, x)
