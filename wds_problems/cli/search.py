"""A search that shows its progress, can be stopped at any time, and leaves checkpoints."""

import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.termination import TerminateIfAny
from pymoo.termination import get_termination
from pymoo.termination.max_time import TimeBasedTermination
from tqdm import tqdm

from pymoo_aco.colony import Colony
from pymoo_aco.core.confirmation import REJECTED
from pymoo_aco.core.evaluation import CHECK_SHARE, CHECK_SPACING, QUICK
from pymoo_aco.hints import final_check
from pymoo_aco.study.rivals import Relaxed, rival
from wds_problems.cli.compiling import announce_compiling, is_compiling
from wds_problems.cli.request import ANTS, ant_class
from wds_problems.definition import progress
from wds_problems.errors import InputError
from wds_problems.formats.files import write_json
from wds_problems.problems.network import NetworkDesign

CHECKPOINT_VERSION = 1
CHECKPOINT_SECONDS = 2.0
MOST_LEADERS, MOST_RUNNERS_UP = 40, 15
GRACE = 1.0  # seconds past the limit, after which a batch is broken off
RECENT, GAIN = 0.25, 1e-3  # a run is improving if this last share of it gained so much


class _Stop(BaseException):
    """It may be raised anywhere, so it must pass the handlers of ordinary errors."""


class _Deadline(TimeBasedTermination):
    """A time limit that does not pace a run which is well within it, so that a seed fixes that."""

    def _update(self, algorithm: Any) -> float:
        share = super()._update(algorithm)
        return share if share > 0.1 else 0.0


