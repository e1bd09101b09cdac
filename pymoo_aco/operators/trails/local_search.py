"""Local search for the discrete variants."""

import numpy as np

from pymoo_aco import checks
from pymoo_aco.operators.trails.options import Trails
from pymoo_aco.operators.trails.permutation import PermutationTrails


class SectionSwap:
    """Swaps a section between the best solution and a random ant (Afshar et al., section 4.2).

    The children of `pairs` swaps join the next colony, so they are evaluated and counted with it.
    Those that leave a layered graph, or equal a parent, are dropped unevaluated. In a permutation,
    the items outside the section keep their parent's order.
    """

    def __init__(self, pairs: int = 10) -> None:
        self.pairs = checks.count("pairs", pairs)

    def __call__(
        self, trails: Trails, best: np.ndarray, ants: np.ndarray, random_state: np.random.Generator
    ) -> np.ndarray:
        partners = ants[random_state.integers(len(ants), size=self.pairs)]
        first, last = np.sort(random_state.integers(len(best), size=(2, self.pairs, 1)), axis=0)
        section = (first <= np.arange(len(best))) & (np.arange(len(best)) <= last)
        differs = partners != best
        useful = (differs & section).any(axis=1) & (differs & ~section).any(axis=1)
        children = (
            np.where(section, partners, best)[useful],
            np.where(section, best, partners)[useful],
        )
        joined = np.concatenate(children)
        if isinstance(trails, PermutationTrails):
            bases = np.vstack([np.broadcast_to(best, children[0].shape), partners[useful]])
            return _as_permutations(joined, bases, np.tile(section[useful], (2, 1)))
        return joined[(trails.slots(joined) >= 0).all(axis=1)]


def _as_permutations(children: np.ndarray, bases: np.ndarray, sections: np.ndarray) -> np.ndarray:
    is_taken = np.zeros(children.shape, bool)
    is_taken[np.nonzero(sections)[0], children[sections]] = True
    children[~sections] = bases[~np.take_along_axis(is_taken, bases, axis=1)]
    return children
