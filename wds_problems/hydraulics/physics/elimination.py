"""Solving a network of linear conductances by eliminating one node after another.

This is a sparse LDL' factorisation in star-mesh form: a pivot is the sum of a node's conductances,
never a difference, so closed and wide-open links can meet without loss of precision.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.jit.lanes import add_to, get, put, spread
from wds_problems.hydraulics.jit.references import by_reference


@by_reference
class Pattern(NamedTuple):
    """Where the factor is non-zero, with nodes numbered in the order of elimination.

    Node k owns the slots `start[k]:start[k + 1]`, which join it to the later nodes `partner[slot]`.
    `incoming[incoming_start[k]:incoming_start[k + 1]]` are the slots that join earlier nodes to k.
    """

    start: np.ndarray
    partner: np.ndarray
    owner: np.ndarray
    incoming_start: np.ndarray
    incoming: np.ndarray


def plan(n_nodes: int, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray, Pattern]:
    """Each node's place in the order, each edge's slot, and the pattern.

    An end of `n_nodes` or more has a fixed head. Such an edge, and a self-loop, get the slot -1.
    """
    inner = (ends < n_nodes).all(axis=1) & (ends[:, 0] != ends[:, 1])
    place = _minimum_degree_order(n_nodes, ends[inner])
    place = _by_level(_fill_in(n_nodes, place[ends[inner]]))[place]
    pairs = np.sort(place[ends[inner]], axis=1)
    later = _fill_in(n_nodes, pairs)
    partner = np.fromiter(chain.from_iterable(map(sorted, later)), np.int64)
    owner = np.repeat(np.arange(n_nodes), [len(neighbours) for neighbours in later])
    slot = np.full(len(ends), -1)
    slot[inner] = np.searchsorted(owner * n_nodes + partner, pairs[:, 0] * n_nodes + pairs[:, 1])
    incoming = np.argsort(partner, kind="stable")
    bounds = np.arange(n_nodes + 1)
    start = np.searchsorted(owner, bounds)
    incoming_start = np.searchsorted(partner[incoming], bounds)
    arrays = start, partner, owner, incoming_start, incoming
    # Unsigned, so that compiled code need not allow for indices from the end.
    return place, slot, Pattern(*(array.astype(np.uint32) for array in arrays))


def _fill_in(n_nodes: int, pairs: np.ndarray) -> list[set[int]]:
    """The later nodes that each node is joined to when its turn comes."""
    later: list[set[int]] = [set() for _ in range(n_nodes)]
    for first, second in np.sort(pairs, axis=1).tolist():
        later[first].add(second)
    for neighbours in later:
        if neighbours:  # eliminating a node hands its neighbours on to the first of them
            heir = min(neighbours)
            later[heir] |= neighbours - {heir}
    return later


def _by_level(later: list[set[int]]) -> np.ndarray:
    """New places with the same fill, where neighbours in the order are alike and independent.

    The processor can then work on several nodes at once, and foresee the lengths of their loops.
    """
    level = [0] * len(later)
    n_earlier = [0] * len(later)
    for node, neighbours in enumerate(later):
        for other in neighbours:
            level[other] = max(level[other], level[node] + 1)
            n_earlier[other] += 1
    return np.argsort(np.lexsort((n_earlier, list(map(len, later)), level)))


def _minimum_degree_order(n_nodes: int, pairs: np.ndarray) -> np.ndarray:
    """Each node's place in an order that keeps the factor sparse."""
    if n_nodes < 8:
        return np.arange(n_nodes)
    from scipy import sparse
    from scipy.sparse.linalg import splu

    edges = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_nodes, n_nodes))
    matrix = sparse.csc_matrix(sparse.eye(n_nodes) * (len(pairs) + 1) - edges - edges.T)
    options = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).perm_c.astype(int)


@routine
def factorise(
    pattern: Pattern, mesh: np.ndarray, ground: np.ndarray, inverse: np.ndarray, work: np.ndarray
) -> None:
    """Turns conductances between nodes (`mesh`) and to fixed heads (`ground`) into the factor."""
    start = pattern.start
    partner = pattern.partner
    owner = pattern.owner
    incoming_start = pattern.incoming_start
    incoming = pattern.incoming
    for node in range(len(start) - 1):
        for slot in range(start[node], start[node + 1]):
            put(work, partner[slot], get(mesh, slot))
        pivot = get(ground, node)
        for position in range(incoming_start[node], incoming_start[node + 1]):
            joint = incoming[position]
            earlier = owner[joint]
            share = get(mesh, joint) * get(inverse, earlier)
            pivot += share * get(ground, earlier)
            for slot in range(np.uint32(joint + 1), start[earlier + 1]):
                add_to(work, partner[slot], share * get(mesh, slot))
        put(ground, node, pivot)
        for slot in range(start[node], start[node + 1]):
            put(mesh, slot, get(work, partner[slot]))
            pivot += get(mesh, slot)
        put(inverse, node, 1.0 / pivot)


@routine
def substitute(pattern: Pattern, mesh: np.ndarray, inverse: np.ndarray, values: np.ndarray) -> None:
    """Replaces the flows injected at the nodes by the heads that they cause."""
    start = pattern.start
    partner = pattern.partner
    for node in range(len(start) - 1):
        put(values, node, get(values, node) * get(inverse, node))
        for slot in range(start[node], start[node + 1]):
            add_to(values, partner[slot], get(mesh, slot) * get(values, node))
    for node in range(len(start) - 2, -1, -1):
        pull = spread(0.0)
        for slot in range(start[node], start[node + 1]):
            pull += get(mesh, slot) * get(values, partner[slot])
        add_to(values, node, pull * get(inverse, node))


@routine
def selected_inverse(
    pattern: Pattern,
    shares: np.ndarray,
    inverse: np.ndarray,
    diagonal: np.ndarray,
    across: np.ndarray,
    work: np.ndarray,
) -> None:
    """Writes the inverse's `diagonal` and its entries at the slots, by Takahashi's recurrence.

    `shares[slot]` is the factor's conductance times its owner's inverse pivot, for one design.
    `work` has two rows by node. The first must be 0, and is left so.
    """
    start = pattern.start
    partner = pattern.partner
    weight = work[0]
    total = work[1]
    for node in range(len(start) - 2, -1, -1):
        slots = range(start[node], start[node + 1])
        for slot in slots:
            weight[partner[slot]] = shares[slot]
            total[partner[slot]] = shares[slot] * diagonal[partner[slot]]
        for slot in slots:
            near = partner[slot]
            for onward in range(start[near], start[near + 1]):
                total[partner[onward]] += weight[near] * across[onward]
                total[near] += weight[partner[onward]] * across[onward]
        diagonal[node] = inverse[node]
        for slot in slots:
            across[slot] = total[partner[slot]]
            weight[partner[slot]] = 0.0
            diagonal[node] += shares[slot] * across[slot]
