"""Widening equality constraints at first, so that ants can move along them."""

from dataclasses import replace

import numpy as np

from pymoo_aco.colony import EQUALITY_TOLERANCE, Colony

WITHIN = 0.3
RATE = 0.9


class EqualitySlack:
    """Each equality may be missed by a slack that starts at its median miss, and ends at 0.

    The slack narrows by `RATE` whenever a share `WITHIN` of the archive keeps to it, and at least
    as fast as the run needs. This is Takahama and Sakai's epsilon method, paced by the archive.
    """

    def __init__(self) -> None:
        self._first: np.ndarray | None = None
        self._scale = 1.0

    @property
    def slack(self) -> np.ndarray | float:
        if self._first is None:
            return 0.0
        return self._first * self._scale

    def narrow(self, archive: Colony, progress: float) -> None:
        """`progress` reaches 1 when the slack must be gone."""
        misses = np.abs(archive.H[archive.cv < np.inf])
        if not misses.size:
            return
        if self._first is None:
            self._first = np.median(misses, axis=0)
        elif (misses <= self.slack + EQUALITY_TOLERANCE).all(axis=1).mean() > WITHIN:
            self._scale *= RATE
        last_scale = EQUALITY_TOLERANCE / 10 / max(self._first.max(), EQUALITY_TOLERANCE)
        self._scale = min(self._scale, last_scale**progress)
        if self._scale <= last_scale:
            self._scale = 0.0

    def __call__(self, ants: Colony) -> Colony:
        """The ants as if the equalities had that slack."""
        if not np.any(self.slack):
            return ants
        eased = replace(ants, H=np.maximum(np.abs(ants.H) - self.slack, 0))
        eased.cv = np.where(ants.cv < np.inf, eased.violations().sum(axis=1), np.inf)
        return eased
