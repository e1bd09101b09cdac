"""Sampling from an archive of Gaussian kernels (Socha and Dorigo; Madadgar and Afshar, 2011)."""

import numpy as np

from pymoo_aco import checks
from pymoo_aco.space import Space


def rank_weights(size: int, q: float) -> np.ndarray:
    """The chance that each rank guides an ant (Madadgar and Afshar, Table 1 and equation 3)."""
    weights = np.exp(-0.5 * (np.arange(size) / (max(q, 1e-9) * size)) ** 2)
    return weights / weights.sum()


def kernel_widths(archive: np.ndarray, guides: np.ndarray, xi: float) -> np.ndarray:
    """xi times each guide's mean distance to the others, a variable at a time (Table 1)."""
    distinct, rows = np.unique(guides, return_inverse=True)
    distances = np.abs(archive[distinct, None] - archive).sum(axis=1)
    return distances[rows] * (xi / max(len(archive) - 1, 1))


class KernelSampling:
    """Each ant picks one archived solution by rank, and draws every variable from its kernel.

    explorers: how many ants then mutate a variable, with the chance `mutation`, uniformly within
        `reach` times the widest kernel (equation 6, whose range function the paper leaves open).
    zero_solutions: how many solutions without any optional component lead the archive. For each
        optional variable, an ant that picks one of them leaves that component out.
    """

    def __init__(
        self,
        xi: float = 0.85,
        explorers: int = 0,
        zero_solutions: int = 0,
        reach: float = 3.0,
        mutation: float | None = None,
    ) -> None:
        self.xi = checks.in_range("xi", xi, 0, ends="()")
        self.explorers = checks.count("explorers", explorers, 0)
        self.zero_solutions = checks.count("zero_solutions", zero_solutions, 0)
        self.reach = checks.in_range("reach", reach, 0, ends="()")
        self.mutation = mutation and checks.in_range("mutation", mutation, 0, 1)

    def __call__(
        self, archive: np.ndarray, q: float, n_ants: int, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        """New positions, from those of the archive, the best first."""
        wheel = rank_weights(len(archive), q).cumsum()[:-1]
        guides = np.searchsorted(wheel, random_state.random(n_ants))
        widths = kernel_widths(archive, guides, self.xi)
        positions = archive[guides] + widths * random_state.standard_normal(widths.shape)
        if self.explorers:
            explorers = positions[-self.explorers :]
            widest = kernel_widths(archive, np.arange(len(archive)), self.xi).max(axis=0)
            # A discrete variable's next option stays in reach, however far the archive has shrunk.
            reach = np.maximum(self.reach * widest, space.discrete)
            mutates = random_state.random(explorers.shape) < (self.mutation or 1 / space.n_var)
            explorers += mutates * reach * random_state.uniform(-1, 1, explorers.shape)
        positions = np.clip(positions, space.low, space.high)
        if self.zero_solutions and space.optional.any():
            chance = rank_weights(len(archive) + self.zero_solutions, q)[: self.zero_solutions].sum()
            absent = space.optional & (random_state.random(positions.shape) < chance)
            positions = np.where(absent, space.low, positions)
        return positions


class Adaptation:
    """Shrinks q whenever the archive improves (Madadgar and Afshar, equations 4 and 5).

    The factor is the mean score of the best `m` over that of the best `n`: by default a quarter of
    the archive and all of it. Scores that are not all positive are first shifted to start at their
    own range.
    """

    def __init__(self, m: int | None = None, n: int | None = None) -> None:
        self.m, self.n = checks.count("m", m), checks.count("n", n, 2)
        if m and n and m >= n:
            raise ValueError(f"m must be less than n, not {m} and {n}.")
        self._last: float | None = None

    def __call__(self, q: float, scores: np.ndarray) -> float:
        """The next q, from the archive's scores in rising order."""
        scores = scores[np.isfinite(scores)][: self.n]
        if len(scores) < 2 or scores[0] == scores[-1]:
            return q
        if scores[0] <= 0:
            scores = scores - scores[0] + np.ptp(scores)
        ratio = float(scores[: self.m or max(1, len(scores) // 4)].mean() / scores.mean())
        changed, self._last = ratio != self._last, ratio
        return q * ratio if changed else q
