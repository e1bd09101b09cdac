"""Feasible means that the network works: faults, safeguards and cautions, on both engines."""

import json
import warnings

import numpy as np
import pytest
from generated import PARTS, utility_network
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pymoo.optimize import minimize
from small_networks import SIZES, cheapest, said, text_of, violation
from support import LOOP, PRICES, loop_with, random_designs

from pymoo_aco import ACO, MMAS, compare
from pymoo_aco.operators import WeightedViolations
from wds_problems import InputError, Load, NetworkDesign, Pipes, Pumps, Tanks, get_problem
from wds_problems.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


SPUR = {"reservoirs": "R 50", "pipes": "P1 R J 100 300 130, P2 J H 500 150 130"}
OPTIONAL = [Pipes("P2", ["none", "size"])]


@pytest.mark.parametrize(
    ("demand", "options", "study"),
    [
        (0, "", {"loads": [Load("fire", fire_flow={"H": 25})]}),
        (-3, "", {}),
        (1e-4, "", {}),
        (5, "Demand Model PDA, Required Pressure 10", {}),
        (5, "", {"duration": 2}),
    ],
    ids=["hydrant", "inflow", "trickle", "PDA", "period"],
)
def test_a_junction_that_asks_needs_a_path(build, demand, options, study):
    text = text_of(junctions=f"J 0 5, H 0 {demand}", options=options, **SPUR)
    problem = build(text, decisions=OPTIONAL, min_pressure={"J": 20}, safeguards=False, **study)
    assert 0 < violation(problem, [0]) < 1e3
    assert violation(problem, [7]) == 0
    assert "Junction H is cut off" in problem.design([0]).failure
    assert "link P2 is closed" in str(problem.design([0]))


def test_a_junction_that_asks_nothing_may_be_left_out_however_high(build):
    problem = build(text_of(junctions="J 0 5, H 70 0", **SPUR), decisions=OPTIONAL, min_pressure=20)
    assert cheapest(problem).cost == 0


def test_the_more_is_cut_off_the_worse(build):
    text = text_of(
        junctions="J 0 5, A 0 1, B 0 4",
        reservoirs="R 50",
        pipes="P R J 100 300 130, PA J A 100 150 130, PB J B 100 150 130",
    )
    problem = build(
        text, {150: 1}, decisions=[Pipes("P?", ["none", "size"])], min_pressure={"J": 9}
    )
    worst_first = [violation(problem, x) for x in ([0, 0], [1, 0], [0, 1], [1, 1])]
    assert (np.diff(worst_first) < 0).all()


def test_a_tank_that_runs_dry_cuts_off_what_it_fed(build):
    text = text_of(
        junctions="J 0 5, K 0 10",
        reservoirs="R 50",
        tanks="T 40 2 0 4 10 0",
        pipes="P1 R J 100 300 130, P2 T K 100 150 130",
    )
    fire = Load("fire", fire_flow={"J": 20}, duration=6, min_pressure={"J": 15})
    problem = build(text, decisions=[Pipes("P1")], min_pressure=20, loads=[fire])
    assert violation(problem, [6]) > 0
    # 157 m3 last for 4.36 hours.
    assert (
        "K is cut off from every source in load fire at 4:21:48: tank T is empty"
        in problem.design([6]).failure
    )


def test_a_tank_cannot_supply_more_than_it_holds(build):
    text = text_of(
        junctions="J 0 30",
        reservoirs="R 50",
        tanks="T 40 3 0 5 12 0",
        pipes="P1 T J 100 200 130, P2 R J 100 200 130 0 Closed",
        controls="LINK P2 OPEN AT TIME 1",
        times="Duration 4",
    )
    tanks = Tanks("T", [{"diameter": size, "cost": size} for size in (2, 3, 4, 5, 6, 7, 8)])
    problem = build(text, decisions=[tanks], min_pressure=30, tank_recovery=1)
    # The first hour takes 108 m3, which only 7 m and 8 m hold.
    assert [violation(problem, [x]) == 0 for x in range(7)] == [False] * 5 + [True] * 2


