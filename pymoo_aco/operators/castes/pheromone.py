"""The castes that sample pheromone: trails on options, and Gaussian kernels on real values."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.construction.rules import MAX_TRAILS
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint
from pymoo_aco.operators.castes.base import Caste, Guides, some_variables
from pymoo_aco.operators.kernels import widths_at
from pymoo_aco.operators.promising import promising_mask
from pymoo_aco.operators.trails.options import GraphTrails, Trails
from pymoo_aco.operators.trails.sampling import ProportionalSampling
from pymoo_aco.operators.trails.update import Iteration, Ranked, RankMaxMinUpdate, Update
from pymoo_aco.space import Space

MOST_OPTIONS = 200  # a variable with more is treated as a real one
AT_LEADER = 0.15  # more would crowd the archive around its best
N_SAMPLED = 12  # archived solutions, to which a kernel's width is measured


def lay(trails: Trails, update: Update, options: np.ndarray, number: int) -> None:
    """One update by archived solutions, the best first, each with a reward of 1."""
    ants = Ranked(options, np.ones(len(options)))
    update(trails, Iteration(ants, ants, number, 0.0))


def has_trails(space: Space) -> np.ndarray:
    """Which variables have few enough options."""
    return space.discrete & (space.n_options <= min(MOST_OPTIONS, MAX_TRAILS / space.n_var))


class PheromoneAnts(Caste):
    """Choose some of their options anew by tau^alpha eta^beta, and keep their origin's others.

    The archive lays the `trails`, by any `update` rule. On a layered graph they lie on its nodes.
    Keeping part of a solution is Tsutsui's "cunning ant".
    """

    builds_permutations = False

    def __init__(
        self, update: Update | None = None, sampling: ProportionalSampling | None = None
    ) -> None:
        self.update = update or RankMaxMinUpdate(
            0.9, p_best=0.05, schedule="iteration_best", sigma=10
        )
        self.sampling = sampling or ProportionalSampling()

    def setup(self, problem: Problem, space: Space) -> None:
        layers = None
        if space.is_discrete:
            layers = hint(problem, "layered_graph")
        self.trails: Trails
        if layers is not None:
            self.columns = np.arange(space.n_var)
            self.trails = GraphTrails(space.n_options, layers, on_nodes=True)
        else:
            self.columns = np.flatnonzero(has_trails(space))
            if not len(self.columns):
                raise UsageError(
                    f"PheromoneAnts need discrete variables of up to {MOST_OPTIONS} options."
                )
            costs = promising = None
            if len(self.columns) == space.n_var:
                costs = hint(problem, "option_costs")
                promising = promising_mask(problem, space)
            self.trails = Trails(space.n_options[self.columns], costs, promising=promising)
        self.trails.alpha = self.sampling.alpha
        self.trails.tau[:] = self.update.first_trail(self.trails)
        self._n_updates = 0

    def observe(self, archive: Colony) -> None:
        self._n_updates += 1
        options = archive.positions[:, self.columns].astype(int)
        lay(self.trails, self.update, options, self._n_updates)

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        positions = guides.own.copy()
        n = len(self.columns)
        own = positions[:, self.columns]
        drawn = self.sampling(self.trails, len(own), 1.0, random_state)
        shares = float(n) ** -random_state.random(len(own))
        if isinstance(self.trails, GraphTrails):  # a stretch, as each option builds on the last
            starts = random_state.random((len(own), 1)) * (1 - shares[:, None])
            places = (np.arange(n) + 0.5) / n
            redrawn = (starts <= places) & (places <= starts + shares[:, None])
        else:
            redrawn = some_variables(shares, n, random_state)
        positions[:, self.columns] = np.where(redrawn & (drawn != np.floor(own)), drawn + 0.5, own)
        return positions


class KernelAnts(Caste):
    """Draw some of their values from a Gaussian kernel of the archive, as in `ACOR`.

    The kernel is their origin's or their leader's, and `xi` its width.
    """

    builds_permutations = False

    def __init__(self, xi: float = 0.85) -> None:
        self.xi = checks.setting("xi", xi)

    def observe(self, archive: Colony) -> None:
        self._archive = archive.positions

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        n = len(guides.own)
        centres = np.where(random_state.random((n, 1)) < AT_LEADER, guides.leader, guides.own)
        others = self._archive[random_state.integers(len(self._archive), size=N_SAMPLED)]
        widths = widths_at(centres, others, self.xi)
        drawn = centres + widths * random_state.standard_normal(widths.shape)
        shares = float(space.n_var) ** -random_state.random(n)
        return np.where(some_variables(shares, space.n_var, random_state), drawn, guides.own)
