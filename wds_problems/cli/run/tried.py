"""The designs of a run that tries them all, kept so that the cheapest as near can be picked."""

from collections.abc import Iterator

import numpy as np

from pymoo_aco.colony import Colony
from wds_problems.cli.run.nearest import objective_column
from wds_problems.problems.network import NetworkDesign

BATCH = 256


class TriedDesigns:
    def __init__(self, problem: NetworkDesign) -> None:
        self._column = objective_column(problem)
        self._has_further_checks = problem.lasting_check.n_columns > 0
        self._batches: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, batch: Colony) -> None:
        X = np.rint(batch.positions).astype(np.int16)
        self._batches.append((X, batch.F[:, self._column].copy(), batch.cv))

    def cheapest_first(self, anchor: Colony) -> Iterator[np.ndarray]:
        """In batches. No limit is eased by more than twice its miss, which rules most out."""
        X, values, violations = map(np.concatenate, zip(*self._batches, strict=True))
        may_do = values <= anchor.F[0, self._column]
        if not self._has_further_checks:  # whose columns do not grow with the miss
            may_do &= violations <= 2 * anchor.cv[0] + 1
        rows = np.flatnonzero(may_do)
        rows = rows[np.argsort(values[rows], kind="stable")]
        for first in range(0, len(rows), BATCH):
            yield X[rows[first : first + BATCH]].astype(int)
