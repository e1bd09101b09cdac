"""What a run leaves to report."""

from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np

from wds_problems.design.summary import Summary
from wds_problems.problems.presentation import Presentation

AS_BUILT = "as built"  # the status of a run that only checks a network
FROM_PYTHON = "written from Python"  # and of a design whose search is not known


@dataclass
class Outcome:
    """A search's result. `front` has all the points, and `design` is the one that is detailed.

    `request` says how to build the problem again. `history` is (evaluations, best feasible value).
    `input_warnings` are those that reading the inputs gave.
    """

    name: str
    request: dict[str, Any]
    design: Summary
    run: dict[str, Any]
    history: list[list[float]]
    front: list[dict[str, Any]] = field(default_factory=list)
    favourites: tuple[np.ndarray, np.ndarray] | None = None
    input_warnings: list[str] = field(default_factory=list)
    presentation: Presentation = field(default_factory=Presentation)

    @property
    def point(self) -> int:
        """The design's number on the front, from 1."""
        return point_of(self.front, self.design.x.tolist())


def point_of(front: list[dict[str, Any]], x: list[float]) -> int:
    return next((number for number, each in enumerate(front, 1) if each["x"] == x), 1)


def versions() -> dict[str, str]:
    return {name: version(name) for name in ("pymoo-aco", "pymoo", "numpy", "wntr")}
