"""A problem as one worker holds it. The functions here are the tasks that the worker is sent."""

import pickle
import time

import numpy as np

from wds_problems.cluster.packing import PackedBatch, pack
from wds_problems.compiling.parts import parts_to_search
from wds_problems.compiling.processes import compile_missing
from wds_problems.hydraulics.jit.sources import source_digest
from wds_problems.search.lineages.lineage import Lineage
from wds_problems.search.lineages.messages import Evaluated, Lost, Stint, StintResult
from wds_problems.search.private import PrivateProblem

REPORT_SECONDS = 2.0  # all the work that a lost worker takes with it


class Resident:
    """Dask keeps it in the worker's memory for as long as the client has its future.

    Each of the worker's threads is a `slot`, with engines of its own for batches.
    """

    def __init__(self, payload: bytes) -> None:
        self.payload = payload
        self._definition, self._engine = pickle.loads(payload)
        self._problems: dict[int, PrivateProblem] = {}

    def __reduce__(self) -> tuple:
        return Resident, (self.payload,)  # Dask may move it, or put it on disk

    def problem(self, slot: int) -> PrivateProblem:
        if slot not in self._problems:
            self._problems[slot] = self.new_problem()
        return self._problems[slot]

    def new_problem(self) -> PrivateProblem:
        return PrivateProblem(self._definition, self._engine)


def code_digest() -> str:
    """Of all the source that a worker runs. Two commits can have one version number."""
    return source_digest(__name__)


def settle(payload: bytes, clients_digest: str, n_threads: int) -> Resident:
    if clients_digest != code_digest():
        raise ImportError("its pymoo-aco has other code than the client's")
    resident = Resident(payload)
    compile_missing(parts_to_search(resident.problem(0)), n_threads)
    return resident


def evaluate(resident: Resident, slot: int, X: np.ndarray, names: list[str]) -> tuple[dict, int]:
    """The outputs, and how many designs went to EPANET."""
    problem = resident.problem(slot)
    problem.simulator.n_fallbacks = 0
    return problem.evaluate(X, *names), problem.simulator.n_fallbacks


def new_lineage(resident: Resident) -> "Seat":
    return Seat(Lineage(resident.new_problem()))


class Seat:
    """Holds a lineage for as long as its search has the future. A copy is empty."""

    def __init__(self, lineage: Lineage | None) -> None:
        self.lineage = lineage

    def __reduce__(self) -> tuple:
        return Seat, (None,)


def advance(seat: Seat, stint: Stint | None) -> list[PackedBatch | StintResult | Lost]:
    """Starts the stint if one is given, and returns the reports of the next seconds.

    The lineage goes on meanwhile, so it never waits for the client within a stint.
    """
    lineage = seat.lineage
    if lineage is None:
        return [Lost()]
    if stint is not None:
        lineage.start(stint)
    deadline = time.monotonic() + REPORT_SECONDS
    reports: list[PackedBatch | StintResult | Lost] = []
    while True:
        report = lineage.next_report(max(deadline - time.monotonic(), 0))
        if report is None:
            return reports
        if not isinstance(report, Evaluated):
            return [*reports, report]
        reports.append(pack(report))


def stop(seat: Seat) -> None:
    if seat.lineage is not None:
        seat.lineage.stop()
