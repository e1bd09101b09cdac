"""Noticing that an archive has nothing left to learn."""

import numpy as np

from pymoo_aco.colony import Colony


class Collapse:
    """True once the archive's scores all but agree.

    Their spread must be small beside both their size and their first spread, so that neither an
    offset in the objective nor an optimum of zero can set it off.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._first_spread = 0.0

    def __call__(self, objectives: np.ndarray, scores: np.ndarray) -> bool:
        spread = float(np.ptp(objectives))
        if not self._first_spread:
            self._first_spread = spread
        agree = max(spread, np.ptp(scores)) <= self.tolerance * abs(scores[0])
        return bool(agree and spread <= self.tolerance / 3 * self._first_spread)


class Stagnation:
    """True once the archive's best has not improved in `patience` evaluations."""

    def __init__(self, patience: int) -> None:
        self.patience = patience
        self._record = (np.inf, np.inf)
        self._idle = 0

    def __call__(self, archive: Colony, n_evaluated: int) -> bool:
        best = archive.order()[0]
        found = archive.cv[best], archive.f[best]
        self._idle += n_evaluated
        if found < self._record:
            self._record = found
            self._idle = 0
        return self._idle > self.patience
