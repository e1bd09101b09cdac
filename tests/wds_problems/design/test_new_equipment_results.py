"""A design with new equipment, events and yearly costs, against plain EPANET and hand sums."""

import numpy as np
import pytest
from equipped import BUILT, UNBUILT, WORKS, equipped, with_works
from plain_epanet import DEMAND, FLOW, HEAD, POWER, PRESSURE, simulate
from pumped import VALLEY, bill, run_file
from pytest import approx

from wds_problems import Leakage, Load, NetworkDesign, Pipes, Tanks

FACTOR = 0.05 / (1 - 1.05**-30)
CUT = Load("cut", start="any", every=6, duration=3, power_cut=True, opened="Duty*", reserve=True)
FIRE = Load("fire", start=[4, 18], duration=2, fire_flow={"Village": 10})


@pytest.fixture(scope="module")
def design():
    study = {"discount_rate": "5%", "life": 30, "second_accuracy": 0.1, "min_tank_level": 0.6}
    problem = equipped(loads=[CUT, FIRE], leakage=Leakage("10%"), **study)
    return problem.design(with_works(problem))


def at(steps, time, node):
    return np.interp(time, [each.time for each in steps], [each.node[node][HEAD] for each in steps])


def test_it_has_just_the_elements_of_its_file(design, tmp_path):
    steps = run_file(design, tmp_path)
    timeline = design.steps()
    assert set(timeline.head) == set(steps[0].node)
    assert set(timeline.flow) == set(steps[0].link)
    assert set(BUILT) <= {*timeline.head, *timeline.flow}
    assert timeline.level["Hill"] == approx(
        [each.node["Hill"][HEAD] - 74 for each in steps], abs=1e-3
    )
    assert not design.written.difference
    for each, absent in ((design, UNBUILT), (design.before, UNBUILT + BUILT)):
        shown = [each, each.margins, each.safeguards, each.pressures, each.diameters]
        shown += [each.operation.lines, each.operation.starts, each.steps("cut")]
        assert [name for name in absent if name in repr(shown)] == []


def test_capital_standby_carbon_and_leakage(design, tmp_path):
    steps = run_file(design, tmp_path)
    assert design.capital == approx(50_000 + 8000 + 3700 + 20_000 + 25_000)
    assert design.standby == [
        ("Duty's station", ["Duty", "Duty_new"], 80, approx(25_000 * FACTOR), 25_000)
    ]
    pumps = "Duty", "Assist", "Booster", "Duty_new"
    assert design.cost == approx(106_700 * FACTOR + 365 * bill(steps, pumps=pumps), rel=1e-5)
    hours = np.diff([each.time for each in steps]) / 3600
    kwh = hours @ [sum(each.link[pump][POWER] for pump in pumps) for each in steps[:-1]]
    assert design.carbon == approx(9000 / 30 + 0.5 * 365 * kwh, rel=1e-5)
    junctions = "Works", "Low", "Centre", "Foot", "Rising", "Village"
    drawn = hours @ [sum(each.node[name][DEMAND] for name in junctions) for each in steps[:-1]] / 24
    assert design.leakage == approx(drawn - 57, rel=1e-3)
    text = str(design)
    assert " a year (" in text and "The capital to spend is 106,700.00." in text
    assert "pumps Duty and Duty_new, 80.0 kW, for 25,000.00, or 1,626.29 a year" in text
    assert f"against {design.before.carbon:,.0f} today" in text
    assert f"Leakage: {design.leakage:.4g} LPS on average, against 5.7 today." in text


def test_twins_have_one_line(design, tmp_path):
    assert not [each for each in design.margins if "accuracy" in each.load]
    design.write_inp(tmp_path / "twin.inp", "base at accuracy 0.1")
    assert "Accuracy 0.1" in " ".join((tmp_path / "twin.inp").read_text().split())
    [line] = [each for each in str(design).splitlines() if "accuracy" in each]
    assert line.startswith("It also holds at an accuracy of 0.1. Pumping then costs ")
    pumps = "Duty", "Assist", "Booster", "Duty_new"
    there = 365 * bill(simulate(tmp_path / "twin.inp", 24), pumps=pumps)
    assert float(line.split("costs ")[1].split(", ")[0].replace(",", "")) == approx(there, rel=1e-4)


def test_an_events_file_goes_on_from_the_normal_run(design, tmp_path):
    normal = run_file(design, tmp_path)
    design.write_inp(tmp_path / "cut.inp", "cut: from 18:00")
    steps = simulate(tmp_path / "cut.inp", 3)
    for tank in ("Hill", "Crest", "Centre_tank"):
        assert steps[0].node[tank][HEAD] == approx(at(normal, 18 * 3600, tank), abs=1e-3)
    assert steps[0].node["Low"][DEMAND] > 1.5 * 18
    for step in steps:
        assert step.link["Duty"][FLOW] > 0 and step.link["Assist"][FLOW] == 0
        assert step.link["Booster"][FLOW] == 0
    timeline = design.steps("cut: from 18:00")
    assert timeline.time[[0, -1]].tolist() == [18 * 3600, 21 * 3600]
    assert timeline.head["Crest"][-1] == approx(steps[-1].node["Crest"][HEAD], abs=1e-3)
    assert "Without power: pumps Assist and Booster." in (tmp_path / "cut.inp").read_text()


