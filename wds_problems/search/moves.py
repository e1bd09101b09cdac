"""The parts of a neighbour move: how far a variable goes, and which other goes with it."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined
from wds_problems.search.arrays import NetworkGraph
from wds_problems.search.random import three_uniforms


@inlined
def stride(draw: float, single_within: float) -> int:
    """How many options a move goes: one if the uniform `draw` is this near to 0.5, else two.

    The same draw can then give the direction, by the side of 0.5 that it is on.
    """
    if abs(draw - 0.5) > single_within:
        return 2
    return 1


@inlined
def nearby_variable(graph: NetworkGraph, link: int, n_hops: int, random: np.ndarray) -> int:
    """The variable of the pipe that a random walk from `link` ends on; -1 if that has none."""
    for _ in range(n_hops):
        end_draw, pipe_draw, _ = three_uniforms(random)
        node = graph.ends[link, int(2 * end_draw)]
        first = graph.pipes_start[node]
        n_pipes = graph.pipes_start[node + 1] - first
        link = graph.pipes_at[first + int(pipe_draw * n_pipes)]
    return graph.variable[link]


@inlined
def leaves_trust_region(travelled: float, further: float, radius: float) -> bool:
    """Whether a move would go beyond the radius. The first is always allowed, and any way back."""
    return travelled > 1e-9 and further > max(radius - travelled, 0.0)
