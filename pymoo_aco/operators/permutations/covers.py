"""Finding a tour where most ways are missing, by giving each item a successor of its own.

Such an assignment is quick to find, but may fall into several cycles. On one-way links, about one
in n / e random ones is a single cycle, which local search seldom reaches.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

TRIES = 2  # an item
MOST_WORK = 3_000_000  # tries x ways


def single_cycle(has_way: np.ndarray, random_state: np.random.Generator) -> np.ndarray | None:
    """All items, in the order of a cycle along the ways (from, to); None if none turns up."""
    n = len(has_way)
    ways = sparse.csr_matrix(has_way & ~np.eye(n, dtype=bool), dtype=float)
    n_parts, _ = csgraph.connected_components(ways, connection="strong")
    if n_parts > 1 or csgraph.structural_rank(ways) < n:
        return None
    for _ in range(min(TRIES * n, MOST_WORK // ways.nnz)):
        ways.data[:] = random_state.integers(1, 1000, ways.nnz)
        _, successors = csgraph.min_weight_full_bipartite_matching(ways)
        cycle = _cycle_from_first(successors.tolist())
        if len(cycle) == n:
            return np.array(cycle, np.int64)
    return None


def _cycle_from_first(successors: list[int]) -> list[int]:
    cycle = [0]
    while successors[cycle[-1]] != 0:
        cycle.append(successors[cycle[-1]])
    return cycle
