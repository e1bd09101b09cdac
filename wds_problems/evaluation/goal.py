"""What an algorithm sees of a problem that has a budget, or shortfall as an objective."""

import numpy as np

from wds_problems.definition.budget import ROUNDING_OF_SUMS
from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import FIRM_KINDS
from wds_problems.evaluation.faults import FAULT, UNCHECKED

# Of designs that are equal in the objective, the cheapest must win. So its share of the dearest
# cost is added: times the first for a value of 0, and times the second as a share of any other.
TIE_BREAKS = 1e-12, 1e-9


class StatedGoal:
    """Turns the definition's F and G into the problem's. If it `is_plain`, they are the same.

    Where limits are traded for money, G keeps only those that are `firm`: a pipe's rating and the
    rules of practice. They follow one column that is met by any design that has a solution.
    A budget adds a last column.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.n_obj = definition.n_stated_objectives
        self.is_plain = definition.budget is None and not definition.trades_limits
        self.firm = definition.limits.columns_of(FIRM_KINDS)
        self._dearest = max(definition.budget or definition.dearest_works, 1.0)

    def outputs(self, F: np.ndarray, G: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.is_plain:
            return F, G
        definition = self.definition
        cost = F[:, definition.column_of("cost")]
        F = self.with_later_failures(F, G)
        if F.shape[1] > self.n_obj:
            share = (cost / self._dearest)[:, None]
            F = F[:, : self.n_obj]
            F = F + share * (TIE_BREAKS[0] + TIE_BREAKS[1] * np.abs(F))
        if definition.trades_limits:
            has_no_solution = np.where(G[:, 0] >= UNCHECKED, G[:, 0], -1.0)
            G = np.column_stack([has_no_solution, G[:, self.firm]])
        if definition.budget is not None:
            G = np.column_stack([G, self.overspending(cost)])
        return F, G

    def overspending(self, cost: np.ndarray) -> np.ndarray:
        assert self.definition.budget is not None
        return cost - self.definition.budget - ROUNDING_OF_SUMS

    def with_later_failures(self, F: np.ndarray, G: np.ndarray) -> np.ndarray:
        """The definition's F, whose shortfall is that of the stated loads alone, in full."""
        if not self.definition.trades_limits:
            return F
        F = F.copy()
        F[:, self.definition.column_of("shortfall")] += self.later_failures(G)
        return F

    def later_failures(self, G: np.ndarray) -> np.ndarray:
        """What the long runs and the fine step add to the shortfall. Not to last is a fault."""
        definition = self.definition
        later = G[:, definition.limits.size :]
        metres = np.zeros(len(G))
        if definition.fine_step:  # which only a design that meets all else is put to
            metres = np.where((G[:, :-1] <= 0).all(axis=1), np.maximum(G[:, -1], 0), 0.0)
            later = later[:, :-1]
        metres += np.where((later > 0).any(axis=1), FAULT, 0.0)
        return metres * definition.shortfall.for_everyone

    def columns(self, of_limits: list, other: object, of_budget: object) -> list:
        """Something about each column of the problem's G, from that about the definition's."""
        if self.definition.trades_limits:
            of_limits = [other, *(of_limits[column] for column in self.firm)]
        if self.definition.budget is not None:
            return [*of_limits, of_budget]
        return of_limits
