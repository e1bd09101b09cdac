import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco import ACO, MMAS
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.promising import PromisingOptions
from pymoo_aco.study.rivals import rival


class EveryFifth(Problem):
    """Best at 17 everywhere, and among the promising options at 15."""

    def __init__(self, n_var):
        super().__init__(n_var=n_var, xl=0, xu=29, vtype=int)
        self.seen = []

    def promising_options(self):
        return np.tile(np.arange(30) % 5 == 0, (self.n_var, 1))

    def _evaluate(self, X, out, *args, **kwargs):
        self.seen.append(X)
        out["F"] = ((X - 17.0) ** 2).sum(axis=1) + 1


def test_a_step_goes_on_to_the_next_promising_option():
    promising = PromisingOptions(np.array([[False, True, False, False, False, True, False]]))
    positions = np.array([[0.5], [1.2], [2.5], [4.5], [6.5]])
    assert promising.nearest(positions).ravel().tolist() == [1.5, 1.2, 1.5, 5.5, 5.5]
    from_the_first = promising.onwards(positions, np.full((5, 1), 1.5))
    assert from_the_first.ravel().tolist() == [1.5, 1.2, 5.5, 5.5, 5.5]
    from_another = promising.onwards(positions, np.full((5, 1), 4.5))
    assert from_another.ravel().tolist() == [1.5, 1.2, 1.5, 4.5, 5.5]


@pytest.mark.parametrize("name", ["ACO", "MMAS", "GA", "DE"])
def test_ants_and_rivals_keep_to_them(name):
    problem = form = EveryFifth(12)
    if name in ("GA", "DE"):
        algorithm, form = rival(name, problem)
    else:
        algorithm = {"ACO": ACO, "MMAS": MMAS}[name]()
    minimize(form, algorithm, ("n_eval", 300), seed=1)
    assert not (np.vstack(problem.seen) % 5).any()


def test_a_budget_for_every_design_still_finds_the_optimum():
    assert minimize(EveryFifth(2), ACO(), ("n_eval", 900), seed=1).X.tolist() == [17, 17]


def test_a_variable_needs_one():
    problem = EveryFifth(2)
    problem.promising_options = lambda: np.zeros((2, 30), bool)
    with pytest.raises(UsageError, match="mark an option of each variable"):
        minimize(problem, ACO(), ("n_eval", 100))
