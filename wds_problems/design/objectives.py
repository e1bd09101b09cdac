"""Objectives, computed for a whole batch of designs at once."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wds_problems.design.limits import UNSOLVED
from wds_problems.design.options import total_cost
from wds_problems.design.resilience import resilience
from wds_problems.errors import InputError, did_you_mean
from wds_problems.hydraulics.solution import Solution

if TYPE_CHECKING:
    from wds_problems.design.problem import NetworkDesign

# The sign that makes each a quantity to minimise.
SIGNS = {"cost": 1, "resilience": -1, "todini": -1, "pressure_margin": -1, "energy": 1}


class HydraulicResult:
    """A batch of solved designs in the network's units, as a user's objective receives it.

    `head`, `pressure`, `flow` and `velocity` are (design, load, element), in the order of
    `node_ids` and `link_ids`; over an extended period they are taken at peak demand. `cost`,
    `resilience`, `todini`, `pressure_margin` and `energy` (kWh a day) have one value a design.
    """

    def __init__(
        self, problem: "NetworkDesign", options: np.ndarray, solution: Solution, n_designs: int
    ) -> None:
        self._problem, self._options, self._solution = problem, options, solution
        self._network, self._n = problem._model.network, n_designs
        self.node_ids, self.link_ids = self._network.node_ids, self._network.link_ids

    def _by_design(self, values: np.ndarray) -> np.ndarray:
        return np.moveaxis(values[..., : self._n], -1, 0)

    @property
    def solved(self) -> np.ndarray:
        return self._problem._limits.is_solved(self._solution)[: self._n]

    @cached_property
    def G(self) -> np.ndarray:
        return self._problem._limits.violations(self._solution, self._options)[:, : self._n].T

    @property
    def head(self) -> np.ndarray:
        return self._by_design(self._solution.head) / self._network.units.length

    @property
    def pressure(self) -> np.ndarray:
        above_ground = self._by_design(self._solution.head) - self._network.elevation
        return above_ground / self._network.units.pressure

    @property
    def flow(self) -> np.ndarray:
        return self._by_design(self._solution.flow) / self._network.units.flow

    @property
    def diameter(self) -> np.ndarray:
        """As (design, link); 0 for closed pipes and for pumps."""
        diameters = self._problem._model.diameters(self._options, np.arange(len(self.link_ids)))
        return self._by_design(diameters) / self._network.units.diameter

    @property
    def velocity(self) -> np.ndarray:
        units = self._network.units
        area = np.pi / 4 * (self.diameter[:, None] * units.diameter) ** 2
        return np.abs(self.flow) * units.flow / np.where(area > 0, area, np.inf) / units.length

    @property
    def energy(self) -> np.ndarray:
        return 24 * self._solution.power[0, : self._n]

    @property
    def cost(self) -> np.ndarray:
        problem = self._problem
        cost = total_cost(problem._costs, self._options)[: self._n] + problem.fixed_cost
        if problem.energy:
            cost += self.energy * problem.energy.price * problem.energy.days
        return cost

    @property
    def resilience(self) -> np.ndarray:
        return resilience(self._problem._supply, self._solution, self._options, True)[: self._n]

    @property
    def todini(self) -> np.ndarray:
        return resilience(self._problem._supply, self._solution, self._options, False)[: self._n]

    @property
    def pressure_margin(self) -> np.ndarray:
        return -self.G[:, self._problem._least_pressure_columns].max(axis=1)


Objective = str | Callable[[HydraulicResult], np.ndarray]


def check_objectives(objectives: Sequence[Objective] | Objective) -> tuple[Objective, ...]:
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    checked = (objectives,) if callable(objectives) else tuple(objectives)
    for objective in checked or ("",):
        if not callable(objective) and objective not in SIGNS:
            raise InputError(
                f"objectives: {objective!r} is not one of {', '.join(SIGNS)}, or a function."
                + did_you_mean(str(objective), SIGNS)
            )
    if len(set(checked)) < len(checked):
        raise InputError("objectives names one twice. Remove the repeat.")
    return checked


def name_of(objective: Objective) -> str:
    return objective if isinstance(objective, str) else getattr(objective, "__name__", "objective")


def objective_values(objectives: Sequence[Objective], result: HydraulicResult) -> np.ndarray:
    """F as (design, objective)."""
    solved = result.solved
    values = np.empty((len(solved), len(objectives)))
    for column, objective in enumerate(objectives):
        if isinstance(objective, str):
            value = SIGNS[objective] * getattr(result, objective)
        elif (value := np.asarray(objective(result))).shape != solved.shape:
            raise InputError(
                f"The objective {name_of(objective)} must return one value a design: "
                f"shape {solved.shape}, not {value.shape}."
            )
        values[:, column] = value if objective == "cost" else np.where(solved, value, UNSOLVED)
    return values
