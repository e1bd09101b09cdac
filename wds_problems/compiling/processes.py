"""Compiling parts side by side. numba compiles one thing at a time, so this takes processes."""

import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from typing import Protocol

from wds_problems.compiling.parts import PARTS, Part
from wds_problems.compiling.rehearsal import signatures_of

STARTING = 2.5  # seconds that a new process takes, measured like `Part.seconds`

# It must import what this process has, wherever that was found.
_PROGRAM = "import sys; sys.path[:] = {path!r}; from {module} import serve; serve({titles!r})"


class Progress(Protocol):
    def begin(self, parts: Sequence[Part]) -> None: ...

    def finish(self, part: Part) -> None:
        """It may be called from any thread."""


progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


def compile_missing(parts: Sequence[Part], cores: int) -> None:
    """Returns once they are all compiled, in the cache or else in this process."""
    missing = [part for part in parts if not part.is_ready]
    if not missing:
        return
    watcher = progress.get()
    finished: list[Part] = []

    def finish(part: Part) -> None:
        finished.append(part)
        if watcher:
            watcher.finish(part)

    if watcher:
        watcher.begin(missing)
    if not (sys.executable and all(kernel.can_be_saved for kernel in missing[0].kernels)):
        cores = 1
    own, *others = shares(missing, cores)
    with ExitStack() as stack:
        helpers = [stack.enter_context(_Helper(share, finish)) for share in others]
        for part in own:
            _compile(part)
            finish(part)
        for helper in helpers:
            helper.wait()
    for part in missing:
        if part not in finished:  # its helper has failed
            _compile(part)
            finish(part)


def load(parts: Sequence[Part]) -> None:
    """Compiles what a cache that looks full still lacks: a kernel's other types, a damaged file."""
    for part in parts:
        _compile(part)


def shares(parts: Sequence[Part], cores: int) -> list[list[Part]]:
    """The first is this process's. The longest part goes first, to whichever is free soonest."""
    busy_until = [0.0] + [STARTING] * (cores - 1)
    given: list[list[Part]] = [[] for _ in range(cores)]
    for part in sorted(parts, key=lambda each: -each.seconds):
        soonest = busy_until.index(min(busy_until))
        given[soonest].append(part)
        busy_until[soonest] += part.seconds
    return [share for share in given if share]


def _compile(part: Part) -> None:
    for kernel in part.kernels:
        for signature in signatures_of(kernel):
            kernel.compile(signature)


def serve(titles: list[str]) -> None:
    """A helper's whole work. It prints each part's title when that is in the cache."""
    by_title = {part.title: part for part in PARTS}
    for title in titles:
        _compile(by_title[title])
        print(title, flush=True)


class _Helper:
    """Another process, which ends with the `with` statement at the latest."""

    def __init__(self, parts: list[Part], finish: Callable[[Part], None]) -> None:
        self._by_title = {part.title: part for part in parts}
        self._finish = finish
        self._process: subprocess.Popen[str] | None = None
        self._reader = threading.Thread(target=self._read, daemon=True)

    def __enter__(self) -> "_Helper":
        path = [str(folder) for folder in sys.path]
        program = _PROGRAM.format(path=path, module=__name__, titles=list(self._by_title))
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-c", program],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
            )
        self._reader.start()
        return self

    def _read(self) -> None:
        if self._process is None or self._process.stdout is None:
            return
        with self._process.stdout as lines:
            for line in lines:
                part = self._by_title.get(line.strip())
                if part and part.is_ready:
                    self._finish(part)

    def wait(self) -> None:
        self._reader.join()

    def __exit__(self, *_: object) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        self.wait()
