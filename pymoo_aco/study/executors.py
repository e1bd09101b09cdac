"""Where a study's runs happen: here, in local processes, or on a Dask cluster."""

import os
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from typing import Any

from pymoo_aco.study.run import failure, run_once

Task = tuple[Any, Any, int, int]  # the arguments of `run_once`
Outcomes = Iterator[tuple[int, dict[str, Any]]]


def execute(tasks: list[Task], workers: Any) -> Outcomes:
    """Yields each task's index and record as it finishes."""
    if hasattr(workers, "nthreads"):
        return _on_cluster(tasks, workers)
    if workers in (None, 1):
        return ((index, run_once(*task)) for index, task in enumerate(tasks))
    return _in_processes(tasks, workers)


def _lost(error: Exception) -> dict[str, Any]:
    return failure(f"The worker was lost: {type(error).__name__}: {error}".splitlines()[0])


def _end_with(parent: int) -> None:
    """In a worker. A study that is killed outright has no chance to end its workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _in_processes(tasks: list[Task], count: int) -> Outcomes:
    """One pool a worker, as a dying process takes its whole pool's work with it."""
    from loky import ProcessPoolExecutor

    def new_pool() -> Any:
        return ProcessPoolExecutor(1, initializer=_end_with, initargs=(os.getpid(),))

    waiting = deque(enumerate(tasks))
    idle = [new_pool() for _ in range(min(count, len(tasks)))]
    running: dict[Any, tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                (index, task), pool = waiting.popleft(), idle.pop()
                running[pool.submit(run_once, *task)] = index, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                try:
                    record = future.result()
                except Exception as error:
                    pool.shutdown(kill_workers=True)
                    record, pool = _lost(error), new_pool()
                idle.append(pool)
                yield index, record
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(kill_workers=True)


def _on_cluster(tasks: list[Task], client: Any) -> Outcomes:
    """Dask blames every run that was waiting on a dead worker, so each is tried again alone."""
    suspects = []
    for index, record in _submitted(dict(enumerate(tasks)), client):
        if isinstance(record, Exception):
            suspects.append(index)
        else:
            yield index, record
    for suspect in sorted(suspects):
        for index, record in _submitted({suspect: tasks[suspect]}, client):
            yield index, _lost(record) if isinstance(record, Exception) else record


def _submitted(tasks: dict[int, Task], client: Any) -> Iterator[tuple[int, Any]]:
    """Each task's index, with its record or with the error that lost it."""
    from distributed import as_completed

    def send(problem: Any) -> Any:
        # As a task, not scattered data, the cluster can make it again after losing a worker.
        return client.submit(lambda: problem, pure=False)

    distinct = {id(problem): problem for _, problem, _, _ in tasks.values()}
    problems = {key: send(problem) for key, problem in distinct.items()}
    futures = {
        client.submit(run_once, algorithm, problems[id(problem)], seed, budget, pure=False): index
        for index, (algorithm, problem, seed, budget) in tasks.items()
    }
    try:
        for future in as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except Exception as error:
                yield futures[future], error
    finally:
        client.cancel(list(futures))
