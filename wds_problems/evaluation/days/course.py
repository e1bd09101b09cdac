"""Running designs on, a day at a time, until they fail or their tanks have settled."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.long_runs import MOST_DAYS, LongRun
from wds_problems.evaluation.days import tanks
from wds_problems.evaluation.days.tanks import TankTrace
from wds_problems.evaluation.faults import fault_violation
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes
from wds_problems.hydraulics.model.allocation import brief_history, empty_solution
from wds_problems.hydraulics.model.equipment import AT_END, absent_links, raised_floors, shape_in
from wds_problems.hydraulics.model.solution import History, Stretch
from wds_problems.hydraulics.model.solver import SolveStretch
from wds_problems.words import DAY

ROOM = 2000  # steps of one stretch
MOST_EXTRA_STEPS = 100_000  # beyond twice the regular ones
FURTHER_DAYS = 28  # between two looks at a tank that drifts
WORSE = 0.01  # in the units of G
AMPLY_MET = -1.0  # the violation of a run that has no limits


class Ending(Enum):
    """Why a run was followed no further."""

    FAILS = auto()  # a limit, or it has a fault
    REPEATS = auto()
    HOLDS = auto()  # for all its days, with no tank still falling
    FALLS = auto()  # so far it holds, but a tank is still falling
    CHATTERS = auto()  # it takes so many steps that it cannot be followed
    LEFT_OUT = auto()  # the rest of its days, to save time


class Course(NamedTuple):
    """How one design did in a long run, up to the end of day `days`.

    block, violations, has_fault: of all those days together; the violations are by limit.
    first_failing_day: counted from 1; or 0.
    cycle: the days in which it repeats, or 0.
    drift: by tank, in metres a day.
    engine: the name of the one that solved it.
    """

    run: LongRun
    ending: Ending
    days: int
    block: Block
    violations: np.ndarray
    has_fault: bool
    first_failing_day: int
    cycle: int
    drift: np.ndarray
    trace: TankTrace
    engine: str

    @property
    def lasts(self) -> bool:
        return self.ending in (Ending.REPEATS, Ending.HOLDS)

    @property
    def violation(self) -> float:
        """As in G: its tightest limit's if it lasts, and else from 1 to 2, the more the sooner."""
        if not self.lasts:
            return 1 + 1 / (1 + (self.first_failing_day or self.days))
        if not len(self.violations):
            return AMPLY_MET
        return min(float(self.violations.max()), 0.0)

    def settled_levels(self, hour: int) -> np.ndarray:
        """As a case takes them."""
        return self.as_first_levels(tanks.settled_levels(self.trace, self.days, self.cycle, hour))

    def as_first_levels(self, levels: np.ndarray) -> np.ndarray:
        """A case takes any level from the top of the file's range up as a full tank.

        So a taller tank that is not full is put just under that, which errs on the safe side.
        """
        model = self.block.model
        levels = levels.copy()
        for column, (node, tank) in enumerate(model.network.tanks.items()):
            if node not in model.tank_shapes:
                continue
            if levels[column] < shape_in(model, node, self.block.options[:, 0]).max_level - AT_END:
                levels[column] = min(levels[column], tank.max_level - 2 * AT_END)
        return levels


class Horizon(NamedTuple):
    """Where a run stops at the latest, and the limits that are `ignored`, by their columns.

    With `patience`, it goes on after a limit has failed, until so many days bring nothing worse.
    """

    days: int = MOST_DAYS
    link_steps: float = np.inf
    ignored: np.ndarray | None = None
    patience: int = 0


def until_settled(run: LongRun) -> Horizon:
    """That of a design which must last."""
    return Horizon(days=max(run.days, MOST_DAYS))


def follow(
    run: LongRun, engine: Engine, options: np.ndarray, n_designs: int, horizon: Horizon
) -> list[Course]:
    """For the first designs. EPANET takes those that the batch engine fails to balance."""
    designs = np.arange(n_designs)
    courses: dict[int, Course] = {}
    if engine.name == "batch":
        for first in designs[::WIDTH]:
            group = designs[first : first + WIDTH]
            lanes = in_whole_lanes(options, group)
            simulation = engine.in_stretches(lanes, len(group))
            found = _Follower(run, lanes, len(group), horizon, "batch").courses(simulation)
            for design, course in zip(group.tolist(), found, strict=True):
                if course.block.solution.solved[0]:
                    courses[design] = course
    for design in designs.tolist():
        if design not in courses:
            alone = in_whole_lanes(options, np.array([design]))
            courses[design] = follow_in_epanet(run, engine, alone, horizon)
    return [courses[design] for design in designs.tolist()]


