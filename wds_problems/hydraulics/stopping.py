"""Ending another thread's work between two solves, as no signal reaches it."""

import threading
from contextvars import ContextVar

stop_request: ContextVar[threading.Event | None] = ContextVar("stop_request", default=None)


class Stopped(BaseException):
    """It must pass the handlers of ordinary errors."""


def stop_if_asked() -> None:
    request = stop_request.get()
    if request is not None and request.is_set():
        raise Stopped
