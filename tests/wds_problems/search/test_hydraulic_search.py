import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from support import LOOP, PRICES, TOWN, loop_with

from pymoo_aco import ACO
from wds_problems import InputError, Load, NetworkDesign, Pipes, get_problem
from wds_problems.operators import HydraulicRepair, HydraulicSearch
from wds_problems.search.annealing.sensitivity import predict
from wds_problems.search.annealing.tables import annealing_tables, empty_prediction


@pytest.mark.parametrize(("name", "level"), [("hanoi", 5), ("new_york", 4), ("two_reservoir", 3)])
def test_predicted_changes_match_solved_ones(name, level):
    problem = get_problem(name)
    tables = annealing_tables(problem.definition)
    x = np.full(problem.n_var, level)
    units = problem.units
    prediction = empty_prediction(tables)
    G, heads, flows = problem.evaluate(x, return_values_of=["G", "head", "flow"])
    state = heads * units.length, flows * units.flow, G * units.length
    predict(tables, x, *map(np.ascontiguousarray, state), False, True, prediction)
    count = prediction.n_active[0]
    for variable in tables.movable:
        links = slice(tables.options.start[variable], tables.options.start[variable + 1])
        predicted = (
            prediction.equivalent_flow[0, links, level - 1 - prediction.first[variable]]
            @ prediction.sensitivity[0, links, :count]
        )
        solved = (problem.evaluate(x - np.eye(len(x))[variable])[1] - G)[
            prediction.active[0, :count]
        ] * units.length
        assert_allclose(predicted, solved, atol=0.25 * np.abs(solved).max() + 1e-4)


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        (LOOP, {"max_velocity": 1.2, "min_velocity": 0.2}),
        (LOOP, {"loads": [Load("fire", fire_flow={"D": 25}, min_pressure=10)]}),
        (loop_with("[JUNCTIONS]\nE 0 5\n[VALVES]\nV D E 100 PRV 30"), {}),
        (
            LOOP,
            {"decisions": [Pipes("P[12]", together=True), Pipes("P[345]", ["leave", "duplicate"])]},
        ),
    ],
    ids=["velocities", "loads", "valve", "groups"],
)
def test_the_search_finds_what_enumeration_does(write, text, keywords):
    problem = NetworkDesign.from_inp(write("a.inp", text), PRICES, min_pressure=25, **keywords)
    F, G = problem.evaluate(
        np.array(list(itertools.product(*(range(int(n) + 1) for n in problem.xu))))
    )
    assert minimize(problem, ACO(), ("n_eval", 400), seed=1).F[0] == F[(G <= 0).all(axis=1)].min()


def test_it_serves_pymoos_ga_and_is_counted():
    problem, counts = get_problem("hanoi"), []
    problem.callback = lambda X, out: counts.append(len(X))
    res = minimize(problem, GA(repair=HydraulicRepair()), ("n_eval", 4000), seed=1)
    assert res.F[0] < 6.3e6
    assert res.algorithm.evaluator.n_eval == sum(counts)


def test_where_it_does_not_fit_the_general_layer_works():
    problem = NetworkDesign.from_project(TOWN / "project.toml", objectives="energy")
    with pytest.raises(InputError, match="cost is not an objective"):
        HydraulicSearch(problem)
    assert problem.design(minimize(problem, ACO(), ("n_eval", 1500), seed=1).X).feasible
