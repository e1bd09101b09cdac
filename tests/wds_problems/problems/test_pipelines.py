import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import ROOT

from wds_problems import ConveyanceLine, ForcedMain, InputError, best_known_cost, get_problem
from wds_problems.formats.profile import read_profile

LINGO = [80, 80, 80, 80, 80, 80, 45, 45, 45, 45, 40, 45, 40, 45, 45, 40, 40]
ANT = [80, 80, 80, 75, 80, 80, 45, 50, 45, 45, 40, 45, 40, 40, 50, 40, 40]
HILL = {"distance": [0, 1000, 1800, 3000], "elevation": [50, 58, 52, 40]}


@pytest.mark.parametrize(
    ("centimetres", "pumps", "cost", "least"),
    [
        (LINGO, {1: 68.4247771, 3: 68.4247771}, 122_567.83, 3.0),
        (LINGO, {1: 77.925, 4: 58.925}, 122_569.30, 3.0002),
        (LINGO, {1: 68.42, 3: 68.42, 9: 2.9}, 122_561.84, 2.9904),
        (ANT, {1: 70.05, 3: 66.98}, 122_706.59, 3.0027),
    ],
)
def test_forced_main_check_values(centimetres, pumps, cost, least):
    x = [(size - 40) / 5 for size in centimetres] + [pumps.get(node, 0) for node in range(1, 19)]
    design = get_problem("forced_main").design(x)
    assert design.cost == pytest.approx(cost, abs=0.01)
    assert design.pressures[1:].min() == pytest.approx(least, abs=1e-4)
    assert design.feasible == (least >= 3)
    assert np.count_nonzero(design.pump_heads) == 2


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_exact_solver_returns_the_optima(number):
    design = get_problem(f"conveyance_{number}").solve_exactly()
    assert design.feasible
    assert design.cost == pytest.approx(best_known_cost(f"conveyance_{number}"), abs=0.01)


def test_a_published_conveyance_design():
    losses = [1, 1, 1, 1, 1, 27, 27, 24, 25, 17, 10]
    design = get_problem("conveyance_2").design([138 / 3, *(28 - loss for loss in losses)])
    assert design.cost == pytest.approx(304_286.98, abs=0.01)
    assert_allclose(design.diameters[[0, 5, 10]], [0.794, 0.403, 0.495], atol=5e-4)


def test_the_exact_solver_agrees_with_enumeration():
    grid = {"max_loss": 3, "loss_step": 0.3, "max_pump_head": 18, "max_pressure": 16}
    problem = ConveyanceLine(HILL, flow=0.2, pump_nodes=[1, 2], pipe_cost=[0, 0, 900], **grid)
    F, G = problem.evaluate(
        np.array(list(itertools.product(*(range(int(n) + 1) for n in problem.xu))))
    )
    assert problem.solve_exactly().cost == pytest.approx(F[(G <= 0).all(axis=1)].min())


def test_an_impossible_line_names_the_node():
    with pytest.raises(InputError, match="node 2"):
        ConveyanceLine(HILL, flow=0.3).solve_exactly()


def test_own_cost_functions_and_velocity_limits():
    problem = ForcedMain(
        HILL, flow=0.1, diameters=[0.3, 0.1, 0.2], max_velocity=3.5, pump_nodes=[1],
        pipe_cost=lambda d: 100 * d, station_cost=[5000, 10], objectives=("capital", "energy"),
    )  # fmt: skip
    F, _ = problem.evaluate(np.array([0, 1, 1, 20.0]))
    assert_allclose(F, [20 * 1000 + 30 * 2000 + 5200, 9.8 * 0.1 * 20 / 0.8 * 8000 * 0.02])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"flwo": 1}, "Did you mean 'flow'"),
        ({"diameters": [400]}, "metres"),
        ({"diameters": [0.1]}, "Give pipe_cost"),
        ({"pump_nodes": [9]}, "pump_nodes"),
        ({"max_velocity": 0.1}, "velocity"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        ForcedMain(HILL, **{"flow": 0.3, "diameters": [0.5]} | settings)


@pytest.mark.parametrize(
    "text",
    [
        "Route 7\nChainage (km);Ground level (m)\n0;50\n1;58\n1,8;52\n3;40\n",
        "node,length,elevation\n1,,50\n2,1000,58\n3,800,52\n4,1200,40\n",
        "ELEVATION\tLength (m)\n50\t1000\n58\t800\n52\t1200\n40\n",
    ],
)
def test_profiles_as_people_write_them(write, text):
    for profile in (read_profile(write("p.csv", text)), read_profile(pd.DataFrame(HILL))):
        assert_allclose([*profile.lengths, *profile.elevations], [1000, 800, 1200, 50, 58, 52, 40])


def test_an_unordered_profile_names_the_line(write):
    with pytest.raises(InputError, match="line 4"):
        read_profile(write("p.csv", "distance,elevation\n0,1\n9,2\n5,3\n"))


def test_from_project():
    path = ROOT / "examples" / "pipeline" / "project.toml"
    assert ForcedMain.from_project(path).n_var == 7 + 8
    with pytest.raises(InputError, match="ForcedMain"):
        ConveyanceLine.from_project(path)
