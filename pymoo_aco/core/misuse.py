"""Signs that a problem's hints do not work as its author meant."""

import warnings
from typing import Any

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.hints import hint
from pymoo_aco.space import Space


def warn_of_distances_attribute(problem: Any, space: Space) -> None:
    n = space.n_var
    if (
        getattr(getattr(problem, "distances", None), "shape", None) == (n, n)
        and np.isin(space.n_options, (n, n + 1)).all()
    ):
        warnings.warn(
            "The problem's distances is an array, so it is no hint, and solutions may repeat a "
            "value. For a tour make it a method; otherwise pass permutation=True or False.",
            stacklevel=4,
        )


def warn_if_off_graph(problem: Any, space: Space, best: Colony) -> None:
    if not space.is_discrete or (layers := hint(problem, "layered_graph")) is None:
        return
    states = np.zeros(len(best), int)
    for options, (following, _) in zip(best.options.T, layers, strict=False):
        if (options >= following.shape[1]).any() or (
            (states := following[states, options]) < 0
        ).any():
            warnings.warn(
                "The result takes a path that layered_graph() forbids, yet evaluates as feasible. "
                "The graph only guides the ants: put its rules in the constraints too.",
                stacklevel=3,
            )
            return
