"""What other options would do to one pipe, with the rest of the network as one conductance.

This is Thevenin's theorem: equation 4 of docs/hydraulic_search.md.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined
from wds_problems.hydraulics.jit.lanes import Lanes, if_less, load, magnitude, spread, total
from wds_problems.hydraulics.physics.headloss import PipeTables, pipe_loss
from wds_problems.search.arrays import NetworkGraph

SMALL_HEAD = 0.05  # m; a diversion counts for little if the head loss changes by less
NEWTON_STEPS = 10
FLOW_TOLERANCE = 0.03  # of the present flow, summed over the options


@inlined
def resized(
    graph: NetworkGraph,
    link: int,
    first: int,
    options: np.ndarray,
    conductance: np.ndarray,
    impedance: float,
    head: np.ndarray,
    flow: np.ndarray,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The pipe `link` under each of WIDTH options from `first`.

    `impedance` is that of the whole network between its ends. Returns the equivalent flow, the
    pipe's own flow, the rise in its head loss, and the diversion. A parallel pipe keeps its true
    law too, as the two can trade all of their flow.
    """
    origin = graph.ends[link, 0]
    drop = head[origin] - head[graph.ends[link, 1]]
    parallel = graph.parallel[link]
    changes_too = parallel >= 0 and graph.variable[parallel] == graph.variable[link]
    parallel_flow = 0.0
    network_conductance = 1 / impedance - conductance[link]
    if parallel >= 0:
        parallel_flow = flow[parallel]
        if graph.ends[parallel, 0] != origin:
            parallel_flow = -parallel_flow
        network_conductance -= conductance[parallel]
    network_conductance = max(network_conductance, 0.0)
    carried = flow[link] + parallel_flow

    own = spread(flow[link])
    other = spread(parallel_flow)
    rise = spread(0.0)
    for _ in range(NEWTON_STEPS):  # on the rise in head loss
        loss, gradient = _window_loss(graph.pipes, link, first, own)
        own_conductance = 1.0 / gradient
        other_loss = spread(0.0)
        other_conductance = spread(0.0)
        if parallel >= 0:
            if changes_too:
                other_loss, gradient = _window_loss(graph.pipes, parallel, first, other)
            else:
                other_loss, gradient = _loss(graph.pipes, parallel, options[parallel], other)
            other_conductance = 1.0 / gradient
        shortfall = (
            carried
            - own
            - other
            + own_conductance * (loss - drop)
            + other_conductance * (other_loss - drop)
        )
        rise = shortfall / (network_conductance + own_conductance + other_conductance)
        step = own_conductance * (drop + rise - loss)
        own = own + step
        other = other + other_conductance * (drop + rise - other_loss)
        if total(magnitude(step)) <= FLOW_TOLERANCE * abs(carried) + 1e-12:
            break

    diverted = network_conductance * rise / (magnitude(own + other) + abs(carried) + 1e-9)
    significance = magnitude(rise) / (magnitude(rise) + SMALL_HEAD)
    own_share = 1.0
    if changes_too:  # two pipes that change together each answer for half
        own_share = 0.5
    equivalent = rise / -impedance * own_share
    return equivalent, own, rise, diverted * diverted * significance


@inlined
def velocity_of(flow: Lanes, diameter: Lanes) -> Lanes:
    """By magnitude; 0 where the pipe is closed."""
    return if_less(0.0, diameter, magnitude(flow) / (np.pi / 4 * diameter * diameter), 0.0)


@inlined
def _window_loss(pipes: PipeTables, link: int, first: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """The head loss and its gradient, with another option in each lane."""
    return pipe_loss(
        pipes.formula,
        flow,
        load(pipes.resistance, link, first),
        load(pipes.minor, link, first),
        load(pipes.relative_roughness, link, first),
        load(pipes.reynolds_per_flow, link, first),
    )


@inlined
def _loss(pipes: PipeTables, link: int, option: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """The head loss and its gradient, with the same option in every lane."""
    return pipe_loss(
        pipes.formula,
        flow,
        spread(pipes.resistance[link, option]),
        spread(pipes.minor[link, option]),
        spread(pipes.relative_roughness[link, option]),
        spread(pipes.reynolds_per_flow[link, option]),
    )
