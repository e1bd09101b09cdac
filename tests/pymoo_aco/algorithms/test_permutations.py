"""Tours and orderings, against enumeration."""

import itertools
import subprocess
import sys

import moocore
import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import pymoo_aco as aco
from pymoo_aco import ACO, ACOR, ACS, MMAS, MOACO, compare
from pymoo_aco import operators as op
from pymoo_aco.analysis import plot_tour
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.permutations.tours import Tours
from pymoo_aco.operators.trails.permutation import PositionTrails, SuccessorTrails
from pymoo_aco.space import Space

BUILDERS = [ACO, aco.AntSystem, aco.ElitistAntSystem, aco.RankAntSystem, MMAS, aco.ERMMAS, ACS]


class Route(Problem):
    def __init__(self, n, hinted=True, symmetric=True, closed=True, seed=0, **kwargs):
        random = np.random.default_rng(seed)
        self.xy = random.random((n, 2))
        self.d = np.linalg.norm(self.xy[:, None] - self.xy, axis=2)
        self.d = self.d if symmetric else self.d + random.random((n, n))
        self.hinted, self.closed = hinted, closed
        super().__init__(n_var=n, **kwargs)

    def distances(self):
        return self.d if self.hinted else None

    def lengths(self, X):
        return self.d[X, np.roll(X, -1, axis=1)][:, : None if self.closed else -1].sum(axis=1)

    def _evaluate(self, X, out, *args, **kwargs):
        assert (np.sort(X) == np.arange(self.n_var)).all()
        out["F"] = self.lengths(X)

    def least(self, first=None, last=None):
        X = np.array(list(itertools.permutations(range(self.n_var))))
        if last is not None:
            X = X[X[:, -1] == last]
        return self.lengths(X if first is None else X[X[:, 0] == first]).min()


@pytest.mark.parametrize("make", BUILDERS)
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("closed", "first"), [(True, None), (True, 3), (False, None), (False, 3)])
def test_routes_with_distances_are_optimal(make, symmetric, closed, first):
    problem = Route(8, symmetric=symmetric, closed=closed)
    res = minimize(problem, make(first=first), ("n_eval", 150), seed=1)
    assert res.F[0] == pytest.approx(problem.least(first))
    assert first is None or (res.pop.get("X")[:, 0] == first).all()


@pytest.mark.parametrize("make", BUILDERS)
@pytest.mark.parametrize("first", [None, 2])
def test_black_boxes(make, first):
    problem = Route(7, hinted=False, symmetric=False, closed=False)
    settings = [{}] if make is ACO else [{"local_search": True}, {"trails_on": "positions"}]
    for more in settings:
        res = minimize(
            problem, make(permutation=True, first=first, **more), ("n_eval", 1500), seed=1
        )
        assert res.F[0] <= 1.2 * problem.least(first)
        assert first is None or (res.pop.get("X")[:, 0] == first).all()


@pytest.mark.parametrize("make", [ACO, MMAS, ACS])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("first", [None, 3])
def test_a_fixed_last_item(make, symmetric, closed, first):
    problem, seen = Route(7, symmetric=symmetric, closed=closed), []
    problem.callback = lambda X, out: seen.extend(X.tolist())
    res = minimize(problem, make(first=first, last=5), ("n_eval", 100), seed=1)
    assert res.F[0] == pytest.approx(problem.least(first, 5))
    assert all(x[-1] == 5 and first in (None, x[0]) for x in seen)


@pytest.mark.parametrize("n", [2, 3, 6])
@pytest.mark.parametrize("first", [None, 0])
@pytest.mark.parametrize(
    ("make", "settings"),
    [(ACO, {}), (MMAS, {"local_search": True}), (ACS, {"trails_on": "positions"})],
)
def test_a_fixed_last_item_without_distances(n, first, make, settings):
    problem, seen = Route(n, hinted=False, symmetric=False, closed=False), []
    problem.callback = lambda X, out: seen.extend(X.tolist())
    ants = make(permutation=True, first=first, last=1, **settings)
    assert minimize(problem, ants, ("n_eval", 300), seed=1).F[0] <= 1.1 * problem.least(first, 1)
    assert all(x[-1] == 1 and first in (None, x[0]) for x in seen)


