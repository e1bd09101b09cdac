"""The castes that build whole colonies: covariance, line and climbing ants."""

import pickle

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from threadpoolctl import threadpool_info, threadpool_limits

from pymoo_aco import ACO, MOACO
from pymoo_aco.errors import UsageError
from pymoo_aco.operators import CasteSampling, ClimbingAnts, CovarianceAnts
from pymoo_aco.operators.gaussian import AdaptiveGaussian
from pymoo_aco.operators.quadratic import QuadraticModel

AXES = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
CURVATURES = np.logspace(0, 6, 6)
CENTRE = np.array([1.0, -2.0, 3.0, 0.5, -1.5, 2.5])


class Function(Problem):
    def __init__(self, function, n_var=6, n_integers=0, xl=-5, xu=5, **description):
        super().__init__(n_var=n_var, xl=xl, xu=xu, **description)
        self.function, self.n_integers = function, n_integers

    def integer_variables(self):
        return np.arange(self.n_var) < self.n_integers

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.function(X)


def ellipsoid(X):
    return ((X - CENTRE) @ AXES) ** 2 @ CURVATURES


def cone(X):
    """No quadratic fits it."""
    return ellipsoid(X) ** 0.25


def least(problem, budget, **settings):
    res = minimize(problem, ACO(**settings), ("n_eval", budget), seed=1)
    assert res.algorithm.evaluator.n_eval == budget
    return res.F[0]


def test_the_kernel_learns_the_inverse_of_the_hessian():
    random, kernel = np.random.default_rng(1), AdaptiveGaussian(np.zeros(6), np.ones(6))
    for _ in range(200):
        points = kernel.sample(12, random)
        kernel.update(points[ellipsoid(points).argsort()])
    covariance = kernel.correlations * np.outer(kernel.deviations, kernel.deviations)
    values = np.linalg.eigvals(covariance @ (AXES * CURVATURES) @ AXES.T).real
    assert values.max() < 20 * values.min()  # from a million


def test_the_model_finds_a_quadratics_optimum():
    kernel, model = AdaptiveGaussian(np.zeros(6), np.ones(6)), QuadraticModel(6)
    points = kernel.sample(40, np.random.default_rng(1))
    model.add(points, ellipsoid(points))
    assert model.optimum(kernel) == pytest.approx(CENTRE, abs=1e-3)


def test_a_slanting_valley():
    assert least(Function(ellipsoid), 1200) < 1e-8
    assert least(Function(cone), 3500) < 1e-3


@pytest.mark.parametrize("settings", [{"n_offsprings": 4}, {"restarts": False}])
def test_a_slanting_valley_with_settings(settings):
    assert least(Function(ellipsoid), 1600, **settings) < 1e-8


def test_a_valley_with_fixed_and_integer_variables():
    low, high = np.full(6, -5.0), np.full(6, 5.0)
    low[5] = high[5] = CENTRE[5]
    assert least(Function(ellipsoid, xl=low, xu=high), 1200) < 1e-8
    assert least(Function(ellipsoid, n_integers=1), 5000) < 1e-8


def test_bounds_that_stand_for_infinity():
    assert least(Function(ellipsoid, xl=-1e12, xu=1e12), 4000) < 1e-8


def test_a_valley_beside_failures():
    problem = Function(lambda X: np.where(X[:, 0] > 1.2, np.nan, ellipsoid(X)))
    assert least(problem, 2000) < 1e-8


def test_an_optimum_on_some_bounds():
    # The slopes hold the first three variables at 0, where the rest of the function is level.
    problem = Function(
        lambda X: X[:, :3].sum(axis=1) + ellipsoid(X + CENTRE * [1, 1, 1, 0, 0, 0]) / 1e4,
        xl=np.array([0, 0, 0, -5, -5, -5]),
    )
    assert least(problem, 3000) < 1e-8


@pytest.mark.parametrize(("n_var", "budget"), [(1, 300), (10, 2500), (250, 4000)])
def test_a_sum_over_the_variables(n_var, budget):
    centre = np.linspace(-3.3, 4.1, n_var)

    def rastrigin(X):
        ripples = 10 - 10 * np.cos(2 * np.pi * (X - centre))
        return ((X - centre) ** 2 + ripples * (n_var < 100)).sum(axis=1)

    assert least(Function(rastrigin, n_var), budget) < 1e-8


