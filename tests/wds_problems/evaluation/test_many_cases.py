"""Thousands of fires or outages: solved a block at a time, alike, and in little memory."""

import json
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain_epanet import cases_of
from random_studies import random_study
from small_networks import text_of
from support import PRICES, random_designs

from wds_problems import InputError, Load, NetworkDesign, Pipes
from wds_problems.cli import main
from wds_problems.definition import definition, progress
from wds_problems.definition.limits import baseline
from wds_problems.hydraulics.batch import engine
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.compiled import Kernel
from wds_problems.hydraulics.model import model
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.page_data import page_data

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


def grid(k, every=1):
    """Every so many junctions have a demand."""
    nodes = [(i, j) for i in range(k) for j in range(k)]
    ends = [(f"J{i}_{j}", f"J{i + a}_{j + b}") for i, j in nodes for a, b in ((0, 1), (1, 0))]
    ends = [pair for pair in ends if str(k) not in pair[1][1:].split("_")] + [("R", "J0_0")]
    return text_of(
        junctions=", ".join(f"J{i}_{j} {i / k} {30 / k**2 * (j % every == 0)}" for i, j in nodes),
        reservoirs="R 60",
        pipes=", ".join(f"P{n} {a} {b} 100 200 130" for n, (a, b) in enumerate(ends)),
    )


def tree(n):
    return text_of(
        junctions=", ".join(f"J{i} 0 {10 / n}" for i in range(1, n)),
        reservoirs="J0 60",
        pipes=", ".join(f"P{i} J{i // 2} J{i} 50 200 130" for i in range(1, n)),
    )


HYDRANTS = Load("fire", fire_flow={"*": 10}, each=True, min_pressure=14)
BURSTS = Load("burst", closed="*", each=True)


def in_small_blocks(monkeypatch):
    monkeypatch.setattr(model, "LINK_CASES_A_BLOCK", 1)
    monkeypatch.setattr(baseline, "MOST_KEPT", 0)
    monkeypatch.setattr(engine, "MANY_LINK_CASES", 0)


def all_of(problem):
    X = np.vstack([problem.xu, random_designs(problem, 2)])
    designs = [*map(problem.design, X), problem.as_built()]
    pages = [page_data(Outcome("", {}, each, {}, [])) for each in designs]
    outputs = problem.evaluate(X, return_values_of=["F", "G", "head", "flow"])
    return outputs, [(str(d), d.margins, d.pressures) for d in designs], json.dumps(pages)


@pytest.mark.slow
def test_blocks_give_what_one_solution_does(tmp_path, monkeypatch):
    # Plain Python rounds otherwise than compiled code, and must not give way to it halfway.
    monkeypatch.setattr(Kernel, "unless_quick", lambda kernel, seconds: kernel)
    compared = 0
    for seed in range(500):
        own = random_study(seed)
        if len(list(cases_of(own))) <= 8:
            continue
        settings = {"stress_test": compared < 4}  # which takes most of the time
        try:
            whole = all_of(NetworkDesign.from_project(own.write(tmp_path), **settings))
        except InputError:
            continue
        with monkeypatch.context() as patch:
            in_small_blocks(patch)
            problem = NetworkDesign.from_project(tmp_path / "project.toml", **settings)
            assert len(problem.definition.model.blocks) > 1
            in_blocks = all_of(problem)
        for mine, theirs in zip(in_blocks[0], whole[0], strict=True):
            assert_allclose(mine, theirs, rtol=1e-4, atol=1e-3, err_msg=f"seed {seed}")
        assert in_blocks[1:] == whole[1:], seed
        compared += 1
    assert compared >= 10


