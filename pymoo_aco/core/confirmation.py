"""Ending a run on solutions that pass the problem's final check, its `confirm` hint."""

from collections.abc import Iterable
from dataclasses import replace

import moocore
import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.hints import FinalCheck
from pymoo_aco.space import Space

MOST_HOLDERS = 64
MOST_AT_ONCE = 12
REJECTED = 1e-9  # the violation of a solution that fails only the final check


class RecordHolders:
    """The feasible solutions that have been a run's best, to fall back on."""

    def __init__(self) -> None:
        self.colony: Colony | None = None

    def add(self, colony: Colony, earlier: Colony | None) -> None:
        """Takes the best few of those that beat the earlier record."""
        to_beat = np.inf
        if earlier and earlier.cv[0] == 0:
            to_beat = earlier.f[0]
        rows = np.flatnonzero((colony.cv == 0) & (colony.f < to_beat))
        distinct = rows[np.unique(colony.f[rows], return_index=True)[1]]
        self.colony = Colony.join(self.colony, colony[distinct[:MOST_AT_ONCE][::-1]])
        if len(self.colony) > MOST_HOLDERS:  # the older ones are thinned
            dropped = range(1, MOST_HOLDERS // 2, 2)
            self.colony = self.colony[np.delete(np.arange(len(self.colony)), dropped)]


def best_confirmed(
    best: Colony, others: Iterable[Colony | None], space: Space, confirm: FinalCheck
) -> Colony:
    """`best` if it passes. Otherwise the best, or the front, of those among all that do."""
    verdicts: dict[bytes, bool] = {}

    def passes(colony: Colony) -> np.ndarray:
        keys = [row.tobytes() for row in colony.positions]
        for key, x in zip(keys, space.decode(colony.positions), strict=True):
            if key not in verdicts:
                verdicts[key] = bool(confirm(x))
        return np.array([verdicts[key] for key in keys])

    if best.cv.any() or passes(best).all():
        return best
    pool = Colony.join(best, *others)
    rows = np.flatnonzero(pool.cv == 0)
    while rows.size:
        F = pool.F[rows]
        leaders = rows[[F.argmin()]]
        if F.shape[1] > 1:
            leaders = rows[moocore.is_nondominated(F)]
        passed = passes(pool[leaders])
        if passed.all():
            return pool[leaders]
        rows = np.setdiff1d(rows, leaders[~passed])
    return replace(best[:1], cv=np.array([REJECTED]))
