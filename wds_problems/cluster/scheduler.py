"""Talking to a Dask scheduler, without ever hanging on an answer that does not come.

Dask's own timeouts will not do: one that ends a fetch can leave the client unable to fetch again.
"""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, Future, wait
from threading import Thread
from typing import Any, Protocol

from wds_problems.errors import InputError

POLL_SECONDS = 0.004
USUAL_ANSWER_SECONDS = 1.0
MOST_ANSWER_SECONDS = 10.0  # after which a silent scheduler or a new worker is not waited for


class DaskFuture(Protocol):
    status: str

    def done(self) -> bool: ...

    def result(self) -> Any: ...

    def exception(self) -> BaseException | None: ...


class DaskClient(Protocol):
    """What is used of one."""

    status: str

    def nthreads(self) -> Mapping[str, int]: ...

    def submit(self, function: Callable, /, *arguments: object, **options: Any) -> DaskFuture: ...


def _in_background(question: Callable[[], Any]) -> Future:
    """In a thread that, unlike an executor's, does not keep Python from ending."""
    answer: Future = Future()

    def ask() -> None:
        try:
            answer.set_result(question())
        except BaseException as error:
            answer.set_exception(error)

    Thread(target=ask, name="question to Dask", daemon=True).start()
    return answer


class Task:
    """Work that was sent, whose result is not None."""

    def __init__(self, future: DaskFuture) -> None:
        self.future = future
        self._fetch: Future | None = None

    @property
    def is_over(self) -> bool:
        return self.future.done() and (self._fetch is None or self._fetch.done())

    def result(self, seconds: float) -> Any:
        """None if it is not here within `seconds`."""
        deadline = time.monotonic() + seconds
        while not self.future.done():
            if time.monotonic() >= deadline:
                return None
            time.sleep(POLL_SECONDS)
        if self._fetch is None:
            self._fetch = _in_background(self.future.result)
        if not wait([self._fetch], max(deadline - time.monotonic(), 0)).done:
            return None
        return self._fetch.result()


class Scheduler:
    """It `is_cut_off` while it is gone or silent."""

    def __init__(self, client: DaskClient) -> None:
        self.client = client
        self._is_lost = False
        self._question: Future | None = None
        self._asked_at = 0.0
        self.check_client()

    @property
    def is_cut_off(self) -> bool:
        if self._question is None or self._question.done():
            return self._is_lost
        return self._is_lost or time.monotonic() > self._asked_at + MOST_ANSWER_SECONDS

    def check_client(self) -> None:
        if self.client.status == "connecting":  # it has lost its scheduler
            self._is_lost = True
        elif self.client.status == "running":
            self._is_lost = False
        elif not self._is_lost:
            raise InputError(
                "The Dask client that was given as workers is closed. Keep it open for as long as "
                "the problem is in use, or make the problem again without it."
            )

    def threads_by_worker(self) -> Mapping[str, int] | None:
        """None while its answer may still come."""
        if self.is_cut_off:
            return {}
        if self._question is None:
            self._question = _in_background(self.client.nthreads)
            self._asked_at = time.monotonic()
            wait([self._question], USUAL_ANSWER_SECONDS)
        if not self._question.done():
            return None
        answered, self._question = self._question, None
        try:
            return answered.result()
        except (OSError, CancelledError):
            self._is_lost = True
            return {}

    def submit(self, address: str, function: Callable, *arguments: object) -> DaskFuture:
        return self.client.submit(function, *arguments, workers=[address], pure=False)
