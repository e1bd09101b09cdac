"""Taking WIDTH designs through time, each with its own clock and statuses.

A lane iterates until its step balances, waits to be recorded, and moves its clock on. All lanes
are in one pattern period at a time, so they share its demands. Waiting changes nothing in a lane,
which is why its result does not depend on the others.
"""

import numpy as np

from wds_problems.hydraulics.batch.elements.controls import apply_controls, until_next_control
from wds_problems.hydraulics.batch.elements.demands import set_demands
from wds_problems.hydraulics.batch.elements.devices import change_setting
from wds_problems.hydraulics.batch.elements.own_operation import OwnOperation, take_own_operation
from wds_problems.hydraulics.batch.elements.rules import Moment, apply_rules, find_pending, may_act
from wds_problems.hydraulics.batch.elements.skeleton import route_demand
from wds_problems.hydraulics.batch.solvers.convergence import review
from wds_problems.hydraulics.batch.solvers.newton import iterate, linearise_branches
from wds_problems.hydraulics.batch.solvers.snapshot import show_step
from wds_problems.hydraulics.batch.solvers.start import start_designs
from wds_problems.hydraulics.batch.solvers.system import Phase, System, Work
from wds_problems.hydraulics.jit.compiled import Row, inlined, kernel, routine
from wds_problems.hydraulics.jit.lanes import WIDTH, put, spread
from wds_problems.hydraulics.model.event_starts import EventStarts
from wds_problems.hydraulics.model.solution import Failure, History, Solution, Step, Stretch
from wds_problems.hydraulics.physics.recording import (
    Record,
    clear,
    keep_step,
    pauses,
    record_step,
    write_out,
)
from wds_problems.hydraulics.physics.tanks import move_levels, until_full_or_empty

HEAD_START = 0.15  # of a design's most steps, which it may take at once


@kernel
def simulate(
    system: System,
    work: Work,
    step: Step,
    record: Record,
    own: OwnOperation,
    events: EventStarts,
    options: np.ndarray,
    first: int,
    last: int,
    cases: np.ndarray,
    stretch: Stretch,
    solution: Solution,
    history: History,
) -> None:
    """Fills the results of the designs from `first`, a multiple of WIDTH, to `last`.

    The solution has a row for each of the `cases`.
    Only one case of at most WIDTH designs can be taken in stretches.
    """
    times = system.times
    progress = work.progress
    timed = solution.head_low_at.shape[1] > 0
    for column in range(first, last, WIDTH):
        for row, case in enumerate(cases):
            settings = system.cases[case]
            if not stretch.resumes:
                start_designs(system, work, step, own, events, options, column, last - column, case)
                take_own_operation(own, work.controls, work.rules, column, case)
                clear(record, options, column, case)
            period = 0
            system_demand = 0.0
            while _count(progress, Phase.DONE) + _count(progress, Phase.PAUSED) < WIDTH:
                if not _count(progress, Phase.SOLVING):
                    time = _earliest(progress)
                    period = _period_at(time, settings, times.pattern_step)
                    system_demand = _begin_period(system, work, step, case, time)
                    _begin_steps(system, work, step, case, period)
                iterate(system, work, settings.accuracy)
                review(system, work, settings)
                # Recording costs as much for one lane as for all, so a few wait for the others.
                if _count(progress, Phase.BALANCED) >= max(_count(progress, Phase.SOLVING), 1):
                    for lane in range(WIDTH):
                        step.is_new[0, lane] = progress[lane].phase == Phase.BALANCED
                        step.time[0, lane] = progress[lane].time
                        step.is_unsettled[0, lane] = progress[lane].is_unsettled
                    show_step(system, work, step)
                    record_step(step, record, settings.duration, timed)
                    keep_step(step, history, row, column)
                    _advance(system, work, step, settings, system_demand)
                    _pause(progress, step, stretch, history)
                    if stretch.most_steps:
                        n_steps = history.n_steps[row, column : column + WIDTH]
                        _give_up(progress, n_steps, stretch.most_steps, settings.duration)
                    _begin_steps(system, work, step, case, period)
            for lane in range(WIDTH):
                solution.failure[row, column + lane] = progress[lane].failure
                solution.failure_at[row, column + lane] = progress[lane].time
            write_out(record, settings.duration, solution, row, column)


@inlined
def _count(progress: np.ndarray, phase: Phase) -> int:
    """How many lanes are in this phase."""
    count = 0
    for lane in progress:
        if lane.phase == phase:
            count += 1
    return count


@routine
def _pause(progress: np.ndarray, step: Step, stretch: Stretch, history: History) -> None:
    """Holds the lanes whose latest step ends the stretch."""
    for lane in range(WIDTH):
        goes_on = step.is_new[0, lane] and progress[lane].phase == Phase.READY
        if goes_on and pauses(stretch, history, lane, int(step.time[0, lane])):
            progress[lane].phase = Phase.PAUSED.value


