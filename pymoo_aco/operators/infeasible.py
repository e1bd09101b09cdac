"""The infeasible solutions that are worth setting out from, with several objectives."""

import moocore
import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.operators.pareto import scaled

LEAST_SHARE = 0.03  # of the ants, that set out from these solutions
MOST_SHARE = 0.6
MOST_SHARE_EACH = 0.05
RATE = 0.1  # at which old successes are forgotten
MOST_COMPARED = 1000  # to bound the memory


class InfeasibleArchive:
    """Up to `size` infeasible solutions that lie ahead of the feasible front, or in its gaps.

    None is dominated when violation counts as one more objective. Of too many, those stay that are
    farthest along the front from any solution with less violation, so that each feasible region
    that has yet to be reached keeps the solution nearest to it.
    """

    def __init__(self, size: int = 50) -> None:
        self.size = size
        self.solutions: Colony | None = None
        # Of the ants from the main archive, and of those from this one.
        self._wins, self._tries = np.ones((2, 2))

    def update(self, colony: Colony, front: np.ndarray) -> np.ndarray:
        """Marks the ants that it takes. `front` holds the feasible solutions' objectives."""
        taken = np.zeros(len(colony), bool)
        new = np.flatnonzero((colony.cv > 0) & (colony.cv < np.inf))
        if not len(new) and not self.solutions:
            return taken
        pool = Colony.join(self.solutions, colony[new])
        kept = self._promising(pool, front)
        self.solutions = pool[kept]
        n_old = len(pool) - len(new)
        taken[new[kept[kept >= n_old] - n_old]] = True
        return taken

    def _promising(self, pool: Colony, front: np.ndarray) -> np.ndarray:
        from scipy.spatial.distance import cdist

        violations = np.append(np.zeros(len(front)), pool.cv)
        criteria = np.column_stack([np.vstack([front, pool.F]), violations])
        rows = np.flatnonzero(moocore.is_nondominated(criteria)[len(front) :])
        if len(rows) <= self.size:
            return rows
        rows = rows[np.argsort(pool.cv[rows], kind="stable")][:: 1 + len(rows) // MOST_COMPARED]
        front = front[:: 1 + len(front) // 100]
        points = scaled(np.vstack([front, pool.F[rows]]))
        points -= points.mean(axis=1, keepdims=True)  # being ahead of another is no distance
        distances = cdist(points[len(front) :], points)
        violates_less = np.tri(len(rows), len(points), len(front) - 1, dtype=bool)
        isolation = distances.min(axis=1, where=violates_less, initial=np.inf)
        return rows[np.argsort(-isolation, kind="stable")[: self.size]]

    @property
    def share(self) -> float:
        """Of the ants that should set out from here, by how often such ants reach the front."""
        if not self.solutions:
            return 0.0
        success = self._wins / self._tries + 1e-9
        share = min(max(success[1] / success.sum(), LEAST_SHARE), MOST_SHARE)
        return min(share, MOST_SHARE_EACH * len(self.solutions))

    def learn(self, from_here: np.ndarray, won: np.ndarray) -> None:
        """Hears which ants set out from here, and which of all the main archive took."""
        origins = np.where(from_here, 1, 0)
        self._wins += np.bincount(origins[won], minlength=2) - RATE * self._wins
        self._tries += np.bincount(origins, minlength=2) - RATE * (self._tries - 1e-3)
