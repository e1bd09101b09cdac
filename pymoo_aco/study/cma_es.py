"""pymoo's CMA-ES, made fit for a study."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex import cmaes
from pymoo.core.population import Population
from pymoo.core.problem import Problem


class CMAES(cmaes.CMAES):
    """With Auger and Hansen's restarts, or it would stop long before most budgets end."""

    def __init__(self, sigma: float = 0.3, restarts: int = 30, **settings: Any) -> None:
        super().__init__(sigma=sigma, restarts=restarts, **settings)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        # By itself it draws from numpy's global generator, which threads share.
        self.options |= {"seed": np.nan, "randn": self._normal}

    def _initialize_infill(self) -> Population:
        x0 = getattr(self, "x0", None)
        if isinstance(x0, np.ndarray):
            self.initialization.sampling = x0  # pymoo heeds x0 only in the constructor
        return super()._initialize_infill()

    def _normal(self, *shape: int) -> np.ndarray:
        return self.random_state.standard_normal(shape)

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if infills is not None:
            for each in infills:  # on NaN it would draw for ever
                each.F = np.where(np.isnan(each.F), np.inf, each.F)
        super()._advance(infills, **kwargs)
