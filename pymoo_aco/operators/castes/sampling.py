"""Sharing a colony out among castes."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.base import Caste, Guides
from pymoo_aco.operators.castes.independent import IndependentCaste
from pymoo_aco.operators.castes.moves import DifferenceAnts, ExchangeAnts, ScoutAnts
from pymoo_aco.operators.penalty import Penalty
from pymoo_aco.space import Space


class CasteSampling:
    """Shares the ants out among castes, in proportion to each caste's recent success.

    Given no castes, it takes those that the algorithm finds to suit the problem.
    """

    def __init__(self, *castes: Caste, least_share: float = 0.05, rate: float = 0.05) -> None:
        for caste in castes:
            checks.operator(
                "Each caste", caste, ["__call__", "learn"], "a Caste, such as ScoutAnts()"
            )
        self.least_share = least_share
        self.rate = rate
        self._take(castes or (DifferenceAnts(), ScoutAnts(), ExchangeAnts()))
        self._default: list[tuple[str, str]] | None = None
        if not castes:
            self.as_default()

    def as_default(self) -> "CasteSampling":
        """Lets `setup` replace these castes, unless a user changes them first."""
        self._default = self._settings()
        return self

    def _settings(self) -> list[tuple[str, str]]:
        return [(type(caste).__name__, repr(vars(caste))) for caste in self.castes]

    def _take(self, castes: tuple[Caste, ...]) -> None:
        self.castes = castes
        self._read_reserves()
        self._wins, self._tries = np.ones((2, len(castes)))

    def setup(self, problem: Problem, space: Space, usual: tuple[Caste, ...]) -> None:
        """`usual` take the place of default castes that the user has left as they were."""
        castes = self.castes
        if self._default and self._default == self._settings():
            castes = usual
        if all(isinstance(caste, IndependentCaste) for caste in castes):
            castes = (*castes, DifferenceAnts())  # for the time that they leave
        self._take(castes)
        for caste in castes:
            _check_suits(caste, space)
            if isinstance(caste, IndependentCaste) and problem.n_obj > 1:
                name = checks.name_of(caste)
                raise UsageError(f"{name} need one objective. Leave them out of the castes.")
            if isinstance(caste, Caste):
                caste.setup(problem, space)

    def _read_reserves(self) -> None:
        self._reserves = np.array([getattr(caste, "reserve", 0.0) for caste in self.castes])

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
        """Of the ants that set out from the archive. An `IndependentCaste` has none of those."""
        success = (self._wins / self._tries + 1e-9) ** 2
        independent = [isinstance(caste, IndependentCaste) for caste in self.castes]
        success[independent] = 0
        shares = self.least_share + self._reserves + success / success.sum()
        shares[independent] = 0
        return shares / shares.sum()

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        own = guides.own
        self._read_reserves()
        self._caste_of = np.searchsorted(self.shares.cumsum()[:-1], random_state.random(len(own)))
        positions = np.empty_like(own)
        for index, caste in enumerate(self.castes):
            ants = self._caste_of == index
            if ants.any():
                theirs = Guides(*(rows[ants] for rows in guides))
                built = caste(theirs, space, random_state)
                positions[ants] = checks.returned(caste, built, theirs.own.shape, "a row an ant")
                if not type(caste).__module__.startswith("pymoo_aco."):
                    _check_users(caste, positions[ants], space)
        if space.is_permutation:
            return positions
        return within_bounds(positions, own, space, random_state)

    def learn(self, evaluated: np.ndarray, gains: np.ndarray) -> None:
        """Hears which ants of the last call were evaluated, and what each of those gained."""
        won = np.zeros(len(self._caste_of), bool)
        won[evaluated] = gains > 0
        for index, caste in enumerate(self.castes):
            ants = self._caste_of == index
            if ants.any():
                caste.learn(won[ants])
        castes = self._caste_of[evaluated]
        n = len(self.castes)
        self._wins += np.bincount(castes, gains, n) - self.rate * self._wins
        self._tries += np.bincount(castes, minlength=n) - self.rate * (self._tries - 1e-3)


def _check_suits(caste: Caste, space: Space) -> None:
    builds_permutations = getattr(caste, "builds_permutations", None)
    if builds_permutations is False and space.is_permutation:
        fault = "cannot build permutations"
    elif builds_permutations is True and not space.is_permutation:
        fault = "needs permutation=True"
    else:
        return
    raise UsageError(f"{checks.name_of(caste)} {fault}. Leave it out of the castes.")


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
