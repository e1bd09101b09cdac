"""Shortfall by hand, and budgets and fronts against enumeration."""

import itertools
import json

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from small_networks import friction, text_of, tower
from support import TOWN

from pymoo_aco import ACO, MOACO
from wds_problems import Energy, InputError, Load, NetworkDesign, Pipes, Schedules, get_problem
from wds_problems.cli import main
from wds_problems.hydraulics.model import model as model_module
from wds_problems.operators import HydraulicRepair
from wds_problems.reporting.page.fire_flows import fire_flow_parts
from wds_problems.search.descent.tradeoffs.budget_walk import _clearing_price, _inclusion_chances
from wds_problems.search.schedules.method import ScheduleSearch

PRICES = {100: 10, 150: 20, 200: 40}
LINE = text_of(
    junctions="A 10 8, B 20 4",
    reservoirs="R 50",
    pipes="1 R A 1000 100 130, 2 A B 500 100 130",
)
RENEWAL = [Pipes("*", ["leave", "replace"])]
JOB = str(TOWN / "rehabilitation.toml")


def pressures(at_a=8, at_b=4):
    head = 50 - friction(at_a + at_b, 100, 1000)
    return head - 10, head - friction(at_b, 100, 500) - 20


def test_shortfall_is_each_miss_times_the_demand_there(build):
    a, b = pressures()
    today = build(LINE, PRICES, min_pressure=25).as_built()
    assert today.shortfall == pytest.approx(8 * (25 - a) + 4 * (25 - b), rel=1e-3)
    assert today.definition.shortfall.unit == "m × LPS"
    assert build(LINE, PRICES, min_pressure=1).as_built().shortfall == 0


def test_fires_in_turn_count_as_their_mean_and_their_flows_as_demand(build, monkeypatch):
    fires = Load("fire", fire_flow={"*": 0.2}, each=True, min_pressure=20)
    (a1, b1), (a2, b2) = pressures(8.2, 4), pressures(8, 4.2)
    expected = (8.2 * (20 - a1) + 4 * (20 - b1) + 8 * (20 - a2) + 4.2 * (20 - b2)) / 2
    today = build(LINE, PRICES, min_pressure=1, loads=[fires]).as_built()
    assert today.shortfall == pytest.approx(expected, rel=1e-3)
    monkeypatch.setattr(model_module, "LINK_CASES_A_BLOCK", 1)
    many = [Load(f"fire {k}", fire_flow={"*": 0.2}, each=True, min_pressure=20) for k in range(6)]
    problem = build(LINE, PRICES, min_pressure=1, loads=many, objectives="cost,shortfall")
    assert len(problem.definition.model.blocks) > 1
    assert problem.evaluate(problem.xl)[0][1] == pytest.approx(6 * expected, rel=1e-3)


def test_a_tenth_of_a_pipes_limit_counts_as_a_metre_for_its_flow(build):
    speed = 0.012 / (np.pi / 4 * 0.1**2)
    today = build(LINE, PRICES, max_velocity=1).as_built()
    assert today.shortfall == pytest.approx(12 * 10 * (speed - 1), rel=1e-3)


def test_a_limit_where_nothing_is_drawn_still_counts(build):
    text = LINE.replace("B 20 4", "B 45 0")
    today = build(text, PRICES, min_pressure={"B": 5}, safeguards=False).as_built()
    assert today.shortfall == pytest.approx(0.1 * 8 / 2 * friction(8, 100, 1000), rel=1e-3)


def test_in_us_units_it_is_in_psi_times_gpm(build):
    text = text_of(junctions="A 0 100", reservoirs="R 100", pipes="1 R A 1 48 130")
    today = build(text.replace("LPS", "GPM"), {8: 1}, min_pressure=50).as_built()
    assert today.shortfall == pytest.approx(100 * (50 - 43.33), rel=1e-3)


def test_not_to_last_counts_as_ten_metres_for_everyone(build):
    """Through a feed of 50 mm the tank drains in two days; the first is in order."""
    study = {"decisions": [Pipes("Feed")], "min_pressure": 20, "lasting": True, "budget": 1e6}
    problem = build(tower(diameter=16), {50: 1, 150: 2}, **study)
    F, G = problem.evaluate(np.array([[0], [1]]))
    assert F[:, 0] == pytest.approx([10 * 10, 0], abs=1e-6) and G.max() <= 0
    drains = problem.design([0])
    assert drains.shortfall == pytest.approx(100) and drains.is_admissible and not drains.feasible


