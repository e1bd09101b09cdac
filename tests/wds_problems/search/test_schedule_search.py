"""The search for schedules, beside simulation and enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_epanet import simulate
from pumped import RATES, bill, recovers, run_file, timetable, valley
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from pymoo_aco import ACO, MMAS, MOACO
from wds_problems import Energy, Load, Pipes, Schedules
from wds_problems.hydraulics.engine import steps_of
from wds_problems.search.schedules.goal import weighted_tariff
from wds_problems.search.schedules.prediction import Stops, SwitchPredictor
from wds_problems.search.schedules.spells import edges_of, put_edges
from wds_problems.search.schedules.starts import timed_spells

pytestmark = pytest.mark.slow

TODAYS_BILL = 240.2


@pytest.fixture(scope="module")
def hourly():
    [spells] = timed_spells(valley(Schedules("Duty", step=1)).definition)
    return spells


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 1), st.lists(st.integers(0, 24), min_size=6, max_size=6))
def test_edges_keep_a_days_meaning(hourly, first_state, switches):
    x = np.array([first_state, *switches])
    is_on = [(first_state + sum(each <= hour for each in switches)) % 2 for hour in range(24)]
    edges = edges_of(hourly, x)
    covered = {hour % 24 for on, off in edges.reshape(-1, 2) for hour in range(on, off)}
    assert covered == set(np.flatnonzero(is_on))
    again = np.zeros(7, int)
    put_edges(hourly, edges, again)
    assert hourly.spells(again) == hourly.spells(x)


def test_the_prediction_matches_moving_each_switch():
    problem = valley(fine_step=False)
    definition = problem.definition
    x = timetable((0.5, 8.5), (20.5, 23.5)) + timetable((1.5, 14.5))
    x = np.array(x + timetable((2.25, 5.25), (9.25, 14.25), (19.25, 22.25)))
    spells = timed_spells(definition)
    predictor = SwitchPredictor(definition, spells)

    def simulated(design):
        return steps_of(problem.simulator.main, definition.options(design[None]))[0]

    steps = simulated(x)
    day = predictor.day_of(x, steps)
    edges = [edges_of(each, x) for each in spells]
    moves = predictor.moves(day, edges)
    tariff = weighted_tariff(definition, np.ones(1))
    stops = Stops(np.ones(2, bool), np.ones(2, bool))
    found = predictor.predict(x, steps, day, moves, 24, np.zeros(0, int), tariff, stops)
    variables = [
        v for each, own in zip(spells, edges, strict=True) for v in each.switches[: len(own)]
    ]
    assert len(variables) == 12
    for edge, variable in enumerate(variables):
        later = x.copy()
        later[variable] += 5
        rise = simulated(later).head[-1, predictor.tanks] - day.head[-1]
        assert 300 * found.levels[-1, :, 2 * edge] == pytest.approx(rise, rel=0.05, abs=1e-3)
        assert np.abs(rise).max() > 0.01


def test_the_search_beats_todays_controls_and_holds_in_plain_epanet(tmp_path):
    problem = valley()
    res = minimize(problem, ACO(), ("n_eval", 500), seed=1)
    design = problem.design(res.X)
    steps = run_file(design, tmp_path)
    assert design.feasible and recovers(steps)
    assert bill(steps) == pytest.approx(design.cost, 1e-3)
    assert design.cost < 0.7 * TODAYS_BILL
    assert res.algorithm.evaluator.n_eval == 500


def test_the_same_seed_gives_the_same_schedule():
    first, second = (minimize(valley(), ACO(), ("n_eval", 200), seed=2).X for _ in range(2))
    assert (first == second).all()


def test_on_a_coarse_grid_the_optimum_is_found():
    problem = valley(Schedules(starts=1, step=3), fine_step=False, tank_recovery=0.5)
    days = [[0, 8, 8], [1, 8, 8]]
    days += [[first, *pair] for first in (0, 1) for pair in itertools.combinations(range(1, 9), 2)]
    X = np.array([list(itertools.chain(*each)) for each in itertools.product(days, repeat=3)])
    F, G = problem.evaluate(X)
    res = minimize(problem, ACO(), ("n_eval", 1500), seed=1)
    assert len(X) > 100_000
    assert res.F[0] == pytest.approx(F[(G <= 0).all(axis=1)].min(), 1e-4)


@pytest.mark.parametrize(
    ("decisions", "study"),
    [
        ([Schedules(by="level")], {}),
        ([Schedules(speeds=[0.9, 1, 1.1])], {"min_run": "2 h", "min_rest": "2 h"}),
        ([Schedules("Duty", 2), Schedules("Booster", by="level")], {"duration": 48}),
        ([Schedules()], {"lasting": True, "demand_margin": "3%", "tank_recovery": 0.8}),
        ([Schedules()], {"loads": [Load("fire", fire_flow={"Low": 30}, at=18)]}),
        ([Schedules()], {"engine": "epanet", "fine_step": "5 min"}),
    ],
    ids=["levels", "speeds", "two days", "lasting", "fire", "epanet"],
)
def test_every_kind_of_schedule_saves(decisions, study):
    problem = valley(*decisions, **study)
    design = problem.design(minimize(problem, ACO(), ("n_eval", 500), seed=1).X)
    assert design.feasible
    assert design.cost < 0.85 * TODAYS_BILL


@pytest.mark.parametrize("seed", range(3))
def test_levels_are_not_chosen_for_what_the_files_step_misses(seed, tmp_path):
    problem = valley(Schedules(by="level"))
    res = minimize(problem, ACO(), ("n_eval", 2000), seed=seed)
    path = tmp_path / "design.inp"
    problem.design(res.X).write_inp(path)
    fine = "[TIMES]\nHydraulic Timestep 0:00:10\nRule Timestep 0:00:10\n[END]"
    path.write_text(path.read_text().replace("[END]", fine))
    steps = simulate(path, 24)
    assert len(steps) > 8000
    assert bill(steps) < 1.001 * res.F[0] < 0.85 * TODAYS_BILL


@pytest.mark.slow
def test_by_level_the_search_beats_a_genetic_algorithm():
    problem = valley(Schedules(by="level"), fine_step=False)
    ours, theirs = (
        np.mean([minimize(problem, each(), ("n_eval", 2000), seed=s).F[0] for s in range(4)])
        for each in (ACO, GA)
    )
    assert ours < theirs


def test_a_demand_charge_keeps_the_large_pumps_apart():
    problem = valley(energy=Energy(tariff="file", days=1, demand_charge=10))
    design = problem.design(minimize(problem, ACO(), ("n_eval", 800), seed=1).X)
    assert design.feasible
    assert design.operation.peak_power < 85  # the two together draw 93 kW


def test_pipes_and_schedules_are_chosen_together(tmp_path):
    pipes = Pipes("*", catalog={150: 40, 200: 60, 250: 85, 300: 110, 400: 170})
    problem = valley(pipes, Schedules(), energy=Energy(tariff="file", days=3650), fine_step=False)
    design = problem.design(minimize(problem, ACO(), ("n_eval", 2000), seed=1).X)
    works = sum(choice.cost for choice in design.choices)
    steps = run_file(design, tmp_path)
    assert design.feasible and recovers(steps)
    assert works + 3650 * bill(steps, RATES) == pytest.approx(design.cost, 1e-3)
    assert design.cost < 620_000 + 3650 * 0.7 * TODAYS_BILL  # today's sizes, well run


def test_a_front_of_cost_and_starts():
    problem = valley(objectives=["cost", "starts"], fine_step=False)
    res = minimize(problem, MOACO(), ("n_eval", 1500), seed=1)
    assert len(set(res.F[:, 1])) >= 2
    for x, (_, starts) in zip(res.X, res.F, strict=True):
        assert sum(problem.design(x).operation.starts.values()) == starts


@pytest.mark.parametrize("algorithm", [GA, MMAS])
def test_other_algorithms_run_on_schedules(algorithm):
    problem = valley(Schedules(step="30 min"), fine_step="5 min")
    res = minimize(problem, algorithm(), ("n_eval", 3000), seed=1)
    assert problem.design(res.X).feasible