@routine
def _give_up(progress: np.ndarray, n_steps: np.ndarray, most_steps: int, duration: int) -> None:
    """One lane whose controls chatter would hold up all the others."""
    for lane in range(WIDTH):
        share = HEAD_START + (1 - HEAD_START) * progress[lane].time / max(duration, 1)
        if progress[lane].phase == Phase.READY and n_steps[lane] > share * most_steps:
            progress[lane].phase = Phase.DONE.value
            progress[lane].failure = Failure.UNBALANCED.value


@inlined
def _earliest(progress: np.ndarray) -> int:
    """The earliest time of a lane that is ready for its next step."""
    time = 2**62
    for lane in progress:
        if lane.phase == Phase.READY:
            time = min(time, lane.time)
    return time


@inlined
def _period_at(time: int, settings: Row, pattern_step: int) -> int:
    """A number that rises whenever the demands change: with the patterns, or with a fire."""
    period = (time + settings.pattern_start) // pattern_step
    if time >= settings.fire_start:
        period += 1
    if time >= settings.fire_end:
        period += 1
    return period


@routine
def _begin_period(system: System, work: Work, step: Step, case: int, time: int) -> float:
    """Sets what the patterns set for all lanes. Returns the system's demand."""
    period = work.period
    settings = system.cases[case]
    index = (time + settings.pattern_start) // system.times.pattern_step
    is_burning = settings.fire_start <= time < settings.fire_end
    system_demand = set_demands(system.demands, case, index, is_burning, period)
    for outlet in system.outlets:
        if outlet.is_demand:
            period.drawn[outlet.node] = min(period.asked[outlet.node], 0.0)
    for junction in range(len(period.drawn) - len(system.sources.rows)):
        put(step.demand, junction, spread(period.drawn[junction]))
    for source in system.sources.rows:
        if source.pattern:
            put(step.head, source.node, spread(source.elevation * period.factor[source.pattern]))
    route_demand(system.walk, period.drawn, period.offset)
    linearise_branches(system.walk, period.offset, work.pipes, work.legs, work.iteration)
    return system_demand


@routine
def _begin_steps(system: System, work: Work, step: Step, case: int, period: int) -> None:
    """Sets going the lanes whose next step is in this period."""
    times = system.times
    devices = system.devices
    sources = system.sources
    for lane, progress in enumerate(work.progress):
        is_due = _period_at(progress.time, system.cases[case], times.pattern_step) == period
        if progress.phase != Phase.READY or not is_due:
            continue
        for device in devices.pumps:
            pattern = devices.rows[device].speed_pattern
            if pattern and not work.devices.hold[device, lane]:
                change_setting(devices, work.devices, device, lane, work.period.factor[pattern])
        apply_controls(
            work.controls[lane], devices, work.devices, sources, work.storages,
            step.head, step.demand, progress.time, times.start_clock,
            progress.time == system.cases[case].begins, system.acts_at_start[case], lane,
        )  # fmt: skip
        for source in sources.rows:
            work.balance.head[source.hub, lane] = step.head[source.node, lane]
        for row, outlet in enumerate(system.outlets):
            if outlet.is_demand:
                work.outlets.flow[row, lane] = max(work.period.asked[outlet.node], 0.0)
        progress.phase = Phase.SOLVING.value
        progress.trial = 1
        progress.round = 1
        progress.next_check = system.convergence.check_frequency
        work.iteration.share[0, lane] = 1.0


@routine
def _advance(system: System, work: Work, step: Step, settings: Row, system_demand: float) -> None:
    """Moves each balanced lane's clock and tanks on to the next time that anything changes."""
    times = system.times
    sources = system.sources
    storages = work.storages
    for lane, progress in enumerate(work.progress):
        if progress.phase != Phase.BALANCED:
            continue
        now = progress.time
        duration = settings.duration
        if now >= duration:
            progress.phase = Phase.DONE.value
            continue
        progress.phase = Phase.READY.value
        # Like EPANET, this does not take the pattern start back off the next period's time.
        period = (now + settings.pattern_start) // times.pattern_step
        next_period = (period + 1) * times.pattern_step
        report_step = max(times.report_step, settings.hydraulic_step)
        next_report = (now // report_step + 1) * report_step
        span = min(settings.hydraulic_step, min(next_period, next_report, duration) - now)
        for change in (settings.fire_start, settings.fire_end):
            if change > now:
                span = min(span, change - now)
        span = until_full_or_empty(sources, storages, step.demand, lane, span)
        end = now + until_next_control(
            work.controls[lane], work.devices, sources, storages,
            step.head, step.demand, now, times.start_clock, lane, span,
        )  # fmt: skip
        whole = Moment(now, end, times.start_clock, system_demand)
        n_pending = find_pending(work.rules, system.devices, work.devices, whole, lane)
        while progress.time < end:
            since = progress.time
            progress.time = end
            if len(system.rules.rows):
                progress.time = min(end, (since // times.rule_step + 1) * times.rule_step)
            move_levels(sources, storages, step.demand, step.head, lane, progress.time - since)
            moment = Moment(since, progress.time, times.start_clock, system_demand)
            if not may_act(work.rules, n_pending, step, storages, moment, lane):
                continue
            has_switched = apply_rules(
                work.rules,
                system.devices,
                work.devices,
                step,
                storages,
                work.claims,
                moment,
                lane,
            )
            if has_switched:
                break
