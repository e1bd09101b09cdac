"""What is never feasible, whatever the limits, and how badly each design of a batch fails so."""

import numpy as np

from wds_problems.definition.limits.limit_set import Block
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.solution import Service, Solution

UNSOLVED = 1e9  # every column of G, for a design with no hydraulic solution at all
UNCHECKED = 1e8  # added to the violation of a design that has met only some of the loads
FAULT = 10.0  # the least violation that a fault adds
IMPOSSIBLE_LIFT = 10_000.0  # m; EPANET gives a pump of constant power any head that it takes


def fault_tables(service: Service) -> tuple[np.ndarray, ...]:
    """Each is (case, element, design), and 0 where nothing is wrong."""
    own = service.cut_off, service.overdraft, service.spill, service.backflow, service.unsettled
    return *own, service.pump_lift > IMPOSSIBLE_LIFT


def forgive_no_draw(block: Block) -> None:
    """Clears the faults of cases in which nothing is drawn: pumps and valves are then idle."""
    service = block.solution.service
    for case in block.model.no_draw_cases:
        if case in block.cases:
            *own, _ = fault_tables(service)
            for table in (*own, service.pump_lift):
                table[block.row(case)] = 0


def has_fault(service: Service) -> bool:
    """In any design. It is asked of every batch, so it counts, which is quicker than `any`."""
    return any(map(np.count_nonzero, fault_tables(service)))


def fault_violation(solution: Solution) -> np.ndarray:
    """For each design: 0, or more the more is cut off, made, lost or unsettled."""
    service = solution.service
    if not has_fault(service):
        return np.zeros(service.cut_off.shape[-1])
    sizes = (
        100 * service.cut_off.sum(axis=(0, 1)),
        np.sqrt(service.overdraft.sum(axis=(0, 1))),
        service.unsettled.sum(axis=(0, 1)),
        np.sqrt(service.spill.sum(axis=(0, 1))),
        np.sqrt(1000 * service.backflow.sum(axis=(0, 1))),
        np.count_nonzero(service.pump_lift > IMPOSSIBLE_LIFT, axis=(0, 1)),
    )
    return np.sum([np.where(size > 0, FAULT + size, 0.0) for size in sizes], axis=0)


def unsolved_violation(model: Model, solution: Solution) -> np.ndarray:
    """From UNSOLVED down to half of it, as more of the cases and of their time balance."""
    durations = np.array([max(case.duration, 1) for case in model.cases])[:, None]
    undone = np.where(solution.failure, 1 - solution.failure_at / durations, 0.0)
    return UNSOLVED * (1 + undone.mean(axis=0)) / 2
