"""The castes that build solutions move by move, by a problem's `construction()`."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.construction.walk import ChoiceRule, Walk, in_groups
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.base import Caste, Guides
from pymoo_aco.operators.castes.pheromone import lay
from pymoo_aco.operators.trails.construction import ConstructionTrails
from pymoo_aco.operators.trails.sampling import ProportionalSampling
from pymoo_aco.operators.trails.update import RankMaxMinUpdate, Update
from pymoo_aco.space import Space

HEEDLESS = 0.25  # the share of ants that give desirability less weight, as it may mislead
# An ant is lost after so many steps for each of its origin's, and some to spare.
DETOUR = 1.5
SPARE_STEPS = 20
LEAST_SHARE = 0.1  # of the ants with local search, and of those without
RATE = 0.05  # at which their wins are forgotten


class BranchingAnts(Caste):
    """Leave their origin at a random step, choose some moves by tau^alpha eta^beta, and follow
    their origin again wherever they can. They need a `construction()`.

    The archive lays the `trails`, by any `update` rule. `sampling` holds alpha and beta. Following
    an earlier solution after a few new moves is the idea of Skinderowicz's Focused ACO.
    """

    def __init__(
        self, update: Update | None = None, sampling: ProportionalSampling | None = None
    ) -> None:
        self.update = update or RankMaxMinUpdate(
            0.9, p_best=0.01, schedule="iteration_best", sigma=10
        )
        self.sampling = sampling or ProportionalSampling()

    def setup(self, problem: Problem, space: Space) -> None:
        if space.construction is None:
            raise UsageError(
                f"{type(self).__name__} need the problem's construction(). "
                "Leave them out of the castes."
            )
        self.trails = ConstructionTrails(space.construction)
        self.trails.alpha = self.sampling.alpha
        self.trails.tau[:] = self.update.first_trail(self.trails)
        self._n_updates = 0

    def observe(self, archive: Colony) -> None:
        self._n_updates += 1
        options = archive.options
        self.trails.n_var = max(int(np.count_nonzero(options[0])), 1)
        lay(self.trails, self.update, options, self._n_updates)

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        origins = guides.own.astype(np.int64)
        groups = in_groups(self.trails.rules, len(origins))
        solutions = np.vstack([self._branches(origins[group], random_state) for group in groups])
        return self._finished(solutions, random_state) + 1.5

    def _branches(self, origins: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        """Rows of X, from the origins' options. An ant that is lost returns its origin."""
        trails = self.trails
        rule = ChoiceRule(self.sampling.alpha, self.sampling.beta_for(trails))
        walk = Walk(trails.rules, trails.tau, rule, len(origins))
        lengths = np.maximum(np.count_nonzero(origins, axis=1), 1)
        places = random_state.integers(lengths)
        departures = (lengths ** random_state.random(len(origins))).astype(int)
        for ant, origin in enumerate(origins):
            walk.branch_off(ant, origin - 1, trails.along(origin), places[ant], departures[ant])
        walk.betas *= np.minimum(random_state.random(len(origins)) / HEEDLESS, 1)
        walk.forgets[:] = random_state.random(len(origins)) < 0.5
        walk.run(random_state, most_steps=DETOUR * lengths.max() + SPARE_STEPS)
        return np.where(walk.has_arrived[:, None], walk.solutions, origins - 1)

    def _finished(self, solutions: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        return solutions


class ImprovingAnts(BranchingAnts):
    """`BranchingAnts` of which a `share` end with the construction's local search, its `improve`.

    The share follows how often those win, beside the others.
    """

    def setup(self, problem: Problem, space: Space) -> None:
        super().setup(problem, space)
        if not self.trails.rules.has_local_search:
            raise UsageError(
                "ImprovingAnts need a construction with improve(). Use BranchingAnts instead."
            )
        # Of the ants without local search, and of those with it.
        self._wins = np.array([0.0, 1.0])
        self._tries = np.ones(2)

    @property
    def share(self) -> float:
        success = self._wins / self._tries + 1e-300
        return float(np.clip(success[1] / success.sum(), LEAST_SHARE, 1 - LEAST_SHARE))

    def _finished(self, solutions: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        self._is_improved = chosen = random_state.random(len(solutions)) < self.share
        solutions[chosen] = self.trails.rules.improve(solutions[chosen], random_state)
        return solutions

    def learn(self, won: np.ndarray) -> None:
        kinds = np.where(self._is_improved, 1, 0)
        self._wins += np.bincount(kinds[won], minlength=2) - RATE * self._wins
        self._tries += np.bincount(kinds, minlength=2) - RATE * self._tries
