"""Update rules for several objectives: which solutions stay in the archive."""

import moocore
import numpy as np

from pymoo_aco.colony import Colony


def scaled(F: np.ndarray) -> np.ndarray:
    """Each objective from 0 to 1."""
    span = np.ptp(F, axis=0)
    return (F - F.min(axis=0)) / np.where(span > 0, span, 1.0)


def neighbours(
    F: np.ndarray, count: int, rows: np.ndarray | slice = slice(None)
) -> tuple[np.ndarray, np.ndarray]:
    """The distances to, and rows of, the nearest others to `rows` in scaled objective space."""
    from scipy.spatial import KDTree

    points = scaled(F)
    return KDTree(points).query(points[rows], list(range(2, count + 2)))


def distinctness(F: np.ndarray) -> np.ndarray:
    """A merit for many objectives, where nearly every point is non-dominated.

    It is mostly the angle to the nearest point that lies closer to the ideal, which spreads a front
    and pushes it on. A fifth is Li, Yang and Liu's shifted distance, which favours its edges.
    """
    points = F - F.min(axis=0)
    spans = np.quantile(points, 0.98, axis=0)  # a few wild points must not squeeze the rest
    spans = np.where(spans > 0, spans, points.max(axis=0))
    points = (points / np.where(spans > 0, spans, 1.0)).astype(np.float32)
    lengths = np.linalg.norm(points, axis=1) + 1e-12
    directions = points / lengths[:, None]
    merit = np.empty(len(F))
    for rows in np.array_split(np.arange(len(F)), 1 + len(F) // 128):  # to bound the memory
        angles = np.where(lengths < lengths[rows, None], 1 - directions[rows] @ directions.T, 2)
        leads = np.zeros(angles.shape, np.float32)
        for objective in points.T:
            leads += np.maximum(objective - objective[rows, None], 0) ** 2
        leads[np.arange(len(rows)), rows] = np.inf
        merit[rows] = np.maximum(angles.min(axis=1), 0) ** 0.8 * leads.min(axis=1) ** 0.2
    return merit


class ParetoUpdate:
    """Keeps the non-dominated feasible solutions, thinned to `size` by `merit`.

    While those are under `least`, dominated and then infeasible ones fill up, to guide the ants.
    A new rule overrides `merit`, or the whole call.
    """

    def __init__(self, least: int = 50) -> None:
        self.least = least

    def __call__(self, pool: Colony, size: int) -> np.ndarray:
        """The rows of `pool` to keep, at most `size`. The archive's rows come first in it."""
        feasible = np.flatnonzero(pool.cv == 0)
        least = min(self.least, size)
        front = feasible
        if len(feasible):
            front = feasible[moocore.is_nondominated(pool.F[feasible])]
        if len(front) >= least:
            return front[self.thin(pool.F[front], size)]
        ranks = np.zeros(len(pool))
        if len(feasible):
            ranks[feasible] = 1 + moocore.pareto_rank(pool.F[feasible])
            ranks[front] = 0
        return np.lexsort((ranks, pool.cv))[: min(least, np.isfinite(pool.cv).sum())]

    def merit(self, F: np.ndarray) -> np.ndarray:
        """Hypervolume contribution, or beyond three objectives `distinctness`."""
        if F.shape[1] > 3:
            return distinctness(F)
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
