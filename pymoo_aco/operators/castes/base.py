"""What every caste is given, and what it may do."""

from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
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

    def setup(self, problem: Problem, space: Space) -> None:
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
