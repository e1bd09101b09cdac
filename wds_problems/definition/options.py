"""Designs as the engines take them: option indices as (variable, design), in whole lanes."""

import math

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel
from wds_problems.hydraulics.jit.lanes import WIDTH

PLAIN_SECONDS = 5e-6  # for one option, in plain Python


def to_options(X: np.ndarray, n_options: np.ndarray) -> np.ndarray | None:
    """Rounded, with the last design repeated to fill the lanes. None if a value is no option."""
    n_lanes = WIDTH * math.ceil(len(X) / WIDTH)
    options = np.empty((X.shape[1], n_lanes), np.int16)
    if not round_options.unless_quick(PLAIN_SECONDS * options.size)(X, n_options, options):
        return None
    return options


@kernel
def round_options(X: np.ndarray, n_options: np.ndarray, options: np.ndarray) -> bool:
    for design in range(options.shape[1]):
        row = min(design, len(X) - 1)
        for variable in range(len(options)):
            option = np.rint(X[row, variable])
            if not 0 <= option < n_options[variable]:
                return False
            options[variable, design] = option
    return True


def total_cost(costs: np.ndarray, options: np.ndarray) -> np.ndarray:
    total = np.zeros(options.shape[1])
    add_costs.unless_quick(PLAIN_SECONDS * options.size)(costs, options, total)
    return total


@kernel
def add_costs(costs: np.ndarray, options: np.ndarray, total: np.ndarray) -> None:
    for variable in range(len(options)):
        for design in range(len(total)):
            total[design] += costs[variable, options[variable, design]]
