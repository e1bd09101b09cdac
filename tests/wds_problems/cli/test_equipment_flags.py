"""The flags for equipment, leakage, events and yearly costs, against problems built in Python."""

import json
import shlex

import pytest
from pumped import VALLEY

from pymoo_aco.study.describe import describe
from pymoo_aco.study.digest import digest
from wds_problems import (
    Energy,
    InputWarning,
    Leakage,
    Load,
    NetworkDesign,
    NewTanks,
    NewValves,
    Pipes,
    Schedules,
    Standby,
    Valves,
)
from wds_problems.cli import main
from wds_problems.cli.arguments import build_parser
from wds_problems.cli.building import build_problem
from wds_problems.cli.flags.valves import usual_settings
from wds_problems.cli.request import make_request, stored_request
from wds_problems.cli.run.result import _detailed
from wds_problems.cli.source import Source

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

SLOPE = """[JUNCTIONS]
A 60 5
B 40 5
C 20 5
D 20 0
E 12 5
F 12 1
[RESERVOIRS]
R 100
[PIPES]
P1 R A 500 200 120
P2 A B 500 200 120
P3 B C 500 150 120
P4 C D 500 100 120
[VALVES]
Old D E 100 PRV 47 0
Throttle E F 100 TCV 3 0
[OPTIONS]
Units LPS
"""
PROJECT = """network = "valley.inp"
discount_rate = "4%"
life = 50
[limits]
min_pressure = 20
[energy]
price = 0.1
[leakage]
coefficient = 1e-5
select = "P1"
[[loads]]
name = "summer"
multiplier = 1.2
[[schedules]]
select = "Booster"
"""
VALVES = "--new-valves 'diameter >= 150' --valve-cost 5,000"
FIRE = "--fire-flow 10 --fire-pressure 14 --hydrants Low"
USUAL = [20, *range(22, 89, 2)]  # the reservoir stands 88 m above the lowest junction


