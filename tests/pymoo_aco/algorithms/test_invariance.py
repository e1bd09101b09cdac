"""A run does not depend on the objective's offset or scale."""

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco import ACO, ACOR, MIACOR, MMAS
from pymoo_aco.colony import Colony
from pymoo_aco.operators import AdaptivePenalty, FeasibilityFirst
from pymoo_aco.operators.restart import Collapse

CENTRE = np.array([1.3, -2.1, 0.4, 3.2])


class Bowl(Problem):
    """With a `step`, values are multiples of it, so that an offset rounds nothing."""

    def __init__(self, scale=1.0, offset=0.0, step=0.0, n_integers=0, constrained=False):
        super().__init__(n_var=4, n_ieq_constr=int(constrained), xl=-9, xu=9)
        self.scale, self.offset, self.step, self.n_integers = scale, offset, step, n_integers
        self.seen = []

    def integer_variables(self):
        return np.arange(4) < self.n_integers

    def true(self, X):
        return (np.cumsum(X - CENTRE, axis=-1) ** 2).sum(axis=-1)

    def _evaluate(self, X, out, *args, **kwargs):
        self.seen += X.tolist()
        values = self.true(X)
        if self.step:
            values = np.rint(values / self.step) * self.step
        out["F"] = self.scale * values + self.offset
        if self.n_ieq_constr:
            out["G"] = X[:, 0] + X[:, 1] + 1.5


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize(
    ("make", "n_integers"),
    [
        (ACO, 0),
        (ACO, 3),
        (ACO, 4),
        (lambda: ACO(pop_size=6), 1),
        (lambda: ACO(noisy=True), 0),
        (lambda: ACO(penalty=FeasibilityFirst()), 4),
        (lambda: ACOR(restarts=True, archive_size=8, pop_size=10), 0),
        (lambda: ACOR(archive_size=8, pop_size=10), 4),
        (MMAS, 4),
    ],
)
def test_the_same_ants_go_out(make, n_integers, constrained):
    def ants(**change):
        problem = Bowl(step=2**-10, n_integers=n_integers, constrained=constrained, **change)
        minimize(problem, make(), ("n_eval", 600), seed=1)
        return problem.seen

    plain = ants()
    for change in ({"scale": 4.0**-200}, {"scale": 4.0**200}, {"offset": 1e6}, {"offset": -1e6}):
        assert ants(**change) == plain, change


@pytest.mark.parametrize("offset", [1000, -1000])
@pytest.mark.parametrize("constrained", [False, True])
def test_an_offset_costs_no_digits(offset, constrained):
    problem = Bowl(offset=offset, constrained=constrained)
    res = minimize(problem, ACO(), ("n_eval", 8000), seed=1)
    # The constraint holds the second partial sum 0.7 from its best value, and the others are free.
    assert problem.true(res.X) - (0.49 if constrained else 0) < 1e-8


def test_miacor_does_not_restart_for_an_offset():
    problem = Bowl(offset=1e4)
    assert problem.true(minimize(problem, MIACOR(), ("n_eval", 6000), seed=1).X) < 1e-7


def test_a_flat_start_sets_no_price():
    def colony(*values):
        return Colony.from_outputs(np.zeros((2, 1)), {"F": np.array(values), "G": np.full(2, 4.0)})

    penalty = AdaptivePenalty()
    penalty.observe(colony(1000, 1000), 0.0)
    assert penalty.price is None
    penalty.observe(colony(1000, 1002), 0.0)
    assert penalty.price == 2 / 4


@pytest.mark.parametrize("offset", [0, 1e3, -1e3])
def test_only_an_archive_that_cannot_win_is_given_up_early(offset):
    def colony(*values):
        return Colony.from_outputs(np.zeros((len(values), 1)), {"F": np.add(values, offset)})

    collapsed = Collapse(1e-3)
    assert not collapsed(colony(10, 20, 30), colony(10))
    close = colony(5, 5.001, 5.002)
    assert not collapsed(close, colony(5))
    assert collapsed(close, colony(4))
    assert collapsed(colony(5, 5, 5), colony(5))
