"""A study never gives a wrong table, and never destroys what is not its own."""

import collections
import dataclasses
import datetime
import decimal
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from scipy import stats
from support import LOOP, ROOT, Target

from pymoo_aco import ACO, ACOR, MOACO, compare
from pymoo_aco.analysis import Trace, plot_convergence, plot_critical_difference
from pymoo_aco.operators import Penalty
from pymoo_aco.study import Study, format_1, fronts
from pymoo_aco.study.describe import describe
from pymoo_aco.study.digest import digest
from wds_problems.cli import main


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("pymoo_aco.study.report._figure", lambda *_: "")  # they are slow


class Holder(Problem):
    def __init__(self, held=None):
        super().__init__(n_var=2, xl=0, xu=1)
        self.held = held

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = 100 + X.sum(axis=1)


@dataclasses.dataclass(slots=True)
class Slotted:
    value: int


def run(folder, problem=None, algorithm=None, **more):
    settings = {"seeds": 1, "budget": 30, "out": folder, "progress": False} | more
    return compare(algorithm or ACO(), problem or Holder(), **settings)


@pytest.mark.parametrize(
    "make",
    [
        lambda k: datetime.date(2020, 1, k),
        lambda k: datetime.timedelta(hours=k),
        lambda k: np.datetime64(f"202{k}"),
        lambda k: bytes([k]),
        lambda k: range(k),
        lambda k: slice(k),
        lambda k: k * 1j,
        lambda k: decimal.Decimal(k),
        lambda k: re.compile(str(k)),
        lambda k: collections.deque([k]),
        lambda k: collections.namedtuple("Pair", "a b")(0, k),
        lambda k: {(1, "1")[k - 1]: 0},
        lambda k: Path(f"missing{k}"),
        lambda k: pd.DataFrame({f"column{k}": [0]}),
        lambda k: np.ma.masked_equal([1, 2], k),
        lambda k: np.random.default_rng(k),
        lambda k: np.arange(9)[k:].sum,
        lambda k: lambda x, *, scale=k: scale * x,
        lambda k: dict([(1, 0), (2, 0)][:: 3 - 2 * k]),
        stats.norm,
        Slotted,
    ],
)
def test_every_kind_of_value_is_told_apart(make):
    assert describe(Holder(make(1))) == describe(Holder(make(1))) != describe(Holder(make(2)))


@pytest.mark.parametrize("name_it", [Path, str, lambda p: p.parent, lambda p: str(p.parent)])
def test_a_changed_file_is_noticed(write, tmp_path, name_it):
    problem = Holder(name_it(write("data.txt", "1")))
    assert run(tmp_path / "s", problem).records == run(tmp_path / "s", problem).records
    write("data.txt", "2")
    with pytest.raises(ValueError, match=r"another problem \(in held\)"):
        run(tmp_path / "s", problem)
    before = Study.load(tmp_path / "s").records
    assert (
        run(tmp_path / "s", problem, overwrite=True).records[0]["settings"] != before[0]["settings"]
    )


def test_changed_operator_code_is_noticed(tmp_path):
    def algorithm(in_method, in_helper):
        code = f"def helper(): return {in_helper}\nclass Mine(Penalty):\n"
        code += f"  def charge(self, ants): return {in_method} * helper() * ants.cv"
        exec(code, namespace := {"Penalty": Penalty, "__name__": "mine"})
        return ACO(penalty=namespace["Mine"]())

    assert (
        run(tmp_path, None, algorithm(1, 1)).records == run(tmp_path, None, algorithm(1, 1)).records
    )
    for changed in (algorithm(2, 1), algorithm(1, 2)):
        with pytest.raises(ValueError, match="another algorithm"):
            run(tmp_path, None, changed)


@pytest.mark.parametrize(
    "code",
    [
        "import model\nclass P(Holder):\n def f(self): return model.cost()",
        "class P(Holder):\n def f(self):\n  from model import cost\n  return cost()",
        "class Q(Holder):\n def f(self): return {k}\nclass P(Q):\n def f(self): super().f()",
        "import functools\nclass P(Holder):\n @functools.cache\n def f(self): return {k}",
        "g = np.vectorize(lambda x: {k})\nclass P(Holder):\n def f(self): return g(0)",
        "DATA = np.ones({k})\nclass P(Holder):\n def f(self): return DATA",
        "def make(w):\n class P(Holder):\n  def f(self): return w\n return P\nP = make([{k}])",
        "def tune(a): a.penalty.rate = {k}\ndef P(): return ACO(callback=tune)",
    ],
)
def test_code_is_followed_wherever_it_is_called(code, write, monkeypatch):
    def described(k):
        monkeypatch.syspath_prepend(write("model.py", f"def cost(): return {'1' * k}").parent)
        names = {"Holder": Holder, "ACO": ACO, "np": np, "__name__": "mine"}
        exec(code.format(k=k), names)
        found = describe(names["P"]())
        sys.modules.pop("model", None)
        return found

    assert described(1) == described(1) != described(2)


