"""A problem for one search to itself, which no other thread, callback or algorithm sees."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.evaluation.days.lasting import LastingCheck
from wds_problems.hydraulics.engine import Engine
from wds_problems.search.protocols import DesignSolver


class PrivateProblem:
    """A `SearchProblem` with engines of its own. `engine` is one of `ENGINES`.

    `heir` is as in `LastingCheck`.
    """

    def __init__(
        self,
        definition: Definition,
        engine: str,
        threads: int = 1,
        heir: LastingCheck | None = None,
    ) -> None:
        self.definition = definition
        self.simulator = Engine(definition.model, engine, threads)
        self.lasting_check = LastingCheck(definition, self.simulator, heir)

    def evaluate(
        self, X: np.ndarray, /, *names: str, solver: DesignSolver | None = None
    ) -> dict[str, np.ndarray]:
        """An `EvaluateWithSolver`, which counts nothing."""
        if solver is not None:
            F, G = solver(X)
            return {"F": F, "G": G}
        return self.lasting_check.outputs(self.definition.options(X), len(X), names)
