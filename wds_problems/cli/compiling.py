"""Telling the user why a first start is slow."""

import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


class _Listener(event.Listener):
    """numba sends these events only for code that is not in its cache."""

    announced, depth = False, 0

    def __init__(self, on_pause: Callable[[float], None] | None) -> None:
        self.on_pause, self.starts = on_pause, list[float]()

    def on_start(self, _: Any) -> None:
        if not _Listener.announced:
            _Listener.announced = True
            print(
                "\rCompiling the solver. This takes up to a minute, and is then kept.",
                file=sys.stderr,
            )
        self.starts.append(time.time())
        _Listener.depth += 1

    def on_end(self, _: Any) -> None:
        started = self.starts.pop()
        _Listener.depth -= 1
        if self.on_pause and not self.starts:
            self.on_pause(time.time() - started)


def is_compiling() -> bool:
    return _Listener.depth > 0


def announce_compiling(on_pause: Callable[[float], None] | None = None) -> AbstractContextManager:
    """`on_pause` hears how many seconds each compilation took."""
    return event.install_listener("numba:compile", _Listener(on_pause))
