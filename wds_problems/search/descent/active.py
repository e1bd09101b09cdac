"""Which limits are worth following with an adjoint, and how the others are guarded."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.search.arrays import NetworkGraph
from wds_problems.search.descent.arrays import LimitGuards, LimitQuantity

LEAST_SLACK = 1e-3  # m
SPREADS_BELOW = 0.8  # a node takes over the slack downstream only if it is this share of its own


def governing_limits(graph: NetworkGraph, limits: np.ndarray, violations: np.ndarray) -> np.ndarray:
    """As (design, limit): False for a junction's limit that a neighbour's takes care of.

    That neighbour is worse off and, for a least head, further down the same pipe.
    """
    governs = np.ones(violations.shape, np.bool_)
    strike_out(graph, limits, violations, np.full(len(graph.place), -1), governs)
    return governs


@kernel
def strike_out(
    graph: NetworkGraph,
    limits: np.ndarray,
    violations: np.ndarray,
    limit_at: np.ndarray,
    governs: np.ndarray,
) -> None:
    """`limit_at` is work space, by node."""
    end = 0
    while end < len(limits):
        first = end
        while end < len(limits) and limits[end].group == limits[first].group:
            end += 1
        if limits[first].group < 0:
            continue
        for index in range(first, end):
            limit_at[limits[index].element] = index
        for link in range(len(graph.ends)):
            one = limit_at[graph.ends[link, 0]]
            other = limit_at[graph.ends[link, 1]]
            both_in_group = min(one, other) >= first
            if not both_in_group or graph.kind[link] != LinkKind.PIPE:
                continue
            bounds_apart = (limits[one].bound - limits[other].bound) / limits[one].unit
            for design in range(len(violations)):
                worse_by = violations[design, one] - violations[design, other]
                lower_by = worse_by
                if limits[one].side < 0:
                    lower_by -= bounds_apart
                if worse_by > 0 and lower_by >= 0:
                    governs[design, other] = False
                elif worse_by < 0 and lower_by <= 0:
                    governs[design, one] = False


def guards(
    graph: NetworkGraph,
    limits: np.ndarray,
    violation: np.ndarray,
    guarded: np.ndarray,
    head: np.ndarray,
) -> LimitGuards:
    """From the limits of one case whose indices are `guarded`."""
    n_links = len(graph.ends)
    found = LimitGuards(np.empty(len(head)), np.empty(n_links), np.empty(n_links))
    fill_guards(graph, limits, violation, guarded, head, found)
    return found


@kernel
def fill_guards(
    graph: NetworkGraph,
    limits: np.ndarray,
    violation: np.ndarray,
    guarded: np.ndarray,
    head: np.ndarray,
    out: LimitGuards,
) -> None:
    n_links = len(graph.ends)
    slack = out.slack
    velocity = out.velocity
    gradient = out.gradient
    for bounds in (slack, velocity, gradient):
        bounds[:] = np.inf
    for index in guarded:
        limit = limits[index]
        if limit.quantity == LimitQuantity.HEAD and limit.side < 0:
            margin = max(-violation[index] * limit.unit, LEAST_SLACK)
            slack[limit.element] = min(slack[limit.element], margin)
        elif limit.quantity == LimitQuantity.VELOCITY and limit.side > 0:
            velocity[limit.element] = limit.bound
        elif limit.quantity == LimitQuantity.GRADIENT:
            gradient[limit.element] = limit.bound

    # Head that is lost at a node is lost downstream too, so a small slack spreads up the pipes.
    is_spreading = True
    while is_spreading:
        is_spreading = False
        for turn in range(2 * n_links):
            link = min(turn, 2 * n_links - 1 - turn)  # there and back
            high = graph.ends[link, 0]
            low = graph.ends[link, 1]
            if head[high] < head[low]:
                high, low = low, high
            if graph.kind[link] <= LinkKind.PIPE and slack[low] < SPREADS_BELOW * slack[high]:
                slack[high] = slack[low]
                is_spreading = True
