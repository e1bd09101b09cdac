"""All that the annealing and the descent know of kinds of decision, and of objectives."""

import numpy as np

from wds_problems.definition.definition import Definition


def is_pipe_variable(definition: Definition) -> np.ndarray:
    """By variable, whether it sizes pipes. Only the effects of those can be predicted."""
    return np.array([variable.kind == "pipe" for variable in definition.variables])


def is_cost_objective(definition: Definition) -> np.ndarray:
    """By column of F, whether it is the cost."""
    return np.array([objective == "cost" for objective in definition.objectives])


def is_resilience_objective(definition: Definition) -> np.ndarray:
    """By column of F, whether it is a resilience index, which the annealing can predict."""
    return np.array([objective in ("resilience", "todini") for objective in definition.objectives])


def counts_uniformity(definition: Definition) -> bool:
    """Whether the index is Prasad and Park's, which favours like pipes at a junction."""
    return "resilience" in definition.objectives
