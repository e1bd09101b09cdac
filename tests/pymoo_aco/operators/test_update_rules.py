"""Each rule against a step worked by hand: two variables, three options, all trails at 1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.optimize import minimize
from support import Target

from pymoo_aco import ACS, MMAS
from pymoo_aco import operators as op
from pymoo_aco.operators.trails.update import promote
from pymoo_aco.space import Space
from wds_problems import get_problem

ANTS = op.Ranked(np.array([[0, 1], [0, 2], [1, 1]]), np.array([0.5, 0.25, 0.125]))
ELITE = op.Ranked(np.array([[2, 1], [0, 1]]), np.array([1.0, 0.5]))


def step(rule, number=1, share=0.0):
    trails = op.Trails(np.array([3, 3]))
    rule(trails, op.Iteration(ANTS, ELITE, number, share))
    return trails.tau


def test_ant_system():
    assert_allclose(step(op.AntSystemUpdate(0.5)), [[1.25, 0.625, 0.5], [0.5, 1.125, 0.75]])


def test_elitist():
    assert_allclose(step(op.ElitistUpdate(0.5, 2)), [[1.25, 0.625, 2.5], [0.5, 3.125, 0.75]])


def test_rank():
    # The global best lays 3 x 1, the first ant 2 x 0.5, the second 1 x 0.25, the third nothing.
    assert_allclose(step(op.RankUpdate(0.5, 3)), [[1.75, 0.5, 3.5], [0.5, 4.5, 0.75]])


def test_max_min_bounds_then_smooths():
    # tau_max = 1 / 0.5 = 2; the root of 0.36 is 0.6, so tau_min = 2 x 0.4 / (2 x 0.6) = 2/3.
    bounded = np.array([[1, 2 / 3, 2 / 3], [2 / 3, 1, 2 / 3]])
    assert_allclose(step(op.MaxMinUpdate(0.5, p_best=0.36)), bounded)
    assert_allclose(step(op.MaxMinUpdate(0.5, p_best=0.36, delta=0.25)), 0.75 * bounded + 0.5)


ITERATION_BEST = [[1, 0.5, 0.5], [0.5, 1, 0.5]]
GLOBAL_BEST = [[0.5, 0.5, 1.5], [0.5, 1.5, 0.5]]


@pytest.mark.parametrize(
    ("schedule", "number", "share", "expected"),
    [
        ("iteration_best", 10, 0.9, ITERATION_BEST),
        ("periodic", 9, 0, ITERATION_BEST),
        ("periodic", 10, 0, [[1, 0.5, 1.5], [0.5, 2, 0.5]]),
        ("share", 12, 0.09, ITERATION_BEST),
        ("share", 6, 0.1, GLOBAL_BEST),
        ("share", 4, 0.29, ITERATION_BEST),
        ("share", 4, 0.3, GLOBAL_BEST),
        ("share", 3, 0.69, ITERATION_BEST),
        ("share", 3, 0.7, GLOBAL_BEST),
    ],
)
def test_schedules(schedule, number, share, expected):
    assert_allclose(step(op.MaxMinUpdate(0.5, 1, schedule=schedule), number, share), expected)


def test_rank_max_min():
    rule = op.RankMaxMinUpdate(0.5, p_best=1, sigma=2)
    assert_allclose(step(rule), [[1.125, 0.5, 0.5], [0.5, 1, 0.625]])
    assert_allclose(step(rule, 3, 0.8), [[0.75, 0.5, 1.5], [0.5, 1.75, 0.5]])
    assert op.RankMaxMinUpdate().elite_size(100) == 10


def test_colony_system_touches_only_the_best_path():
    trails = op.Trails(np.array([3, 3]))
    trails.tau[:] = 0.2
    op.ColonySystemUpdate(0.9)(trails, op.Iteration(ANTS, ELITE, 1, 0))
    assert_allclose(trails.tau, [[0.2, 0.2, 0.28], [0.2, 0.28, 0.2]])
    promote(trails, np.array([0, 0]))
    assert_allclose(trails.tau, [[0.28, 0.2, 0.28], [0.28, 0.28, 0.2]])


def test_adaptation_shrinks_q_only_when_the_archive_changes():
    adapt = op.Adaptation(m=2, n=4)
    assert adapt(0.5, np.array([1.0, 2, 3, 4])) == pytest.approx(0.5 * 1.5 / 2.5)
    assert adapt(0.3, np.array([1.0, 2, 3, 4])) == 0.3
    assert 0 < adapt(0.3, np.array([-4.0, -3, 0, 4])) < 0.3


def test_only_the_best_ant():
    assert_allclose(step(op.BestAntUpdate(0.5)), ITERATION_BEST)


@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_a_converged_colony_builds_the_best_with_the_chance_p_best(alpha):
    res = minimize(Target(), MMAS(alpha=alpha, p_best=0.2, rho=0.7), ("n_gen", 150), seed=1)
    ants = res.algorithm.sampling(res.algorithm.trails, 9000, 1, np.random.default_rng(0))
    assert (ants - 2 == Target.BEST).all(axis=1).mean() == pytest.approx(0.2, abs=0.02)


def test_a_penalised_first_colony_does_not_set_tau0():
    def tau0(*first):
        ants = ACS(reward=1e6, penalty=op.LargestDeficit(), initial=[[size] * 8 for size in first])
        return minimize(get_problem("two_loop"), ants, ("n_gen", 30), seed=1).algorithm._tau0

    assert 0.2 < tau0(0) / tau0(13) < 10


def test_discrete_variables_bounce_off_their_bounds():
    space = Space(get_problem("minlp_1"))
    ants = op.KernelSampling(xi=3)(
        np.array([space.low, space.high]), 1, 500, space, np.random.default_rng(0)
    )
    assert np.isin(ants[:, 0], [0.5, 1.4]).mean() > 0.5
    assert ((ants[:, 1] > 0) & (ants[:, 1] < 1.999999)).all()
