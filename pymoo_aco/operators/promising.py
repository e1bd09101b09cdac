"""Keeping to the options that a problem's `promising_options()` marks."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint, is_wrapper
from pymoo_aco.space import Space


class PromisingOptions:
    """`mask` is as (variable, option). Positions are those of `Space`, a row an ant."""

    def __init__(self, mask: np.ndarray) -> None:
        self.mask = mask
        options = np.arange(mask.shape[1])
        first = mask.argmax(axis=1)[:, None]
        last = options[-1] - mask[:, ::-1].argmax(axis=1)[:, None]
        self._below = np.maximum.accumulate(np.where(mask, options, first), axis=1)
        backwards = np.where(mask, options, last)[:, ::-1]
        self._above = np.minimum.accumulate(backwards, axis=1)[:, ::-1]

    @staticmethod
    def of(problem: Problem, space: Space) -> "PromisingOptions | None":
        """None without the hint. A wrapper may have lifted what rules the others out."""
        if is_wrapper(problem) or not space.is_discrete:
            return None
        mask = hint(problem, "promising_options")
        if mask is None:
            return None
        exists = np.arange(space.n_options.max()) < space.n_options[:, None]
        if np.shape(mask) != exists.shape or not np.logical_and(mask, exists).any(axis=1).all():
            raise UsageError(
                f"promising_options() must be of shape {exists.shape}, and mark an option of each "
                "variable."
            )
        return PromisingOptions(np.logical_and(mask, exists))

    def nearest(self, positions: np.ndarray) -> np.ndarray:
        below, above = self._around(positions)
        return self._moved(positions, np.where(positions < (below + above + 1) / 2, below, above))

    def onwards(self, positions: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """The next in the direction that each has moved, so that no small step is undone."""
        below, above = self._around(positions)
        moved = self._moved(positions, np.where(positions < origins, below, above))
        return np.where(np.floor(positions) == np.floor(origins), positions, moved)

    def _around(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        variables = np.arange(len(self.mask))
        options = positions.astype(int)
        return self._below[variables, options], self._above[variables, options]

    def _moved(self, positions: np.ndarray, options: np.ndarray) -> np.ndarray:
        return np.where(options == np.floor(positions), positions, options + 0.5)


def promising_mask(problem: Problem, space: Space) -> np.ndarray | None:
    promising = PromisingOptions.of(problem, space)
    if promising is None:
        return None
    return promising.mask
