"""Reducing a network to the few flows that are really unknown.

Branches are stripped, as demand alone sets their flow. Pipes in series become one chain with one
unknown flow. What remains are the hubs, where chains meet.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.elimination import Pattern, plan
from wds_problems.hydraulics.model import Model


class Skeleton(NamedTuple):
    """Links in walking order: chain by chain, then the branches from root to tip.

    Step k walks `link[k]` from the node `origin[k]` to `target[k]`; `sign[k]` is -1 against the
    link's own direction. Its flow is the chain's flow plus `offset[case, k]`. `hubs` lists the
    junction hubs in the order of elimination, then the sources; `chain_ends` indexes it.
    """

    link: np.ndarray
    origin: np.ndarray
    target: np.ndarray
    sign: np.ndarray
    offset: np.ndarray
    chain_start: np.ndarray
    chain_ends: np.ndarray
    chain_slot: np.ndarray
    hubs: np.ndarray
    hub_demand: np.ndarray
    source_head: np.ndarray
    pattern: Pattern


class _Step(NamedTuple):
    link: int
    origin: int
    target: int
    offset: np.ndarray


def reduce_network(model: Model) -> Skeleton:
    network = model.network
    n_nodes, n_junctions = len(network.node_ids), network.n_junctions
    demand = np.zeros((n_nodes, len(model.cases)))
    demand[:n_junctions] = np.transpose([case.start_demand(network) for case in model.cases])
    neighbours: list[dict[int, int]] = [{} for _ in range(n_nodes)]
    for link, (first, second) in enumerate(network.ends.tolist()):
        neighbours[first][link], neighbours[second][link] = second, first
    # Pumps stand between hubs, so that each is a chain of its own.
    kept = {*range(n_junctions, n_nodes), *network.ends[list(network.pumps)].ravel().tolist()}

    branches = _strip_branches(neighbours, kept, demand)
    hubs = sorted(kept | {node for node in range(n_nodes) if len(neighbours[node]) > 2})
    chains = _walk_chains(neighbours, hubs, demand)

    hub_of = np.zeros(n_nodes, np.int64)
    hub_of[hubs] = range(len(hubs))
    ends = hub_of[[[chain[0].origin, chain[-1].target] for chain in chains]].reshape(-1, 2)
    n_free = len(hubs) - (n_nodes - n_junctions)
    place, slot, pattern = plan(n_free, ends)
    place = np.concatenate([place, np.arange(n_free, len(hubs))])
    ordered = np.array(hubs)[np.argsort(place)]

    steps = [step for chain in chains for step in chain] + branches
    links, origin, target, offset = map(np.array, zip(*steps, strict=True))
    return Skeleton(
        link=links,
        origin=origin,
        target=target,
        sign=np.where(network.ends[links, 0] == origin, 1.0, -1.0),
        offset=np.ascontiguousarray(offset.T),
        chain_start=np.cumsum([0, *map(len, chains)]),
        chain_ends=place[ends],
        chain_slot=slot,
        hubs=ordered,
        hub_demand=np.ascontiguousarray(demand[ordered].T),
        source_head=network.source_head,
        pattern=pattern,
    )


def _strip_branches(
    neighbours: list[dict[int, int]], kept: set[int], demand: np.ndarray
) -> list[_Step]:
    """Removes dead ends, moving their demand to the node that feeds them."""
    steps = []
    tips = list(range(len(neighbours)))
    while tips:
        tip = tips.pop()
        if len(neighbours[tip]) == 1 and tip not in kept:
            link, root = neighbours[tip].popitem()
            del neighbours[root][link]
            demand[root] += demand[tip]
            steps.append(_Step(link, root, tip, demand[tip].copy()))
            tips.append(root)
    return steps[::-1]


def _walk_chains(
    neighbours: list[dict[int, int]], hubs: list[int], demand: np.ndarray
) -> list[list[_Step]]:
    """Follows each link from a hub to the next, which is charged with the demand on the way."""
    chains, is_hub = [], set(hubs)
    for hub in hubs:
        while neighbours[hub]:
            chain, node, drawn = [], hub, np.zeros(demand.shape[1])
            while True:
                link, target = neighbours[node].popitem()
                del neighbours[target][link]
                chain.append(_Step(link, node, target, -drawn))
                if target in is_hub:
                    break
                node, drawn = target, drawn + demand[target]
            demand[target] += drawn
            chains.append(chain)
    return chains
