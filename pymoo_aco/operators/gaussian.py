"""A normal distribution that learns its mean, its step and its covariance from ranked samples.

The rules are those of CMA-ES (Hansen and Ostermeier), with the negative weights of Jastrebski and
Arnold, and the separate scales and the learning rates of Akimoto and Hansen's diagonal decoding.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

LEAST_EIGENVALUE = 1e-14  # of the correlations; rounding hides any smaller one


class LearningRates(NamedTuple):
    """c_1 and c_c of the papers, and their c_mu times each rank's weight."""

    rank_one: float
    path: float
    by_rank: np.ndarray


class Recombination:
    """The weights and rates for `n_samples` samples of `n` variables."""

    def __init__(self, n: int, n_samples: int) -> None:
        self._raw = np.log((n_samples + 1) / 2) - np.log(np.arange(1, n_samples + 1))
        self.n_parents = n_samples // 2
        self.weights = self._raw[: self.n_parents] / self._raw[: self.n_parents].sum()
        self.mu_eff = float(1 / (self.weights**2).sum())
        self.step_rate = (self.mu_eff + 2) / (n + self.mu_eff + 5)
        self.damping = 1 + self.step_rate + 2 * max(0, ((self.mu_eff - 1) / (n + 1)) ** 0.5 - 1)
        self.correlations = self._rates(n, n * (n + 1) / 2)
        self.scales = self._rates(n, n)

    def _rates(self, n: int, n_parameters: float) -> LearningRates:
        mu_eff = self.mu_eff
        n_samples = len(self._raw)
        rank_one = 1 / (2 * (n_parameters / n + 1) * (n + 1) ** 0.75 + mu_eff / 2)
        gain = mu_eff + 1 / mu_eff - 2 + n_samples / (2 * n_samples + 10)
        rank_mu = min(gain * rank_one, 1 - rank_one)
        negative = self._raw[self.n_parents :] / -self._raw[self.n_parents :].sum()
        mass = min(1 + rank_one / rank_mu, 1 + 2 / (negative**2).sum() / (mu_eff + 2))
        by_rank = rank_mu * np.append(self.weights, mass * negative)
        return LearningRates(rank_one, (mu_eff * rank_one) ** 0.5 / 2, by_rank)


recombination = lru_cache(maxsize=64)(Recombination)


class AdaptiveGaussian:
    """A sample is `mean + deviations * y`, where y has the covariance `correlations`."""

    def __init__(self, mean: np.ndarray, deviations: np.ndarray) -> None:
        n = len(mean)
        self.mean = mean
        self.deviations = deviations
        self.correlations = np.eye(n)
        self.condition = 1.0  # the ratio of the longest axis of the correlations to the shortest
        self.n_updates = 0
        self._root = np.eye(n)
        self._inverse_root = np.eye(n)
        self._step_path, self._correlation_path, self._scale_path = np.zeros((3, n))
        self._change = np.zeros((n, n))  # of the correlations, in whitened coordinates

    def sample(self, n_samples: int, random_state: np.random.Generator) -> np.ndarray:
        return self.unwhitened(random_state.standard_normal((n_samples, len(self.mean))))

    def whitened(self, points: np.ndarray) -> np.ndarray:
        """In the coordinates in which the distribution is a standard normal one."""
        return ((points - self.mean) / self.deviations) @ self._inverse_root

    def unwhitened(self, steps: np.ndarray) -> np.ndarray:
        return self.mean + self.deviations * (steps @ self._root)

    def update(self, ranked: np.ndarray) -> None:
        """Learns from four or more points, the best first. They need not be its own samples."""
        n = len(self.mean)
        rule = recombination(n, len(ranked))
        steps = self.whitened(ranked)
        lengths = np.sqrt((steps**2).sum(axis=1)) + 1e-300
        # A stranger counts as no further than a long sample, and a poor point as an average one.
        wanted = np.minimum(lengths, n**0.5 + 2)
        wanted[rule.n_parents :] = n**0.5
        steps *= (wanted / lengths)[:, None]
        shift = rule.weights @ steps[: rule.n_parents]
        self.mean = self.unwhitened(shift)
        self.n_updates += 1
        growth = self._adapt_step(rule, shift * rule.mu_eff**0.5)
        self._adapt_shape(rule, steps)
        self.deviations = self.deviations * growth
        if self.n_updates % (1 + n // 8) == 0 or len(ranked) > 4 * n:  # it takes n³ operations
            self._decompose()

    def _adapt_step(self, rule: Recombination, shift: np.ndarray) -> float:
        """Extends the paths. The step grows if shifts add up to more than random ones would."""
        n = len(shift)
        self._step_path = _extended(self._step_path, shift, rule.step_rate)
        length = float(self._step_path @ self._step_path) ** 0.5
        if length**2 > n * (2 + 4 / (n + 1)):  # the step is far too small, which says nothing
            shift = np.zeros(n)  # of the shape
        shift = shift @ self._root
        self._correlation_path = _extended(self._correlation_path, shift, rule.correlations.path)
        self._scale_path = _extended(self._scale_path, shift, rule.scales.path)
        expected = n**0.5 * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        return np.exp(min(rule.step_rate / rule.damping * (length / expected - 1), 1))

    def _adapt_shape(self, rule: Recombination, steps: np.ndarray) -> None:
        rank_one, _, by_rank = rule.correlations
        path = self._correlation_path @ self._inverse_root
        self._change += (steps.T * by_rank) @ steps + rank_one * path * path[:, None]
        self._change.flat[:: len(path) + 1] -= rank_one + by_rank.sum()
        rank_one, _, by_rank = rule.scales
        path = self._scale_path @ self._inverse_root
        change = rank_one * (path**2 - 1) + by_rank @ (steps**2 - 1)
        # Where variables go closely together, a change of one's scale would turn the long axis.
        self._rescale(np.exp(change / (2 * max(1, self.condition - 1))))

    def _rescale(self, factors: np.ndarray) -> None:
        self.deviations = self.deviations * factors
        self._correlation_path /= factors
        self._scale_path /= factors

    def _decompose(self) -> None:
        """Applies the change, though no axis may lose over three quarters of its variance."""
        change = self._change
        if (change**2).sum() > 0.75**2:
            change *= 0.75 / max(-np.linalg.eigvalsh(change)[0], 0.75)
        change.flat[:: len(change) + 1] += 1
        covariance = self._root @ change @ self._root
        self._change = np.zeros_like(change)
        scales = np.sqrt(covariance.diagonal())
        self._rescale(scales)
        self.correlations = covariance / scales / scales[:, None]
        values, axes = np.linalg.eigh(self.correlations)
        lengths = np.sqrt(np.maximum(values, LEAST_EIGENVALUE))
        self.condition = lengths[-1] / lengths[0]
        self._root = (axes * lengths) @ axes.T
        self._inverse_root = (axes / lengths) @ axes.T


def _extended(path: np.ndarray, shift: np.ndarray, rate: float) -> np.ndarray:
    return (1 - rate) * path + (rate * (2 - rate)) ** 0.5 * shift
