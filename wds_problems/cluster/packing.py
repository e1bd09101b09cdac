"""Evaluated designs in few bytes. Most break only a few limits, and nobody needs their margins."""

from typing import NamedTuple

import moocore
import numpy as np

from wds_problems.search.lineages.messages import Evaluated

RUNNERS_UP = 12  # which take the place of a best design that EPANET refuses


class PackedBatch(NamedTuple):
    """`values` are those of G where the bits `is_kept` are set. The rest are taken as 0."""

    X: np.ndarray
    F: np.ndarray
    n_columns: int
    is_kept: np.ndarray
    values: np.ndarray

    def unpacked(self) -> Evaluated:
        is_kept = np.unpackbits(self.is_kept, axis=1, count=self.n_columns).astype(bool)
        G = np.zeros(is_kept.shape)
        G[is_kept] = self.values
        return Evaluated(self.X, self.F, G)


def pack(batch: Evaluated) -> PackedBatch:
    """Keeps every violation; and the margins of each design that could be a run's result."""
    G = batch.G
    is_kept = ~(G <= 0)
    violations = np.maximum(G, 0).sum(axis=1)
    is_kept[_could_be_results(batch.F, violations)] = True
    X = batch.X.astype(np.min_scalar_type(batch.X.max()))
    return PackedBatch(X, batch.F, G.shape[1], np.packbits(is_kept, axis=1), G[is_kept])


def _could_be_results(F: np.ndarray, violations: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(violations == violations.min())
    cheapest = rows[np.argsort(F[rows, 0], kind="stable")[: 1 + RUNNERS_UP]]
    if F.shape[1] == 1:
        return cheapest
    return np.union1d(cheapest, rows[moocore.is_nondominated(F[rows], keep_weakly=True)])
