"""The two designs that others are measured against: the network as built, and the largest."""

from functools import cached_property

import numpy as np

from wds_problems.hydraulics.epanet import EpanetEngine
from wds_problems.hydraulics.lanes import WIDTH
from wds_problems.hydraulics.model import Model, as_built
from wds_problems.hydraulics.solution import Solution


class Solved:
    """One design of a model, which EPANET solves when it is first needed."""

    def __init__(self, model: Model, x: np.ndarray, engine: EpanetEngine | None = None) -> None:
        self.model, self.engine = model, engine or EpanetEngine(model)
        self.options = np.repeat(x[:, None], WIDTH, axis=1).astype(np.int16)

    @cached_property
    def solution(self) -> Solution:
        return self.engine.solve(self.options, 1)[0]

    @property
    def is_sound(self) -> np.ndarray:
        """For each case, whether its heads and flows mean anything."""
        return (self.solution.failure[:, 0] == 0) & (self.solution.service.cut_off[:, 0, 0] == 0)


def today(model: Model) -> Solved:
    """The network as its file has it, under the model's cases."""
    return Solved(as_built(model.network, model.cases), np.zeros(1))
