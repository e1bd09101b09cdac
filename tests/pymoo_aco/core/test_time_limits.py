"""A limit or Ctrl-C is obeyed within a colony, and the run says how it ended.

The problems sleep, so a slower machine only makes the counts smaller.
"""

import json
import signal
import time

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco import ACO, MMAS
from wds_problems import NetworkDesign
from wds_problems.cli import main


class Slow(Problem):
    def __init__(self):
        super().__init__(n_var=30, n_obj=1, xl=0, xu=9, vtype=int)
        self.count = 0

    def _evaluate(self, X, out):
        time.sleep(0.02 * len(X))
        self.count += len(X)
        out["F"] = X.sum(axis=1)


@pytest.mark.parametrize("algorithm", [ACO, MMAS])
def test_a_colony_that_would_overrun_is_cut_short(algorithm):
    problem = Slow()
    res = minimize(problem, algorithm(pop_size=200), ("time", 0.3), seed=1)
    assert res.algorithm.evaluator.n_eval == problem.count <= 20
    assert res.F[0] == res.X.sum()


def stored(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "status"), [("0.3", "stopped at the time limit"), ("600", "interrupted")]
)
def test_a_batch_that_takes_too_long_is_broken_off(tmp_path, monkeypatch, limit, status):
    evaluate, calls = NetworkDesign._evaluate, []

    def stalling(problem, X, out, *arguments, **options):
        if calls:
            if status == "interrupted":
                signal.raise_signal(signal.SIGINT)
            time.sleep(30)
            pytest.fail("The batch was not broken off.")
        calls.append(len(X))
        evaluate(problem, X, out, *arguments, **options)

    monkeypatch.setattr(NetworkDesign, "_evaluate", stalling)
    main(["solve", "two_loop", "--algorithm", "GA", "--time", limit, "--out", str(tmp_path)])
    result = stored(tmp_path)
    assert (result["status"], result["n_eval"]) == (status, calls[0])
    assert np.isfinite(result["cost"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("new_york_doubled --algorithm GA --evals 1000", "still improving"),
        ("two_loop --evals 20000", "finished"),
    ],
)
def test_it_says_whether_more_would_pay(tmp_path, capsys, arguments, status):
    main(["solve", *arguments.split(), "--seed", "1", "--out", str(tmp_path)])
    assert stored(tmp_path)["status"] == status
    assert f"s; {status}." in capsys.readouterr().out
