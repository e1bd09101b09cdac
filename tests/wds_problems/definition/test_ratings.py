"""Pressure classes, against hand-worked pressures."""

import csv
import json

import numpy as np
import pytest
from small_networks import cheapest, friction, said, text_of

from wds_problems import InputError, InputWarning, Load, NetworkDesign, Pipes, Valves
from wds_problems.cli import main

BAR = 10.19716  # m
CLASSES = {
    "name": ["PE 90 PN4", "PE 90 PN6", "PE 90 PN10"],
    "inside diameter (mm)": [85.6, 83.0, 79.2],
    "price per m": [10, 14, 21],
}
LETTERS = CLASSES | {"name": ["Class B", "Class C", "SDR 11"]}


def main_from(head, ground=0, demand=2, **more):
    sections = {
        "junctions": f"A {ground} {demand}",
        "reservoirs": f"R {head}",
        "tanks": "",
        "pipes": "P R A 500 100 130",
    }
    return text_of(**sections | more)


def laid(problem):
    """The class and the rating margin of each pipe that the cheapest design lays."""
    choices = cheapest(problem).choices
    return {each.id: (each.pressure_class, each.rating_margin) for each in choices if each.name}


def bears(bar, pressure):
    return f"PN{bar}", pytest.approx(bar * BAR - pressure, abs=0.005)


def test_the_static_pressure_decides_though_flowing_water_has_less(build):
    assert 65 - friction(8, 85.6, 500) < 6 * BAR
    problem = build(main_from(65, demand=8), CLASSES, min_pressure=10)
    assert laid(problem) == {"P": bears(10, 65)}
    too_weak = problem.design([2])
    assert not too_weak.feasible
    assert str(too_weak.violations[0]).startswith(
        "pressure rating at pipe P in load no draw: 65.000 m against 40.7886"
    )


def test_either_end_counts_whichever_way_the_pipe_is_drawn(build):
    junctions = "Low 10 0, High 45 1, Next 40 1"
    pipes = "Down R Low 90 100 130, Up High Low 90 100 130, On High Next 90 100 130"
    problem = build(main_from(70, junctions=junctions, pipes=pipes), CLASSES, min_pressure=10)
    assert laid(problem) == {"Down": bears(6, 60), "Up": bears(6, 60), "On": bears(4, 30)}


@pytest.mark.parametrize(
    ("surge", "expected"),
    [
        (None, bears(4, 35)),
        (10, bears(6, 45)),
        ("3 bar", bears(10, 35 + 3 * BAR)),
        ("20%", bears(6, 42)),
    ],
)
def test_surge_comes_on_top(build, surge, expected):
    assert laid(build(main_from(35), CLASSES, min_pressure=10, surge=surge)) == {"P": expected}


def test_a_pressure_equal_to_the_rating_is_borne(build):
    ratings = {"class b": "4 kg/cm²", "Class C": 60, "SDR11": "PN10"}
    for head, expected in ((60, "Class C"), (60.01, "SDR 11")):
        problem = build(main_from(head), LETTERS, min_pressure=10, ratings=ratings)
        assert laid(problem)["P"][0] == expected


def test_ratings_are_in_the_networks_units_and_its_liquid_counts(build):
    us = main_from(200, pipes="P R A 900 4 130").replace("LPS", "GPM")
    problem = build(us, LETTERS, min_pressure=10, ratings={"B": 80, "C": 100, "SDR 11": 200})
    assert laid(problem) == {"P": ("Class C", pytest.approx(100 - 200 * 0.4333, abs=0.001))}
    brine = main_from(38, options="Specific Gravity 1.2")
    assert laid(build(brine, CLASSES, min_pressure=10)) == {"P": bears(6, 1.2 * 38)}


def test_tanks_are_taken_full_and_reservoirs_at_their_highest(build):
    tower = text_of(junctions="A 0 2", tanks="T 36 1 0 6 9 0", pipes="P T A 500 100 130")
    assert laid(build(tower, CLASSES, min_pressure=10)) == {"P": bears(6, 42)}
    tidal = main_from("40 tide", patterns="tide 1 1.1")
    assert laid(build(tidal, CLASSES, min_pressure=10)) == {"P": bears(6, 44)}