def test_timers_move_with_an_events_start_and_its_reserve_is_free(tmp_path):
    timed = """[CONTROLS]
 LINK P3 CLOSED AT TIME 2
 LINK P3 OPEN AT TIME 7
[RULES]
 RULE late
 IF SYSTEM TIME >= 1
 AND SYSTEM TIME >= 8
 THEN PIPE P1 STATUS IS CLOSED
[END]"""
    text = VALLEY.read_text().replace("[END]", timed).replace("112   2.5   0.5", "112   2.5   2.4")
    (tmp_path / "timed.inp").write_text(text)
    cut = Load("cut", start=6, duration=3, power_cut="Booster", reserve=True)
    problem = equipped(inp=tmp_path / "timed.inp", loads=[cut], duration=7)
    problem.design(with_works(problem, {})).write_inp(tmp_path / "cut.inp", "cut")
    steps = {each.time / 3600: each for each in simulate(tmp_path / "cut.inp", 3)}
    assert steps[0].link["P3"][FLOW] == 0 and steps[1].link["P3"][FLOW] != 0
    assert steps[1].link["P1"][FLOW] > 0 and steps[3].link["P1"][FLOW] == 0
    assert steps[3].node["Crest"][HEAD] < 112 + 2.3


def test_a_fire_event_has_the_flow_of_its_worst_start(design, tmp_path):
    [flow] = design.fire_flows
    assert flow.note.endswith("the worst of its 2 starts.")
    least = {}
    for share in (0.99, 1.01):
        pressures = []
        for start in ("4:00", "18:00"):
            text = design.to_inp(f"fire: from {start}").to_bytes().decode()
            lines = [each.split() for each in text.splitlines()]
            next(each for each in lines if each[-1:] == [";fire"])[1] = str(share * flow.available)
            (tmp_path / "fire.inp").write_text("\n".join(map(" ".join, lines)))
            pressures += [
                each.node["Village"][PRESSURE] for each in simulate(tmp_path / "fire.inp", 2)
            ]
        least[share] = min(pressures)
    assert least[1.01] < 20 < least[0.99]


def test_a_fault_is_explained_once_for_all_starts():
    problem = equipped(loads=[Load("cut", start="any", every=6, duration=20, power_cut=True)])
    [fault] = problem.design(with_works(problem)).faults
    assert fault.startswith("Junction Village is cut off from every source in load cut: from 0:00")
    assert fault.endswith(
        "tank Crest is empty, and pump Booster has no power. "
        "It also has a fault from 3 other starts."
    )


def test_each_stage_of_the_works_is_a_design_of_its_own():
    cut = Load("cut", start=[6, 18], duration=4, power_cut=True)
    problem = equipped(loads=[cut], min_pressure=50, min_tank_level=2.9)
    order = problem.design(with_works(problem)).order_of_works
    assert sorted(each.cost for each in order.steps) == approx(
        [0, 3700, 8000, 20_000, 25_000, 50_000]
    )
    built = set()
    for step in order.steps:
        built |= {(bool(each.aspect), each.id) for each in step.choices}
        works = {key: WORKS[key] for key in WORKS if (key[0] == "standby", key[1]) in built}
        assert step.shortfall == approx(
            problem.design(with_works(problem, works)).shortfall, rel=1e-3
        )


def test_settled_levels_count_from_the_chosen_floor(tmp_path):
    problem = equipped(loads=[Load("fire", fire_flow={"Low": 20}, at=12)], lasting=True)
    design = problem.design(with_works(problem))
    days = design.long_runs[0]
    text = design.to_inp().to_bytes().decode().replace("24:00", f"{24 * days.days}:00")
    (tmp_path / "long.inp").write_text(text)
    steps = simulate(tmp_path / "long.inp", 24 * days.days)
    noons = (np.arange(days.days - (days.cycle or days.days // 2), days.days) + 0.5) * 86400
    assert design.steps("fire").level["Hill"][0] == approx(
        at(steps, noons, "Hill").min() - 74, abs=0.01
    )
    assert "Village_tank" not in design.to_inp("fire").to_bytes().decode()


def test_pipes_bear_the_head_of_the_chosen_tank(tmp_path):
    text = "[JUNCTIONS]\nJ 0 1\n[TANKS]\nT 40 2 0 5 30 0\n[PIPES]\nP T J 100 200 130\n"
    (tmp_path / "tower.inp").write_text(f"{text}[OPTIONS]\nUnits LPS\n[END]\n")
    catalog = {"diameter": [200], "unit_cost": [1], "pressure_class": ["PN10"]}
    tanks = Tanks("T", [{"cost": 0}, {"cost": 1, "floor": 60, "max_level": 8}])
    decisions = [Pipes(catalog=catalog), tanks]
    problem = NetworkDesign.from_inp(tmp_path / "tower.inp", decisions=decisions, min_pressure=10)
    low, high = (problem.design([0, option]).choices[0].rating_margin for option in (0, 1))
    assert low - high == approx(68 - 45, abs=0.01)


@pytest.mark.filterwarnings("ignore:In EPANET, the file of load")
def test_no_control_restarts_a_pump_in_the_file_of_a_steady_power_cut(tmp_path):
    problem = equipped(
        loads=[Load("cut", at=18, tank_levels={"Hill": 1, "Crest": "10%"}, power_cut=True)]
    )
    problem.design(with_works(problem)).write_inp(tmp_path / "cut.inp", "cut")
    [step] = simulate(tmp_path / "cut.inp", 0)
    running = [name for name in ("Duty", "Assist", "Booster", "Duty_new") if step.link[name][FLOW]]
    assert running == ["Duty", "Duty_new"]
