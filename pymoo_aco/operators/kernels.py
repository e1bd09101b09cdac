"""Sampling from an archive of Gaussian kernels (Socha and Dorigo; Madadgar and Afshar, 2011)."""

import numpy as np

from pymoo_aco import checks
from pymoo_aco.errors import UsageError
from pymoo_aco.space import Space


def rank_weights(size: int, q: float) -> np.ndarray:
    """The chance that each rank guides an ant (Madadgar and Afshar, Table 1 and equation 3)."""
    weights = np.exp(-0.5 * (np.arange(size) / (max(q, 1e-9) * size)) ** 2)
    return weights / weights.sum()


def kernel_widths(archive: np.ndarray, guides: np.ndarray, xi: float) -> np.ndarray:
    """xi times each guide's mean distance to the others, a variable at a time (Table 1)."""
    distinct, rows = np.unique(guides, return_inverse=True)
    return widths_at(archive[distinct], archive, xi)[rows]


def widths_at(centres: np.ndarray, archive: np.ndarray, xi: float) -> np.ndarray:
    return np.abs(centres[:, None] - archive).sum(axis=1) * (xi / max(len(archive) - 1, 1))


def _reflected(positions: np.ndarray, space: Space) -> np.ndarray:
    """Discrete variables bounce off their bounds: ants piled on one would leave kernels no width.

    Real ones stop there, as an optimum often lies exactly on a bound.
    """
    if not space.discrete.any():
        return positions
    spans = np.maximum(space.high - space.low, 1e-300)
    folded = space.high - np.abs((positions - space.low) % (2 * spans) - spans)
    is_outside = (positions < space.low) | (positions > space.high)
    return np.where(space.discrete & is_outside, folded, positions)


class KernelSampling:
    """Each ant picks one archived solution by rank, and draws every variable from its kernel.

    explorers: how many ants then mutate variables, each with the chance `mutation` (by default
        2 / n), uniformly within a range (equation 6). The paper leaves that range open. Ours is
        log-uniform between the width of the archive's outer kernels and the whole domain.
    whole_domain: the range is always the whole domain.
    zero_solutions: how many solutions without any optional component join the archive. For each
        optional variable an ant picks one of them, and so leaves the component out, as often as it
        would pick a solution at random.
    """

    def __init__(
        self,
        xi: float = 0.85,
        explorers: int = 0,
        zero_solutions: int = 0,
        mutation: float | None = None,
        whole_domain: bool = False,
    ) -> None:
        self.xi = checks.setting("xi", xi)
        self.explorers = checks.setting("explorers", explorers)
        self.zero_solutions = checks.setting("zero_solutions", zero_solutions)
        if mutation:
            checks.in_range("mutation", mutation, 0, 1)
        self.mutation = mutation
        self.whole_domain = whole_domain

    def __call__(
        self,
        archive: np.ndarray,
        q: float,
        n_ants: int,
        space: Space,
        random_state: np.random.Generator,
    ) -> np.ndarray:
        """New positions, from those of the archive, the best first."""
        wheel = rank_weights(len(archive), q).cumsum()[:-1]
        guides = np.searchsorted(wheel, random_state.random(n_ants))
        widths = kernel_widths(archive, guides, self.xi)
        positions = archive[guides] + widths * random_state.standard_normal(widths.shape)
        if self.explorers:
            self._mutate(positions[-self.explorers :], archive, space, random_state)
        positions = np.clip(_reflected(positions, space), space.low, space.high)
        if self.zero_solutions and space.optional.any():
            chance = self.zero_solutions / (self.zero_solutions + len(archive))
            absent = space.optional & (random_state.random(positions.shape) < chance)
            positions = space.absent_at_low(np.where(absent, space.low, positions))
        return positions

    def _mutate(
        self,
        explorers: np.ndarray,
        archive: np.ndarray,
        space: Space,
        random_state: np.random.Generator,
    ) -> None:
        """In place."""
        widest = kernel_widths(archive, np.array([0, len(archive) - 1]), self.xi).max(axis=0)
        span = space.high - space.low
        # A discrete variable's next option stays in reach, however far the archive has shrunk.
        least = np.maximum(widest, np.where(space.discrete, 1.0, 1e-3 * span))
        blend = random_state.random((len(explorers), 1))
        reach = span
        if not self.whole_domain:
            reach = least**blend * span ** (1 - blend)
        mutates = random_state.random(explorers.shape) < (self.mutation or 2 / space.n_var)
        explorers += np.where(mutates, reach, 0.0) * random_state.uniform(-1, 1, explorers.shape)


class Adaptation:
    """Shrinks q whenever the archive improves (Madadgar and Afshar, equations 4 and 5).

    The factor is the mean score of the best `m` over that of the best `n`: by default half of
    the archive and all of it. Scores that are not all positive are first shifted to start at their
    own range.
    """

    def __init__(self, m: int | None = None, n: int | None = None) -> None:
        self.m = checks.count("m", m)
        self.n = checks.count("n", n, 2)
        if m and n and m >= n:
            raise UsageError(f"m must be less than n, not {m} and {n}.")
        self._last: float | None = None

    def __call__(self, q: float, scores: np.ndarray) -> float:
        """The next q, from the archive's scores in rising order."""
        scores = scores[np.isfinite(scores)][: self.n]
        if len(scores) < 2 or scores[0] == scores[-1]:
            return q
        if scores[0] <= 0:
            scores = scores - scores[0] + np.ptp(scores)
        ratio = float(scores[: self.m or max(1, len(scores) // 2)].mean() / scores.mean())
        if ratio == self._last:  # the archive has not changed
            return q
        self._last = ratio
        return q * ratio
