"""Named problems against their published check values."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT, SHARED

from wds_problems import InputError, best_known_cost, get_problem
from wds_problems.benchmarks.networks import BUILT_IN, FROM_FILE
from wds_problems.cli import main
from wds_problems.definition.options import round_options
from wds_problems.reporting.drawing import node_positions

BOTH = ("cost", "resilience")


def options_of(problem, design):
    def matches(option, wanted):
        return option.diameter == wanted or option.action in {
            "none": ("none", "leave"),
            "clean": ("clean",),
        }.get(wanted, ())

    pairs = zip(problem.variables, design, strict=True)
    return np.array([[matches(o, wanted) for o in v.options].index(True) for v, wanted in pairs])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto", "epanet"])
@pytest.mark.parametrize("name", sorted(set(BUILT_IN + FROM_FILE) - {"new_york_doubled"}))
def test_check_values(networks, name, engine):
    published = json.loads((SHARED / "benchmarks" / f"{name}.json").read_text())
    problem = get_problem(name, engine=engine, objectives=BOTH)
    newer = {"pescara": 1_812_564}  # by Choudhary, Dey and Sahinidis
    assert best_known_cost(name) == newer.get(name, published["best_known_cost"])
    for check in published["checks"]:
        F, G, heads = problem.evaluate(
            options_of(problem, check["design"]), return_values_of=["F", "G", "head"]
        )
        assert F[0] == pytest.approx(check["cost"], abs=0.01)
        assert -F[1] == pytest.approx(check["resilience"], abs=3e-5)
        assert -G.max() == pytest.approx(check["least_slack"], abs=0.002)
        if "heads" in check:
            assert_allclose(heads[:, : len(check["heads"][0])], check["heads"], atol=0.002)


@pytest.mark.parametrize(
    ("name", "cost", "slack", "resilience"),
    [
        ("two_loop", 4_400_000, 12.7292, 0.90381),
        ("two_reservoir", 5_524_707.9, 17.3942, 0.63093),
        ("new_york", 294_103_200, 20.9601, 0.7457),
        ("new_york_doubled", 2 * 294_103_200, 20.9601, 0.7457),
        ("hanoi", 10_969_814.71, 19.6234, 0.35379),
        ("goyang", 329_725_640, 0.6241, 0.71251),
    ],
)
def test_the_largest_designs(name, cost, slack, resilience):
    problem = get_problem(name, objectives=BOTH)
    design = problem.design(problem.xu)
    assert design.cost == pytest.approx(cost, abs=0.01)
    assert_allclose(
        [design.margins[0].margin, design.objectives["resilience"]], [slack, resilience], atol=1e-4
    )
    positions = node_positions(problem.definition.network)
    assert len(np.unique(positions, axis=0)) == len(positions)


def test_a_near_miss_is_not_feasible():
    problem = get_problem("two_loop", min_pressure=30.445)
    x = options_of(problem, [457.2, 254.0, 406.4, 101.6, 406.4, 254.0, 254.0, 25.4])
    assert 0 < problem.evaluate(x)[1].max() < 0.001
    assert not problem.design(x).feasible


# D-Town's is put to the contest's judge instead.
DESIGNS = [each for each in sorted(ROOT.glob("docs/designs/*.json")) if each.stem != "d_town"]


@pytest.mark.parametrize("path", DESIGNS, ids=lambda path: path.stem)
def test_our_best_designs_hold_in_epanet(path, request):
    if path.stem in FROM_FILE:
        request.getfixturevalue("networks")
    assert main(["check", str(path)]) == 0


def test_city_has_every_kind_of_decision_and_limit():
    problem = get_problem("city")
    assert (problem.n_var, problem.engine) == (161, "batch")
    assert {variable.kind for variable in problem.variables} == {"pipe", "pump", "tank"}
    assert set(problem.constraint_kinds()) == {
        "pressure",
        "velocity",
        "tank_level",
        "tank_recovery",
    }
    assert not problem.design(problem.xl).feasible


def test_a_missing_or_wrong_file_says_where_to_get_it(tmp_path):
    get_problem("two_loop").design(np.full(8, 13)).write_inp(tmp_path / "other.inp")
    for options in ({}, {"inp": tmp_path / "absent.inp"}, {"inp": tmp_path / "other.inp"}):
        with pytest.raises(InputError, match="RealWorldBenchmarks"):
            get_problem("balerma", **options)
    with pytest.raises(InputError, match="Did you mean 'hanoi'"):
        get_problem("Hanio")


def test_fronts_come_in_the_problems_units(networks):
    assert_allclose(get_problem("goyang", objectives=BOTH).pareto_front()[0], [1.7701e8, -0.326195])
    assert_allclose(
        get_problem("hanoi", objectives=BOTH).pareto_front()[-1], [10_969_810, -0.353786]
    )
    assert get_problem("hanoi").pareto_front() is None


def test_a_front_from_the_users_file(write):
    assert get_problem("hanoi", objectives=BOTH).pareto_front() is None
    problem = get_problem(
        "hanoi", objectives=BOTH[::-1], front=write("f.txt", "7 -0.3\n6.5 -0.2\n#\n")
    )
    assert problem.pareto_front().tolist() == [[-0.3, 7e6], [-0.2, 6.5e6]]


@pytest.mark.parametrize("kernel", [round_options, round_options.function])
@pytest.mark.parametrize("value", [np.nan, np.inf, -0.6, 13.6, 1e9])
def test_bad_options_are_refused_by_name(value, kernel, monkeypatch):
    problem = get_problem("two_loop")
    monkeypatch.setattr(round_options, "unless_quick", lambda _: kernel)
    with pytest.raises(InputError, match=r"Variable 2 \(pipe 3\)"):
        problem.evaluate(np.array([0, 13.4, value, 0, 0, 0, 0, 0]))


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("minlp_1", [1.37482253, 1]),
        ("minlp_2", [3.5142369, 0, 0.9]),
        ("minlp_3", [0.2, 0.8, 1.9078784, 1, 1, 0, 1]),
    ],
)
def test_minlp_optima(name, x):
    F, G = get_problem(name).evaluate(np.array(x))
    assert F[0] == pytest.approx(best_known_cost(name), rel=1e-7)
    assert G.max() < 1e-7
