"""The search for master plans, against enumeration."""

import itertools
from dataclasses import replace

import moocore
import numpy as np
import pytest
from equipped import OFFERS, equipped, with_works
from pumped import VALLEY
from pymoo.optimize import minimize
from support import ROOT

from pymoo_aco import ACO, MOACO
from wds_problems import (
    Energy,
    Load,
    NetworkDesign,
    NewTanks,
    Pipes,
    Pumps,
    Schedules,
    Standby,
)
from wds_problems.design.as_written import WrittenDesign
from wds_problems.search.planning.itinerary import Itinerary
from wds_problems.search.planning.method import is_plan
from wds_problems.search.planning.trials import UNBALANCED, PlanTrials, SolvedPlan

MASTER_PLAN = ROOT / "examples" / "valley" / "master_plan.toml"
CATALOG = {"diameter": [200, 300], "unit_cost": [130, 210], "carbon": [60, 110]}
CUT = Load("cut", start="any", duration=8, power_cut=True, reserve=True, min_pressure=15)


def small_plan(**study):
    """3,888 designs, with storage and standby power to weigh against each other."""
    sizes = [
        {"volume": 200, "cost": 30_000, "cost_per_height": 500, "carbon": 60_000},
        {"volume": 600, "cost": 70_000, "cost_per_height": 900, "carbon": 140_000},
    ]
    models = [
        {"cost": 0},
        {"curve": [(90, 68)], "efficiency": 84, "cost": 260_000, "carbon": 9000},
        {"curve": [(75, 66)], "efficiency": 88, "cost": 410_000, "carbon": 7000},
    ]
    generators = [{"power": 30, "cost": 65_000}, {"power": 100, "cost": 95_000}]
    decisions = [
        NewTanks("Village", sizes, heights=[15, 25, 35, 45]),
        Pumps(["Duty", "Assist"], models),
        Standby("*", generators),
        Pipes("P1", ["leave", "duplicate"], CATALOG),
        Pipes("P2", ["leave", "duplicate"], {key: row[1:] for key, row in CATALOG.items()}),
    ]
    usual = {
        "loads": [CUT],
        "energy": Energy(tariff="file", carbon=0.35),
        "growth": 1.3,
        "min_pressure": 25,
        "discount_rate": "4%",
        "life": 30,
        "stress_test": False,
        "workers": 1,
    }
    return NetworkDesign.from_inp(VALLEY, decisions=decisions, **usual | study)


def enumerated(problem):
    """The objectives of each design, and whether it holds."""
    X = np.array(list(itertools.product(*map(range, problem.definition.n_options))))
    F, G = problem.evaluate(X)
    assert len(X) == 3888
    return F, G.max(axis=1) <= 0


@pytest.fixture(scope="module")
def all_that_work():
    """The cost and carbon of each."""
    F, holds = enumerated(small_plan(objectives=["cost", "carbon"]))
    return F[holds]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_finds_the_optimum_in_a_fraction_of_the_designs(all_that_work, seed):
    result = minimize(small_plan(), ACO(), ("n_eval", 500), seed=seed)
    assert result.F[0] == pytest.approx(all_that_work[:, 0].min())
    assert result.algorithm.evaluator.n_eval == 500


def test_it_finds_the_optimum_when_it_solves_only_the_starts_that_bind():
    problem = small_plan(loads=[replace(CUT, every=1, duration=3, min_pressure=29)])
    assert PlanTrials(problem).binding.is_partial
    F, holds = enumerated(problem)
    assert 0 < holds.mean() < 0.05
    assert minimize(problem, ACO(), ("n_eval", 500), seed=1).F[0] == pytest.approx(F[holds].min())


def test_it_finds_the_front(all_that_work):
    problem = small_plan(objectives=["cost", "carbon"])
    found = minimize(problem, MOACO(), ("n_eval", 1500), seed=1).F
    front = moocore.filter_dominated(all_that_work)
    worst = front.max(axis=0) + np.ptp(front, axis=0) / 10
    assert len(front) > 3
    assert moocore.hypervolume(found, ref=worst) > 0.98 * moocore.hypervolume(front, ref=worst)


def test_each_design_that_it_solves_is_counted(monkeypatch):
    n_solved = []
    solve = PlanTrials._in_normal_run

    def counting(trials, X, *arguments):
        n_solved.append(len(X))
        return solve(trials, X, *arguments)

    monkeypatch.setattr(PlanTrials, "_in_normal_run", counting)
    minimize(small_plan(), ACO(), ("n_eval", 300), seed=1)
    assert 200 < sum(n_solved) <= 300


def test_the_algorithm_learns_of_a_feasible_plan_long_before_the_end():
    """The command gives up on the limits if it has heard of none."""
    problem = NetworkDesign.from_project(MASTER_PLAN, stress_test=False, workers=1)
    verdicts = []
    evaluate = problem._evaluate

    def watched(X, out, *arguments, solver=None, **keywords):
        evaluate(X, out, *arguments, solver=solver, **keywords)
        verdicts.extend(out["G"].max(axis=1) <= 0)

    problem._evaluate = watched
    result = minimize(problem, ACO(), ("n_eval", 1200), seed=1)
    assert verdicts.index(True) < 600
    design = problem.design(result.X)
    assert design.feasible
    assert not design.before.feasible


