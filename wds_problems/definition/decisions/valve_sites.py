"""At which end of a pipe a new valve can stand, and which way it faces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wds_problems.definition.selection import Selector
from wds_problems.errors import InputError
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Case, as_built
from wds_problems.hydraulics.model.network import Network

REGULATING = LinkKind.PRV, LinkKind.PSV, LinkKind.FCV


class ValveSite(NamedTuple):
    """The valve stands at the pipe's `node`, which is where the water enters if it `is_upstream`.

    EPANET refuses some valves that touch, so there it `needs_stub`: a short pipe between them.
    """

    node: str
    far_node: str
    is_upstream: bool
    needs_stub: bool


def valve_sites(
    network: Network, duration: int, pipes: Sequence[str], upstream: Sequence[str]
) -> dict[str, ValveSite]:
    given = _nodes(network, upstream)
    ends = network.ends[[network.link_index[pipe] for pipe in pipes]]
    if given and not np.any(np.isin(ends, list(given)).sum(axis=1) == 1):
        raise InputError(
            "new_valves: upstream picks one end of none of these pipes. Name the nodes at which "
            "the water enters them."
        )
    at_valves = set(network.ends[np.isin(network.kind, REGULATING)].ravel().tolist())
    volumes = _todays_volumes(network, duration)
    sites = {}
    for pipe in pipes:
        link = network.link_index[pipe]
        inlet, outlet = network.ends[link].tolist()
        if min(inlet, outlet) >= network.n_junctions:
            raise InputError(
                f"new_valves: pipe {pipe!r} joins two tanks or reservoirs, so a valve there has no "
                "ground to measure its pressure from. Leave it out."
            )
        runs_back = volumes[link] < 0
        if (inlet in given) != (outlet in given):
            runs_back = outlet in given
        if runs_back:
            inlet, outlet = outlet, inlet
        names = network.node_ids[inlet], network.node_ids[outlet]
        sites[pipe] = ValveSite(names[0], names[1], True, inlet in at_valves)
        if inlet >= network.n_junctions:
            sites[pipe] = ValveSite(names[1], names[0], False, True)
    return sites


def _nodes(network: Network, selectors: Sequence[str]) -> set[int]:
    """A source is given by its id."""
    nodes = {network.node_index[each] for each in selectors if each in network.node_index}
    patterns = [each for each in selectors if each not in network.node_index]
    return nodes.union(Selector(network, "junction").select(patterns, "new_valves: upstream"))


def _todays_volumes(network: Network, duration: int) -> np.ndarray:
    """By link, what passes from its first node to its second, up to any failure."""
    model = as_built(network, [Case("base", duration, 1.0, {}, {})])
    [steps] = steps_of(EpanetEngine(model), np.zeros((1, WIDTH), np.int16))
    spans = np.diff(steps.time, append=steps.time[-1:] + 1)
    return (spans @ steps.flow).round(9)
