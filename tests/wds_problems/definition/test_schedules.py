"""What a schedule's variables mean, as plain EPANET runs the file that is written for them."""

import datetime

import numpy as np
import pytest
import wntr
from plain_epanet import HEAD, IS_OPEN, POWER, SETTING, VOLUME, simulate
from pumped import PUMPS, VALLEY, bill, run_file, timetable, valley
from small_networks import said
from support import random_designs

from wds_problems import Energy, InputError, InputWarning, Load, NetworkDesign, Schedules

NIGHTS = timetable((0, 9), (20, 24)) + timetable((1, 14.5)) + timetable((2, 6), (11, 14), (21, 24))
WAYS = {
    "time": [Schedules()],
    "hours": [Schedules(starts=2, step="1 h")],
    "speeds": [Schedules(speeds=[0.9, 1, 1.1])],
    "level": [Schedules(by="level")],
    "one pair of levels": [Schedules(by="level", periods=[])],
    "levels and speeds": [Schedules(by="level", speeds=[0.95, 1.1])],
    "together": [Schedules(["Duty", "Assist"], together=True), Schedules("Booster", tank="Crest")],
}


def running(steps, link):
    """As (on, off) in hours."""
    is_on = np.array([0, *(step.link[link][IS_OPEN] for step in steps[:-1]), 0])
    hours = np.array([step.time for step in steps]) / 3600
    return hours[np.flatnonzero(np.diff(is_on))].reshape(-1, 2).round(2).tolist()


def changed(write, *pairs):
    text = VALLEY.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return write("changed.inp", text)


@pytest.mark.parametrize("way", WAYS)
def test_both_engines_and_the_file_agree_on_the_bill(way, tmp_path):
    problems = [valley(*WAYS[way], engine=name, fine_step=False) for name in ("batch", "epanet")]
    X = random_designs(problems[0], 24)
    (F, G), (reference, _) = (problem.evaluate(X) for problem in problems)
    is_sound = G[:, 0] <= 0
    assert is_sound.sum() >= 3
    assert F[is_sound] == pytest.approx(reference[is_sound], 1e-3)
    for x, cost in list(zip(X[is_sound], F[is_sound, 0], strict=True))[:3]:
        assert bill(run_file(problems[0].design(x), tmp_path)) == pytest.approx(cost, 1e-3)
        assert wntr.network.WaterNetworkModel(str(tmp_path / "design.inp")).control_name_list


@pytest.mark.parametrize("clock", ["12 am", "7:30 pm"])
def test_pumps_run_in_their_spells_on_every_day(write, tmp_path, clock):
    inp = changed(write, ("[TIMES]", f"[TIMES]\n Start ClockTime {clock}"))
    steps = run_file(valley(inp=inp, duration=48).design(NIGHTS), tmp_path, 48)
    assert running(steps, "Duty") == [[0, 9], [20, 33], [44, 48]]
    assert running(steps, "Assist") == [[1, 14.5], [25, 38.5]]


def test_a_pump_runs_between_its_levels(tmp_path):
    problem = valley(Schedules("Booster", by="level", level_step=0.5, periods=[]), duration=72)
    design = problem.design([2, 5])
    assert design.choices[0].action == "by tank Crest: start below 2, stop above 4 m"
    steps = run_file(design, tmp_path, 72)
    levels = {round(step.time / 3600, 2): step.node["Crest"][HEAD] - 112 for step in steps}
    spells = running(steps, "Booster")[1:-1]
    assert len(spells) > 1
    assert [[round(levels[hour], 2) for hour in spell] for spell in spells] == [[2, 4]] * len(
        spells
    )


def test_levels_differ_between_periods(tmp_path):
    schedule = Schedules("Booster", by="level", level_step=0.5, periods=["0:00", "12:00"])
    steps = run_file(valley(schedule).design([6, 6, 1, 1]), tmp_path)
    levels = {step.time / 3600: step.node["Crest"][HEAD] - 112 for step in steps}
    assert all(3.9 < level < 4.6 for hour, level in levels.items() if 5 < hour <= 12)
    assert all(1.4 < level < 2.1 for hour, level in levels.items() if hour > 20)


