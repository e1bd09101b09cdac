"""MOACO on shifted and constrained fronts, and in any units."""

import pickle

import moocore
import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_aco import MOACO
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators import CasteSampling, ParetoUpdate, ScoutAnts
from pymoo_aco.operators.castes.sweeps import SweepAnts
from pymoo_aco.operators.infeasible import InfeasibleArchive
from pymoo_aco.operators.line_search import LineSweep
from pymoo_aco.operators.pareto import distinctness


class Changed(Problem):
    """One of pymoo's problems, with its variables shifted or its objectives changed."""

    def __init__(self, inner, shift=0.0, change=np.asarray):
        self.inner, self.shift, self.change = inner, shift, change
        sizes = {name: getattr(inner, name) for name in ("n_var", "n_obj", "n_ieq_constr")}
        super().__init__(xl=inner.xl, xu=inner.xu, **sizes)

    def _evaluate(self, X, out, *args, **kwargs):
        F, out["G"] = self.inner.evaluate(X - self.shift, return_values_of=["F", "G"])
        out["F"] = self.change(F)


def shifted(name, **options):
    inner = get_problem(name, **options)
    shift = np.random.default_rng(0).uniform(-0.2, 0.2, inner.n_var) * (inner.xu - inner.xl)
    shift[: inner.n_obj - 1] = 0
    return Changed(inner, shift)


def test_shifted_dtlz3_reaches_the_unit_sphere():
    F = minimize(shifted("dtlz3", n_var=12), MOACO(archive_size=100), ("n_eval", 8000), seed=1).F
    assert len(F) == 100
    assert np.quantile(np.linalg.norm(F, axis=1), 0.9) < 1.01
    assert F.max(axis=0).min() > 0.95


def test_shifted_zdt4_reaches_its_curve():
    F = minimize(shifted("zdt4"), MOACO(), ("n_eval", 5000), seed=1).F
    assert np.median(F[:, 1] - (1 - np.sqrt(F[:, 0]))) < 1e-3
    assert np.ptp(F[:, 0]) > 0.95


@pytest.mark.filterwarnings("ignore:invalid value encountered in sqrt")  # on MW11's bound
def test_mw11_is_crossed_to_every_part_of_its_front():
    # F depends only on the first variable and a distance of 1 or more, so a grid gives the front.
    plane = get_problem("mw11")
    plane.g3 = lambda X: 1 + X[:, 1]
    grid = np.mgrid[0:1.414:300j, 0:1:300j].reshape(2, -1).T
    F, G = plane.evaluate(np.pad(grid, ((0, 0), (0, 13))))
    exact = moocore.filter_dominated(F[(G <= 0).all(axis=1)])
    for seed in (1, 2):
        res = minimize(get_problem("mw11"), MOACO(archive_size=40), ("n_eval", 10_000), seed=seed)
        assert moocore.igd(res.F, exact) < 0.03
        assert (res.G <= 0).all()
        assert moocore.is_nondominated(res.F).all()
        assert len(res.F) == len(res.algorithm.solutions) == 40


def searched(objectives, start):
    random = np.random.default_rng(1)
    line = LineSweep(start, np.array(objectives(start)), (0.0, 1.0), random)
    count = 0
    while line.wanted:
        count += len(line.wanted)
        for value in line.wanted:
            line.add(value, np.array(objectives(value)))
        line.plan(random)
    return line.better_value, count


@pytest.mark.parametrize("optimum", [0.0, 0.137, 0.5, 0.93])
@pytest.mark.parametrize("n_valleys", [0, 7, 20])
def test_a_line_finds_the_deepest_valley(optimum, n_valleys):
    def objectives(x):
        return [3.0, (x - optimum) ** 2 - np.cos(2 * np.pi * n_valleys * (x - optimum))]

    value, count = searched(objectives, 0.71)
    assert value == pytest.approx(optimum, abs=1e-3)
    assert count < 40 + 15 * n_valleys


