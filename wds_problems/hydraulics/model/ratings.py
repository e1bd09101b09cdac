"""The pressure ratings of the pipes that designs lay, as heads in metres."""

from typing import NamedTuple, TypeVar

import numpy as np

Heads = TypeVar("Heads", float, np.ndarray)


class Surge(NamedTuple):
    """An allowance on top of the greatest pressure: a `head`, or a `share` of that pressure."""

    head: float = 0.0
    share: float = 0.0

    def added_to(self, pressure: Heads) -> Heads:
        return pressure * (1 + self.share) + self.head

    def taken_from(self, rating: Heads) -> Heads:
        """The greatest pressure that a pipe of this rating may have."""
        return (rating - self.head) / (1 + self.share)
