"""Fires and outages as engineers state them, and the limits on links."""

import json

import numpy as np
import pytest
from generated import PARTS, utility_network
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import LOOP, PRICES, loop_with, random_designs, run_in_epanet

from wds_problems import InputError, Load, NetworkDesign, Pipes
from wds_problems.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
X = [3, 2, 2, 1, 1]  # the loop as built
TANK = "[TANKS]\nT 45 3 1 6 10 0\n[PIPES]\nPT T D 300 150 120"


@pytest.fixture(params=["batch", "epanet"])
def build(write, request):
    def build_problem(text=LOOP, **study):
        study = {"min_pressure": 10, "decisions": [Pipes("P[1-5]")], "safeguards": False} | study
        return NetworkDesign.from_inp(write("a.inp", text), PRICES, engine=request.param, **study)

    return build_problem


def violations(problem, x=X):
    return problem.evaluate(np.array(x, float))[1]


def test_each_hydrant_has_one_column_with_its_worst_margin(build):
    each = build(loads=[Load("fire", fire_flow={"*": 12}, each=True, min_pressure=5)])
    assert (
        each.n_ieq_constr == 3 + 4 == len(each.constraint_kinds()) == len(each.constraint_scales())
    )
    for column, node in enumerate("ABCD", 3):
        alone = build(loads=[Load("fire", fire_flow={node: 12}, min_pressure=5)])
        assert_allclose(violations(each)[column], violations(alone)[3:].max(), atol=1e-3)
    assert each.design(X).margins[0][:3] == ("min_pressure", "junction D", "fire: D")


def test_each_outage_is_the_file_with_that_pipe_closed(build, write):
    problem = build(loads=[Load("out", closed="P[2-5]", each=True)])
    for column, pipe in enumerate(["P2", "P3", "P4"], 3):
        pressures, _ = run_in_epanet(write("b.inp", loop_with(f"[STATUS]\n{pipe} Closed")), "BCD")
        assert_allclose(violations(problem)[column], 10 - pressures.min(), atol=0.01, rtol=1e-4)
    # Nothing can reach D without P5: it is listed, and draws nothing.
    text = loop_with("[STATUS]\nP5 Closed").replace("11  10", "11 0")
    pressures, _ = run_in_epanet(write("b.inp", text), "BC")
    assert_allclose(violations(problem)[6], 10 - pressures.min(), atol=0.01)
    assert problem.design(X).excused == {"out: P5": ["D"]}
    assert "cuts off junction D" in str(problem.design(X))


def test_links_in_a_zone_that_is_cut_off_have_no_limits(build):
    text = loop_with("[JUNCTIONS]\nE 10 3\n[PIPES]\nPE D E 100 100 120")
    problem = build(text, min_flow={"PE": 1}, min_pressure=1, loads=[Load("out", closed="P5")])
    assert problem.design(X).feasible and violations(problem).max() <= 0
    assert [m.load for m in problem.design(X).margins if m.limit == "min_flow"] == ["base"]


def test_the_peak_starts_with_its_period_wherever_the_patterns_start(build):
    times = "[PATTERNS]\n1 1 1 2 1\n[TIMES]\nPattern Timestep 2:00\nPattern Start 1:00"
    fire = Load("fire", fire_flow={"A": 5}, duration=8, at="peak", fire_duration=2)
    assert build(loop_with(times), loads=[fire]).definition.model.cases[1].window == (
        3 * 3600,
        5 * 3600,
    )


def test_a_junction_that_a_duplicate_could_supply_is_demanded(build):
    decisions = [Pipes("P5", ["leave", "duplicate"])]
    problem = build(decisions=decisions, loads=[Load("out", closed="P5")])
    assert [violations(problem, [x]).max() > 0 for x in (0, 4)] == [True, False]
    assert "D is cut off from every source in load out" in problem.design([0]).failure


@pytest.mark.parametrize("hours", [0, 3])
@pytest.mark.parametrize(
    "extra",
    [
        "[PIPES]\nZ W D 200 150 120 0 CV",
        "[VALVES]\nZ W D 150 TCV 3\n[CONTROLS]\nLINK Z 5 AT TIME 0\nLINK Z OPEN AT TIME 1",
        "[PUMPS]\nZ W D POWER 2 PATTERN s\n[PATTERNS]\ns 1 0.9",
        "[PUMPS]\nZ W D POWER 2\n[CONTROLS]\nLINK Z OPEN IF NODE D BELOW 90",
        "[PIPES]\nZ W D 200 150 120\n[RULES]\n"
        "RULE 1\nIF SYSTEM TIME > 0\nTHEN PIPE Z STATUS IS OPEN",
    ],
    ids=["check valve", "timer", "pattern", "pressure control", "rule"],
)
def test_what_a_load_closes_stays_closed(build, extra, hours):
    text = loop_with(f"[RESERVOIRS]\nW 55\n{extra}")
    problem = build(text, loads=[Load("out", closed="Z", duration=hours), Load("again")])
    base, out, again = violations(problem).reshape(3, 3)
    assert_allclose(out, violations(build()), atol=2e-3)
    assert_allclose(again, base, atol=2e-3)
    assert (base < out - 1).all()


def test_a_load_sets_tank_levels(build):
    low = Load("low", tank_levels={"T": "10%"})
    G = violations(build(loop_with(TANK), loads=[low, Load("again")])).reshape(3, 3)
    assert_allclose(G[1], violations(build(loop_with(TANK.replace("45 3", "45 1.5")))), atol=2e-3)
    assert_allclose(G[2], G[0], atol=2e-3)


