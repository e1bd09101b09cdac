"""A steady state's Jacobian, factorised with the heads of all tanks and reservoirs fixed."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.jit.lanes import fill
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE
from wds_problems.search.arrays import Jacobian, NetworkGraph
from wds_problems.search.jacobian import factor, invert

ACTIVE_DROP = 0.01  # m; a PRV that takes off more is taken to be active
HOLDING = 1e3  # m2/s; the conductance by which it then holds its outlet's head


@routine
def factor_with_fixed_sources(
    graph: NetworkGraph, head: np.ndarray, flow: np.ndarray, jacobian: Jacobian
) -> None:
    """Fills the factor and the inverse. It shuts active PRVs in `jacobian.conductance`."""
    ends = graph.ends
    place = graph.place
    slots = graph.slot
    conductance = jacobian.conductance
    mesh = jacobian.mesh
    ground = jacobian.ground
    fill(mesh, 0.0)
    fill(ground, 0.0)
    for link in range(len(slots)):
        origin = ends[link, 0]
        target = ends[link, 1]
        is_open_prv = graph.kind[link] == LinkKind.PRV.value and flow[link] > 0
        if is_open_prv and head[origin] > head[target] + ACTIVE_DROP:
            ground[place[target], 0] += HOLDING
            conductance[link] = 1 / CLOSED_RESISTANCE
        if slots[link] >= 0:
            mesh[slots[link], 0] += conductance[link]
        else:
            ground[min(place[origin], place[target]), 0] += conductance[link]
    factor(graph.pattern, jacobian)
    invert(graph.pattern, jacobian)