def test_an_empty_tank_behind_a_wide_pipe(build):
    text = text_of(
        junctions="A 0 0, B 0 10",
        tanks="T 40 2 0.5 6 5 0",
        pipes="Outlet T A 0.3 2500 140, P A B 500 150 130",
    )
    short, longer, long = (
        build(text, decisions=[Pipes("P")], min_pressure=20, duration=hours)
        for hours in (0.8, 3, 24)
    )
    assert 0 == violation(short, [6]) < violation(longer, [6]) < violation(long, [6])
    assert "Tank T runs dry at 0:49:05" in long.design([6]).faults[0]
    assert violation(build(text.replace("40 2 0.5", "40 0.5 0.5"), min_pressure=20), [6, 6]) > 0


@pytest.mark.parametrize("trials", [40, 41])
@pytest.mark.parametrize("hours", [0, 2])
def test_statuses_that_cycle(build, trials, hours):
    text = text_of(
        junctions="J 0 20",
        reservoirs="R 0, R2 30",
        pipes="P R2 J 1000 150 130",
        pumps="U R J HEAD C",
        curves="C 30 50",
        controls="LINK U OPEN IF NODE J BELOW 25, LINK U CLOSED IF NODE J ABOVE 35",
        options=f"Trials {trials}, Unbalanced Continue 10",
    )
    problem = build(text, {125: 1, 200: 2}, min_pressure=5, duration=hours)
    assert 0 < violation(problem, [0]) < 1e3
    assert violation(problem, [1]) == 0
    assert "link U does not settle" in problem.design([0]).faults[0]


HILL = text_of(
    junctions="Crest 92 0, Village 20 20",
    reservoirs="R 100",
    pipes="P1 R Crest 2000 200 130, P2 Crest Village 500 200 130",
)


def test_no_negative_pressure_unless_switched_off(build):
    guarded, bare = (build(HILL, min_pressure=20, safeguards=on) for on in (True, False))
    assert cheapest(guarded).cost == 319_000
    assert cheapest(bare).pressures["Crest"] < -10
    assert cheapest(build(HILL, min_pressure=20, safeguards={"pump_curves": False})).cost == 319_000
    X = random_designs(bare, 9)
    assert_allclose(guarded.evaluate(X)[1][:, : bare.n_ieq_constr], bare.evaluate(X)[1])


def test_a_flow_control_valve_reaches_its_setting(build):
    text = text_of(
        junctions="A 0 0, B 0 0, C 0 5",
        reservoirs="R 60, Works 20",
        pipes="P1 R C 1000 250 130, P2 C A 1000 250 130, P3 B Works 10 250 130",
        valves="V A B 250 FCV 50 0",
    )
    assert cheapest(build(text, min_pressure=20)).steps().flow["V"][0] > 49.9


def test_pressure_driven_demands_and_fires_are_delivered(build):
    text = text_of(
        junctions="J 0 5",
        reservoirs="R 50",
        pipes="P R J 500 150 130",
        options="Demand Model PDA, Required Pressure 30",
    )
    fire = Load("fire", fire_flow={"J": 22}, min_pressure=14)
    design = cheapest(build(text, min_pressure=30, loads=[fire]))
    assert_allclose(design.steps("fire").demand["J"], 27, atol=1e-3)


def test_a_pump_stays_on_its_curve(build):
    text = text_of(junctions="J 0 40", reservoirs="R 0", pumps="U R J HEAD BIG", curves="BIG 40 45")
    small = {"cost": 1, "curve": [(0, 50), (5, 49), (10, 47), (15, 45)]}
    problem = build(text, decisions=[Pumps("U", [small, {"cost": 9}])], min_pressure=30)
    assert cheapest(problem).cost == 9
    [missed] = problem.design([0]).violations
    assert (missed.where, round(missed.value)) == ("pump U", round(100 * 40 / 15))


