"""The castes of `ACO` and `MOACO`: each is one way to build an ant from archived solutions."""

from typing import Any, NamedTuple

import numpy as np

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.penalty import Penalty
from pymoo_aco.space import Space


class Guides(NamedTuple):
    """Archived positions, one row an ant: the one it sets out from, a good one, and two others."""

    own: np.ndarray
    leader: np.ndarray
    first: np.ndarray
    second: np.ndarray


class Caste:
    """`builds_permutations` is True or False if the caste suits only such problems, or only others.

    `reserve` is a claim on the colony whatever the caste gains, where 1 is all that success shares.
    """

    builds_permutations: bool | None = None
    reserve = 0.0

    def setup(self, problem: Any, space: Space) -> None:
        """Called once, before the run."""

    def observe(self, archive: Colony) -> None:
        """Called once an iteration, with the archive, the best first."""

    def compare(self, origins: Colony, ants: Colony, penalty: Penalty) -> None:
        """In `ACO`, sees the evaluated ants of all castes beside their origins, row for row."""

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        """New positions. They may lie outside the bounds."""
        raise NotImplementedError

    def learn(self, won: np.ndarray) -> None:
        """Hears which ants of the last call the archive took."""


def some_variables(share: np.ndarray, n_var: int, random_state: np.random.Generator) -> np.ndarray:
    """Marks each ant's share of the variables, and at least one."""
    marked = random_state.random((len(share), n_var), np.float32) < share[:, None]
    marked[np.arange(len(share)), random_state.integers(n_var, size=len(share))] = True
    return marked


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
        self.step, self.share, self.rate, self.bold = step, share, rate, bold
        self.reserve = 2.0 if bold else 0.0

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
            moved = np.where(
                space.unordered, np.where(np.abs(first - second) < 1, leader, first), moved
            )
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
        values, low, high = positions[ants, columns], space.low[columns], space.high[columns]
        signs, sizes, draws = random_state.random((3, len(ants)))
        near = np.where(space.discrete[columns], 1.0, 0.0)
        # Lengths spread over the scales from a thousandth of the range to all of it.
        steps = np.maximum(near, (high - low) * 1e-3**sizes) * np.where(signs < 0.5, -1, 1)
        moved = np.where(
            (values + steps < low) | (values + steps > high), values - steps, values + steps
        )
        moved = np.where(space.unordered[columns], low + draws * (high - low), moved)
        positions[ants, columns] = np.where(space.optional[columns] & (draws < 0.5), low, moved)
        return positions


class ExchangeAnts(Caste):
    """Give one variable what they take from another, which tends to keep constraints met."""

    builds_permutations = False

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        positions, ants = guides.own.copy(), np.arange(len(guides.own))
        spans = np.maximum(space.high - space.low, 1e-300)
        shares = (space.floor(positions) - space.low) / spans
        draws = random_state.random((2, *positions.shape), np.float32)
        givers = (draws[0] + (shares > 0)).argmax(axis=1)
        alike = space.discrete == space.discrete[givers, None]
        alike[ants, givers] = False
        takers = (draws[1] + alike).argmax(axis=1)
        held, had = shares[ants, givers], shares[ants, takers]
        mode, size = random_state.random((2, len(ants)))
        small = np.where(space.discrete[givers], 1 / spans[givers], held * 1e-2**size)
        # Swap the two values, hand over everything, or hand over a little.
        swaps = (mode < 0.4) | space.unordered[givers]
        amounts = np.where(
            swaps, held - had, np.where((mode < 0.6) & ~space.discrete[givers], held, small)
        )
        positions[ants, givers] -= amounts * spans[givers]
        gifts = np.zeros_like(positions)
        gifts[ants, takers] = amounts
        if space.optional.any():  # a component hands over to all the others that are present
            heirs = alike & space.optional & (shares > 0)
            spreads = space.optional[givers] & ~swaps & (mode < 0.6) & heirs.any(axis=1)
            room = (1 - shares[spreads] + 1e-9) * heirs[spreads]
            gifts[spreads] = amounts[spreads, None] * room / room.sum(axis=1, keepdims=True)
        positions += gifts * spans
        return positions


