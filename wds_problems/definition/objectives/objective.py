"""The objectives that a definition can have. `evaluation` computes them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wds_problems.errors import InputError, did_you_mean

# Each is a property of `HydraulicResult`. Its sign makes it a quantity to minimise.
SIGNS = {"cost": 1, "resilience": -1, "todini": -1, "pressure_margin": -1, "energy": 1}

# A name, or a function of a `HydraulicResult`.
Objective = str | Callable[[Any], np.ndarray]


def check_objectives(objectives: Sequence[Objective] | Objective) -> tuple[Objective, ...]:
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    checked = (objectives,) if callable(objectives) else tuple(objectives)
    for objective in checked or ("",):
        if not callable(objective) and objective not in SIGNS:
            raise InputError(
                f"objectives: {objective!r} is not one of {', '.join(SIGNS)}, or a function."
                + did_you_mean(str(objective), SIGNS)
            )
    if len(set(checked)) < len(checked):
        raise InputError("objectives names one twice. Remove the repeat.")
    return checked


def name_of(objective: Objective) -> str:
    return objective if isinstance(objective, str) else getattr(objective, "__name__", "objective")
