"""A light record of a run."""

import time
from typing import Any

import numpy as np
from pymoo.core.callback import Callback

from pymoo_aco.algorithms.base import AntAlgorithm
from pymoo_aco.analysis.distance import colony_distance
from pymoo_aco.colony import Colony
from pymoo_aco.space import Space

COLUMNS = ("n_eval", "seconds", "best", "iteration_best", "feasible_share", "distance", "hamming")


class Trace(Callback):
    """A callback for any pymoo algorithm that keeps a few numbers an iteration.

    `trace[name]` gives a column as an array: `n_eval`, `seconds`, `best` (feasible, so far),
    `iteration_best` (feasible), `feasible_share`, and the mean colony `distance` and `hamming`
    distance. They describe each iteration's new solutions, and the first objective.
    """

    def __init__(self, data: dict[str, list[float]] | None = None) -> None:
        super().__init__()
        self.data = {name: list((data or {}).get(name, ())) for name in COLUMNS}
        self._space: Space | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        return np.array(self.data[name], float)

    def __len__(self) -> int:
        return len(self.data["n_eval"])

    @property
    def search_time(self) -> float:
        """The evaluations spent when the run's best was first seen; NaN if nothing was feasible."""
        best = self["best"]
        return float(self["n_eval"][np.nanargmin(best)]) if np.isfinite(best).any() else np.nan

    def to_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame({name: self[name] for name in COLUMNS})

    def notify(self, algorithm: Any) -> None:
        if isinstance(algorithm, AntAlgorithm):  # reading `pop` would slow these down
            space, colony, best = algorithm.space, algorithm.colony, algorithm.best
        else:
            space = self._space = self._space or Space(algorithm.problem)
            new = algorithm.pop if algorithm.off is None else algorithm.off
            colony, best = _as_colony(new, space), _as_colony(algorithm.opt, space)
        assert colony is not None and best is not None
        leading = _least_feasible(colony)
        earlier = self.data["best"][-1] if len(self) else np.nan
        row = (
            algorithm.evaluator.n_eval,
            time.time() - algorithm.start_time,
            np.fmin(np.fmin(leading, _least_feasible(best)), earlier),
            leading,
            np.count_nonzero(colony.cv == 0) / len(colony),
            *colony_distance(
                colony.options if space.is_discrete else space.floor(colony.positions)
            ),
        )
        for name, value in zip(COLUMNS, row, strict=True):
            self.data[name].append(float(value))

    def _update(self, algorithm: Any) -> None:
        # pymoo's CallbackCollection calls `update` alone.
        if not len(self) or self.data["n_eval"][-1] != algorithm.evaluator.n_eval:
            self.notify(algorithm)


def _least_feasible(colony: Colony) -> float:
    values = colony.F[colony.cv == 0, 0]
    return values.min() if len(values) else np.nan


def _as_colony(population: Any, space: Space) -> Colony:
    population = np.atleast_1d(population)
    X, F, CV = (np.array([getattr(each, name) for each in population]) for name in ("X", "F", "CV"))
    nothing = np.empty((len(X), 0))
    return Colony(space.encode(X, check=False), F, nothing, nothing, CV[:, 0])
