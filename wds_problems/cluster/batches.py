"""Sharing a large batch of designs among a cluster's workers, for any algorithm."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from wds_problems.cluster import resident
from wds_problems.cluster.connection import LOOK_SECONDS, Connection, Worker, WorkerLost
from wds_problems.cluster.scheduler import Task
from wds_problems.hydraulics.jit.lanes import WIDTH, padded_count
from wds_problems.search.protocols import SearchProblem

Outputs = dict[str, np.ndarray]

# Rough times, in seconds, which only decide what is worth sending.
SOLVING = 5e-8  # a link and a step of one design, on the batch engine
SENDING = 4e-7  # one value of X or G, with a margin
ROUND_TRIP = 0.1
SLOWER_IN_EPANET = 15
SLOWER_IF_LASTING = 20
SLACK = 5  # times what a share should take, after which it is overdue


def _seconds_a_design(problem: SearchProblem) -> float:
    seconds = SOLVING * problem.definition.model.link_steps
    if problem.simulator.name == "epanet":
        seconds *= SLOWER_IN_EPANET
    if problem.definition.lasting:
        seconds *= SLOWER_IF_LASTING
    return seconds


def is_worth_sending(problem: SearchProblem, n_designs: int) -> bool:
    if problem.simulator.name == "batch" and n_designs <= WIDTH:  # which take no longer than one
        return False
    definition = problem.definition
    sending = SENDING * (len(definition.variables) + definition.limits.size) / 2
    return n_designs > 1 and n_designs * (_seconds_a_design(problem) - sending) > ROUND_TRIP


def evaluate_on_cluster(
    connection: Connection,
    problem: SearchProblem,
    X: np.ndarray,
    names: Sequence[str],
) -> Outputs:
    """F, G and the outputs `names`. A share whose worker is lost or silent is evaluated here."""

    def here(designs: np.ndarray) -> Outputs:
        began = time.monotonic()
        options = problem.definition.options(designs)
        outputs = problem.lasting_check.outputs(options, len(designs), names)
        # A user's own objective may take any time, and must not make every worker overdue.
        pace = (time.monotonic() - began) / len(designs)
        connection.slowest_design = max(connection.slowest_design, pace)
        return outputs

    slots = [(each, slot) for each in connection.ready_workers() for slot in range(each.n_threads)]
    if not slots:
        return here(X)
    size = math.ceil(len(X) / len(slots))
    if problem.simulator.name == "batch":
        size = padded_count(size)
    shares = [X[first : first + size] for first in range(0, len(X), size)]
    tasks: list[tuple[Worker, Task | None]] = []
    for share, (worker, slot) in zip(shares, slots, strict=False):
        task = None
        with suppress(WorkerLost):
            task = connection.submit(
                worker, resident.evaluate, worker.resident, slot, share, list(names)
            )
        tasks.append((worker, task))
    pace = max(_seconds_a_design(problem), connection.slowest_design)
    due = time.monotonic() + SLACK * size * pace
    parts = []
    for share, (worker, task) in zip(shares, tasks, strict=True):
        try:
            outputs, n_fallbacks = _wait_for(connection, worker, task, due)
        except WorkerLost:
            parts.append(here(share))
            continue
        problem.simulator.n_fallbacks += n_fallbacks
        parts.append(outputs)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _wait_for(
    connection: Connection, worker: Worker, task: Task | None, due: float
) -> tuple[Outputs, int]:
    if task is None:
        raise WorkerLost
    result = None
    while result is None:
        result = connection.result(worker, task, LOOK_SECONDS, due)
    return result
