"""The one interface to hydraulics: picks an engine, and falls back on EPANET."""

from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property

import numpy as np

from wds_problems.errors import InputError
from wds_problems.hydraulics.batch.engine import BatchEngine
from wds_problems.hydraulics.batch.support import unsupported_features
from wds_problems.hydraulics.cores import usable_cores
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.solution import History, Solution, Steps
from wds_problems.hydraulics.model.solver import HydraulicSolver, SolveStretch
from wds_problems.hydraulics.workers import WorkerPool

ENGINES = ("auto", "batch", "epanet")
LINK_STEPS_A_BATCH = 8_000_000


class Engine:
    """Simulates a model's designs on the engine that suits it. It is a `HydraulicSolver`.

    choice: one of `ENGINES`. count: of its threads or processes.

    `main` is the engine in use, `name` names it, and `reason` says why it is not the batch engine.
    `reference` is EPANET, and `n_fallbacks` counts the designs that the batch engine left to it.
    """

    def __init__(self, model: Model, choice: str = "auto", count: int | None = None) -> None:
        if choice not in ENGINES:
            raise InputError(f"engine must be one of {', '.join(ENGINES)}, not {choice!r}.")
        self.model = model
        self.n_fallbacks = 0
        self._choice = choice
        self._count = count
        self.reason = _reason_for_epanet(model, choice)
        self.reference = EpanetEngine(model)
        # Whether the batch engine has only steady states of pipes alone to solve.
        self.is_gravity = False
        self._batch: BatchEngine | None = None
        self.main: HydraulicSolver
        if self.reason:
            self.name = "epanet"
            self.main = self.reference
        else:
            self.name = "batch"
            self.main = self._batch = BatchEngine(model, count)
            self.is_gravity = self._batch.is_gravity
        if self.reason and count is not None and count > 1:  # the batch engine has threads
            self.main = WorkerPool(self.main, count)

    def __reduce__(self) -> tuple:
        return Engine, (self.model, self._choice, self._count)

    @property
    def cores(self) -> int:
        """That it may use on this machine."""
        return self._count or usable_cores()

    @cached_property
    def batch_size(self) -> int:
        """So many designs at a time keep memory small, and let a signal through within seconds."""
        groups = LINK_STEPS_A_BATCH // (self.model.link_steps * WIDTH)
        least_groups = 1
        if isinstance(self.main, WorkerPool):
            least_groups = 16
        elif isinstance(self.main, BatchEngine):
            least_groups = min(self.main.threads, 4)
        return WIDTH * max(groups, least_groups)

    def for_model(self, model: Model) -> "Engine":
        """One of the same choice and number of threads."""
        return Engine(model, self._choice, self._count)

    def reuse_history(self) -> None:
        """For an only user, who has no need of a history once it has asked for the next."""
        if self._batch:
            self._batch.reuses_history = True

    def in_stretches(
        self, options: np.ndarray, n_designs: int
    ) -> AbstractContextManager[SolveStretch]:
        """As `BatchEngine.in_stretches`, if that is the engine in use. It runs in this process."""
        assert self._batch is not None
        return self._batch.in_stretches(options, n_designs)

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> tuple[Solution, History]:
        """As `HydraulicSolver.solve`. EPANET takes the designs that the batch engine fails on."""
        solution, history = self.main.solve(options, n_designs, timed, room, cases)
        if self.name == "batch" and np.count_nonzero(solution.failure):
            unsolved = np.flatnonzero(~solution.solved[:n_designs])
            self.n_fallbacks += len(unsolved)
            again = in_whole_lanes(options, unsolved)
            redone, steps = self.reference.solve(again, len(unsolved), timed, room, cases)
            solution.put(unsolved, redone)
            history.put(unsolved, steps)
        return solution, history


def _reason_for_epanet(model: Model, choice: str) -> str:
    """Why the batch engine is not to be used; empty if it is."""
    if choice == "epanet":
        return "it was asked for"
    missing = unsupported_features(model)
    if not missing:
        return ""
    reason = f"the batch engine does not model {', '.join(missing)}"
    if choice == "batch":
        raise InputError(f"{model.network.inp.name}: {reason}. Use engine='auto'.")
    return reason


def steps_of(engine: HydraulicSolver, options: np.ndarray) -> list[Steps]:
    """Every step of the first design in each case, from any engine, up to any failure."""
    room = 2 * max(map(engine.model.regular_steps, engine.model.cases))
    while True:
        _, history = engine.solve(options, 1, room=room)
        if history.n_steps.max() <= room:
            return [history.of(case, 0) for case in range(len(engine.model.cases))]
        room = int(history.n_steps.max())


def epanet_steps(model: Model, case: int, options: np.ndarray) -> Steps:
    """Those of one case, which EPANET solves alone."""
    alone = EpanetEngine(replace(model, cases=[model.cases[case]]))
    return steps_of(alone, options)[0]
