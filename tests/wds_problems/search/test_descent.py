"""The hydraulic search over time and over many loads, and the designs that searches start from."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from generated import utility_network
from numpy.testing import assert_allclose
from pymoo.optimize import minimize
from small_networks import cheapest
from support import LOOP, PRICES, TOWN, loop_with

from pymoo_aco import ACO, ACOR, MMAS, MOACO
from wds_problems import Energy, Load, NetworkDesign, Pipes, Pumps, Tanks, Valves, get_problem
from wds_problems.hydraulics.epanet.toolkit import wntr_folder
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.method import Descent

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


def evaluating(problem):
    def evaluate(X, *names):
        return problem.evaluate(X, return_values_of=["F", "G", *names], return_as_dictionary=True)

    return evaluate


@pytest.mark.parametrize("parts", [[], ["level controls"], ["PRV", "power pump"], ["volume curve"]])
def test_predictions_through_a_day_match_solved_changes(write, parts):
    """For tanks' last levels and the cost of energy, which every step bears on."""
    path = write(
        "a.inp", utility_network(2, parts) + "\n[TIMES]\nHydraulic Timestep 0:10\nDuration 6"
    )
    catalog = {140: 1, 145: 2, 150: 3, 155: 4, 160: 5}
    keywords = {"tank_recovery": 0.5, "energy": Energy(1, 1), "safeguards": False}
    problem = NetworkDesign.from_inp(path, catalog, **keywords)
    subproblem = Descent(problem).loads.subproblem
    x = np.full(problem.n_var, 2)
    designs = np.vstack([x, x - np.eye(len(x), dtype=int)])
    budget = EvaluationBudget(problem, evaluating(problem), len(designs))
    design, *smaller = subproblem.solve(designs, budget)
    prediction, followed, energy_cost = subproblem.predict(design, x)
    prices = subproblem.options.costs[:, 1] - subproblem.options.costs[:, 2]
    solved = np.array(
        [[each.value - design.value, *(each.violation - design.violation)] for each in smaller]
    )
    solved[:, 0] -= prices
    assert followed.tolist() == [-1, 0, 1]
    for column, predicted in enumerate([energy_cost[:, 1], *prediction.effect[:, 1, 1:3].T]):
        assert_allclose(
            predicted, solved[:, column], atol=0.3 * np.abs(solved[:, column]).max() + 5e-4
        )
    assert np.abs(solved[:, 1:]).max() > 5e-3


PUMPED = loop_with(
    """[RESERVOIRS]\nW 20\n[TANKS]\nT 42 3 0.5 6 12 0\n[PIPES]\nPT T D 300 150 120\n[PUMPS]
U W C HEAD c\n[CURVES]\nc 15 30\n[VALVES]\nV A C 100 TCV 50\n[PATTERNS]\n1 0.5 1 1.5 0.8"""
)
EQUIPMENT = [
    Pipes("P[123]"),
    Pumps("U", [{"cost": 0, "speed": 0}, {"cost": 2000}, {"cost": 6000, "speed": 1.2}]),
    Tanks("T", [{"diameter": size, "cost": 500 * size} for size in (8, 12, 20)]),
    Valves("V", [{"setting": 10, "cost": 9000}, {"setting": 900}]),
]


@pytest.mark.parametrize(
    "keywords",
    [
        {"duration": 8, "tank_recovery": 1, "max_velocity": 1.5},
        {"duration": 8, "keep_service": True, "energy": Energy(0.2, 3650)},
        {"duration": 8, "tank_recovery": 1, "decisions": EQUIPMENT},
        {"decisions": EQUIPMENT, "max_headloss": 15},
        {"loads": [Load("fire", fire_flow={"*": 25}, each=True, min_pressure=18)]},
        {"loads": [Load("out", closed="P?", each=True, min_pressure=15)]},
    ],
    ids=["a day", "service", "equipment", "steady equipment", "fires", "outages"],
)
def test_the_search_finds_what_enumeration_does(write, keywords):
    keywords = {"decisions": [Pipes("P[1-5]")], "min_pressure": 25} | keywords
    problem = NetworkDesign.from_inp(write("a.inp", PUMPED), PRICES, **keywords)
    F, G = problem.evaluate(
        np.array(list(itertools.product(*(range(int(n) + 1) for n in problem.xu))))
    )
    counts = []
    problem.callback = lambda X, out: counts.append(len(X))
    res = minimize(problem, ACO(), ("n_eval", 900), seed=1)
    assert res.F[0] == pytest.approx(F[(G <= 0).all(axis=1)].min())
    assert sum(counts) == res.algorithm.evaluator.n_eval <= 900


