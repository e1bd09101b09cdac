"""Every algorithm behaves as pymoo's own do."""

import copy
import pickle
import sys
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from alive_progress import config_handler
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.static import StaticProblem
from pymoo.termination import get_termination
from pymoo.util.archive import SingleObjectiveArchive
from support import Menu, Target

import pymoo_aco
from pymoo_aco import ACO, MMAS, MOACO
from wds_problems import get_problem

SINGLE = [
    getattr(pymoo_aco, name) for name in pymoo_aco.__all__ if name[0].isupper() and name != "MOACO"
]
every = pytest.mark.parametrize("make", [*SINGLE, MOACO])
single = pytest.mark.parametrize("make", SINGLE)


def network(make):
    return get_problem(
        "two_loop", objectives=("cost", "resilience") if make is MOACO else ("cost",)
    )


def same(a, b):
    return np.array_equal(a.X, b.X) and np.array_equal(a.pop.get("X"), b.pop.get("X"))


@every
def test_a_seed_fixes_the_run_by_every_route(make):
    problem = network(make)

    def run(seed=1, **options):
        return minimize(problem, make(), ("n_eval", 777), seed=seed, **options)

    asking = make().setup(problem, termination=("n_eval", 777), seed=1)
    while asking.has_next():
        ants = asking.ask()
        asking.evaluator.eval(problem, ants)
        asking.tell(infills=ants)
    seen = []
    counted = run(evaluator=Evaluator(callback=lambda pop: seen.append(len(pop))))
    plain = run()
    assert same(plain, asking.result())
    assert same(plain, counted)
    assert same(plain, run(save_history=True, callback=lambda algorithm: algorithm.pop))
    assert not same(plain, run(seed=2))
    assert plain.algorithm.evaluator.n_eval == sum(seen) == 777


@every
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_resumes_identically(make, clone):
    algorithm = make().setup(network(make), termination=("n_eval", 1500), seed=3)
    algorithm.next()
    algorithm.next()
    assert same(clone(algorithm).run(), algorithm.run())


@every
def test_verbose_progress_and_history(make, capfd):
    config_handler.set_global(file=sys.stdout)  # or it would keep an earlier test's
    res = minimize(
        network(make), make(), ("n_gen", 3), seed=1, verbose=True, progress=True, save_history=True
    )
    assert [each.n_gen for each in res.history] == [1, 2, 3]
    assert res.history[0].evaluator.n_eval < res.history[2].evaluator.n_eval
    assert len(res.history[0].pop.get("F")) > 0
    assert "n_eval" in capfd.readouterr().out
    assert pickle.loads(pickle.dumps(res.algorithm)).n_gen == res.algorithm.n_gen


@single
@pytest.mark.parametrize("termination", [("time", 0.02), ("fmin", 3), "soo"])
def test_terminations(make, termination):
    termination = get_termination("soo", n_max_gen=40) if termination == "soo" else termination
    res = minimize(Target(shift=1), make(), termination, seed=1)
    assert res.algorithm.termination.has_terminated()
    assert res.F[0] == Target(shift=1).evaluate(res.X)[0]


@single
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, -1e6), (1e-12, 0), (1e12, 1e15)])
def test_any_sign_and_scale(make, scale, shift):
    res = minimize(Target(scale, shift), make(), ("n_eval", 3000), seed=1)
    assert np.abs(res.X - Target.BEST).sum() <= (1 if make is pymoo_aco.AntSystem else 0)


@single
def test_named_variables_and_a_parallel_runner(make):
    with ThreadPool(2) as pool:
        problem = Menu(elementwise_runner=StarmapParallelization(pool.starmap))
        res = minimize(problem, make(), ("n_eval", 1200), seed=1)
    assert res.X == {"n": 4, "on": True, "dish": "b", "m": 1}


class Flaky(Target):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["F"] = np.select([X[:, 0] == -2, X[:, 0] == -1], [np.nan, -np.inf], out["F"])
        out["note"] = X[:, 1]


@single
def test_failed_evaluations_rank_last(make):
    res = minimize(Flaky(), make(), ("n_eval", 2000), seed=1)
    assert 0 <= res.F[0] <= 2
    assert res.opt.get("note") == res.X[1]