@pytest.mark.parametrize("place", [-1, 50])
def test_a_place_that_a_constraint_fixes(place):
    class Pinned(Route):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"], out["G"] = self.lengths(X), np.where(X[:, place] == 1, 0, 1)

    stated = minimize(Route(100, closed=False), ACO(first=0, last=1), ("n_eval", 200), seed=1)
    res = minimize(
        Pinned(100, closed=False, n_ieq_constr=1), ACO(first=0), ("n_eval", 1500), seed=1
    )
    assert res.F[0] <= {-1: 1.005, 50: 1.1}[place] * stated.F[0]


@pytest.mark.slow
def test_both_ends_as_constraints():
    class Ends(Route):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"], out["G"] = self.lengths(X), (X[:, [0, -1]] != [0, 7]).sum(axis=1)

    stated = minimize(Route(80, closed=False), ACO(first=0, last=7), ("n_eval", 200), seed=1)
    res = minimize(Ends(80, closed=False, n_ieq_constr=1), ACO(), ("n_eval", 2000), seed=1)
    assert res.F[0] <= 1.02 * stated.F[0]


@pytest.mark.parametrize("make", [ACO, MMAS])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("closed", "first"), [(True, None), (True, 0), (False, None), (False, 0)])
@pytest.mark.parametrize("n_chords", [0, 25])
def test_tours_where_most_ways_are_missing(make, symmetric, closed, first, n_chords):
    problem, random = Route(30, closed=closed), np.random.default_rng(1)
    ring = np.append(0, random.permutation(29) + 1)
    has_way = np.zeros((30, 30), bool)
    has_way[ring[:-1], ring[1:]] = True
    has_way[ring[-1], 0] = closed
    has_way[tuple(random.integers(1, 30, (2, n_chords)))] = True
    problem.d[~(has_way | (symmetric & has_way.T))] = np.inf
    res = minimize(problem, make(first=first), ("n_eval", 200), seed=1)
    assert res.F[0] <= problem.lengths(ring[None])[0] + 1e-9


@pytest.mark.parametrize("make", [ACO, MMAS])
@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("ends", [{}, {"first": 7}, {"last": 6}, {"first": 7, "last": 6}])
def test_a_tour_hidden_among_one_way_links(make, closed, ends):
    problem, random = Route(120, closed=closed), np.random.default_rng(1)
    ring = np.array([7, *random.permutation(np.delete(np.arange(120), [6, 7])), 6])
    has_way = random.random((120, 120)) < 2 / 120
    has_way[ring[:-1], ring[1:]] = True
    has_way[6, 7] = closed
    problem.d[~has_way] = np.inf
    tour = minimize(problem, make(**ends), ("n_eval", 40), seed=1).X
    assert has_way[tour[:-1], tour[1:]].all()
    assert has_way[tour[-1], tour[0]] or not closed
    assert (tour[0], tour[-1]) == (ends.get("first", tour[0]), ends.get("last", tour[-1]))


def test_a_city_without_a_way_out_is_no_matter_of_more_evaluations():
    problem = Route(6)
    problem.d[2] = np.inf
    with pytest.warns(UserWarning, match="Every evaluation had NaN or infinity"):
        assert minimize(problem, ACO(), ("n_eval", 20), seed=1).X is None


def test_masked_distances_are_refused():
    problem = Route(6)
    problem.d = np.ma.masked_greater(problem.d, problem.d.mean())
    with pytest.raises(UsageError, match=r"distances\(\) has masked values"):
        minimize(problem, ACO(), ("n_eval", 20))


def test_finite_ants_without_a_way_back_show_that_paths_are_open():
    problem = Route(4, closed=False)
    problem.d[3, 0] = np.inf
    X = np.array([[0, 1, 2, 3]])
    ants = op.Colony.from_outputs(X + 0.5, {"F": problem.lengths(X)})
    assert Tours(problem.d, Space(problem)).fitted(ants).is_open


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize("hinted", [True, False])
@pytest.mark.parametrize("first", [None, 0])
@pytest.mark.parametrize("make", [ACO, MMAS])
def test_the_smallest(n, hinted, first, make):
    problem = Route(n, hinted, symmetric=False)
    res = minimize(problem, make(permutation=True, first=first), ("n_eval", 100), seed=1)
    assert res.F[0] == pytest.approx(problem.least())


