"""The one interface to hydraulics: picks an engine, and falls back on EPANET."""

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from wds_problems.errors import InputError
from wds_problems.hydraulics.batch.engine import BatchEngine, unsupported_features
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.solution import History, Solution, Steps
from wds_problems.hydraulics.workers import WorkerPool

ENGINES = ("auto", "batch", "epanet")
LINK_STEPS_A_BATCH = 8_000_000


class Engine:
    """`name` is the engine in use, and `reason` says why it is not the batch engine.

    `n_fallbacks` counts the designs that the batch engine has left to EPANET.
    """

    def __init__(self, model: Model, choice: str = "auto", workers: Any = None) -> None:
        if choice not in ENGINES:
            raise InputError(f"engine must be one of {', '.join(ENGINES)}, not {choice!r}.")
        is_count = isinstance(workers, Integral) and int(workers) >= 1
        if not (workers is None or is_count or hasattr(workers, "nthreads")):
            raise InputError(f"workers must be a count from 1 or a Dask client, not {workers!r}.")
        self.model, self.n_fallbacks = model, 0
        self._choice, self._count = choice, int(workers) if is_count else None
        self.reason = "it was asked for" if choice == "epanet" else ""
        if choice != "epanet" and (missing := unsupported_features(model)):
            self.reason = f"the batch engine does not model {', '.join(missing)}"
            if choice == "batch":
                raise InputError(f"{model.network.inp.name}: {self.reason}. Use engine='auto'.")
        self.name = "epanet" if self.reason else "batch"
        self.reference = EpanetEngine(model)
        self.main: Any = self.reference if self.reason else BatchEngine(model, self._count)
        # Any steady state of pipes alone is solved sooner than it is sent.
        self.is_gravity = isinstance(self.main, BatchEngine) and self.main.is_gravity
        is_cluster = workers is not None and not is_count and not self.is_gravity
        if is_cluster or (self.reason and workers not in (None, 1)):
            self.main = WorkerPool(self.main, self._count or workers)

    def __reduce__(self) -> tuple:
        # A Dask client belongs to the process that made it, so a copy works alone.
        return Engine, (self.model, self._choice, self._count)

    @cached_property
    def batch_size(self) -> int:
        """So many designs at a time keep memory small, and let a signal through within seconds."""
        groups = LINK_STEPS_A_BATCH // (self.model.link_steps * WIDTH)
        lanes = self.main.threads if isinstance(self.main, BatchEngine) else 1
        return WIDTH * max(groups, 16 if isinstance(self.main, WorkerPool) else min(lanes, 4))

    def for_model(self, model: Model) -> "Engine":
        """One of the same choice and number of threads."""
        return Engine(model, self._choice, self._count)

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> tuple[Solution, History]:
        """Solves the first designs of `options[variable, design]`, which fills whole lanes.

        timed: also finds the times of the extremes.
        room: for this many steps of each design and case in the history.
        cases: the only ones to solve, and to give rows for.
        """
        solution, history = self.main.solve(options, n_designs, timed, room, cases)
        if self.name == "batch" and solution.failure.any():
            unsolved = np.flatnonzero(~solution.solved[:n_designs])
            self.n_fallbacks += len(unsolved)
            again = in_whole_lanes(options, unsolved)
            redone, steps = self.reference.solve(again, len(unsolved), timed, room, cases)
            solution.put(unsolved, redone)
            history.put(unsolved, steps)
        return solution, history


def steps_of(engine: Any, options: np.ndarray) -> list[Steps]:
    """Every step of the first design in each case, from any engine, up to any failure."""
    room = max(
        1 + 2 * case.duration // engine.model.network.times.hydraulic_step
        for case in engine.model.cases
    )
    while True:
        _, history = engine.solve(options, 1, room=room)
        if history.n_steps.max() <= room:
            return [history.of(case, 0) for case in range(len(engine.model.cases))]
        room = int(history.n_steps.max())
