"""Several lineages as threads: what they report, what fixes their result, and how they end."""

import json
import pickle
import threading
import time
from unittest.mock import patch

import numpy as np
import pytest
from lineages import KINDS, assert_is_true, grid, small_lineages, watched_run
from numpy.testing import assert_array_equal
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

from pymoo_aco import ACO, MOACO
from wds_problems import NetworkDesign, get_problem
from wds_problems.cli import main
from wds_problems.evaluation.days.course import follow_in_epanet
from wds_problems.hydraulics.batch.engine import BatchEngine
from wds_problems.operators import HydraulicRepair, HydraulicSearch
from wds_problems.search.descent.bold import BoldDescent
from wds_problems.search.lineages.lineage import Lineage
from wds_problems.search.lineages.threads import useful_threads

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


@pytest.fixture
def small():
    with small_lineages():
        yield


def lineage_threads():
    return [thread for thread in threading.enumerate() if thread.name == "lineage"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_evaluation_is_counted_and_true(small, kind):
    problem = grid(workers=2, **KINDS[kind])
    result, X, F, G = watched_run(problem, ("n_eval", 900))
    assert result.algorithm.operator.most_lineages == 2
    assert len(X) == result.algorithm.evaluator.n_eval == 900
    assert assert_is_true(problem, X, F, G) > 0
    assert result.F[0] == F[(G <= 0).all(axis=1)].min()
    assert problem.design(result.X).feasible
    assert not lineage_threads()


def test_a_lasting_design_is_not_run_on_again_for_the_final_check(small):
    threads = []

    def noted(*arguments):
        threads.append(threading.current_thread().name)
        return follow_in_epanet(*arguments)

    problem = grid(workers=2, **KINDS["lasting"])
    algorithm = ACO(initial=problem.xl[None], starts=False)  # so that no ant is feasible at first
    with patch("wds_problems.evaluation.days.lasting.follow_in_epanet", noted):
        result = minimize(problem, algorithm, ("n_eval", 401), seed=1)
    assert result.X is not None
    assert set(threads) == {"lineage"}


def test_the_count_is_that_of_the_designs_that_were_solved(small):
    problem = grid(workers=3)
    problem.starting_points = problem.confirm = None  # which solve designs without counting them
    problem.compile()
    with patch.object(BatchEngine, "solve", autospec=True, side_effect=BatchEngine.solve) as solve:
        minimize(problem, ACO(), ("n_eval", 1500), seed=1)
    assert sum(call.args[2] for call in solve.call_args_list) == 1500


@pytest.mark.parametrize("kind", ["annealed", "a period"])
def test_a_seed_fixes_the_run_whichever_lineage_is_the_quicker(small, kind):
    work = Lineage._work

    def run(late, seed=1):
        problem = grid(workers=2, **KINDS[kind])
        crew = problem.crew()
        problem.crew = lambda: crew

        def late_work(lineage, stint):
            if lineage is crew.members()[late]:
                time.sleep(0.05)
            work(lineage, stint)

        with patch.object(Lineage, "_work", late_work):
            return watched_run(problem, ("n_eval", 1300), seed=seed)[1]

    first = run(late=0)
    assert_array_equal(first, run(late=1))
    assert not np.array_equal(first, run(late=0, seed=2))


@pytest.mark.parametrize("kind", ["annealed", "a period"])
def test_one_worker_is_the_run_without_lineages(small, kind):
    one, unstated, two = (
        watched_run(grid(workers=workers, **KINDS[kind]), ("n_eval", 500))[1]
        for workers in (1, None, 2)
    )
    assert_array_equal(one, unstated)
    assert not np.array_equal(one, two)


def test_lineages_go_on_from_the_best_of_them(small):
    adopted = []
    adopt = BoldDescent.adopt

    def noted(method, leader):
        adopted.append((method.leader.score, leader.score))
        adopt(method, leader)
        assert method.leader.score <= leader.score

    with patch.object(BoldDescent, "adopt", noted):
        minimize(grid(workers=2, duration=4), ACO(), ("n_eval", 1150), seed=1)
    assert len(adopted) == 2  # at the second exchange, and not the first
    assert {leader for _, leader in adopted} == {min(own for own, _ in adopted)}


def test_a_front_gets_the_lineages_designs(small):
    problem = grid(workers=2, objectives=("cost", "resilience"))
    result, X, F, G = watched_run(problem, ("n_eval", 2000), MOACO())
    assert result.algorithm.operator.most_lineages == 2
    assert_is_true(problem, X, F, G)
    assert_array_equal(problem.evaluate(result.X)[0], result.F)


def test_a_time_limit_ends_a_stint_and_keeps_what_it_found(small):
    problem = grid(workers=2, duration=4)
    problem.compile()
    with patch("wds_problems.search.descent.method.STINT", 10**7):
        result, _, F, G = watched_run(problem, ("time", 1.0))
    assert result.algorithm.operator.most_lineages == 2
    assert result.F[0] == F[(G <= 0).all(axis=1)].min()
    assert not lineage_threads()


def test_an_interrupt_ends_the_threads_and_the_search_can_go_on(small):
    problem = grid(workers=2, duration=4)
    search = HydraulicSearch(problem)
    X = np.tile(problem.xu, (3, 1))

    def interrupt(X, solver):
        raise KeyboardInterrupt

    def evaluate(X, solver):
        return problem.evaluate(X, solver=solver, return_as_dictionary=True)

    with pytest.raises(KeyboardInterrupt):
        search.improve(X, np.ones((3, 1)), interrupt, 10**7, np.random.default_rng(0))
    assert not lineage_threads()
    better = search.improve(X, np.ones((3, 1)), evaluate, 400, np.random.default_rng(0))
    assert problem.evaluate(better[0])[0] < problem.evaluate(X[0])[0]


def test_an_error_in_a_lineage_reaches_the_caller(small):
    def fails_in_a_lineage(result):
        if lineage_threads():
            raise ZeroDivisionError("in my objective")
        return result.cost

    problem = grid(workers=2, objectives=("cost", fails_in_a_lineage))
    with pytest.raises(ZeroDivisionError, match="in my objective"):
        minimize(problem, MOACO(), ("n_eval", 2000), seed=1)
    assert not lineage_threads()


class Taxed(NetworkDesign):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        out["F"] = out["F"] + 1000 * X[:, :1]


def test_a_subclass_that_evaluates_is_searched_as_one_lineage_with_a_word(small):
    problem = grid(problem_class=Taxed, workers=2)
    with pytest.warns(RuntimeWarning, match="Taxed has its own _evaluate"):
        result = minimize(problem, ACO(), ("n_eval", 600), seed=1)
    assert result.algorithm.operator.most_lineages == 1
    assert_array_equal(result.F, problem.evaluate(result.X)[0])


class WideFirstPipe(Repair):
    def _do(self, problem, X, **_):
        X[:, 1] = 4
        return X


@pytest.mark.parametrize("kind", ["annealed", "a period"])
def test_a_repaired_design_never_gets_the_values_of_the_unrepaired(small, kind):
    problem = grid(workers=2, **KINDS[kind])
    result, X, F, _ = watched_run(problem, ("n_eval", 900), ACO(repair=WideFirstPipe()))
    assert (X[:, 1] == 4).all()
    assert_array_equal(F, problem.evaluate(X)[0])
    assert result.algorithm.operator.workers == 1


def test_the_repair_for_genetic_algorithms_stays_one_lineage(small):
    one, two = (
        watched_run(grid(workers=count), ("n_gen", 2), GA(20, repair=HydraulicRepair()))[1]
        for count in (1, 2)
    )
    assert_array_equal(one, two)


def test_a_run_with_lineages_can_be_copied(small):
    result = minimize(grid(workers=2), ACO(), ("n_eval", 600), seed=1, save_history=True)
    assert_array_equal(pickle.loads(pickle.dumps(result)).X, result.X)


def test_plain_ants_get_a_smaller_share_beside_many_lineages(small):
    method = HydraulicSearch(grid(workers=8))._method
    assert method.share(10**9) == method.alone.share(10**9) == 0.25
    method.most_at_work = 8
    assert method.share(10**9) == pytest.approx(4 / 7)


def test_threads_are_limited_by_the_work_that_a_design_takes():
    assert useful_threads(get_problem("hanoi").definition, 16) == 1
    city = get_problem("city").definition
    assert [useful_threads(city, cores) for cores in (1, 2, 64)] == [1, 2, 17]


@pytest.mark.parametrize(("flags", "count"), [([], 3), (["--workers", "2"], 2)])
def test_the_command_takes_all_cores_and_says_how_many(small, tmp_path, capsys, flags, count):
    with patch("wds_problems.cli.solve.usable_cores", return_value=3):
        main(["solve", "hanoi", "--evals", "900", "--quiet", "--out", str(tmp_path), *flags])
    assert f"by {count} searches side by side" in capsys.readouterr().out
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["lineages"], result["n_eval"]) == (count, 900)
