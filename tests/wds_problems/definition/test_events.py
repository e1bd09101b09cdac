"""Events, and what a load may hold open or leave without power, against plain EPANET."""

import numpy as np
import pytest
from generated import PARTS, utility_network
from numpy.testing import assert_allclose
from plain_epanet import HEAD, IS_OPEN, PRESSURE
from pumped_town import (
    LEAVE,
    PIPES,
    assert_same_heads,
    our_heads,
    plain_steps,
    problem_of,
    town,
)
from small_networks import text_of

from wds_problems import InputError, Load, Pipes, Schedules, Standby, Tanks

HOUR = 3600


def taken_up(folder, hour, normal=None, floor=45, lowest=1, **edits):
    """The town from that hour of its normal run on, with the level and status that it had."""
    steps = plain_steps(folder, normal or town())
    [step] = [each for each in steps if each.time == hour * HOUR]
    sections = {
        "tanks": f"T {floor} {step.node['T'][HEAD] - floor} {lowest} 5 8 0",
        "status": f"U {('Closed', 'Open')[int(step.link['U'][IS_OPEN])]}",
        "times": f"Duration 3, Pattern Timestep 2, Pattern Start {hour}",
    }
    return plain_steps(folder, town(**sections | edits), 3)


@pytest.mark.parametrize("seed", range(8))
def test_an_event_in_which_nothing_happens_is_the_normal_run(seed, tmp_path):
    parts = set(np.random.default_rng(seed).choice(PARTS, 7)) | {"level controls", "rules"}
    text = utility_network(seed, parts - {"odd times"}, us=seed % 2)
    loads = [Load("calm", start=[0, 7, 16], duration=5)]
    problem = problem_of(tmp_path, text, [Pipes("p1", ["leave"])], loads=loads)
    for (times, heads), *events in our_heads(problem, [0]):
        for start, (own_times, own) in zip((0, 7, 16), events, strict=True):
            assert (own_times[0], own_times[-1]) == (start * HOUR, (start + 5) * HOUR)
            for tank in ("T1", "T2"):
                assert_allclose(own[tank], np.interp(own_times, times, heads[tank]), atol=0.02)


@pytest.mark.parametrize("hour", [1, 3, 9])
def test_a_power_cut_takes_up_each_designs_own_run(hour, tmp_path):
    floors = Tanks("T", [{"cost": 0}, {"cost": 1, "floor": 49}])
    decisions = [floors, Standby("U", [{"power": 99, "cost": 1}])]
    loads = [Load("cut", start=hour, duration=3, power_cut=True, reserve=True)]
    problem = problem_of(tmp_path, town(), decisions, loads=loads)
    for option, floor in enumerate((45, 49)):
        normal = town(tanks=f"T {floor} 3 1 5 8 0")
        for standby, edits in enumerate(({"status": "U Closed", "controls": ""}, {})):
            steps = taken_up(tmp_path, hour, normal, floor, 0, **edits)
            if steps[-1].node["T"][HEAD] > floor + 0.01:
                assert_same_heads(problem, [option, standby], steps, 1, hour * HOUR)
            else:
                assert not problem.design([option, standby]).feasible


def test_a_tank_gives_its_reserve_only_if_the_load_says_so(tmp_path):
    """It holds 40 m³ above its least level and 60 m³ below, and the town takes 36 m³ an hour."""
    text = text_of(
        junctions="A 0 10",
        reservoirs="R 0",
        tanks=f"T 40 5 3 6 {(80 / np.pi) ** 0.5} 0",
        pipes="P2 T A 10 200 120",
        pumps="U R A HEAD c",
        curves="c 10 45",
        times="Duration 4",
    )
    for timing in ({"start": 0}, {}):
        for hours, reserve, holds in (
            (1, False, True),
            (2, False, False),
            (2, True, True),
            (3, True, False),
        ):
            load = Load("cut", duration=hours, power_cut=True, reserve=reserve, **timing)
            problem = problem_of(tmp_path, text, loads=[load], min_tank_level=3.1)
            assert (problem.evaluate(np.array([0]))[1].max() <= 0) == holds
            assert problem.design([0]).feasible == holds