def test_one_label_has_one_budget_for_all_algorithms(tmp_path):
    run(tmp_path, None, "GA")
    with pytest.raises(ValueError, match="'GA' on 'Holder' with another budget"):
        run(tmp_path, None, "DE", budget=60)


def test_values_that_are_not_finite():
    class Patchy(Holder):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.where(X[:, 0] > 0.5, np.nan, X.sum(axis=1))

    first, second = (run(None, Patchy(), "CMAES", seeds=[0], budget=200).records for _ in "12")
    assert first[0]["best"] == second[0]["best"] < 0.05

    class Open(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.column_stack([X[:, 0], np.where(X[:, 0] < 0.1, np.inf, 1 - X[:, 0])])

    study = run(None, Open(n_var=1, n_obj=2, xl=0, xu=1), "NSGA2", budget=100)
    assert study.summary()["hypervolume"][0] == pytest.approx(1)


def test_what_cannot_be_compared_is_not_equal(tmp_path):
    problem = Holder(sqlite3.connect(":memory:"))
    problem.exclude_from_serialization = ["held"]
    run(tmp_path, problem)
    with pytest.raises(ValueError, match=r"held \(a Connection\) cannot be compared.*fingerprint"):
        run(tmp_path, problem)
    problem.held = threading.Lock()  # which bears on no result
    assert run(tmp_path / "b", problem).records == run(tmp_path / "b", problem).records


@pytest.mark.filterwarnings("ignore:Some runs.*versions")
def test_format_1_resumes_with_a_word_on_what_it_missed(tmp_path):
    problem = Holder(datetime.date(2020, 1, 1))
    [record] = run(tmp_path, problem, "DE").records
    record["format_version"], record["settings"]["problem"] = 1, digest(format_1.describe(problem))
    next(tmp_path.glob("runs/*")).write_text(json.dumps(record))
    with pytest.warns(UserWarning, match="did not note"):
        assert run(tmp_path, problem, "DE", seeds=2).records[0] == record
    with pytest.warns(UserWarning, match="did not note"):
        assert len(run(tmp_path, problem, "DE", seeds=3).records) == 3


def test_an_interrupted_study_keeps_its_targets(tmp_path):
    def stop(algorithm):
        if algorithm.seed == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, None, ACO(callback=stop), seeds=4, targets={"Holder": 50})
    assert Study.load(tmp_path).summary()[["runs", "success_rate"]].values.tolist() == [[2, 0]]
    (tmp_path / "study.json").unlink()  # as the first release left it
    with pytest.warns(UserWarning, match="no success rates"):
        assert Study.load(tmp_path).summary()["success_rate"].isna().all()


