"""A least-cost walk that also pays for energy, or must keep a pressure margin."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.kinds import LEAST_HEADS
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.search.descent.subproblem import LoadSubproblem, LocalModel, SolvedDesign
from wds_problems.search.descent.walk import TrustRegionWalk
from wds_problems.search.protocols import SearchSettings


class Weighing(NamedTuple):
    """`margin` is over every least head of the stated loads. `energy_price` is of a kWh a day."""

    margin: float
    energy_price: float


class WeighedWalk(TrustRegionWalk):
    """The subproblem's first `n_stated` cases are stated loads."""

    def __init__(
        self,
        subproblem: LoadSubproblem,
        solve: Callable[[np.ndarray], list[SolvedDesign]],
        settings: SearchSettings,
        weights: np.ndarray,
        random: np.random.Generator,
        daring: float,
        weighing: Weighing,
        n_stated: int,
    ) -> None:
        super().__init__(subproblem, self._weighed, settings, weights, random, daring)
        definition = subproblem.definition
        self._solve = solve
        self._energy_price = weighing.energy_price
        is_energy = definition.is_predicted_by(Predictor.PUMPING)
        self._prices = is_energy * weighing.energy_price / subproblem.options.step_cost
        self._raised = np.zeros(len(weights))
        self._raised[definition.limits.columns_of(LEAST_HEADS)] = weighing.margin
        self._raised[subproblem.limits["case"] >= n_stated] = 0.0

    def _weighed(self, X: np.ndarray) -> list[SolvedDesign]:
        return [
            each._replace(
                value=each.value + each.F @ self._prices, violation=each.violation + self._raised
            )
            for each in self._solve(X)
        ]

    def _predict(self, design: SolvedDesign, ranks: np.ndarray) -> LocalModel:
        return self.subproblem.predict(design, ranks, energy_price=self._energy_price)
