"""A construction as real variables, for the algorithms that cannot build one."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.construction.protocol import NO_MOVE, PartialSolutions
from pymoo_aco.construction.rules import ConstructionRules
from pymoo_aco.construction.walk import ChoiceRule, Walk, in_groups

GREEDY = ChoiceRule(alpha=0.0, beta=1.0, q0=1.0)
TIE_BREAK = 1e-9


class Prioritised(Problem):
    """Each move has a priority from 0 to 1; with trails on positions, it has one for each place.

    A solution always makes the allowed move with the highest priority times desirability. It gets
    no local search. `decode` gives the inner problem's X, which is empty if it has got stuck.
    """

    def __init__(self, problem: Problem, rules: ConstructionRules) -> None:
        self.inner = problem
        self.rules = rules
        n_var = rules.n_moves
        if rules.layout == "positions":
            n_var *= rules.n_var
        sizes = {name: getattr(problem, name) for name in ("n_obj", "n_ieq_constr", "n_eq_constr")}
        super().__init__(n_var=n_var, xl=0.0, xu=1.0, requires_kwargs=True, **sizes)

    def decode(self, priorities: np.ndarray) -> np.ndarray:
        solutions = self._built(np.atleast_2d(priorities))[0]
        return solutions.reshape(*np.shape(priorities)[:-1], -1)

    def encode(self, X: np.ndarray) -> np.ndarray:
        """Priorities that favour each solution's moves, the earlier the more."""
        priorities = np.zeros((len(X), self.n_var))
        for row, x in enumerate(X):
            moves = x[x != NO_MOVE]
            places = np.arange(len(moves))
            columns = _columns(self.rules, places, moves)
            priorities[row, columns[::-1]] = TIE_BREAK ** (places[::-1] / self.rules.n_var)
        return priorities

    def _built(self, priorities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The solutions, and which of them are whole."""
        priorities = np.clip(priorities, 0, 1) + TIE_BREAK * np.linspace(1, 0.5, self.n_var)
        walks = []
        for group in in_groups(self.rules, len(priorities)):
            walk = _PriorityWalk(self.rules, priorities[group])
            walk.run(np.random.default_rng(0))
            walk.solutions[~walk.has_arrived] = NO_MOVE
            walks.append(walk)
        solutions = np.vstack([walk.solutions for walk in walks])
        return solutions, np.concatenate([walk.has_arrived for walk in walks])

    def _evaluate(self, X: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        solutions, is_whole = self._built(X)
        sizes = {"F": self.n_obj, "G": self.n_ieq_constr, "H": self.n_eq_constr}
        values = {name: np.full((len(X), size), np.inf) for name, size in sizes.items() if size}
        if is_whole.any():
            found = self.inner.evaluate(solutions[is_whole], return_as_dictionary=True, **kwargs)
            for name, matrix in values.items():
                matrix[is_whole] = found[name]
        out.update(values)


class _PriorityWalk(Walk):
    def __init__(self, rules: ConstructionRules, priorities: np.ndarray) -> None:
        super().__init__(rules, np.ones(rules.n_trails), GREEDY, len(priorities))
        self.priorities = priorities

    def offer(self, ants: np.ndarray, partial: PartialSolutions) -> tuple[np.ndarray, np.ndarray]:
        moves, desirability = super().offer(ants, partial)
        known = np.clip(moves, 0, self.rules.n_moves - 1)  # a forbidden move may be any number
        columns = _columns(self.rules, partial.lengths[:, None], known)
        return moves, desirability * self.priorities[ants[:, None], columns]


def _columns(rules: ConstructionRules, places: np.ndarray, moves: np.ndarray) -> np.ndarray:
    if rules.layout == "positions":
        return places * rules.n_moves + moves
    return moves
