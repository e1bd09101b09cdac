"""Yearly costs, carbon and leakage, by hand; and project files that state them with equipment."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain_epanet import DEMAND, POWER, PRESSURE
from pumped_town import PIPES, every_design, plain_steps, problem_of, town, written

from wds_problems import (
    Energy,
    InputError,
    InputWarning,
    Leakage,
    Load,
    NetworkDesign,
    NewPumps,
    NewTanks,
    NewValves,
    Pipes,
    Standby,
    Tanks,
)
from wds_problems.evaluation.sweep import solve_designs
from wds_problems.hydraulics.engine import Engine

CATALOG = {"diameter": [100, 200], "unit_cost": [10, 20], "carbon": [3, 7]}
WORKS = [
    Pipes("P2", ["leave", "size"], CATALOG),
    NewPumps("U", [{"cost": 700, "curve": [(10, 47)], "carbon": 90}]),
    Standby("U", [{"power": 99, "cost": 400}]),
]
YEARLY = {"discount_rate": "5%", "life": {"pipes": 50, "default": 10}}
# From a table of capital recovery factors at 5%.
OVER_50, OVER_10 = 0.054777, 0.129505


def mean(steps, values):
    spans = np.diff([step.time for step in steps])
    return np.array(values)[:-1] @ spans / spans.sum()


def daily_energy(problem, x, folder):
    steps = plain_steps(folder, written(problem, x))
    return 24 * mean(
        steps, [sum(link[POWER] for k, link in s.link.items() if k[0] == "U") for s in steps]
    )


def test_capital_is_spread_over_each_assets_life(tmp_path):
    study = {"energy": Energy(0.1), "fixed_cost": 1000, "site_cost": 300}
    problem = problem_of(tmp_path, town(), WORKS, **study, **YEARLY)
    x = [2, 1, 1]
    yearly = 10_300 * OVER_50 + 2100 * OVER_10 + 36.5 * daily_energy(problem, x, tmp_path)
    assert problem.evaluate(np.array(x))[0] == pytest.approx(yearly, rel=1e-4)
    assert problem.design(x).cost == pytest.approx(yearly, rel=1e-4)
    assert problem.design(x).choices[0].cost == pytest.approx(10_000 * OVER_50, rel=1e-4)


def test_without_interest_all_capital_is_divided_by_the_life_once(tmp_path):
    study = {"catalog": CATALOG, "practical": True}
    whole = problem_of(tmp_path, town(), [Pipes("P*")], **study)
    yearly = problem_of(tmp_path, town(), [Pipes("P*")], discount_rate=0, life=20, **study)
    X = every_design(whole)
    assert_allclose(20 * yearly.evaluate(X)[0], whole.evaluate(X)[0])
    assert 20 * yearly.as_built().cost == pytest.approx(whole.as_built().cost)


@pytest.mark.parametrize(("study", "embodied"), [({}, 3590), (YEARLY, 3500 / 50 + 90 / 10)])
def test_carbon_is_that_of_the_works_and_the_pumping(study, embodied, tmp_path):
    energy = Energy(0.1, 100, carbon=0.5)
    problem = problem_of(tmp_path, town(), WORKS, energy=energy, objectives=["carbon"], **study)
    for x, works in (([2, 1, 1], embodied), ([1, 0, 0], 0)):
        pumping = 50 * daily_energy(problem, x, tmp_path)
        assert problem.evaluate(np.array(x))[0] - pumping == pytest.approx(works, abs=0.5)


@pytest.mark.parametrize("engine", ["batch", "epanet"])
@pytest.mark.parametrize("hours", [0, 12])
def test_leakage_is_what_the_emitters_lose(engine, hours, tmp_path):
    leakage = Leakage(coefficient=1e-5, select="P4")
    study = {"objectives": ["leakage"], "leakage": leakage, "engine": engine, "duration": hours}
    problem = problem_of(tmp_path, town(), [NewValves("P2", 20)], **study)
    F = problem.evaluate(every_design(problem))[0][:, 0]
    for option, found in enumerate(F):
        steps = plain_steps(tmp_path, written(problem, [option]), hours)
        lost = [1.5e-3 * sum(step.node[name][PRESSURE] ** 1.15 for name in "CD") for step in steps]
        assert steps[0].node["C"][DEMAND] + steps[0].node["D"][DEMAND] == pytest.approx(
            3.5 + lost[0], abs=1e-3
        )
        if hours:
            lost = [mean(steps, lost)]
        assert found == pytest.approx(lost[0], rel=1e-3)
    assert F[0] < 0.7 * F[1]


def test_a_leak_is_no_customer(tmp_path):
    text = town(junctions="A 45 0, B 10 6, C 8 5, D 6 2", emitters="A 0.01")
    assert not problem_of(tmp_path, text).design([0]).feasible
    assert problem_of(tmp_path, text, objectives=["cost", "leakage"]).design([0]).feasible


@pytest.mark.parametrize(
    ("words", "study"),
    [
        ("need both discount_rate", {"life": 20}),
        ("discount_rate must be a share", {"discount_rate": 5, "life": 20}),
        ("no kind of asset 'pip'.*pipe", {"discount_rate": 0, "life": {"pip": 20}}),
        ("from 1 to 1,000, not '20'", {"discount_rate": 0, "life": "20"}),
        ("life is empty", {"discount_rate": 0, "life": {}}),
        ("no years for a pump", {"discount_rate": 0, "life": {"pipe": 9}}),
        ("no years for a generator", {"discount_rate": 0, "life": {"pipe": 9, "pump": 9}}),
        (
            "for the fixed_cost. Add a default",
            {"discount_rate": 0, "life": {"pipe": 9, "pump": 9}, "fixed_cost": 1},
        ),
        ("leakage must be Leakage", {"leakage": "20%"}),
        ("flow from emitters", {"objectives": ["leakage"]}),
    ],
)
def test_a_faulty_setting_is_refused(words, study, tmp_path):
    with pytest.raises(InputError, match=words):
        problem_of(tmp_path, town(), WORKS, **study)


def test_carbon_that_is_missing_is_refused_or_warned_of(tmp_path):
    with pytest.raises(InputError, match="carbon has nothing to count"):
        problem_of(tmp_path, town(), objectives=["carbon"])
    tanks = Tanks("T", [{"cost": 1, "diameter": 9, "carbon": 5}, {"cost": 2, "diameter": 10}])
    with pytest.raises(InputError, match="tanks: some options of 'T' have a carbon"):
        problem_of(tmp_path, town(), [tanks], objectives=["carbon"])
    study = {"decisions": [*WORKS, NewValves("P4", 20, 5)], "min_pressure": 10}
    with pytest.warns(InputWarning, match="counts nothing for: new valves, pumping"):
        NetworkDesign.from_inp(tmp_path / "a.inp", objectives=["carbon"], **study)
    for days in 2, 7300:
        with pytest.warns(InputWarning, match=f"the energy is for {days} days"):
            NetworkDesign.from_inp(tmp_path / "a.inp", energy=Energy(0.1, days), **study, **YEARLY)


def test_a_folded_problem_has_the_costs_and_heads_of_the_whole(tmp_path):
    catalog = CATALOG | {"roughness": [140, 90]}
    decisions = [Pipes(["P2", "P3"], ["leave", "duplicate", "size"], catalog), NewValves("P4", 20)]
    loads = [Load("fire", start=3, duration=2, fire_flow={"C": 9})]
    whole = problem_of(tmp_path, town(), decisions, loads=loads, energy=Energy(0.1)).definition
    folded = whole.folded()
    assert len(folded.model.network.link_ids) == len(whole.model.network.link_ids) - 2
    X = np.random.default_rng(0).integers(0, whole.n_options, (16, 3))
    one, other = (
        solve_designs(each, Engine(each.model), each.options(X), len(X)) for each in (whole, folded)
    )
    assert_allclose(other.F, one.F, rtol=1e-3)
    assert_allclose(other.head, one.head, atol=0.01)
    assert_allclose(other.G, one.G, atol=0.01)


@pytest.mark.parametrize(
    ("sections", "study"),
    [
        ({"rules": "RULE 1, IF PIPE P2 FLOW > 9, THEN PUMP U STATUS IS OPEN"}, {}),
        ({"pipes": PIPES.replace("500 150 120", "500 150 120 3")}, {}),
        ({}, {"max_velocity": 2}),
        ({}, {"loads": [Load("burst", closed="P2")]}),
        ({}, {"objectives": ["cost", "resilience"]}),
    ],
)
def test_pipes_that_something_tells_apart_are_not_folded(sections, study, tmp_path):
    decisions = [Pipes("P2", ["leave", "duplicate"], CATALOG)]
    assert problem_of(tmp_path, town(**sections), decisions, **study).definition.folded is None


PROJECT = """network = "a.inp"
objectives = ["cost", "carbon", "leakage"]
discount_rate = "5%"
life = { tank = 40, default = 10 }
second_accuracy = 0.0001
limits = { min_pressure = 10 }
energy = { price = 0.1, carbon = 0.5 }
leakage = { today = "10%" }
tanks = [{ select = "T", options = [{ cost = 1, floor = 46, max_level = 6, carbon = 2 }] }]
new_pumps = [{ select = "U", options = [{ cost = 7, curve = [[10, 47]], rated_power = 8 }] }]
new_valves = [{ select = "P4", settings = [20], prices = [{ diameter = 200, cost = 30 }] }]
new_tanks = [{ select = "C", options = [{ volume = 100, cost = 9 }], heights = [38, 39] }]
standby = [{ select = "U*", options = [{ power = 60, cost = 11 }] }]
[[loads]]
name = "cut"
start = "any"
every = 6
duration = 2
power_cut = true
opened = "U"
reserve = true
"""


def digest_of(folder, text):
    (folder / "p.toml").write_text(text)
    return repr(NetworkDesign.from_project(folder / "p.toml").fingerprint())


@pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
def test_a_project_file_states_it_all_and_its_fingerprint_sees_each_change(tmp_path):
    problem = problem_of(
        tmp_path,
        town(),
        [
            Tanks("T", [{"cost": 1, "floor": 46, "max_level": 6, "carbon": 2}]),
            NewPumps("U", [{"cost": 7, "curve": [(10, 47)], "rated_power": 8}]),
            NewValves("P4", 20, prices=[{"diameter": 200, "cost": 30}]),
            NewTanks("C", [{"volume": 100, "cost": 9}], [38, 39]),
            Standby("U*", [{"power": 60, "cost": 11}]),
        ],
        loads=[
            Load("cut", start="any", every=6, duration=2, power_cut=True, opened="U", reserve=True)
        ],
        objectives=["cost", "carbon", "leakage"],
        discount_rate=0.05,
        life={"tank": 40, "default": 10},
        second_accuracy=1e-4,
        energy=Energy(0.1, carbon=0.5),
        leakage=Leakage("10%"),
    )
    digests = [digest_of(tmp_path, PROJECT)]
    assert digests[0] == repr(problem.fingerprint())
    changes = {
        "floor = 46": "floor = 47", "max_level = 6": "max_level = 7", "carbon = 2": "carbon = 3",
        "carbon = 0.5": "carbon = 0.6", "power = 8": "power = 9", "cost = 30": "cost = 31",
        "38, 39": "38, 40", "cost = 11": "cost = 12", "every = 6": "every = 7", '"10%"': '"11%"',
        "power_cut = true": "", 'opened = "U"': "", "reserve = true": "", "tank = 40": "tank = 9",
        "0.0001": "0.001", "[20]": "[20], upstream = 'D'",
    }  # fmt: skip
    digests += [digest_of(tmp_path, PROJECT.replace(*change)) for change in changes.items()]
    assert len(set(digests)) == len(digests)
    with pytest.raises(InputError, match="heights"):
        digest_of(tmp_path, PROJECT.replace("heights", "height"))
