"""design.inp is the design that was evaluated, and EPANET opens it as it is."""

import itertools
import shutil

import numpy as np
import pytest
from generated import PARTS, utility_network
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import LOOP, PRICES, TOWN, loop_with, random_designs, run_in_epanet

from wds_problems import Energy, InputError, NetworkDesign, Pipes, Pumps, Tanks, Valves
from wds_problems.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


def assert_written_as_evaluated(problem, X, folder, nodes):
    """Through wntr's own wrapper, and against the batch engine too."""
    for x in X:
        design = problem.design(x)
        design.write_inp(folder / "design.inp")
        assert design.written.difference == ""
        pressures = run_in_epanet(folder / "design.inp", nodes)[0].min(axis=0)
        assert_allclose(pressures, [design.pressures[node] for node in nodes], atol=0.01, rtol=1e-3)
        assert_allclose(problem.evaluate(x)[1], design.hydraulics.G[0], atol=0.01, rtol=1e-3)


def every_design(problem):
    return np.array(list(itertools.product(*(range(int(n) + 1) for n in problem.xu))))


PUMP_OPTIONS = [
    {},
    {"curve": "D"},
    {"power": 12},
    {"speed": 1.2},
    {"speed": 0},
    {"curve": [(30, 40)], "speed": 0.9},
]


@pytest.mark.parametrize(
    "line",
    [
        "HEAD C",
        "40 25",
        "60 40 25 10 45",
        "8",
        "HEAD C POWER 4",
        "head C spee 1.1",
        "HEAD C PATT S",
    ],
)
@pytest.mark.parametrize("status", ["", "U Closed", "U 0.95", "Q V Closed"])
def test_pumps_however_they_are_written(write, tmp_path, line, status):
    extra = (
        f"[RESERVOIRS]\nW 25\n[PUMPS]\nU W C {line}\n[CURVES]\nC 25 40\nD 25 50\n[PATTERNS]\nS 1.3"
    )
    decisions = [Pumps("U", [option | {"cost": 1} for option in PUMP_OPTIONS])]
    path = write("a.inp", loop_with(f"{extra}\n[STATUS]\n{status}"))
    problem = NetworkDesign.from_inp(path, decisions=decisions, min_pressure=1)
    assert_written_as_evaluated(problem, every_design(problem), tmp_path, "BCD")


@pytest.mark.parametrize("status", ["10 11 Closed", "10 11 Closed\n10 Open", "10 11 Open"])
@pytest.mark.parametrize("actions", [["none", "size"], ["leave", "duplicate"]])
def test_status_ranges(write, tmp_path, status, actions):
    extra = f"[PIPES]\n10 R D 900 150 130\n11 R C 900 150 130\n[STATUS]\n{status}"
    study = {"decisions": [Pipes("1?", actions)], "min_pressure": 1}
    problem = NetworkDesign.from_inp(write("a.inp", loop_with(extra)), {200: 1}, **study)
    assert_written_as_evaluated(problem, every_design(problem), tmp_path, "BCD")


@pytest.mark.parametrize(
    "text",
    [
        "Exported from GIS\n" + LOOP,
        "[STATUS]\n" + LOOP,
        loop_with("[REPORT]\nNodes B gone\nLinks P1\nStatus Yes"),
        loop_with("[VERTICES]\nP1 5"),
        loop_with("[OPTIONS]\nHydraulics Use old.hyd"),
        loop_with('[TANKS]\nT 40 2 0 4 10 0 "" YES\n[PIPES]\nPT T D 100 100 130'),
        loop_with('[PIPES]\n"Main Street West" R D 1000 200 130 50 Open ; a comment of words'),
        loop_with('[PIPES]\n"Main Street" R D 1000 200 130 0 Closed'),
        loop_with('[PIPES]\n"a" "R" "D" 1000 200 130 9'),
        LOOP.replace("P4", "P" * 31),
        LOOP.replace("P4", "Elm\xa0St").replace(" A ", " Elm\xa0(1) "),
    ],
)
def test_odd_files(write, tmp_path, text):
    decisions = [
        Pipes(["P1", "P2"]),
        Pipes("P3", ["none", "size"]),
        Pipes("[PE][l4P]*", ["leave", "duplicate"]),
    ]
    problem = NetworkDesign.from_inp(
        write("a.inp", text), PRICES, decisions=decisions, min_pressure=1
    )
    assert_written_as_evaluated(problem, [problem.xu, problem.xu - [0, 1, 5, 5]], tmp_path, "BCD")


