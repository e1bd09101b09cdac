"""Spreading EPANET's work over local processes or a Dask cluster."""

import signal
import uuid
import warnings
from typing import Any

import numpy as np

from wds_problems.hydraulics.epanet import EpanetEngine
from wds_problems.hydraulics.model import Model, Solution

IDLE_SECONDS = 60  # then a local worker exits, and is started again when needed

_engine_of_process: dict[str, EpanetEngine] = {}


def _solve(key: str, options: np.ndarray, model: Model | None = None) -> Solution:
    if key not in _engine_of_process and model is not None:
        _install(key, model)
    return _engine_of_process[key].solve(options)


def _install(key: str, model: Model) -> None:
    while len(_engine_of_process) >= 4:  # a cluster outlives many problems
        del _engine_of_process[next(iter(_engine_of_process))]
    _engine_of_process[key] = EpanetEngine(model)


def _start_worker(key: str, model: Model) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    _install(key, model)


class WorkerPool:
    """Sends each worker the model once, then only designs. A lost share is solved here."""

    def __init__(self, local: EpanetEngine, workers: Any) -> None:
        self.local, self.workers = local, workers
        self._key = uuid.uuid4().hex
        self._executor: Any = None
        self._remote_model: Any = None

    def solve(self, options: np.ndarray) -> Solution:
        n_designs = options.shape[1]
        count = self.workers if isinstance(self.workers, int) else len(self.workers.nthreads())
        if n_designs < 2 or not count:
            return self.local.solve(options)
        # Several shares a worker even out designs that take unequal times.
        shares = np.array_split(np.arange(n_designs), min(n_designs, 4 * count))
        futures = [self._submit(options[:, share]) for share in shares]
        solution = Solution.empty(self.local.model, n_designs)
        for share, future in zip(shares, futures, strict=True):
            try:
                part = future.result()
            except Exception as error:
                if self._executor or self._remote_model:
                    message = f"A worker was lost ({type(error).__name__}); its work is redone."
                    warnings.warn(message, RuntimeWarning, stacklevel=2)
                self._executor = self._remote_model = None
                part = self.local.solve(options[:, share])
            solution.put(share, part)
        return solution

    def _submit(self, options: np.ndarray) -> Any:
        model = self.local.model
        if not isinstance(self.workers, int):
            if self._remote_model is None:
                # As a task, not scattered data, the cluster can make it again after a crash.
                self._remote_model = self.workers.submit(lambda: model, pure=False)
            return self.workers.submit(_solve, self._key, options, self._remote_model, pure=False)

        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._executor is not None:
            try:
                return self._executor.submit(_solve, self._key, options)
            except BrokenProcessPool:
                pass  # a worker died while idle
        self._executor = ProcessPoolExecutor(
            self.workers,
            timeout=IDLE_SECONDS,
            initializer=_start_worker,
            initargs=(self._key, model),
        )
        return self._executor.submit(_solve, self._key, options)
