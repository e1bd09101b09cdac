import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco import ACO
from pymoo_aco.errors import UsageError
from pymoo_aco.operators import Colony, Guides, SpellAnts
from pymoo_aco.space import Space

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


def test_ants_follow_the_trail_of_the_best_hours():
    problem = Heater(np.ones(SLOTS))
    space = Space(problem)
    mornings = np.array([[0, 4, 12, 24, 24]]) + 0.5
    evenings = np.tile(np.array([0, 14, 22, 24, 24]) + 0.5, (300, 1))
    caste = SpellAnts()
    caste.setup(problem, space)

    def share_of_mornings():
        ants = caste(Guides(*[evenings] * 4), space, np.random.default_rng(0))
        return states(ants.astype(int))[:, 4:12].mean()

    before = share_of_mornings()
    for _ in range(20):
        caste.observe(Colony.from_outputs(mornings, {"F": np.zeros(1)}))
    assert share_of_mornings() > 1.5 * before
