"""The castes that move an archived solution by what its guides hold, or by chance."""

import numpy as np

from pymoo_aco.operators.castes.base import Caste, Guides, some_variables
from pymoo_aco.space import Space


class DifferenceAnts(Caste):
    """Step towards the leader and along the difference of two others, in some of the variables.

    Differences follow the archive's correlations. The step length and the share of variables drift
    towards those of recent winners, as in Zhang and Sanderson's JADE. Small changes win most often
    but cannot follow a slanting valley, so a share `bold` take long steps in nearly all variables.
    """

    builds_permutations = False

    def __init__(
        self, step: float = 0.5, share: float = 0.7, rate: float = 0.1, bold: float = 0.0
    ) -> None:
        self.step = step
        self.share = share
        self.rate = rate
        self.bold = bold
        self.reserve = 0.0
        if bold:  # bold ants seldom win, so their caste would be starved
            self.reserve = 2.0

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        own, leader, first, second = guides
        self._steps = np.minimum(
            np.abs(self.step + 0.1 * random_state.standard_cauchy(len(own))), 1
        )
        self._shares = np.clip(random_state.normal(self.share, 0.1, len(own)), 0, 1)
        if self.bold:
            bold = random_state.random(len(own)) < self.bold
            self._steps[bold] = random_state.uniform(0.5, 0.9, bold.sum())
            self._shares[bold] = random_state.uniform(0.85, 1.0, bold.sum())
        moved = own + self._steps[:, None] * (leader - own + first - second)
        if space.unordered.any():  # options without an order have no differences
            copied = np.where(np.abs(first - second) < 1, leader, first)
            moved = np.where(space.unordered, copied, moved)
        return np.where(some_variables(self._shares, space.n_var, random_state), moved, own)

    def learn(self, won: np.ndarray) -> None:
        if won.any():
            steps = self._steps[won]
            self.step += self.rate * ((steps**2).sum() / steps.sum() - self.step)
            self.share += self.rate * (self._shares[won].mean() - self.share)


class TrailAnts(Caste):
    """Redraw some variables from the trail that the guides lay, each variable on its own."""

    builds_permutations = False

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        own = guides.own
        trail = np.where(
            random_state.random(own.shape, np.float32) < 0.5, guides.leader, guides.first
        )
        shares = float(space.n_var) ** -random_state.random(len(own))
        return np.where(some_variables(shares, space.n_var, random_state), trail, own)


class ScoutAnts(Caste):
    """Move a few variables to a neighbouring option or a nearby value.

    Scouts reach options that the archive has lost, and add or remove optional components.
    """

    builds_permutations = False

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        positions = guides.own.copy()
        ants = np.repeat(np.arange(len(positions)), random_state.geometric(0.6, len(positions)))
        columns = random_state.integers(space.n_var, size=len(ants))
        values = positions[ants, columns]
        low = space.low[columns]
        high = space.high[columns]
        signs, sizes, draws = random_state.random((3, len(ants)))
        near = np.where(space.discrete[columns], 1.0, 0.0)
        # Lengths spread over the scales from a thousandth of the range to all of it.
        steps = np.maximum(near, (high - low) * 1e-3**sizes) * np.where(signs < 0.5, -1, 1)
        oversteps = (values + steps < low) | (values + steps > high)
        moved = np.where(oversteps, values - steps, values + steps)
        moved = np.where(space.unordered[columns], low + draws * (high - low), moved)
        positions[ants, columns] = np.where(space.optional[columns] & (draws < 0.5), low, moved)
        return positions


class ExchangeAnts(Caste):
    """Give one variable what they take from another, which tends to keep constraints met."""

    builds_permutations = False

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        positions = guides.own.copy()
        ants = np.arange(len(guides.own))
        spans = np.maximum(space.high - space.low, 1e-300)
        shares = (space.floor(positions) - space.low) / spans
        draws = random_state.random((2, *positions.shape), np.float32)
        givers = _random_column(draws[0], preferred=shares > 0)
        alike = space.discrete == space.discrete[givers, None]
        alike[ants, givers] = False
        takers = _random_column(draws[1], preferred=alike)
        held = shares[ants, givers]
        had = shares[ants, takers]
        mode, size = random_state.random((2, len(ants)))
        small = np.where(space.discrete[givers], 1 / spans[givers], held * 1e-2**size)
        # Swap the two values, hand over everything, or hand over a little.
        swaps = (mode < 0.4) | space.unordered[givers]
        gives_all = (mode < 0.6) & ~space.discrete[givers]
        amounts = np.where(swaps, held - had, np.where(gives_all, held, small))
        positions[ants, givers] -= amounts * spans[givers]
        gifts = np.zeros_like(positions)
        gifts[ants, takers] = amounts
        if space.optional.any():  # a component hands over to all the others that are present
            heirs = alike & space.optional & (shares > 0)
            spreads = space.optional[givers] & ~swaps & (mode < 0.6) & heirs.any(axis=1)
            room = np.where(heirs[spreads], 1 - shares[spreads] + 1e-9, 0.0)
            gifts[spreads] = amounts[spreads, None] * room / room.sum(axis=1, keepdims=True)
        positions += gifts * spans
        return positions


def _random_column(draws: np.ndarray, preferred: np.ndarray) -> np.ndarray:
    """One a row, by uniform draws from 0 to 1: a preferred one, if the row has any."""
    return np.where(preferred, draws + 1, draws).argmax(axis=1)
