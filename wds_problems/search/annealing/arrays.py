"""The arrays that the annealing's compiled code reads and writes. `tables` builds them."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.search.arrays import Jacobian, NetworkGraph, RankedOptions


@by_reference
class SteadyLimits(NamedTuple):
    """The limits by column of G, in SI units.

    case, element, bound: each one's load, its junction or pipe, and the head or velocity allowed.
    side: 1 for an upper limit, -1 for a lower, 0 for one that cannot be predicted.
    of_pipe: as (case, link, 2), the columns of its least and greatest velocity, or -1.
    least_head: as (case, node), the bound on its head, or minus infinity.
    """

    case: np.ndarray
    element: np.ndarray
    is_velocity: np.ndarray
    side: np.ndarray
    bound: np.ndarray
    of_pipe: np.ndarray
    least_head: np.ndarray


@by_reference
class AnnealingTables(NamedTuple):
    """To the compiled code, an option is a rank among these `options`, and `graph` is by rank.

    `movable` lists the variables that size pipes and have a choice. Resilience counts in the first
    `n_drawn_cases`.
    """

    graph: NetworkGraph
    options: RankedOptions
    movable: np.ndarray
    limits: SteadyLimits
    n_drawn_cases: int


@by_reference
class ResilienceGradient(NamedTuple):
    """Of one case's index: by each link's flow from a source, and by each node's uniformity.

    `drawn` is work space, by node.
    """

    by_flow: np.ndarray
    by_uniformity: np.ndarray
    drawn: np.ndarray


@by_reference
class SteadyPrediction(NamedTuple):
    """What other options would do, over a window of WIDTH options from `first[variable]`.

    A `pipe` is a position in `RankedOptions.links`, and a `row` one among a case's active limits.

    active, n_active: `active[case, :n_active[case]]` are the columns of G that could bind.
    row_of: each column's row, or -1.
    sensitivity: S as (case, pipe, row).
    nonzero_blocks: as (case, pipe), a bit for each WIDTH rows of S that are not negligible.
    equivalent_flow: e as (case, pipe, window).
    velocity: the pipe's own, likewise.
    diversion: as (pipe, window), how far an option moves the flows from those linearised.
    gain: as (pipe, window), the rise in resilience that comes from heads.
    per_uniformity: the resilience for each unit of a node's uniformity.

    The rest is work space: for y, as (node, row); for `choose_active`; and for `inject_resilience`.
    """

    first: np.ndarray
    active: np.ndarray
    n_active: np.ndarray
    row_of: np.ndarray
    sensitivity: np.ndarray
    nonzero_blocks: np.ndarray
    equivalent_flow: np.ndarray
    velocity: np.ndarray
    diversion: np.ndarray
    gain: np.ndarray
    per_uniformity: np.ndarray
    jacobian: Jacobian
    adjoint: np.ndarray
    is_implied: np.ndarray
    near: np.ndarray
    resilience: ResilienceGradient


@by_reference
class ChainState(NamedTuple):
    """The prediction for the design that one Markov chain has reached.

    violation, penalty_weights: as (case, row).
    own_velocity: likewise, what the proposed move does to the limits of its own pipes.
    diameters: by link.
    best: the best design so far that is predicted to be feasible.
    changes: the proposed move, one `move_effects.CHANGE` for each of its pipes.
    random: the state of `three_uniforms`.
    """

    violation: np.ndarray
    penalty_weights: np.ndarray
    own_velocity: np.ndarray
    diameters: np.ndarray
    best: np.ndarray
    changes: np.ndarray
    random: np.ndarray