def test_the_starts_that_bind_have_the_worst_of_all():
    problem = small_plan(loads=[replace(CUT, every="15 min", duration=3, min_pressure=29)])
    trials = PlanTrials(problem)
    X = np.zeros((3, problem.n_var), int)
    X[1:, 1] = 1, 2  # other pumps fill the tank at other times
    plans = trials._in_normal_run(X)
    trials.in_stated_cases(plans[:1])
    for plan in plans[1:]:
        assert len(trials.binding.for_designs([plan.trace])) < 96 / 4
        [in_few] = trials.in_binding_cases([plan])
        [in_all] = PlanTrials(problem).in_stated_cases([plan])
        assert plan.excess.max() < 0 < in_all.excess.max()  # only the cut is short of pressure
        assert in_few.excess.max() == pytest.approx(in_all.excess.max(), abs=0.02)


def test_the_worst_start_of_a_check_is_kept_first():
    problem = small_plan(loads=[replace(CUT, every="15 min", duration=3, min_pressure=29)])
    trials = PlanTrials(problem)
    plans = trials._in_normal_run(np.zeros((1, problem.n_var), int))
    excess = {
        case: trials._in_cases(plans, [case], renews=False)[0].excess.max()
        for case in trials.binding.cases
    }
    trials.in_stated_cases(plans)
    assert excess[trials.binding.tightest[0]] == max(excess.values()) > min(excess.values()) + 1


def test_a_run_with_too_many_steps_is_given_up():
    trials = PlanTrials(small_plan())
    X = np.zeros((1, len(trials.definition.variables)), int)
    [whole] = trials._in_normal_run(X)
    n_steps = len(whole.trace.time)
    assert trials._in_normal_run(X, n_steps + 1)[0].fault == whole.fault < UNBALANCED
    assert trials._in_normal_run(X, n_steps - 5)[0].fault >= UNBALANCED


def test_a_plans_own_file_has_its_verdict():
    problem = equipped(loads=[replace(CUT, duration=4, every=4)], safeguards=False)
    random = np.random.default_rng(1)
    X = [
        with_works(problem),
        *random.integers(problem.definition.n_options, size=(7, problem.n_var)),
    ]
    verdicts = problem.evaluate(np.array(X))[1].max(axis=1) <= 0
    assert set(verdicts) == {True, False}
    assert [WrittenDesign(problem.definition, x).holds("auto") for x in X] == verdicts.tolist()


@pytest.mark.parametrize(
    ("decisions", "study", "expected"),
    [
        (OFFERS[:1], {}, True),
        (OFFERS[:1], {"engine": "epanet"}, False),
        (OFFERS[:1], {"lasting": True}, False),
        (OFFERS[:1], {"objectives": ["cost", "resilience"]}, False),
        ([Schedules()], {}, False),
        ([Schedules()], {"loads": [CUT]}, True),
        ([Pipes("*", catalog=CATALOG)], {"loads": [replace(CUT, duration=1)]}, False),
    ],
)
def test_what_it_is_used_for(decisions, study, expected):
    problem = NetworkDesign.from_inp(
        VALLEY, decisions=decisions, energy=Energy(tariff="file"), min_pressure=20, **study
    )
    assert is_plan(problem) == expected


def test_a_front_is_drawn_from_its_ends_and_then_beyond_its_widest_chord():
    itinerary = Itinerary(small_plan(objectives=["cost", "carbon"]).definition)
    # The second lies above the line between its neighbours, and the last is dominated.
    points = [(100, 900), (200, 880), (300, 300), (320, 290), (330, 700)]
    plans = [SolvedPlan(*[None] * 8)._replace(F=1000.0 * np.array(each)) for each in points]
    legs = [itinerary.next_leg(plans, 1e5, 1.0) for _ in range(8)]
    assert legs[0].aim.weights.tolist() == [1, 0]
    assert 0 < 10 * legs[3].aim.weights[0] < legs[1].aim.weights[0] < legs[1].aim.weights[1]
    assert legs[3].aim.weights[0] < 0.05 < legs[3].aim.weights[1]
    assert legs[2].aim.weights.tolist() == [(900 - 300) / (300 - 100), 1]
    assert np.isfinite(legs[5].aim.caps).tolist() == [False, True]
    assert np.isfinite(legs[7].aim.caps).tolist() == [True, False]


def test_dear_ants_come_in_small_colonies():
    for every, n_ants in ("15 min", 8), ("2 h", 50):
        problem = small_plan(objectives=["cost", "carbon"], loads=[replace(CUT, every=every)])
        assert MOACO().setup(problem).pop_size == n_ants
