"""Where the engines disagree, a run ends on the best design that EPANET confirms."""

import itertools
import json

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from support import PRICES, Target, loop_with

from pymoo_aco import ACO, MMAS, MOACO, compare
from wds_problems import NetworkDesign
from wds_problems.cli import main
from wds_problems.hydraulics.batch.engine import BatchEngine


@pytest.fixture
def path(write, monkeypatch):
    """A network on which the batch engine finds 6 m more than there is."""
    solve = BatchEngine.solve

    def flatter(*arguments, **options):
        solution, history = solve(*arguments, **options)
        solution.head_low[:] += 6
        return solution, history

    monkeypatch.setattr(BatchEngine, "solve", flatter)
    return write("a.inp", loop_with("[TIMES]\nDuration 1"))


def optimum(path, engine):
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=25, engine=engine)
    F, G = problem.evaluate(np.array(list(itertools.product(range(5), repeat=5))))
    return F[(G <= 0).all(axis=1)].min()


@pytest.mark.parametrize("algorithm", [ACO(), MMAS(), GA(), DE()], ids=lambda a: type(a).__name__)
def test_one_objective(path, algorithm):
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=25)
    res = minimize(problem, algorithm, ("n_eval", 1500), seed=1)
    assert problem.design(res.X).feasible
    assert (
        optimum(path, "batch") < optimum(path, "epanet") <= res.F[0] < 1.2 * optimum(path, "epanet")
    )


@pytest.mark.parametrize("algorithm", [MOACO(), NSGA2()], ids=lambda a: type(a).__name__)
def test_a_front(path, algorithm):
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=25, objectives="cost,resilience")
    res = minimize(problem, algorithm, ("n_eval", 1500), seed=1)
    assert len(res.X) > 5
    assert all(problem.design(x).feasible for x in res.X)


def test_a_study(path):
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=25)
    study = compare([ACO(), "PSO"], problem, seeds=1, budget=600, progress=False)
    assert [problem.design(record["x"]).feasible for record in study.records] == [True, True]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ACO", "DE"])
def test_the_command(path, write, tmp_path, algorithm):
    prices = write("p.csv", "diameter,cost\n" + "\n".join(f"{d},{c}" for d, c in PRICES.items()))
    command = f"solve {path} --catalog {prices} --min-pressure 25 --evals 900 --out {tmp_path}/r"
    assert main([*command.split(), "--algorithm", algorithm]) == 0
    assert json.loads((tmp_path / "r/result.json").read_text())["cost"] >= optimum(path, "epanet")


def test_a_run_with_nothing_confirmed_has_no_result():
    class Doubted(Target):
        def confirm(self, x):
            return False

    with pytest.warns(UserWarning, match="No feasible solution"):
        assert minimize(Doubted(), ACO(), ("n_eval", 200), seed=1).X is None
