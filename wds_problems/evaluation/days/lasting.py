"""Lasting as a limit: a problem's long runs, and its fires and outages at the settled levels."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.long_runs import (
    LongRun,
    at_settled_levels,
    long_runs,
    settled_hours,
)
from wds_problems.evaluation.days.course import Course, follow, follow_in_epanet, until_settled
from wds_problems.evaluation.fine_step import FineStepCheck
from wds_problems.evaluation.sweep import solve_in_batches
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import in_whole_lanes

NOT_REACHED = 2.0  # the violation of a long run that a design has failed too early to be put to
MOST_FOR_EPANET = 4_000_000  # links times steps of a run at the fine step
MOST_KEPT = 24  # courses

# Takes (definition, engine, options, n_designs), and gives G and other outputs by name.
SolveCases = Callable[[Definition, Engine, np.ndarray, int], dict[str, np.ndarray]]


class Endurance(NamedTuple):
    """One design's `courses`, by long run, and None for those that it was not put to.

    `definition` has its fires and outages at the settled levels, if the design has any.
    """

    courses: list[Course | None]
    definition: Definition

    @property
    def violations(self) -> np.ndarray:
        found = np.full(len(self.courses), NOT_REACHED)
        for index, course in enumerate(self.courses):
            if course:
                found[index] = course.violation
        return found

    @property
    def failure(self) -> Course | None:
        """The run that it did not last in, of those that it was put to."""
        return next((each for each in self.courses if each and not each.lasts), None)

    @property
    def lasts(self) -> bool:
        return bool((self.violations <= 0).all())


class LastingCheck:
    """Puts designs to a definition's long `runs`, of which there are none unless it is `lasting`.

    Each adds a column to G. A design goes on to the next only while it has failed nothing.
    A definition with a `fine_step` has a last column, from the check `fine`.
    The runs of a design that it has confirmed are kept by its `heir` too, which is spared them.
    """

    def __init__(
        self, definition: Definition, simulator: Engine, heir: "LastingCheck | None" = None
    ) -> None:
        self.heir = heir
        self.definition = definition
        self.simulator = simulator
        self.runs: list[LongRun] = []
        if definition.lasting:
            self.runs = long_runs(definition)
        self.fine: FineStepCheck | None = None
        if definition.fine_step:
            self.fine = FineStepCheck(definition, simulator)
        self._kept: dict[tuple[int, bool, bytes], Course] = {}

    @property
    def n_columns(self) -> int:
        """That it adds to G."""
        if self.fine:
            return len(self.runs) + 1
        return len(self.runs)

    def __reduce__(self) -> tuple:
        return LastingCheck, (self.definition, self.simulator)

    @cached_property
    def engines(self) -> list[Engine]:
        return [self.simulator.for_model(run.definition.model) for run in self.runs]

    def outputs(
        self, options: np.ndarray, n_designs: int, names: Sequence[str] = ()
    ) -> dict[str, np.ndarray]:
        """The problem's F and G for the first designs, and its further outputs `names`."""
        out = self.before_fine_step(options, n_designs, names)
        if self.fine and n_designs:
            return self.fine.completed(out, options)
        return out

    def before_fine_step(
        self, options: np.ndarray, n_designs: int, names: Sequence[str] = ()
    ) -> dict[str, np.ndarray]:
        """As `outputs`, without the column of `fine`."""
        return self.with_endurance(options, n_designs, names)[0]

    def with_endurance(
        self, options: np.ndarray, n_designs: int, names: Sequence[str] = (), patience: int = 0
    ) -> tuple[dict[str, np.ndarray], list[Endurance]]:
        """As `before_fine_step`, with each design's long runs if there are any.

        Where limits are traded, a design is run on whatever else it misses.
        """
        definition = self.definition
        solve = partial(solve_in_batches, names=["F", "G", *names])
        out = solve(definition, self.simulator, options, n_designs)
        if not (self.runs and n_designs):
            return out, []
        going = out["G"].max(axis=1) <= 0
        # Fires and outages may yet pass, at other levels.
        if definition.settling_cases or definition.trades_limits:
            going[:] = True
        found = self.settle(options, going, out, solve, patience)
        if not definition.trades_limits:
            going &= out["G"].max(axis=1) <= 0
        found = self.at_fine_step(options, going, found, patience)
        return out | {"G": np.hstack([out["G"], [each.violations for each in found]])}, found

    def settle(
        self,
        options: np.ndarray,
        going: np.ndarray,
        out: dict[str, np.ndarray],
        solve: SolveCases,
        patience: int = 0,
    ) -> list[Endurance]:
        """Runs the designs that are `going` on at the file's step. Corrects their rows of `out`.

        `patience` is as in `Horizon`.
        """
        found = [Endurance([None] * len(self.runs), self.definition) for _ in going]
        found = self._follow_all(options, going, found, False, patience)
        for design, endurance in enumerate(found):
            definition = self._settled(endurance.courses)
            if definition is self.definition:
                continue
            found[design] = endurance._replace(definition=definition)
            alone = in_whole_lanes(options, np.array([design]))
            again = solve(definition, self.simulator.for_model(definition.model), alone, 1)
            for name, values in again.items():
                out[name][design] = values[0]
        return found

    def at_fine_step(
        self, options: np.ndarray, going: np.ndarray, found: list[Endurance], patience: int = 0
    ) -> list[Endurance]:
        return self._follow_all(options, going, found, True, patience)

    def _follow_all(
        self,
        options: np.ndarray,
        going: np.ndarray,
        found: list[Endurance],
        is_fine: bool,
        patience: int,
    ) -> list[Endurance]:
        found = [each._replace(courses=list(each.courses)) for each in found]
        for index, run in enumerate(self.runs):
            if run.is_fine != is_fine:
                continue
            designs = np.flatnonzero(going).tolist()
            designs = [k for k in designs if _all_last(found[k].courses[:index])]
            for design, course in zip(
                designs, self._courses(index, options, designs, patience), strict=True
            ):
                found[design].courses[index] = course
        return found

    def _courses(
        self, index: int, options: np.ndarray, designs: list[int], patience: int = 0
    ) -> list[Course]:
        keys = [(index, False, options[:, design].tobytes()) for design in designs]
        courses = {key: self._kept.get(key) for key in keys}
        missing = {key: k for key, k in zip(keys, designs, strict=True) if courses[key] is None}
        if missing:
            lanes = in_whole_lanes(options, np.array(list(missing.values())))
            run = self.runs[index]
            new = follow(
                run,
                self.engines[index],
                lanes,
                len(missing),
                until_settled(run)._replace(patience=patience),
            )
            for key, course in zip(missing, new, strict=True):
                courses[key] = self._keep(key, course)
        return [course for course in map(courses.get, keys) if course]

    def _keep(self, key: tuple[int, bool, bytes], course: Course) -> Course:
        if course.lasts:  # those are the dear ones, and the ones that are asked for again
            self._kept[key] = course
        for old in list(self._kept)[:-MOST_KEPT]:
            self._kept.pop(old, None)
        return course

    def _settled(self, courses: list[Course | None]) -> Definition:
        definition = self.definition
        n_normal = len(definition.normal_cases)
        if not (definition.settling_cases and _all_last(courses[:n_normal])):
            return definition
        levels = {}
        for course in filter(None, courses[:n_normal]):
            hours = settled_hours(definition)
            levels[course.run.normal] = {hour: course.settled_levels(hour) for hour in hours}
        return at_settled_levels(definition, levels)

    def confirm(self, options: np.ndarray) -> Endurance:
        """The first design, in EPANET. On a large network, the fine step is the batch engine's."""
        courses: list[Course | None] = [None] * len(self.runs)
        for index, run in enumerate(self.runs):
            if not _all_last(courses[:index]):
                break
            is_too_long = run.is_fine and run.days * run.link_steps_a_day > MOST_FOR_EPANET
            if is_too_long or self.simulator.name == "epanet":
                [courses[index]] = self._courses(index, options, [0])
                continue
            key = index, True, options[:, 0].tobytes()
            course = self._kept.get(key)
            if course is None:
                course = follow_in_epanet(run, self.engines[index], options, until_settled(run))
            courses[index] = self._keep(key, course)
        if self.heir and _all_last(courses):
            self.heir.inherit(self._kept, options[:, 0].tobytes())
        return Endurance(courses, self._settled(courses))

    def inherit(self, kept: dict[tuple[int, bool, bytes], Course], design: bytes) -> None:
        """Takes another check's courses of one design."""
        for key, course in list(kept.items()):
            if key[-1] == design:
                self._keep(key, course)


def _all_last(courses: list[Course | None]) -> bool:
    return all(course is not None and course.lasts for course in courses)