def test_a_break_pressure_tank_shuts_its_inlet_and_spares_what_is_below(build):
    text = main_from(
        150,
        junctions="Inlet 80 0, A 50 2",
        tanks="T 80 1 0 3 4 0",
        pipes="Upper R Inlet 900 100 130, Float Inlet T 5 100 130, Lower T A 500 100 130",
    )
    problem = build(text, CLASSES, min_pressure=10)
    assert laid(problem) == {"Upper": bears(10, 70), "Float": bears(10, 70), "Lower": bears(4, 33)}
    assert len(problem.definition.model.cases) == 1  # still water needs no solve for each design


@pytest.mark.parametrize(
    ("feed", "overflows", "expected"),
    [("A", "", bears(10, 70)), ("R", "", bears(10, 70)), ("A", "* YES", bears(4, 3))],
)
def test_a_pipe_that_ends_at_a_tank_bears_the_head_behind_it(build, feed, overflows, expected):
    text = main_from(
        150,
        junctions="A 149 0, B 50 2",
        tanks=f"T 80 1 0 3 4 0 {overflows}",
        pipes=f"Upper R A 9 100 130, Feed {feed} T 900 100 130, Lower T B 500 100 130",
    )
    problem = build(text, CLASSES, min_pressure=10, decisions=[Pipes(["Feed", "Lower"])])
    assert laid(problem) == {"Feed": expected, "Lower": bears(4, 33)}


def valley(**more):
    sections = {
        "junctions": "Up 30 0, Down 30 0, A 20 2",
        "pipes": "Upper R Up 500 100 130, Lower Down A 500 100 130",
        "valves": "V Up Down 100 PRV 25 0",
    }
    return main_from(100, **sections | more)


def test_a_pressure_reducing_valve_holds_its_setting_whichever_is_chosen(build):
    assert laid(build(valley(), CLASSES, min_pressure=10))["Lower"] == bears(4, 35)
    settings = Valves("V", [{"setting": 25, "cost": 5000}, {"setting": 45, "cost": 0}])
    problem = build(valley(), CLASSES, min_pressure=10, decisions=[Pipes(), settings])
    assert laid(problem) == {"Upper": bears(10, 70), "Lower": bears(6, 55)}
    assert problem.design([0, 2, 0]).choices[1].rating_margin == bears(4, 35)[1]


def test_sprinklers_are_shut_at_no_draw(build):
    text = valley(junctions="Up 38 0, Down 30 0, A 20 0", emitters="A 1.5")
    assert laid(build(text, CLASSES, min_pressure=10))["Upper"] == bears(10, 62)


def pumped(drive="HEAD c", **more):
    sections = {"junctions": "Out 0 0, A 5 10", "pumps": f"U R Out {drive}", "curves": "c 10 33"}
    return main_from(0, **sections | {"pipes": "P Out A 100 100 130"} | more)


def test_a_pump_reaches_its_shut_off_head(build):
    problem = build(pumped(), CLASSES, min_pressure=10)
    assert laid(problem) == {"P": bears(6, 44)}
    assert "epanet_warning" not in said(cheapest(problem))


def test_a_pump_that_a_timer_starts_later_counts_too(build):
    text = pumped(
        pumps="U R Out HEAD c, Big R Out HEAD d",
        curves="c 10 25, d 10 48",
        status="Big Closed",
        controls="LINK Big OPEN AT TIME 2",
        times="Duration 3",
    )
    assert laid(build(text, CLASSES, min_pressure=10, safeguards=False)) == {"P": bears(10, 64)}


@pytest.mark.parametrize(("power", "demand"), [(0.15, 0.5), (0.6, 2), (3, 10)])
def test_a_pump_of_constant_power_is_said_to_have_no_shut_off_head(build, power, demand):
    text = pumped(f"POWER {power}", junctions=f"Out 0 0, A 5 {demand}")
    design = cheapest(build(text, CLASSES, min_pressure=10))
    assert design.choices[0].pressure_class == "PN4"
    assert "pump U has constant power, and so no shut-off head" in said(design)["no_draw"]