class CasteSampling:
    """Shares the ants out among castes, in proportion to each caste's recent success.

    Given no castes, it takes those that the algorithm finds to suit the problem.
    """

    def __init__(self, *castes: Caste, least_share: float = 0.05, rate: float = 0.05) -> None:
        for caste in castes:
            checks.operator(
                "Each caste", caste, ["__call__", "learn"], "a Caste, such as ScoutAnts()"
            )
        self.least_share, self.rate = least_share, rate
        self._take(castes or (DifferenceAnts(), ScoutAnts(), ExchangeAnts()))
        self._default = None if castes else self._settings()

    def as_default(self) -> "CasteSampling":
        """Lets `setup` replace these castes, unless a user changes them first."""
        self._default = self._settings()
        return self

    def _settings(self) -> list[tuple[str, str]]:
        return [(type(caste).__name__, repr(vars(caste))) for caste in self.castes]

    def _take(self, castes: tuple[Caste, ...]) -> None:
        self.castes = castes
        self._reserves = np.array([getattr(caste, "reserve", 0.0) for caste in castes])
        self._wins, self._tries = np.ones((2, len(castes)))

    def setup(self, problem: Any, space: Space, usual: tuple[Caste, ...]) -> None:
        self._take(usual if self._default and self._default == self._settings() else self.castes)
        for caste in self.castes:
            if getattr(caste, "builds_permutations", None) is (not space.is_permutation):
                cure = (
                    "cannot build permutations"
                    if space.is_permutation
                    else "needs permutation=True"
                )
                raise UsageError(f"{checks.name_of(caste)} {cure}. Leave it out of the castes.")
            if isinstance(caste, Caste):
                caste.setup(problem, space)

    def observe(self, archive: Colony) -> None:
        for caste in self.castes:
            if isinstance(caste, Caste):
                caste.observe(archive)

    def compare(
        self, archive: Colony, guides: np.ndarray, colony: Colony, penalty: Penalty
    ) -> None:
        for caste in self.castes:
            if getattr(type(caste), "compare", Caste.compare) is not Caste.compare:
                caste.compare(archive[guides], colony[: len(guides)], penalty)

    @property
    def shares(self) -> np.ndarray:
        success = (self._wins / self._tries + 1e-9) ** 2
        shares = self.least_share + self._reserves + success / success.sum()
        return shares / shares.sum()

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        own = guides.own
        self._caste_of = np.searchsorted(self.shares.cumsum()[:-1], random_state.random(len(own)))
        positions = np.empty_like(own)
        for index, caste in enumerate(self.castes):
            if (ants := self._caste_of == index).any():
                theirs = Guides(*(rows[ants] for rows in guides))
                built = caste(theirs, space, random_state)
                positions[ants] = checks.returned(caste, built, theirs.own.shape, "a row an ant")
                if not type(caste).__module__.startswith("pymoo_aco."):
                    _check_users(caste, positions[ants], space)
        return (
            positions
            if space.is_permutation
            else within_bounds(positions, own, space, random_state)
        )

    def learn(self, evaluated: np.ndarray, gains: np.ndarray) -> None:
        """Hears which ants of the last call were evaluated, and what each of those gained."""
        won = np.zeros(len(self._caste_of), bool)
        won[evaluated] = gains > 0
        for index, caste in enumerate(self.castes):
            if (ants := self._caste_of == index).any():
                caste.learn(won[ants])
        castes, n = self._caste_of[evaluated], len(self.castes)
        self._wins += np.bincount(castes, gains, n) - self.rate * self._wins
        self._tries += np.bincount(castes, minlength=n) - self.rate * (self._tries - 1e-3)


def _check_users(caste: Caste, positions: np.ndarray, space: Space) -> None:
    if space.is_permutation:
        space.check(positions, checks.name_of(caste))
    elif np.isnan(positions).any():
        raise UsageError(f"{checks.name_of(caste)} returned NaN. It must return positions.")


def within_bounds(
    positions: np.ndarray, origins: np.ndarray, space: Space, random_state: np.random.Generator
) -> np.ndarray:
    """An ant that oversteps a bound stops on it or halfway to it, with even chances."""
    clipped = np.clip(positions, space.low, space.high)
    halfway = (clipped != positions) & (random_state.random((len(positions), 1)) < 0.5)
    return space.absent_at_low(np.where(halfway, (clipped + origins) / 2, clipped))