def test_cases_side_by_side_agree_with_epanet(write, monkeypatch):
    keywords = {"min_pressure": 20, "loads": [HYDRANTS], "max_velocity": 2}
    keywords["objectives"] = (
        "cost",
        "resilience",
        "pressure_margin",
        lambda r: r.pressure.min((1, 2)),
    )
    keywords["decisions"] = [Pipes("*", ["none", "size"])]
    path = write("a.inp", grid(5, 2))
    epanet = NetworkDesign.from_inp(path, PRICES, engine="epanet", **keywords)
    in_small_blocks(monkeypatch)
    batch = NetworkDesign.from_inp(path, PRICES, **keywords)
    assert len(batch.definition.model.blocks) > len(epanet.definition.model.blocks) == 1
    X = random_designs(batch, 3).clip(2)
    X[0, 7] = 0
    for mine, theirs in zip(batch.evaluate(X), epanet.evaluate(X), strict=True):
        assert_allclose(mine, theirs, rtol=1e-4, atol=1e-3)
    F = batch.evaluate(X)[0]
    least = [min(m.margin for m in batch.design(x).margins if m.unit == "m") for x in X]
    assert_allclose(-F[:, 2], least, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "sizes", "load"),
    [(lambda k: grid(k, 2), (10, 20), HYDRANTS), (tree, (100, 400), BURSTS)],
    ids=["hydrants", "outages"],
)
def test_memory_does_not_grow_as_cases_times_pipes(write, monkeypatch, make, sizes, load):
    in_small_blocks(monkeypatch)

    def check(path):
        # The stress test bounds its own work, and takes a minute when traced.
        problem = NetworkDesign.from_inp(
            path, PRICES, min_pressure=20, loads=[load], keep_service=True, stress_test=False
        )
        assert problem.evaluate(problem.starting_points()[0])[1].max() < 0
        design = problem.design(problem.xu)
        assert "(feasible)" in str(design)
        problem.fingerprint()
        return problem, design

    def peak(size):
        path = write("a.inp", make(size))
        tracemalloc.start()
        _problem, design = check(path)
        most, snapshot = tracemalloc.get_traced_memory()[1], tracemalloc.take_snapshot()
        tracemalloc.stop()
        # At these sizes Python's own objects would hide a few arrays of cases by pipes.
        arrays = snapshot.filter_traces([tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)])
        assert design.feasible
        return np.array([most, sum(each.size for each in arrays.traces)])

    check(write("a.inp", make(sizes[0] // 2)))  # compiles, which tracing would slow down
    small, large = map(peak, sizes)
    assert (large < 5.5 * small).all()  # for four times the pipes, and four times the cases


@pytest.fixture
def screened(monkeypatch):
    in_small_blocks(monkeypatch)
    monkeypatch.setattr(definition, "MOST_FOR_EPANET", 0)
    monkeypatch.setattr(definition, "CONFIRMED", 0)
    monkeypatch.setattr(progress, "LONG", 0)


def test_of_very_many_cases_epanet_confirms_the_tightest(write, screened, monkeypatch):
    keywords = {"min_pressure": 20, "loads": [HYDRANTS]}
    problem = NetworkDesign.from_inp(write("a.inp", grid(5)), PRICES, **keywords)
    whole = NetworkDesign.from_inp(write("a.inp", grid(5)), PRICES, engine="epanet", **keywords)
    x = np.full(problem.n_var, 3)
    margins, solve, seen = whole.design(x).margins, EpanetEngine.solve, []

    def noting(self, *arguments, cases=None, **more):
        seen.extend(self.model.cases[case].name for case in cases)
        return solve(self, *arguments, cases=cases, **more)

    monkeypatch.setattr(EpanetEngine, "solve", noting)
    design = problem.design(x)
    tightest = [each.load for each in margins if each.load != "base"][:8]
    assert set(seen) == {"base", *tightest} and design.feasible
    assert_allclose([m.margin for m in design.margins], [m.margin for m in margins], atol=1e-3)
    assert "EPANET the 8 tightest" in str(design) and "tightest." not in str(whole.design(x))
    assert problem.confirm(x) and not problem.confirm(problem.xl)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ACO", "GA"])
def test_a_time_limit_is_kept_to_within_one_check(write, screened, tmp_path, capsys, algorithm):
    prices = write("p.csv", "diameter (mm),cost per m\n100,38\n200,85\n")
    command = f"solve {write('a.inp', grid(5))} --catalog {prices} --min-pressure 20 --time 1e-9"
    command += f" --fire-flow 10 --fire-pressure 14 --out {tmp_path}/r --algorithm {algorithm}"
    assert main(command.split()) == 0
    assert json.loads((tmp_path / "r/result.json").read_text())["n_eval"] == 1
    assert "Checking" in capsys.readouterr().err
    assert main(["check", f"{tmp_path}/r", "--quiet"]) == 0
    assert "Checking" not in capsys.readouterr().err
