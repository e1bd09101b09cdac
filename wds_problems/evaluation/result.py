"""A batch of solved designs: their objectives and violations, in the network's units."""

from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import LEAST_HEADS
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.objectives.objective import Objective
from wds_problems.definition.objectives.resilience import resilience
from wds_problems.definition.objectives.shortfall import GREATEST_MISS
from wds_problems.definition.options import total_cost
from wds_problems.errors import InputError
from wds_problems.evaluation.faults import (
    UNSOLVED,
    fault_violation,
    forgive_no_draw,
    has_fault,
    unsolved_violation,
)
from wds_problems.hydraulics.model.equipment import raised_floors
from wds_problems.hydraulics.model.solution import Solution


class HydraulicResult:
    """A batch of solved designs in the network's units, as a user's objective receives it.

    `head`, `pressure`, `flow` and `velocity` are (design, load, element), in the order of
    `node_ids` and `link_ids`; over an extended period they are taken at peak demand. `cost`,
    `shortfall`, `resilience`, `todini`, `pressure_margin`, `energy` (kWh a day), `starts` (of all
    pumps in a day), `peak_power` (kW), `carbon` (kg CO2-e) and `leakage` (the emitters' mean flow)
    have one value a design.
    """

    def __init__(
        self,
        definition: Definition,
        options: np.ndarray,
        solution: Solution,
        n_designs: int,
        cases: range | None = None,
    ) -> None:
        self.definition = definition
        self.options = options
        self.solution = solution
        self.block = Block(definition.model, cases or definition.model.all_cases, solution, options)
        forgive_no_draw(self.block)
        self._network = definition.model.network
        self._n = n_designs
        self.node_ids = self._network.node_ids
        self.link_ids = self._network.link_ids

    @property
    def study(self) -> Definition:
        return self.definition  # its released name

    def _by_design(self, values: np.ndarray) -> np.ndarray:
        return np.moveaxis(values[..., : self._n], -1, 0)

    @cached_property
    def solved(self) -> np.ndarray:
        """Whether it balances with every demand connected, so that its heads mean something."""
        is_whole = self.solution.service.cut_off.sum(axis=(0, 1)) == 0
        return (self.solution.solved & is_whole)[: self._n]

    @cached_property
    def limit_violations(self) -> np.ndarray:
        """As (design, limit), without any fault."""
        violations = np.empty((self.definition.limits.size, self.options.shape[1]))
        self.definition.limits.fill_violations(self.block, violations)
        return violations[:, : self._n].T

    @cached_property
    def G(self) -> np.ndarray:
        """A fault is added to the first column, and a design that does not balance fills all."""
        G = self.limit_violations
        solution = self.solution
        if not np.count_nonzero(solution.failure) and not has_fault(solution.service):
            return G
        faults = fault_violation(solution)[: self._n]
        balances = solution.solved[: self._n]
        if balances.all() and not faults.any():
            return G
        G = G.copy()
        G[:, 0] = np.where(faults > 0, np.maximum(G[:, 0], 0) + faults, G[:, 0])
        G[~balances] = unsolved_violation(self.definition.model, solution)[: self._n][
            ~balances, None
        ]
        return G

    @property
    def head(self) -> np.ndarray:
        return self._by_design(self.solution.head) / self._network.units.length

    @property
    def pressure(self) -> np.ndarray:
        above_ground = self._by_design(self.solution.head) - self._network.elevation
        if shapes := self.definition.model.tank_shapes:
            raised = raised_floors(self.definition.model, np.array(list(shapes)), self.options)
            above_ground[:, :, list(shapes)] -= self._by_design(raised)[:, None]
        return above_ground / self._network.units.pressure

    @property
    def flow(self) -> np.ndarray:
        return self._by_design(self.solution.flow) / self._network.units.flow

    @property
    def diameter(self) -> np.ndarray:
        """As (design, link); 0 for closed pipes and for pumps."""
        diameters = self.definition.model.diameters(self.options, np.arange(len(self.link_ids)))
        return self._by_design(diameters) / self._network.units.diameter

    @property
    def velocity(self) -> np.ndarray:
        units = self._network.units
        area = np.pi / 4 * (self.diameter[:, None] * units.diameter) ** 2
        return np.abs(self.flow) * units.flow / np.where(area > 0, area, np.inf) / units.length

    @property
    def energy(self) -> np.ndarray:
        return 24 * self.solution.power[0, : self._n]

    @property
    def starts(self) -> np.ndarray:
        return self.solution.service.starts[0, :, : self._n].sum(axis=0)

    @property
    def peak_power(self) -> np.ndarray:
        return self.solution.service.peak_power[0, :, : self._n].sum(axis=0)

    @property
    def leakage(self) -> np.ndarray:
        return self.solution.service.leakage[0, :, : self._n].sum(axis=0) / self._network.units.flow

    @property
    def carbon(self) -> np.ndarray:
        definition = self.definition
        carbon = total_cost(definition.carbon, self.options)[: self._n]
        if definition.energy and definition.energy.carbon:
            carbon += self.energy * definition.energy.days * definition.energy.carbon
        return carbon

    @property
    def daily_bill(self) -> np.ndarray:
        """For pumping, with any demand charge."""
        tariff = self.definition.model.tariff
        if tariff:
            for_energy = self.solution.service.energy_cost[0, :, : self._n].sum(axis=0)
            return for_energy + tariff.demand_charge * self.peak_power
        if self.definition.energy:
            return self.energy * self.definition.energy.price
        return np.zeros(self._n)

    @property
    def cost(self) -> np.ndarray:
        definition = self.definition
        cost = total_cost(definition.costs, self.options)[: self._n] + definition.fixed_cost
        if definition.energy:
            cost += self.daily_bill * definition.energy.days
        for joint in definition.joint_costs(self.options).values():
            cost += joint[: self._n]
        return cost

    @property
    def resilience(self) -> np.ndarray:
        supply = self.definition.supply_in(self.block.cases)
        return resilience(supply, self.block, weigh=True)[: self._n]

    @property
    def todini(self) -> np.ndarray:
        supply = self.definition.supply_in(self.block.cases)
        return resilience(supply, self.block, weigh=False)[: self._n]

    @property
    def pressure_margin(self) -> np.ndarray:
        margin = np.full(self._n, UNSOLVED)
        for limits in self.definition.limits.sets_in(self.block.cases):
            if limits.name in LEAST_HEADS:
                margin = np.minimum(margin, -self.block.excess(limits).max(axis=0)[: self._n])
        return margin

    @property
    def shortfall(self) -> np.ndarray:
        """A fault counts as so many metres for everyone. UNSOLVED if it does not balance."""
        faults = np.minimum(fault_violation(self.solution)[: self._n], GREATEST_MISS)
        total = self.missed + faults * self.definition.shortfall.for_everyone
        return np.where(self.solution.solved[: self._n], total, UNSOLVED)

    @property
    def missed(self) -> np.ndarray:
        """The part of the shortfall that is the limits'."""
        sets = list(self.definition.limits.sets_in(self.block.cases))
        return self.definition.shortfall.of(self.block, sets)[: self._n]

    @property
    def F(self) -> np.ndarray:
        """F as (design, objective)."""
        values = np.empty((self._n, len(self.definition.criteria)))
        for column, objective in enumerate(self.definition.criteria):
            value = self._to_minimise(objective)
            if objective.needs_solution:
                value = np.where(self.solved, value, UNSOLVED)
            values[:, column] = value
        return values

    def _to_minimise(self, objective: Objective) -> np.ndarray:
        if objective.function is None:
            return objective.sign * getattr(self, objective.name)
        value = np.asarray(objective.function(self))
        if value.shape != (self._n,):
            raise InputError(
                f"The objective {objective.name} must return one value a design: "
                f"shape {(self._n,)}, not {value.shape}."
            )
        return value
