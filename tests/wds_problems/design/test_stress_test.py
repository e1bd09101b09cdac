"""Every result says how it stands later days, a fine step and more demand, and its water's age."""

import json

import numpy as np
import pytest
from small_networks import friction, said, text_of, tower, well_and_tank
from support import TOWN, run_in_epanet

from wds_problems import Load, NetworkDesign, get_problem
from wds_problems.cli import main
from wds_problems.design.stress import headroom, stress_test

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
HOUR = 3600
LOSS = friction(10, 150, 500)
ONE_PIPE = text_of(junctions="A 10 10", reservoirs="R 50", pipes="Main R A 500 150 130")
BUSY_HOUR = "Busy 24 " + " ".join(["0"] * 23)


@pytest.fixture
def built(write):
    def as_built(text, **study):
        return NetworkDesign.from_inp(write("a.inp", text), **study).as_built()

    return as_built


def test_the_first_limit_that_fails_and_when(built):
    # 1 L/s from 100 m² is 0.036 m an hour, so the tank is 2 m down after 55.6 h.
    design = built(well_and_tank(9), min_pressure=32 - LOSS)
    days = design.stress_test.days
    assert design.feasible and not days.holds
    assert (days.failed_at, days.failing_day) == (56 * HOUR, 3)
    assert days.first_failure[:2] == ("min_pressure", "junction A")
    assert days.margins[0].value == pytest.approx(34 - 72 * 0.036 - LOSS, abs=0.005)
    assert design.verdict.startswith("feasible for 24 h, but fails on day 3")
    assert "--lasting" in design.verdict


def test_a_limit_on_a_pipe_fails_later_too(built):
    # The feed runs faster as the tank falls.
    text = tower(diameter=20).replace("1000 150", "1000 80")
    days = built(text, min_pressure=5, max_headloss={"Feed": 17}).stress_test.days
    assert days.first_failure[:2] == ("max_headloss", "pipe Feed") and days.failing_day == 2
    assert days.first_failure.value == pytest.approx(17.03, abs=0.03)


def test_a_tank_that_runs_dry_is_named(built):
    design = built(well_and_tank(9), min_pressure=5)
    days = design.stress_test.days
    assert days.failed_at == pytest.approx(4 / 0.036 * HOUR, abs=2)
    assert "tank T is empty" in days.fault and "111:06" in days.fault
    assert "fails on day 5" in design.verdict


def test_a_slow_drain_is_said_though_it_holds_for_eight_weeks(built):
    design = built(well_and_tank(9, area=2000), min_pressure=5)
    days = design.stress_test.days
    assert days.holds and days.days == 56
    assert days.falling == {"T": pytest.approx(7 * 86.4 / 2000, rel=1e-3)}
    assert design.verdict.endswith("drains tank T on day 56; --lasting makes sure that it settles")


def test_a_cycle_of_several_days_is_found(built):
    # Three days of patterns, whose mean the well gives.
    pattern = "Days " + " ".join(["0.5"] * 24 + ["1"] * 24 + ["1.5"] * 24)
    lines = ", ".join(f"Days {each}" for each in pattern.split()[1:])
    design = built(well_and_tank(10, "10 Days", area=400, patterns=lines), min_pressure=20)
    assert design.stress_test.days.cycle == 3
    assert design.verdict == "feasible"


def test_a_pattern_of_a_week_fails_at_its_weekend(built):
    week = {"patterns": "Week 1 1 1 1 1 3 1", "times": "Duration 23, Pattern Timestep 24"}
    text = text_of(junctions="A 10 10 Week", reservoirs="R 50", pipes="P R A 500 150 130", **week)
    assert built(text, min_pressure=35).stress_test.days.failed_at == 5 * 24 * HOUR


def test_a_timer_on_a_later_day_is_waited_for(built):
    text = tower(controls="LINK Feed CLOSED AT TIME 480")
    design = built(text, min_pressure=20)
    assert design.stress_test.days.failing_day in (21, 22)
    assert "CLOCKTIME" in said(design)["expired_timer"]


def test_a_fine_step_sees_the_end_of_the_busy_hour(built, write):
    text = well_and_tank(1, "1 Busy", area=50, patterns=BUSY_HOUR)
    at_start = 34 - friction(24, 150, 500)
    design = built(text, min_pressure=at_start - 1)
    test = design.stress_test
    assert test.days.holds and not test.fine_step.holds
    assert test.fine_step.failed_at == 40 * 60  # it falls 1.656 m in the hour
    fine = write("fine.inp", text.replace("Duration 24", "Duration 24\nHydraulic Timestep 0:05"))
    assert test.fine_step.margins[0].value == pytest.approx(
        run_in_epanet(fine, ["A"])[0].min(), 1e-4
    )
    assert "fails on day 1 at a step of 5 min" in design.verdict