@pytest.mark.parametrize("start", [None, 3])
def test_a_load_forces_links_open_against_their_controls(start, tmp_path):
    sections = {
        "junctions": "A 5 0, B 10 6 day, C 8 5 day, D 6 2 day, E 6 1",
        "pipes": f"{PIPES}, X A D 500 100 120 0 Closed",
        "valves": "V D E 100 PRV 15 0",
    }
    loads = [Load("all out", start=start, duration=3, opened=["U", "X", "V"])]
    problem = problem_of(tmp_path, town(**sections), loads=loads)
    assert_same_heads(problem, [0], plain_steps(tmp_path, town(**sections)))
    edits = sections | {"controls": "", "status": "X Open, V Open"}
    steps = taken_up(tmp_path, start or 0, town(**sections), **edits)
    assert_same_heads(problem, [0], steps, 1, (start or 0) * HOUR)


def test_a_pattern_opens_no_pipe_that_is_not_laid(tmp_path):
    decisions = [Pipes("P3", ["leave", "duplicate"], {300: 1})]
    problem = problem_of(tmp_path, town(), decisions, loads=[Load("l", opened="P3_*")])
    assert_same_heads(problem, [0], plain_steps(tmp_path, town(), 0), case=1)


def test_a_rule_sees_a_link_that_a_steady_load_opens(tmp_path):
    pipes = f"{PIPES}, X A D 500 100 120 0 Closed"
    rules = "RULE 1, IF PIPE X STATUS IS OPEN, THEN PIPE P4 STATUS IS CLOSED"
    problem = problem_of(
        tmp_path, town(pipes=pipes, rules=rules), loads=[Load("l", at=1, opened="X")]
    )
    steps = plain_steps(tmp_path, town(pipes=pipes, status="X Open, P4 Closed"), 0)
    assert_same_heads(problem, [0], steps, case=1)


@pytest.mark.parametrize("margin", [0, 0.2])
def test_fires_are_judged_at_their_worst_moment(margin, tmp_path):
    fire = Load("fire", start="any", every=3, duration=3, fire_flow={"C": 6, "D": 5}, each=True)
    problem = problem_of(tmp_path, town(), loads=[fire], demand_margin=margin, min_pressure=30)
    demands = {"B": 6, "C": 5, "D": 2}
    options = f"Accuracy 0.00001, Demand Multiplier {1 + margin}"
    least = []
    for hydrant, flow in fire.fire_flow.items():
        both = f"{hydrant} {demands[hydrant]} day, {hydrant} {flow / (1 + margin)}"
        for hour in (0, 3, 6, 9):
            steps = taken_up(tmp_path, hour, town(options=options), options=options, demands=both)
            least.append(min(step.node[name][PRESSURE] for step in steps for name in demands))
    G = problem.evaluate(np.array([0]))[1]
    assert np.ptp(least) > 3
    assert G.max() == pytest.approx(30 - min(least), abs=0.02)


def test_a_short_fire_burns_from_the_start_of_its_event(tmp_path):
    fire = Load("fire", start=4, duration=3, fire_flow={"D": 5}, fire_duration=2)
    problem = problem_of(tmp_path, town(), loads=[fire])
    patterns = "day 0.5 0.7 1.6 1.2 1.8 0.6, fire 0 0 1 0"
    steps = taken_up(tmp_path, 4, patterns=patterns, demands="D 2 day, D 5 fire")
    assert_same_heads(problem, [0], steps, 1, 4 * HOUR)


def test_an_event_may_start_between_two_steps(tmp_path):
    loads = [Load("cut", start="0:20", duration=1, power_cut=True)]
    first, second, *_ = plain_steps(tmp_path, town())
    rise = (second.node["T"][HEAD] - first.node["T"][HEAD]) * 1200 / second.time
    for _, (times, heads) in our_heads(problem_of(tmp_path, town(), loads=loads), [0]):
        assert times.tolist() == [1200, 3600, 4800]
        drawn = 13 * 0.5 * 3.6 / (16 * np.pi)
        assert_allclose(heads["T"][[0, -1]], [48 + rise, 48 + rise - drawn], atol=1e-3)


@pytest.mark.parametrize("way", [{"tank": "T", "level_step": 1}, {"starts": 1, "step": 4}])
def test_a_schedule_goes_on_through_an_event(way, tmp_path):
    loads = [Load("calm", start=[3, 6], duration=5)]
    problem = problem_of(
        tmp_path, town(tanks="T 45 3 1 5 14 0"), [Schedules("U", **way)], loads=loads
    )
    for x in np.random.default_rng(0).integers(0, problem.xu + 1, (5, problem.n_var)):
        for (times, heads), *events in our_heads(problem, x):
            for own_times, own in events:
                assert_allclose(own["T"], np.interp(own_times, times, heads["T"]), atol=0.01)


