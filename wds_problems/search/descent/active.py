"""Which limits the descent follows, and how it guards the others."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.search.arrays import Graph
from wds_problems.search.descent.tables import Reading


@kernel
def leading(graph: Graph, columns: np.ndarray, violations: np.ndarray) -> np.ndarray:
    """As (design, limit): False for a junction's limit that a neighbour's takes care of.

    That neighbour is worse off and, for a least head, further down the same pipe.
    """
    leads = np.ones(violations.shape, np.bool_)
    column_of, first = np.full(len(graph.place), -1), 0
    for end in range(1, len(columns) + 1):
        if end < len(columns) and columns[end].group == columns[first].group:
            continue
        for column in range(first, end if columns[first].group >= 0 else first):
            column_of[columns[column].element] = column
        for link in range(len(graph.ends) if columns[first].group >= 0 else 0):
            one, other = column_of[graph.ends[link, 0]], column_of[graph.ends[link, 1]]
            if min(one, other) < first or graph.kind[link] != LinkKind.PIPE:
                continue
            apart = (columns[one].bound - columns[other].bound) / columns[one].unit
            for design in range(len(violations)):
                worse_by = violations[design, one] - violations[design, other]
                lower_by = worse_by - apart if columns[one].side < 0 else worse_by
                if worse_by > 0 and lower_by >= 0:
                    leads[design, other] = False
                elif worse_by < 0 and lower_by <= 0:
                    leads[design, one] = False
        first = end
    return leads


@kernel
def allowances(
    graph: Graph, columns: np.ndarray, violation: np.ndarray, guarded: np.ndarray, head: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For one case, from the limits that are `guarded` and not followed.

    Returns the head that each node can lose before one downstream of it is broken, and each link's
    greatest velocity and hydraulic gradient.
    """
    slack = np.full(len(head), np.inf)
    velocity, gradient = np.full(len(graph.ends), np.inf), np.full(len(graph.ends), np.inf)
    for index in guarded:
        column = columns[index]
        if column.reading == Reading.HEAD and column.side < 0:
            margin = max(-violation[index] * column.unit, 1e-3)
            slack[column.element] = min(slack[column.element], margin)
        elif column.reading == Reading.VELOCITY and column.side > 0:
            velocity[column.element] = column.bound
        elif column.reading == Reading.GRADIENT:
            gradient[column.element] = column.bound
    is_spreading = True
    while is_spreading:
        is_spreading = False
        for sweep in range(2 * len(graph.ends)):  # there and back
            link = min(sweep, 2 * len(graph.ends) - 1 - sweep)
            high, low = graph.ends[link, 0], graph.ends[link, 1]
            if head[high] < head[low]:
                high, low = low, high
            if graph.kind[link] <= LinkKind.PIPE and slack[low] < 0.8 * slack[high]:
                slack[high], is_spreading = slack[low], True
    return slack, velocity, gradient
