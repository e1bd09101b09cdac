"""Pipelines with a price list, against hand-worked values and plain enumeration."""

import copy
import csv
import itertools
import json
import math
import pickle
import random

import numpy as np
import pytest

from pymoo_aco.study.describe import describe, digest, is_described_by
from wds_problems import ConveyanceLine, ForcedMain, InputError, InputWarning
from wds_problems.cli import main
from wds_problems.problems.pipelines import cheapest_path

BAR = 10.19716  # m
# Name, bore in mm, price, Hazen-Williams C.
PIPES = [
    ("PE 110 PN6", 101.6, 10, 140),
    ("PE 110 PN10", 96.8, 14, 140),
    ("PE 160 PN6", 147.6, 19, 140),
    ("PE 160 PN10", 141.0, 27, 140),
    ("DI 150 PN16", 150.0, 45, 110),
]
HEADER = ("Name", "Internal diameter (mm)", "Price per m", "C")
FLOW = 0.01
VALLEY = {"length": [1000, 1000, 1000], "elevation": [100, 80, 30, 60]}
HILL = {"length": [500, 500, 500], "elevation": [0, 40, 50, -20]}


def catalog(pipes=PIPES):
    return dict(zip(HEADER, map(list, zip(*pipes, strict=True)), strict=True))


def plain_cost(profile, pipes, pumps, surge=0.0, most=math.inf):
    """Of the pipes, or infinity if a limit fails. `pumps` has heads by node, from 0."""
    ground = profile["elevation"]
    head = standing = ground[0]
    cost = 0
    for node, (name, bore, price, c_factor) in enumerate(pipes):
        length = profile["length"][node]
        head += pumps.get(node, 0)
        pressures = [head - ground[node]]
        head -= 10.7 * length * (FLOW / c_factor) ** 1.852 / (bore / 1000) ** 4.87
        pressures.append(head - ground[node + 1])
        if pressures[1] < 3 or max(pressures) > most:
            return math.inf
        standing = max(standing, ground[node], ground[node + 1])
        pressures += [standing - ground[node], standing - ground[node + 1]]
        if max(pressures) + surge > int(name.partition("PN")[2]) * BAR:
            return math.inf
        cost += length * price
    return cost


def design_of(problem, names, heads=()):
    choices = []
    for options, name in zip(problem.reach_options, names, strict=True):
        choices.append([problem.pipes.names[pipe] for pipe in options].index(name))
    return problem.design([*choices, *heads])


def margins_of(design):
    return {each.where: each for each in design.margins if each.limit == "pressure_rating"}


def test_a_gravity_line_bears_the_level_of_its_source():
    problem = ConveyanceLine(VALLEY, flow=FLOW, catalog=catalog())
    design = problem.solve_exactly()
    assert isinstance(problem, ConveyanceLine)
    # 70 m stands at node 3, and 37 m may be lost. The cheapest three pipes would lose 54 m.
    assert design.classes == ["PN6", "PN10", "PN10"]
    assert design.cost == 1000 * (19 + 14 + 27)
    assert sorted(design.losses) == pytest.approx([2.50, 3.12, 19.48], abs=0.01)
    unchecked = ConveyanceLine(VALLEY, flow=FLOW, catalog=catalog(), ratings=False).solve_exactly()
    assert unchecked.cost == 1000 * (10 + 10 + 19)
    assert unchecked.rating_margins == [None] * 3


def test_a_rising_main_bears_its_pump_and_then_its_summit():
    problem = ForcedMain(HILL, flow=FLOW, catalog=catalog(), pump_nodes=[1], surge="10%")
    design = design_of(problem, ["PE 160 PN10", "PE 110 PN6", "PE 110 PN10"], [63])
    assert design.feasible
    # The first reach loses 1.56 m. The summit stands 70 m above the end.
    expected = [10 * BAR - 1.1 * 63, 6 * BAR - 1.1 * (63 - 1.56 - 40), 10 * BAR - 1.1 * 70, None]
    table = design.table()
    assert [row["rating margin (m)"] for row in table] == pytest.approx(expected, abs=0.01)
    assert -problem.evaluate(design.x)[1][-3:] == pytest.approx(expected[:3], abs=0.01)
    assert [row["class"] for row in table] == ["PN10", "PN6", "PN10", None]
    loads = {where: each.load for where, each in margins_of(design).items()}
    assert loads["reach 1 (node 1)"] == "flowing" and loads["reach 3 (node 4)"] == "static"
    assert [each.kind for each in design.cautions] == ["station_cost"]


def test_the_class_follows_the_pump():
    problem = ForcedMain(HILL, flow=FLOW, catalog=catalog(PIPES[:4]), pump_nodes=[1])
    names = ["PE 160 PN6", "PE 160 PN6", "PE 110 PN10"]
    assert design_of(problem, names, [61]).names == names
    assert design_of(problem, names, [62]).names == ["PE 160 PN10", *names[1:]]