def test_a_second_accuracy_solves_periods_and_their_events_again(tmp_path):
    loose = town(options="Accuracy 0.1", pipes=f"{PIPES}, X A D 500 100 120")
    loads = [Load("cut", start=3, duration=3, power_cut=True), Load("steady")]
    problem = problem_of(tmp_path, loose, loads=loads, second_accuracy=1e-5)
    names = [case.name for case in problem.definition.model.cases]
    assert names == ["base", "cut", "steady", "base at accuracy 1e-05", "cut at accuracy 1e-05"]
    tight = plain_steps(tmp_path, loose.replace("0.1", "0.00001"))
    [level] = [step.node["T"][HEAD] for step in tight if step.time == 3 * HOUR]
    cases = our_heads(problem, [0])[1]
    assert cases[4][1]["T"][0] == pytest.approx(level, abs=1e-6)
    assert cases[1][1]["T"][0] != pytest.approx(level, abs=1e-6)
    assert_same_heads(problem, [0], tight, case=3)


REFUSED = {
    "every spaces the starts": {"every": 1, "start": 1, "duration": 1},
    "every must be above 0": {"every": 0, "start": "any", "duration": 1},
    "an event needs a duration": {"start": 1},
    "tank_levels has no use in an event": {"start": 1, "duration": 1, "tank_levels": 2},
    "within the normal run of 12 h": {"start": [1, 13], "duration": 1},
    "start must be 'any', or times": {"start": [], "duration": 1},
    "start, unless it is 'any'": {"start": "ever", "duration": 1},
    "more than 100,000 cases": {
        "start": "any", "every": "1 s", "duration": 1, "closed": "P*", "each": True
    },
    "and so has closed": {"opened": "P1", "closed": "P1"},
    "'Check', which has a check valve": {"opened": "Check"},
    "opened: no link in .* matches 'Q'": {"opened": "Q"},
    "power_cut selects no pump": {"power_cut": []},
    "'P2' has a load that opens it": {"opened": "P2"},
}  # fmt: skip


@pytest.mark.parametrize("words", REFUSED)
def test_a_faulty_load_is_refused(words, tmp_path):
    text = town(pipes=f"{PIPES}, Check A D 500 100 120 0 CV")
    with pytest.raises(InputError, match=words):
        problem_of(
            tmp_path, text, [Pipes("P2", ["leave", "none"])], loads=[Load("l", **REFUSED[words])]
        )


@pytest.mark.parametrize(
    ("words", "study"),
    [
        ("that is a steady state", {"duration": 0, "loads": [Load("l", start=1, duration=1)]}),
        ("the network has none", {"loads": [Load("l", power_cut=True)]}),
        ("second_accuracy must be from 1e-05 to 0.1", {"second_accuracy": 1}),
        ("second_accuracy is for a period", {"second_accuracy": 1e-4, "duration": 0}),
    ],
)
def test_what_does_not_fit_the_study_is_refused(words, study, tmp_path):
    text = town(pumps="", controls="", pipes=f"{PIPES}, X R A 9 99 99")
    with pytest.raises(InputError, match=words):
        problem_of(tmp_path, text, LEAVE, **study)


@pytest.mark.parametrize("engine", ["batch", "epanet"])
@pytest.mark.parametrize("floor", [45, 47])
def test_with_lasting_an_event_finds_the_tank_as_it_settles(engine, floor, tmp_path):
    """It starts nearly full, and later stays between its pump's two levels."""
    sections = {
        "tanks": "T 45 7.9 1 8 20 0",
        "controls": "LINK U OPEN IF NODE T BELOW 1.5, LINK U CLOSED IF NODE T ABOVE 2",
    }
    decisions = [Tanks("T", [{"cost": 0, "floor": floor}])]
    study = {"loads": [Load("cut", start=[2, 5], duration=14, power_cut=True)], "engine": engine}
    assert problem_of(tmp_path, town(**sections), decisions, **study).design([0]).feasible
    problem = problem_of(tmp_path, town(**sections), decisions, lasting=True, **study)
    design = problem.design([0])
    assert not design.feasible
    assert problem.evaluate(np.zeros(1))[1].max() > 0
    assert 1.5 <= design.steps("cut: from 5:00").level["T"][0] <= 2
    design.write_inp(tmp_path / "cut.inp", "cut: from 5:00")
    first = plain_steps(tmp_path, (tmp_path / "cut.inp").read_text(), 1)[0]
    assert first.node["T"][HEAD] == pytest.approx(design.steps("cut: from 5:00").head["T"][0])
