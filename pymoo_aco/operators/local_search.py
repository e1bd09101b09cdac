"""Local search for the discrete variants."""

import numpy as np

from pymoo_aco import checks
from pymoo_aco.operators.trails import Trails


class SectionSwap:
    """Swaps a section between the best solution and a random ant (Afshar et al., section 4.2).

    The children of `pairs` swaps join the next colony, so they are evaluated and counted with it.
    Those that leave a layered graph, or equal a parent, are dropped unevaluated.
    """

    def __init__(self, pairs: int = 10) -> None:
        self.pairs = checks.count("pairs", pairs)

    def __call__(
        self, trails: Trails, best: np.ndarray, ants: np.ndarray, random_state: np.random.Generator
    ) -> np.ndarray:
        partners = ants[random_state.integers(len(ants), size=self.pairs)]
        first, last = np.sort(random_state.integers(trails.n_var, size=(2, self.pairs, 1)), axis=0)
        section = (first <= trails.variables) & (trails.variables <= last)
        differs = partners != best
        useful = (differs & section).any(axis=1) & (differs & ~section).any(axis=1)
        children = (
            np.where(section, partners, best)[useful],
            np.where(section, best, partners)[useful],
        )
        joined = np.concatenate(children)
        return joined[(trails.slots(joined) >= 0).all(axis=1)]
