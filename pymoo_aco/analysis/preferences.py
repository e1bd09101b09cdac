"""What a colony has learnt, variable by variable."""

import numpy as np

from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.trails.options import GraphTrails


def preferences(algorithm: AntAlgorithm) -> np.ndarray:
    """Each option's share of the pheromone, as (variable, option); pass `res.algorithm`.

    For an archive, it is each option's share of the archived solutions. A real variable's row is 0.
    """
    if not hasattr(algorithm, "space") or algorithm.best is None:
        raise UsageError("This needs an ant algorithm that has run: pass res.algorithm.")
    space = algorithm.space
    trails = getattr(algorithm, "trails", None)
    if space.construction:
        raise UsageError(
            "A construction's pheromone lies on its own trails, not on options. A trail variant "
            "has it in res.algorithm.trails.tau, and ACO in each caste's trails.tau."
        )
    if not space.discrete.any():
        raise UsageError("Pheromone lies on options, and this problem has only real variables.")
    if trails is not None and not isinstance(trails, GraphTrails):
        weights = np.where(trails.exists, trails.tau, 0.0)
    else:
        solutions = getattr(algorithm, "solutions", None) or algorithm.colony
        assert solutions is not None
        weights = np.zeros((space.n_var, space.n_options.max()))
        columns = np.flatnonzero(space.discrete)
        np.add.at(weights, (columns, solutions.options[:, columns]), 1)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def favourites(algorithm: AntAlgorithm) -> tuple[np.ndarray, np.ndarray]:
    """Each variable's favourite option, and the colony's confidence in it, from 0 to 1."""
    shares = preferences(algorithm)
    return shares.argmax(axis=1), shares.max(axis=1)
