"""Keeping an archive from going down the first valley that it finds."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.operators.castes.moves import DifferenceAnts
from pymoo_aco.space import Space

AMPLE_BUDGET = 1000  # evaluations a variable
EXPLORING_SHARE = 0.5  # of the run
UNEXPLAINED = 0.2  # the share of the objective's variance that a straight fit may leave


class Exploration:
    """Makes difference ants bold for the first half of a run, where options are graded like sizes.

    Small changes gain fastest, so success alone would give them the colony too early.
    """

    def __init__(self, caste: DifferenceAnts) -> None:
        self.caste = caste
        self._is_graded: bool | None = None

    @staticmethod
    def suits(problem: Problem, space: Space, evaluations: float) -> bool:
        has_levels = (space.n_options > 2) & ~space.unordered
        is_ample = AMPLE_BUDGET * space.n_var <= evaluations < np.inf
        return space.is_discrete and problem.n_constr > 0 and has_levels.mean() > 0.5 and is_ample

    def pace(self, archive: Colony, share_used: float) -> None:
        """The first archive that it sees must be a random one."""
        if self._is_graded is None:
            self._is_graded = _follows_the_options(archive)
        self.caste.bold = 0.0
        self.caste.reserve = 0.0
        if self._is_graded and share_used <= EXPLORING_SHARE:
            self.caste.bold = 0.5
            self.caste.reserve = 2.0


def _follows_the_options(archive: Colony) -> bool:
    """Whether the objective is nearly linear in them. It is not where they only number choices."""
    n_members, n_var = archive.positions.shape
    values = archive.f - archive.f.min()
    if n_members < 2 * n_var or not values.any():
        return False
    values /= values.max()
    terms = np.column_stack([np.ones(n_members), archive.options])
    errors = values - terms @ np.linalg.lstsq(terms, values)[0]
    return bool((errors**2).sum() < UNEXPLAINED * values.var() * (n_members - n_var))
