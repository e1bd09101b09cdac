"""The designs that a trade-off search has checked in full, less those that others dominate."""

import moocore
import numpy as np

MOST_KEPT = 300


class KnownDesigns:
    """`X`, and `F` with all of the definition's objectives."""

    def __init__(self, n_variables: int, n_objectives: int) -> None:
        self.X = np.zeros((0, n_variables), np.int64)
        self.F = np.zeros((0, n_objectives))

    def __len__(self) -> int:
        return len(self.X)

    def add(self, X: np.ndarray, F: np.ndarray) -> None:
        X = np.vstack([self.X, X])
        F = np.vstack([self.F, F])
        if not len(F):
            return
        kept = np.flatnonzero(moocore.is_nondominated(F))
        if len(kept) > MOST_KEPT:
            spans = np.maximum(np.ptp(F[kept], axis=0), 1e-300)
            scaled = (F[kept] - F[kept].min(axis=0)) / spans
            merit = moocore.hv_contributions(scaled, ref=np.full(F.shape[1], 2.0))
            merit[scaled.argmin(axis=0)] = np.inf
            kept = kept[np.argsort(-merit, kind="stable")[:MOST_KEPT]]
        self.X = X[kept]
        self.F = F[kept]

    def best(self, weights: np.ndarray) -> int:
        return int((self.F @ weights).argmin())

    def nearest(self, column: int, value: float) -> int:
        return int(np.abs(self.F[:, column] - value).argmin())

    def draw_target(
        self, column: int, ends: tuple[float, float], favourite: int, random: np.random.Generator
    ) -> float:
        """A value of one objective between the `ends`: beside the favourite's, or in a wide gap."""
        values = np.unique(np.clip([*ends, *self.F[:, column]], *ends))
        if len(values) < 2:
            return float(values[0])
        chances = np.diff(values) ** 2
        if random.random() < 0.5:
            own = np.clip(self.F[favourite, column], *ends)
            chances *= (values[:-1] == own) | (values[1:] == own)
        gap = random.choice(len(chances), p=chances / chances.sum())
        return float(values[gap] + random.uniform(0.25, 0.75) * (values[gap + 1] - values[gap]))
