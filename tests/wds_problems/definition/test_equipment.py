"""New tanks, pumps and valves, and tanks' shapes, against files that are edited by hand."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain_epanet import FLOW, HEAD, POWER
from pumped_town import (
    LEAVE,
    LEVEL_CONTROLS,
    PIPES,
    assert_all_are_as_written,
    assert_same_heads,
    every_design,
    plain_steps,
    problem_of,
    town,
    written,
)
from small_networks import SIZES, text_of

from wds_problems import (
    Energy,
    InputError,
    InputWarning,
    Load,
    NetworkDesign,
    NewPumps,
    NewTanks,
    NewValves,
    Pipes,
    Pumps,
    Schedules,
    Standby,
    Tanks,
)

SMALL_PUMP = {"cost": 700, "curve": [(10, 47)]}
TANK = [{"volume": 100, "cost": 1000}]
GENERATORS = [{"power": 20, "cost": 100}, {"power": 50, "cost": 180}]
RANGES = Tanks("T", [{"cost": 0}, {"cost": 9, "min_level": 0.5, "max_level": 8}])
LEVEL_RULES = (
    "RULE a, IF TANK T LEVEL ABOVE 4, THEN PUMP U STATUS IS CLOSED, "
    "RULE b, IF TANK T {} , THEN PUMP U STATUS IS OPEN"
)


def worst(problem, x, name):
    """The greatest violation of one kind of limit."""
    G = problem.evaluate(np.array([x]))[1][0]
    limits = problem.definition.limits
    names = np.repeat([each.name for each in limits.sets], limits.widths)
    return G[: len(names)][names == name].max()


@pytest.mark.parametrize(
    "operation",
    [
        {},
        {"controls": "", "rules": LEVEL_RULES.format("LEVEL BELOW 2")},
        {"controls": "", "rules": LEVEL_RULES.format("PRESSURE BELOW 2")},
        {"controls": "", "rules": LEVEL_RULES.format("HEAD BELOW 48.5")},
        {"controls": ""},
    ],
)
def test_a_tank_takes_its_floor_range_and_volume(operation, tmp_path):
    options = [
        {"cost": 0},
        {"cost": 1, "added_volume": 80 * np.pi},
        {"cost": 2, "floor": 47, "min_level": 2.5, "max_level": 3.5, "volume": 31.5 * np.pi},
    ]
    problem = problem_of(tmp_path, town(**operation), [Tanks("T", options)])
    lines = "T 45 3 1 5 8 0", f"T 45 3 1 5 {128**0.5} 0", "T 47 3 2.5 3.5 6 0"
    for option, line in enumerate(lines):
        assert_same_heads(problem, [option], plain_steps(tmp_path, town(tanks=line, **operation)))
    assert_all_are_as_written(problem, tmp_path)


def test_a_raised_floor_moves_the_limits_on_levels(tmp_path):
    limits = {"min_tank_level": 2.5, "max_tank_level": 3.5, "tank_recovery": 1.5}
    problem = problem_of(tmp_path, town(), [Tanks("T", [{"cost": 1, "floor": 47}])], **limits)
    steps = plain_steps(tmp_path, town(tanks="T 47 3 1 5 8 0"))
    levels = np.array([step.node["T"][HEAD] - 47 for step in steps])
    misses = 2.5 - levels.min(), levels.max() - 3.5, 4.5 - levels[-1]
    assert_allclose([worst(problem, [0], name) for name in limits], misses, atol=0.01)


@pytest.mark.parametrize(("given", "level"), [("100%", 8), ("0%", 0.5), (2, 2)])
def test_a_load_fills_or_empties_a_tank_of_any_range(given, level, tmp_path):
    problem = problem_of(
        tmp_path, town(), [RANGES], loads=[Load("l", duration=2, tank_levels=given)]
    )
    steps = plain_steps(tmp_path, town(tanks=f"T 45 {level} 0.5 8 8 0"), 2)
    assert_same_heads(problem, [1], steps, case=1)


def test_a_new_tank_is_built_at_each_height_and_riser(tmp_path):
    sizes = [{"volume": 36 * np.pi, "cost": 1000, "cost_per_height": 10}]
    risers = [{"diameter": 80, "cost": 2, "roughness": 140}, {"diameter": 150, "cost": 3}]
    problem = problem_of(tmp_path, town(), [NewTanks("C", sizes, [37, 39], risers)])
    costs = problem.evaluate(every_design(problem))[0][:, 0]
    assert_allclose(costs, [0, 1370 + 78, 1370 + 117, 1390 + 78, 1390 + 117])
    assert_same_heads(problem, [0], plain_steps(tmp_path, town()))
    by_hand = town(
        tanks="T 45 3 1 5 8 0, C_tank 47 2 0 4 6 0", pipes=f"{PIPES}, r C C_tank 39 80 140"
    )
    steps = plain_steps(tmp_path, by_hand)
    assert_same_heads(problem, [3], steps)
    fall = 49 - steps[-1].node["C_tank"][HEAD]
    assert worst(problem, [3], "tank_recovery") == pytest.approx(fall, abs=0.01)
    assert worst(problem, [0], "tank_recovery") < 0
    assert_all_are_as_written(problem, tmp_path)


RULES_WITH_ELSE = (
    "RULE a, IF SYSTEM TIME < 9, THEN PIPE P4 STATUS IS OPEN, ELSE PUMP U STATUS IS OPEN{0}, "
    "PRIORITY 5, RULE b, IF SYSTEM TIME > 1, AND TANK T LEVEL > 3.5, "
    "THEN PUMP U STATUS IS CLOSED{1}, ELSE PUMP U SETTING IS 0.95{2}, PRIORITY 2"
)


@pytest.mark.parametrize(
    ("today", "by_hand"),
    [
        (
            {},
            {"controls": "{controls}, " + LEVEL_CONTROLS.replace("U", "N")},
        ),
        (
            {"controls": "", "rules": RULES_WITH_ELSE.format("", "", "")},
            {
                "rules": RULES_WITH_ELSE.format(
                    ", AND PUMP N STATUS IS OPEN",
                    ", AND PUMP N STATUS IS CLOSED",
                    ", AND PUMP N SETTING IS 0.95",
                )
            },
        ),
        (
            {"controls": "", "pumps": "U R A HEAD c PATTERN s", "patterns": "day 1, s 0.9 0 1"},
            {"pumps": "U R A HEAD c PATTERN s, N R A HEAD n PATTERN s"},
        ),
        (
            {"controls": "LINK U OPEN AT TIME 2", "status": "U Closed"},
            {"controls": "{controls}, LINK N OPEN AT TIME 2", "status": "U Closed, N Closed"},
        ),
    ],
)
def test_a_new_pump_shares_the_operation_of_the_old(today, by_hand, tmp_path):
    problem = problem_of(tmp_path, town(**today), [NewPumps("U", [SMALL_PUMP])])
    assert_same_heads(problem, [0], plain_steps(tmp_path, town(**today)))
    controls = today.get("controls", LEVEL_CONTROLS)
    edits = {"pumps": "U R A HEAD c, N R A HEAD n", "curves": "c 25 46, n 10 47"}
    edits |= {key: text.format(controls=controls) for key, text in by_hand.items()}
    assert_same_heads(problem, [1], plain_steps(tmp_path, town(**today | edits)))
    assert_all_are_as_written(problem, tmp_path)


@pytest.mark.parametrize("way", [{"tank": "T", "level_step": 1}, {"starts": 1, "step": 12}])
def test_a_new_pump_follows_a_schedule(way, tmp_path):
    decisions = [NewPumps("U", [SMALL_PUMP]), Schedules("U", **way)]
    problem = problem_of(tmp_path, town(tanks="T 45 3 1 5 24 0"), decisions)
    for x in every_design(problem)[::2]:
        steps = plain_steps(tmp_path, written(problem, x))
        assert_same_heads(problem, x, steps)
        for step in steps:
            assert (step.link["U_new"].get(FLOW, 0) > 0) == (x[0] and step.link["U"][FLOW] > 0)


def test_a_new_pump_with_a_schedule_of_its_own(tmp_path):
    decisions = [NewPumps("U", [SMALL_PUMP], controls="own"), Schedules("U_new", 1, step=4)]
    problem = problem_of(tmp_path, town(), decisions)
    by_hand = town(pumps="U R A HEAD c, N R A HEAD n", curves="c 25 46, n 10 47")
    by_hand += "[STATUS]\nN Closed\n[CONTROLS]\nLINK N OPEN AT TIME 4\nLINK N CLOSED AT TIME 8\n"
    for built, text in enumerate((town(), by_hand)):
        x = [built, 0, 1, 2]
        assert_same_heads(problem, x, plain_steps(tmp_path, text))
        assert_same_heads(problem, x, plain_steps(tmp_path, written(problem, x)))


def test_a_new_pump_pays_and_fails_with_its_own_neighbour(tmp_path):
    """U and W have the same ends."""
    text = town(pumps="W R A HEAD n, U R A HEAD c", curves="c 25 46, n 10 47", times="Duration 0")
    problem = problem_of(
        tmp_path,
        text,
        [NewPumps("U", [SMALL_PUMP | {"efficiency": 50}])],
        energy=Energy(tariff={"W": 0, "U": 0.1}, days=1),
        loads=[Load("cut", power_cut="W")],
    )
    [step] = plain_steps(tmp_path, written(problem, [1]), 0)
    lift = step.node["A"][HEAD] - 5
    assert step.link["U_new"][POWER] == pytest.approx(
        9.81e-3 * lift * step.link["U_new"][FLOW] / 0.5, rel=2e-3
    )
    bill = 2.4 * (step.link["U"][POWER] + step.link["U_new"][POWER])
    assert problem.evaluate(np.array([1]))[0] == pytest.approx(700 + bill, rel=1e-4)
    cut = plain_steps(tmp_path, written(problem, [1]) + "[STATUS]\nW Closed\n", 0)
    assert_same_heads(problem, [1], cut, case=1)


@pytest.mark.parametrize("load", [{}, {"power_cut": True}])
def test_a_control_at_an_earlier_hour_starts_no_pump_that_is_unbuilt_or_unpowered(load, tmp_path):
    text = town(controls="LINK U OPEN AT TIME 2", status="U Closed")
    problem = problem_of(
        tmp_path, text, [NewPumps("U", [SMALL_PUMP])], loads=[Load("l", at=4, **load)]
    )
    status = "U Open"
    if load:
        status = "U Closed"
    by_hand = town(controls="", status=status, patterns="day 1.6", times="Duration 0")
    assert_same_heads(problem, [0], plain_steps(tmp_path, by_hand, 0), case=1)


def test_a_new_valve_faces_the_flow_whichever_way_its_pipe_is_drawn(tmp_path):
    problem = problem_of(tmp_path, town(), [NewValves("P4", [30, 20], name="V", junction="K")])
    by_hand = town(
        junctions="A 5 0, B 10 6 day, C 8 5 day, D 6 2 day, K 8 0",
        pipes=PIPES.replace("D C", "D K"),
    )
    by_hand += "[VALVES]\nV C K 100 PRV 20 0\n"
    assert_same_heads(problem, [0], plain_steps(tmp_path, by_hand))
    assert_same_heads(problem, [2], plain_steps(tmp_path, town()))
    assert_all_are_as_written(problem, tmp_path)


def valley(**more):
    sections = {
        "junctions": "A 10 3, B 5 4, C 0 2, D 0 1",
        "reservoirs": "R 90",
        "pipes": "P1 R A 500 150 120, P2 C B 400 100 120, P3 A D 900 80 120, P4 D C 200 80 120",
        "valves": "V A B 100 PRV 50 0",
        "status": "P4 Open",
        "coordinates": "R 0 0, A 1 0, B 2 0, C 3 0, D 2 1",
    }
    return text_of(**sections | more)


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_new_valves_stand_beside_sources_valves_and_one_another(units, tmp_path):
    text = valley(options=f"Units {units}")
    if units == "GPM":
        text = text.replace(" 150 ", " 2 ").replace(" 100 ", " 1.5 ").replace(" 80 ", " 1 ")
        text = text.replace("PRV 50", "PRV 22")
    scale = {"LPS": 1, "GPM": 0.4333}[units]
    decisions = [NewValves("P1", 60 * scale), NewValves(["P2", "P3", "P4"], 40 * scale)]
    problem = problem_of(tmp_path, text, decisions)
    assert_same_heads(problem, problem.xu, plain_steps(tmp_path, text, 0))
    assert_all_are_as_written(problem, tmp_path, 0)
    [step] = plain_steps(tmp_path, written(problem, [0, 1, 1, 1]), 0)
    assert step.node["A"][HEAD] == pytest.approx(70, abs=0.01)


def test_a_valve_that_is_not_built_changes_no_verdict_or_cost(tmp_path):
    """Its junctions and its stub are picked by no pattern, and part no site of works."""
    study = {
        "catalog": {100: 10, 300: 30},
        "min_pressure": {"*": 20},
        "exempt": "A",
        "max_velocity": 0.5,
        "max_flow": {"default": 7, "P1": 50},
        "loads": [
            Load("more", demands={"*": 2.5}),
            Load("fire", fire_flow={"main >= 150": 1}, each=True),
            Load("burst", closed=["P*"], each=True),
        ],
        "site_cost": 1000,
        "size_change_cost": 70,
        "taper": True,
    }
    pipes = Pipes(["P1", "P3", "P4"])
    plain = problem_of(tmp_path, valley(), [pipes], **study)
    valved = problem_of(tmp_path, valley(), [pipes, NewValves("P*", 30, together=True)], **study)
    X = every_design(plain)
    F, G = plain.evaluate(X)
    F_valved, G_valved = valved.evaluate(np.column_stack([X, np.ones(len(X), int)]))
    assert_allclose(F_valved, F)
    assert_allclose(G_valved.max(axis=1), G.max(axis=1), atol=1e-3)
    names = [[case.name for case in each.definition.model.cases] for each in (plain, valved)]
    assert names[0] == names[1]


def test_a_valve_on_offer_excuses_nobody_in_an_outage(tmp_path):
    """With P3 out, D can be fed back through P4, unless that has the valve."""
    decisions = [NewValves("P4", 60, upstream="D")]
    problem = problem_of(tmp_path, valley(), decisions, loads=[Load("burst", closed="P3")])
    assert [problem.design([option]).feasible for option in (0, 1)] == [False, True]


def test_a_valve_is_priced_by_the_size_that_its_pipe_takes(tmp_path):
    prices = [{"diameter": 100, "cost": 300}, {"diameter": 250, "cost": 800}]
    decisions = [Pipes("P2", catalog={100: 1, 200: 2}), NewValves("P2", 30, 50, prices)]
    problem = problem_of(tmp_path, town(), decisions)
    assert_allclose(problem.evaluate(every_design(problem))[0][:, 0], [850, 500, 1850, 1000])


def test_a_valve_is_opened_and_closed_by_a_level(tmp_path):
    sections = {
        "pumps": "",
        "reservoirs": "R 60",
        "junctions": "A 5 0, B 10 6, C 8 5, D 6 2, E 5 0",
    }
    sections |= {
        "pipes": f"{PIPES}, P5 R E 900 150 120",
        "valves": "V E A 150 TCV 20 0",
        "controls": "",
    }
    problem = problem_of(
        tmp_path, town(**sections), [Schedules("V", tank="T", of="valve", level_step=1)]
    )
    x = every_design(problem)[1]
    [choice] = problem.design(x).choices
    low, high = (word.strip(",") for word in choice.action.split() if word[0].isdigit())
    controls = f"LINK V 20 IF NODE T BELOW {low}, LINK V CLOSED IF NODE T ABOVE {high}"
    assert_same_heads(problem, x, plain_steps(tmp_path, town(**sections | {"controls": controls})))
    assert_same_heads(problem, x, plain_steps(tmp_path, written(problem, x)))


def test_a_station_buys_generators_for_the_sum_of_its_pumps(tmp_path):
    text = town(pumps="U R A HEAD c, W R A HEAD c, Far C D HEAD c")
    decisions = [
        NewPumps("U", [SMALL_PUMP | {"cost": 0, "rated_power": 35}]),
        Standby(["U", "W", "Far", "U_new"], GENERATORS, rated_power={"W": 15}),
    ]
    problem = problem_of(tmp_path, text, decisions)
    # U and Far draw 9.81 x 0.025 x 46 / 0.75 = 15.04 kW at their point, and 15.44 at most.
    costs = {
        (1, 0, 0, 0, 0): 0,
        (0, 0, 0, 0, 1): 0,
        (0, 1, 0, 0, 0): 100,
        (0, 1, 1, 0, 0): 180,
        (0, 1, 0, 1, 0): 200,
        (1, 0, 1, 0, 1): 180,
        (1, 1, 0, 0, 1): 280,
    }
    assert_allclose(problem.evaluate(np.array(list(costs)))[0][:, 0], list(costs.values()))


def test_stated_stations_and_a_faster_pump_change_the_generator(tmp_path):
    text = town(pumps="U R A HEAD c, Far C D HEAD c", controls="")
    speeds = Pumps("U", [{"cost": 0}, {"cost": 0, "speed": 1.2}])
    problem = problem_of(tmp_path, text, [speeds, Standby("*", GENERATORS, [["U", "Far"]])])
    X = np.array([[0, 1, 0], [1, 1, 0], [0, 1, 1]])
    assert_allclose(problem.evaluate(X)[0][:, 0], [100, 180, 180])


def test_all_kinds_together_are_as_written_and_survive_a_pickle(tmp_path):
    decisions = [
        Pipes("P2", ["leave", "duplicate"], {100: 1}),
        Tanks("T", [{"cost": 5, "floor": 46, "diameter": 14}]),
        NewPumps("U", [SMALL_PUMP]),
        NewValves("P4", 25),
        NewTanks("C", TANK, 39),
        Standby("*", GENERATORS, together=True),
        Schedules("U", tank="T", level_step=1),
    ]
    loads = [Load("cut", start=[2, 5], duration=2, power_cut=True)]
    problem = problem_of(tmp_path, town(), decisions, loads=loads)
    X = every_design(problem)[::13]
    for x in X:
        assert_same_heads(problem, x, plain_steps(tmp_path, written(problem, x)))
    in_epanet = problem_of(tmp_path, town(), decisions, loads=loads, engine="epanet")
    for other in (problem, in_epanet):
        for ours, theirs in zip(
            problem.evaluate(X), pickle.loads(pickle.dumps(other)).evaluate(X), strict=True
        ):
            assert_allclose(ours, theirs, atol=0.02)


OWN_PUMP = NewPumps("U", [SMALL_PUMP], controls="own")
REFUSED = {
    "needs a curve or a power": [NewPumps("U", [{"cost": 1}])],
    "takes no speed": [NewPumps("U", [SMALL_PUMP | {"speed": 1}])],
    "new_pumps: there is no curve 'x'": [NewPumps("U", [{"cost": 1, "curve": "x"}])],
    "no schedule selects it": [OWN_PUMP],
    "'U_new' cannot have a schedule": [NewPumps("U", [SMALL_PUMP]), Schedules("U_new")],
    "Two decisions offer a new pump at 'U'": [OWN_PUMP, OWN_PUMP],
    "new_tanks: risers: ": [NewTanks("C", TANK, risers=[{"diameter": 99, "roughness": 0.01}])],
    "make 2,001 options": [NewTanks("C", TANK, range(2001))],
    "which may not be built": [NewTanks("C", TANK), Schedules("U", tank="C_tank")],
    "name and junction are for one pipe": [NewValves("P*", 30, name="V")],
    "'P1' cannot be a new id": [NewValves("P2", 30, name="P1")],
    "'a b' cannot be a new id": [NewValves("P2", 30, junction="a b")],
    "upstream picks one end of none": [NewValves("P2", 30, upstream="D")],
    "prices end at a diameter of 99": [NewValves("P2", 30, prices=[{"diameter": 99, "cost": 1}])],
    "pump 'U' is at two stations": [Standby("U", GENERATORS, [["U"], ["U"]])],
    "levels from 1 to 2, and it starts at 3 m": [Tanks("T", [{"cost": 1, "max_level": 2}])],
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_faulty_decision_is_refused(words, tmp_path):
    with pytest.raises(InputError, match=words):
        problem_of(tmp_path, town(), REFUSED[words], catalog=SIZES)


@pytest.mark.parametrize(
    ("words", "text", "decisions", "study"),
    [
        ("needs a period to fill in", town(), [NewTanks("C", TANK)], {"duration": 0}),
        ("joins two tanks", town(pipes=f"{PIPES}, X R T 9 99 99"), [NewValves("X", 9)], {}),
        (
            "opened and closed by the level",
            valley(times="Duration 24"),
            [Schedules("V", of="valve")],
            {},
        ),
        ("max_tank_level: 98% is a share", town(), [RANGES], {"max_tank_level": "98%"}),
        (
            "tank_levels: 20% is a share",
            town(),
            [RANGES],
            {"loads": [Load("l", tank_levels="20%")]},
        ),
        (
            "tank_recovery: the options of tank 'T'",
            town(),
            [RANGES],
            {"loads": [Load("l", duration=2, tank_levels="100%", tank_recovery=1)]},
        ),
        (
            "which is only on offer",
            town(),
            [*LEAVE, NewTanks("C", TANK)],
            {"loads": [Load("l", opened="C_riser")]},
        ),
    ],
)
def test_equipment_that_does_not_fit_the_study_is_refused(words, text, decisions, study, tmp_path):
    with pytest.raises(InputError, match=words):
        problem_of(tmp_path, text, decisions, **study)


def test_a_tank_option_has_one_size():
    with pytest.raises(ValueError, match="just one of diameter, volume and added_volume"):
        Tanks("T", [{"cost": 1, "diameter": 3, "volume": 9}])


@pytest.mark.parametrize(
    ("curves", "energy"),
    [
        ("c 25 46", ""),
        ("c 0 60, c 20 50, c 40 20", ""),
        ("c 5 60, c 15 55, c 45 15, c 50 5", ""),
        ("c 25 46, e 10 50, e 20 80, e 50 45", "Pump U Efficiency e"),
    ],
)
def test_a_pumps_usual_rating_is_the_most_that_epanet_has_it_draw(curves, energy, tmp_path):
    sections = {"curves": curves, "energy": energy, "controls": "", "times": "Duration 0"}
    draws = []
    for floor in range(8, 52, 2):
        [step] = plain_steps(tmp_path, town(tanks=f"T {floor} 3 1 5 8 0", **sections), 0)
        draws.append(step.link["U"][POWER])
    problem = problem_of(tmp_path, town(**sections), [Standby("U", GENERATORS)])
    [station] = problem.design([1]).standby
    assert max(draws) <= station.power < 1.01 * max(draws)


def test_standby_power_without_a_power_cut_is_warned_of(tmp_path):
    (tmp_path / "a.inp").write_text(town())
    decisions = [Standby("U", GENERATORS, rated_power=12)]
    with pytest.warns(InputWarning, match="No load cuts the power"):
        problem = NetworkDesign.from_inp(tmp_path / "a.inp", decisions=decisions, min_pressure=10)
    assert problem.design([1]).standby[0].power == 12
    cut = Load("cut", power_cut=True)
    with warnings.catch_warnings(action="error"):
        NetworkDesign.from_inp(tmp_path / "a.inp", decisions=decisions, loads=[cut], min_pressure=1)