@pytest.mark.slow
def test_it_beats_plain_ants_on_a_day_of_net3():
    catalog = {size: size**1.4 for size in (4, 6, 8, 12, 16, 20, 24, 30, 36)}
    path = wntr_folder() / "library/networks/Net3.inp"
    problem = NetworkDesign.from_inp(path, catalog, min_pressure=30, tank_recovery=0.9, duration=24)
    led, plain = (
        minimize(problem, ACO(domain=on), ("n_eval", 3000), seed=1) for on in (True, False)
    )
    assert problem.design(led.X).feasible
    assert led.F[0] < 0.98 * plain.F[0]


def test_a_run_over_a_day_can_be_copied_and_has_a_front():
    problem = NetworkDesign.from_project(TOWN / "project.toml", objectives=("cost", "energy"))
    res = minimize(problem, MOACO(), ("n_eval", 2500), seed=1)
    assert len(res.X) > 2 and all(problem.design(x).feasible for x in res.X)
    assert pickle.loads(pickle.dumps(copy.deepcopy(res.algorithm))).operator.evaluations > 2


@pytest.mark.parametrize("algorithm", [ACO(), MMAS(), ACOR()], ids=lambda a: type(a).__name__)
def test_when_nothing_needs_doing_the_answer_is_0(write, algorithm):
    decisions = [Pipes("*", ["leave", "duplicate", "replace"])]
    problem = NetworkDesign.from_inp(
        write("a.inp", LOOP), PRICES, decisions=decisions, min_pressure=15
    )
    assert minimize(problem, algorithm, ("n_eval", 12), seed=1).F[0] == 0


def test_the_starts_hold_what_is_built_and_the_next_size_up(write):
    problem = NetworkDesign.from_inp(write("a.inp", LOOP), PRICES, min_pressure=15)
    starts = problem.starting_points().tolist()
    assert starts[:2] == [[3, 2, 2, 1, 1], [4, 3, 3, 2, 2]]
    assert all(x[0] >= x[-1] for x in starts)  # the trunk carries more than the spur
    seen = []
    problem.callback = lambda X, out: seen.append(X.tolist())
    minimize(problem, MMAS(starts=False), ("n_gen", 1), seed=1, return_least_infeasible=True)
    minimize(problem, MMAS(), ("n_gen", 1), seed=1)
    assert seen[0][: len(starts)] != starts == seen[1][: len(starts)]


def test_equipment_starts_as_built_and_benchmarks_get_no_start():
    problem = NetworkDesign.from_project(TOWN / "project.toml")
    chosen = {
        each.kind: each.action for each in problem.design(problem.starting_points()[0]).choices
    }
    assert (chosen["pump"], chosen["tank"]) == ("leave", "diameter 16.0")
    assert get_problem("hanoi").starting_points() is get_problem("city").starting_points() is None


@pytest.mark.parametrize(
    "keywords",
    [
        {"duration": 4, "min_pressure": -40},
        {"min_pressure": -40, "loads": [Load("fire", fire_flow={"*": 1}, each=True)]},
        {"min_pressure": 5, "loads": [Load("out", closed="*", each=True)], "keep_service": True},
        {"loads": [Load("fire", fire_flow={"*": 1}, each=True, min_pressure=5)]},
    ],
    ids=["ample over a period", "ample with fires", "all cut off", "no limit in the base"],
)
def test_it_walks_where_no_limit_is_near_or_none_applies(write, keywords):
    text = LOOP.replace("R  60", "R  900")
    problem = NetworkDesign.from_inp(write("a.inp", text), PRICES, safeguards=False, **keywords)
    res = minimize(problem, ACO(starts=False), ("n_eval", 400), seed=1)
    assert res.algorithm._domain_evaluations > 50
    assert res.F[0] == cheapest(problem).cost


@pytest.mark.parametrize("spare", [0, 1, 5000])
@pytest.mark.parametrize("pipes", ["P[123]", "P*"])
def test_with_fewer_designs_than_the_budget_each_is_tried_and_the_run_ends(write, pipes, spare):
    fires = [Load("fire", fire_flow={"*": 8}, each=True, min_pressure=10)]
    problem = NetworkDesign.from_inp(
        write("a.inp", LOOP),
        PRICES | {250: 100},
        decisions=[Pipes(pipes)],
        min_pressure=20,
        loads=fires,
    )
    count = 6**problem.n_var
    res = minimize(problem, ACO(), ("n_eval", count + spare), seed=spare)
    assert res.algorithm.has_tried_all and res.algorithm.evaluator.n_eval <= 1.1 * count
    assert res.F[0] == cheapest(problem).cost
