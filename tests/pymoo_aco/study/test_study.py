import json
import os

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import Problem
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.functional import FunctionalProblem
from scipy import stats
from support import LOOP, PRICES, ROOT, Menu, Target

from pymoo_aco import ACO, MMAS, MOACO, compare
from pymoo_aco.operators import LargestDeficit
from pymoo_aco.study import Study, sweep
from pymoo_aco.study.describe import describe
from pymoo_aco.study.statistics import front_scores, holm
from wds_problems import NetworkDesign, get_problem

pytestmark = pytest.mark.slow

expects_failures = pytest.mark.filterwarnings("ignore:.*run.s. failed")


def results(study):
    return study.runs().drop(columns="seconds")


class Countdown(Problem):
    """Each evaluation is better than the last, so the result shows how many were read."""

    def __init__(self, n_obj=1):
        super().__init__(n_var=9, n_obj=n_obj, xl=0, xu=9, vtype=int)
        self.count = 0

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = -np.tile(self.count + 1 + np.arange(len(X))[:, None], self.n_obj)
        self.count += len(X)


def test_results_are_read_at_exactly_the_budget():
    runs = compare([GA(pop_size=70), MMAS(), "DE", "PSO"], Countdown(), seeds=1, budget=233).runs()
    assert (runs["best"] == -233).all()
    assert (runs["evaluations_to_best"] == 233).all()
    study = compare(["NSGA2", MOACO()], Countdown(2), seeds=1, budget=233)
    assert [record["front"] for record in study.records] == [[[-233, -233]]] * 2


def test_rivals_take_named_variables():
    summary = compare(["GA", "DE", "PSO"], Menu(real=True), seeds=1, budget=600).summary()
    assert (summary["best"] < -5.9).all()


@expects_failures
def test_infeasible_and_failed_runs_are_counted():
    problems = [get_problem("two_loop", min_pressure=99), pymoo_problem("sphere")]
    study = compare([MMAS(), ACO(domain=False)], problems, seeds=2, budget=100)
    counts = study.summary()[["runs", "feasible", "failed"]].to_numpy().tolist()
    assert counts == [[2, 0, 0], [2, 0, 0], [2, 0, 2], [2, 2, 0]]
    assert study.tests()["a12"].iloc[-1] == 0
    assert "MMAS needs integer" in study.to_html()


def test_statistics():
    study = compare(
        sweep(MMAS, rho=[0.5, 0.999]), Target(), seeds=8, budget=300, targets={"Target": 0}
    )
    first, second = (group["best"].to_numpy() for _, group in study.runs().groupby("algorithm"))
    row, [test] = study.summary().iloc[0], study.tests().to_dict("records")
    assert (row["mean"], row["std"], row["success_rate"]) == pytest.approx(
        (first.mean(), first.std(ddof=1), np.mean(first == 0))
    )
    assert test["p"] == pytest.approx(stats.mannwhitneyu(first, second).pvalue)
    assert test["a12"] == np.mean((first[:, None] < second) + 0.5 * (first[:, None] == second))
    assert holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])


def test_front_scores_by_hand():
    volumes, distances = front_scores([[[5, 1]], None], [[0, 2], [10, 0]])
    assert volumes == pytest.approx([0.36 / 0.21, 0])
    assert distances == pytest.approx([0.5**0.5, np.inf])


def test_labels_stay_text():
    study = compare({"=<i>a_b & $\\x|": MMAS()}, Target(), seeds=1, budget=40)
    assert "'=<i>" in study.to_csv()
    assert r"a\_b \& \$\textbackslash{}x" in study.to_latex()
    assert r"\<i>a_b \& $\\x\|" in study.to_markdown()
    assert "<i>" not in study.to_html()


def test_a_study_resumes_and_refuses_changed_settings(tmp_path):
    def run(algorithm=None, problem=None, budget=100):
        return compare(
            algorithm or MMAS(), problem or Target(), seeds=3, budget=budget, out=tmp_path
        )

    whole = run()
    kept, lost, _ = sorted(tmp_path.glob("runs/*.json"))
    lost.unlink()
    resumed = run()
    pd.testing.assert_frame_equal(results(resumed), results(whole))
    assert resumed.records[0] == whole.records[0]  # its seconds too, so it was not run again
    assert "pymoo" in json.loads(kept.read_text())["versions"]
    pd.testing.assert_frame_equal(Study.load(tmp_path).summary(), resumed.summary())
    for word, change in (
        ("algorithm", MMAS(rho=0.9)),
        ("problem", Target(shift=1)),
        ("budget", 200),
    ):
        with pytest.raises(ValueError, match=f"another {word}"):
            run(**{word: change})


def test_what_tells_problems_apart(monkeypatch):
    first, second = Target(), Target()
    assert describe(first) == describe(second)
    second.seed = 2
    assert describe(first) != describe(second)
    before = describe(first)
    monkeypatch.setattr(Target, "BEST", (0,) * 6)
    assert describe(first) != before
    network = get_problem("two_loop")
    assert describe(ConstraintsAsPenalty(network, 1.0)) != describe(
        ConstraintsAsPenalty(network, 2.0)
    )


def test_a_sweep_of_operators_has_steady_labels():
    first, second = (sweep(MMAS, penalty=[LargestDeficit(1), LargestDeficit(2)]) for _ in "ab")
    assert list(first) == list(second)
    assert len(first) == 2


def test_an_unbounded_problem():
    problem = FunctionalProblem(2, lambda x: (x**2).sum())
    assert compare(NelderMead(x0=np.ones(2)), problem, seeds=1, budget=100).runs()["best"][0] < 1e-3


def test_a_study_of_format_1_still_opens():
    summary = Study.load(ROOT / "tests/data/format_1/study").summary()
    assert summary[["algorithm", "runs", "feasible"]].to_numpy().tolist() == [
        ["MMAS", 1, 0],
        ["GA", 1, 1],
    ]


@pytest.fixture(params=["processes", "dask"])
def workers(request):
    return 2 if request.param == "processes" else request.getfixturevalue("cluster")


def test_workers_give_the_serial_results_without_the_input_file(write, workers):
    path = write("a.inp", LOOP)
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=25, engine="epanet")
    path.unlink()
    serial, spread = (
        compare([MMAS(), "GA"], problem, seeds=2, budget=150, workers=w) for w in (None, workers)
    )
    pd.testing.assert_frame_equal(results(serial), results(spread))


@expects_failures
def test_a_lost_worker_costs_only_its_run(workers):
    def crash_on_seed_2(algorithm):
        if algorithm.seed == 2:
            os._exit(1)

    problem = get_problem("conveyance_1")
    study = compare(MMAS(callback=crash_on_seed_2), problem, seeds=4, budget=100, workers=workers)
    assert study.runs()["status"].tolist() == ["feasible", "failed", "feasible", "feasible"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithms": [MMAS(), MMAS(rho=0.5)]}, "labelled 'MMAS'"),
        ({"algorithms": MMAS}, "Give Algorithm objects"),
        ({"algorithms": "Bees"}, "one of"),
        ({"algorithms": MMAS().setup(Target())}, "already been set up"),
        ({"seeds": 0}, "seeds"),
        ({"budget": {"other": 5}}, "budget for Target"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare(**{"algorithms": MMAS(), "problems": Target()} | arguments)