@pytest.mark.parametrize(("tail", "flow"), [("50 Open", 28.9), ("0 Closed", 0)])
def test_a_quoted_id_keeps_the_rest_of_its_line(write, tail, flow):
    text = "[JUNCTIONS]\nJ 0 30\n[RESERVOIRS]\nR 50\n[PIPES]\nP1 R J 1000 60 130 0 Open\n"
    text += f'"Main Street" R J 1000 200 130 {tail}\n[OPTIONS]\nUnits LPS'
    problem = NetworkDesign.from_inp(
        write("a.inp", text), {60: 1}, decisions=[Pipes("P1")], min_pressure=1
    )
    assert problem.definition.network.minor_loss[1] == pytest.approx(float(tail.split()[0]))
    assert problem.design([0]).steps().flow["Main Street"][0] == pytest.approx(flow, abs=0.8)


@pytest.mark.parametrize("times", ["", "[TIMES]\nDURA 24 hours\nPattern Start 1:00"])
@pytest.mark.parametrize("study", [{"duration": 3}, {"duration": 0}, {"duration": 0, "at": "peak"}])
def test_it_carries_what_was_simulated(write, tmp_path, times, study):
    path = write("a.inp", loop_with(f"[PATTERNS]\n1 1 0.5 0.7 1.4\n{times}"))
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=1, **study)
    assert_written_as_evaluated(problem, [problem.xu], tmp_path, "BCD")
    assert len(run_in_epanet(tmp_path / "design.inp", "B")[0]) == 1 + study["duration"]


def test_a_power_option_costs_what_the_written_file_does(write, tmp_path):
    text = """[JUNCTIONS]\nD 0 0\nJ 0 16000\n[RESERVOIRS]\nR 0\n[TANKS]\nT 50 5 0 10 80 0\n[PIPES]
P0 D J 100 450 130\nP1 T J 1000 450 130\n[PUMPS]\nU R D POWER 50\n[CONTROLS]
LINK U CLOSED AT TIME 4
LINK U OPEN AT TIME 6\n[TIMES]\nDuration 24\n[OPTIONS]\nUnits CMD"""
    pumps = Pumps("U", [{"cost": 0, "power": 50}, {"cost": 0, "power": 100}])
    for engine in ("batch", "epanet"):
        study = {"decisions": [pumps], "energy": Energy(1, 1), "engine": engine}
        problem = NetworkDesign.from_inp(write("a.inp", text), min_pressure=20, **study)
        assert_allclose(
            problem.evaluate(np.array([[0], [1]]))[0].ravel(),
            np.array([50, 100]) * 22 / 0.75,
            rtol=2e-3,
        )


@pytest.mark.slow
@given(seed=st.integers(0, 10**6), parts=st.sets(st.sampled_from(PARTS)), us=st.booleans())
def test_any_design_of_any_network(tmp_path_factory, seed, parts, us):
    (path := tmp_path_factory.mktemp("n") / "a.inp").write_text(
        utility_network(seed, {*parts, "TCV"}, us)
    )
    decisions = [
        Pipes("p[12]", ["leave", "duplicate", "replace"]),
        Pipes("t2", ["none", "size"]),
        Pumps("U", [option | {"cost": 1} for option in PUMP_OPTIONS if "curve" not in option]),
        Valves("TCV", [{"setting": 5}, {"setting": 90}]),
        Tanks("T2", [{"diameter": size, "cost": 1} for size in (20, 40)]),
    ]
    catalog = {"diameter (mm)": [100, 200], "cost": [1, 2]}
    problem = NetworkDesign.from_inp(
        path, catalog, decisions=decisions, min_pressure=1, duration=7.5
    )
    for x in random_designs(problem, 2, seed):
        assert problem.design(x).written.difference == ""


def test_pressure_units_of_epanet_2_3_are_refused_where_they_matter(write):
    text = loop_with("[OPTIONS]\nPressure PSI")
    with pytest.warns(UserWarning, match="pressures are in m here"):
        NetworkDesign.from_inp(write("a.inp", text), PRICES, min_pressure=1)
    with pytest.raises(InputError, match=r"line 25: pressures are in PSI"):
        NetworkDesign.from_inp(
            write("a.inp", text.replace("[END]", "[VALVES]\nV B D 99 PRV 30")),
            PRICES,
            min_pressure=1,
        )


def test_check_opens_the_file_and_does_not_compare_bytes(tmp_path, capsys):
    town = shutil.copytree(TOWN, tmp_path / "town")
    command = f"solve {town}/project.toml --evals 1500 --quiet --out {tmp_path}/r"
    assert main(command.split()) == 0
    written, check = tmp_path / "r/design.inp", ["check", str(tmp_path / "r")]
    text = written.read_text()
    written.write_text("; checked by the client\n" + text)
    assert main(check) == 0
    written.write_text(text.replace("[END]", "[OPTIONS]\nDemand Multiplier 1.01\n[END]"))
    assert main(check) == 1
    assert "the head at node" in capsys.readouterr().out
