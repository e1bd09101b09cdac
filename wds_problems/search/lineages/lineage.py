"""One lineage: a search method on a private problem, which works through a stint in a thread."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from wds_problems.hydraulics.stopping import Stopped, stop_if_asked, stop_request
from wds_problems.search.annealing.method import first_penalty_weights
from wds_problems.search.lineages.messages import Evaluated, Report, Stint, StintResult
from wds_problems.search.methods import choose_method
from wds_problems.search.private import PrivateProblem
from wds_problems.search.protocols import DesignSolver

LINK_STEPS_A_REPORT = 2_000_000  # times designs: a fraction of a second's work
MOST_IN_A_REPORT = 256  # designs

Score = tuple[float, np.ndarray]  # the summed violation, and F


class Lineage:
    """A `Member` of a crew. Its method keeps what it has learnt from stint to stint."""

    def __init__(self, problem: PrivateProblem) -> None:
        self.problem = problem
        weights = first_penalty_weights(problem.definition)
        self.method = choose_method(problem, weights, is_lineage=True)
        self._reports: queue.SimpleQueue[Report | Exception] = queue.SimpleQueue()
        self._stop_request = threading.Event()
        self._thread: threading.Thread | None = None
        self._record = np.inf

    def start(self, stint: Stint) -> None:
        self.stop()
        self._reports = queue.SimpleQueue()
        self._stop_request.clear()
        self._thread = threading.Thread(target=self._work, args=(stint,), name="lineage")
        self._thread.start()

    def next_report(self, seconds: float) -> Report | None:
        try:
            report = self._reports.get(timeout=seconds)
        except queue.Empty:
            return None
        if isinstance(report, Exception):
            raise report
        return report

    def stop(self) -> None:
        self._stop_request.set()
        if self._thread is not None:
            self._thread.join()

    def _work(self, stint: Stint) -> None:
        stop_request.set(self._stop_request)
        try:
            self._reports.put(self._outcome(stint))
        except Exception as error:
            self._reports.put(error)

    def _outcome(self, stint: Stint) -> StintResult:
        simulator = self.problem.simulator
        simulator.n_fallbacks = 0
        if stint.leader is not None:
            self.method.adopt(stint.leader)
        log = _Log(self.problem, stint.seconds, self._record, self._reports.put)
        random = np.random.default_rng(stint.seed)
        X = stint.X
        with suppress(Stopped):
            while stint.budget - log.n_evaluated >= 2 * len(X):
                before = log.n_evaluated
                budget = min(stint.walk_budget, stint.budget - before)
                X = self.method.improve(X, stint.weights, log, budget, random, stint.settings)
                if log.n_evaluated == before:
                    break
        log.flush()
        self._record = log.record
        return StintResult(
            X, log.scores(X, stint.weights), self.method.leader, simulator.n_fallbacks
        )


class _Log:
    """The `evaluate` of one stint. It `reports` what it has evaluated, in batches.

    Where they end depends only on the designs, so that a seed fixes them. One ends with each new
    `record`, the lineage's least feasible value of the first objective, lest that be lost.
    """

    def __init__(
        self,
        problem: PrivateProblem,
        seconds: float,
        record: float,
        report: Callable[[Evaluated], None],
    ) -> None:
        self.n_evaluated = 0
        self.record = record
        self._problem = problem
        self._report = report
        self._deadline = time.monotonic() + seconds
        link_steps = problem.definition.model.link_steps
        self._batch_size = min(LINK_STEPS_A_REPORT // link_steps, MOST_IN_A_REPORT)
        self._unreported: list[Evaluated] = []
        self._scores: dict[bytes, Score] = {}

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def __call__(
        self, X: np.ndarray, /, *names: str, solver: DesignSolver | None = None
    ) -> dict[str, np.ndarray]:
        stop_if_asked()
        if self.seconds_left() <= 0:
            raise Stopped
        out = self._problem.evaluate(X, *names, solver=solver)
        designs = X.astype(np.int16)
        F = out["F"]
        violations = np.maximum(out["G"], 0).sum(axis=1)
        for design, violation, values in zip(designs, violations.tolist(), F, strict=True):
            key = design.tobytes()
            # It may have been put to only some loads before.
            if key not in self._scores or violation < self._scores[key][0]:
                self._scores[key] = violation, values
        self.n_evaluated += len(X)
        self._unreported.append(Evaluated(designs, F, out["G"]))
        earlier = self.record
        self.record = F[violations == 0, 0].min(initial=earlier)
        n_unreported = sum(len(each.X) for each in self._unreported)
        if self.record < earlier or n_unreported >= self._batch_size:
            self.flush()
        return out

    def flush(self) -> None:
        if self._unreported:
            self._report(Evaluated(*map(np.concatenate, zip(*self._unreported, strict=True))))
        self._unreported = []

    def scores(self, X: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """As in `StintResult`."""
        scores = np.full((len(X), 2), np.inf)
        for row, design in enumerate(X.astype(np.int16)):
            if design.tobytes() in self._scores:
                violation, values = self._scores[design.tobytes()]
                scores[row] = violation, values @ weights[row]
        return scores
