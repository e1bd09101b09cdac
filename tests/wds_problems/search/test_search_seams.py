"""What `HydraulicSearch` asks of its caller and its problem, and what its kernels may import."""

import ast
import copy
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pymoo.optimize import minimize
from support import LOOP, PRICES

import wds_problems.search
from pymoo_aco import ACO
from wds_problems import Load, NetworkDesign
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.operators import HydraulicSearch

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

ANNEALED = {}
PERIOD = {"duration": 4}
FIRES = {"loads": [Load("fire", fire_flow={"*": 20}, each=True, min_pressure=15)]}
BUDGET = 300


class DropsKeywords(NetworkDesign):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)


class RefusesKeywords(NetworkDesign):
    def _evaluate(self, X, out, algorithm=None):
        super()._evaluate(X, out, algorithm=algorithm)


@pytest.fixture
def build(write):
    network = read_network(InpFile.read(write("a.inp", LOOP)))

    def built(keywords, problem_class=NetworkDesign):
        return problem_class(network, catalog=PRICES, min_pressure=25, **keywords)

    return built


def passing_keywords(problem):
    def evaluate(X, *names, **keywords):
        wanted = ["F", "G", *names]
        return problem.evaluate(X, return_values_of=wanted, return_as_dictionary=True, **keywords)

    return evaluate


def without_keywords(problem):
    return lambda X, *names: passing_keywords(problem)(X, *names)


def ignoring_keywords(problem):
    return lambda X, *names, **_: passing_keywords(problem)(X, *names)


def walk(search, problem, make_evaluate=passing_keywords):
    """Every design that the problem is asked for, in order, and then the results."""
    seen = []
    problem.callback = lambda X, out: seen.append(X.copy())
    X = np.tile(problem.xu, (3, 1))
    random = np.random.default_rng(0)
    improved = search.improve(X, np.ones((3, 1)), make_evaluate(problem), BUDGET, random)
    problem.callback = None
    assert BUDGET / 2 < sum(map(len, seen)) <= BUDGET
    return np.vstack([*seen, improved])


@pytest.mark.parametrize("keywords", [PERIOD, FIRES], ids=["all loads", "some loads"])
@pytest.mark.parametrize(
    ("problem_class", "make_evaluate"),
    [
        (NetworkDesign, without_keywords),
        (NetworkDesign, ignoring_keywords),
        (DropsKeywords, passing_keywords),
        (RefusesKeywords, passing_keywords),
    ],
)
def test_the_walk_is_the_same_where_the_solver_is_lost(
    build, keywords, problem_class, make_evaluate
):
    usual = build(keywords)
    problem = build(keywords, problem_class)
    assert_array_equal(
        walk(HydraulicSearch(problem), problem, make_evaluate), walk(HydraulicSearch(usual), usual)
    )


def test_where_the_solver_gets_through_the_problem_solves_nothing_again(build, monkeypatch):
    problem = build(PERIOD)
    monkeypatch.setattr(problem.simulator, "solve", lambda *_, **__: pytest.fail("solved twice"))
    walk(HydraulicSearch(problem), problem)


def test_the_descent_follows_the_cost_of_a_subclass_that_drops_the_solver(build):
    class PrefersLarge(DropsKeywords):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["F"] = -out["F"]

    problem = build(PERIOD, PrefersLarge)
    assert_array_equal(walk(HydraulicSearch(problem), problem)[-3], problem.xu)


@pytest.mark.parametrize("problem_class", [DropsKeywords, RefusesKeywords])
def test_ants_count_each_design_once_where_the_solver_is_lost(build, problem_class):
    problem = build(PERIOD, problem_class)
    counts = []
    problem.callback = lambda X, out: counts.append(len(X))
    res = minimize(problem, ACO(), ("n_eval", 400), seed=1)
    assert res.algorithm._domain_evaluations > 100
    assert sum(counts) == res.algorithm.evaluator.n_eval
    assert res.F == minimize(build(PERIOD), ACO(), ("n_eval", 400), seed=1).F


@pytest.mark.parametrize("keywords", [ANNEALED, PERIOD], ids=["annealing", "descent"])
def test_a_problem_needs_only_a_definition_and_a_simulator(build, keywords):
    problem = build(keywords)
    bare = SimpleNamespace(definition=problem.definition, simulator=problem.simulator)
    assert_array_equal(
        walk(HydraulicSearch(bare), problem), walk(HydraulicSearch(problem), problem)
    )


@pytest.mark.parametrize("keywords", [ANNEALED, PERIOD], ids=["annealing", "descent"])
def test_it_has_the_attributes_that_stored_digests_saw(build, keywords):
    problem = build(keywords)
    search = HydraulicSearch(problem)
    released = ["problem", "evaluations", "pairs", "heat", "adapt", "_prices"]
    assert list(vars(search)) == released
    walk(search, problem)
    assert list(search.__getstate__()) == released


@pytest.mark.parametrize("copied", [copy.copy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_the_annealing_goes_on_with_its_own_penalty_weights(build, copied):
    problem = build(ANNEALED)
    search = HydraulicSearch(problem)
    fresh_twin = copied(search)
    first = walk(search, problem)
    twin = copied(search)
    second = walk(search, problem)
    assert not np.array_equal(second, first)
    assert_array_equal(walk(fresh_twin, problem), first)
    assert_array_equal(walk(twin, problem), second)


@pytest.mark.parametrize("keywords", [ANNEALED, PERIOD], ids=["annealing", "descent"])
def test_settings_may_be_assigned_after_it_has_chosen_its_method(build, keywords):
    problem = build(keywords)
    search = HydraulicSearch(problem)
    search.share(1000)
    search.heat = 50
    hot = walk(search, problem)
    assert_array_equal(hot, walk(HydraulicSearch(problem, heat=50), problem))
    assert not np.array_equal(hot, walk(HydraulicSearch(problem), problem))


def imports_of(path):
    nodes = ast.walk(ast.parse(path.read_text()))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    return {each.removeprefix("wds_problems.") for each in modules if "wds_problems" in each}


def test_files_with_kernels_import_only_kernels_and_array_types():
    """Anything else would have them compiled again at each change in it."""
    folder = Path(wds_problems.search.__file__).parent
    imports = {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): imports_of(path)
        for path in folder.rglob("*.py")
    }
    compiled = {name for name in imports if "hydraulics.jit.compiled" in imports[name]}
    compiled = {name for name in compiled if not name.endswith(".tables")}
    compiled |= {name for name in imports if name.endswith(".arrays")}
    array_types = "links", "solution", "streets", "tariff"
    allowed = compiled | {f"hydraulics.model.{each}" for each in array_types}
    allowed.add("definition.practice.kernels")
    assert len(compiled) > 15
    for name in compiled:
        for other in imports[name] - allowed:
            assert other.startswith(("hydraulics.jit.", "hydraulics.physics.")), (name, other)