def test_what_no_choice_mends_is_a_caution(build):
    text = text_of(
        junctions="S 0 0, D 0 0, B 0 40",
        reservoirs="R 50",
        pipes="P1 R S 100 200 130, P2 D B 500 200 130",
        pumps="U S D HEAD C",
        curves="C 0 32, C 10 30, C 20 26, C 25 23",
    )
    cautions = said(cheapest(build(text, min_pressure=20)))
    assert "Pump U has a flow beyond the end" in cautions["eased_safeguard"]
    assert "a pump cannot deliver" in cautions["epanet_warning"]


def test_an_eased_safeguard_still_holds_at_the_better_design(build):
    text = HILL.replace("Crest 92", "Crest 100.5")
    design = cheapest(build(text, min_pressure=20))
    assert design.diameters["P1"] == 300
    assert "Junction Crest has negative pressure" in said(design)["eased_safeguard"]


DRAIN = text_of(
    junctions="A 0 10",
    reservoirs="R 60",
    tanks="T 40 5 0.5 6 15 0",
    pipes="Main R A 3000 150 130, Riser T A 50 150 130",
    times="Duration 24",
)


def test_a_drained_tank_is_a_caution_or_a_limit(build):
    assert (
        "Tank T ends at a level of 0.5"
        in said(cheapest(build(DRAIN, min_pressure=20)))["tank_level"]
    )
    kept = cheapest(build(DRAIN, min_pressure=20, keep_service=True))
    assert (kept.cost, kept.cautions) == (308_000, [])


def test_pumps_and_high_pressures_are_cautions_or_limits(build):
    text = text_of(
        junctions="D 0 0, J 0 1",
        reservoirs="W 0, Top 60",
        pipes="P D J 900 200 130, Q J Top 900 200 130",
        pumps="U W D POWER 20",
    )
    cautions = said(cheapest(build(text, min_pressure=20)))
    assert "over 16 bar at junctions D and J" in cautions["high_pressure"]
    assert "Pump U has a mean flow" in cautions["pump_change"]
    assert not cheapest(build(text, min_pressure=20, keep_service=True)).cautions


DAY = text_of(
    junctions="A 0 10 Day",
    reservoirs="R 50",
    pipes="P R A 1000 200 130",
    patterns="Day 0.3 0.6 2.0 1.1",
    times="Duration 24, Pattern Timestep 6",
    options="Demand Multiplier 1.5",
)


def test_the_hour_of_a_steady_state_is_stated_and_can_be_chosen(build):
    night = cheapest(build(DAY, min_pressure=25, duration=0))
    assert "at 0:00, at 15% of peak demand" in str(night)
    assert "peak at 12:00" in said(night)["off_peak"]
    for at in ("peak", "12:30", 13):
        design = cheapest(build(DAY, min_pressure=25, duration=0, at=at))
        assert (design.cost, design.cautions) == (102_000, [])
    fire = build(DAY, min_pressure=25, loads=[Load("fire", fire_flow={"A": 5}, at="peak")])
    assert_allclose(fire.design([6]).steps("fire").flow["P"], 35, atol=1e-3)
    assert_allclose(
        fire.evaluate(np.array([3]))[1][1], fire.design([3]).hydraulics.G[0, 1], atol=1e-4
    )


def test_the_range_of_pressures_includes_the_highs(build):
    assert "from 29.775 m at junction A to 49.397" in str(build(DAY, min_pressure=25).design([3]))


@pytest.mark.parametrize("limit", [{"tank_recovery": 1}, {"max_tank_level": "100%"}])
def test_a_full_tank_meets_its_level(build, limit):
    for floor, top in np.random.default_rng(0).uniform([30, 3], [90, 9], (12, 2)).round(1):
        text = text_of(
            junctions="J 0 5",
            reservoirs="R 150",
            tanks=f"T {floor} {top} 0.5 {top} 17 0",
            pipes="P1 R J 1000 200 130, P2 J T 100 200 130",
        )
        assert violation(build(text, {200: 1}, min_pressure=10, duration=3, **limit), [0, 0]) == 0


