"""A steady state's Jacobian, factorised with the heads of all tanks and reservoirs fixed."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel
from wds_problems.hydraulics.jit.lanes import work_array
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.physics.elimination import factorise
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE
from wds_problems.search.arrays import NetworkGraph

ACTIVE_DROP = 0.01  # m; a PRV that takes off more is taken to be active
HOLDING = 1e3  # m2/s; the conductance by which it then holds its outlet's head


@kernel
def factor_with_fixed_sources(
    graph: NetworkGraph, conductance: np.ndarray, head: np.ndarray, flow: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The factor's multipliers and inverse pivots. It shuts active PRVs in `conductance`."""
    pattern = graph.pattern
    ends = graph.ends
    place = graph.place
    slots = graph.slot
    n_rows = len(pattern.start)
    mesh = work_array(len(pattern.partner))
    ground = work_array(n_rows)
    inverse = work_array(n_rows)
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
    factorise(pattern, mesh, ground, inverse, work_array(n_rows))
    inverse_pivots = inverse[:, 0].copy()
    return mesh[:, 0] * inverse_pivots[pattern.owner], inverse_pivots
