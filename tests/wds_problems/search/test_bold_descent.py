"""What a lineage's descent adds: blame for changes that fail, and grafts from other designs."""

from functools import partial

import numpy as np
import pytest
from lineages import grid
from numpy.testing import assert_allclose

from wds_problems import NetworkDesign
from wds_problems.search.descent import blame
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.grafting import graft
from wds_problems.search.descent.working_set import WorkingSet
from wds_problems.search.private import PrivateProblem
from wds_problems.search.protocols import SearchSettings

# Two branches from one reservoir, which do not affect each other.
BRANCHES = """[JUNCTIONS]
A1 0 10
A2 0 10
B1 0 10
B2 0 10
[RESERVOIRS]
R 40
[PIPES]
a1 R A1 500 150 120
a2 A1 A2 500 150 120
b1 R B1 500 150 120
b2 B1 B2 500 150 120
[OPTIONS]
Units LPS
"""


def loads_and_solve(problem):
    private = PrivateProblem(problem.definition, "batch")
    loads = WorkingSet(private.definition, private.simulator)
    budget = EvaluationBudget(private, private.evaluate, 10**6)
    return loads, partial(loads.subproblem.solve, budget=budget)


@pytest.fixture
def grafted(write):
    prices = {50: 10, 150: 50, 200: 75, 300: 140}
    problem = NetworkDesign.from_inp(write("a.inp", BRANCHES), prices, min_pressure=25)
    loads, solve = loads_and_solve(problem)

    def result(x, other):
        designs = np.array(x), np.array(other)
        random = np.random.default_rng(0)
        return graft(loads.network.graph, loads.options, *designs, solve, 10, random)

    return result


def test_a_graft_joins_the_cheaper_branch_of_each_design(grafted):
    assert grafted([1, 1, 2, 2], [3, 3, 1, 1]).x.tolist() == [1, 1, 1, 1]


def test_a_graft_that_breaks_a_limit_is_not_taken(grafted):
    assert grafted([1, 1, 2, 2], [1, 1, 0, 0]) is None
    assert grafted([2, 2, 2, 2], [1, 1, 0, 0]).x.tolist() == [1, 1, 2, 2]


@pytest.fixture
def round_of_walk():
    loads, solve = loads_and_solve(grid())
    x = np.full(len(loads.options.n_ranks), 3)
    x[0] = 4
    settings = SearchSettings(heat=1.0, pairs=0.5, adapt=True)
    random = np.random.default_rng(0)
    walk = blame.BlamingWalk(loads.subproblem, solve, settings, loads.first_weights(), random)
    [current] = solve(x[None])
    return walk, current, loads.subproblem.predict(current, x)


def test_blame_follows_bayes_rule(round_of_walk):
    walk, current, model = round_of_walk
    X = np.tile(current.x, (2, 1))
    X[0, [20, 21]] = X[1, [21]] = 2
    failed, as_predicted = walk.solve(X)
    walk._learn(current, current.x, model, [failed._replace(fault=1e3), as_predicted])
    # The second clears its change to 0.009. Then the first had the chance 1 - 0.95 x 0.97 x 0.991
    # of failing, and 3% of the way back to 0.03 is forgotten.
    expected = np.array([0.03, 0.009]) / 0.0867935 * 0.97 + 0.0009
    assert_allclose(walk.chances[[20, 21], 2], expected, rtol=1e-5)
    assert np.count_nonzero(walk.chances != blame.FIRST_CHANCE) == 2


def test_a_change_that_is_likely_to_blame_is_not_proposed(round_of_walk):
    walk, current, model = round_of_walk
    walk.radius = 30.0

    def n_changed():
        candidates = walk._candidates(current, current.x, model, walk._proposal_settings(0.01))
        return np.sum([each.x != current.x for each in candidates], axis=0)

    at_first = n_changed()
    favourite = at_first.argmax()
    walk.chances[:] = blame.FIRST_CHANCE
    walk.chances[favourite] = 0.6
    then = n_changed()
    assert at_first[favourite] > 2
    assert np.flatnonzero(then == 0).tolist() == [favourite]