def test_the_operator_is_told_a_speed_that_comes_from_the_file(write, tmp_path):
    inp = changed(
        write, ("Large\n", "Large PATTERN Drive\n"), ("[CURVES]", " Drive 0.9 1.1\n[CURVES]")
    )
    design = valley(Schedules("Duty", 0), inp=inp).design([1])
    assert design.choices[0].action == "on all day, at speed 1.1"
    assert {round(step.link["Duty"][SETTING], 2) for step in run_file(design, tmp_path)} == {1.1}


def test_a_drive_has_a_speed_for_each_period(tmp_path):
    schedule = Schedules("Duty", 1, speeds=[0.9, 1.1], periods=["0:00", "6:00"])
    steps = run_file(valley(schedule).design([*timetable((2, 10), starts=1), 1, 0]), tmp_path)
    speeds = {step.time / 3600: round(step.link["Duty"][SETTING], 2) for step in steps}
    assert [speeds[hour] for hour in (1, 2, 5, 6, 9, 10)] == [0, 1.1, 1.1, 0.9, 0.9, 0]


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_a_valve_has_a_setting_for_each_period(write, tmp_path, engine):
    inp = changed(
        write,
        ("[PUMPS]", "[VALVES]\n V Centre Quay 150 PRV 30 0\n[PUMPS]"),
        ("[RESERVOIRS]", " Quay 0 5\n[RESERVOIRS]"),
    )
    schedule = Schedules("V", settings=[15, 45, "open"], periods=["6:00", "22:00"])
    problem = valley(schedule, inp=inp, engine=engine)
    steps = run_file(problem.design([2, 1]), tmp_path)
    heads = {step.time / 3600: step.node["Quay"][HEAD] for step in steps}
    assert [heads[hour] for hour in (0, 5, 22)] == pytest.approx([45] * 3)
    assert heads[6] > 60
    assert "Quay" in str(problem.design([2, 0]).violations)


def test_a_bypass_and_a_linked_pipe_follow_the_pump(write, tmp_path):
    spare = " Round Works Low 900 100 120 0 Open\n Twin Low Centre 900 100 120 0 Closed\n[PUMPS]"
    schedule = Schedules("Duty", 1, bypass="Round", linked="Twin")
    problem = valley(schedule, inp=changed(write, ("[PUMPS]", spare)))
    steps = run_file(problem.design(timetable((2, 10), starts=1)), tmp_path)
    assert running(steps, "Twin") == [[2, 10]]
    assert running(steps, "Round") == [[0, 2], [10, 24]]


def test_a_link_that_switches_with_the_pump_today_is_pointed_out(write):
    follower = "LINK P2 CLOSED IF NODE Hill BELOW 2.5\nLINK P2 OPEN IF NODE Hill ABOVE 3.5"
    inp = changed(write, ("[CONTROLS]", f"[CONTROLS]\n{follower}"))
    with pytest.warns(InputWarning, match="pipe P2 switches with pump Assist"):
        valley(inp=inp)


def test_only_what_ran_the_chosen_links_is_replaced(write, tmp_path):
    rules = """[RULES]
RULE both
IF SYSTEM TIME >= 10
THEN PUMP Duty STATUS IS CLOSED
AND PIPE Twin STATUS IS OPEN
RULE other_way
IF SYSTEM TIME < 20
THEN PUMP Duty STATUS IS OPEN
ELSE PIPE Spare STATUS IS OPEN
[PATTERNS]
 Half 0.5"""
    twins = " Twin Low Centre 900 100 120 0 Closed\n Spare Low Centre 900 100 120 0 Closed\n[PUMPS]"
    inp = changed(
        write, ("[PATTERNS]", rules), ("[PUMPS]", twins), ("Large\n", "Large PATTERN Half\n")
    )
    design = valley(Schedules("Duty"), inp=inp).design(timetable((3, 22)))
    steps = run_file(design, tmp_path)
    assert running(steps, "Duty") == [[3, 22]]
    assert running(steps, "Twin") == [[10, 24]]
    assert running(steps, "Spare") == [[20, 24]]
    assert len(running(steps, "Booster")) > 2
    assert "Replaced in the file: 2 controls, 2 rules and the speed pattern of Duty." in str(design)