@pytest.mark.parametrize("spare", [0.001, 0.5, 20])
def test_headroom_is_as_by_hand(built, spare):
    test = built(ONE_PIPE, min_pressure=40 - LOSS - spare).stress_test
    share = (1 + spare / LOSS) ** (1 / 1.852) - 1
    assert test.headroom.share == pytest.approx(share, rel=0.004, abs=2e-4)
    assert "junction A" in test.headroom.limit
    assert test.days is None and test.fine_step is None


def test_headroom_takes_every_load_but_no_more_fire(built):
    least = 40 - friction(12 + 15, 150, 500)
    loads = [Load("fire", fire_flow={"A": 15}, min_pressure=least)]
    found = built(ONE_PIPE, min_pressure=20, loads=loads).stress_test.headroom
    assert found.share == pytest.approx(0.2, abs=0.002) and "load fire" in found.limit


def test_headroom_counts_from_the_stated_demand(built):
    least = 40 - friction(10.3, 150, 500)
    for margin, is_feasible in (("2%", True), ("5%", False)):
        design = built(ONE_PIPE, min_pressure=least, demand_margin=margin)
        assert design.feasible == is_feasible
        assert design.stress_test.headroom.share == pytest.approx(0.03, abs=5e-4)


def test_the_headroom_of_a_design_that_must_last_is_over_its_later_days(built):
    # It lasts while the feed gives the demand with the tank empty.
    most = 10 * (20 / friction(10, 150, 1000)) ** (1 / 1.852)
    found = built(tower(), min_pressure=5, lasting=True).stress_test.headroom
    assert found.over_days and found.share == pytest.approx(most / 10 - 1, rel=0.01)
    assert built(tower(), min_pressure=5).stress_test.headroom.share > found.share + 0.2


def test_the_headroom_of_a_tank_that_takes_months_to_settle(built):
    # The feed gives the demand with the tank 1.2 m deep, and the town needs no more than 0.1 m.
    top = 41.2 + friction(10, 150, 1000)
    text = tower(diameter=70, level=3, reservoirs=f"R {top}")
    least = 30.1 - friction(10, 150, 500)
    found = built(text, min_pressure=least, lasting=True).stress_test.headroom
    share = (1 + 1.1 / friction(10, 150, 1500)) ** (1 / 1.852) - 1
    assert found.share == pytest.approx(share, rel=0.02)


def test_headroom_ends_at_a_failure_that_more_demand_would_step_over(built):
    # From 5% more, the tank falls so fast that a second supply has opened by the busy hour.
    quiet_then_busy = "Late " + " ".join(["1"] * 20 + ["4", "0", "0", "0"])
    pipes = "Main T A 500 150 130, Spare R A 500 100 130 0 Closed"
    text = text_of(
        junctions="A 10 10 Late",
        reservoirs="R 43",
        tanks=f"T 40 4 0 8 {(4 * 720 / np.pi) ** 0.5} 0",
        pipes=pipes,
        patterns=quiet_then_busy,
        controls="LINK Spare OPEN IF NODE T BELOW 2.95",
        times="Duration 23",
    )
    least = 34 - 1.03 - friction(40 * 1.03, 150, 500)
    assert built(text, min_pressure=least, growth=1.06).feasible
    assert built(text, min_pressure=least).stress_test.headroom.share == pytest.approx(0.03, 0.02)


def test_headroom_is_given_where_only_the_margin_does_not_last(built):
    most = 10 * (20 / friction(10, 150, 1000)) ** (1 / 1.852)
    design = built(tower(), min_pressure=5, lasting=True, demand_margin=f"{10 * most - 90}%")
    test = design.stress_test
    assert not design.feasible and test.days.has_demand_margin and test.days.failing_day > 1
    assert test.headroom.share == pytest.approx(most / 10 - 1, rel=0.01)
    assert " on day " in test.headroom.limit


def test_a_design_that_fails_has_no_headroom(built):
    test = built(ONE_PIPE, min_pressure=45).stress_test
    assert test.headroom is None and "none" in test.findings["Headroom"]


