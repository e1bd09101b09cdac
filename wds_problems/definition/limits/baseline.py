"""The two designs that others are measured against: the network as built, and the largest."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.loads.cases import with_switches
from wds_problems.definition.progress import blocks_of
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.model import Model, as_built
from wds_problems.hydraulics.model.solver import HydraulicSolver

LARGE = 20_000  # links times cases, beyond which EPANET is too slow for this
MOST_KEPT = 2_000_000  # links times cases; more are solved again each time that they are needed


class Solved:
    """One design of a model, which is solved when it is first needed."""

    def __init__(self, model: Model, x: np.ndarray, engine: HydraulicSolver | None = None) -> None:
        self.model = model
        self._given_engine = engine
        self.options = np.repeat(x[:, None], WIDTH, axis=1).astype(np.int16)
        self._kept: dict[range, Block] = {}

    @property
    def is_kept(self) -> bool:
        return self.model.link_cases <= MOST_KEPT

    @cached_property
    def _engine(self) -> HydraulicSolver:
        if self._given_engine:
            return self._given_engine
        if self.model.link_cases > LARGE:
            return Engine(self.model)
        return EpanetEngine(self.model)

    def blocks(self) -> Iterator[Block]:
        """With the design in their one lane."""
        return map(self._block, blocks_of(self.model))

    def block_of(self, case: int) -> Block:
        return self._block(next(cases for cases in self.model.blocks if case in cases))

    def _block(self, cases: range) -> Block:
        if cases in self._kept:
            return self._kept[cases]
        solution = self._engine.solve(self.options, 1, cases=cases)[0]
        first_lane = solution.mapped(lambda array: array[..., :1].copy())
        block = Block(self.model, cases, first_lane, self.options[:, :1])
        if self.is_kept or not cases.start:
            self._kept[cases] = block
        return block

    def __getstate__(self) -> dict[str, object]:
        """Without the solutions and the engine, which can be made again."""
        state: dict[str, object] = vars(self) | {"_kept": {}}
        state.pop("_engine", None)
        return state


def todays_model(model: Model) -> Model:
    """The network as its file has it, controls and all, under the model's cases and tariff."""
    built = as_built(model.network, model.cases)
    if model.todays_network:
        built = as_built(model.todays_network, with_switches(model.todays_network, model.cases))
    built.tariff = model.tariff
    return built


def today(model: Model) -> Solved:
    return Solved(todays_model(model), np.zeros(1))


def largest(model: Model, n_options: np.ndarray) -> Solved:
    """With each variable's last option."""
    return Solved(model, n_options - 1)
