"""The skeleton of a network: the few flows that are really unknown.

Branches are stripped, as demand alone sets their flow. Pipes in series become one chain with one
unknown flow. What remains are the hubs, where chains meet.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.physics.elimination import Pattern


@by_reference
class WalkingOrder(NamedTuple):
    """Links in walking order: chain by chain, then the branches from root to tip.

    Leg k walks `link[k]` from the node `origin[k]` to `target[k]`; `sign[k]` is -1 against the
    link's own direction. Chain c has the legs `chain_start[c]:chain_start[c + 1]`, and
    `chain[k]` is the chain of each such leg.
    """

    link: np.ndarray
    origin: np.ndarray
    target: np.ndarray
    sign: np.ndarray
    chain_start: np.ndarray
    chain: np.ndarray


@by_reference
class Hubs(NamedTuple):
    """`node` lists the `n_free` junction hubs in the order of elimination, then the sources.

    `chain_ends` indexes it, and `chain_slot` is each chain's place in the `pattern`.
    """

    node: np.ndarray
    n_free: int
    chain_ends: np.ndarray
    chain_slot: np.ndarray
    pattern: Pattern


class Skeleton(NamedTuple):
    walk: WalkingOrder
    hubs: Hubs


@kernel
def route_demand(walk: WalkingOrder, drawn: np.ndarray, offset: np.ndarray) -> None:
    """Moves the demands `drawn[node]` to the hubs. Leg k carries its chain's flow + `offset[k]`.

    A branch's demand goes to its root, and the demand along a chain to the hub at its end.
    """
    starts = walk.chain_start
    origin = walk.origin
    target = walk.target
    for k in range(len(origin) - 1, starts[-1] - 1, -1):
        offset[k] = drawn[target[k]]
        drawn[origin[k]] += offset[k]
    for chain in range(len(starts) - 1):
        last = starts[chain + 1] - 1
        so_far = 0.0
        for k in range(starts[chain], last):
            offset[k] = -so_far
            so_far += drawn[target[k]]
        offset[last] = -so_far
        drawn[target[last]] += so_far
