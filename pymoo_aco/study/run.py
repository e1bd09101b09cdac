"""One run of a study, read at exactly its budget."""

import copy
import time
import traceback
import warnings
from collections.abc import Callable

import moocore
import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco.analysis.trace import Trace
from pymoo_aco.colony import Colony
from pymoo_aco.core.confirmation import REJECTED
from pymoo_aco.hints import Solution, final_check
from pymoo_aco.study.rivals import rival, takes_starts
from pymoo_aco.study.store import Record

TRACE_POINTS = 500


class Meter:
    """A problem's callback that sees each evaluation in order, and ignores any past the budget."""

    def __init__(self, budget: int, inner: Callable[[np.ndarray, dict], object] | None) -> None:
        self.budget = budget
        self.inner = inner
        self.n_eval = 0
        self.least_violation = np.inf
        self.improvements: list[tuple[int, float]] = []
        self.solutions: list[Solution] = []  # of the improvements
        self.pending: list[np.ndarray] = []

    def __call__(self, X: np.ndarray, out: dict[str, np.ndarray]) -> None:
        if self.inner:
            self.inner(X, out)
        solutions = _as_evaluated(X, out)
        seen = self.n_eval
        self.n_eval += len(solutions)
        if seen >= self.budget:
            return
        outputs = {name: out[name] for name in "FGH" if name in out}
        ants = Colony.from_outputs(np.empty((len(solutions), 0)), outputs)[: self.budget - seen]
        self.least_violation = min(self.least_violation, ants.cv.min())
        if ants.F.shape[1] > 1:
            self.pending.append(ants.F[ants.cv == 0])
            return
        values = np.where(ants.cv == 0, ants.f, np.inf)
        record = np.inf
        if self.improvements:
            record = self.improvements[-1][1]
        for row in np.flatnonzero(values < np.minimum.accumulate([record, *values[:-1]])):
            self.improvements.append((seen + int(row) + 1, float(values[row])))
            self.solutions.append(copy.copy(solutions[row]))


def _as_evaluated(X: np.ndarray, out: dict[str, np.ndarray]) -> np.ndarray | list[np.ndarray]:
    """The solutions that `out` is of, one a row."""
    if "X" in out:  # the problem has repaired them, and pymoo has made that floats
        repaired = out["X"]
        if np.asarray(X).dtype.kind in "biu" and np.array_equal(repaired, np.rint(repaired)):
            repaired = repaired.astype(X.dtype)
        X = repaired
    if np.ndim(out["F"]) == 1:
        return [X]
    return X


class _Watcher(Trace):
    """Also keeps the algorithm's own front from its last iteration within the budget."""

    def __init__(self, meter: Meter, inner: Callable[[Algorithm], object] | None) -> None:
        super().__init__()
        self.meter = meter
        self.inner = inner
        self.front = np.empty((0, 0))

    def notify(self, algorithm: Algorithm) -> None:
        super().notify(algorithm)
        if self.inner is not None:
            self.inner(algorithm)
        if algorithm.problem.n_obj > 1 and self.meter.n_eval <= self.meter.budget:
            best = getattr(algorithm, "best", None)
            if best is not None:
                self.front = best.F[best.cv == 0]
            else:
                F, feasible = algorithm.opt.get("F", "feas")
                self.front = F[feasible]
            self.meter.pending.clear()


def run_once(algorithm: Algorithm | str, problem: Problem, seed: int, budget: int) -> Record:
    """The run's record, as plain data. A run that raises is recorded as failed."""
    started = time.perf_counter()
    try:
        return _run(algorithm, problem, seed, budget) | {"seconds": time.perf_counter() - started}
    except Exception as error:
        return failure("".join(traceback.format_exception_only(error)).strip())


def failure(error: str) -> Record:
    return {"status": "failed", "error": error}


def _own_copy(problem: Problem) -> Problem:
    """So that no run sees another's state. Pools and open simulators are shared instead."""
    names = ["elementwise_runner", *(problem.exclude_from_serialization or ())]
    shared = {name: getattr(problem, name) for name in names}
    clone = copy.deepcopy(problem, {id(value): value for value in shared.values()})
    vars(clone).update(shared)
    return clone


def _run(algorithm: Algorithm | str, problem: Problem, seed: int, budget: int) -> Record:
    problem = _own_copy(problem)
    meter = problem.callback = Meter(budget, problem.callback)
    confirm = final_check(problem)
    if isinstance(algorithm, str):
        algorithm, problem = rival(algorithm, problem)
    watcher = _Watcher(meter, copy.deepcopy(algorithm.callback))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No feasible solution")
        minimize(problem, algorithm, ("n_eval", budget), seed=seed, callback=watcher)
    while confirm and meter.solutions and not confirm(meter.solutions[-1]):
        del meter.solutions[-1], meter.improvements[-1]
        meter.least_violation = 0.0
        if not meter.solutions:
            meter.least_violation = REJECTED
    record: Record = {
        "status": "feasible" if meter.least_violation == 0 else "infeasible",
        "n_eval": min(meter.n_eval, budget),
        "violation": float(meter.least_violation),
        "trace": _thinned(watcher, meter),
    }
    if takes_starts(algorithm):
        record["starts"] = True
    if problem.n_obj > 1:
        # An iteration that the budget cuts short adds only its first solutions.
        front = np.vstack([watcher.front.reshape(-1, problem.n_obj), *meter.pending])
        front = front[np.isfinite(front).all(axis=1)]
        if len(front):
            front = front[moocore.is_nondominated(front)]
        record["front"] = front.tolist()
        record["most_points"] = _most_points(algorithm, watcher)
    elif meter.improvements:
        evaluations, best = meter.improvements[-1]
        record |= {"best": best, "evaluations_to_best": evaluations, "x": meter.solutions[-1]}
    return record


def _most_points(algorithm: Algorithm, watcher: _Watcher) -> int:
    """How many points the algorithm's front can hold."""
    directions = getattr(algorithm, "ref_dirs", None)
    if directions is not None:
        return max(len(directions), len(watcher.front))
    stated = getattr(algorithm, "archive_size", None) or getattr(algorithm, "pop_size", None)
    return max(int(stated or 0), len(watcher.front))


def _thinned(trace: Trace, meter: Meter) -> dict[str, list[float]]:
    rows = np.unique(np.linspace(0, len(trace) - 1, TRACE_POINTS).astype(int))
    columns = {name: trace[name][rows] for name in trace.data}
    columns["n_eval"] = np.minimum(columns["n_eval"], meter.budget)
    counts, values = np.array([(0, np.nan), *meter.improvements]).T
    columns["best"] = values[np.searchsorted(counts, columns["n_eval"], "right") - 1]
    return {name: column.tolist() for name, column in columns.items()}
