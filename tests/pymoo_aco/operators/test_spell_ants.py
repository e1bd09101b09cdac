import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco import ACO
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.spells import SpellAnts

SLOTS = 24
PRICES = np.repeat([1, 5, 2, 5, 1], [3, 9, 2, 7, 3])


def states(X):
    return (X[:, :1] + (X[:, 1:, None] <= np.arange(SLOTS)).sum(axis=1)) % 2


class Heater(Problem):
    """It must be on for eight hours, in at most two spells."""

    def __init__(self, desirability=1 / PRICES):
        super().__init__(n_var=5, n_ieq_constr=1, xl=0, xu=[1, *[SLOTS] * 4], vtype=int)
        self.desirability = desirability

    def timetables(self):
        return [(0, range(1, 5), self.desirability)]

    def _evaluate(self, X, out):
        out["F"] = states(X) @ PRICES
        out["G"] = 8 - states(X).sum(axis=1)


def test_aco_finds_the_cheapest_hours():
    res = minimize(Heater(), ACO(), ("n_eval", 1000), seed=1)
    assert res.F[0] == 6 * 1 + 2 * 2
    assert any(isinstance(each, SpellAnts) for each in res.algorithm.sampling.castes)


def test_a_slot_must_be_desirable():
    with pytest.raises(UsageError, match="desirability above 0"):
        minimize(Heater(np.zeros(SLOTS)), ACO(), ("n_eval", 100), seed=1)
