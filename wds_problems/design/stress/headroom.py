"""By what share all demands can rise before a limit fails."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.loads.cases import with_switches
from wds_problems.definition.long_runs import long_runs
from wds_problems.definition.practice_limits import without_practice
from wds_problems.design.stress.later_days import briefly
from wds_problems.design.summary import Margin
from wds_problems.design.survey import margins_of
from wds_problems.evaluation.days.course import follow, until_settled
from wds_problems.evaluation.faults import fault_violation
from wds_problems.evaluation.sweep import solve_designs
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.model import Case

FIRST_SHARES = 0.001, 0.004, 0.016, 0.06, 0.25, 1.0, 3.0, 9.0
LEAST_WIDTH = 1e-4  # to which it is found, or to this part of itself:
RELATIVE_WIDTH = 0.003
# In links times steps, for one trial: of the loads, in which opening a file counts as some steps,
# and of the days that follow.
MOST_FOR_LOADS = 400_000
OPENING = 15
MOST_FOR_DAYS = 2_500_000
MOST_LESSER_SHARES = 40
MOST_FOR_LESSER_SHARES = 3_000_000  # all together
A_DAYS_UPKEEP = 1500  # as many take as long as to pause a run at midnight
# These compare a design with today's network at today's demand.
TODAYS_SERVICE = ("last_level", "least_mean_flow", "greatest_mean_flow", "mean_power")


class Headroom(NamedTuple):
    """All limits hold with a `share` more demand, and just beyond it `limit` fails, in words.

    With no `limit`, none fails up to that share. It is found on `n_cases` of the study's cases, and
    `over_days` on the days that follow too, at the file's step.
    """

    share: float
    limit: str
    n_cases: int
    over_days: bool

    @property
    def summary(self) -> str:
        percent = f"{100 * self.share:.2f}%"
        if self.share >= 0.1:
            percent = f"{100 * self.share:.1f}%"
        if not self.limit:
            return f"all demands can rise by more than {self.share:.0%}"
        return f"all demands can rise by {percent}, and then {self.limit}"


def stated_cases(definition: Definition) -> range:
    """Without their twins at the demand margin, as headroom counts from the stated demand."""
    return range(definition.first_margin_case or len(definition.model.drawn_cases))


def headroom(
    definition: Definition, options: np.ndarray, tightness: np.ndarray, engine: Engine
) -> Headroom | None:
    """Of the first design, whose worst violation in each case is its `tightness`.

    None if the network is too large. Fires and inflows do not rise.
    """
    cases = _affordable_cases(definition, tightness)
    if not cases:
        return None
    trials = _DemandTrials(definition, cases, options, engine)
    share, limit = _first_failure(trials, FIRST_SHARES)
    # More demand moves the times at which pumps switch, so a lesser share may be the worse one.
    n_lesser = min(MOST_LESSER_SHARES, int(MOST_FOR_LESSER_SHARES / np.mean(trials.link_steps)))
    if definition.network.tanks and n_lesser and share:
        lesser = _first_failure(trials, np.linspace(0, share, n_lesser + 2)[1:-1].tolist())
        if lesser[1]:
            share, limit = lesser
    return Headroom(share, limit, len(cases), trials.run is not None)


def _first_failure(trials: "_DemandTrials", shares: Sequence[float]) -> tuple[float, str]:
    """What holds just below the first of these rising shares that fails, and what fails then."""
    low = 0.0
    high = 0.0
    limit = ""
    for high in shares:
        limit = trials.failure(high)
        if limit:
            break
        low = high
    while high - low > max(LEAST_WIDTH, RELATIVE_WIDTH * low):
        middle = (low + high) / 2
        found = trials.failure(middle)
        if found:
            high = middle
            limit = found
        else:
            low = middle
    return low, limit


def _affordable_cases(definition: Definition, tightness: np.ndarray) -> list[int]:
    """The first that have limits, and then the tightest."""
    model = definition.model
    steps_left = MOST_FOR_LOADS // len(model.network.link_ids) - OPENING
    first = definition.limits.first_cases
    others = sorted(set(stated_cases(definition)) - set(first), key=lambda case: -tightness[case])
    chosen = []
    for case in (*first, *others):
        # A steady state starts from no solution, so it takes several steps' time.
        steps_left -= model.regular_steps(model.cases[case]) + 2
        if steps_left < 0:
            break
        chosen.append(case)
    if len(chosen) < len(first):
        return []
    return sorted(chosen)


class _DemandTrials:
    def __init__(
        self, definition: Definition, cases: list[int], options: np.ndarray, engine: Engine
    ) -> None:
        self.options = options
        self.engine = engine
        self.link_steps: list[int] = []  # that each trial has taken
        self.has_loads = len(definition.model.drawn_cases) > 1
        self.loads = _loads(definition, cases)
        self.run = None
        if definition.lasting:
            run = long_runs(definition)[0]
            if run.days * run.link_steps_a_day <= MOST_FOR_DAYS:
                self.run = run

    def failure(self, share: float) -> str:
        """What fails with this share more demand, in words; empty if nothing does."""
        return self._in_loads(share) or self._in_later_days(share)

    def _in_loads(self, share: float) -> str:
        definition = _with_more_demand(self.loads, share)
        model = definition.model
        n_steps = OPENING + sum(map(model.regular_steps, model.cases))
        self.link_steps.append(n_steps * len(model.network.link_ids))
        failing: list[tuple[Margin, int]] = []

        def note_failures(block: Block) -> None:
            if not block.solution.solved[0]:
                return
            for limits in definition.limits.sets_in(block.cases):
                margins = margins_of(block, limits, True)
                failing.extend((each, limits.case) for each in margins if each.margin < 0)

        epanet = EpanetEngine(model)
        result = solve_designs(definition, epanet, self.options, 1, watch=note_failures)
        if not result.solution.solved[0] or fault_violation(result.solution)[0]:
            return "the network has a fault"
        if not failing:
            return ""
        worst, case = min(failing, key=lambda each: each[0].margin)
        text = f"{worst.limit.replace('_', ' ')} fails at {worst.where}"
        if self.has_loads:
            text += f" in load {definition.model.cases[case].name}"
        return text

    def _in_later_days(self, share: float) -> str:
        if self.run is None:
            return ""
        run = self.run._replace(definition=_with_more_demand(self.run.definition, share))
        engine = self.engine.for_model(run.definition.model)
        [course] = follow(run, engine, self.options, 1, until_settled(run))
        self.link_steps[-1] += course.days * (run.link_steps_a_day + A_DAYS_UPKEEP)
        if course.lasts:
            return ""
        return briefly(course)


def _loads(definition: Definition, cases: list[int]) -> Definition:
    """With only these cases. Those that are pooled stay so, as they may be hundreds."""
    some = without_practice(definition).restricted(cases, stay_pooled=True)
    sets = []
    for limits in some.limits.sets:
        # A safeguard that gives way is failed already.
        for eased in definition.easing.strict.get(cases[limits.case], []):
            if eased.name == limits.name:
                limits = limits.only(~np.isin(limits.elements, eased.elements))
        if limits.name not in TODAYS_SERVICE and len(limits.elements):
            sets.append(limits)
    table = LimitTable(some.model, sets, some.limits.own_bounds)
    return replace(some, limits=table, objectives=("cost",))


def _with_more_demand(definition: Definition, share: float) -> Definition:
    cases = [_scaled(case, 1 + share) for case in definition.model.cases]
    model = replace(definition.model, cases=with_switches(definition.model.network, cases))
    return replace(definition, model=model, limits=definition.limits.for_model(model))


def _scaled(case: Case, factor: float) -> Case:
    replaced = {node: max(flow, flow * factor) for node, flow in case.replaced.items()}
    origin = case.origin and _scaled(case.origin, factor)
    return case._replace(multiplier=case.multiplier * factor, replaced=replaced, origin=origin)
