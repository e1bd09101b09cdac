"""What follows an iteration: status checks, and the test of whether a step has balanced."""

import numpy as np

from wds_problems.hydraulics.batch.elements.controls import apply_pressure_controls
from wds_problems.hydraulics.batch.elements.outlets import check_emitters
from wds_problems.hydraulics.batch.elements.status import check_links, check_regulators
from wds_problems.hydraulics.batch.solvers.system import Phase, System, Work
from wds_problems.hydraulics.jit.compiled import Row, routine
from wds_problems.hydraulics.model.links import EMITTER_ROUNDS
from wds_problems.hydraulics.model.solution import Failure

DAMPED_SHARE = 0.6  # of Newton's step, once the error is under the file's DAMPLIMIT


@routine
def review(system: System, work: Work, settings: Row) -> None:
    """After an iteration: checks statuses on EPANET's schedule, and sees which lanes balance.

    `settings` is the case's row of `System.cases`.
    """
    criteria = system.convergence
    iteration = work.iteration
    head = work.balance.head
    devices = system.devices
    state = work.devices
    margin = criteria.head_tolerance
    for lane, progress in enumerate(work.progress):
        if progress.phase != Phase.SOLVING:
            continue
        if not iteration.share[0, lane]:  # its iteration was void
            iteration.share[0, lane] = 1.0
            continue
        error = iteration.error[0, lane]
        changed = False
        is_damped = criteria.damp_limit > 0 and error <= criteria.damp_limit
        if is_damped or not criteria.damp_limit:
            changed = check_regulators(system.regulators.rows, devices, state, head, criteria, lane)
        converged = error <= settings.accuracy and not iteration.is_impossible[0, lane]
        is_due = progress.trial == progress.next_check and progress.trial <= criteria.last_check
        if converged and progress.trial > settings.trials:
            changed = False  # the extra trials leave the statuses as they are
        elif converged or is_due:
            changed |= check_links(
                devices, system.sources.rows, work.storages, state, head, criteria, lane
            )
            progress.next_check = progress.trial + criteria.check_frequency
            if converged:
                changed |= apply_pressure_controls(
                    system.controls, devices, state, head, margin, lane
                )
        progress.trial += 1
        iteration.share[0, lane] = 0.0
        is_out_of_trials = progress.trial > settings.trials + criteria.extra_trials
        is_balanced = (converged and not changed) or (
            is_out_of_trials and error <= settings.accuracy
        )
        progress.is_unsettled = changed or progress.trial > settings.trials + 1 or not converged
        checks_emitters = is_balanced and not settings.is_plain
        if checks_emitters and check_emitters(system.outlets, work.outlets, head, margin, lane):
            progress.is_unsettled = True
            if progress.round < EMITTER_ROUNDS:
                progress.trial = 1
                progress.next_check = criteria.check_frequency
                progress.round += 1
                is_balanced = is_out_of_trials = False
        # A steady state that does not settle is left to EPANET, which tries it less tightly.
        if is_balanced and (settings.duration or not progress.is_unsettled):
            progress.phase = Phase.BALANCED.value
        elif not np.isfinite(error):
            progress.phase = Phase.DONE.value
            progress.failure = Failure.SINGULAR.value
        elif is_out_of_trials or is_balanced:
            progress.phase = Phase.DONE.value
            progress.failure = Failure.UNBALANCED.value
        elif is_damped:
            iteration.share[0, lane] = DAMPED_SHARE
        else:
            iteration.share[0, lane] = 1.0