@pytest.fixture(autouse=True)
def files(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("slope.inp", SLOPE)
    write("valley.inp", VALLEY.read_text())
    write("prices.csv", "diameter,cost\n150,100\n300,200\n")
    write("project.toml", PROJECT)


def built(words, tmp_path):
    """From the request as a result stores it."""
    arguments = build_parser().parse_args(shlex.split(words))
    stored = make_request(arguments.source, arguments).stored_form(tmp_path)
    return build_problem(stored_request(json.loads(json.dumps(stored)), tmp_path))


def assert_same(problem, other):
    assert digest(describe(problem)) == digest(describe(other))


def fire(**timing):
    return Load("fire", fire_flow={"Low": 10}, each=True, min_pressure="14", **timing)


def power_cut(**more):
    return Load("power cut", start="any", duration=3, power_cut=True, reserve=True, **more)


SAME = {
    f"slope.inp {VALVES} --leakage 20% --objectives cost,leakage": {
        "decisions": [NewValves("diameter >= 150", USUAL, 5000)],
        "leakage": Leakage("20%"),
        "objectives": ["cost", "leakage"],
    },
    "slope.inp --set-valves * --valve-settings 20:30:5,60 --leakage '2 L/s' "
    "--leakage-exponent 0.9 --objectives leakage --budget 100": {
        "decisions": [Valves("Old", [{"setting": each} for each in (20, 25, 30, 47, 60)])],
        "leakage": Leakage("2 L/s", 0.9),
        "objectives": ["leakage"],
        "budget": 100,
    },
    f"slope.inp {VALVES} --catalog prices.csv --discount-rate 5% --life 40,valves=15": {
        "catalog": "prices.csv",
        "decisions": [Pipes(), NewValves("diameter >= 150", USUAL, 5000)],
        "discount_rate": 0.05,
        "life": {"default": 40, "valve": 15},
    },
    f"valley.inp --power-cut 3 --every 12 --generators 50:9000,100:11000 {FIRE} "
    "--fire-start any --second-accuracy 1e-4": {
        "decisions": [Standby("*", [{"power": 50, "cost": 9000}, {"power": 100, "cost": 11000}])],
        "loads": [fire(start="any", every=12, duration=2), power_cut(every=12)],
        "second_accuracy": 1e-4,
    },
    f"valley.inp --new-tanks Low --tank-sizes 500:9e4,900:1e5:700 --tank-heights 40,50 {FIRE} "
    "--fire-start 18:00 --fire-duration 90min --carbon-factor 0.4 --objectives cost,carbon": {
        "decisions": [
            NewTanks(
                "Low",
                [
                    {"volume": 500, "cost": 9e4},
                    {"volume": 900, "cost": 1e5, "cost_per_height": 700},
                ],
                [40, 50],
            )
        ],
        "loads": [fire(start="18:00", duration=1.5)],
        "energy": Energy(0, carbon=0.4),
        "objectives": ["cost", "carbon"],
    },
}


@pytest.mark.parametrize("words", SAME)
def test_flags_build_what_python_does(words, tmp_path):
    expected = NetworkDesign.from_inp(words.split()[0], min_pressure=20, **SAME[words])
    assert_same(built(f"solve {words} --min-pressure 20", tmp_path), expected)


def test_flags_add_to_a_project_and_change_it(tmp_path):
    words = (
        "solve project.toml --new-valves P2 --valve-cost 900 --valve-settings 30,40 --leakage 5% "
        "--power-cut 3 --every 12 --life valve=15 --carbon-factor 0.4 --objectives cost,carbon"
    )
    expected = NetworkDesign.from_project(
        "project.toml",
        decisions=[NewValves("P2", [30, 40], 900), Schedules("Booster")],
        loads=[Load("summer", 1.2), power_cut(every=12)],
        leakage=Leakage("5%", select="P1"),
        life={"default": 50, "valve": 15},
        energy=Energy(0.1, carbon=0.4),
        objectives=["cost", "carbon"],
    )
    assert_same(built(words, tmp_path), expected)


def test_a_schedule_with_yearly_costs_pays_for_a_year_of_pumping(tmp_path):
    words = "schedule valley.inp --min-pressure 20 --power-cut 3 --every 12 --generators 200:9000"
    assert built(words, tmp_path).energy.days == 1
    problem = built(f"{words} --discount-rate 0 --life 20", tmp_path)
    assert problem.energy.days == 365
    assert problem.definition.has_schedules and problem.definition.model.standby


def test_valves_without_leakage_as_an_objective_are_warned_of(tmp_path):
    with pytest.warns(InputWarning, match="--objectives cost,leakage"):
        built(f"solve slope.inp {VALVES} --min-pressure 20 --leakage 20%", tmp_path)


def test_the_usual_settings_are_in_the_files_unit(write):
    network = Source(str(write("us.inp", SLOPE.replace("LPS", "GPM")))).network
    # 88 ft is 38.1 psi, and 10 m is 14.22.
    settings = usual_settings(network, {"default": "1 bar", "A": "10 m"})
    assert settings == [14.22, *range(15, 39)]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("solve slope.inp --valve-cost 5", "--valve-cost needs --new-valves"),
        ("solve slope.inp --new-valves P1", "--new-valves needs --valve-cost"),
        ("solve slope.inp --valve-settings 5", "needs --new-valves or --set-valves"),
        ("solve slope.inp --new-valves Q --valve-cost 5", "--new-valves: no pipe"),
        ("solve slope.inp --set-valves Throttle", "selects no pressure reducing valve"),
        ("solve slope.inp --set-valves Old --min-pressure 90", "nothing to reduce"),
        (f"solve slope.inp {VALVES} --select P1 --min-pressure 20", "need a price list"),
        (f"solve slope.inp {VALVES} --site-cost 9 --min-pressure 20", "--catalog"),
        ("solve slope.inp --leakage-exponent 1", "--leakage-exponent needs --leakage"),
        ("solve slope.inp --power-cut 2", "--power-cut is for pumps"),
        ("solve valley.inp --power-cut 2 --duration 0", "--power-cut needs a period"),
        (f"solve valley.inp {FIRE} --fire-start 6:00 --every 2", "--every spaces"),
        (f"solve valley.inp {FIRE} --fire-start 30:00", "--fire-start: start must be"),
        (f"solve valley.inp {FIRE} --fire-duration 2", "--fire-duration needs --fire-start"),
        ("solve valley.inp --fire-start any", "--fire-start needs --fire-flow"),
        ("solve valley.inp --generators 50:9", "Give --power-cut"),
        ("solve valley.inp --tank-heights 5", "--tank-heights needs --new-tanks"),
        ("solve valley.inp --new-tanks Low", "--new-tanks needs --tank-sizes"),
        ("solve valley.inp --new-tanks Low --tank-sizes 5:5:5", "Give --tank-heights"),
        ("solve valley.inp --life 40", "--life needs --discount-rate"),
        (
            f"solve valley.inp {VALVES} --min-pressure 9 --life 9 --discount-rate 0 --price 1 "
            "--days 3650",
            "Give --days 365",
        ),
        ("check slope.inp --min-pressure 20 --life 9 --discount-rate 0", "none with a price"),
        ("check slope.inp --min-pressure 20 --carbon-factor 1", "--carbon-factor is for pumps"),
        ("check slope.inp --second-accuracy 0.001", "--second-accuracy needs a period"),
        (f"check slope.inp {VALVES}", "as it stands, so remove --new-valves"),
        (f"solve hanoi {VALVES}", "hanoi has its own decisions"),
        ("solve hanoii --leakage 5%", "Did you mean 'hanoi'"),
        ("compare forced_main --leakage 5%", "--leakage is for a network"),
        ("solve van_zyl --carbon-factor 1", "Give --price or --tariff too"),
        ("solve d_town --power-cut 4", "has its own power cut"),
        ("solve d_town --life 9 --discount-rate 0", "for a year already"),
        ("schedule d_town", "Use `wds-design solve`"),
        ("check d_town --inp absent.inp", "d_town needs its network file"),
    ],
)
def test_a_flag_that_cannot_work_is_refused(words, said, capsys):
    assert main(shlex.split(words)) == 2
    assert said in capsys.readouterr().err


