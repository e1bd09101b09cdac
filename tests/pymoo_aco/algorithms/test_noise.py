"""`ACO(noisy=True)` finds good solutions, and reports their values honestly."""

import pickle

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco import ACO
from pymoo_aco.errors import UsageError


class Noisy(Problem):
    """The squared distance to `best`, plus noise. `limit` bounds the sum of the variables."""

    def __init__(self, best, noise=1.0, limit=None, limit_noise=0.0, failures=0.0, **description):
        description = {"xl": -5, "xu": 5} | description
        super().__init__(n_var=len(best), n_ieq_constr=int(limit is not None), **description)
        self.best, self.noise, self.failures = np.array(best, float), noise, failures
        self.limit, self.limit_noise = limit, limit_noise
        self.random, self.X, self.F = np.random.default_rng(0), [], []

    def true(self, X):
        return ((X - self.best) ** 2).sum(axis=-1)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.true(X) + self.random.normal(0, self.noise, len(X))
        out["F"][self.random.random(len(X)) < self.failures] = np.nan
        if self.n_ieq_constr:
            out["G"] = X.sum(axis=1) - self.limit + self.random.normal(0, self.limit_noise, len(X))
        self.X += X.tolist()
        self.F += out["F"].tolist()


def assert_is_the_mean_of_the_last_evaluations(res, problem, count):
    assert problem.X[-count:] == [res.X.tolist()] * count
    assert res.F[0] == pytest.approx(np.nanmean(problem.F[-count:]))


@pytest.mark.parametrize("noise", [0.001, 1, 10])
def test_a_sphere(noise):
    problem = Noisy([1.234] * 10, noise)
    res = minimize(problem, ACO(noisy=True), ("n_eval", 10_000), seed=1)
    assert problem.true(res.X) < 0.1 * noise
    assert len(problem.X) == res.algorithm.evaluator.n_eval == 10_000
    assert_is_the_mean_of_the_last_evaluations(res, problem, 400)


@pytest.mark.parametrize(
    ("problem", "settings", "good"),
    [
        (Noisy([1, 0] * 8, vtype=bool, xl=0, xu=1), {}, 0),
        (Noisy([1, 0], vtype=bool, xl=0, xu=1), {}, 0),
        (Noisy([1, -2, 3, 0, 2], vtype=int), {}, 0),
        (Noisy([3, 0, 5, 1, 4, 2], xl=0, xu=5), {"permutation": True}, 0),
        (Noisy([2, 2, 2], limit=3), {}, 3.4),
        (Noisy([2, 2, 2], limit=3, limit_noise=0.3), {}, 4.5),
        (Noisy([1.5] * 3, failures=0.2), {}, 0.1),
        (Noisy([1.5]), {"n_offsprings": 10}, 0.1),
        (Noisy([1.5] * 3, noise=0), {}, 1e-3),
    ],
)
def test_other_kinds_of_problem(problem, settings, good):
    res = minimize(problem, ACO(noisy=True, **settings), ("n_eval", 2500), seed=1)
    assert problem.true(res.X) <= good
    assert problem.limit is None or res.X.sum() <= problem.limit
    assert_is_the_mean_of_the_last_evaluations(res, problem, 100)


@pytest.mark.parametrize("limit", [("n_eval", 2), ("n_eval", 40), ("n_gen", 5), None])
def test_the_value_is_unbiased_however_the_run_ends(limit):
    """Noise swamps this objective, so the least of many values would be about 2 too low."""
    problem, errors = Noisy([0.0] * 2, xl=-0.1, xu=0.1), []
    for seed in range(30):
        ants = ACO(noisy=True).setup(problem, termination=limit or ("n_eval", 9000), seed=seed)
        while ants.has_next() and ants.evaluator.n_eval < 300:
            ants.next()
        res = ants.result()
        errors.append(res.F[0] - problem.true(res.X))
    assert abs(np.mean(errors)) < 3 * np.std(errors) / 30**0.5


@pytest.mark.parametrize("vtype", [float, int])
def test_ask_tell_and_pickling_give_the_same_run(vtype):
    expected = minimize(Noisy([1, 2, 3], vtype=vtype), ACO(noisy=True), ("n_eval", 500), seed=1)
    ants = ACO(noisy=True).setup(Noisy([1, 2, 3], vtype=vtype), termination=("n_eval", 500), seed=1)
    while ants.has_next():
        ants = pickle.loads(pickle.dumps(ants))
        asked = ants.ask()
        ants.evaluator.eval(ants.problem, asked)
        for part in filter(len, (asked[1::2], asked[::2])):
            ants.tell(infills=part)
    res = ants.result()
    assert (res.X.tolist(), res.F[0]) == (expected.X.tolist(), expected.F[0])


def test_a_time_limit_ends_with_fresh_evaluations(monkeypatch):
    problem = Noisy([1.5] * 3)
    for clock in ("time.time", "time.perf_counter"):
        monkeypatch.setattr(clock, lambda: 1 + len(problem.X) / 1000)
    res = minimize(problem, ACO(noisy=True), ("time", 3), seed=1)
    assert problem.true(res.X) < 0.1
    assert problem.X[-50:] == [res.X.tolist()] * 50
    assert res.F[0] == pytest.approx(problem.true(res.X), abs=0.35)


def test_noisy_is_true_or_false():
    with pytest.raises(UsageError, match="noisy must be one of"):
        ACO(noisy=0.5)


def test_a_noisy_limit_leaves_a_small_budget_for_the_search():
    problem = Noisy([1.3] * 4, 0.1, limit=2, limit_noise=0.1)
    runs = [minimize(problem, ACO(noisy=True), ("n_eval", 1000), seed=seed) for seed in range(5)]
    assert np.median([problem.true(res.X) for res in runs]) < 1.4 * 4 * (1.3 - 0.5) ** 2
