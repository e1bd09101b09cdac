"""Evaluated designs in few bytes. Most of them are infeasible, and break only a few limits."""

from typing import NamedTuple

import numpy as np

from wds_problems.search.lineages.messages import Evaluated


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
    is_kept[violations == violations.min()] = True
    X = batch.X.astype(np.min_scalar_type(batch.X.max()))
    return PackedBatch(X, batch.F, G.shape[1], np.packbits(is_kept, axis=1), G[is_kept])
