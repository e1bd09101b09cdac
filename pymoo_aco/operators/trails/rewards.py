"""What ants deposit where the user gives no Q for Q / f.

Each function takes every ant's score, and the `order` of those that did not fail, the best first.
"""

import numpy as np


def by_rank(scores: np.ndarray, order: np.ndarray, power: float) -> np.ndarray:
    """1 / rank to this power."""
    rewards = np.zeros(len(scores))
    rewards[order] = 1 / np.arange(1, len(order) + 1.0) ** power
    return rewards


def by_gap(scores: np.ndarray, order: np.ndarray) -> np.ndarray:
    """1 for the best and 1/2 for the median of the others, whatever the scores' sign and scale."""
    gaps = scores - scores[order[0]]
    behind = gaps[order][gaps[order] > 0]
    median_gap = 1.0
    if len(behind):
        median_gap = behind[len(behind) // 2]
    return 1 / (1 + gaps / median_gap)