def test_with_a_budget_the_problem_is_shortfall_within_that_sum(build):
    problem = build(LINE, PRICES, decisions=RENEWAL, min_pressure=25, budget=20_000)
    assert (problem.n_obj, problem.objectives) == (1, ("shortfall",))
    assert len(problem.constraint_scales()) == problem.n_ieq_constr == 2
    X = np.array(list(itertools.product(range(4), repeat=2)))
    F, G = problem.evaluate(X)
    for x, f, g in zip(X, F, G, strict=True):
        design = problem.design(x)
        assert f[0] == pytest.approx(design.shortfall, rel=1e-4, abs=1e-9)
        assert (g.max() <= 0) == (design.cost <= 20_000) == design.is_admissible
        assert not design.feasible
    best = problem.design(minimize(problem, ACO(), ("n_eval", 50), seed=1).X)
    assert best.diameters == {"1": 150, "2": 100}
    assert best.verdict == "SHORT OF THE LIMITS, within the budget of 20,000.00"


@pytest.mark.parametrize("budget", [1e6, None])
def test_money_that_is_not_needed_is_not_spent(write, budget):
    study = {"decisions": RENEWAL, "min_pressure": 20, "budget": budget}
    if budget is None:
        study["objectives"] = "shortfall"
    problem = NetworkDesign.from_inp(write("a.inp", LINE), PRICES, **study)
    design = problem.design(minimize(problem, ACO(), ("n_eval", 50), seed=1).X)
    assert design.feasible and design.cost == 20_000


def test_beside_other_objectives_a_budget_is_one_more_limit(build):
    study = {"decisions": RENEWAL, "min_pressure": 20, "objectives": "cost,resilience"}
    X = np.array(list(itertools.product(range(4), repeat=2)))
    F, G = build(LINE, PRICES, **study).evaluate(X)
    capped_F, capped_G = build(LINE, PRICES, budget=25_000, **study).evaluate(X)
    assert np.array_equal(F, capped_F) and np.array_equal(G, capped_G[:, :-1])
    assert np.array_equal(capped_G[:, -1] <= 0, F[:, 0] <= 25_000)


def test_ratings_and_rules_of_practice_are_never_traded(build):
    catalog = {"diameter": [100, 150, 200], "cost": [10, 20, 40], "class": ["PN10"] * 2 + ["PN2"]}
    problem = build(LINE, catalog, min_pressure=60, budget=1e6, taper=True)
    G = problem.evaluate(np.array([[1, 1], [0, 1], [2, 1]]))[1]
    assert (G.max(axis=1) <= 0).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("budget", "complaint"),
    [(-1, "0 or more"), ("2M", "such as 2e6"), (True, "a sum"), (100, "alone cost 15,000.00")],
)
def test_a_bad_budget_is_refused(write, budget, complaint):
    with pytest.raises(InputError, match=complaint):
        NetworkDesign.from_inp(write("a.inp", LINE), PRICES, min_pressure=20, budget=budget)


def test_a_sample_by_demand_is_certain_of_the_largest():
    chances = _inclusion_chances(np.array([1.0, 100, 1, 2, 4]), 3)
    assert chances == pytest.approx([0.25, 1, 0.25, 0.5, 1])


def test_the_price_of_shortfall_lets_just_the_best_buys_pay():
    rise = np.array([[0.0, 10], [0, 10], [0, 10]])
    gain = np.array([[0.0, 10], [0, 5], [0, 1]])
    assert _clearing_price(rise, gain, rise >= 0, 15, 0) == pytest.approx(2, rel=1e-3)
    assert _clearing_price(rise, gain, rise >= 0, 25, 0) == pytest.approx(10, rel=1e-3)


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """A day of 65,536 designs, and the cost and shortfall of each."""
    random = np.random.default_rng(3)
    parents = ["R", "J0", "J1", "J2", "J1", "J4", "J0", "J6"]
    text = text_of(
        junctions=", ".join(
            f"J{k} {random.integers(15)} {random.integers(2, 6)} p" for k in range(8)
        ),
        reservoirs="R 50",
        pipes=", ".join(
            f"P{k} {parent} J{k} {random.integers(200, 900)} 80 100"
            for k, parent in enumerate(parents)
        ),
        patterns="p 0.5 1.3",
        times="Duration 1",
    )
    path = tmp_path_factory.mktemp("tree") / "tree.inp"
    path.write_text(text)

    def build_tree(**study):
        usual = {"decisions": RENEWAL, "min_pressure": 25, "workers": 1}
        return NetworkDesign.from_inp(path, PRICES, **usual | study)

    X = np.array(list(itertools.product(range(4), repeat=8)))
    return build_tree, X, build_tree(objectives="cost,shortfall").evaluate(X)[0]


