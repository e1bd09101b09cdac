"""Telling the user why a first start is slow."""

import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event


class _Listener(event.Listener):
    """numba sends these events only for code that is not in its cache."""

    announced = False
    depth = 0  # compilations under way, as one starts others

    def __init__(self, on_pause: Callable[[float], None] | None) -> None:
        self.on_pause = on_pause
        self.starts: list[float] = []

    def on_start(self, _: event.Event) -> None:
        if not _Listener.announced:
            _Listener.announced = True
            print(
                "\rCompiling the solver. This takes up to a minute, and is then kept.",
                file=sys.stderr,
            )
        self.starts.append(time.time())
        _Listener.depth += 1

    def on_end(self, _: event.Event) -> None:
        started = self.starts.pop()
        _Listener.depth -= 1
        if self.on_pause and not self.starts:
            self.on_pause(time.time() - started)


def is_compiling() -> bool:
    return _Listener.depth > 0


def announce_compiling(on_pause: Callable[[float], None] | None = None) -> AbstractContextManager:
    """Within it, the first compilation is announced. `on_pause` gets the seconds that each took."""
    return event.install_listener("numba:compile", _Listener(on_pause))
