"""What a run leaves to report."""

from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np


@dataclass
class Outcome:
    """A search's result. `design` is the best on the first objective; `front` has all the points.

    `request` says how to build the problem again. `history` is (evaluations, best feasible value).
    `doubts` are the warnings that the inputs gave.
    """

    name: str
    request: dict[str, Any]
    design: Any
    run: dict[str, Any]
    history: list[list[float]]
    front: list[dict[str, Any]] = field(default_factory=list)
    favourites: tuple[np.ndarray, np.ndarray] | None = None
    doubts: list[str] = field(default_factory=list)


def versions() -> dict[str, str]:
    return {name: version(name) for name in ("pymoo-aco", "pymoo", "numpy", "wntr")}