@pytest.mark.parametrize("engine", ["batch", "epanet"])
@pytest.mark.parametrize(
    ("limit", "failing"),
    [
        ({"max_starts": 2}, []),  # as the spells at midnight are one
        ({"max_starts": 1}, ["Booster"]),
        ({"min_run": "3 h"}, []),
        ({"min_run": "181 min"}, ["Booster"]),
        ({"min_run": "13.2 h"}, ["Booster", "Duty"]),
        ({"min_rest": "5 h"}, []),
        ({"min_rest": "10.6 h"}, ["Assist", "Booster"]),
    ],
)
def test_starts_runs_and_rests_are_counted_round_the_clock(engine, limit, failing):
    x = timetable((0, 9), (20, 24)) + timetable((1, 14.5)) + timetable((0, 4), (11, 14), (21, 24))
    problem = valley(engine=engine, tank_recovery=0.1, fine_step=False, **limit)
    assert sorted(each.element_id for each in problem.design(x).violations) == failing
    assert (problem.evaluate(np.array(x))[1] > 0).sum() == len(failing)


@pytest.mark.parametrize(
    ("limit", "failing"), [({}, {"base"}), ({"max_starts": 1}, {"base", "summer"})]
)
def test_a_schedules_own_starts_hold_in_the_files_case_and_max_starts_in_all(limit, failing):
    summer = Load("summer", multiplier=1.1, duration=24)
    today = valley(Schedules("Booster", starts=1), loads=[summer], **limit).as_built()
    assert {each.load for each in today.violations if each.limit == "max_starts"} == failing


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_starts_and_peak_power_as_objectives(engine, tmp_path):
    problem = valley(engine=engine, objectives=["starts", "peak_power"])
    steps = run_file(problem.design(NIGHTS), tmp_path)
    peak = max(sum(step.link[pump][POWER] for pump in PUMPS) for step in steps[:-1])
    assert problem.evaluate(np.array(NIGHTS))[0] == pytest.approx([5, peak], 1e-4)


@pytest.mark.parametrize("engine", ["batch", "epanet"])
def test_a_schedule_must_hold_at_the_fine_step(write, tmp_path, engine):
    """A pump gives less as its tank rises, and a long step does not see that."""
    x = timetable((0, 3), (9, 14), (19, 23))
    study = {"engine": engine, "tank_recovery": None}
    design = valley(Schedules("Booster"), **study).design(x)
    coarse = run_file(design, tmp_path)[-1].node["Crest"][HEAD]
    text = (tmp_path / "design.inp").read_text().replace("Timestep  1:00", "Timestep 0:00:10")
    fine = simulate(write("fine.inp", text), 24)[-1].node["Crest"][HEAD]
    assert fine < coarse - 0.002
    study["tank_recovery"] = {"Crest": ((fine + coarse) / 2 - 112) / 2.5}
    for fine_step, holds in ((False, True), (None, False)):
        problem = valley(Schedules("Booster"), fine_step=fine_step, **study)
        assert (problem.evaluate(np.array(x))[1] <= 0).all() == holds
        assert problem.design(x).feasible == holds


def test_by_level_a_bill_that_the_step_flatters_is_paid_in_full(tmp_path):
    """At the fine step, Duty meets its level minutes before six, and so runs in the evening."""
    x = [47, 10, 40, 1, 43, 36, 43, 43, 30, 13, 24, 2, 43, 13, 40, 9, 51, 29, 49, 0, 54, 4, 84, 40]
    problem = valley(Schedules(by="level"), objectives=["energy", "cost"])
    design = problem.design(x)
    assert bill(run_file(design, tmp_path)) == pytest.approx(175.53, abs=0.2)
    assert "it is 219.52 a day" in said(design)["flattered_bill"]
    assert "The cost counts that bill" in str(design)
    expected = pytest.approx([design.energy, 219.52], 1e-3)
    assert [design.objectives["energy"], design.cost] == expected
    assert list(design.objectives.values()) == expected
    for _ in range(2):  # the second time, it is remembered
        assert problem.evaluate(np.array(x))[0] == expected
    assert "flattered_bill" not in said(valley().design(NIGHTS))


