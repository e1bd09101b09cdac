"""The linear part of Todini and Pilati's gradient method, on a skeleton's chains and hubs.

A chain's flow is linearised as  Q + P (H_origin - H_target - loss),  where the conductance P is
the inverse gradient of its loss. Continuity at the hubs then gives the correction to their heads.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.skeleton import Hubs
from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.lanes import Lanes, add_to, fill, get, get_or_spread, put, spread
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.physics.elimination import factorise, substitute


@by_reference
class Balance(NamedTuple):
    """The flows, heads and linear equations of WIDTH designs, as (element, lane)."""

    # by chain
    flow: np.ndarray
    loss: np.ndarray
    conductance: np.ndarray
    # by hub. `correction` holds the surplus of inflow until it is solved for.
    head: np.ndarray
    correction: np.ndarray
    ground: np.ndarray
    inverse: np.ndarray
    scratch: np.ndarray
    # by slot of the factor
    mesh: np.ndarray


@routine
def assemble(hubs: Hubs, drawn: np.ndarray, balance: Balance) -> None:
    """Sets up continuity at the hubs. `drawn[node]` is the demand that was routed to each."""
    ends = hubs.chain_ends
    slots = hubs.chain_slot
    head = balance.head
    surplus = balance.correction
    fill(balance.mesh, 0.0)
    for hub in range(len(head)):
        put(balance.ground, hub, spread(0.0))
        put(surplus, hub, 0.0 - get_or_spread(drawn, hubs.node[hub]))
    for chain in range(len(slots)):
        origin = ends[chain, 0]
        target = ends[chain, 1]
        if origin == target:
            continue
        conductance = get(balance.conductance, chain)
        unspent = get(head, origin) - get(head, target) - get(balance.loss, chain)
        flow = get(balance.flow, chain) + conductance * unspent
        add_to(surplus, origin, 0.0 - flow)
        add_to(surplus, target, flow)
        if slots[chain] >= 0:
            add_to(balance.mesh, slots[chain], conductance)
        else:
            add_to(balance.ground, min(origin, target), conductance)


@inlined
def solve_corrections(hubs: Hubs, balance: Balance) -> None:
    """Solves the assembled equations for the corrections to the hubs' heads."""
    factorise(hubs.pattern, balance.mesh, balance.ground, balance.inverse, balance.scratch)
    substitute(hubs.pattern, balance.mesh, balance.inverse, balance.correction)
    for source in range(hubs.n_free, len(hubs.node)):
        put(balance.correction, source, spread(0.0))


@inlined
def unspent_head(hubs: Hubs, balance: Balance, chain: int) -> Lanes:
    """By how much the corrected heads across a chain exceed its loss."""
    origin = hubs.chain_ends[chain, 0]
    target = hubs.chain_ends[chain, 1]
    head = balance.head
    unspent = get(head, origin) - get(head, target) - get(balance.loss, chain)
    return unspent + (get(balance.correction, origin) - get(balance.correction, target))
