"""A cost as a step function of the head."""

from typing import NamedTuple

import numpy as np

# Costs that differ by a smaller share are one sum, added up in two orders.
SAME_COST = 1e-13


class HeadCosts(NamedTuple):
    """`costs[i]` holds from `heads[i]` up to the next. The first head is minus infinity."""

    heads: np.ndarray
    costs: np.ndarray

    @classmethod
    def constant(cls, cost: float) -> "HeadCosts":
        return cls(np.array([-np.inf]), np.array([cost]))

    def at(self, heads: np.ndarray) -> np.ndarray:
        return self.costs[np.searchsorted(self.heads, heads, side="right") - 1]

    def before(self, rise: float, cost: float, least: float, greatest: float) -> "HeadCosts":
        """With a rise that is paid for first, and that may start only between these two heads."""
        heads = self.heads - rise
        first, last = np.searchsorted(heads, [least, greatest], side="right")
        return HeadCosts(
            np.concatenate([[-np.inf, least], heads[first:last], [greatest]]),
            np.concatenate([[np.inf], self.costs[first - 1 : last] + cost, [np.inf]]),
        )

    def least_with(self, other: "HeadCosts") -> "HeadCosts":
        heads = self._heads_with(other)
        return _joined(heads, np.minimum(self.at(heads), other.at(heads)))

    def pruned(self, rest: "HeadCosts", ceiling: float) -> "HeadCosts":
        """Infinite wherever it and the cost of the rest together pass the ceiling."""
        heads = self._heads_with(rest)
        costs = self.at(heads)
        costs[costs + rest.at(heads) > ceiling] = np.inf
        return _joined(heads, costs)

    def coarsened(self, n_bands: int, merge: np.ufunc) -> "HeadCosts":
        """The steps within a band of heads become one, at their `np.minimum` or `np.maximum`."""
        if len(self.heads) <= 2 * n_bands:
            return self
        heads = self.heads[1:]
        bands = np.floor((heads - heads[0]) * (n_bands / np.ptp(heads)))
        is_inside = bands[:-2] == bands[2:]
        kept = np.flatnonzero(np.concatenate([[True, True], ~is_inside, [True]]))
        return HeadCosts(self.heads[kept], merge.reduceat(self.costs, kept))

    def _heads_with(self, other: "HeadCosts") -> np.ndarray:
        return np.sort(np.concatenate([self.heads, other.heads]), kind="stable")


def _joined(heads: np.ndarray, costs: np.ndarray) -> HeadCosts:
    """Neighbouring steps of one cost become one."""
    lower = np.minimum(costs[1:], costs[:-1])
    higher = np.maximum(costs[1:], costs[:-1])
    is_step = np.append(True, higher > lower * (1 + SAME_COST))
    return HeadCosts(heads[is_step], costs[is_step])