def test_a_folder_that_holds_other_things(write, tmp_path, capsys):
    result = shutil.copytree(ROOT / "tests/data/format_1/result", tmp_path / "result")
    (result / "report.html").write_text("a design")
    with pytest.raises(ValueError, match=r"already holds report\.html"):
        run(result)
    with pytest.raises(ValueError, match="is a file"):
        run(result / "report.html")
    assert (result / "report.html").read_text() == "a design"
    prices = write("summary.csv", text := "diameter (mm),cost\n100,1\n300,4\n")
    words = f"compare {write('a.inp', LOOP)} --catalog {prices} --min-pressure 9 --out {tmp_path}"
    assert main([*words.split(), "--overwrite"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert prices.read_text() == text


def test_a_stored_x_is_the_repaired_one():
    class Repairs(Target):
        def _evaluate(self, X, out, *args, **kwargs):
            out["X"] = np.maximum(X, 2)
            super()._evaluate(out["X"], out)

    for record in compare([ACO(), "DE"], Repairs(), seeds=1, budget=200, progress=False).records:
        assert Target().evaluate(np.array(record["x"])) == record["best"]
        assert all(isinstance(value, int) for value in record["x"])


@pytest.mark.slow
def test_workers_end_with_a_killed_study(tmp_path):
    code = (
        "import os, pathlib, time, pymoo.problems, pymoo_aco as a\n"
        "def wait(_): pathlib.Path(str(os.getpid())).touch(); time.sleep(600)\n"
        "a.compare(a.ACO(callback=wait), pymoo.problems.get_problem('sphere'), workers=2)"
    )
    study = psutil.Popen([sys.executable, "-c", code], cwd=tmp_path, stderr=subprocess.DEVNULL)
    while len(list(tmp_path.iterdir())) < 2 and study.poll() is None:
        time.sleep(0.1)
    children = study.children()
    study.kill(), study.wait()

    def alive():
        try:
            return [each for each in children if each.is_running() and each.status() != "zombie"]
        except psutil.NoSuchProcess:
            return alive()

    deadline = time.time() + 60
    while alive() and time.time() < deadline:
        time.sleep(0.1)
    for each in (left := alive()):
        each.kill()
    assert len(children) >= 2
    assert not left


def study_of(results, n_obj=1, front=None):
    """`results[problem][algorithm]` lists each run's best, or front."""
    records = [
        {"problem": problem, "algorithm": label, "seed": seed, "status": "feasible", "violation": 0}
        | (
            {"front": value}
            if n_obj > 1
            else {"best": value, "trace": {"best": [first, value], "n_eval": [1, 2]}}
        )
        for problem, (first, by_label) in results.items()
        for label, values in by_label.items()
        for seed, value in enumerate(values)
    ]
    facts = {"n_obj": n_obj, "target": None, "tolerance": 1e-3, "front": front}
    return Study(records, dict.fromkeys(results, facts))


def test_ties():
    results = {"a": np.linspace(1, 2, 8) * 1e-32, "b": np.linspace(1, 2, 8) * 1e-20}
    assert study_of({"p": (0.1, results)}).tests()[["a12", "better"]].values.tolist() == [[0.5, ""]]
    assert study_of({"p": (0.1, results)}).tests(ties=0)["better"][0] == "a"
    assert study_of({"p": (1e-18, results)}).tests()["better"][0] == "a"  # all of it is tiny


def test_igd_plus_tells_apart_fronts_without_hypervolume():
    results = {
        "near": [[[2 + k / 9, -1]] for k in range(6)],
        "far": [[[5 + k, 5]] for k in range(6)],
    }
    study = study_of({"p": (0, results)}, 2, [[0, 1], [1, 0]])
    assert study.runs()["igd_plus"][0] == pytest.approx((2 + 1) / 2)
    assert not study.runs()["hypervolume"].any()
    assert study.tests()["better"][0] == study.tests(indicator="igd_plus")["better"][0] == "near"


def test_fronts_are_scored_at_equal_size(tmp_path):
    def points(**more):
        study = compare(
            [MOACO(), "NSGA-II", "NSGA-III"],
            get_problem("bnh"),
            seeds=1,
            budget=900,
            progress=False,
            **more,
        )
        return study.summary()["points"].tolist()

    assert max(points()) == points(out=tmp_path)[0] == 100 < points(front_size=None)[0]
    assert Study.load(tmp_path).summary()["points"][0] == 100
    assert points(front_size=10) == [10] * 3
    assert (tmp_path / "tests_igd_plus.csv").exists()


def test_many_objectives_are_estimated_once(monkeypatch):
    front = np.full((1, 8), 0.3).tolist()
    study, calls, scores = (
        study_of({"p": (0, {"a": [front]})}, 8, [[0] * 8, [1] * 8]),
        [],
        fronts.scores,
    )
    monkeypatch.setattr(fronts, "scores", lambda *each: calls.append(1) or scores(*each))
    assert study.summary()["hypervolume"][0] == pytest.approx((0.8 / 1.1) ** 8, rel=0.05)
    study.tests(), study.runs()
    assert len(calls) == 1


def test_friedman_against_scipy_and_demsars_table():
    table = np.random.default_rng(0).integers(4, size=(14, 4)) + np.arange(4)
    study = study_of(
        {
            f"p{i}": (9, {label: [value] for label, value in zip("abc_", row, strict=True)})
            for i, row in enumerate(table)
        }
    )
    test = study.friedman()
    assert test[:2] == pytest.approx(tuple(stats.friedmanchisquare(*table.T)))
    assert test.critical_difference == pytest.approx(1.25, abs=0.005)
    assert [test.mean_ranks[label] for label in "abc_"] == pytest.approx(
        stats.rankdata(table, axis=1).mean(axis=0)
    )
    bars = [line.get_xdata() for line in plot_critical_difference(study).lines[1:]]
    assert bars
    assert all(0 < last - first < 1.25 for first, last in bars)
    assert f",{test.critical_difference}," in study.to_csv("friedman")
    assert "\\_" in study.to_markdown("ranks")


def test_a_label_that_starts_with_an_underscore():
    trace = Trace({"n_eval": [1], "best": [1]})
    legend = plot_convergence({"_a": trace, "a": trace, "_": trace}).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["_a", "a", "_"]


@pytest.mark.slow
def test_cma_es_and_the_report_across_problems():
    def study():
        problems = [get_problem("sphere", n_var=4), get_problem("g4"), Target()]
        return compare(["CMA-ES", ACOR()], problems, seeds=1, budget=600, progress=False)

    first = study()
    runs = first.runs().query("algorithm == 'CMA-ES'")
    assert runs["n_eval"].tolist() == [600] * 3
    assert (runs["best"] < [1e-5, -29_000, 3]).all()
    assert first.runs()["best"].tolist() == study().runs()["best"].tolist()
    assert "Friedman's test on 3 problems" in first.to_html()
