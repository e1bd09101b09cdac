"""Signs that a problem's hints do not work as its author meant."""

import warnings

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.hints import Layers, hint
from pymoo_aco.space import Space


def warn_of_distances_attribute(problem: Problem, space: Space) -> None:
    n = space.n_var
    distances = getattr(problem, "distances", None)
    is_matrix = getattr(distances, "shape", None) == (n, n)
    if is_matrix and np.isin(space.n_options, (n, n + 1)).all():
        warnings.warn(
            "The problem's distances is an array, so it is no hint, and solutions may repeat a "
            "value. For a tour make it a method; otherwise pass permutation=True or False.",
            stacklevel=4,
        )


def warn_if_off_graph(problem: Problem, space: Space, best: Colony) -> None:
    if not space.is_discrete:
        return
    layers = hint(problem, "layered_graph")
    if layers is not None and _leaves_graph(best.options, layers):
        warnings.warn(
            "The result takes a path that layered_graph() forbids, yet evaluates as feasible. "
            "The graph only guides the ants: put its rules in the constraints too.",
            stacklevel=3,
        )


def warn_if_not_constructed(space: Space, best: Colony) -> None:
    if space.construction is None:
        return
    if not all(map(space.construction.allows, space.decode(best.positions))):
        warnings.warn(
            "The result is no solution that the problem's construction() allows, yet evaluates as "
            "feasible. It came from improve(), a repair, a caste or an initial solution: mend "
            "that, or put the construction's rules in the constraints too.",
            stacklevel=3,
        )


def warn_of_no_feasible(best: Colony) -> None:
    least = best.cv.min()
    message = (
        f"No feasible solution was found, so res.X is None. The least violation was {least:.6g}. "
        "Allow more evaluations, or pass return_least_infeasible=True to get that solution."
    )
    if least == np.inf:
        message += (
            " Every evaluation had NaN or infinity in F, G or H, as a tour has that needs a missing"
            " way. Check that some solution has finite ones, and start from it with sampling=[x]."
        )
    warnings.warn(message, stacklevel=3)


def _leaves_graph(options: np.ndarray, layers: Layers) -> bool:
    states = np.zeros(len(options), int)
    for chosen, (following, _) in zip(options.T, layers, strict=False):
        if (chosen >= following.shape[1]).any():
            return True
        states = following[states, chosen]
        if (states < 0).any():
            return True
    return False
