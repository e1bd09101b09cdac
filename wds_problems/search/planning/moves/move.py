"""What all kinds of move share."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

import numpy as np

from wds_problems.search.planning.trials import Plan

Change = dict[int, int]  # options, by variable


class Standpoint(NamedTuple):
    """The `plan` to move from. `pressing` has by node how much its least head needs raising."""

    plan: Plan
    pressing: np.ndarray


# Python's own random numbers are used, as these are drawn one at a time.
Move = Callable[[Standpoint, Random], Change]


def draw(weights: np.ndarray, random: Random) -> int:
    """An index in proportion to its weight; -1 if none has any."""
    sums = np.cumsum(weights)
    if not (len(sums) and sums[-1] > 0):
        return -1
    return int(np.searchsorted(sums, random.random() * sums[-1], "right"))


def stride(n_options: int, random: Random) -> int:
    """Up or down, by one option to a third of them, and more often by few."""
    size = round(max(n_options / 3, 1.5) ** random.random())
    return random.choice((-size, size))
