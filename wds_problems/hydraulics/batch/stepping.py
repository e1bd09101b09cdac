"""Taking WIDTH designs through time, each with its own clock and statuses.

A lane iterates until its step balances, waits to be recorded, and moves its clock on. All lanes
are in one pattern period at a time, so they share its demands. Waiting changes nothing in a lane,
which is why its result does not depend on the others.
"""

from enum import IntEnum

import numpy as np

from wds_problems.hydraulics.batch.controls import (
    apply_controls,
    apply_pressure_controls,
    until_next_control,
)
from wds_problems.hydraulics.batch.demands import ask
from wds_problems.hydraulics.batch.devices import change_setting
from wds_problems.hydraulics.batch.newton import iterate, linearise_branches
from wds_problems.hydraulics.batch.outlets import check_emitters
from wds_problems.hydraulics.batch.pipes import leg_loss, pick_pipes
from wds_problems.hydraulics.batch.rules import Moment, apply_rules
from wds_problems.hydraulics.batch.skeleton import route_demand
from wds_problems.hydraulics.batch.snapshot import show_step
from wds_problems.hydraulics.batch.status import check_links, check_regulators
from wds_problems.hydraulics.batch.system import System, Work
from wds_problems.hydraulics.jit.compiled import Row, inlined, routine, tight_kernel
from wds_problems.hydraulics.jit.lanes import WIDTH, fill, get, pick, put, spread
from wds_problems.hydraulics.model.links import EMITTER_ROUNDS, NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.solution import Failure, History, Solution, Step
from wds_problems.hydraulics.physics.headloss import TRICKLE
from wds_problems.hydraulics.physics.recording import (
    Record,
    clear,
    keep_step,
    record_step,
    write_out,
)
from wds_problems.hydraulics.physics.tanks import move_levels, start_storage, until_full_or_empty
from wds_problems.units import CUBIC_FOOT

DAMPED_SHARE = 0.6  # of Newton's step, once the error is under the file's DAMPLIMIT


class Phase(IntEnum):
    READY = 0  # for its next step, when that step's period comes
    SOLVING = 1
    BALANCED = 2
    DONE = 3


@tight_kernel
def simulate(
    system: System,
    work: Work,
    step: Step,
    record: Record,
    options: np.ndarray,
    first: int,
    last: int,
    first_case: int,
    solution: Solution,
    history: History,
) -> None:
    """Fills the results of the designs from `first`, a multiple of WIDTH, to `last`.

    They are those of the cases from `first_case` on, as many as the solution has room for.
    """
    times, progress, timed = system.times, work.progress, solution.head_low_at.shape[1] > 0
    for column in range(first, last, WIDTH):
        for row in range(len(solution.failure)):
            case = first_case + row
            settings = system.cases[case]
            _start(system, work, step, options, column, last - column, case)
            clear(record, options, column, case)
            period, system_demand = 0, 0.0
            while _count(progress, Phase.DONE) < WIDTH:
                if not _count(progress, Phase.SOLVING):
                    time = _earliest(progress)
                    period = _period_at(time, settings, times.pattern_step)
                    system_demand = _begin_period(system, work, step, case, time)
                    _begin_steps(system, work, step, case, period)
                iterate(system, work, settings.accuracy)
                _review(system, work, settings)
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
                    _begin_steps(system, work, step, case, period)
            for lane in range(WIDTH):
                solution.failure[row, column + lane] = progress[lane].failure
                solution.failure_at[row, column + lane] = progress[lane].time
            write_out(record, settings.duration, solution, row, column)


@inlined
def _count(progress: np.ndarray, phase: Phase) -> int:
    count = 0
    for lane in progress:
        count += lane.phase == phase
    return count


@inlined
def _earliest(progress: np.ndarray) -> int:
    time = 2**62
    for lane in progress:
        time = min(time, lane.time) if lane.phase == Phase.READY else time
    return time


@inlined
def _period_at(time: int, settings: Row, pattern_step: int) -> int:
    """A number that rises whenever the demands change: with the patterns, or with a fire."""
    fire_changes = (time >= settings.fire_start) + (time >= settings.fire_end)
    return (time + settings.pattern_start) // pattern_step + fire_changes


