"""What may be asked of any engine."""

from typing import Protocol

import numpy as np

from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.solution import History, Solution, Stretch


class SolveStretch(Protocol):
    """Takes a simulation through one more stretch, for the designs that are still `going`.

    The solution is that of all steps so far, and the history gets those of this stretch.
    """

    def __call__(
        self, stretch: Stretch, going: np.ndarray, solution: Solution, history: History, /
    ) -> None: ...


class HydraulicSolver(Protocol):
    """Simulates designs of one model. Both engines are such, and so are their wrappers."""

    model: Model

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> tuple[Solution, History]:
        """Solves the first designs of `options[variable, design]`, which fills whole lanes.

        timed: also finds the times of the extremes.
        room: for this many steps of each design and case in the history.
        cases: the only ones to solve, and to give rows for.
        """
        ...