@pytest.mark.parametrize("make", [ACO, MMAS])
def test_what_implies_a_permutation(make):
    cases = [
        (create_random_tsp_problem(12, seed=1), {}),
        (create_random_flowshop_problem(3, 12, seed=1), {}),
        (Route(12, hinted=False, xl=0, xu=11), {"sampling": PermutationRandomSampling()}),
    ]
    for problem, settings in cases:
        assert sorted(minimize(problem, make(**settings), ("n_eval", 200)).X) == list(range(12))
        with pytest.raises(ValueError, match="cannot build permutations"):
            minimize(problem, ACOR(**settings))


def test_items_may_count_from_one():
    class Ranks(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = X @ np.arange(5)

    res = minimize(Ranks(n_var=5, xl=1, xu=5), ACO(permutation=True, first=1), seed=1)
    assert res.X.tolist() == [1, 5, 4, 3, 2]
    assert res.algorithm.evaluator.n_eval == 24


@pytest.mark.parametrize("symmetric", [True, False])
def test_local_search_leaves_no_better_move(symmetric):
    problem = Route(15, symmetric=symmetric)
    space, random = Space(problem), np.random.default_rng(0)
    tours, X = Tours(problem.d, space), space.random(20, random).astype(int)
    for _ in range(4):  # a pass looks again only where edges have changed
        X = tours.improve(X, random)
    for i, j, k in itertools.combinations(range(16), 3):
        moved = np.hstack([X[:, :i], X[:, j:k], X[:, i:j], X[:, k:]])
        turned = np.hstack([X[:, :i], X[:, i:k][:, ::-1], X[:, k:]])
        for other in (moved, turned)[: 1 + symmetric]:
            assert (problem.lengths(other) >= problem.lengths(X) - 1e-9).all()


def test_cities_on_a_grid_and_at_one_place():
    problem = Route(101)
    xy = np.array([*itertools.product(range(10), repeat=2), (0, 0)], float)
    problem.d = np.linalg.norm(xy[:, None] - xy, axis=2)
    assert minimize(problem, ACO(), ("n_eval", 100), seed=1).F[0] == pytest.approx(100)


def test_successors_are_chosen_by_trail_and_distance():
    problem = Route(4)
    space = Space(problem, first=0)
    trails = SuccessorTrails(space, Tours(problem.d, space, is_open=True))
    trails.tau[0, 1:4] = [1, 2, 3]
    X = op.ProportionalSampling(alpha=2, beta=1)(trails, 20_000, 1, np.random.default_rng(0))
    weights = np.array([1, 4, 9]) / problem.d[0, 1:]
    assert np.bincount(X[:, 1])[1:] / len(X) == pytest.approx(weights / weights.sum(), abs=0.015)


def test_where_deposits_land():
    problem, tour = Route(4), np.array([[2, 0, 3, 1]])
    space = Space(problem)
    for trails, cells in (
        (PositionTrails(space), {(0, 2), (1, 0), (2, 3), (3, 1)}),
        (SuccessorTrails(space), {(4, 2), (2, 0), (0, 3), (3, 1), (1, 4)}),
        (
            SuccessorTrails(space, Tours(problem.d, space)),
            {(2, 0), (0, 3), (3, 1), (1, 2), (0, 2), (3, 0), (1, 3), (2, 1)},
        ),
    ):
        trails.deposit(tour, 1.0)
        assert set(zip(*np.nonzero(trails.tau == 2), strict=True)) == cells
        assert set(zip(*trails.path(tour[0]), strict=True)) == cells


@pytest.mark.slow
def test_aco_finds_out_which_trails_pay():
    class Seats(Problem):
        costs = np.random.default_rng(0).random((30, 30))

        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = self.costs[np.arange(30), X].sum(axis=1)

    def lead_of_successors(problem):
        castes, leads = op.CasteSampling(op.SuccessorAnts(), op.PositionAnts()), []
        note = lambda algorithm: leads.append(-np.diff(algorithm.sampling.shares))  # noqa: E731
        ants = ACO(permutation=True, sampling=castes)
        minimize(problem, ants, ("n_eval", 3000), seed=1, callback=note)
        return np.mean(leads)

    assert lead_of_successors(Route(30, hinted=False)) > 0.2
    assert lead_of_successors(Seats(n_var=30)) < -0.2


@pytest.mark.parametrize("hinted", [True, False])
def test_two_objectives_against_enumeration(hinted):
    class Both(Route):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = np.column_stack([self.lengths(X), X @ np.arange(6)])

    problem = Both(6, hinted, n_obj=2)
    exact = moocore.filter_dominated(
        problem.evaluate(np.array([*itertools.permutations(range(6))]))
    )
    res = minimize(problem, MOACO(permutation=True), ("n_eval", 720), seed=1)
    assert sorted(res.F.tolist()) == sorted(exact.tolist())


def test_rivals_get_permutations():
    study = compare(["GA", "DE", "PSO"], Route(6), seeds=1, budget=300, progress=False)
    assert [sorted(record["x"]) for record in study.records] == [list(range(6))] * 3


class Doubling(Repair):
    def _do(self, problem, X, **kwargs):
        return np.maximum(X, 1)


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"),
    [
        (Route(5), ACO(first=7), "first must be an item from 0 to 4"),
        (Route(5), ACO(last=5), "last must be an item from 0 to 4"),
        (Route(5), ACO(first=2, last=2), "give only first"),
        (Route(3), ACO(first=0, last=1, sampling=[[0, 1, 2]]), "must end with item 1"),
        (Route(5, False, xl=0, xu=4), ACO(first=0), "permutation=True"),
        (Route(5), ACO(sampling=[[0, 1, 1, 2, 3]]), "lacks item 4"),
        (Route(5), MMAS(repair=Doubling()), "from Doubling is no permutation"),
        (Route(5), ACO(sampling=op.CasteSampling(op.ScoutAnts())), "ScoutAnts cannot build"),
        (Route(5, False, xl=0, xu=4, vtype=int), MMAS(trails_on="positions"), "permutation=True"),
    ],
)
def test_errors_name_the_cure(problem, algorithm, message):
    with pytest.raises(ValueError, match=message):
        minimize(problem, algorithm, ("n_gen", 2))


