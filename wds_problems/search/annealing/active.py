"""Which limits could bind near a solved design, and so are worth an adjoint."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import routine
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.search.annealing.arrays import SteadyLimits, SteadyPrediction
from wds_problems.search.arrays import NetworkGraph

NEAR_HEAD = 3.0  # m; how close a greatest pressure must be
NEAR_SHARE = 0.3  # of its limit; how close a velocity must be
SAFE_MARGIN = 0.5  # m; a least head with no more to spare is never left to a neighbour


@routine
def choose_active(
    graph: NetworkGraph,
    limits: SteadyLimits,
    case: int,
    head: np.ndarray,
    violation: np.ndarray,
    out: SteadyPrediction,
) -> int:
    """Fills `active`, `n_active` and `row_of` for one case, and returns how many are active.

    A least head is left out if a lower neighbour needs as much. If there is not room for all the
    rest, the tightest are kept.
    """
    least = limits.least_head[case]
    ends = graph.ends
    is_implied = out.is_implied
    is_implied[:] = False
    for link in range(len(ends)):
        high = ends[link, 0]
        low = ends[link, 1]
        if head[high] < head[low]:
            high, low = low, high
        runs_downhill = graph.kind[link] == LinkKind.PIPE.value and head[high] > head[low]
        if runs_downhill and least[low] >= least[high] and head[high] > least[high] + SAFE_MARGIN:
            is_implied[high] = True

    near = out.near
    count = 0
    for column in range(len(violation)):
        if limits.case[column] != case or limits.side[column] == 0:
            continue
        if limits.is_velocity[column]:
            could_bind = violation[column] > -NEAR_SHARE * limits.bound[column]
        elif limits.side[column] > 0:
            could_bind = violation[column] > -NEAR_HEAD
        else:
            could_bind = not is_implied[limits.element[column]]
        if could_bind:
            near[count] = column
            count += 1
    if count > out.active.shape[1]:
        _sort_tightest_first(near[:count], violation)
        count = out.active.shape[1]

    for row in range(count):
        out.active[case, row] = near[row]
        out.row_of[near[row]] = row
    out.n_active[case] = count
    return count


@routine
def _sort_tightest_first(columns: np.ndarray, violation: np.ndarray) -> None:
    """Shell's sort. numba's own takes seconds to compile."""
    gap = len(columns)
    while gap > 1:
        gap = (gap + 1) // 3
        for last in range(gap, len(columns)):
            column = columns[last]
            place = last
            while place >= gap and violation[columns[place - gap]] < violation[column]:
                columns[place] = columns[place - gap]
                place -= gap
            columns[place] = column