def follow_in_epanet(run: LongRun, engine: Engine, options: np.ndarray, horizon: Horizon) -> Course:
    """For the first design."""
    simulation = engine.reference.in_stretches(options)
    return _Follower(run, options, 1, horizon, "epanet").courses(simulation)[0]


def first_failure(course: Course, engine: Engine) -> tuple[int, Block]:
    """The time of the first step at which it fails, and its solution up to there."""
    options = np.repeat(course.block.options, WIDTH, axis=1)
    if course.engine == "batch":
        simulation = engine.in_stretches(options, 1)
    else:
        simulation = engine.reference.in_stretches(options)
    follower = _Follower(course.run, options, 1, Horizon(), course.engine)
    with simulation as solve:
        for day in range(1, course.first_failing_day):
            follower.advance(solve, day * DAY)
        while not follower.failing()[0] and follower.times[0] < course.first_failing_day * DAY:
            follower.advance(solve, int(follower.times[0]) + 1)
    time = follower.times[0]
    if not follower.solution.solved[0]:
        time = follower.solution.failure_at[0, 0]
    return int(time), follower.block_of(0)


class _Follower:
    """Takes at most WIDTH designs through one long run. Each leaves it when its course is known."""

    def __init__(
        self, run: LongRun, options: np.ndarray, n_designs: int, horizon: Horizon, engine: str
    ) -> None:
        self.run = run
        self.definition: Definition = run.definition
        self.model = run.definition.model
        self.options = options
        self.horizon = horizon
        self.engine = engine
        self.going = np.ones(n_designs, bool)
        self.times = np.full(n_designs, -1)
        self.solution = empty_solution(self.model, WIDTH, True, 1)
        self._history = brief_history(self.model, n_designs, ROOM)
        self._n_steps = np.zeros(n_designs, int)
        self._parts: list[list[TankTrace]] = [[] for _ in range(n_designs)]
        self._finders = [tanks.CycleFinder(self.definition.rhythm) for _ in range(n_designs)]
        self._tanks = np.array(list(self.model.network.tanks), int)
        self._floors = self.model.network.elevation[self._tanks, None]
        self._floors = self._floors + raised_floors(self.model, self._tanks, options)
        self._is_absent = absent_links(self.model, options)
        self._violations = np.zeros((n_designs, 0))
        self._faults = np.zeros(n_designs, bool)
        self._first_failing_day = np.zeros(n_designs, int)
        self._worst = np.zeros(n_designs)
        self._worst_day = np.zeros(n_designs, int)
        self._has_begun = False

    def courses(self, simulation: AbstractContextManager[SolveStretch]) -> list[Course]:
        found: dict[int, Course] = {}
        day = 0
        with simulation as solve:
            self.advance(solve, 0)
            for lane in range(len(self.going)):
                self._cycle(lane)
            while self.going.any():
                day += 1
                self.advance(solve, day * DAY)
                for lane, course in self._ended(day):
                    found[lane] = course
                    self.going[lane] = False
        return [found[lane] for lane in range(len(self.going))]

    def advance(self, solve: SolveStretch, until: int) -> None:
        """To the first step at or beyond this time."""
        while True:
            behind = self.going & (self.times < until) & self.solution.solved[: len(self.going)]
            if not behind.any():
                return
            self._history.n_steps[:] = 0
            solve(Stretch(self._has_begun, until), behind, self.solution, self._history)
            self._has_begun = True
            for lane in np.flatnonzero(self._history.n_steps[0]).tolist():
                self._parts[lane].append(self._trace_of(self._history, lane))
                self.times[lane] = self._parts[lane][-1].time[-1]
                self._n_steps[lane] += self._history.n_steps[0, lane]

    def _trace_of(self, history: History, lane: int) -> TankTrace:
        network = self.model.network
        steps = history.of(0, lane)
        level = steps.head[:, self._tanks - network.n_junctions] - self._floors[:, lane]
        for node, riser in network.risers.items():
            if self._is_absent[riser, lane]:  # what seeps through its closed riser is no drift
                level[:, self._tanks == node] = network.tanks[node].level
        return TankTrace(
            steps.time.copy(), level, steps.status.astype(np.int8), steps.setting.copy()
        )

    def _cycle(self, lane: int) -> int:
        """To be asked once at each midnight."""
        if self.solution.failure[0, lane]:
            return 0
        return self._finders[lane].next_day(self._parts[lane][-1])

    def failing(self) -> np.ndarray:
        """By lane, whether a limit has failed so far, or there has been a fault."""
        n_designs = len(self.going)
        if not self._has_begun:
            return np.zeros(n_designs, bool)
        result = HydraulicResult(self.definition, self.options, self.solution, n_designs)
        self._violations = result.limit_violations
        self._faults = (~self.solution.solved | (fault_violation(self.solution) > 0))[:n_designs]
        is_broken = self._violations > 0
        if self.horizon.ignored is not None:
            is_broken[:, self.horizon.ignored] = False
        return self._faults | is_broken.any(axis=1)

    def _ended(self, day: int) -> Iterator[tuple[int, Course]]:
        failing = self.failing()
        for lane in np.flatnonzero(self.going).tolist():
            cycle = self._cycle(lane)
            if failing[lane]:
                has_waited = self._days_since_worse(lane, day) >= self.horizon.patience
                if cycle or self._faults[lane] or has_waited or day >= self._last_day:
                    yield lane, self._course(lane, Ending.FAILS, day)
                continue
            if cycle:
                yield lane, self._course(lane, Ending.REPEATS, day)._replace(cycle=cycle)
                continue
            course = self._without_a_cycle(lane, day)
            if course:
                yield lane, course

    @property
    def _last_day(self) -> int:
        if self.run.is_fine:
            return min(self.run.days, self.horizon.days)
        return self.horizon.days

    def _days_since_worse(self, lane: int, day: int) -> int:
        """Of a lane that fails."""
        worst = self._violations[lane].max(initial=0)
        if not self._first_failing_day[lane]:
            self._first_failing_day[lane] = day
        elif worst < self._worst[lane] + WORSE:
            return day - self._worst_day[lane]
        self._worst[lane] = worst
        self._worst_day[lane] = day
        return 0

    def _without_a_cycle(self, lane: int, day: int) -> Course | None:
        """None while it has further to go. Only the run at the file's step waits for a drift."""
        run = self.run
        is_last = day >= max(self.horizon.days, 1)
        if day >= run.days and ((day - run.days) % FURTHER_DAYS == 0 or is_last):
            course = self._course(lane, Ending.HOLDS, day)
            if run.is_fine:
                return course
            drift = tanks.drift(course.trace, day, self.definition.rhythm)
            if is_last and (drift < 0).any():
                return course._replace(ending=Ending.FALLS, drift=drift)
            if is_last or not drift.any():
                return course._replace(drift=drift)
        n_links = len(self.model.network.link_ids)
        if is_last or self._n_steps[lane] * n_links >= self.horizon.link_steps:
            return self._course(lane, Ending.LEFT_OUT, day)
        if self._n_steps[lane] > 2 * day * run.link_steps_a_day // n_links + MOST_EXTRA_STEPS:
            return self._course(lane, Ending.CHATTERS, day)
        return None

    def block_of(self, lane: int) -> Block:
        solution = self.solution.mapped(lambda array: array[..., lane : lane + 1].copy())
        return Block(self.model, range(1), solution, self.options[:, lane : lane + 1].copy())

    def _course(self, lane: int, ending: Ending, day: int) -> Course:
        nothing = self._trace_of(brief_history(self.model, 1, 0), 0)
        return Course(
            run=self.run,
            ending=ending,
            days=day,
            block=self.block_of(lane),
            violations=self._violations[lane].copy(),
            has_fault=bool(self._faults[lane]),
            first_failing_day=int(self._first_failing_day[lane]),
            cycle=0,
            drift=np.zeros(len(self.model.network.tanks)),
            trace=tanks.joined([nothing, *self._parts[lane]]),
            engine=self.engine,
        )