class Search:
    """Watches every evaluation through the problem's callback, whatever the algorithm.

    `settings` are what a checkpoint must share with the run that resumes it.
    """

    def __init__(
        self, problem: Any, settings: dict[str, Any], checkpoint: Path | None, rules: int
    ) -> None:
        self.rules = rules
        self.problem, self.settings, self.checkpoint = problem, settings, checkpoint
        self.n_eval, self.seconds, self.status = 0, 0.0, "finished"
        self.history: list[list[float]] = []
        self.leaders: list[list[float]] = []  # the record holders, with the older ones thinned
        self.runners_up: dict[tuple, float] = {}  # the best feasible designs, with their values
        self.algorithm: Any = None
        self._to_beat = np.inf
        self.budget: int | None = None
        self._record: tuple[float, ...] = (np.inf, np.inf)
        self._resumed: list[list[float]] = []
        self._next_check, self.n_refused = 0.0, 0
        self._may_stop, self._next_check_time = False, 0.0
        self._has_failed_to_save = self.has_begun = False

    def resume(self, stored: dict[str, Any]) -> None:
        self.n_eval, self.seconds, self.history = (
            stored["n_eval"],
            stored["seconds"],
            stored["history"],
        )
        self.leaders.extend(stored["leaders"])
        self._record = tuple(np.inf if value is None else value for value in stored["record"])
        self._resumed, self.budget = stored["solutions"], stored["budget"]
        if self.leaders and not stored.get("is_corrected"):
            self._judge_again()

    def _judge_again(self) -> None:
        """The record of an earlier release may rest on a verdict that has since been corrected."""
        X = np.array(self.leaders)
        ants = Colony.from_outputs(X, self.problem.evaluate(X, return_as_dictionary=True))
        leader = ants.order()[0]
        record = float(ants.cv[leader]), float(ants.f[leader])
        if leader < len(X) - 1 or not np.allclose(record, self._record, rtol=1e-6, atol=0):
            self._record, self.leaders = record, [self.leaders[leader]]
            self.history = [] if record[0] else [[self.n_eval, record[1]]]

    @property
    def best_value(self) -> float:
        return self._record[1]

    @property
    def has_tried_all(self) -> bool:
        return bool(getattr(self.algorithm, "has_tried_all", False))

    def solutions(self) -> list[list[float]]:
        """The best so far, then the algorithm's archive, front or population."""
        algorithm, X = self.algorithm, self._resumed
        if self.settings["algorithm"] in ANTS and algorithm and algorithm.best is not None:
            archive = getattr(algorithm, "solutions", None) or algorithm.colony
            X = algorithm.space.decode(
                (algorithm.best if self.problem.n_obj > 1 else archive).positions
            ).tolist()
        elif algorithm and algorithm.is_initialized:
            X = algorithm.pop.get("X")
            X = (
                algorithm.problem.decode(X) if isinstance(algorithm.problem, Relaxed) else X
            ).tolist()
        return [*self.leaders[-1:], *X]

    def run(self, evaluations: int | None, seconds: float | None, quiet: bool) -> None:
        """Goes on until `evaluations` have been spent in all, or for `seconds` more."""
        self.budget, self._time_limit = evaluations, seconds or np.inf
        if evaluations and self.n_eval >= evaluations:
            return
        self._set_up(evaluations, seconds)
        self.has_begun = True
        self._started = time.time()
        self._next_save = self._started + CHECKPOINT_SECONDS
        self._earlier_seconds = self.seconds
        self.problem.callback = self._observe
        try:
            with (
                self._catching_signals(),
                announce_compiling(self._pause),
                tqdm(
                    total=evaluations,
                    initial=self.n_eval,
                    unit=" designs",
                    disable=quiet,
                    smoothing=0.05,
                ) as self._bar,
                suppress(_Stop),
            ):
                self._may_stop = True
                self._secure_a_design()
                while self.algorithm.has_next():
                    self.algorithm.next()
                self._may_stop = False
        finally:
            self.problem.callback = None
        self.seconds = self._earlier_seconds + time.time() - self._started
        is_out_of_time = getattr(self.algorithm, "seconds_left", self._seconds_left) <= 0
        if self.status == "finished" and is_out_of_time and not self.has_tried_all:
            self.status = "stopped at the time limit"
        self.save()

    def _secure_a_design(self) -> None:
        """pymoo's algorithms evaluate a whole population first, which cannot be broken off until
        there is a design to show. Where that would take long, one start goes ahead."""
        problem = self.problem
        is_slow = (
            isinstance(problem, NetworkDesign)
            and problem.definition.model.link_steps > progress.LONG
        )
        if is_slow and not self.leaders and self.settings["algorithm"] not in ANTS:
            starts = problem.starting_points()
            problem.evaluate(problem.xu[None] if starts is None else starts[:1])
            self.algorithm.evaluator.n_eval += 1

    @property
    def _seconds_left(self) -> float:
        return self._time_limit - (time.time() - self._started)

    @property
    def is_improving(self) -> bool:
        """Whether the last part of the run still lowered the best feasible value."""
        if self.has_tried_all:
            return False
        earlier = [value for count, value in self.history if count <= (1 - RECENT) * self.n_eval]
        if not earlier:
            return bool(self.history)
        return earlier[-1] - self.history[-1][1] > GAIN * abs(earlier[-1])

    def _set_up(self, evaluations: int | None, seconds: float | None) -> None:
        name, problem = self.settings["algorithm"], self.problem
        start = np.array(self._resumed) if self._resumed else None
        if name in ANTS:
            self.algorithm = ant_class(name)(initial=start)
        else:
            self.algorithm, problem = rival(name, problem)
            if start is not None and len(start) > 10:
                start = problem.space.encode(start) if isinstance(problem, Relaxed) else start
                if name == "CMAES":
                    self.algorithm.x0 = start[0]
                else:
                    self.algorithm.initialization.sampling = start[: self.algorithm.pop_size]
        criteria = [get_termination("n_eval", evaluations - self.n_eval)] if evaluations else []
        criteria += (
            [(_Deadline if evaluations else TimeBasedTermination)(seconds)] if seconds else []
        )
        seed = [self.settings["seed"], self.n_eval] if self.n_eval else self.settings["seed"]
        self.algorithm.setup(problem, termination=TerminateIfAny(*criteria), seed=seed)

    def _pause(self, seconds: float) -> None:
        """Compiling does not count against the time limit."""
        self._started += seconds
        self.algorithm.start_time += seconds
        if not self._bar.disable:
            self._bar.start_t += seconds
            self._bar.last_print_t += seconds

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        """A long batch is broken off, unless there is no design to show yet."""

        def stop_soon() -> None:
            if self._may_stop and self.leaders:
                self._may_stop = False
                raise _Stop

        def interrupt(*_: Any) -> None:
            if self.status == "interrupted" or not self.leaders:
                raise KeyboardInterrupt
            self.status = "interrupted"
            print("\rStopping, and checking the best design so far.", file=sys.stderr, flush=True)
            stop_soon()

        def ring(*_: Any) -> None:
            if self._seconds_left < -GRACE and not is_compiling() and self.status == "finished":
                self.status = "stopped at the time limit"
                stop_soon()

        handlers: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            handlers = {signal.SIGINT: interrupt, signal.SIGTERM: interrupt}
            if has_alarm := hasattr(signal, "setitimer") and self._time_limit < np.inf:
                handlers[signal.SIGALRM] = ring
        previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}
        if handlers and has_alarm:
            signal.setitimer(signal.ITIMER_REAL, min(self._time_limit, 1e8), GRACE / 2)
        try:
            yield
        finally:
            if handlers and has_alarm:
                signal.setitimer(signal.ITIMER_REAL, 0)
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _observe(self, X: np.ndarray, out: dict[str, np.ndarray]) -> None:
        self._may_stop = False
        ants = Colony.from_outputs(X, {"F": out["F"], "G": out["G"]})
        leader = ants.order()[0]
        self._keep_runners_up(ants)
        self.n_eval += len(X)
        self._bar.update(len(X))
        if not self.leaders or (ants.cv[leader], ants.f[leader]) < self._record:
            if self._record[0] > 0:  # an infeasible one is nothing to fall back on
                self.leaders.clear()
            self._record = float(ants.cv[leader]), float(ants.f[leader])
            self.leaders.append(X[leader].tolist())
            if len(self.leaders) > MOST_LEADERS:
                del self.leaders[1 : MOST_LEADERS // 2 : 2]
            violation, value = self._record
            if not violation:
                self.history.append([self.n_eval, value])
                is_due = self.n_eval >= self._next_check or self.n_refused
                if is_due and (started := time.time()) >= self._next_check_time:
                    self._drop_unconfirmed()
                    self._next_check, took = CHECK_SPACING * self.n_eval, time.time() - started
                    self._next_check_time = started + took / CHECK_SHARE * (took > QUICK)
                violation, value = self._record
            text = (
                f"none feasible, violation {violation:.4g}" if violation else f"best {value:,.7g}"
            )
            self._bar.set_postfix_str(text, refresh=False)
        now = time.time()
        self.seconds = self._earlier_seconds + now - self._started
        if now > self._next_save:
            self.save()
        if self.status == "finished" and now - self._started > self._time_limit:
            self.status = "stopped at the time limit"
        if self.status != "finished":
            raise _Stop
        self._may_stop = True

    def _keep_runners_up(self, ants: Colony) -> None:
        """They are next in line if EPANET does not confirm the best."""
        rows = np.flatnonzero((ants.cv == 0) & (ants.f < self._to_beat))
        for row in rows[np.argsort(ants.f[rows], kind="stable")[:MOST_RUNNERS_UP]]:
            self.runners_up[tuple(ants.positions[row].tolist())] = float(ants.f[row])
        if len(self.runners_up) > MOST_RUNNERS_UP:
            kept = sorted(self.runners_up.items(), key=lambda each: each[1])[:MOST_RUNNERS_UP]
            self.runners_up, self._to_beat = dict(kept), kept[-1][1]

    def _drop_unconfirmed(self) -> None:
        """Takes back the latest records if EPANET does not confirm them."""
        confirm = final_check(self.problem)
        while confirm and self._record[0] == 0 and not confirm(self.leaders[-1]):
            self.history.pop()
            self.n_refused += 1
            if len(self.leaders) > 1 and self.history:
                self.leaders.pop()
                self._record = 0.0, self.history[-1][1]
            else:
                self.history, self._record = [], (REJECTED, self._record[1])

    def save(self) -> None:
        started = time.time()
        if self.checkpoint:
            content = {
                "format_version": CHECKPOINT_VERSION,
                "settings": self.settings,
                "rules": self.rules,
                "is_corrected": True,
                "budget": self.budget,
                "n_eval": self.n_eval,
                "seconds": self.seconds,
                "record": [value if value < np.inf else None for value in self._record],
                "history": self.history,
                "leaders": self.leaders,
                "solutions": self.solutions(),
            }
            try:
                write_json(self.checkpoint, content)
            except InputError as error:
                if not self._has_failed_to_save:
                    warnings.warn(f"{error} The search goes on, and will try again.", stacklevel=1)
                self._has_failed_to_save = True
        # A huge network's checkpoints are spaced out, so that they take little of the time.
        self._next_save = time.time() + max(CHECKPOINT_SECONDS, 30 * (time.time() - started))
