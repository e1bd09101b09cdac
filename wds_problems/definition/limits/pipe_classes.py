"""Which of a variable's options are worth trying, given the pressure on its pipes."""

from functools import cached_property

import numpy as np

from wds_problems.definition.limits.kinds import ROUNDING
from wds_problems.hydraulics.model.ratings import PipeRatings

ENDLESS_HEAD = 1e9  # m


class PipeClasses:
    """Every mask is as (variable, option), like `costs`, which is padded with NaN.

    A class follows from the pressure, so a search that keeps to `worthwhile` options has one for
    each size, however many are on offer.
    """

    def __init__(self, ratings: PipeRatings, costs: np.ndarray) -> None:
        self.ratings = ratings
        self._costs = costs
        self._exists = ~np.isnan(costs)
        self._allowed = np.full(costs.shape, np.inf)
        width = min(costs.shape[1], ratings.allowed.shape[1])
        np.minimum.at(self._allowed[:, :width], ratings.variables, ratings.allowed[:, :width])
        self._is_rated = np.isfinite(self._allowed)
        self._strongest = np.max(self._allowed, axis=1, where=self._is_rated, initial=0.0)
        self._levels = np.unique(self._allowed[self._is_rated])

    def bearing(self, heads: np.ndarray) -> np.ndarray:
        """At these heads by node, or the static ones. Where no class bears, the strongest stays."""
        ratings = self.ratings
        needed = np.zeros(len(self._costs))
        pressures = ratings.pressures(np.fmax(heads, ratings.static_head))
        np.maximum.at(needed, ratings.variables, pressures - ROUNDING)
        return self._exists & (self._allowed >= np.minimum(needed, self._strongest)[:, None])

    def worthwhile(self, heads: np.ndarray) -> np.ndarray:
        """Those that bear, less each for which a weaker class is larger and no dearer."""
        is_kept = self.bearing(heads)
        is_outdone = np.zeros(is_kept.shape, bool)
        for level in self._levels[1:]:
            weaker = np.where(is_kept & (self._allowed < level), self._costs, np.inf)
            cheapest_larger = np.minimum.accumulate(weaker[:, ::-1], axis=1)[:, ::-1]
            is_outdone |= (self._allowed == level) & (cheapest_larger <= self._costs)
        return is_kept & ~is_outdone

    @cached_property
    def usual(self) -> np.ndarray:
        """Those that are worthwhile as far as is known before any search."""
        return self.worthwhile(self.ratings.usual_head)

    @cached_property
    def strongest(self) -> np.ndarray:
        """Those that bear the most."""
        return self.worthwhile(np.full(len(self.ratings.static_head), ENDLESS_HEAD))


def last_among(is_kept: np.ndarray) -> np.ndarray:
    """Each variable's largest option where `is_kept[variable, option]`."""
    return is_kept.shape[1] - 1 - is_kept[:, ::-1].argmax(axis=1)


def nearest_among(is_kept: np.ndarray, X: np.ndarray) -> np.ndarray:
    """Designs with each other option replaced by the next larger that is kept, or the largest."""
    own_or_last = np.where(is_kept, np.arange(is_kept.shape[1]), last_among(is_kept)[:, None])
    next_larger = np.minimum.accumulate(own_or_last[:, ::-1], axis=1)[:, ::-1]
    return next_larger[np.arange(len(next_larger)), X]
