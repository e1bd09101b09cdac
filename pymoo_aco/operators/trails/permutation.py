"""Pheromone trails for permutations: on what follows each item, or on what stands at each place."""

import numpy as np

from pymoo_aco.construction.walk import ChoiceRule
from pymoo_aco.operators.permutations.tours import Tours, as_cycles
from pymoo_aco.operators.trails.options import StepwiseTrails
from pymoo_aco.space import Space

TOUR_BETA = 2.0  # as Stützle and Hoos


class PermutationTrails(StepwiseTrails):
    """Trails from which an ant takes each item once."""

    is_symmetric = False

    def __init__(self, space: Space, n_items: int) -> None:
        super().__init__(np.full(n_items, n_items))
        self.first = -1
        if space.first_item is not None:
            self.first = space.first_item
        self.last = -1
        if space.last_item is not None:
            self.last = space.last_item
        self.candidates = np.tile(self.variables, (n_items, 1))
        self.mean_options = (n_items + 1) / 2  # as an ant goes, ever fewer are free
        self._powers: tuple[float, np.ndarray] = 1.0, self.eta

    def _orders(
        self,
        rule: ChoiceRule,
        n_ants: int,
        explorers: int,
        random_state: np.random.Generator,
        fixed: tuple[int, int, int],
    ) -> np.ndarray:
        """`fixed` are the first two items of every ordering and its last, each -1 if it is free."""
        from pymoo_aco.operators.permutations.construction_kernels import construct

        if self._powers[0] != rule.beta:
            self._powers = rule.beta, self.eta**rule.beta
        return construct(
            self.tau,
            self._powers[1],
            self.candidates,
            isinstance(self, SuccessorTrails),
            self.is_symmetric,
            *fixed,
            np.array([rule.alpha, rule.q0, rule.phi, rule.tau0, self.tau.max() or 1.0], float),
            np.arange(n_ants) >= n_ants - explorers,
            int(random_state.integers(2**32)),
        )


class PositionTrails(PermutationTrails):
    """`tau[position, item]`, for assignments and schedules."""

    def __init__(self, space: Space) -> None:
        super().__init__(space, space.n_var)

    def construct(
        self, rule: ChoiceRule, n_ants: int, explorers: int, random_state: np.random.Generator
    ) -> np.ndarray:
        return self._orders(rule, n_ants, explorers, random_state, (self.first, -1, self.last))


class SuccessorTrails(PermutationTrails):
    """`tau[item, next item]`, for tours; both ways alike where distances are symmetric.

    Unless `tours` are closed, a last row and column stand for the start and the end.
    """

    def __init__(self, space: Space, tours: Tours | None = None) -> None:
        self.tours = tours
        self.has_depot = tours is None or tours.is_open
        n_items = space.n_var
        if self.has_depot:
            n_items += 1
        super().__init__(space, n_items)
        np.fill_diagonal(self.exists, self.n_var == 1)
        if tours is not None:
            self.eta = tours.desirability()
            self.usual_beta = TOUR_BETA
            self.candidates = tours.candidates
            self.is_symmetric = tours.is_symmetric
            self.mean_options = (self.candidates.shape[1] + 1) / 2
            self._powers = 1.0, self.eta

    def slots(self, options: np.ndarray) -> np.ndarray:
        cycles = as_cycles(options, self.has_depot)
        successors = np.empty_like(cycles)
        np.put_along_axis(successors, cycles, np.roll(cycles, -1, axis=1), axis=1)
        return successors

    def deposit(self, options: np.ndarray, amounts: np.ndarray | float) -> None:
        super().deposit(options, amounts)
        if self.is_symmetric:
            super().deposit(options[:, ::-1], amounts)

    def path(self, options: np.ndarray) -> tuple[np.ndarray, ...]:
        items, successors = super().path(options)
        if self.is_symmetric:
            return np.append(items, successors), np.append(successors, items)
        return items, successors

    def construct(
        self, rule: ChoiceRule, n_ants: int, explorers: int, random_state: np.random.Generator
    ) -> np.ndarray:
        fixed = (-1, -1, -1)
        if self.has_depot:
            fixed = (self.n_var - 1, self.first, self.last)
        cycles = self._orders(rule, n_ants, explorers, random_state, fixed)
        if self.tours is None or self.has_depot:
            return cycles[:, 1:]
        return self.tours.from_cycles(cycles, cycles[:, 0])
