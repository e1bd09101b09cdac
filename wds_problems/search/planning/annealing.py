"""The annealing of plans: a walk that cools, with its excursions, its sizings and its checks."""

import time

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.planning.excursion import Excursions
from wds_problems.search.planning.itinerary import Itinerary
from wds_problems.search.planning.merit import Penalties
from wds_problems.search.planning.moves.move import Change
from wds_problems.search.planning.pace import Pace
from wds_problems.search.planning.records import Records
from wds_problems.search.planning.sizing import PipeSizing
from wds_problems.search.planning.trials import UNBALANCED, PlanTrials, SolvedPlan
from wds_problems.search.planning.walk import BATCH, PlanCall, PlanWalk

# Parts of a leg.
EXCURSIONS = 0.15, 0.7
CLOSING = 0.75  # from here on, it makes for a plan that holds in every case
EXCURSION_SHARE = 0.4  # beside the walk's own evaluations
# Steps between two checks: at least, and for each trial's work in one.
LEAST_STEPS = 8
STATED_SPACING = 2.0
TWIN_SPACING = 5.0
CLOSING_SPACING = 1.5
STRAYED = 10.0  # temperatures above the best plan that is known
KICK = 3  # moves at once, where all single ones have been tried


class PlanAnnealing:
    """It starts from the best of the `designs`, and follows the `itinerary` leg by leg."""

    def __init__(
        self,
        trials: PlanTrials,
        itinerary: Itinerary,
        pace: Pace,
        designs: np.ndarray,
        call: PlanCall,
    ) -> None:
        self._trials = trials
        self._itinerary = itinerary
        self._pace = pace
        self.records = Records(trials.definition.n_stated_objectives)
        self._penalties = Penalties(trials.slots.size, len(itinerary.caps))
        self._n_steps = 0
        self._n_on_excursions = 0
        self._next_twins = float(LEAST_STEPS)

        started = time.perf_counter()
        plans = trials.in_normal_run(designs, call.budget)
        pace.note(len(plans), time.perf_counter() - started, call.budget)
        plans = trials.in_many_cases([each for each in plans if each.fault < UNBALANCED]) or plans
        aim = itinerary.first_aim(np.array([each.F for each in plans]))
        # A start that misses much is cheap, and would make penalties seem small.
        self._soundest = min(plans, key=aim.standing)
        self._walk = walk = PlanWalk(trials, self._penalties, self._soundest, aim)
        self._begin_leg([self._soundest], call)
        walk.move_to(min(plans, key=walk.merit))
        self._anchor = walk.current
        self._sizing = PipeSizing(walk, pace)
        self._excursions = Excursions(walk, self._sizing)
        self._check_stated()

    def _begin_leg(self, known: list[SolvedPlan], call: PlanCall) -> None:
        walk = self._walk
        self._leg = self._itinerary.next_leg(
            known, self._pace.n_left(call.budget), call.settings.heat
        )
        self._pace.begin_leg(self._leg.share, call.budget)
        self._penalties.relax()
        self._trials.is_strict = False
        walk.aim = self._leg.aim
        walk.move_to(min(known, key=walk.aim.standing))
        walk.scale = self._itinerary.scale(walk.aim, walk.current)
        self._anchor = walk.current

    @property
    def _temperature(self) -> float:
        return self._leg.temperature(self._pace.progress)

    def advance(self, call: PlanCall) -> None:
        """By a step, a sizing of the pipes or an excursion, whichever is due."""
        pace = self._pace
        walk = self._walk
        is_over = pace.progress >= 1 or self._itinerary.is_unbeatable(self.records.checked)
        if is_over and not pace.is_last_leg:
            self.check()
            self._begin_leg(self.records.checked or [walk.current], call)
        if pace.progress > CLOSING and not self._trials.is_strict:
            self._trials.is_strict = True
            self.check()
        started = time.perf_counter()
        before = call.budget.left
        is_owed = self._n_on_excursions < EXCURSION_SHARE * BATCH * self._n_steps
        if self._sizing.is_due(self._n_steps, call):
            solved = self._sizing.try_once(self._n_steps, self._temperature, call)
        elif (
            is_owed
            and self._excursions.are_possible
            and EXCURSIONS[0] < pace.progress < EXCURSIONS[1]
        ):
            solved = self._excursions.make(self._temperature, call)
            self._n_on_excursions += before - call.budget.left + BATCH
        else:
            solved = self._step(call)
        self.records.note(solved, self._itinerary.caps, walk.aim)
        pace.note(before - call.budget.left, time.perf_counter() - started, call.budget)
        self._check_if_due()

    def _step(self, call: PlanCall) -> list[SolvedPlan]:
        walk = self._walk
        solved = walk.step(self._temperature, call)
        if solved is None:
            change: Change = {}
            for _ in range(KICK):
                change |= walk.moves.draw(walk.standpoint, call.random)[1]
            walk.leap(change, call)
            solved = [walk.current]
        self._penalties.adapt(walk.current, walk.aim, self._pace.stride, self._trials.is_strict)
        self._n_steps += 1
        return solved

    def _check_if_due(self) -> None:
        work = self._trials.work
        if self._n_steps >= self._next_twins:
            spacing = TWIN_SPACING
            if self._trials.is_strict:
                spacing = CLOSING_SPACING
            self._next_twins = self._n_steps + max(
                spacing * (work.stated + work.twins), LEAST_STEPS
            )
            self.check()
        elif self._n_steps >= self._next_stated:
            self._check_stated()

    def check(self) -> None:
        """Solves the most hopeful plans in every case, and keeps those that hold."""
        started = time.perf_counter()
        stated = self._check_stated(self.records.to_check(self._walk.aim, WIDTH - 1))
        whole = self._trials.with_twins(stated)
        self._pace.check_seconds = max(time.perf_counter() - started, self._pace.check_seconds / 2)
        if not self._trials.is_strict:
            self._penalties.learn([each.excess for each in stated], [each.excess for each in whole])
        caps = self._itinerary.caps
        self.records.pass_check([each for each in whole if each.holds and (caps >= each.F).all()])

    def _check_stated(self, others: list[SolvedPlan] | None = None) -> list[SolvedPlan]:
        """The walk's plan and any others. A walk that has strayed goes back to the best known."""
        walk = self._walk
        self._next_stated = self._n_steps + max(
            STATED_SPACING * self._trials.work.stated, LEAST_STEPS
        )
        if walk.current.fault >= UNBALANCED:
            return []
        stated = self._trials.in_stated_cases([walk.current, *(others or ())])
        walk.current = stated[0]
        known = [self._anchor, *(each for each in stated[1:] if each.holds), *self.records.checked]
        self._anchor = min(known, key=walk.merit)
        if walk.merit(walk.current) > walk.merit(self._anchor) + STRAYED * self._temperature:
            walk.move_to(self._trials.in_many_cases([self._anchor])[0])
        self._anchor = min(self._anchor, walk.current, key=walk.merit)
        self._soundest = min(
            self.records.best(walk.aim) or self._soundest, walk.current, key=walk.aim.standing
        )
        if self._soundest.fault < UNBALANCED:
            walk.scale = self._itinerary.scale(walk.aim, self._soundest)
        return stated