def test_bad_values_are_refused_by_their_flags(capsys):
    parser = build_parser()
    for words in (
        "--valve-settings 60:20:5",
        "--valve-settings 20:60:0",
        "--valve-settings 0:60:1e-9",
        "--valve-settings 20:60",
        "--valve-cost nan",
        "--leakage 0%",
        "--leakage-exponent 9",
        "--generators 50:9,000",
        "--tank-sizes 0:100",
        "--power-cut 0",
        "--fire-start soon",
        "--discount-rate 5",
        "--life hydrant=5",
        "--life 40,50",
        "--second-accuracy 1",
    ):
        with pytest.raises(SystemExit):
            parser.parse_args(["solve", "slope.inp", *words.split()])
        said = capsys.readouterr().err
        assert f"argument {words.split()[0]}: " in said and "invalid" not in said


def test_the_list_says_where_d_town_comes_from(capsys):
    main(["list"])
    [line] = [each for each in capsys.readouterr().out.splitlines() if each.startswith("d_town")]
    assert "WDS_FIELD" in line


def test_a_front_of_leakage_is_shown_at_its_knee():
    figures = (0, 10), (1, 8), (2, 3), (6, 2)
    front = [{"objectives": {"cost": cost, "leakage": lost}} for cost, lost in figures]
    assert _detailed(front) is front[2]
    assert _detailed(front[:2]) is front[1]


def test_pressure_management_in_one_line(tmp_path, capsys):
    words = (
        f"solve slope.inp --min-pressure 20 {VALVES} --leakage 20% --objectives leakage "
        "--budget 5000 --valve-settings 20:60:10 --workers 1 --no-stress-test --quiet --out plan"
    )
    assert main(shlex.split(f"{words} --evals 100")) == 0
    assert main(shlex.split(f"{words} --evals 400 --resume")) == 0
    assert "Resuming after" in capsys.readouterr().err
    result = json.loads((tmp_path / "plan" / "result.json").read_text())
    assert result["cost"] == 5000
    assert result["objectives"]["leakage"] < 0.8 * 0.2 * 21  # today, a fifth of 21 L/s
    assert main(["check", "plan"]) == 0
