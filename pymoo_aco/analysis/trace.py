"""A light record of a run."""

import time
from typing import TYPE_CHECKING

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_aco.analysis.distance import colony_distance
from pymoo_aco.colony import Colony
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.space import Space

if TYPE_CHECKING:
    from pandas import DataFrame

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
        if not np.isfinite(best).any():
            return np.nan
        return float(self["n_eval"][np.nanargmin(best)])

    def to_frame(self) -> "DataFrame":
        import pandas as pd

        return pd.DataFrame({name: self[name] for name in COLUMNS})

    def notify(self, algorithm: Algorithm) -> None:
        if isinstance(algorithm, AntAlgorithm):  # reading `pop` would slow these down
            colony = algorithm.colony
            best = algorithm.best
            assert colony is not None and best is not None
            distances = _distances(algorithm.space, colony.positions)
        else:
            new = algorithm.off
            if new is None:
                new = algorithm.pop
            new = np.atleast_1d(new)
            colony = _as_colony(new)
            best = _as_colony(algorithm.opt)
            distances = self._distances_of(np.array([each.X for each in new]), algorithm.problem)
        leading = _least_feasible(colony)
        earlier = np.nan
        if len(self):
            earlier = self.data["best"][-1]
        row = (
            algorithm.evaluator.n_eval,
            time.time() - algorithm.start_time,
            np.fmin(np.fmin(leading, _least_feasible(best)), earlier),
            leading,
            np.count_nonzero(colony.cv == 0) / len(colony),
            *distances,
        )
        for name, value in zip(COLUMNS, row, strict=True):
            self.data[name].append(float(value))

    def _distances_of(self, X: np.ndarray, problem: Problem) -> tuple[float, float]:
        try:
            self._space = self._space or Space(problem)
            return _distances(self._space, self._space.encode(X, check=False))
        except (TypeError, ValueError):  # unbounded or unusual variables, which ants do not take
            if X.ndim == 2 and X.dtype.kind in "biuf":
                return colony_distance(X)
            return np.nan, np.nan

    def _update(self, algorithm: Algorithm) -> None:
        # pymoo's CallbackCollection calls `update` alone.
        if not len(self) or self.data["n_eval"][-1] != algorithm.evaluator.n_eval:
            self.notify(algorithm)


def _least_feasible(colony: Colony) -> float:
    values = colony.F[colony.cv == 0, 0]
    if not len(values):
        return np.nan
    return values.min()


def _distances(space: Space, positions: np.ndarray) -> tuple[float, float]:
    if space.is_discrete:
        return colony_distance(positions.astype(int))
    return colony_distance(space.floor(positions))


def _as_colony(population: Population) -> Colony:
    F, CV = (np.array([getattr(each, name) for each in population]) for name in ("F", "CV"))
    nothing = np.empty((len(F), 0))
    return Colony(nothing, F, nothing, nothing, CV[:, 0])