def test_a_pump_of_constant_power_is_checked_where_its_water_can_go(build):
    text = pumped("POWER 3", reservoirs="R 0, S 42", pipes="P Out A 9 100 130, Q A S 9 100 130")
    design = cheapest(build(text, CLASSES, min_pressure=10))
    assert design.choices[0].pressure_class == "PN6" and "no_draw" not in said(design)


def test_between_two_reservoirs_water_flows_at_no_draw(build):
    pipes = "P R A 500 100 130, Q A S 500 100 130"
    problem = build(main_from(80, reservoirs="R 80, S 30", pipes=pipes), CLASSES, min_pressure=10)
    assert laid(problem) == {"P": bears(6, 55), "Q": bears(6, 55)}  # halfway down the grade line
    assert len(problem.definition.model.cases) == 2
    assert problem.as_built().feasible


def test_a_load_can_have_more_pressure_than_no_draw(build):
    flood = Load("flood", demands={"A": -12})
    problem = build(main_from(35), CLASSES, min_pressure=10, loads=[flood])
    assert laid(problem) == {"P": bears(10, 35 + friction(12, 79.2, 500))}
    rated = [each for each in cheapest(problem).margins if each.limit == "pressure_rating"]
    assert [each.load for each in rated] == ["flood", "no draw", "base"]


def test_resilience_is_not_taken_at_no_draw(build):
    text = main_from(80, reservoirs="R 80, S 30", pipes="P R A 50 100 130, Q A S 50 100 130")
    text = text.replace("A 0 2", "A 0 25")
    keywords = {"min_pressure": 10, "objectives": ["cost", "resilience"]}
    rated = build(text, CLASSES, **keywords).evaluate(np.zeros((1, 2)))[0]
    unrated = build(text, CLASSES, ratings=False, **keywords).evaluate(np.zeros((1, 2)))[0]
    assert rated == pytest.approx(unrated)


def test_only_pipes_that_are_laid_are_checked(build):
    old = main_from(90, demand=25)
    decisions = [Pipes(actions=["leave", "duplicate"])]
    assert laid(build(old, CLASSES, min_pressure=10, decisions=decisions)) == {}
    problem = build(old, CLASSES, min_pressure=60, decisions=decisions)
    assert laid(problem) == {"P": bears(10, 90)}
    assert cheapest(problem).tightest(1)[-1].where == "pipe P_dup"
    assert "ratings are not checked" in str(problem.as_built())


def test_a_pocket_between_shut_links_has_the_pressure_around_it(build):
    text = main_from(
        90,
        junctions="A 40 2, In 40 0, Out 40 0, B 0 1",
        reservoirs="R 90, S 20",
        pipes="P R A 9 100 130, Stub In Out 9 100 130, Q S B 9 100 130, "
        "One A In 1 100 130 0 Closed, Two Out B 1 100 130 0 Closed",
    )
    problem = build(text, CLASSES, min_pressure=10, decisions=[Pipes("Stub")])
    assert laid(problem) == {"Stub": bears(6, 50)}


def test_where_no_class_will_do_it_says_so_first(build):
    with pytest.warns(InputWarning, match="No rated class .* in pipe P: .* 120.0 m"):
        problem = build(main_from(120), CLASSES, min_pressure=10)
    assert (problem.evaluate(np.array([[0], [1], [2]]))[1].max(axis=1) > 0).all()
    assert problem.starting_points().tolist() == [[0]]


