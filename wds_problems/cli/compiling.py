"""`wds-design compile`, and telling the user why a first start is slow."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from numba.core import event

from wds_problems.compiling import processes
from wds_problems.compiling.parts import PARTS, Part, part_of
from wds_problems.errors import InputError
from wds_problems.hydraulics.cores import usable_cores
from wds_problems.words import in_a_row

_ONCE = "This is done once, and then kept."


class CompileArguments(Protocol):
    workers: int | None


def compile_all(arguments: CompileArguments) -> int:
    """Fills the cache, so that no later run waits for the compiler."""
    kernel = PARTS[0].kernels[0]
    if not kernel.can_be_saved:
        raise InputError(
            "Compiled code cannot be saved. Set the environment variable NUMBA_CACHE_DIR to a "
            "folder that you can write to."
        )
    with announce_compiling():
        processes.compile_missing(PARTS, arguments.workers or usable_cores())
        processes.load(PARTS)
    print(f"Everything is compiled for this kind of processor, and kept in {_cache_folder()}.")
    return 0


def _cache_folder() -> str:
    """The one that holds those of all kernels."""
    folders = [kernel.dispatcher.stats.cache_path for part in PARTS for kernel in part.kernels]
    return os.path.commonpath(folders)


def _say(text: str) -> None:
    print(f"\r{text}", file=sys.stderr, flush=True)


class _Listener(event.Listener):
    """Of the parts that are compiled ahead, and of numba's events for any that were not foreseen.

    numba sends these only for code that is not in its cache.
    """

    depth = 0  # compilations under way, as one starts others

    def __init__(self, on_pause: Callable[[float], None] | None) -> None:
        self.on_pause = on_pause
        self._started = 0.0
        self._announced: list[Part] = []
        self._finished: list[Part] = []
        self._began = 0.0
        self._lock = threading.Lock()

    def begin(self, parts: Sequence[Part]) -> None:
        self._announced = list(parts)
        self._finished = []
        self._began = time.time()
        _say(f"Compiling {in_a_row([part.title for part in parts])}. {_ONCE}")

    def finish(self, part: Part) -> None:
        with self._lock:
            self._finished.append(part)
            count = f"{len(self._finished)} of {len(self._announced)}"
            _say(f"  {count} after {time.time() - self._began:.0f} s: {part.title}")

    def on_start(self, compilation: event.Event) -> None:
        _Listener.depth += 1
        if _Listener.depth > 1:
            return
        self._started = time.time()
        part = part_of(compilation.data["dispatcher"])
        if part and part not in self._announced:
            self._announced.append(part)
            _say(f"Compiling {part.title}. {_ONCE}")

    def on_end(self, _: event.Event) -> None:
        _Listener.depth -= 1
        if self.on_pause and not _Listener.depth:
            self.on_pause(time.time() - self._started)


def is_compiling() -> bool:
    return _Listener.depth > 0


@contextmanager
def announce_compiling(on_pause: Callable[[float], None] | None = None) -> Iterator[None]:
    """Within it, compiling is shown. `on_pause` gets the seconds that each kernel took."""
    listener = _Listener(on_pause)
    token = processes.progress.set(listener)
    try:
        with event.install_listener("numba:compile", listener):
            yield
    finally:
        processes.progress.reset(token)