@pytest.mark.parametrize("objectives", [lambda x: [x, 1 - x], lambda x: [1.0, 2.0]])
def test_a_line_with_nothing_to_gain_ends_after_one_grid(objectives):
    assert searched(objectives, 0.3) == (None, 14)


def colony_of(F, violations):
    outputs = {"F": np.array(F, float), "G": np.array(violations, float)}
    return Colony.from_outputs(np.zeros((len(F), 1)), outputs)


def test_which_infeasible_solutions_stay():
    front = np.array([[0.0, 10.0], [5.0, 5.0]])
    ants = [
        ([6, 6], 0.1),  # behind the front
        ([9, 1], 0.2),  # the nearest to a region that the front lacks
        ([9, 2], 0.3),  # dominated by that one
        ([8.9, 0.9], 0.4),  # just beside it
        ([1, 4], 5.0),
        ([0, 0], np.nan),
        ([0, 0], -1.0),
    ]
    colony = colony_of(*zip(*ants, strict=True))
    assert np.flatnonzero(InfeasibleArchive().update(colony, front)).tolist() == [1, 3, 4]
    archive = InfeasibleArchive(size=2)
    assert np.flatnonzero(archive.update(colony, front)).tolist() == [1, 4]
    archive.update(colony[:0], np.array([[1.0, 3.0]]))
    assert archive.solutions.F.tolist() == [[9, 1]]


@pytest.mark.parametrize(("name", "n_obj"), [("mw3", 2), ("mw4", 3), ("mw8", 5)])
def test_the_objectives_units_and_offsets_change_nothing(name, n_obj):
    def run(scales, offsets):
        def change(F):  # on a binary grid, so that the change itself rounds nothing
            return (np.rint(F * 2**24) / 2**24 + offsets) * scales

        problem = Changed(get_problem(name, n_obj=n_obj), change=change)
        algorithm = MOACO(archive_size=20, return_least_infeasible=True)
        return minimize(problem, algorithm, ("n_eval", 3000), seed=1).algorithm.solutions.positions

    scales = 2.0 ** np.array([-70, 40, 0, 9, -9])[:n_obj]
    offsets = np.array([1e6, -1e3, 7, 0, -1e6])[:n_obj]
    assert np.array_equal(run(1.0, 0.0), run(scales, offsets))


def test_the_unit_of_a_nearly_constant_objective_changes_no_merit():
    F = np.random.default_rng(1).random((200, 4))
    F[2:, 3] = 0
    F[:, :3] /= np.linalg.norm(F[:, :3], axis=1, keepdims=True)  # so that none is dominated
    assert distinctness(F * [1, 1, 1, 1024]) == pytest.approx(distinctness(F))


class Listener:
    """A domain operator that changes nothing."""

    evaluations = 2

    def __init__(self):
        self.weights = []

    def share(self, budget):
        return 1.0

    def improve(self, X, weights, evaluate, budget, random_state):
        self.weights.append(weights)
        return X


def test_a_domain_operators_weights_follow_the_unit_of_an_objective_that_is_flat_on_the_front():
    def weights(unit):
        def change(F):
            return np.column_stack([F[:, 0], 1 - F[:, 0], unit * np.floor(F[:, 1] / 4)])

        problem = Changed(get_problem("zdt1", n_var=3), change=change)
        problem.n_obj = 3
        res = minimize(problem, MOACO(domain=Listener()), ("n_eval", 100), seed=1)
        res.algorithm.best = res.algorithm.best[res.algorithm.best.F[:, 2] == 0]
        return res.algorithm._directions()[1] * [1, 1, unit]

    assert weights(1024.0) == pytest.approx(weights(1.0))


def test_no_infeasible_guides_are_kept_beside_a_domain_operator():
    def guides(domain):
        res = minimize(get_problem("tnk"), MOACO(domain=domain), ("n_eval", 300), seed=1)
        return res.algorithm._infeasible.solutions

    assert guides(False)
    assert not guides(Listener())