def test_a_tank_may_not_run_empty_though_the_pump_then_supplies_all(write):
    inp = changed(write, ("P4   Hill ", "P4   Low  "), ("Hill   72    3 ", "Hill   72    1 "))
    x = timetable((4, 24))
    study = {"inp": inp, "tank_recovery": None, "min_pressure": None}
    always = Schedules("Assist", 0)
    design = valley(Schedules("Duty"), always, **study).design([*timetable((17, 24)), 1])
    assert ("empty_tank", "tank Hill") in [each[:2] for each in design.violations]
    assert valley(Schedules("Duty"), always, **study).design([*x, 1]).feasible


def test_the_bill_by_period_adds_up(tmp_path):
    design = valley(energy=Energy(tariff="file", days=1, demand_charge=2)).design(NIGHTS)
    operation = design.operation
    steps = run_file(design, tmp_path)
    lines = {(line.pump, line.period): line for line in operation.lines}
    night = np.repeat([0.08, 0, 0.08], [6, 16, 2])
    assert lines["Duty", "22:00-6:00"].cost == pytest.approx(bill(steps, night, ["Duty"]), 1e-4)
    assert lines["Duty", "16:00-20:00"].energy == 0
    energy = sum(line.cost for line in operation.lines)
    assert energy + 2 * operation.peak_power == pytest.approx(design.cost)


@pytest.mark.parametrize(
    ("schedule", "study", "message"),
    [
        ({}, {"duration": 0, "tank_recovery": None}, "needs a period"),
        ({"step": "7 min"}, {}, "does not divide a day"),
        ({"by": "level", "step": "1 h"}, {}, "step has no use in a schedule by level"),
        ({"by": "level", "level_step": 5}, {}, "level_step must divide the range of tank 'Hill'"),
        ({"speeds": [80, 100]}, {}, "write 0.9 for 90%"),
        ({"tank": "*"}, {}, "matches several"),
        ({"bypass": "P1"}, {}, "follow one pump"),
        ({"select": "Dutty"}, {}, "Duty"),
        ({"starts": -1}, {}, "starts"),
    ],
)
def test_a_bad_schedule_is_refused(schedule, study, message):
    with pytest.raises(ValueError, match=message):
        valley(Schedules(**schedule), **study)


def test_a_schedule_takes_pythons_own_values():
    given = Schedules(
        starts=np.int64(2),
        step=datetime.timedelta(minutes=15),
        speeds=np.array([0.9, 1.0]),
        periods=datetime.time(7, 30),
    )
    assert given == Schedules(starts=2, step="900 s", speeds=[0.9, 1], periods=["07:30"])
    assert Schedules(settings="Open", speeds=1) == Schedules(settings=["open"], speeds=[1])
    assert (
        NetworkDesign.from_inp(VALLEY, decisions=given, energy=Energy(1), min_pressure=20).n_var
        == 3 * 6
    )


@pytest.mark.parametrize(
    ("study", "message"),
    [({"energy": None}, "every schedule costs the same"), ({"duration": 12}, "only 12 h")],
)
def test_a_schedule_that_nothing_judges_is_pointed_out(study, message):
    with pytest.warns(InputWarning, match=message):
        valley(**study)


def test_a_link_has_one_schedule():
    with pytest.raises(InputError, match="Duty"):
        valley(Schedules("Duty"), Schedules(by="level"))


@pytest.mark.parametrize(
    ("x", "old", "new"),
    [
        (NIGHTS, "", ""),
        (timetable((0, 24)) * 3, "24    0\n", "24  0  *  YES\n"),
        (NIGHTS, "[PIPES]\n", "[PIPES]\n Leak River Hill 500 200 120\n"),
    ],
    ids=["in range", "overflowing", "dry, and still supplying"],
)
def test_the_water_stored_is_what_the_tanks_hold_at_the_end(x, old, new, write, tmp_path):
    text = VALLEY.read_text().replace(old, new)
    design = valley(inp=write("a.inp", text)).design(x)
    first, *_, last = run_file(design, tmp_path)
    gained = sum(last.node[tank][VOLUME] - first.node[tank][VOLUME] for tank in ("Hill", "Crest"))
    assert design.operation.stored == pytest.approx(gained, abs=0.5)
