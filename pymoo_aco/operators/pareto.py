"""Update rules for several objectives: which solutions stay in the archive."""

import moocore
import numpy as np

from pymoo_aco.colony import Colony


def scaled(F: np.ndarray) -> np.ndarray:
    """Each objective from 0 to 1."""
    span = np.ptp(F, axis=0)
    return (F - F.min(axis=0)) / np.where(span > 0, span, 1.0)


def neighbours(F: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distances to, and rows of, each point's nearest others in scaled objective space."""
    from scipy.spatial import KDTree

    points = scaled(F)
    return KDTree(points).query(points, list(range(2, count + 2)))


class ParetoUpdate:
    """Keeps the non-dominated feasible solutions, thinned to `size` by `merit`.

    While those are under `least`, dominated and then infeasible ones fill up, to guide the ants.
    A new rule overrides `merit`, or the whole call.
    """

    def __init__(self, least: int = 50) -> None:
        self.least = least

    def __call__(self, pool: Colony, size: int) -> np.ndarray:
        """The rows of `pool` to keep, at most `size`. The archive's rows come first in it."""
        feasible, least = np.flatnonzero(pool.cv == 0), min(self.least, size)
        front = feasible[moocore.is_nondominated(pool.F[feasible])] if len(feasible) else feasible
        if len(front) >= least:
            return front[self.thin(pool.F[front], size)]
        ranks = np.zeros(len(pool))
        if len(feasible):
            ranks[feasible] = 1 + moocore.pareto_rank(pool.F[feasible])
            ranks[front] = 0
        return np.lexsort((ranks, pool.cv))[: min(least, np.isfinite(pool.cv).sum())]

    def merit(self, F: np.ndarray) -> np.ndarray:
        """Hypervolume contribution, or beyond three objectives the distance to the nearest."""
        if F.shape[1] > 3:
            return neighbours(F, 1)[0][:, 0]
        return moocore.hv_contributions(scaled(F), ref=np.full(F.shape[1], 1.1))

    def thin(self, F: np.ndarray, size: int) -> np.ndarray:
        """Drops the least merit in rounds, never two neighbours at once and each extreme last."""
        kept = np.argsort(F[:, 0], kind="stable")
        while len(kept) > size:
            merit = np.array(self.merit(F[kept]), float)
            merit[F[kept].argmin(axis=0)] = np.inf
            ranks = np.argsort(np.argsort(merit, kind="stable"))
            if F.shape[1] == 2:
                beside = np.minimum(np.roll(ranks, 1), np.roll(ranks, -1))
            else:
                beside = ranks[neighbours(F[kept], 1)[1][:, 0]]
            kept = kept[(ranks > beside) | (ranks >= len(kept) - size)]
        return kept
