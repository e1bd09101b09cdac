"""The search for a design that lasts, against enumeration."""

import numpy as np
import pytest
from pymoo.optimize import minimize
from small_networks import cheapest, text_of, tower

from pymoo_aco import ACO
from wds_problems import Load, NetworkDesign, Pipes
from wds_problems.evaluation.days.course import Horizon, follow
from wds_problems.operators import HydraulicSearch
from wds_problems.search.descent.ceiling import draw_ceiling
from wds_problems.search.descent.lasting.binding_days import BindingDays
from wds_problems.search.descent.lasting.method import LastingDescent

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")
PRICES = {80: 58, 100: 70, 150: 102, 200: 142}
TOWN = text_of(
    junctions="In 5 2 Day, A 10 5 Day, B 14 4 Day",
    reservoirs="R 60",
    tanks="T 40 6 0 8 25 0",
    pipes="P1 R In 900 200 130, P2 In T 700 200 130, P3 T A 500 200 130, P4 A B 600 200 130",
    patterns="Day 0.5 1.6 1.1 0.8",
    times="Duration 24, Pattern Timestep 6",
)


def searched(problem, budget=3000):
    """The operator alone, with no ants, and all that it reported as feasible."""
    feasible = []

    def evaluate(X, *names, **keywords):
        out = problem.evaluate(X, return_as_dictionary=True, **keywords)
        feasible.extend(X[out["G"].max(axis=1) <= 0])
        searched.count += len(X)
        return out

    searched.count = 0
    starts = np.array([problem.xu, problem.xl])
    random = np.random.default_rng(1)
    X = HydraulicSearch(problem).improve(starts, np.ones((2, 1)), evaluate, budget, random)
    assert searched.count <= budget
    return problem.design(X[0]), feasible


@pytest.mark.slow
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"loads": [Load("fire", fire_flow={"*": 9}, each=True, at="peak", min_pressure=17)]},
        {"demand_margin": "30%"},
        {"tank_recovery": 0.97, "engine": "epanet"},
    ],
    ids=["plain", "fires", "margin", "recovery"],
)
def test_it_finds_the_cheapest_design_that_lasts(write, more):
    path = write("a.inp", TOWN)
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=20, lasting=True, **more)
    design, feasible = searched(problem)
    assert design.feasible and design.cost == cheapest(problem).cost
    assert all(problem.design(x).feasible for x in feasible)
    for_a_day = NetworkDesign.from_inp(path, PRICES, min_pressure=20, **more)
    assert cheapest(for_a_day).cost < design.cost or "tank_recovery" in more


def tower_runs(build, **tank):
    """With a feed of 80 mm, which cannot keep up, and with one of 200 mm."""
    keywords = {"decisions": [Pipes("Feed")], "min_pressure": 5, "lasting": True}
    problem = build(tower(**tank), catalog=PRICES, **keywords)
    run, engine = problem.lasting_check.runs[0], problem.lasting_check.engines[0]
    failed, passed = follow(run, engine, problem.definition.options([[0], [3]]), 2, Horizon())
    assert passed.lasts and not failed.lasts
    return BindingDays(run), failed, passed


def test_a_slow_drain_becomes_a_day_in_which_the_tank_must_return(build):
    days, failed, _ = tower_runs(build, diameter=30)
    days.take_in(failed, {})
    [excerpt] = days.excerpts
    assert failed.days > 7 and excerpt.case.duration - excerpt.case.begins == 86_400
    [(_, level)] = excerpt.case.levels
    assert excerpt.sets[-1].name == "last_level"
    assert excerpt.sets[-1].figures == pytest.approx(level)
    assert 0 < level < 0.7  # a day's fall above empty


def test_a_tank_that_fails_again_must_gain_more(build):
    days, failed, _ = tower_runs(build, diameter=30)
    gains = []
    for _ in range(6):
        days.take_in(failed, {})
        [excerpt] = days.excerpts
        gains.append(excerpt.sets[-1].figures[0] - excerpt.case.levels[0][1])
    assert gains == pytest.approx([0, 0.03, 0.09, 0.21, 0.25, 0.25], abs=1e-6)


def test_a_failure_on_day_1_brings_back_the_start_beside_the_settled_day(build):
    days, failed, passed = tower_runs(build, diameter=60, level=0.05)
    days.relax(passed, np.random.default_rng(1))
    [settled] = days.excerpts
    assert failed.first_failing_day == 1 and settled.case.begins > 0
    days.take_in(failed, {})
    days.relax(passed, np.random.default_rng(1))  # whose first draw keeps the opening
    opening, tightened = days.excerpts
    assert not opening.case.levels and opening.case.duration >= 86_400
    # The tower may lose 30% of its depth at first, and then 30% / 2 * 1.5.
    depth = passed.trace.levels_at(np.array([settled.case.duration]))[0, 0]
    kept = [each.sets[-1].figures[0] / depth for each in (settled, tightened)]
    assert kept == pytest.approx([0.7, 0.775], abs=1e-3)


def test_a_ceiling_holds_a_dear_pipe_a_size_smaller(write):
    problem = NetworkDesign.from_inp(write("a.inp", TOWN), PRICES, min_pressure=20, lasting=True)
    options = LastingDescent(problem).loads.options
    random = np.random.default_rng(1)
    is_pipe = np.ones(4, bool)
    x = np.array([3, 0, 1, 0])  # a size less saves 900 * 40 on P1, and 500 * 12 on P3
    drawn = [draw_ceiling(options, is_pipe, x, random) for _ in range(1000)]
    assert set(drawn) == {(0, 2), (2, 0)}
    assert drawn.count((0, 2)) / 1000 == pytest.approx(36 / 37, abs=0.02)
    start = drawn[0].lowered(options, x)
    assert start.tolist() == [2, 0, 1, 0]
    assert drawn[0].options_from(options, start).n_ranks.tolist() == [3, 4, 4, 4]
    assert drawn[0].options_from(options, x).n_ranks.tolist() == [4, 4, 4, 4]
    assert draw_ceiling(options, is_pipe, 0 * x, random) is None


@pytest.mark.slow
def test_a_seed_and_a_budget_fix_the_result(write):
    prices = {size: size**1.2 for size in range(60, 220, 10)}
    problem = NetworkDesign.from_inp(write("a.inp", TOWN), prices, min_pressure=20, lasting=True)
    first, second = (minimize(problem, ACO(), ("n_eval", 500), seed=3) for _ in range(2))
    assert (first.X == second.X).all() and first.algorithm.evaluator.n_eval == 500