@pytest.mark.parametrize("share", [0.2, 0.5, 0.85, 3])
def test_a_budget_buys_the_enumerated_least_shortfall(tree, share):
    build_tree, _, F = tree
    least_cost = F[F[:, 1] == 0, 0].min()
    problem = build_tree(budget=share * least_cost)
    design = problem.design(minimize(problem, ACO(), ("n_eval", 800), seed=1).X)
    best = F[F[:, 0] <= share * least_cost, 1].min()
    assert design.shortfall == pytest.approx(best, rel=0.02)
    assert design.cost <= min(share, 1) * least_cost


@pytest.mark.parametrize("objectives", ["cost,shortfall", "shortfall,cost"])
def test_the_curve_runs_from_nothing_to_the_least_cost_design(tree, objectives):
    build_tree, _, F = tree
    found = minimize(build_tree(objectives=objectives), MOACO(), ("n_eval", 2000), seed=1).F
    if objectives.startswith("shortfall"):
        found = found[:, ::-1]
    found = found[found[:, 0].argsort()]
    assert found[0] == pytest.approx(F[0])
    assert found[-1] == pytest.approx([F[F[:, 1] == 0, 0].min(), 0])


def test_over_a_period_the_descent_buys_a_margin(tree):
    build_tree, X, _ = tree
    problem = build_tree(objectives="cost,pressure_margin")
    F, G = problem.evaluate(X)
    F = F[G.max(axis=1) <= 0]
    weights = np.array([[1.0, 1e5]])
    start = X[G.max(axis=1) <= 0][[F[:, 0].argmin()]]

    def evaluate(X, *names, **solver):
        return problem.evaluate(X, return_as_dictionary=True, **solver)

    found = problem.domain_operator().improve(
        start, weights, evaluate, 1500, np.random.default_rng(1)
    )
    gain = (F[F[:, 0].argmin()] - problem.evaluate(found)[0][0]) @ weights[0]
    assert gain > 0.9 * (F[F[:, 0].argmin()] @ weights[0] - (F @ weights[0]).min()) > 0


def test_over_a_period_the_descent_buys_energy(write):
    """All the demand is pumped, so wider pipes raise no flow; but the tank's main is free of it."""
    text = text_of(
        junctions="A 0 0, B 0 0, C 0 0, D 0 5",
        reservoirs="R 0",
        tanks="T 30 4 0 8 10 0",
        pipes="1 A B 900 100 130, 2 B C 500 100 130, 3 C T 700 100 130, 4 T D 100 100 130",
        pumps="P R A HEAD c",
        curves="c 15 60",
        controls="LINK P OPEN IF NODE T BELOW 3.9, LINK P CLOSED IF NODE T ABOVE 4.1",
        times="Duration 24",
    )
    catalog = {size: size / 5 for size in range(100, 200, 10)}
    study = {"min_pressure": 5, "objectives": "cost,energy", "workers": 1, "safeguards": False}
    problem = NetworkDesign.from_inp(write("a.inp", text), catalog, **study)
    X = np.array([[*x, 0] for x in itertools.product(range(10), repeat=3)])
    weights = np.array([[1.0, 1000]])
    values = problem.evaluate(X)[0] @ weights[0]

    def evaluate(X, *names, **solver):
        return problem.evaluate(X, return_as_dictionary=True, **solver)

    found = problem.domain_operator().improve(
        X[:1], weights, evaluate, 1500, np.random.default_rng(1)
    )
    of_the_ends = min(values[0], values[-1])
    gain = of_the_ends - problem.evaluate(found)[0][0] @ weights[0]
    assert gain > 0.8 * (of_the_ends - values.min()) > 0


def test_every_evaluation_of_a_budgets_search_is_counted_and_true():
    problem = NetworkDesign.from_project(JOB, budget=4e5, workers=1)
    seen = []
    problem.callback = lambda X, out: seen.append((X, out["F"], out["G"]))
    result = minimize(problem, ACO(), ("n_eval", 700), seed=1)
    problem.callback = None
    X, F, G = map(np.concatenate, zip(*seen, strict=True))
    assert len(X) == result.algorithm.evaluator.n_eval == 700
    is_claimed = G.max(axis=1) <= 0
    true_F, true_G = problem.evaluate(X[is_claimed])
    assert true_G.max() <= 0 and F[is_claimed] == pytest.approx(true_F, rel=1e-3)


