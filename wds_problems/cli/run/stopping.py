"""Stopping a run at its time limit or on a signal, in the middle of a long batch if need be."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wds_problems.cli.compiling import is_compiling

# How a run ended, as its result says. It is FINISHED for as long as nothing stops it.
FINISHED = "finished"
INTERRUPTED = "interrupted"
OUT_OF_TIME = "stopped at the time limit"
FAILED = "stopped by an internal error"

GRACE = 1.0  # seconds past the limit, after which a batch is broken off
_LONGEST_ALARM = 1e8  # seconds; the timer overflows on far more


class StopSearch(BaseException):
    """It may be raised anywhere, so it must pass the handlers of ordinary errors."""


class Stopper:
    """Keeps a run's time and its `status`, and ends it by raising `StopSearch`.

    A signal breaks off a batch only while `may_break_off` is set, and only once `has_design()`
    says that there is something to show.
    """

    def __init__(self, has_design: Callable[[], bool]) -> None:
        self.status = FINISHED
        self.may_break_off = False
        self._has_design = has_design
        self._time_limit = math.inf
        self._started = time.time()

    def start_clock(self, time_limit: float | None) -> None:
        if time_limit:
            self._time_limit = time_limit
        self._started = time.time()

    def discount(self, seconds: float) -> None:
        """Takes these seconds off the time that has been used."""
        self._started += seconds

    @property
    def elapsed(self) -> float:
        return time.time() - self._started

    @property
    def seconds_left(self) -> float:
        return self._time_limit - self.elapsed

    @property
    def share_spent(self) -> float:
        """Of the time limit; 0 if there is none."""
        return self.elapsed / self._time_limit

    def stop_if_due(self) -> None:
        """For the end of a batch: stops if the time is up, or a signal has come meanwhile."""
        if self.status == FINISHED and self.seconds_left < 0:
            self.status = OUT_OF_TIME
        if self.status != FINISHED:
            raise StopSearch

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Within it, Ctrl-C, SIGTERM and an alarm at the time limit stop the run."""
        if threading.current_thread() is not threading.main_thread():
            yield  # no other thread may handle signals
            return
        handlers = {signal.SIGINT: self._on_interrupt, signal.SIGTERM: self._on_interrupt}
        has_alarm = hasattr(signal, "setitimer") and self._time_limit < math.inf
        if has_alarm:
            handlers[signal.SIGALRM] = self._on_alarm
        previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
        if has_alarm:
            signal.setitimer(signal.ITIMER_REAL, min(self._time_limit, _LONGEST_ALARM), GRACE / 2)
        try:
            yield
        finally:
            if has_alarm:
                signal.setitimer(signal.ITIMER_REAL, 0)
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _on_interrupt(self, *_: object) -> None:
        """A second interrupt ends the command at once, as does one before there is a design."""
        if self.status == INTERRUPTED or not self._has_design():
            raise KeyboardInterrupt
        self.status = INTERRUPTED
        print("\rStopping, and checking the best design so far.", file=sys.stderr, flush=True)
        self._break_off()

    def _on_alarm(self, *_: object) -> None:
        if self.seconds_left < -GRACE and not is_compiling() and self.status == FINISHED:
            self.status = OUT_OF_TIME
            self._break_off()

    def _break_off(self) -> None:
        if self.may_break_off and self._has_design():
            self.may_break_off = False
            raise StopSearch