def test_a_pump_may_sit_on_a_rating():
    line = {"length": [100], "elevation": [0, 2.5]}
    prices = catalog([("Class B", 147.6, 19, 140)])
    keywords = {"pump_nodes": [1], "pump_step": 0.1, "max_pump_head": 7, "surge": 0.4}
    problem = ConveyanceLine(line, flow=FLOW, catalog=prices, ratings={"B": 6.2}, **keywords)
    design = problem.solve_exactly()
    assert design.feasible and design.rating_margins == [0]
    assert problem.evaluate(design.x)[1].max() == 0


def test_where_no_class_bears_the_reach_is_named():
    problem = ConveyanceLine(VALLEY, flow=FLOW, catalog=catalog(PIPES[:4]), surge="40 m")
    design = problem.design(problem.xu)
    failed = {each.where: each.margin for each in design.violations}
    missed = pytest.approx(10 * BAR - 110, abs=0.001)
    assert failed == {"reach 2 (node 3)": missed, "reach 3 (node 3)": missed}
    assert not design.feasible and design.violations[0].limit == "pressure_rating"
    with pytest.raises(InputError, match=r"static pressure of 70\.0 m in reach 2"):
        problem.solve_exactly()
    uphill = {"length": [500, 500], "elevation": [50, 40, 49]}
    with pytest.raises(InputError, match=r"in reach 2.*pump_nodes"):
        ConveyanceLine(uphill, flow=FLOW, catalog=catalog()).solve_exactly()


@pytest.mark.parametrize("seed", range(6))
def test_verdicts_and_the_exact_design_agree_with_enumeration(seed, monkeypatch):
    monkeypatch.setattr(cheapest_path, "BOUND_BANDS", (2, 4))  # or so small a line needs no bounds
    draw = random.Random(seed).uniform
    profile = {
        "length": [draw(300, 1500) for _ in range(4)],
        "elevation": [0, draw(-50, 20), draw(20, 50), draw(-40, 40), draw(-30, 10)],
    }
    surge = draw(0, 15)
    most = draw(70, 150)
    problem = ConveyanceLine(
        profile, flow=FLOW, catalog=catalog(), surge=surge, max_pressure=most, pump_nodes=[1, 2],
        pump_step=25, max_pump_head=75, station_cost=[3000, 100],
    )  # fmt: skip
    holding = {}
    for heads in itertools.product((0, 25, 50, 75), repeat=2):
        stations = sum(3000 + 100 * head for head in heads if head)
        for pipes in itertools.product(PIPES, repeat=4):
            cost = plain_cost(profile, pipes, dict(enumerate(heads)), surge, most) + stations
            if cost < math.inf:
                holding[pipes, heads] = cost

    X = np.array(list(itertools.product(*(range(int(top) + 1) for top in problem.xu))))
    F, G = problem.evaluate(X)
    found = np.unique(F[(G <= 0).all(axis=1)].round(5))
    assert found == pytest.approx(np.unique(np.round(list(holding.values()), 5)))
    exact = problem.solve_exactly()
    assert exact.feasible and exact.cost == pytest.approx(min(holding.values()))


def test_a_long_line_s_start_holds_and_is_near_the_optimum(monkeypatch):
    monkeypatch.setattr(cheapest_path, "QUICK_BANDS", 5)
    draw = random.Random(1).uniform
    profile = {
        "length": [draw(200, 600) for _ in range(14)],
        "elevation": [100, *(90 - 3 * node + draw(-5, 5) for node in range(14))],
    }
    problem = ConveyanceLine(profile, flow=FLOW, catalog=catalog())
    start = problem.design(problem.starting_points()[0])
    by_name = {pipe[0]: pipe for pipe in PIPES}
    laid = [by_name[name] for name in start.names]
    assert plain_cost(profile, laid, {}) == pytest.approx(start.cost)
    assert 1 <= start.cost / problem.solve_exactly().cost < 1.005
    monkeypatch.setattr(cheapest_path, "MAX_STEPS", 20)
    with pytest.raises(InputError, match="too many designs"):
        problem.solve_exactly()


def test_a_forced_main_starts_near_the_optimum_of_each_objective():
    objectives = ("cost", "capital", "energy")
    problem = ForcedMain(
        HILL, flow=FLOW, catalog=catalog(), pump_nodes=[1], station_cost=[3000, 100],
        economics={"interest": 0, "years": 20, "energy_price": 0.2}, objectives=objectives,
    )  # fmt: skip
    values = []
    for pipes in itertools.product(PIPES, repeat=3):
        for head in range(53, 81):
            capital = plain_cost(HILL, pipes, {0: head}) + 3000 + 100 * head
            energy = 9.8 * FLOW * head / 0.8 * 8000 * 0.2
            if capital < math.inf:
                values.append([capital / 20 + energy, capital, energy])
    F, G = problem.evaluate(problem.starting_points())
    assert F.diagonal() == pytest.approx(np.min(values, axis=0)) and (G <= 0).all()


