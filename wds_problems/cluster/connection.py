"""Which of a cluster's workers hold the problem, as they come and go."""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from wds_problems.cluster.parcel import Parcel
from wds_problems.cluster.resident import code_digest, settle
from wds_problems.cluster.scheduler import (
    MOST_ANSWER_SECONDS,
    DaskClient,
    DaskFuture,
    Scheduler,
    Task,
)
from wds_problems.definition.definition import Definition
from wds_problems.errors import InputError

SETTLING_SECONDS = 90.0  # that the first workers get to compile, before a run starts without them
SILENT_SECONDS = 30.0  # that a task may be overdue, before its worker is passed over
LOOK_SECONDS = 0.5  # between two questions to the scheduler


class WorkerLost(Exception):
    """It has left, or it does not answer."""


@dataclass(eq=False)
class Worker:
    """It gets its `resident` copy of the problem once it has answered a `greeting`.

    It gets no work while it has an `overdue` task.
    """

    address: str
    n_threads: int
    greeting: DaskFuture
    resident: DaskFuture | None = None
    overdue: Task | None = None

    @property
    def status(self) -> str:
        """Dask's word for its `resident`."""
        if self.resident is None:
            return "silent"
        return self.resident.status

    @property
    def is_ready(self) -> bool:
        return self.status == "finished" and (not self.overdue or self.overdue.is_over)


class Connection:
    """Sends the problem to the cluster once. Workers that join get it from there."""

    def __init__(self, client: DaskClient, definition: Definition, engine: str) -> None:
        self.scheduler = Scheduler(client)
        self.slowest_design = 0.0  # the most seconds that one of a batch has taken here
        self._parcel = Parcel(client, definition, engine)
        self._workers: dict[str, Worker] = {}
        self._looked_at = -math.inf
        self._has_greeted = False
        self._has_waited = False
        self._has_worked = False
        self._is_alone = False
        self._refused: set[str] = set()

    def send(self) -> None:
        """Has the workers that answer take the problem, and compile, without waiting for that."""
        if self._parcel.renew():
            self._workers = {}
            self._looked_at = -math.inf
            self._has_greeted = self._has_waited = False
        self.look()
        if not self._has_greeted:
            self._wait_while("silent", MOST_ANSWER_SECONDS)
            self._has_greeted = True

    def ready_workers(self) -> list[Worker]:
        """In the order of their coming. With none, it warns that the work is done here."""
        self.send()
        if not self._has_waited:
            self._wait_while("pending", SETTLING_SECONDS)
            self._has_waited = True
        ready = [worker for worker in self._workers.values() if worker.is_ready]
        self._refuse_unfit(has_others=bool(ready))
        if not ready and not self._is_alone:
            _warn(f"{self._why_none()}, so the run goes on on this machine until there is one.")
        self._is_alone = not ready
        return ready

    def look(self) -> None:
        """Forgets the workers that have left, and has new ones take the problem."""
        self.scheduler.check_client()
        if time.monotonic() - self._looked_at >= LOOK_SECONDS:
            self._call_the_roll()
        for address, worker in self._workers.items():
            if worker.resident is None and worker.greeting.status == "finished":
                problem = self._parcel.sent(address, self._workers), code_digest()
                worker.resident = self.scheduler.submit(address, settle, *problem, worker.n_threads)

    def _call_the_roll(self) -> None:
        present = self.scheduler.threads_by_worker()
        if present is None:
            return
        for address in list(self._workers):
            if address in present:
                continue
            del self._workers[address]
            if not self.scheduler.is_cut_off:
                _warn(f"The worker {address} has left. Only its last seconds of work are lost.")
        for address, n_threads in present.items():
            known = self._workers.get(address)
            if known is None or "cancelled" in (known.status, known.greeting.status):
                greeting = self.scheduler.submit(address, int)
                self._workers[address] = Worker(address, n_threads, greeting)
        self._looked_at = time.monotonic()

    def _wait_while(self, status: str, seconds: float) -> None:
        """While any worker has this status, or it is not yet known which there are."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            is_known = self._looked_at > -math.inf
            if is_known and all(worker.status != status for worker in self._workers.values()):
                return
            time.sleep(0.02)
            self.look()

    def _refuse_unfit(self, has_others: bool) -> None:
        for address, worker in self._workers.items():
            if worker.resident is None or worker.status != "error" or address in self._refused:
                continue
            error = worker.resident.exception()
            message = (
                f"The worker {address} cannot take the problem ({type(error).__name__}: {error}). "
                "Install the same release of pymoo-aco on every worker, and any module that an "
                "objective of your own comes from."
            )
            if not has_others and not self._has_worked:
                raise InputError(message)
            self._refused.add(address)
            _warn(message)

    def _why_none(self) -> str:
        if self.scheduler.is_cut_off:
            return "The cluster's scheduler cannot be reached, and with it no worker"
        if self._workers:
            return "None of the cluster's workers is ready"
        return "The cluster has no worker"

    def submit(self, worker: Worker, function: Callable, *arguments: object) -> Task:
        self.scheduler.check_client()
        if self.scheduler.is_cut_off:
            raise WorkerLost
        return Task(self.scheduler.submit(worker.address, function, *arguments))

    def result(self, worker: Worker, task: Task, seconds: float, due: float) -> Any:
        """None if it takes longer than `seconds`. It was `due` at that time of `time.monotonic`."""
        try:
            result = task.result(seconds)
        except CancelledError:
            self._look_now()
            raise WorkerLost from None
        except Exception:
            self._look_now()
            if self._has_left(worker):
                raise WorkerLost from None
            raise
        if result is not None:
            self._has_worked = True
            return result
        self.look()
        if self._has_left(worker):
            raise WorkerLost
        if time.monotonic() > due + SILENT_SECONDS:
            worker.overdue = task
            _warn(f"The worker {worker.address} does not answer, and is passed over until it does.")
            raise WorkerLost
        return None

    def _look_now(self) -> None:
        self._looked_at = -math.inf
        self.look()

    def _has_left(self, worker: Worker) -> bool:
        return self._workers.get(worker.address) is not worker


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=1)
