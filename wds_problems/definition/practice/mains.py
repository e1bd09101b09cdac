"""Mains: the runs of pipe from one branch to the next."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wds_problems.hydraulics.model.network import Network


def mains_among(names: Sequence[str], network: Network) -> list[tuple[str, ...]]:
    """These pipes, in runs that no other link, source or well breaks. They keep their order."""
    from scipy.sparse import csgraph, csr_array

    n_links_at = np.bincount(network.ends.ravel(), minlength=len(network.node_ids))
    is_on_a_run = n_links_at == 2
    is_on_a_run[network.n_junctions :] = False
    is_on_a_run[network.inflow_junctions] = False
    ends = network.ends[[network.link_index[name] for name in names]]
    pipes, sides = np.nonzero(is_on_a_run[ends])
    size = len(names) + len(network.node_ids)
    pairs = pipes.astype(np.int32), (len(names) + ends[pipes, sides]).astype(np.int32)
    touches = csr_array((np.ones(len(pipes)), pairs), shape=(size, size))
    _, labels = csgraph.connected_components(touches, directed=False)
    mains = defaultdict(list)
    for name, label in zip(names, labels.tolist(), strict=False):
        mains[label].append(name)
    return [tuple(each) for each in mains.values()]