def test_classes_without_a_rating_are_named(build):
    with pytest.warns(InputWarning, match="no rating for .*'SDR 11'.* not checked"):
        problem = build(main_from(90), LETTERS, min_pressure=10, ratings={"B": 40, "C": 60})
    assert laid(problem) == {"P": ("SDR 11", None)}
    assert "Pipe P has no rating" in said(cheapest(problem))["unrated"]
    assert problem.readings[-1] == "Ratings given: B bears 40 m; C bears 60 m."
    with pytest.warns(InputWarning, match="'Plain', have no pressure class"):
        build(main_from(30), CLASSES | {"name": ["Plain", "PN6", "PN10"]}, min_pressure=10)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"ratings": {"Class D": 40}},
            "no pipe .* is called 'Class D'. It has 'SDR 11', 'Class C'",
        ),
        ({"ratings": {"SDR 1": 40}}, "is called 'SDR 1'"),
        ({"ratings": {"Class B": "4 stone"}}, "cannot read '4 stone'"),
        ({"ratings": {"Class B": 0}}, "above 0"),
        ({"ratings": {"Class": 40, "B": 50}}, "both .* fit 'Class B'"),
        ({"ratings": "PN10"}, "must be true, false, or pressures by class"),
        ({"ratings": True}, "need a price list with pressure ratings"),
        ({"surge": 10}, "need a price list with pressure ratings"),
        ({"surge": 10, "ratings": False}, "which are off"),
        ({"surge": "-5%", "ratings": {"B": 40}}, "0 or more"),
        ({"surge": 40, "ratings": {"B": 40}}, "no pipe could bear it"),
    ],
)
def test_refusals(write, keywords, message):
    with pytest.raises(InputError, match=message):
        NetworkDesign.from_inp(write("a.inp", main_from(30)), LETTERS, min_pressure=9, **keywords)


def test_switched_off_or_under_earlier_rules_it_is_the_problem_without_classes(write):
    path = write("a.inp", main_from(90))

    def digest(catalog, **keywords):
        problem = NetworkDesign.from_inp(path, catalog, min_pressure=10, **keywords)
        return repr(problem.fingerprint())

    plain = digest(CLASSES | {"name": ["a", "b", "c"]})
    assert digest(CLASSES, ratings=False) == plain
    with pytest.warns(InputWarning, match="release that did not check pressure ratings"):
        assert digest(CLASSES, rules=2) == plain
    assert len({plain, digest(CLASSES), digest(CLASSES, ratings={"PN4": 45})}) == 3


def test_the_command_stores_its_ratings_and_writes_the_margins(write, tmp_path, capsys):
    rows = [",".join(map(str, row)) for row in (LETTERS, *zip(*LETTERS.values(), strict=True))]
    out = tmp_path / "out"
    solve = ["solve", write("a.inp", main_from(50)), "--min-pressure", 10, "--out", out]
    solve += ["--catalog", write("prices.csv", "\n".join(rows)), "--no-stress-test"]
    own = ["--rating", "Class B=40", "--rating", "Class C = 6 bar", "--surge", "10%"]
    assert main(list(map(str, solve + own))) == 0
    [row] = csv.DictReader((out / "design.csv").read_text().splitlines())
    assert row["class"] == "Class C"
    assert float(row["rating margin (m)"]) == pytest.approx(6 * BAR - 55, abs=0.001)
    [pipe, *_] = json.loads((out / "design.geojson").read_text())["features"]
    assert pipe["properties"]["class"] == "Class C"
    capsys.readouterr()
    assert main(["check", str(out)]) == 0
    printed = capsys.readouterr()
    assert "with 10% for surge" in printed.out and "no rating for" in printed.err
    assert main(list(map(str, [*solve, "--no-ratings", "--overwrite"]))) == 0
    assert "Cost: 5,000.00" in capsys.readouterr().out


def test_the_commands_ratings_join_a_projects(write, capsys):
    write("a.inp", main_from(50))
    catalog = ", ".join(f'"{key}" = {json.dumps(values)}' for key, values in LETTERS.items())
    project = write(
        "project.toml",
        f'network = "a.inp"\ncatalog = {{ {catalog} }}\nstress_test = false\nsurge = 5\n'
        'ratings = { "Class B" = 40, "Class C" = 60, "SDR 11" = 100 }\n'
        "[limits]\nmin_pressure = 10\n",
    )
    for flags, cost in (
        ([], "7,000"),
        (["--rating", "Class C=50"], "10,500"),
        (["--no-ratings"], "5,000"),
    ):
        assert main(["solve", str(project), *flags]) == 0
        assert f"Cost: {cost}.00" in capsys.readouterr().out
