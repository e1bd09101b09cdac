"""A quadratic model of the objective around a kernel, and its optimum."""

import numpy as np
from scipy.linalg import lapack

from pymoo_aco.operators.gaussian import AdaptiveGaussian

MOST_COUPLED = 20  # variables; a model of more has no products of two of them
POINTS_A_TERM = 1.5
BEST_WEIGHT = 20  # of a point in the fit, where the worst has 1
LONGEST_PAUSE = 16  # generations
REACH = 3  # times the length of a usual step, where the model has no minimum


class QuadraticModel:
    """A least-squares fit to the latest points. It is made less often while its optima lose."""

    def __init__(self, n: int) -> None:
        self._pairs = np.diag_indices(n)
        if n <= MOST_COUPLED:
            self._pairs = np.triu_indices(n)
        self._n_terms = 1 + n + len(self._pairs[0])
        self._points = np.zeros((0, n))
        self._scores = np.zeros(0)
        self._pause = 1
        self._wait = 0

    def add(self, points: np.ndarray, scores: np.ndarray) -> None:
        is_finite = scores < np.inf
        n_kept = max(int(POINTS_A_TERM * self._n_terms) + 2, len(points))
        self._points = np.concatenate([self._points, points[is_finite]])[-n_kept:]
        self._scores = np.concatenate([self._scores, scores[is_finite]])[-n_kept:]

    def hear(self, won: bool) -> None:
        """Whether its last optimum was the best of its generation."""
        self._pause = min(2 * self._pause, LONGEST_PAUSE)
        if won:
            self._pause = 1
            self._wait = min(self._wait, self._shortest_wait)

    @property
    def _shortest_wait(self) -> int:
        return 1 + self._n_terms // 100  # as a large fit takes long

    def optimum(self, kernel: AdaptiveGaussian) -> np.ndarray | None:
        """None during a pause, or if the points do not settle the fit."""
        self._wait -= 1
        if self._wait > 0 or len(self._scores) < 1.1 * self._n_terms + 1:
            return None
        self._wait = self._pause * self._shortest_wait
        coefficients = self._fit(kernel.whitened(self._points))
        if coefficients is None:
            return None
        n = len(kernel.mean)
        hessian = np.zeros((n, n))
        hessian[self._pairs] = coefficients[1 + n :]
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        slopes = coefficients[1 : 1 + n] @ axes
        if curvatures[0] <= 0:
            curvatures = curvatures - curvatures[0] + np.linalg.norm(slopes) / (REACH * n**0.5)
        if curvatures[0] < 1e-100:
            return None
        return kernel.unwhitened(axes @ (-slopes / curvatures))

    def _fit(self, points: np.ndarray) -> np.ndarray | None:
        values = self._scores - self._scores.min()
        if not 0 < values.max() < np.inf:
            return None
        first, second = self._pairs
        terms = np.hstack([np.ones((len(points), 1)), points, points[:, first] * points[:, second]])
        ranks = np.sort(values).searchsorted(values)
        weights = BEST_WEIGHT - (BEST_WEIGHT - 1) * ranks / len(ranks)
        terms *= weights[:, None]
        normal = terms.T @ terms
        normal.flat[:: len(normal) + 1] *= 1 + 1e-12
        _, coefficients, failure = lapack.dposv(
            normal, terms.T @ (weights * (values / values.max()))
        )
        if failure or not np.isfinite(coefficients).all():
            return None
        return coefficients
