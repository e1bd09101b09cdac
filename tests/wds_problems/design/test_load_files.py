"""A load's file gives in plain EPANET what was reported, and design.inp says how it differs."""

from operator import itemgetter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain_epanet import DEMAND, HEAD, PRESSURE, simulate
from random_studies import FIRST_SCHEDULED, RATED, random_study
from support import LOOP, PRICES, TOWN, loop_with, random_designs

from wds_problems import InputError, Load, NetworkDesign, Pipes, Schedules

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

TOWN_TEXT = (TOWN / "town.inp").read_text()
CONTROLLED = TOWN_TEXT.replace(
    "[END]",
    """[CONTROLS]
LINK Lift CLOSED AT TIME 16
LINK Lift OPEN AT TIME 20
LINK S3 OPEN IF NODE Tower BELOW 5
[RULES]
RULE low
IF TANK Tower LEVEL BELOW 1.5
THEN PUMP Lift STATUS IS OPEN
AND PIPE S2 STATUS IS OPEN
[DEMANDS]
Mill 4 Day
Mill 2
Green -3
[OPTIONS]
Demand Multiplier 0.9
[TIMES]
Pattern Start 1:00
[END]""",
)
FIRES = {"School": 20, "Mill": 10, "Gate": 5}
LOADS = [
    Load("more", multiplier=1.4, demands={"Mill": 3, "Gate": 2}, at="peak"),
    Load("fires", fire_flow=FIRES, each=True, at="17:30", tank_levels="20%", multiplier=1.2),
    Load("out", closed=["Lift", "S3", "S2", "S7", "Reducer", "M2*"], each=True, tank_levels="0.9"),
    Load("day out", closed=["S3", "S2"], duration=12, tank_levels="100%"),
    Load("on the step", fire_flow=FIRES, duration=10, at="5:00", fire_duration=2, multiplier=1.1),
    Load("off the step", fire_flow=FIRES, duration=10, at="5:07", fire_duration="100 min"),
    Load("from the start", fire_flow={"Mill": 20}, duration=4, fire_duration="20 min"),
    Load("to the end", fire_flow={"Mill": 20}, duration=4, at="2:30"),
]


def steps_in_epanet(design, load, folder, hours=0):
    design.write_inp(folder / "load.inp", load=load)
    return simulate(folder / "load.inp", hours)


def assert_every_case_is_as_reported(design, folder):
    model = design.definition.model
    network = model.network
    for index in np.flatnonzero(design.sound_cases):
        case = model.cases[index]
        steps = steps_in_epanet(design, case.name, folder, case.duration / 3600)
        block = design.block_of(index)
        solution = block.solution.mapped(itemgetter((block.row(index), ..., 0)))
        for node in np.flatnonzero(solution.service.shut_in == 0):
            heads = [step.node[network.node_ids[node]][HEAD] for step in steps]
            found = np.array([min(heads), max(heads)]) * network.units.length
            reported = solution.head_low[node], solution.head_high[node]
            assert_allclose(found, reported, atol=0.01, rtol=1e-4, err_msg=case.name)


