"""Spreading an engine's work over local processes."""

import os
import signal
import threading
import time
import warnings
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes
from wds_problems.hydraulics.model.allocation import gather
from wds_problems.hydraulics.model.solution import History, Solution
from wds_problems.hydraulics.model.solver import HydraulicSolver

IDLE_SECONDS = 60  # then a local worker exits, and is started again when needed

Results = tuple[Solution, History]

_engine_of_process: list[HydraulicSolver] = []


class Share(NamedTuple):
    """One worker's part of a batch: the arguments of `HydraulicSolver.solve`."""

    options: np.ndarray
    n_designs: int
    timed: bool
    room: int
    cases: range | None


def _solve(task: Share) -> Results:
    return _engine_of_process[0].solve(*task)


def _exit_without(parent: int) -> None:
    """Ends this worker once the process that started it has gone."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _start_worker(engine: HydraulicSolver, parent: int) -> None:
    threading.Thread(target=_exit_without, args=(parent,), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _engine_of_process.append(engine)


class WorkerPool:
    """A `HydraulicSolver` that shares designs among so many processes.

    It sends each worker the `local` engine once, then only designs. A lost share is solved here.
    """

    def __init__(self, local: HydraulicSolver, workers: int) -> None:
        self.local = local
        self.workers = workers
        self.model = local.model
        self._executor: Executor | None = None

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> Results:
        """As `HydraulicSolver.solve`."""
        if n_designs < 2:
            return self.local.solve(options, n_designs, timed, room, cases)
        # Several shares a worker even out designs that take unequal times.
        n_shares = min(n_designs, max(self.workers, n_designs // WIDTH), 4 * self.workers)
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
                if self._executor:
                    message = f"A worker was lost ({type(error).__name__}); its work is redone."
                    warnings.warn(message, RuntimeWarning, stacklevel=2)
                self._executor = None
                parts.append(self.local.solve(*task))
        return gather(self.model, shares, parts)

    def _submit(self, task: Share) -> Future[Results]:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._executor is not None:
            try:
                return self._executor.submit(_solve, task)
            except BrokenProcessPool:
                pass  # a worker died while idle
        self._executor = ProcessPoolExecutor(
            self.workers,
            timeout=IDLE_SECONDS,
            initializer=_start_worker,
            initargs=(self.local, os.getpid()),
        )
        return self._executor.submit(_solve, task)
