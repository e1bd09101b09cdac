"""The one interface to hydraulics: picks an engine, and falls back on EPANET."""

from numbers import Integral
from typing import Any

import numpy as np

from wds_problems.errors import InputError
from wds_problems.hydraulics.batch import BatchEngine, unsupported_features
from wds_problems.hydraulics.epanet import EpanetEngine
from wds_problems.hydraulics.model import Model, Solution
from wds_problems.hydraulics.workers import WorkerPool

ENGINES = ("auto", "batch", "epanet")


class Engine:
    """`name` is the engine in use, and `reason` says why it is not the batch engine."""

    def __init__(self, model: Model, choice: str = "auto", workers: Any = None) -> None:
        if choice not in ENGINES:
            raise InputError(f"engine must be one of {', '.join(ENGINES)}, not {choice!r}.")
        is_count = isinstance(workers, Integral) and int(workers) >= 1
        if not (workers is None or is_count or hasattr(workers, "nthreads")):
            raise InputError(f"workers must be a count from 1 or a Dask client, not {workers!r}.")
        self._choice, self._count = choice, int(workers) if is_count else None
        self.reason = "it was asked for" if choice == "epanet" else ""
        if choice != "epanet" and (missing := unsupported_features(model)):
            self.reason = f"the batch engine does not model {', '.join(missing)}"
            if choice == "batch":
                raise InputError(f"{model.network.inp.name}: {self.reason}. Use engine='auto'.")
        self.name = "epanet" if self.reason else "batch"
        self.reference = EpanetEngine(model)
        self._main: BatchEngine | EpanetEngine | WorkerPool = self.reference
        if self.name == "batch":
            self._main = BatchEngine(model, self._count)
        elif workers not in (None, 1):
            self._main = WorkerPool(self.reference, self._count or workers)

    def __reduce__(self) -> tuple:
        # A Dask client belongs to the process that made it, so a copy works alone.
        return Engine, (self.reference.model, self._choice, self._count)

    def solve(self, options: np.ndarray, n_designs: int) -> Solution:
        """Solves `options[variable, design]`, where the last design repeats to fill whole lanes."""
        if self.name == "epanet":
            return self._main.solve(options[:, :n_designs]).padded_to(options.shape[1])
        solution = self._main.solve(options)
        if not solution.solved.all():
            unsolved = np.flatnonzero(~solution.solved[:n_designs])
            solution.put(unsolved, self.reference.solve(options[:, unsolved]))
        return solution