@routine
def _start(
    system: System,
    work: Work,
    step: Step,
    options: np.ndarray,
    column: int,
    n_designs: int,
    case: int,
) -> None:
    """Puts the designs from `column` on into the lanes, in EPANET's first state."""
    walk, legs, devices, state = system.walk, work.legs, system.devices, work.devices
    pick_pipes(walk, system.pipes, system.variable, options, column, work.pipes)
    for k, link in enumerate(walk.link):
        flow = walk.sign[k] * pick(system.start_flow, link, options, system.variable[link], column)
        put(legs.flow, k, flow)
    for device, link in enumerate(devices.rows):
        state.is_held[device] = False
        put(work.open_resistance, device, get(work.pipes.resistance, link.leg))
        for lane in range(WIDTH):
            start = devices.starts[device, options[link.variable, column + lane]]
            state.status[device, lane], state.setting[device, lane] = start.status, start.setting
            state.drive[device, lane], state.flow[link.leg, lane] = start.drive, start.flow
    for closure in system.closures[
        system.cases[case].first_closure : system.cases[case].end_closure
    ]:
        put(work.pipes.resistance, closure.leg, spread(-1.0))
        put(legs.flow, closure.leg, spread(TRICKLE))
        for lane in range(WIDTH if closure.device >= 0 else 0):
            is_pump = devices.rows[closure.device].kind == LinkKind.PUMP
            state.setting[closure.device, lane] = 0.0 if is_pump else NO_SETTING
            state.status[closure.device, lane] = Status.CLOSED.value
            state.is_held[closure.device] = True
    for k in range(walk.chain_start[-1], len(walk.link)):
        loss, gradient = leg_loss(work.pipes, k, get(legs.flow, k))
        put(legs.intercept, k, loss - gradient * get(legs.flow, k))
        put(legs.gradient, k, gradient)
    sources, heads = system.sources, system.start_heads[case]
    for source, tank in enumerate(sources.rows):
        put(step.head, tank.node, spread(heads[source]))
        put(step.demand, tank.node, spread(0.0))
        for lane in range(WIDTH):
            area = sources.area[source, options[tank.variable, column + lane]]
            start_storage(tank, work.storages[source, lane], sources.points, area, heads[source])
    fill(work.outlets.flow, CUBIC_FOOT)
    fill(work.outlets.is_open, 1.0)
    fill(work.balance.head, heads[0])
    fill(work.balance.flow, 0.0)
    fill(work.iteration.share, 0.0)
    for lane, progress in enumerate(work.progress):
        progress.phase = Phase.READY.value if lane < n_designs else Phase.DONE.value
        progress.time, progress.failure = 0, Failure.NONE.value


@inlined
def _begin_period(system: System, work: Work, step: Step, case: int, time: int) -> float:
    """Sets what the patterns set for all lanes. Returns the system's demand."""
    period = work.period
    settings = system.cases[case]
    index = (time + settings.pattern_start) // system.times.pattern_step
    burns = settings.fire_start <= time < settings.fire_end
    system_demand = ask(system.demands, case, index, burns, period)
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


@inlined
def _begin_steps(system: System, work: Work, step: Step, case: int, period: int) -> None:
    """Sets going the lanes whose next step is in this period."""
    times, devices, sources = system.times, system.devices, system.sources
    for lane, progress in enumerate(work.progress):
        is_due = _period_at(progress.time, system.cases[case], times.pattern_step) == period
        if progress.phase != Phase.READY or not is_due:
            continue
        for device in devices.pumps:
            pattern = devices.rows[device].speed_pattern
            if pattern and not work.devices.is_held[device]:
                change_setting(devices, work.devices, device, lane, work.period.factor[pattern])
        apply_controls(
            system.controls, devices, work.devices, sources, work.storages,
            step.head, step.demand, progress.time, times.start_clock,
            system.acts_at_start[case], lane,
        )  # fmt: skip
        for source in sources.rows:
            work.balance.head[source.hub, lane] = step.head[source.node, lane]
        for row, outlet in enumerate(system.outlets):
            if outlet.is_demand:
                work.outlets.flow[row, lane] = max(work.period.asked[outlet.node], 0.0)
        progress.phase, progress.trial, progress.round = Phase.SOLVING.value, 1, 1
        progress.next_check = system.convergence.check_frequency
        work.iteration.share[0, lane] = 1.0


