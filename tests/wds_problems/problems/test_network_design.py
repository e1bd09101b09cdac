"""Decisions, limits and objectives on a user's network."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from pymoo.core.problem import Problem
from support import LOOP, PRICES, TOWN, loop_with, random_designs, run_in_epanet

from wds_problems import (
    Energy,
    InputError,
    InputWarning,
    Load,
    NetworkDesign,
    Pipes,
    Pumps,
    Valves,
    get_problem,
)
from wds_problems.hydraulics.epanet.toolkit import wntr_folder


@pytest.fixture
def build(write):
    def build_problem(text=LOOP, **study):
        return NetworkDesign.from_inp(
            write("a.inp", text), **{"catalog": PRICES, "min_pressure": 20} | study
        )

    return build_problem


def test_selection_and_groups(build):
    decisions = [
        Pipes("tag:east", together=True),
        Pipes(["P1"], catalog={250: 1, 300: 2}),
        Pipes("P[45]", "leave"),
    ]
    problem = build(loop_with("[TAGS]\nLINK P3 east\nLINK P2 east"), decisions=decisions)
    assert [variable.ids for variable in problem.variables] == [
        ("P2", "P3"),
        ("P1",),
        ("P4",),
        ("P5",),
    ]
    design = problem.design([3, 0, 0, 0])
    assert design.cost == 75 * 1300 + 800
    assert design.diameters == {"P1": 250, "P2": 200, "P3": 200, "P4": 100, "P5": 100}


def test_options_rise_in_capacity(build):
    actions = ["duplicate", "replace", "clean", "leave"]
    problem = build(decisions=[Pipes("P3", actions, clean_cost=9, clean_roughness=130)])
    heads = problem.evaluate(np.arange(12)[:, None], return_values_of=["head"])[:, 0, 2]
    assert (np.diff(heads) > -1e-6).all()


def test_limits_apply_where_there_is_demand_unless_named(build):
    def places(**study):
        problem = build(**study)
        return {(m.where[-1], round(m.bound, 2)) for m in problem.design(problem.xu).margins}

    assert places() == {("B", 20), ("C", 20), ("D", 20)}
    assert places(min_pressure={"default": "2 bar", "A": "30 psi"}, exempt="D") == {
        ("A", 21.1),
        ("B", 20.4),
        ("C", 20.4),
    }


def test_a_closed_pipe_meets_velocity_limits(build):
    problem = build(
        decisions=[Pipes("P4", ["none", "size"])], min_velocity={"P4": 0.5}, max_velocity={"P4": 2}
    )
    _, G = problem.evaluate(np.array([[0], [5]]))
    assert (G[:, 3:5] > 0).tolist() == [[False, False], [True, False]]


def test_us_units_give_the_same_network(write, tmp_path):
    import wntr

    path, catalog = (
        write("si.inp", LOOP),
        {"diameter (mm)": list(PRICES), "cost per m": list(PRICES.values())},
    )
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.hydraulic.inpfile_units = "GPM"
    si, us = (NetworkDesign.from_inp(each, catalog, min_pressure="20 m") for each in (path, model))
    X = random_designs(si, 20)
    assert us.units.pressure_name == "psi"
    assert_allclose(us.evaluate(X)[0], si.evaluate(X)[0], rtol=1e-6)
    assert_allclose(us.evaluate(X)[1] * 0.3048 / 0.4333, si.evaluate(X)[1], rtol=1e-4, atol=0.005)


def test_a_fire_load_equals_the_edited_file(build, write):
    problem = build(
        loads=[Load("fire", multiplier=2, fire_flow={"A": 9}, demands={"D": 1}, min_pressure=5)]
    )
    design = problem.design([3, 2, 2, 1, 1])
    edited = (
        LOOP.replace("10  0", "10 9")
        .replace("12  20", "12 40")
        .replace("15  15", "15 30")
        .replace("11  10", "11 1")
    )
    expected = run_in_epanet(write("b.inp", edited), "ABCD")[0][0]
    found = {m.where[-1]: m.value for m in design.margins if m.load == "fire" and m.bound == 5}
    assert_allclose([found[name] for name in "ABCD"], expected, atol=0.002)


@pytest.mark.parametrize("seed", range(8))
def test_a_written_design_behaves_as_reported_over_the_day(tmp_path, seed):
    problem = NetworkDesign.from_project(TOWN / "project.toml")
    design = problem.design(random_designs(problem, 1, seed)[0])
    design.write_inp(tmp_path / "design.inp")
    pressures, flows = run_in_epanet(tmp_path / "design.inp", ["Docks", "Tower"], ["N1"])
    found = {(m.limit, m.where): m.value for m in design.margins if m.load == "base"}
    expected = {
        ("min_pressure", "junction Docks"): pressures[:, 0].min(),
        ("max_pressure", "junction Docks"): pressures[:, 0].max(),
        ("min_tank_level", "tank Tower"): pressures[:, 1].min(),
        ("tank_recovery", "tank Tower"): pressures[-1, 1],
        ("max_velocity", "pipe N1"): np.abs(flows).max()
        * 1000
        / (np.pi / 4 * design.diameters["N1"] ** 2),
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.005)


def test_a_duration_is_used_unless_overridden():
    assert "24 h" in NetworkDesign.from_inp(TOWN / "town.inp", PRICES, min_pressure=9).simulation
    assert (
        NetworkDesign.from_inp(TOWN / "town.inp", PRICES, min_pressure=9, duration=0).simulation
        == "a steady state"
    )


@pytest.mark.parametrize("options", [{}, {"engine": "epanet"}, {"duration": 5}])
def test_energy_of_a_constant_power_pump(options):
    problem = get_problem(
        "goyang", objectives=("cost", "energy"), energy=Energy(0.2, days=10), **options
    )
    daily = 4.52 / 0.75 * 24
    assert_allclose(
        problem.evaluate(problem.xu)[0] - [329_725_640, 0], [2 * daily, daily], rtol=1e-3
    )


def test_todini_matches_wntr(tmp_path):
    import wntr

    path = wntr_folder() / "library/networks/Net1.inp"
    study = {"decisions": [Pipes("10", "leave")], "duration": 0, "objectives": "todini"}
    ours = NetworkDesign.from_inp(path, min_pressure={"*": "30 m"}, **study).design([0])
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration = 0
    run = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
    nodes = (run.node[key] for key in ("head", "pressure", "demand"))
    theirs = wntr.metrics.todini_index(*nodes, run.link["flowrate"], model, 30).iloc[0]
    assert ours.objectives["todini"] == pytest.approx(theirs, abs=1e-4)


def test_own_objective_and_pressure_margin(build):
    def fastest(result):
        return result.velocity.max(axis=(1, 2))

    problem = build(safeguards=False, objectives=("pressure_margin", fastest), max_velocity=1)
    F, G = problem.evaluate(random_designs(problem, 9))
    assert_allclose(F, np.column_stack([G[:, :3].max(axis=1), G[:, 3:].max(axis=1) + 1]))


def test_the_written_file_differs_only_by_the_design(build, tmp_path):
    text = LOOP.replace("\n", "\r\n")
    problem = build(
        text,
        decisions=[Pipes("P1"), Pipes("P3", ["none", "size"]), Pipes("P2", ["leave", "duplicate"])],
    )
    problem.design([4, 0, 3]).write_inp(tmp_path / "out.inp")
    expected = text.replace("800  200", "800  300").replace("150  100", "150  100\t0\tClosed")
    expected = expected.replace("[OPTIONS]", " P2_dup\tA\tB\t600\t150\t110\t2\tOpen\r\n[OPTIONS]")
    assert (tmp_path / "out.inp").read_bytes().decode().endswith(expected)
    with pytest.raises(InputError, match="is an input"):
        problem.design([4, 0, 3]).write_inp(tmp_path / "a.inp")


def test_the_status_section_cannot_undo_a_design(build, tmp_path):
    text = loop_with("[VALVES]\nV B D 100 TCV 5\n[STATUS]\nP4 Closed\nV 9")
    problem = build(
        text, decisions=[Pipes("P4", ["none", "size"]), Valves("V", [{"setting": 900}])]
    )
    design = problem.design([5, 0])
    design.write_inp(tmp_path / "out.inp")
    pressures, flows = run_in_epanet(tmp_path / "out.inp", "D", ["P4"])
    assert pressures[0, 0] == pytest.approx(design.pressures["D"], abs=0.002)
    assert flows[0, 0] != 0


@pytest.mark.parametrize(
    "switch",
    [
        "[CONTROLS]\nLINK P4 OPEN AT TIME 1",
        "[RULES]\nRULE 1\nIF SYSTEM TIME > 0.5\nTHEN PIPE P4 STATUS IS OPEN",
    ],
)
def test_a_pipe_that_a_control_opens(build, tmp_path, switch):
    text = loop_with(f"[STATUS]\nP4 Closed\n[TIMES]\nDuration 2\n{switch}")
    design = build(text, max_pressure=99).design([4, 4, 1, 4, 2])
    design.write_inp(tmp_path / "out.inp")
    pressures, flows = run_in_epanet(tmp_path / "out.inp", "D", ["P4"])
    ours = sorted(m.value for m in design.margins if m.where == "junction D")
    assert_allclose(ours, [pressures.min(), pressures.max()], atol=0.002)
    assert (flows[0, 0], flows[-1, 0] > 0) == (0, True)
    with pytest.raises(InputError, match="'P4' has a control"):
        build(text, decisions=[Pipes("P4", ["none", "size"])])


def test_a_junction_named_by_a_load_is_not_exempt(build):
    problem = build(exempt="D", loads=[Load("fire", fire_flow={"D": 5}, min_pressure={"D": 15})])
    at_d = [m.load for m in problem.design(problem.xu).margins if m.where == "junction D"]
    assert at_d == ["fire"]


def test_a_pump_curve_that_epanet_cannot_fit_is_refused():
    pumps = Pumps("Lift", [{"cost": 0, "curve": [(0, 100), (100, 98), (110, 60)]}])
    with pytest.raises(InputError, match="cannot fit"):
        NetworkDesign.from_inp(TOWN / "town.inp", decisions=[pumps], min_pressure=9)


def test_warnings_come_early(build):
    with pytest.warns(InputWarning, match="tank_recovery is ignored"):
        build(tank_recovery=1)
    with pytest.warns(InputWarning, match="Even the largest pipes miss 3.*junction C"):
        build(min_pressure=55)
    with pytest.warns(InputWarning, match="'P4', are closed"):
        build(loop_with("[STATUS]\nP4 Closed"))
    with pytest.warns(InputWarning, match="may override"):
        text = loop_with("[PUMPS]\nU R A POWER 3\n[CONTROLS]\nLINK U OPEN AT TIME 1")
        build(text, decisions=[Pumps("U", [{"cost": 0, "speed": 0.9}])], min_pressure=1)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"min_presure": 3}, "Did you mean 'min_pressure'"),
        ({"min_pressure": None}, "Give min_pressure"),
        ({"min_pressure": "3 furlongs"}, "min_pressure: cannot read"),
        ({"min_pressure": {"Z": 3}}, "no junction .* matches 'Z'"),
        ({"max_pressure": 10}, "min_pressure is above max_pressure"),
        ({"min_pressure": True}, "a limit is a number"),
        ({"decisions": [Pipes("P11")]}, "Did you mean 'P1'"),
        ({"decisions": [Pipes("P1"), Pipes()]}, "Two decisions select pipe 'P1'"),
        ({"decisions": [Pipes("P1", "clean")]}, "clean_cost"),
        ({"objectives": ["cots"]}, "Did you mean 'cost'"),
        ({"engine": "fast"}, "engine must be"),
        ({"workers": 0}, "workers must be"),
        ({"duration": -1}, "duration"),
    ],
)
def test_bad_arguments(build, study, message):
    with pytest.raises(InputError, match=message):
        build(**study)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"return_values_of": ["G"]},
        {"return_values_of": ["head", "F"]},
        {"return_as_dictionary": True},
    ],
)
def test_a_large_batch_is_returned_as_pymoo_would(form):
    problem = get_problem("hanoi")
    shown = []
    problem.callback = lambda X, out: shown.append(len(X))
    X = random_designs(problem, 4001)
    ours = problem.evaluate(X, **form)
    pymoos = Problem.evaluate(problem, X, **form)
    problem.evaluate(X[::-1], **form)  # which must not write over the first
    assert type(ours) is type(pymoos)
    assert_equal(ours, pymoos)
    assert shown == [4001] * 3


def test_velocities_of_a_large_batch_are_those_of_each_design():
    problem = get_problem("hanoi", max_velocity=2)
    X = random_designs(problem, 2000)
    assert_equal(problem.evaluate(X)[1][-3:], problem.evaluate(X[-3:])[1])