def test_on_hanoi_the_walks_to_a_budget_far_outdo_plain_ants():
    problem = get_problem("hanoi", budget=5.5e6, workers=1)
    plain = minimize(problem, ACO(domain=False), ("n_eval", 3000), seed=1)
    assert minimize(problem, ACO(), ("n_eval", 200), seed=1).F[0] < plain.F[0]


def test_rivals_and_the_repair_take_a_budget():
    problem = get_problem("hanoi", budget=5.5e6)
    plain = minimize(problem, GA(pop_size=20), ("n_eval", 1500), seed=1)
    repaired = GA(pop_size=20, repair=HydraulicRepair(evaluations=60))
    assert minimize(problem, repaired, ("n_eval", 1500), seed=1).F[0] < 0.5 * plain.F[0]


def test_the_command_says_what_a_budget_leaves_and_check_agrees(tmp_path, capsys):
    out = str(tmp_path / "out")
    assert main(["solve", JOB, "--budget", "4e5", "--evals", "600", "--quiet", "--out", out]) == 1
    said = capsys.readouterr().out
    assert "within the budget of 400,000.00" in said and "No feasible design" not in said
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert result["cost"] <= 4e5 and not result["feasible"] and result["budget"] == 4e5
    assert 0 < result["shortfall"] < 0.5 * result["today"]["shortfall"]
    assert main(["check", out]) == 1
    assert "FAILS" not in capsys.readouterr().out


def test_the_command_details_the_far_end_of_the_curve(tmp_path, capsys):
    out = str(tmp_path / "out")
    words = ["solve", JOB, "--objectives", "cost,shortfall", "--no-lasting", "--evals", "1500"]
    assert main([*words, "--quiet", "--out", out]) == 0
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert result["front"][0]["objectives"]["cost"] == 0
    assert result["front"][-1]["x"] == result["x"] and result["shortfall"] == 0
    assert main(["check", out]) == 0


def test_under_a_schedule_a_budget_still_sizes_pipes_and_saves_on_the_bill():
    decisions = [Pipes("*", ["leave", "duplicate"]), Schedules(starts=1)]
    study = {"min_pressure": 25, "energy": Energy(0.1), "fine_step": False, "budget": 1e7}
    problem = NetworkDesign.from_inp(TOWN / "town.inp", PRICES, decisions=decisions, **study)
    search = ScheduleSearch(problem)
    assert search.sizes_works and search._goal(np.array([1.0, 0.0])).weights.tolist() == [0, 1]
    assert problem.design(minimize(problem, ACO(), ("n_eval", 1500), seed=1).X).feasible


def test_the_report_of_a_budget_has_its_basis_its_works_and_what_is_out_of_reach(write, capsys):
    network = write("a.inp", LINE)
    prices = write("p.csv", "diameter (mm),cost per m\n100,10\n150,20\n200,40\n")
    out = network.parent / "out"
    flags = "--min-pressure 31 --actions leave,replace --budget 35,000 --practical --currency £"
    words = ["solve", network, "--catalog", prices, *flags.split(), "--evals", 9, "--out", out]
    assert main(list(map(str, words))) == 1
    page = (out / "report.html").read_text()
    for said in (
        "£35,000, for the whole of the cost",
        "Each site, a connected stretch of work, costs £1,000.",
        "needs more head than the highest source has",
        "The worst is minimum pressure at junction B",
        "shortfall left (m × L/s)",
    ):
        assert said in page
    assert "replace with 150 mm" in (out / "works.csv").read_text()


def test_todays_fire_flow_is_0_where_only_the_design_is_held_to_a_junction(build):
    """B fails today with no fire at all, so today's flow at A leaves B out. The design's cannot."""
    fire = Load("fire", fire_flow={"A": 1}, min_pressure=5)
    design = build(LINE, PRICES, min_pressure=5, loads=[fire]).design([1, 0])
    [row] = fire_flow_parts(design)[0].rows
    assert row["available today (L/s)"] == 0 < row["available (L/s)"]
    assert row["today, less what fails anyway (L/s)"] > 1
