"""Which of a cluster's workers hold the problem, as they come and go."""

import math
import time
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, Protocol

from wds_problems.cluster.resident import code_digest, settle
from wds_problems.definition.definition import Definition
from wds_problems.errors import InputError

SETTLING_SECONDS = 90.0  # that the first workers get to compile, before a run starts without them
SILENT_SECONDS = 30.0  # that a task may be overdue, before its worker is passed over
LOOK_SECONDS = 0.5  # between two questions to the scheduler


class DaskFuture(Protocol):
    status: str

    def done(self) -> bool: ...

    def result(self, timeout: float | None = None) -> Any: ...

    def exception(self) -> BaseException | None: ...


class DaskClient(Protocol):
    """What is used of one."""

    status: str

    def nthreads(self) -> Mapping[str, int]: ...

    def submit(self, function: Callable, /, *arguments: object, **options: Any) -> DaskFuture: ...


class WorkerLost(Exception):
    """It has left, or it does not answer."""


@dataclass(eq=False)
class Worker:
    """`resident` is its copy of the problem. It gets no work while it has an `overdue` task."""

    address: str
    n_threads: int
    resident: DaskFuture
    overdue: DaskFuture | None = None

    @property
    def is_ready(self) -> bool:
        return self.resident.status == "finished" and (not self.overdue or self.overdue.done())


def _unchanged(payload: bytes) -> bytes:
    return payload


class Connection:
    """Sends the problem to the cluster once. Workers that join get it from there."""

    def __init__(self, client: DaskClient, definition: Definition, engine: str) -> None:
        self.client = client
        self.definition = definition
        self.engine = engine
        self.slowest_design = 0.0  # the most seconds that one of a batch has taken here
        self._payload: DaskFuture | None = None
        self._workers: dict[str, Worker] = {}
        self._looked_at = -math.inf
        self._has_waited = False
        self._has_worked = False
        self._is_cut_off = False
        self._is_alone = False
        self._refused: set[str] = set()
        self._check_client()

    def ready_workers(self) -> list[Worker]:
        """In the order of their coming. With none, it warns that the work is done here."""
        self.look()
        if not self._has_waited:
            self._wait_for_first_workers()
        ready = [worker for worker in self._workers.values() if worker.is_ready]
        self._refuse_unfit(has_others=bool(ready))
        if not ready and not self._is_alone:
            _warn(f"{self._why_none()}, so the run goes on on this machine until there is one.")
        self._is_alone = not ready
        return ready

    def look(self) -> None:
        """Forgets the workers that have left, and has new ones take the problem."""
        self._check_client()
        if time.monotonic() - self._looked_at < LOOK_SECONDS:
            return
        present = self._present()
        for address in list(self._workers):
            if address not in present:
                del self._workers[address]
                _warn(f"The worker {address} has left. Only its last seconds of work are lost.")
        for address, n_threads in present.items():
            known = self._workers.get(address)
            if known is None or known.resident.status == "cancelled":
                payload = self._sent_problem()
                resident = self._submit(address, settle, payload, code_digest(), n_threads)
                self._workers[address] = Worker(address, n_threads, resident)
        self._looked_at = time.monotonic()

    def _check_client(self) -> None:
        if self.client.status == "connecting":  # it has lost its scheduler
            self._is_cut_off = True
        elif self.client.status == "running":
            self._is_cut_off = False
        elif not self._is_cut_off:
            raise InputError(
                "The Dask client that was given as workers is closed. Keep it open for as long as "
                "the problem is in use, or make the problem again without it."
            )

    def _present(self) -> Mapping[str, int]:
        if self._is_cut_off:
            return {}
        try:
            return self.client.nthreads()
        except (OSError, CancelledError):
            self._is_cut_off = True
            return {}

    def _sent_problem(self) -> DaskFuture:
        if self._payload is None or self._payload.status in ("cancelled", "error"):
            from cloudpickle import dumps  # it comes with Dask, and takes a user's own objectives

            # As a task, not scattered data, the scheduler can make it again after a crash.
            payload = dumps((self.definition, self.engine))
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._payload = self.client.submit(_unchanged, payload, pure=False)
        return self._payload

    def _wait_for_first_workers(self) -> None:
        deadline = time.monotonic() + SETTLING_SECONDS
        while time.monotonic() < deadline:
            if all(worker.resident.done() for worker in self._workers.values()):
                break
            time.sleep(0.02)
            self.look()
        self._has_waited = True

    def _refuse_unfit(self, has_others: bool) -> None:
        for address, worker in self._workers.items():
            if worker.resident.status != "error" or address in self._refused:
                continue
            error = worker.resident.exception()
            message = (
                f"The worker {address} cannot take the problem ({type(error).__name__}: {error}). "
                "Install the same release of pymoo-aco on every worker."
            )
            if not has_others and not self._has_worked:
                raise InputError(message)
            self._refused.add(address)
            _warn(message)

    def _why_none(self) -> str:
        if self._is_cut_off:
            return "The cluster's scheduler cannot be reached, and with it no worker"
        if self._workers:
            return "None of the cluster's workers is ready"
        return "The cluster has no worker"

    def submit(self, worker: Worker, function: Callable, *arguments: object) -> DaskFuture:
        self._check_client()
        if self._is_cut_off:
            raise WorkerLost
        return self._submit(worker.address, function, *arguments)

    def _submit(self, address: str, function: Callable, *arguments: object) -> DaskFuture:
        return self.client.submit(function, *arguments, workers=[address], pure=False)

    def result(self, worker: Worker, task: DaskFuture, seconds: float, due: float) -> Any:
        """None if it takes longer than `seconds`. It was `due` at that time of `time.monotonic`."""
        try:
            result = task.result(timeout=max(seconds, 1e-3))
        except TimeoutError:
            result = None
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
