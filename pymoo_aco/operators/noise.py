"""What repeated evaluations of a noisy problem say."""

from dataclasses import replace
from itertools import islice

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.operators.memory import Memory
from pymoo_aco.space import Space

MOST_DESIGNS = 20_000
RECENT_REPEATS = 40  # over which the noise is measured, as it may change from place to place


class SampleMeans:
    """The mean of F, G and H for each design that was lately evaluated, and the size of the noise.

    Failed evaluations are left out.
    """

    def __init__(self, space: Space, n_outputs: int) -> None:
        self._keys = Memory(space).keys
        self._designs: dict[int, tuple[int, np.ndarray]] = {}  # a count, and the means
        self._n_repeats = 0
        self.deviations = np.zeros(n_outputs)  # of one evaluation

    def add(self, ants: Colony) -> None:
        ants = ants[(ants.cv < np.inf) & np.isfinite(ants.outputs).all(axis=1)]
        for key, outputs in zip(self._keys(ants.positions), ants.outputs, strict=True):
            count, mean = self._designs.pop(key, (0, outputs))
            self._designs[key] = count + 1, mean + (outputs - mean) / (count + 1)
            if count:
                self._measure((outputs - mean) * (count / (count + 1)) ** 0.5)
        if len(self._designs) > MOST_DESIGNS:
            self._designs = dict(islice(self._designs.items(), MOST_DESIGNS // 2, None))

    def _measure(self, errors: np.ndarray) -> None:
        self._n_repeats += 1
        rate = 1 / min(self._n_repeats, RECENT_REPEATS)
        self.deviations = np.hypot((1 - rate) ** 0.5 * self.deviations, rate**0.5 * errors)

    def counts(self, positions: np.ndarray) -> np.ndarray:
        """Of evaluations; at least 1."""
        return np.array([self._designs.get(key, (1,))[0] for key in self._keys(positions)], int)

    def averaged(self, ants: Colony) -> Colony:
        outputs = ants.outputs
        is_known = np.zeros(len(ants), bool)
        for row, key in enumerate(self._keys(ants.positions)):
            if key in self._designs:
                outputs[row] = self._designs[key][1]
                is_known[row] = True
        return with_outputs(ants, outputs, is_known)


def with_outputs(ants: Colony, outputs: np.ndarray, is_known: np.ndarray) -> Colony:
    """The ants with other F, G and H. A violation stays as it is unless G or H differ."""
    F, G, H = np.split(outputs, [1, 1 + ants.G.shape[1]], axis=1)
    changed = replace(ants, F=F, G=G, H=H)
    differs = (G != ants.G).any(axis=1) | (H != ants.H).any(axis=1) | (ants.cv == np.inf)
    changed.cv = np.where(is_known & differs, changed.violations().sum(axis=1), ants.cv)
    return changed
