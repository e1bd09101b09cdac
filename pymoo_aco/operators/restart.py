"""Noticing that an archive has nothing left to learn."""

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.space import Space

DEPTH = 1e-12  # of the first spread, to which an archive that may hold the optimum is refined
GATHERED = 2e-3  # of a variable's range
HOPELESS = 10  # times its spread from the record, where an archive will not reach it


class Collapse:
    """True once the archive's members all but agree, in objective and in violation.

    Each spread is measured against its first, so the objective's offset and scale do not matter.
    `tolerance` is for an archive that has settled on a worse optimum than the run's best, and
    `depth` for any other.
    """

    def __init__(self, tolerance: float, depth: float = DEPTH) -> None:
        self.tolerance = tolerance
        self.depth = depth
        self._first_spreads = np.zeros(2)

    def __call__(self, archive: Colony, best: Colony) -> bool:
        values = np.sort([archive.f, archive.cv])
        excess = values - values[:, :1]
        spreads = excess[:, -1]
        if not self._first_spreads.all():  # by the median, as a few random ants may be wild
            typical = excess[:, len(archive) // 2]
            self._first_spreads = np.where(self._first_spreads, self._first_spreads, typical)
        tolerance = self.depth
        is_hopeless = abs(values[0, 0] - best.f[0]) / HOPELESS > spreads[0]
        if is_hopeless or best.cv[0] > 0:
            tolerance = self.tolerance
        return bool((spreads <= tolerance * self._first_spreads).all())


def has_gathered(archive: Colony, space: Space) -> bool:
    """Whether its better half agree on every option, and closely on every real value."""
    leaders = space.floor(archive.positions[: 1 + len(archive) // 2])
    limits = GATHERED * (space.high - space.low)
    return bool((np.ptp(leaders, axis=0) <= limits).all())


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


class SettledScores:
    """True once generations of ants have stopped gaining, or cannot come near the `record`."""

    def __init__(self, n_var: int, record: float) -> None:
        self.n_var = n_var
        self.record = record
        self._bests: list[float] = []

    def __call__(self, best: float, spread: float, n_ants: int) -> bool:
        """Takes a generation's best score, and how far the others lie above it."""
        self._bests.append(best)
        window = 10 + 10 * self.n_var // n_ants
        if len(self._bests) < window:
            return False
        recent = self._bests[-window:]
        width = max(max(recent) - min(recent), spread)
        if width <= max(min(recent) - self.record, 0) / HOPELESS**2:
            return True
        if len(self._bests) < 5 * window or len(self._bests) % 5:
            return False
        earlier = self._bests[-5 * window : -3 * window]
        return sorted(self._bests[-2 * window :])[window] >= sorted(earlier)[window]
