"""Where a study's runs happen: here, in local processes, or on a Dask cluster."""

import os
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TYPE_CHECKING, TypeAlias

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_aco.study.run import failure, run_once
from pymoo_aco.study.store import Record

if TYPE_CHECKING:
    from distributed import Client

Task: TypeAlias = tuple[Algorithm | str, Problem, int, int]  # the arguments of `run_once`
Outcomes = Iterator[tuple[int, Record]]
Workers: TypeAlias = "int | Client | None"


def is_cluster(workers: Workers) -> bool:
    """Whether it is a Dask client, told without importing Dask."""
    return hasattr(workers, "nthreads")


def execute(tasks: list[Task], workers: Workers) -> Outcomes:
    """Yields each task's index and record as it finishes."""
    if is_cluster(workers):
        return _on_cluster(tasks, workers)
    if workers is None or workers == 1:
        return ((index, run_once(*task)) for index, task in enumerate(tasks))
    return _in_processes(tasks, workers)


def _lost(error: Exception) -> Record:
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

    def new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, initializer=_end_with, initargs=(os.getpid(),))

    waiting = deque(enumerate(tasks))
    idle = [new_pool() for _ in range(min(count, len(tasks)))]
    running: dict[Future, tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                (index, task) = waiting.popleft()
                pool = idle.pop()
                running[pool.submit(run_once, *task)] = index, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                try:
                    record = future.result()
                except Exception as error:
                    pool.shutdown(kill_workers=True)
                    record = _lost(error)
                    pool = new_pool()
                idle.append(pool)
                yield index, record
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(kill_workers=True)


def _on_cluster(tasks: list[Task], client: "Client") -> Outcomes:
    """Dask blames every run that was waiting on a dead worker, so each is tried again alone."""
    suspects = []
    for index, record in _submitted(dict(enumerate(tasks)), client):
        if isinstance(record, Exception):
            suspects.append(index)
        else:
            yield index, record
    for suspect in sorted(suspects):
        for index, record in _submitted({suspect: tasks[suspect]}, client):
            if isinstance(record, Exception):
                record = _lost(record)
            yield index, record


def _submitted(
    tasks: dict[int, Task], client: "Client"
) -> Iterator[tuple[int, Record | Exception]]:
    """Each task's index, with its record or with the error that lost it."""
    from distributed import as_completed

    def send(problem: Problem) -> object:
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