def test_unrated_classes_are_warned_of_and_pass():
    prices = catalog([("PE 110 SDR 17", 96.8, 5, 140), *PIPES[2:]])
    with pytest.warns(InputWarning, match="no rating for class label 'SDR 17'"):
        problem = ConveyanceLine(VALLEY, flow=FLOW, catalog=prices)
    design = design_of(problem, ["PE 160 PN6", "PE 110 SDR 17", "PE 160 PN10"])
    assert design.feasible and design.rating_margins[1] is None
    assert np.isfinite(problem.evaluate(design.x)[1]).all()


def test_a_list_without_roughness_takes_the_line_s():
    problem = ConveyanceLine(VALLEY, flow=FLOW, catalog={150: 20}, roughness=100, pipe_factor=2)
    design = problem.solve_exactly()
    assert design.losses == pytest.approx([4.30] * 3, abs=0.01) and design.cost == 120_000
    assert "class" not in design.shown_rows()[0]


class OwnMain(ForcedMain):
    pass


@pytest.mark.parametrize(
    ("kind", "keywords", "message"),
    [
        (ForcedMain, {"diameters": [0.1]}, "diameters cannot go with a catalog"),
        (ForcedMain, {"pipe_cost": [1]}, "pipe_cost cannot go with a catalog"),
        (ConveyanceLine, {"loss_step": 0.5}, "loss_step cannot go with a catalog"),
        (ConveyanceLine, {"catalog": None, "surge": 10}, "surge is for the pipes of a price list"),
        (ForcedMain, {"catalog": None, "ratings": False}, "ratings is for the pipes"),
        (ForcedMain, {"ratings": {"K9": 300}}, "no pipe in the price list is called 'K9'"),
        (ConveyanceLine, {"flow": 10}, "Check that the flow is in m3/s"),
        (OwnMain, {}, "CatalogForcedMain"),
    ],
)
def test_bad_keywords(kind, keywords, message):
    with pytest.raises(InputError, match=message):
        kind(VALLEY, **{"flow": FLOW, "catalog": catalog()} | keywords)


@pytest.mark.parametrize("kind", [ForcedMain, ConveyanceLine])
def test_the_digest_sees_prices_and_ratings_and_survives_copying(kind):
    def make(**keywords):
        return kind(VALLEY, **{"flow": FLOW, "catalog": catalog()} | keywords)

    problem = make()
    stored = digest(describe(problem))
    problem.design(problem.starting_points()[0])
    for same in (make(), pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert is_described_by(stored, same)
    dearer = catalog([*PIPES[:3], ("PE 160 PN10", 141.0, 28, 140), PIPES[4]])
    for other in ({"catalog": dearer}, {"ratings": {"PN16": "15 bar"}}, {"surge": 1}):
        assert not is_described_by(stored, make(**other))


@pytest.fixture
def files(write):
    rows = [("Name", "Internal diameter (mm)", "Price", "C"), *PIPES]
    prices = write("prices.csv", "\n".join(",".join(map(str, row)) for row in rows))
    return write("profile.csv", "distance,elevation\n0,100\n1,80\n2,30\n3,60\n"), prices


def test_a_project_finds_its_price_list(files, write):
    project = write(
        "project.toml",
        '[conveyance_line]\nprofile = { file = "profile.csv", distance_unit = "km" }\n'
        'flow = 0.01\ncatalog = { file = "prices.csv", price_per = "10 m" }\nsurge = "1 bar"\n',
    )
    problem = ConveyanceLine.from_project(project)
    assert problem.input_files == [*files, project]
    assert problem.readings[1].startswith("prices.csv: bore from")
    least = min(plain_cost(VALLEY, pipes, {}, BAR) for pipes in itertools.product(PIPES, repeat=3))
    assert problem.solve_exactly().cost == pytest.approx(least / 10)


def test_the_command_solves_resumes_and_checks(files, tmp_path, capsys):
    profile, prices = files
    out = tmp_path / "out"
    command = (
        f"solve {profile} --flow 0.01 --catalog {prices} --distance-unit km --price-per 10m "
        f"--objectives capital --out {out} --quiet --evals"
    ).split()
    assert main([*command, "40"]) == 0
    assert main([*command, "80", "--resume"]) == 0
    assert "Resuming after 40" in capsys.readouterr().err
    least = min(plain_cost(VALLEY, pipes, {}) for pipes in itertools.product(PIPES, repeat=3))
    result = json.loads((out / "result.json").read_text())
    assert result["objectives"] == {"capital": pytest.approx(least / 10)}
    rows = list(csv.DictReader((out / "design.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1]["class"] == "PN10"
    assert float(rows[1]["rating margin (m)"]) == pytest.approx(10 * BAR - 70, abs=0.001)
    assert "rating margin (m)" in (out / "report.html").read_text("utf-8")
    assert main(["check", str(out)]) == 0

    prices.write_text(prices.read_text().replace("141.0,27", "141.0,28"))
    assert main([*command, "120", "--resume"]) == 2
