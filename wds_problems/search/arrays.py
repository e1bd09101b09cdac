"""The arrays that the compiled code of both methods reads, in SI units. `tables` builds them."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.physics.elimination import Pattern
from wds_problems.hydraulics.physics.headloss import PipeTables


@by_reference
class NetworkGraph(NamedTuple):
    """How the links join the nodes, and what each pipe is like under each option.

    ends, kind: each link's origin and target, and its `LinkKind`.
    parallel: by link, another pipe between the same nodes, or -1.
    place, slot, pattern: each node's row and each link's entry in the factor, and its shape.
    pipes_start, pipes_at: a node's pipes are `pipes_at[pipes_start[node]:pipes_start[node + 1]]`.
    variable: by link, the variable that sizes it, or -1.
    diameter, pipes: as (link, option), with WIDTH spare columns so that a window of options can
        be loaded as lanes.
    required_head: as (case, junction), the head above which resilience counts a surplus.
    """

    ends: np.ndarray
    kind: np.ndarray
    parallel: np.ndarray
    place: np.ndarray
    slot: np.ndarray
    pattern: Pattern
    pipes_start: np.ndarray
    pipes_at: np.ndarray
    variable: np.ndarray
    diameter: np.ndarray
    pipes: PipeTables
    required_head: np.ndarray


@by_reference
class RankedOptions(NamedTuple):
    """The options that a method chooses among, ranked from 0 by rising capacity.

    option, rank: `option[variable, rank]` and `rank[variable, option]` map between the two. An
        option that is left out has the rank of the next larger one.
    n_ranks: by variable.
    costs: as (variable, rank), in units of `step_cost`. The last is repeated to fill the row.
    step_cost: the mean difference in cost between a variable's two lowest ranks.
    start, links: a variable's pipes are `links[start[variable]:start[variable + 1]]`.
    """

    option: np.ndarray
    rank: np.ndarray
    n_ranks: np.ndarray
    costs: np.ndarray
    step_cost: float
    start: np.ndarray
    links: np.ndarray


@by_reference
class Jacobian(NamedTuple):
    """One solved state as a network of conductances. It is work space, which `jacobian` fills.

    options, diameters, conductance: by link.
    multipliers, inverse_pivots: its factor, by slot and by row.
    across, diagonal: its inverse, likewise.
    mesh, ground, inverse: the factor as `factorise` makes it, in the first lane.
    """

    options: np.ndarray
    diameters: np.ndarray
    conductance: np.ndarray
    multipliers: np.ndarray
    inverse_pivots: np.ndarray
    across: np.ndarray
    diagonal: np.ndarray
    mesh: np.ndarray
    ground: np.ndarray
    inverse: np.ndarray
    # Of no use afterwards.
    pipe_lanes: np.ndarray
    row_lanes: np.ndarray
    row_pairs: np.ndarray
