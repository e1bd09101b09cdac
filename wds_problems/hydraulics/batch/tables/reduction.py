"""Reducing a network to its `Skeleton`: stripping the branches, and walking the chains."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.skeleton import Hubs, Skeleton, WalkingOrder
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.physics.elimination import plan


class _Leg(NamedTuple):
    link: int
    origin: int
    target: int


def reduce_network(network: Network, kept_nodes: Iterable[int] = ()) -> Skeleton:
    """The `kept_nodes`, the sources and the ends of devices are hubs whatever their shape.

    So each device is a chain of its own, walked in its own direction. Pumps and valves come last.
    """
    n_nodes = len(network.node_ids)
    n_junctions = network.n_junctions
    neighbours: list[dict[int, int]] = [{} for _ in range(n_nodes)]
    for link, (first, second) in enumerate(network.ends.tolist()):
        neighbours[first][link] = second
        neighbours[second][link] = first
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

    legs = []
    for chain in chains:
        legs += chain
    legs += branches
    links, origin, target = map(np.array, zip(*legs, strict=True))
    sign = np.where(network.ends[links, 0] == origin, 1.0, -1.0)
    lengths = [len(chain) for chain in chains]
    chain_of_leg = np.repeat(np.arange(len(chains)), np.array(lengths, int))
    walk = WalkingOrder(links, origin, target, sign, np.cumsum([0, *lengths]), chain_of_leg)
    hub_nodes = np.array(hubs)[np.argsort(place)]
    return Skeleton(walk, Hubs(hub_nodes, n_free, place[ends].astype(np.uint32), slot, pattern))


def _strip_branches(neighbours: list[dict[int, int]], kept: set[int]) -> list[_Leg]:
    """Takes the branches out of `neighbours[node][link]`, and gives them from root to tip."""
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
    chains = []
    is_hub = set(hubs)
    for hub in hubs:
        while neighbours[hub]:
            chain = []
            node = hub
            while True:
                link, target = neighbours[node].popitem()
                del neighbours[target][link]
                chain.append(_Leg(link, node, target))
                if target in is_hub:
                    break
                node = target
            chains.append(chain)
    return chains
