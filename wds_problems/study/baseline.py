"""The two designs that others are measured against: the network as built, and the largest."""

from functools import cached_property
from typing import Any

import numpy as np

from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet import EpanetEngine
from wds_problems.hydraulics.lanes import WIDTH
from wds_problems.hydraulics.model import Model, as_built
from wds_problems.hydraulics.solution import Service, Solution
from wds_problems.study.limits import LimitSet, measure

LARGE = 20_000  # links times cases, beyond which EPANET is too slow for this


class Solved:
    """One design of a model, which is solved when it is first needed."""

    def __init__(self, model: Model, x: np.ndarray, engine: Any = None) -> None:
        self.model, self._engine = model, engine
        self.options = np.repeat(x[:, None], WIDTH, axis=1).astype(np.int16)

    @cached_property
    def solution(self) -> Solution:
        model = self.model
        is_large = len(model.cases) * len(model.network.link_ids) > LARGE
        engine = self._engine or (Engine(model, workers=1) if is_large else EpanetEngine(model))
        solution = engine.solve(self.options, 1)[0]
        # Only the first lane is kept. In a steady state several fields are one array.
        first = {id(array): array[..., :1].copy() for array in solution.arrays()}
        service = Service(*(first[id(array)] for array in solution.service))
        return Solution._make([*(first[id(array)] for array in solution[:-1]), service])

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "solution"}

    def measure(self, limits: LimitSet) -> np.ndarray:
        """What these limits bound, in SI."""
        return measure(self.model, limits, self.solution, self.options[:, :1])[:, 0]

    @cached_property
    def is_sound(self) -> np.ndarray:
        """For each case, whether its heads and flows mean anything."""
        return (self.solution.failure[:, 0] == 0) & (self.solution.service.cut_off[:, 0, 0] == 0)


def today(model: Model) -> Solved:
    """The network as its file has it, under the model's cases."""
    return Solved(as_built(model.network, model.cases), np.zeros(1))
