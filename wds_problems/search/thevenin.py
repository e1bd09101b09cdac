"""What other options would do to one pipe, with the rest of the network as one conductance.

This is Thevenin's theorem: equation 4 of docs/hydraulic_search.md.
"""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined
from wds_problems.hydraulics.jit.lanes import Lanes, load, magnitude, spread, total
from wds_problems.hydraulics.physics.headloss import PipeTables, pipe_loss
from wds_problems.search.arrays import Graph

SMALL_HEAD = 0.05  # m


@inlined
def resized(
    graph: Graph,
    link: int,
    first: int,
    options: np.ndarray,
    conductance: np.ndarray,
    impedance: float,
    head: np.ndarray,
    flow: np.ndarray,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """For WIDTH options from `first`: the equivalent flow, the pipe's own flow, the rise in its
    head loss, and the diversion.

    A pipe beside it keeps its true law too, as the two can trade all of their flow.
    """
    origin, parallel, beside = graph.ends[link, 0], graph.parallel[link], 0.0
    drop = head[origin] - head[graph.ends[link, 1]]
    together = parallel >= 0 and graph.variable[parallel] == graph.variable[link]
    network_conductance = 1 / impedance - conductance[link]
    if parallel >= 0:
        beside = flow[parallel] if graph.ends[parallel, 0] == origin else -flow[parallel]
        network_conductance -= conductance[parallel]
    network_conductance, carried = max(network_conductance, 0.0), flow[link] + beside
    own, other, rise = spread(flow[link]), spread(beside), spread(0.0)
    for _ in range(10):  # Newton's method, on the rise in head loss
        loss, gradient = _window_loss(graph.pipes, link, first, own)
        own_conductance, other_loss, other_conductance = 1.0 / gradient, spread(0.0), spread(0.0)
        if parallel >= 0:
            if together:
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
        own, other = own + step, other + other_conductance * (drop + rise - other_loss)
        if total(magnitude(step)) <= 0.03 * abs(carried) + 1e-12:
            break
    diverted = network_conductance * rise / (magnitude(own + other) + abs(carried) + 1e-9)
    matters = magnitude(rise) / (magnitude(rise) + SMALL_HEAD)
    # Two pipes that change together each answer for half.
    equivalent = rise / -impedance * (0.5 if together else 1.0)
    return equivalent, own, rise, diverted * diverted * matters


@inlined
def _window_loss(pipes: PipeTables, link: int, first: int, flow: Lanes) -> tuple[Lanes, Lanes]:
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
    return pipe_loss(
        pipes.formula,
        flow,
        spread(pipes.resistance[link, option]),
        spread(pipes.minor[link, option]),
        spread(pipes.relative_roughness[link, option]),
        spread(pipes.reynolds_per_flow[link, option]),
    )
