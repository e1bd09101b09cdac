"""Junctions that closed links can shut in, where a solver's heads are rounding noise."""

from dataclasses import replace

import numpy as np

from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.ratings import Pocket
from wds_problems.hydraulics.physics.zones import components


def find_pockets(model: Model, x: np.ndarray) -> list[Pocket]:
    """Those without demand that this design shuts in at any time of the file's own case.

    One that a pump delivers into is left out, as its head can be above all those around it.
    """
    network = model.network
    if not len(network.devices) and network.is_open.all():
        return []
    options = np.repeat(x[:, None], WIDTH, axis=1).astype(np.int16)
    for tank in network.risers:  # a tank that need not be built cannot be relied on for a head
        options[model.tank_variable(tank)] = 0
    base = EpanetEngine(replace(model, cases=model.cases[:1]))
    is_shut_in = base.solve(options, 1, timed=True)[0].service.shut_in[0, :, 0] > 0
    n_ends_inside = is_shut_in[network.ends].sum(axis=1)
    sources = range(network.n_junctions, len(is_shut_in))
    part = components(len(is_shut_in), network.ends[n_ends_inside == 2], sources)
    at_border = network.ends[n_ends_inside == 1]
    left_out = [*np.flatnonzero(model.can_ask), *network.ends[list(network.pumps), 1]]
    pockets = []
    for label in np.setdiff1d(part[is_shut_in], part[left_out]):
        ends = at_border[(part[at_border] == label).any(axis=1)]
        if len(ends):
            pockets.append(Pocket(np.flatnonzero(part == label), ends[part[ends] != label]))
    return pockets