@inlined
def _review(system: System, work: Work, settings: Row) -> None:
    """After an iteration: checks statuses on EPANET's schedule, and sees which lanes balance."""
    rules, iteration, head = system.convergence, work.iteration, work.balance.head
    devices, state = system.devices, work.devices
    for lane, progress in enumerate(work.progress):
        if progress.phase != Phase.SOLVING:
            continue
        if not iteration.share[0, lane]:  # its iteration was void
            iteration.share[0, lane] = 1.0
            continue
        error, changed = iteration.error[0, lane], False
        is_damped = error <= rules.damp_limit > 0
        if is_damped or not rules.damp_limit:
            changed = check_regulators(system.regulators.rows, devices, state, head, rules, lane)
        converged = error <= settings.accuracy and not iteration.is_impossible[0, lane]
        is_due = progress.trial == progress.next_check and progress.trial <= rules.last_check
        if converged and progress.trial > settings.trials:
            changed = False  # the extra trials leave the statuses as they are
        elif converged or is_due:
            changed |= check_links(devices, system.sources.rows, state, head, rules, lane)
            progress.next_check = progress.trial + rules.check_frequency
            if converged:
                margin = rules.head_tolerance
                changed |= apply_pressure_controls(
                    system.controls, devices, state, head, margin, lane
                )
        progress.trial += 1
        iteration.share[0, lane] = 0.0
        is_over = progress.trial > settings.trials + rules.extra_trials
        is_balanced = (converged and not changed) or (is_over and error <= settings.accuracy)
        progress.is_unsettled = changed or progress.trial > settings.trials + 1 or not converged
        checks_emitters = is_balanced and not settings.is_plain
        if checks_emitters and check_emitters(
            system.outlets, work.outlets, head, rules.head_tolerance, lane
        ):
            progress.is_unsettled = True
            if progress.round < EMITTER_ROUNDS:
                progress.trial, progress.next_check = 1, rules.check_frequency
                progress.round += 1
                is_balanced = is_over = False
        # A steady state that does not settle is left to EPANET, which tries it less tightly.
        if is_balanced and (settings.duration or not progress.is_unsettled):
            progress.phase = Phase.BALANCED.value
        elif not np.isfinite(error):
            progress.phase, progress.failure = Phase.DONE.value, Failure.SINGULAR.value
        elif is_over or is_balanced:
            progress.phase, progress.failure = Phase.DONE.value, Failure.UNBALANCED.value
        else:
            iteration.share[0, lane] = DAMPED_SHARE if is_damped else 1.0


@inlined
def _advance(system: System, work: Work, step: Step, settings: Row, system_demand: float) -> None:
    """Moves each balanced lane's clock and tanks on to the next time that anything changes."""
    times, sources, storages = system.times, system.sources, work.storages
    for lane, progress in enumerate(work.progress):
        if progress.phase != Phase.BALANCED:
            continue
        now, duration = progress.time, settings.duration
        progress.phase = Phase.READY.value if now < duration else Phase.DONE.value
        if now >= duration:
            continue
        # Like EPANET, this does not take the pattern start back off the next period's time.
        next_period = (
            (now + settings.pattern_start) // times.pattern_step + 1
        ) * times.pattern_step
        next_report = (now // times.report_step + 1) * times.report_step
        span = min(times.hydraulic_step, min(next_period, next_report, duration) - now)
        for change in (settings.fire_start, settings.fire_end):
            span = min(span, change - now) if change > now else span
        span = until_full_or_empty(sources, storages, step.demand, lane, span)
        end = now + until_next_control(
            system.controls, work.devices, sources, storages,
            step.head, step.demand, now, times.start_clock, lane, span,
        )  # fmt: skip
        while progress.time < end:
            since, progress.time = progress.time, end
            if len(system.rules.rows):
                progress.time = min(end, (since // times.rule_step + 1) * times.rule_step)
            move_levels(sources, storages, step.demand, step.head, lane, progress.time - since)
            moment = Moment(since, progress.time, times.start_clock, system_demand)
            if apply_rules(
                system.rules,
                system.devices,
                work.devices,
                step,
                storages,
                work.claims,
                moment,
                lane,
            ):
                break