@pytest.mark.parametrize("hours", [0, 2])
def test_a_least_velocity_holds_only_while_a_pipe_is_open(build, hours):
    extra = "[PIPES]\nS R D 900 100 130 0 Closed\n[CONTROLS]\nLINK S OPEN AT TIME 1"
    study = {"decisions": [Pipes("P1")], "min_pressure": 5, "duration": hours}
    assert violation(build(loop_with(extra), min_velocity={"S": 0.3}, **study), [6]) == 0
    assert (violation(build(loop_with(extra), min_velocity={"S": 9}, **study), [6]) > 0) == bool(
        hours
    )


@pytest.mark.parametrize("limit", [{"P1": 0.9}, {"default": 5, "P1": 0.9}])
def test_a_duplicate_shares_its_originals_limits(build, limit):
    problem = build(LOOP, {300: 1}, decisions=[Pipes("P1", "duplicate")], max_velocity=limit)
    bounds = {each.where: each.bound for each in problem.design([0]).margins if each.unit == "m/s"}
    assert bounds["pipe P1_dup"] == 0.9


def test_a_closed_pipe_is_named_and_not_billed(write):
    text = text_of(
        junctions="A 0 10, B 0 2",
        reservoirs="R 150",
        pipes="P1 R A 500 150 130, P2 A B 200 150 130 0 Closed",
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem = NetworkDesign.from_inp(write("a.inp", text), SIZES, min_pressure=20)
    assert "Junction B is cut off from every source: link P2 is closed" in str(caught[-1].message)
    assert (
        problem.design([2, 6]).cost
        == 500 * 70
        == sum(c.cost for c in problem.design([2, 6]).choices)
    )


def test_a_lower_limit_is_advised_only_where_nothing_can_meet_it(write):
    def advice(text, limit):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            problem = NetworkDesign.from_inp(write("a.inp", text), SIZES, min_pressure=limit)
        return problem, any("Lower the limit" in str(each.message) for each in caught)

    ring = text_of(
        junctions="S 0 0, D 0 0, B 20 1",
        reservoirs="R 30",
        pipes="P1 R S 100 100 130, P2 D B 300 100 130, Ring B S 600 100 130",
        pumps="U S D HEAD C",
        curves="C 11 30",
    )
    problem, is_advised = advice(ring, 20)
    assert not problem.design(problem.xu).feasible
    assert cheapest(problem) and not is_advised
    assert advice(LOOP, 46)[1] and advice(HILL, 79.9)[1]


@pytest.mark.slow
@given(seed=st.integers(0, 10**6), parts=st.sets(st.sampled_from(PARTS), min_size=3))
def test_both_engines_find_the_same_faults_and_safeguards(tmp_path_factory, seed, parts):
    (path := tmp_path_factory.mktemp("n") / "a.inp").write_text(utility_network(seed, parts))
    study = {"min_pressure": {"1": 5}, "keep_service": True, "duration": 6}
    if seed % 4:
        study["lasting"] = False  # finding whether today's network lasts takes most of the time
    decisions = [Pipes("*", ["leave", "replace"])]
    batch, epanet = (
        NetworkDesign.from_inp(path, {100: 1, 200: 2}, decisions=decisions, engine=engine, **study)
        for engine in ("batch", "epanet")
    )
    X = random_designs(batch, 8, seed)
    close = np.isclose(batch.evaluate(X)[1], epanet.evaluate(X)[1], rtol=0.02, atol=0.05)
    assert close.all(axis=1).sum() >= 7


def test_benchmarks_keep_their_columns_and_weights_need_not_name_safeguards(write):
    assert get_problem("goyang").n_ieq_constr == 22
    problem = NetworkDesign.from_inp(write("a.inp", HILL), SIZES, min_pressure=20)
    algorithm = MMAS(penalty=WeightedViolations({"pressure": 1e5}))
    assert minimize(problem, algorithm, ("n_eval", 300), seed=1).F[0] == 319_000


@pytest.mark.parametrize("given", [{"pump_curve": False}, "no", {"delivery": 0}])
def test_bad_switches(write, given):
    with pytest.raises(InputError, match="safeguard"):
        NetworkDesign.from_inp(write("a.inp", LOOP), PRICES, min_pressure=20, safeguards=given)


def solve(write, tmp_path, text, more=""):
    prices = write("p.csv", "diameter,cost\n" + "\n".join(f"{d},{c}" for d, c in SIZES.items()))
    command = f"solve {write('a.inp', text)} --catalog {prices} --min-pressure 20 --quiet"
    code = main(f"{command} --evals 200 --out {tmp_path}/r {more}".split())
    return code, json.loads((tmp_path / "r/result.json").read_text())


@pytest.mark.slow
def test_cautions_reach_the_console_the_report_and_the_result(write, tmp_path, capsys):
    _, result = solve(write, tmp_path, DRAIN)
    [caution] = result["cautions"]
    assert "--keep-service" in caution["cure"]
    assert caution["message"] in capsys.readouterr().out
    assert caution["message"] in (tmp_path / "r/report.html").read_text()
    assert solve(write, tmp_path, DRAIN, "--keep-service --overwrite")[1]["cost"] == 308_000
    assert main(["check", str(tmp_path / "r")]) == 0


@pytest.mark.slow
def test_a_run_from_before_the_safeguards_keeps_its_rules(write, tmp_path):
    _, result = solve(write, tmp_path, HILL, "--no-safeguards")
    assert result["cost"] < 319_000
    for name in ("result", "checkpoint"):  # as the first release wrote them
        stored = json.loads((path := tmp_path / f"r/{name}.json").read_text())
        del stored["rules"]
        if name == "result":
            stored["request"] = {key: result["request"][key] for key in ("source", "options")}
            stored["request"]["options"].pop("safeguards")
        path.write_text(json.dumps(stored))
    assert main(["check", str(tmp_path / "r")]) == 0
    code, resumed = solve(write, tmp_path, HILL, "--resume --evals 300")
    assert (code, resumed["cost"], resumed["rules"]) == (0, result["cost"], 1)


def test_a_study_from_before_the_safeguards_keeps_its_rules(write, tmp_path):
    first, today = (
        NetworkDesign.from_inp(write("a.inp", HILL), SIZES, min_pressure=20, rules=n)
        for n in (1, 2)
    )
    compare(ACO(), first, seeds=1, budget=100, out=tmp_path / "s", progress=False)
    with pytest.warns(UserWarning, match="under the rules"):
        study = compare(ACO(), today, seeds=2, budget=100, out=tmp_path / "s", progress=False)
    assert study.runs()["best"].tolist() == [cheapest(first).cost] * 2


@pytest.mark.parametrize(("demand", "ends"), [(10, "A B"), (-10, "B A")])
def test_more_than_its_setting_cannot_be_forced_through_a_valve(build, demand, ends):
    text = text_of(
        junctions=f"A 0 1, B 0 {demand}",
        reservoirs="R 50",
        pipes="P R A 100 200 130",
        valves=f"V {ends} 200 FCV 5",
    )
    problem = build(text, max_velocity=2)
    assert violation(problem, [6]) > 0
    assert "Valve V must pass more than its setting" in problem.design([6]).failure


def test_a_sustaining_valve_keeps_its_pressure(build):
    text = text_of(
        junctions="A 0 0, B 0 10",
        reservoirs="R 50",
        pipes="P R A 1000 200 120",
        valves="V A B 200 PSV 49",
    )
    assert cheapest(build(text, min_pressure=20)).pressures["A"] > 48.95


def test_a_pump_is_held_to_its_curve_where_a_smaller_pipe_does_that(build):
    text = text_of(
        junctions="A 0 0",
        reservoirs="R 0, Top 5",
        pipes="P A Top 1500 300 120",
        pumps="U R A HEAD c",
        curves="c 5 50, c 20 45, c 30 35, c 40 20",
    )
    problem = build(text, max_velocity=3)
    assert [each.limit for each in problem.design([6]).violations] == ["pump_flow"]
    assert problem.design([3]).verdict == "feasible" and not problem.design([3]).given_way