@pytest.mark.filterwarnings("error:In EPANET")
@pytest.mark.parametrize("demand_model", ["DDA", "PDA\nRequired Pressure 45"])
def test_every_kind_of_load(write, tmp_path, demand_model):
    text = CONTROLLED.replace("[OPTIONS]", f"[OPTIONS]\nDemand Model {demand_model}")
    problem = NetworkDesign.from_inp(
        write("a.inp", text),
        TOWN / "prices.csv",
        decisions=[Pipes("M*", ["leave", "duplicate"])],
        loads=LOADS,
        min_pressure=10,
        growth=1.1,
        demand_margin="5%",
        safeguards=False,
    )
    for design in (problem.design([3, 3, 0, 3, 0]), problem.design([0, 0, 3, 0, 0]).before):
        assert design.sound_cases.mean() > 0.8
        assert_every_case_is_as_reported(design, tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:In EPANET")
@pytest.mark.parametrize("first", [0, FIRST_SCHEDULED, RATED])
def test_the_cases_of_random_studies(first, tmp_path):
    for seed in range(first, first + 8):
        try:
            problem = NetworkDesign.from_project(random_study(seed).write(tmp_path))
        except InputError:
            continue
        assert_every_case_is_as_reported(problem.design(random_designs(problem, 1)), tmp_path)


def test_a_lasting_design_s_fire_starts_from_its_settled_level(tmp_path):
    fire = Load("fire", fire_flow={"School": 10}, at="peak")
    problem = NetworkDesign.from_inp(
        TOWN / "town.inp", TOWN / "prices.csv", loads=[fire], min_pressure=10, lasting=True
    )
    design = problem.design(problem.xu)
    [step] = steps_in_epanet(design, "fire", tmp_path)
    assert abs(step.node["Tower"][PRESSURE] - 3) > 0.1
    assert step.node["School"][HEAD] == pytest.approx(design.steps("fire").head["School"], abs=0.01)


def test_a_fire_is_written_as_it_was_stated(write, tmp_path):
    fire = Load("a\nfire in Łódź", multiplier=2, fire_flow={"B": 7})
    path = write("a.inp", "[DEMANDS]\n" + LOOP.replace("brewery", "café"), "cp1252")
    design = NetworkDesign.from_inp(path, loads=[fire], min_pressure=0, growth=1.5).as_built()
    [step] = steps_in_epanet(design, fire.name, tmp_path)
    assert step.node["B"][DEMAND] == pytest.approx(20 * 2 * 1.5 + 7)
    text = (tmp_path / "load.inp").read_text("cp1252")
    assert "B\t7\tfire" in text and "; Fire flow: 7 LPS at junction B." in text


def test_a_load_s_name_gives_its_tightest_case(write, tmp_path):
    fire = Load("fire", fire_flow={"*": 1}, each=True)
    design = NetworkDesign.from_inp(write("a.inp", LOOP), loads=[fire], min_pressure=5).as_built()
    assert design.feasible
    least = {}
    for name in "ABCD":
        [step] = steps_in_epanet(design, f"fire: {name}", tmp_path)
        least[name] = min(step.node[each][PRESSURE] for each in "BCD")
    assert design.to_inp("fire") == design.to_inp(f"fire: {min(least, key=least.get)}")
    with pytest.raises(InputError, match=r"'fire'\?.*loads 'base' and 'fire'.*'fire: A'"):
        design.to_inp("fires")


def test_an_emitter_draws_no_water_in_or_the_file_says_so(write, tmp_path):
    loads = [
        Load("steady", fire_flow={"C": 40}),
        Load("timed", fire_flow={"C": 40}, duration=3, at=1, fire_duration=1),
    ]
    path = write("a.inp", loop_with("[EMITTERS]\nD 1"))
    design = NetworkDesign.from_inp(path, loads=loads, min_pressure=0).as_built()
    [step] = steps_in_epanet(design, "steady", tmp_path)
    assert step.node["D"][PRESSURE] < -5
    assert step.node["D"][HEAD] == pytest.approx(design.steps("steady").head["D"], abs=0.01)
    with pytest.warns(UserWarning, match="load 'timed' is not as reported: the head at node D"):
        assert "NOT AS REPORTED" in "".join(design.to_inp("timed").lines)


def differences(path, **study):
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=5, **study)
    return " ".join(problem.design(problem.xu).file_differences)


def test_works_alone_are_no_difference(write):
    assert differences(write("a.inp", CONTROLLED), decisions=[Pipes("M*", "duplicate")]) == ""


def test_other_times_and_demands_are_named(write):
    said = differences(write("a.inp", CONTROLLED), duration=0, at="18:00", growth=1.5)
    assert "design.inp is a steady state, where the original file runs for 24 h." in said
    assert "The pattern start is 19:00 in design.inp, and 1:00 in the original file." in said
    assert "1.5 times the demand: its Demand Multiplier is 1.35, where the original" in said
    assert "The inflow at junction Green is divided by 1.5" in said
    assert "leaves out 2 controls of the original file, on link Lift" in said
    assert "design.inp adds" in said and "AT TIME 0" in said and "--" not in said


def test_what_a_schedule_replaces_is_named(write):
    text = CONTROLLED.replace("HEAD Old", "HEAD Old PATTERN Day")
    rule = "RULE off\nIF SYSTEM TIME > 5\nTHEN PUMP Lift STATUS IS CLOSED"
    text = text.replace("[DEMANDS]", f"{rule}\n[DEMANDS]")
    said = differences(write("a.inp", text), decisions=[Schedules("Lift", starts=1)])
    assert "leaves out 2 controls" in said and "design.inp adds" in said
    assert "leaves out rule off" in said and "other actions in rule low" in said
    assert "leaves out the speed pattern of pump Lift" in said


def test_lines_that_are_commented_out_are_named(write):
    text = "From the archive\n" + loop_with("Nowhere 1 1\n[OPTIONS]\nHydraulics Use old.hyd")
    lines = text.splitlines()
    said = differences(write("a.inp", text))
    assert "comments out line 1 of the original file, before its first section" in said
    assert f"line {lines.index('Nowhere 1 1') + 1} of the original file, in [COORDINATES]" in said
    assert "in [OPTIONS]" in said
