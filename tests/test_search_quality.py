"""Searches reach optima that are known by proof, enumeration or print."""

import itertools

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from support import LOOP, PRICES, Menu

from pymoo_aco import (
    ACO,
    ACOR,
    IACOR,
    MIACOR,
    MMAS,
    MOACO,
    AntSystem,
    ElitistAntSystem,
    RankAntSystem,
    presets,
)
from wds_problems import NetworkDesign, best_known_cost, get_problem

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("make", [ACOR, IACOR, MIACOR, ACO])
@pytest.mark.parametrize(
    ("name", "options", "good"),
    [
        ("sphere", {}, 1e-4),
        ("rosenbrock", {"n_var": 2}, 0.05),
        ("rastrigin", {"n_var": 2}, 1.0),
        ("ackley", {"n_var": 4}, 0.01),
        ("g4", {}, -30_500),
        ("g8", {}, -0.095),
    ],
)
def test_continuous_problems(make, name, options, good):
    assert minimize(pymoo_problem(name, **options), make(), ("n_eval", 8000), seed=1).F[0] < good


@pytest.mark.parametrize("make", [ACOR, IACOR, MIACOR, ACO])
def test_mixed_named_variables(make):
    assert minimize(Menu(real=True), make(), ("n_eval", 2500), seed=1).F[0] == pytest.approx(
        -7, abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "algorithm", "budget", "tolerance"),
    [
        ("two_loop", ACO(), 5000, 1e-9),
        ("two_reservoir", ACO(), 3000, 1e-9),
        ("new_york", ACO(), 4000, 1e-9),
        ("hanoi", ACO(), 10_000, 1e-9),
        ("goyang", ACO(), 3000, 0),
        ("hanoi", ACO(domain=False), 20_000, 0.05),
        ("forced_main", ACO(), 6000, 0.003),
        ("forced_main", MIACOR(), 6000, 0.005),
        ("two_loop", MIACOR(), 6000, 0.1),
        *((f"minlp_{k}", make(), 3000, 1e-3) for k in (1, 2, 3) for make in (ACO, MIACOR)),
        ("conveyance_1", presets.afshar(), 4000, 1e-7),
        ("conveyance_2", MMAS(promotion=True, local_search=True, explorers=2), 5000, 0.005),
        ("new_york", presets.zecchin(MMAS, "new_york"), 45_000, 0.03),
        ("two_reservoir", presets.zecchin(RankAntSystem, "two_reservoir"), 10_000, 1e-9),
    ],
)
def test_benchmarks(name, algorithm, budget, tolerance):
    problem = get_problem(name)
    res = minimize(problem, algorithm, ("n_eval", budget), seed=1)
    assert res.F[0] <= best_known_cost(name) * (1 + tolerance)
    assert problem.design(res.X).feasible


@pytest.mark.parametrize("make", [GA, DE, PSO])
@pytest.mark.parametrize("name", ["two_loop", "goyang", "forced_main", "conveyance_2", "minlp_3"])
def test_pymoos_algorithms_run_unchanged(make, name):
    problem = get_problem(name)
    res = minimize(problem, make(), ("n_gen", 3), seed=1, return_least_infeasible=True)
    assert problem.design(res.X).cost == pytest.approx(res.F[0])


def test_constraints_of_unlike_sizes():
    assert minimize(pymoo_problem("g10"), ACO(), ("n_eval", 15_000), seed=1).F[0] < 7100


class Bits(Problem):
    def __init__(self):
        super().__init__(n_var=7, vtype=bool)
        self.seen = []

    def _evaluate(self, X, out, *args, **kwargs):
        assert X.dtype == bool
        self.seen += map(bytes, X)
        out["F"] = (X != [1, 0, 0, 1, 1, 0, 1]).sum(axis=1)


def test_aco_evaluates_nothing_twice_and_stops_when_nothing_is_left():
    problem = Bits()
    assert minimize(problem, ACO(), ("n_eval", 5000), seed=1).F[0] == 0
    assert len(problem.seen) == len(set(problem.seen)) == 128


@pytest.mark.parametrize("algorithm", [ACO(), MOACO()])
def test_every_hydraulic_solve_is_counted(algorithm, monkeypatch):
    problem = get_problem(
        "hanoi", objectives=("cost", "resilience")[: 1 + isinstance(algorithm, MOACO)]
    )
    solve, counts = problem.simulator.solve, []
    monkeypatch.setattr(
        problem.simulator, "solve", lambda options, n: counts.append(n) or solve(options, n)
    )
    res = minimize(problem, algorithm, ("n_eval", 2345), seed=1)
    assert sum(counts) == res.algorithm.evaluator.n_eval == 2345


