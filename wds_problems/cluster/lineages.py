"""Lineages on a cluster, one for each thread of each worker."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from wds_problems.cluster import resident
from wds_problems.cluster.connection import Connection, Worker, WorkerLost
from wds_problems.cluster.packing import PackedBatch
from wds_problems.cluster.scheduler import Task
from wds_problems.errors import InputError
from wds_problems.search.lineages.messages import Crew, Lost, Member, Report, Stint, StintResult

STINT_SECONDS = 4.0


class RemoteLineage:
    """A `Member` of a crew, on a worker."""

    def __init__(self, connection: Connection, worker: Worker) -> None:
        self.connection = connection
        self.worker = worker
        self._seat: Task | None = None
        self._task: Task | None = None
        self._stopping: Task | None = None
        self._due = 0.0
        self._reports: deque[PackedBatch | StintResult | Lost] = deque()

    def start(self, stint: Stint) -> None:
        self._reports.clear()
        try:
            if self._seat is None:
                self._seat = self._submit(resident.new_lineage, self.worker.resident)
            self._ask(stint)
        except WorkerLost:
            self._lose()

    def _submit(self, function: Callable, *arguments: object) -> Task:
        return self.connection.submit(self.worker, function, *arguments)

    def _ask(self, stint: Stint | None) -> None:
        assert self._seat is not None
        self._task = self._submit(resident.advance, self._seat.future, stint)
        self._due = time.monotonic() + resident.REPORT_SECONDS

    def next_report(self, seconds: float) -> Report | None:
        if not self._reports:
            try:
                self._fetch(seconds)
            except WorkerLost:
                self._lose()
        if not self._reports:
            return None
        report = self._reports.popleft()
        if isinstance(report, PackedBatch):
            return report.unpacked()
        return report

    def _fetch(self, seconds: float) -> None:
        assert self._task is not None
        reports = self.connection.result(self.worker, self._task, seconds, self._due)
        if reports is None:
            return
        self._reports += reports
        self._task = None
        if not reports or isinstance(reports[-1], PackedBatch):
            self._ask(None)
        elif isinstance(reports[-1], Lost):
            self._seat = None

    def _lose(self) -> None:
        self._seat = None
        self._task = None
        self._reports.append(Lost())

    def stop(self) -> None:
        """Without waiting. The future is kept, as Dask would drop a task that nobody wants."""
        if self._task is not None and self._seat is not None:
            self._task = None
            with suppress(WorkerLost, InputError):
                self._stopping = self._submit(resident.stop, self._seat.future)
            self._seat = None  # a late task must not take the reports of the next stint


class ClusterCrew:
    """A `Crew` of all workers that are ready; and while there are none, the `local` one."""

    margin_seconds = 0.4

    def __init__(self, connection: Connection, local: Crew) -> None:
        self.connection = connection
        self.local = local
        self._lineages: dict[tuple[Worker, int], Member] = {}

    @property
    def stint_seconds(self) -> float:
        if self._lineages:
            return STINT_SECONDS
        return self.local.stint_seconds

    def members(self) -> list[Member]:
        known = self._lineages
        self._lineages = {}
        for worker in self.connection.ready_workers():
            for slot in range(worker.n_threads):
                lineage = known.get((worker, slot)) or RemoteLineage(self.connection, worker)
                self._lineages[worker, slot] = lineage
        return list(self._lineages.values()) or self.local.members()
