"""Putting one design to every part of the stress test, within bounds on the time that it takes."""

from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.long_runs import USUAL_DAYS, LongRun, long_runs
from wds_problems.design.design_file import with_choices
from wds_problems.design.stress.headroom import Headroom, headroom, stated_cases
from wds_problems.design.stress.later_days import LaterDays, later_days
from wds_problems.evaluation.days.course import Horizon, follow_in_epanet
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet.age import WaterAge, water_age
from wds_problems.words import DAY

# In links times steps. A run stops at the end of the day on which it has spent them.
MOST_FOR_DAYS = 2_000_000
MOST_FOR_FINE_STEP = 1_000_000
MOST_FOR_AGE = 1_000_000
MOST_FOR_ONE_DAY = 6_000_000
AGE_WINDOW = 7  # days, where tanks or patterns make one day unlike the next
STATIC = "nothing changes with time"
TOO_LARGE = "left out, as the network is too large"


class StressTest:
    """What a design stands beyond its study. Each part is worked out when it is first read.

    `days` is its normal demand run on, and `fine_step` the same at a step of at most 5 minutes.
    Both are None if nothing changes with time. `headroom` is None if a limit fails already, and
    `water_age` if nothing is drawn. Any is None if the network is too large for it. `left_out` says
    what was not done, and `findings` has each part in words.
    """

    def __init__(
        self, solved: HydraulicResult, engine: Engine, known: list[LaterDays], is_feasible: bool
    ) -> None:
        """`known` are the long runs that `lasting` has put the design to."""
        self._solved = solved
        self._definition: Definition = solved.definition
        self._engine = engine
        self._known = known
        self._is_feasible = is_feasible

    @cached_property
    def _runs(self) -> list[LongRun]:
        """At the stated demand: that at the file's step, and last that at the fine step."""
        return [run for run in long_runs(self._definition) if not run.normal]

    @cached_property
    def days(self) -> LaterDays | None:
        if not self._runs:
            return None
        return self._later_days(self._runs[0], Horizon(self._runs[0].days, MOST_FOR_DAYS))

    @cached_property
    def fine_step(self) -> LaterDays | None:
        if len(self._runs) < 2 or self.days is None:
            return self.days
        run = self._runs[-1]
        n_days = run.days
        if not self.days.holds:  # beyond that there is nothing new to find
            n_days = self.days.days - 1
        stated_days = -(-self._definition.model.cases[0].duration // DAY)
        link_steps = min(stated_days * run.link_steps_a_day, MOST_FOR_ONE_DAY)
        return self._later_days(run, Horizon(n_days, max(link_steps, MOST_FOR_FINE_STEP)))

    def _later_days(self, run: LongRun, horizon: Horizon) -> LaterDays | None:
        step = run.definition.model.hydraulic_step(run.case)
        known = [each for each in self._known if each.step == step]
        if known:
            return known[-1]  # none follows one that fails
        if run.link_steps_a_day > MOST_FOR_ONE_DAY:
            return None
        engine = Engine(run.definition.model, "epanet")
        return later_days(follow_in_epanet(run, engine, self._solved.options, horizon), engine)

    @cached_property
    def headroom(self) -> Headroom | None:
        if not self._meets_stated_demand:
            return None
        return headroom(self._definition, self._solved.options, self._tightness, self._engine)

    @cached_property
    def _tightness(self) -> np.ndarray:
        return self._definition.limits.worst_by_case(self._solved.limit_violations[0])

    @property
    def _meets_stated_demand(self) -> bool:
        """Even if it misses its demand margin."""
        if self._is_feasible or not self._definition.first_margin_case:
            return self._is_feasible
        stated = [each for each in self._known if not each.has_demand_margin]
        if not all(each.holds and each.is_whole and not each.falling for each in stated):
            return False
        cases = stated_cases(self._definition)
        is_sound = self._solved.solution.is_sound[cases, 0].all()
        return bool(is_sound and (self._tightness[cases] <= 0).all())

    @cached_property
    def water_age(self) -> WaterAge | None:
        definition = self._definition
        if not self._can_find_age or not self._solved.solution.is_sound[0, 0]:
            return None
        window = min(definition.rhythm.days, AGE_WINDOW)
        if definition.network.tanks:
            window = AGE_WINDOW
        inp = with_choices(definition, self._solved.options[:, 0]).edited()
        return water_age(inp, window, USUAL_DAYS, self._age_steps)

    @property
    def _age_steps(self) -> int:
        return MOST_FOR_AGE // len(self._definition.network.link_ids)

    @property
    def _can_find_age(self) -> bool:
        """It takes two days at the least."""
        network = self._definition.network
        n_steps = 2 * DAY // network.times.hydraulic_step
        return n_steps * len(network.link_ids) <= MOST_FOR_ONE_DAY / 2

    @property
    def findings(self) -> dict[str, str]:
        """By the name of each part."""
        found = {
            "The days that follow": self._run_in_words(self.days),
            self._fine_step_name: self._run_in_words(self.fine_step),
            "Headroom": self._headroom_in_words(),
            "Water age": self._age_in_words(),
        }
        if len(self._runs) == 1:
            found[self._fine_step_name] = "the same, as that is the file's own step"
        return found

    def findings_named_as(self, other: "StressTest") -> dict[str, str]:
        # The names can differ, as a network in which nothing changes has no fine step.
        return dict(zip(other.findings, self.findings.values(), strict=True))

    @property
    def _fine_step_name(self) -> str:
        if not self._runs:
            return "At a finer step"
        run = self._runs[-1]
        return f"At a step of {run.definition.model.hydraulic_step(run.case) / 60:g} min"

    def _run_in_words(self, days: LaterDays | None) -> str:
        if not self._runs:
            return STATIC
        if days is None:
            return TOO_LARGE
        return days.summary

    def _headroom_in_words(self) -> str:
        if not self._meets_stated_demand:
            return "none, as it fails at the stated demand"
        if self.headroom is None:
            return TOO_LARGE
        if self._runs and not self.headroom.over_days:
            return f"in the stated period, {self.headroom.summary}"
        if len(self._runs) > 1:
            return f"at the file's step, {self.headroom.summary}"
        return self.headroom.summary

    def _age_in_words(self) -> str:
        age = self.water_age
        if not self._can_find_age:
            return TOO_LARGE
        if age is None:
            return "not known, as nothing is drawn or the network does not run for long enough"
        text = f"{age.worst:,.1f} h at worst, at junction {age.junction}"
        text += f", and {age.mean:,.1f} h as the mean by demand"
        if age.is_rising:
            text += f"; still rising after {age.days} days"
        if self.days and not self.days.holds and self.days.fault and self.days.days < age.days:
            text += "; taken after the fault, so it means little"
        return text

    @property
    def left_out(self) -> list[str]:
        """To keep the test short on a large network."""
        left_out = [name.lower() for name, text in self.findings.items() if text == TOO_LARGE]
        if self.days and not self.days.is_whole:
            left_out.append(f"the days after day {self.days.days}")
        fine = self.fine_step
        if self.days and fine and fine is not self.days:
            is_cut_short = self.days.holds or fine.days < self.days.days - 1
            if is_cut_short and not fine.is_whole:
                left_out.append(f"the fine step after day {fine.days}")
        n_cases = len(stated_cases(self._definition))
        if self.headroom and self.headroom.n_cases < n_cases:
            left_out.append(f"headroom in the {n_cases - self.headroom.n_cases:,} easiest cases")
        return left_out

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {text}." for name, text in self.findings.items())
