"""Reducing a network to the few flows that are really unknown.

Branches are stripped, as demand alone sets their flow. Pipes in series become one chain with one
unknown flow. What remains are the hubs, where chains meet.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import tight_kernel
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.physics.elimination import Pattern, plan


class Walk(NamedTuple):
    """Links in walking order: chain by chain, then the branches from root to tip.

    Leg k walks `link[k]` from the node `origin[k]` to `target[k]`; `sign[k]` is -1 against the
    link's own direction. Chain c has the legs `chain_start[c]:chain_start[c + 1]`.
    """

    link: np.ndarray
    origin: np.ndarray
    target: np.ndarray
    sign: np.ndarray
    chain_start: np.ndarray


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
    walk: Walk
    hubs: Hubs


class _Leg(NamedTuple):
    link: int
    origin: int
    target: int


def reduce_network(network: Network, kept_nodes: Iterable[int] = ()) -> Skeleton:
    """The `kept_nodes`, the sources and the ends of devices are hubs whatever their shape.

    So each device is a chain of its own, walked in its own direction. Pumps and valves come last.
    """
    n_nodes, n_junctions = len(network.node_ids), network.n_junctions
    neighbours: list[dict[int, int]] = [{} for _ in range(n_nodes)]
    for link, (first, second) in enumerate(network.ends.tolist()):
        neighbours[first][link], neighbours[second][link] = second, first
    devices = sorted(network.devices.tolist(), key=lambda link: not network.is_pipe[link])
    device_legs = [_Leg(link, *network.ends[link].tolist()) for link in devices]
    kept = {*range(n_junctions, n_nodes), *kept_nodes}
    for link, first, second in device_legs:
        del neighbours[first][link], neighbours[second][link]
        kept |= {first, second}

    branches = _strip_branches(neighbours, kept)
    hubs = sorted(kept | {node for node in range(n_nodes) if len(neighbours[node]) > 2})
    # By length, so that the processor foresees where each ends.
    chains = sorted(_walk_chains(neighbours, hubs), key=len) + [[leg] for leg in device_legs]

    hub_of = np.zeros(n_nodes, np.int64)
    hub_of[hubs] = range(len(hubs))
    ends = hub_of[[[chain[0].origin, chain[-1].target] for chain in chains]].reshape(-1, 2)
    n_free = len(hubs) - (n_nodes - n_junctions)
    place, slot, pattern = plan(n_free, ends)
    place = np.concatenate([place, np.arange(n_free, len(hubs))])

    legs = [leg for chain in chains for leg in chain] + branches
    links, origin, target = map(np.array, zip(*legs, strict=True))
    sign = np.where(network.ends[links, 0] == origin, 1.0, -1.0)
    return Skeleton(
        Walk(links, origin, target, sign, np.cumsum([0, *map(len, chains)])),
        Hubs(
            np.array(hubs)[np.argsort(place)], n_free, place[ends].astype(np.uint32), slot, pattern
        ),
    )


def _strip_branches(neighbours: list[dict[int, int]], kept: set[int]) -> list[_Leg]:
    legs = []
    tips = list(range(len(neighbours)))
    while tips:
        tip = tips.pop()
        if len(neighbours[tip]) == 1 and tip not in kept:
            link, root = neighbours[tip].popitem()
            del neighbours[root][link]
            legs.append(_Leg(link, root, tip))
            tips.append(root)
    return legs[::-1]


def _walk_chains(neighbours: list[dict[int, int]], hubs: list[int]) -> list[list[_Leg]]:
    """Follows each link from a hub to the next."""
    chains, is_hub = [], set(hubs)
    for hub in hubs:
        while neighbours[hub]:
            chain, node = [], hub
            while True:
                link, target = neighbours[node].popitem()
                del neighbours[target][link]
                chain.append(_Leg(link, node, target))
                if target in is_hub:
                    break
                node = target
            chains.append(chain)
    return chains


@tight_kernel
def route_demand(walk: Walk, drawn: np.ndarray, offset: np.ndarray) -> None:
    """Moves the demands `drawn[node]` to the hubs. Leg k carries its chain's flow + `offset[k]`.

    A branch's demand goes to its root, and the demand along a chain to the hub at its end.
    """
    starts, origin, target = walk.chain_start, walk.origin, walk.target
    for k in range(len(origin) - 1, starts[-1] - 1, -1):
        offset[k] = drawn[target[k]]
        drawn[origin[k]] += offset[k]
    for chain in range(len(starts) - 1):
        last, so_far = starts[chain + 1] - 1, 0.0
        for k in range(starts[chain], last):
            offset[k] = -so_far
            so_far += drawn[target[k]]
        offset[last] = -so_far
        drawn[target[last]] += so_far
