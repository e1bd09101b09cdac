"""Pumps, valves and tanks are not predicted. A change is tried alone, and its effect is kept."""

from typing import NamedTuple

import numpy as np

from wds_problems.search.descent.arrays import WINDOW
from wds_problems.search.descent.subproblem import LoadSubproblem, LocalModel, SolvedDesign


class RankChange(NamedTuple):
    variable: int
    before: int
    after: int


class EquipmentTrials:
    """The measured effects of changes in `variables`: those with a choice that are not pipes."""

    def __init__(self, subproblem: LoadSubproblem) -> None:
        has_choice = subproblem.options.n_ranks > 1
        self.variables = np.flatnonzero(has_choice & ~subproblem.definition.is_pipe_size)
        self._costs = subproblem.options.costs
        self._effects: dict[RankChange, tuple[float, np.ndarray]] = {}

    def record(self, change: RankChange, before: SolvedDesign, after: SolvedDesign) -> None:
        """Keeps what the change did to the running cost and the limits. A fault tells nothing."""
        if before.fault or after.fault:
            self._effects.pop(change, None)
            return
        costs = self._costs[change.variable]
        price = costs[change.after] - costs[change.before]
        running_cost = after.value - before.value - price
        self._effects[change] = running_cost, after.violation - before.violation

    def add_to(self, model: LocalModel, ranks: np.ndarray) -> None:
        """Writes the known effects into the model around `ranks`, and rules other changes out."""
        prediction = model.prediction
        for variable in self.variables.tolist():
            for place in range(WINDOW):
                change = RankChange(variable, ranks[variable], prediction.first[variable] + place)
                if change not in self._effects:
                    prediction.risk[variable, place] = np.inf
                    continue
                running_cost, on_limits = self._effects[change]
                prediction.risk[variable, place] = 0.0
                prediction.effect[variable, place, : len(model.followed)] = on_limits[
                    model.followed
                ]
                model.running_cost[variable, place] = running_cost