def test_a_users_rule_sees_only_the_archive_and_the_colony():
    sizes = []

    def rule(pool, size):
        sizes.append(len(pool))
        return ParetoUpdate()(pool, size)

    algorithm = MOACO(update=rule, archive_size=10, pop_size=30)
    res = minimize(get_problem("tnk"), algorithm, ("n_eval", 900), seed=1)
    assert max(sizes) == 40
    assert len(res.F) == 10
    assert (res.G <= 0).all()


def test_default_castes_are_shown_the_archive(monkeypatch):
    shown = []
    monkeypatch.setattr(ScoutAnts, "observe", lambda self, archive: shown.append(archive.F))
    res = minimize(get_problem("tnk"), MOACO(), ("n_gen", 5), seed=1)
    assert len(shown) == 5
    assert sorted(shown[-1].tolist()) == sorted(res.algorithm.solutions.F.tolist())


def test_a_pickle_in_the_middle_of_a_sweep_goes_on_alike():
    algorithm = MOACO().setup(get_problem("mw2"), termination=("n_eval", 1000), seed=1)
    for _ in range(6):
        algorithm.next()
    copy = pickle.loads(pickle.dumps(algorithm))
    while copy.has_next():
        ants = copy.ask()
        copy.evaluator.eval(copy.problem, ants)
        copy.tell(infills=ants[::-1][:7])
        if len(ants) > 7:
            copy.tell(infills=ants[::-1][7:])
    algorithm.return_least_infeasible = True
    algorithm.run()
    assert np.array_equal(copy.solutions.positions, algorithm.solutions.positions)


class Mixed(Problem):
    """The front has wave = 0.37, count = 3 and kind = "b". It fails where wave is above 0.9."""

    def __init__(self):
        variables = {
            "along": Real(bounds=(0, 1)),
            "wave": Real(bounds=(0, 1)),
            "fixed": Real(bounds=(2, 2)),
            "count": Integer(bounds=(0, 5)),
            "kind": Choice(options=["a", "b", "c"]),
        }
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, X, out, *args, **kwargs):
        rows = []
        for x in X:
            miss = x["wave"] - 0.37
            distance = miss**2 + 1 - np.cos(50 * miss) + abs(x["count"] - 3)
            distance += {"a": 1, "b": 0, "c": 2}[x["kind"]]
            if x["wave"] > 0.9:
                distance = np.nan
            rows.append([x["along"] + distance, 1 - x["along"] + distance])
        out["F"] = np.array(rows)


@pytest.mark.parametrize("n_offsprings", [None, 1, 7])
def test_sweeps_among_mixed_fixed_and_failing_variables(n_offsprings):
    algorithm = MOACO(n_offsprings=n_offsprings, archive_size=20)
    res = minimize(Mixed(), algorithm, ("n_eval", 777), seed=1)
    assert res.algorithm.evaluator.n_eval == 777
    assert res.F.sum(axis=1).min() == pytest.approx(1, abs=1e-4)


def test_probes_are_repaired():
    class Normalised(Repair):
        def _do(self, problem, X, **kwargs):
            return (X + 1e-9) / (X + 1e-9).sum(axis=1, keepdims=True)

    problem, sums = get_problem("zdt1", n_var=4), []
    problem.callback = lambda X, out: sums.extend(X.sum(axis=1))
    minimize(problem, MOACO(repair=Normalised()), ("n_eval", 500), seed=1)
    assert sums == pytest.approx([1] * 500)


def test_line_ants_refuse_a_problem_without_real_variables():
    problem = Problem(n_var=3, n_obj=2, xl=0, xu=4, vtype=int)
    with pytest.raises(UsageError, match="SweepAnts need a real variable"):
        MOACO(sampling=CasteSampling(SweepAnts())).setup(problem)