def test_leading_ones_shuffled_and_inverted():
    random = np.random.default_rng(0)
    order, wanted = random.permutation(100), random.random(100) < 0.5
    problem = Function(
        lambda X: -np.cumprod(X[:, order] == wanted, axis=1).sum(axis=1), 100, 100, 0, 1, vtype=bool
    )
    assert least(problem, 10_000) == -100


@pytest.mark.parametrize(
    "problem",
    [
        Function(cone),
        Function(cone, n_integers=4),
        Function(cone, n_integers=6),
        get_problem("rastrigin", n_var=3),
    ],
)
def test_ask_tell_and_pickling_give_the_same_run(problem):
    expected = minimize(problem, ACO(), ("n_eval", 500), seed=1)
    ants = ACO().setup(problem, termination=("n_eval", 500), seed=1)
    while ants.has_next():
        ants = pickle.loads(pickle.dumps(ants))
        asked = ants.ask()
        ants.evaluator.eval(problem, asked)
        for part in filter(len, (asked[1::2], asked[::2])):
            ants.tell(infills=part)
    assert ants.result().X.tolist() == expected.X.tolist()


def test_a_caste_that_hears_of_too_few_ants_leaves_the_run_to_the_archive():
    problem = Function(lambda X: (np.cumsum(X, axis=1) ** 2).sum(axis=1), 2)
    ants = ACO(pop_size=8).setup(problem, termination=("n_gen", 300), seed=1)
    while ants.has_next():
        ants.tell(infills=ants.evaluator.eval(problem, ants.ask()[:3]))
    assert ants.result().F[0] < 1e-4


def test_covariance_ants_by_choice_under_a_constraint():
    castes = CasteSampling(CovarianceAnts())
    assert least(get_problem("g9"), 4000, sampling=castes) < 680.7


@pytest.mark.parametrize(
    ("algorithm", "name", "message"),
    [
        (MOACO(sampling=CasteSampling(CovarianceAnts())), "zdt1", "need one objective"),
        (ACO(sampling=CasteSampling(ClimbingAnts())), "sphere", "need discrete variables"),
    ],
)
def test_a_caste_that_does_not_suit_is_refused(algorithm, name, message):
    with pytest.raises(UsageError, match=message):
        minimize(get_problem(name), algorithm, ("n_eval", 100))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mark", [1e12, 1e30, np.finfo(float).max])
@pytest.mark.parametrize("edge", [1.5, 3.5])
def test_a_huge_value_that_marks_a_failure(mark, edge):
    problem = Function(lambda X: np.where(X[:, 0] > edge, mark, ellipsoid(X)))
    assert least(problem, 2000) < 1e-6


def test_integers_that_must_move_together():
    def valley(X):
        return (X @ AXES) ** 2 @ np.logspace(0, 3, 6)

    problem = Function(valley, n_integers=6, xl=-90, xu=90)
    found = [minimize(problem, ACO(), ("n_eval", 2000), seed=seed).F[0] for seed in range(5)]
    assert np.median(found) < 200


def test_ants_use_one_blas_thread_and_leave_the_objective_its_own():
    seen = {"ants": set(), "objective": set()}

    def note(who):
        blas = [each for each in threadpool_info() if each["user_api"] == "blas"]
        seen[who].update(each["num_threads"] for each in blas)

    class Watched(CovarianceAnts):
        def build(self, *args):
            note("ants")
            return super().build(*args)

        def take(self, *args):
            note("ants")
            return super().take(*args)

    def objective(X):
        note("objective")
        return ellipsoid(X)

    if not threadpool_info():
        pytest.skip("this BLAS has no threads to set")
    with threadpool_limits(2):
        least(Function(objective), 120, sampling=CasteSampling(Watched()))
    assert seen == {"ants": {1}, "objective": {2}}


@pytest.mark.parametrize(("make", "n_obj"), [(ACO, 1), (MOACO, 2)])
@pytest.mark.parametrize(("n_integers", "n_solutions"), [(0, 1), (2, 16)])
def test_fixed_real_variables_leave_few_solutions_to_try(make, n_obj, n_integers, n_solutions):
    xu = np.where(np.arange(4) < n_integers, 4.5, 1.0)
    problem = Function(lambda X: X[:, :n_obj] + X[:, 3:], 4, n_integers, 1, xu, n_obj=n_obj)
    res = minimize(problem, make(), ("n_eval", 100), seed=1)
    assert res.algorithm.evaluator.n_eval == n_solutions
    assert res.algorithm.has_tried_all
    assert res.F.ravel().tolist() == [2] * n_obj