def test_moaco_finds_the_front_that_enumeration_does(write):
    problem = NetworkDesign.from_inp(
        write("a.inp", LOOP), PRICES, min_pressure=25, objectives=("cost", "resilience")
    )
    F, G = problem.evaluate(np.array(list(itertools.product(range(5), repeat=5))))
    exact = moocore.filter_dominated(F[(G <= 0).all(axis=1)])
    res = minimize(problem, MOACO(), ("n_eval", 2000), seed=1)
    assert sorted(res.F.tolist()) == sorted(exact.tolist())
    assert (minimize(problem, NSGA2(), ("n_gen", 3), seed=1).G <= 0).all()


@pytest.mark.parametrize(("name", "good"), [("zdt1", 0.02), ("bnh", 0.02), ("dtlz2", 0.12)])
def test_moaco_on_pymoos_problems(name, good):
    problem = pymoo_problem(name)
    res = minimize(problem, MOACO(archive_size=60), ("n_eval", 12_000), seed=1)
    assert len(res.F) == 60
    assert moocore.is_nondominated(res.F).all()
    assert IGD(problem.pareto_front(), zero_to_one=True)(res.F) < good


def test_moaco_trades_the_forced_mains_capital_against_energy():
    res = minimize(
        get_problem("forced_main", objectives=("capital", "energy")),
        MOACO(),
        ("n_eval", 15_000),
        seed=1,
    )
    assert len(res.F) > 5
    assert (res.G <= 0).all()


class Sack(Problem):
    def __init__(self):
        self.values, self.weights = np.random.default_rng(3).integers(10, 99, (2, 60))
        self.values = self.values // 4 + self.weights
        super().__init__(n_var=60, n_ieq_constr=1, vtype=bool)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = -(X @ self.values), X @ self.weights - 900


def test_a_knapsack_against_dynamic_programming():
    problem, most = Sack(), np.zeros(901)
    for value, weight in zip(problem.values, problem.weights, strict=True):
        most[weight:] = np.maximum(most[weight:], most[:-weight] + value)
    res = minimize(problem, ACO(), ("n_eval", 5000), seed=1)
    assert -res.F[0] >= 0.995 * most[-1]
    castes = {type(caste).__name__: caste for caste in res.algorithm.sampling.castes}
    learnt = castes["SurrogateAnts"].model.effects[:, 1]
    assert learnt == pytest.approx(np.column_stack([-problem.values, problem.weights]), abs=1)
    assert (castes["PheromoneAnts"].trails.tau.argmax(axis=1) == res.X).mean() > 0.85


@pytest.mark.parametrize("name", ["g3", "g5", "g15", "g21"])
def test_equalities(name):
    problem = pymoo_problem(name)
    res = minimize(problem, ACO(), ("n_eval", 30_000), seed=1)
    assert res.F[0] <= problem.pareto_front().min() + 1e-3


def test_aco_keeps_to_a_layered_graph():
    problem, seen = get_problem("conveyance_2"), []
    problem.callback = lambda X, out: seen.append(X.astype(int))
    res = minimize(problem, ACO(), ("n_eval", 4000), seed=1)
    states, X = 0, np.vstack(seen)
    for options, (following, _) in zip(X.T, problem.layered_graph(), strict=True):
        assert ((states := following[states, options]) >= 0).all()
    assert res.F[0] <= 1.002 * problem.solve_exactly().cost


@pytest.mark.parametrize("make", [AntSystem, ElitistAntSystem, ACOR])
def test_bare_variants(make):
    assert minimize(get_problem("two_loop"), make(), seed=1).F[0] < 1.13 * 419_000


def test_eight_objectives():
    problem = pymoo_problem("dtlz2", n_var=17, n_obj=8)
    F = minimize(problem, MOACO(archive_size=100), ("n_eval", 10_000), seed=1).F
    assert np.median(np.linalg.norm(F, axis=1)) < 1.05  # the front is the unit sphere
    assert F.max(axis=0).min() > 0.8


def test_hanoi_as_a_black_box():
    network = get_problem("hanoi")

    class Blind(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"], out["G"] = network.evaluate(X)

    problem = Blind(n_var=34, n_ieq_constr=network.n_ieq_constr, xl=0, xu=5, vtype=int)
    shares = []
    note = lambda ants: shares.append(ants.sampling.shares[0])  # noqa: E731
    assert minimize(problem, ACO(), ("n_eval", 50_000), seed=1, callback=note).F[0] < 6.11e6
    assert min(shares[1:100]) > 0.6 > shares[-1]  # of the difference ants


@pytest.mark.parametrize("number", [2, 4, 6, 10, 14])
def test_bbob_functions_to_the_last_target(number):
    function = pytest.importorskip("ioh").get_problem(number, 1, 5)

    class Bbob(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.array(function(X.tolist()))

    res = minimize(Bbob(n_var=5, xl=-5, xu=5), ACO(), ("n_eval", 5000), seed=1)
    assert res.F[0] - function.optimum.y < 1e-8