class Repairing(Target):
    def _evaluate(self, X, out, *args, **kwargs):
        out["X"] = np.maximum(X, 0)
        super()._evaluate(out["X"], out)


@single
def test_a_problem_may_repair_its_input(make):
    res = minimize(Repairing(), make(), ("n_eval", 500), seed=1)
    assert res.pop.get("X").min() >= 0
    assert Target().evaluate(res.X) == res.F


def test_a_network_inside_pymoos_wrapper():
    wrapped = ConstraintsAsPenalty(get_problem("two_loop"), penalty=1e6)
    assert minimize(wrapped, ACO(), ("n_eval", 2000), seed=1).F[0] < 600_000


def test_initial_solutions_keep_to_the_budget():
    res = minimize(Target(), ACO(sampling=IntegerRandomSampling(), pop_size=40), ("n_eval", 30))
    assert res.algorithm.evaluator.n_eval == 30


class Hopeless(Target):
    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.full(len(X), np.nan)


@single
def test_a_run_of_only_failures_ends_with_a_warning(make):
    with pytest.warns(UserWarning, match="return_least_infeasible"):
        assert minimize(Hopeless(), make(), ("n_eval", 300), seed=1).X is None


@single
def test_initial_solutions(make):
    start = np.array([Target.BEST, [0] * 6])
    evaluated = Evaluator().eval(Target(), Population.new(X=start))
    for given, n_eval in ((start, 2), (Population.new(X=start), 2), (evaluated, 0)):
        res = minimize(Target(), make(sampling=given), ("n_gen", 1), seed=1)
        assert (res.F[0], res.algorithm.evaluator.n_eval) == (0, n_eval)
    assert minimize(Target(), make(initial=start), ("n_gen", 4), seed=1).F[0] == 0
    res = minimize(Target(), make(sampling=IntegerRandomSampling(), pop_size=24), ("n_gen", 1))
    assert len(res.pop) == 24
    with pytest.raises(ValueError, match="Variable 0 is 9"):
        minimize(Target(), make(sampling=np.full((1, 6), 9)), ("n_gen", 1))


@single
def test_telling_values_computed_elsewhere(make):
    problem = Target()
    algorithm = make().setup(problem, termination=("n_gen", 30), seed=1)
    while algorithm.has_next():
        ants = algorithm.ask()[::-1]
        Evaluator().eval(StaticProblem(problem, F=problem.evaluate(ants.get("X"))), ants)
        algorithm.tell(infills=ants)
    assert algorithm.result().F[0] <= 6


@every
def test_a_misspelt_keyword_is_an_error(make):
    with pytest.raises(TypeError, match="Did you mean 'pop_size'"):
        make(popsize=10)
    with pytest.raises(TypeError, match="Did you mean 'seed'"):
        minimize(network(make), make(), sead=1)


@pytest.mark.parametrize(
    "setting", [{"rho": 1}, {"p_best": 0}, {"pop_size": 0}, {"schedule": "x"}, {"alpha": -1}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        MMAS(**setting)


def test_the_wrong_algorithm_names_the_right_one():
    for problem, algorithm, cure in (
        (Menu(real=True), MMAS(), "MIACOR"),
        (network(MOACO), ACO(), "MOACO"),
        (Target(), MOACO(), "Use ACO"),
    ):
        with pytest.raises(ValueError, match=cure):
            minimize(problem, algorithm)


def test_the_default_termination_outlasts_an_infeasible_start():
    res = minimize(get_problem("hanoi"), MMAS(), seed=1)
    assert res.algorithm.evaluator.n_eval == 83_000
    assert res.CV[0] == 0


@single
def test_defaults_cope_with_a_wide_price_list(make):
    assert minimize(get_problem("two_loop"), make(), ("n_eval", 3000), seed=1).X is not None


def test_pymoos_archive_is_filled():
    res = minimize(Target(), MMAS(archive=SingleObjectiveArchive()), ("n_gen", 5), seed=1)
    assert res.archive.get("F").min() == res.F[0]


def test_no_individuals_are_made_unless_someone_looks(monkeypatch):
    algorithm = MMAS().setup(Target(), termination=("n_gen", 9), seed=1)
    algorithm.next()
    monkeypatch.setattr(Population, "new", None)
    while algorithm.has_next():
        algorithm.next()
    assert algorithm.evaluator.n_eval == 9 * algorithm.pop_size
