"""Where the search for a plan starts."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.search.schedules.starts import levels_by_price
from wds_problems.search.starts import starting_points

RESERVE = 0.6  # of a tank's range, which the first controls keep


def first_designs(definition: Definition, X: np.ndarray) -> np.ndarray:
    """The best of the algorithm's rows, then the problem's own starts with all standby power."""
    designs = []
    for x in starting_points(definition):
        x = levels_by_price(definition, x, RESERVE)
        x[list(definition.model.standby.values())] = 1
        designs.append(x)
    distinct = {each.tobytes(): each for each in (X[0], *designs)}
    return np.array(list(distinct.values()))