def test_water_age_is_the_time_of_travel(built):
    text = text_of(
        junctions="A 0 9, B 0 1, Idle 0 0",
        reservoirs="R 50",
        pipes="P1 R A 2000 300 130, P2 A B 3000 150 130, P3 B Idle 100 150 130",
        quality="R 70",
    )
    to_a = np.pi * 0.15**2 * 2000 / 0.010 / HOUR
    to_b = to_a + np.pi * 0.075**2 * 3000 / 0.001 / HOUR
    age = built(text, min_pressure=10).stress_test.water_age
    assert age.junction == "B" and not age.is_rising
    assert age.worst == pytest.approx(to_b, abs=0.15)
    assert age.mean == pytest.approx(0.9 * to_a + 0.1 * to_b, abs=0.15)


@pytest.mark.parametrize(("area", "is_rising"), [(500, False), (20_000, True)])
def test_water_age_has_the_time_in_a_tank(built, area, is_rising):
    age = built(well_and_tank(10, area=area), min_pressure=10).stress_test.water_age
    stay = 4 * area / 0.010 / HOUR
    assert age.is_rising == is_rising
    assert age.worst == pytest.approx(stay * (1 - np.exp(-24 * age.days / stay)), rel=0.02)


def test_the_mean_age_weighs_each_hour_by_its_own_demand(built):
    # Water stands for 12 h. What is drawn then is old, until the pipe's 6 h are flushed.
    text = text_of(
        junctions="A 0 10 Half",
        reservoirs="R 50",
        pipes=f"P R A {0.010 * 6 * HOUR / (np.pi * 0.15**2)} 300 130",
        patterns="Half " + " ".join(["1"] * 12 + ["0"] * 12),
        times="Duration 24, Hydraulic Timestep 0:10, Quality Timestep 0:01",
    )
    age = built(text, min_pressure=10).stress_test.water_age
    assert (age.worst, age.mean) == pytest.approx((18, 12), abs=0.15)


def test_a_large_network_says_what_was_left_out(built, monkeypatch):
    monkeypatch.setattr(stress_test, "MOST_FOR_DAYS", 500)
    monkeypatch.setattr(stress_test, "MOST_FOR_FINE_STEP", 500)
    monkeypatch.setattr(headroom, "MOST_FOR_LOADS", 100)
    loads = [Load(f"fire {flow}", fire_flow={"A": flow}) for flow in range(1, 9)]
    design = built(well_and_tank(9, area=2000), min_pressure=5, loads=loads)
    test = design.stress_test
    assert test.days.holds and not test.days.is_whole
    assert test.left_out == [
        "the days after day 11",
        "the fine step after day 1",
        "headroom in the 6 easiest cases",
    ]
    assert "Left out, to save time: the days after day 11" in str(design)
    monkeypatch.setattr(stress_test, "MOST_FOR_ONE_DAY", 10)
    assert "the days that follow" in built(well_and_tank(9), min_pressure=5).stress_test.left_out


def test_the_command_gives_it_beside_today_and_can_leave_it_out(write, tmp_path, capsys):
    network = write("a.inp", tower())
    prices = write("prices.csv", "diameter (mm),cost (per m)\n80,30\n100,38\n150,60\n300,150\n")
    solve = f"solve {network} --catalog {prices} --min-pressure 20 --quiet --evals 64".split()
    assert main([*solve, "--out", str(tmp_path / "out")]) == 0
    out = capsys.readouterr().out
    assert "(feasible for 24 h, but fails on day 2; solve with --lasting" in out
    assert "Today: holds for good" in out
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert result["feasible"] and "fails on day 2" in result["verdict"]
    assert result["stress_test"]["days"]["failing_day"] == 2
    assert result["today"]["stress_test"]["days"]["holds"]
    assert result["stress_test"]["water_age"]["worst"] > 0
    page = (tmp_path / "out/report.html").read_text()
    assert "<b>Feasible for 24 h</b>" in page and "<h2>Stress test</h2>" in page
    assert main(["check", str(tmp_path / "out")]) == 0
    assert "fails on day 2" in capsys.readouterr().out
    for command in (solve, ["check", str(tmp_path / "out")]):
        assert main([*command, "--no-stress-test"]) == 0
        out = capsys.readouterr().out
        assert "(feasible)" in out and "Stress test" not in out


def test_it_is_switched_off_by_keyword_and_changes_no_digest():
    with_it, without = (
        NetworkDesign.from_project(TOWN / "project.toml", stress_test=on) for on in (True, False)
    )
    assert without.as_built().stress_test is None and with_it.as_built().stress_test
    assert str(with_it.fingerprint()) == str(without.fingerprint())


def test_a_benchmark_has_it_too():
    problem = get_problem("hanoi")
    test = problem.design(problem.xu).stress_test
    assert test.headroom.share > 0.1 and 0 < test.water_age.mean < test.water_age.worst