def test_a_fire_of_two_hours_within_a_day(build):
    text = "[JUNCTIONS]\nJ 0 1\n[TANKS]\nT 40 5 0 6 20 0\n"
    text += "[PIPES]\nP1 T J 100 300 130\n[OPTIONS]\nUnits LPS"
    fire = Load(
        "fire", fire_flow={"J": 30}, duration=24, at="5:30", fire_duration=2, tank_recovery=0
    )
    problem = build(text, loads=[fire])
    drawn = 24 * 3.6 + 2 * 30 * 3.6  # m3
    assert_allclose(-violations(problem, [4])[-1], 5 - drawn / (np.pi * 100), atol=1e-3)
    steps = problem.design([4]).steps("fire")
    assert steps.time[steps.flow["P1"] > 30].tolist() == [19800, 21600, 25200]
    assert 27000 in steps.time


def test_a_steady_state_takes_the_timed_controls_of_its_hour(build):
    controls = "LINK P4 CLOSED AT TIME 1\nLINK P4 OPEN AT CLOCKTIME 5 AM\nLINK P3 CLOSED AT TIME 9"
    text = loop_with(f"[CONTROLS]\n{controls}\n[TIMES]\nStart ClockTime 2 AM")
    shut, whole = violations(build(loop_with("[STATUS]\nP4 Closed"))), violations(build())
    problem = build(text, loads=[Load("two", at=2), Load("four", at=4)])
    assert_allclose(violations(problem), [*whole, *shut, *whole], atol=2e-3)
    assert build(text, at=2).design(X).written.difference == ""


@pytest.mark.slow
@given(seed=st.integers(0, 10**6), parts=st.sets(st.sampled_from(PARTS), min_size=3))
def test_both_engines_agree_on_such_loads(tmp_path_factory, seed, parts):
    (path := tmp_path_factory.mktemp("n") / "a.inp").write_text(utility_network(seed, parts))
    loads = [
        Load("fire", fire_flow={"[12]": 6}, each=True, at="peak", tank_levels="50%"),
        Load("out", closed=["U", "t1", "p[12]"], each=True, at=7),
        Load("day", fire_flow={"3": 9}, duration=5, at=1.25, fire_duration=2, closed="U"),
    ]
    batch, epanet = (
        NetworkDesign.from_inp(
            path, {150: 1, 200: 2}, min_pressure=5, duration=0, loads=loads, engine=e
        )
        for e in ("batch", "epanet")
    )
    designs = random_designs(batch, 8, seed)
    close = np.isclose(
        batch.evaluate(designs)[1], epanet.evaluate(designs)[1], rtol=0.02, atol=0.02
    )
    assert close.all(axis=1).sum() >= 7


def test_head_loss_and_flow_limits_by_hand(build):
    limits = {"max_headloss": {"P1": 10}, "min_flow": {"P5": "36 m3/h"}, "max_flow": {"P1": 40}}
    gradient = 1000 * 10.667 * (0.045 / 120) ** 1.852 / 0.2**4.871
    assert_allclose(violations(build(**limits))[3:], [gradient - 10, 0, 5], atol=0.01)


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"each": True}, "Give just one"),
        ({"each": True, "closed": "P4", "fire_flow": {"A": 1}}, "Give just one"),
        ({"closed": "P9"}, "no link"),
        ({"tank_levels": 7}, "outside the range of tank 'T'"),
        ({"at": "noon"}, "'peak', or a time"),
        ({"fire_flow": {"A": 1}, "fire_duration": 2}, "a duration that goes beyond"),
        ({"fire_flow": {"A": 1}, "fire_duration": 4, "at": 3, "duration": 4}, "from 3 h to 7 h"),
        ({"fire_flow": {"A": 1}, "fire_duration": 0, "duration": 4}, "above 0"),
        ({"closed": "P4", "at": 2, "duration": 4}, "outage lasts for the whole"),
        ({"closed": ["P5", "PT"], "fire_flow": {"D": 5}}, "cuts off junction 'D'"),
        ({"max_headloss": -1}, "0 or more"),
    ],
)
def test_bad_loads(write, load, message):
    with pytest.raises(InputError, match=message):
        NetworkDesign.from_inp(
            write("a.inp", loop_with(TANK)), PRICES, min_pressure=9, loads=[Load("x", **load)]
        )


@pytest.mark.slow
def test_the_command_and_a_project_state_the_same_fire(write, tmp_path):
    write("a.inp", loop_with("[PATTERNS]\n1 0.5 1.2"))
    write("p.csv", "diameter,cost\n" + "\n".join(f"{d},{c}" for d, c in PRICES.items()))
    project = """network = "a.inp"\ncatalog = "p.csv"\n[limits]\nmin_pressure = 20\n[[loads]]
name = "fire"\nfire_flow = { "has:demand" = 15 }\neach = true\nat = "peak"\nmin_pressure = 14"""
    flags = f"--catalog {tmp_path}/p.csv --min-pressure 20 --fire-flow 15 --fire-pressure 14"
    results = []
    for source in (f"{tmp_path}/a.inp {flags}", write("a.toml", project)):
        assert (
            main(f"solve {source} --evals 800 --quiet --overwrite --out {tmp_path}/r".split()) == 0
        )
        assert main(["check", f"{tmp_path}/r"]) == 0
        results.append(json.loads((tmp_path / "r/result.json").read_text()))
    assert results[0]["x"] == results[1]["x"]
    assert results[0]["tightest_limits"][0]["load"].startswith("fire: ")
