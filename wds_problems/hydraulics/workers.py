"""Spreading an engine's work over local processes or a Dask cluster."""

import os
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from typing import NamedTuple, Protocol

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes
from wds_problems.hydraulics.model.allocation import gather
from wds_problems.hydraulics.model.solution import History, Solution
from wds_problems.hydraulics.model.solver import HydraulicSolver

IDLE_SECONDS = 60  # then a local worker exits, and is started again when needed
MOST_ENGINES = 4  # that a worker keeps, as a cluster outlives many problems

Results = tuple[Solution, History]

_engine_of_process: dict[str, HydraulicSolver] = {}


class Share(NamedTuple):
    """One worker's part of a batch: the arguments of `HydraulicSolver.solve`."""

    options: np.ndarray
    n_designs: int
    timed: bool
    room: int
    cases: range | None


class Cluster(Protocol):
    """What is used of a Dask client."""

    def nthreads(self) -> Mapping[str, int]: ...

    def submit(self, function: Callable, /, *arguments: object, pure: bool) -> Future: ...


def _solve(key: str, task: Share, engine: HydraulicSolver | None = None) -> Results:
    if key not in _engine_of_process and engine is not None:
        _install(key, engine)
    return _engine_of_process[key].solve(*task)


def _install(key: str, engine: HydraulicSolver) -> None:
    while len(_engine_of_process) >= MOST_ENGINES:
        del _engine_of_process[next(iter(_engine_of_process))]
    _engine_of_process[key] = engine


def _exit_without(parent: int) -> None:
    """Ends this worker once the process that started it has gone."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _start_worker(key: str, engine: HydraulicSolver, parent: int) -> None:
    threading.Thread(target=_exit_without, args=(parent,), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _install(key, engine)


class WorkerPool:
    """A `HydraulicSolver` that shares designs among so many processes, or over a cluster.

    It sends each worker the `local` engine once, then only designs. A lost share is solved here.
    """

    def __init__(self, local: HydraulicSolver, workers: int | Cluster) -> None:
        self.local = local
        self.workers = workers
        self.model = local.model
        self._key = uuid.uuid4().hex
        self._executor: Executor | None = None
        self._remote_engine: Future | None = None

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> Results:
        """As `HydraulicSolver.solve`."""
        count = self._count_workers()
        if n_designs < 2 or not count:
            return self.local.solve(options, n_designs, timed, room, cases)
        # Several shares a worker even out designs that take unequal times.
        n_shares = min(n_designs, max(count, n_designs // WIDTH), 4 * count)
        shares = np.array_split(np.arange(n_designs), n_shares)
        tasks = [
            Share(in_whole_lanes(options, share), len(share), timed, room, cases)
            for share in shares
        ]
        futures = [self._submit(task) for task in tasks]
        parts = []
        for task, future in zip(tasks, futures, strict=True):
            try:
                parts.append(future.result())
            except Exception as error:
                if self._executor or self._remote_engine:
                    message = f"A worker was lost ({type(error).__name__}); its work is redone."
                    warnings.warn(message, RuntimeWarning, stacklevel=2)
                self._executor = self._remote_engine = None
                parts.append(self.local.solve(*task))
        return gather(self.model, shares, parts)

    def _count_workers(self) -> int:
        if isinstance(self.workers, int):
            return self.workers
        return len(self.workers.nthreads())

    def _submit(self, task: Share) -> Future[Results]:
        engine = self.local
        if not isinstance(self.workers, int):
            if self._remote_engine is None:
                # As a task, not scattered data, the cluster can make it again after a crash.
                self._remote_engine = self.workers.submit(lambda: engine, pure=False)
            return self.workers.submit(_solve, self._key, task, self._remote_engine, pure=False)

        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._executor is not None:
            try:
                return self._executor.submit(_solve, self._key, task)
            except BrokenProcessPool:
                pass  # a worker died while idle
        self._executor = ProcessPoolExecutor(
            self.workers,
            timeout=IDLE_SECONDS,
            initializer=_start_worker,
            initargs=(self._key, engine, os.getpid()),
        )
        return self._executor.submit(_solve, self._key, task)
