"""What a run asks of its problem, be that a network, a pipeline or a MINLP."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from wds_problems.design.summary import Summary


class DesignProblem(Protocol):
    """A pymoo `Problem` that can work out a design from its variables."""

    n_var: int
    n_obj: int
    n_ieq_constr: int
    callback: Callable[[np.ndarray, dict[str, np.ndarray]], None] | None

    def evaluate(self, X: np.ndarray, *, return_as_dictionary: bool) -> dict[str, np.ndarray]:
        """F and G of each row. The `callback` is told X and these."""

    def design(self, x: ArrayLike) -> Summary:
        """For a network, as EPANET solves it."""