@pytest.mark.parametrize("d", [np.ones((4, 5)), -np.ones((5, 5)), np.full((5, 5), np.nan)])
def test_bad_distances(d):
    (problem := Route(5)).d = d
    with pytest.raises(ValueError, match=r"distances\(\)"):
        minimize(problem, ACO())


def test_an_objective_that_is_not_the_length_gets_a_warning():
    class Latency(Route):
        def lengths(self, X):
            return self.d[X[:, :-1], X[:, 1:]].cumsum(axis=1).sum(axis=1)

    problem = Latency(8)
    with pytest.warns(UserWarning, match="not the length"):
        minimize(problem, MMAS(), ("n_gen", 2), seed=1)
    assert minimize(problem, ACO(), ("n_eval", 2000), seed=1).F[0] == problem.least()


def test_the_tour_plot():
    xy = np.array([[0, 0], [1, 0], [1, 1]])
    assert plot_tour(xy, [2, 0, 1]).lines[0].get_xydata().tolist() == xy[[2, 0, 1, 2]].tolist()
    with pytest.raises(ValueError, match="once"):
        plot_tour(xy, [0, 0, 1])


@pytest.mark.slow
def test_numba_is_imported_only_for_permutations():
    code = (
        "import sys, pymoo_aco, pymoo.optimize, pymoo.problems as p;"
        "pymoo.optimize.minimize(p.get_problem('g1'), pymoo_aco.ACO(), ('n_gen', 3));"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"


def test_a_constrained_tour():
    class InOrder(Route):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["G"] = -np.diff(np.argsort(X)[:, 1:6])

    for ants in (MMAS(first=0), ACO(first=0)):
        X = minimize(InOrder(8, n_ieq_constr=4), ants, ("n_eval", 1500), seed=1).X
        assert [item for item in X if 0 < item < 6] == [1, 2, 3, 4, 5]


def test_distances_as_an_attribute_get_a_warning():
    problem = Problem(n_var=4, xl=0, xu=3, vtype=int)
    problem.distances = np.ones((4, 4))
    with pytest.warns(UserWarning, match="make it a method"):
        ACO().setup(problem)
