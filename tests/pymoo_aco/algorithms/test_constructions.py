"""Users' own constructions, against enumeration and hand-worked chances."""

import itertools
import pickle

import moocore
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import pymoo_aco as aco
from pymoo_aco import ACO, ACOR, ACS, MMAS, MOACO, analysis, compare
from pymoo_aco import operators as op
from pymoo_aco.construction.rules import ConstructionRules
from pymoo_aco.construction.walk import ChoiceRule, Walk, random_solutions
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.construction import ImprovingAnts
from pymoo_aco.operators.trails.construction import ConstructionTrails
from pymoo_aco.study import rival
from wds_problems import get_problem

BUILDERS = [ACO, aco.AntSystem, aco.ElitistAntSystem, aco.RankAntSystem, MMAS, aco.ERMMAS, ACS]


class Constructed(Problem):
    def construction(self):
        return self


class Outing(Constructed):
    """From place 0, the most prizes within a distance."""

    trails_on = "successors"

    def __init__(self, n=8, limit=1.6, n_obj=1):
        random = np.random.default_rng(4)
        xy = random.random((n, 2))
        self.d = np.linalg.norm(xy[:, None] - xy, axis=2)
        self.prizes, self.limit, self.n_moves = random.integers(1, 30, n), limit, n
        super().__init__(n_var=n - 1, n_obj=n_obj)

    def length(self, stops):
        return sum(self.d[a, b] for a, b in itertools.pairwise([0, *stops]))

    def moves(self, partial):
        here, left = [0, *partial][-1], self.limit - self.length(partial)
        free = set(range(1, self.n_moves)) - set(partial)
        return {k: self.prizes[k] / self.d[here, k] for k in free if self.d[here, k] <= left}

    def values(self, stops):
        assert len(set(stops)) == len(stops) and self.length(stops) <= self.limit
        return [-self.prizes[stops].sum(), self.length(stops)][: self.n_obj]

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.array([self.values(x[x >= 0].tolist()) for x in X])

    def every(self, partial=()):
        moves = Outing.moves(self, list(partial))
        if not moves:
            return [list(partial)]
        return [whole for move in moves for whole in self.every((*partial, move))]


class VectorisedOuting(Outing):
    vectorised = True

    def moves(self, partial):
        stops = np.insert(partial.moves, 0, 0, axis=1)
        gone = np.where(partial.moves >= 0, self.d[stops[:, :-1], stops[:, 1:]], 0).sum(axis=1)
        legs = self.d[np.maximum(partial.last, 0)]
        is_allowed = ~partial.has_made & (gone[:, None] + legs <= self.limit)
        is_allowed[:, 0] = False
        return np.where(is_allowed, self.prizes / (legs + 1e-300), 0)


class Fork(Constructed):
    n_moves, trails_on = 3, "moves"

    def __init__(self, **members):
        super().__init__(n_var=2)
        vars(self).update(members)

    def moves(self, partial):
        return {} if partial else {0: 1.0, 1: 2.0, 2: 4.0}

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = X[:, 0]


@pytest.mark.parametrize("make", BUILDERS)
@pytest.mark.parametrize("kind", [Outing, VectorisedOuting])
def test_every_variant_finds_what_enumeration_does(make, kind):
    problem = kind()
    res = minimize(problem, make(), ("n_eval", 500), seed=1)
    assert len({len(stops) for stops in problem.every()}) > 2
    assert res.F[0] == min(problem.values(stops) for stops in problem.every())[0]
    assert res.X[res.X >= 0].tolist() in problem.every()


def test_two_objectives_against_enumeration():
    problem = Outing(n_obj=2)
    exact = moocore.filter_dominated(np.array(list(map(problem.values, problem.every()))))
    res = minimize(problem, MOACO(), ("n_eval", 2000), seed=1)
    assert sorted(res.F.tolist()) == sorted(exact.tolist())


def test_a_run_ends_when_ants_find_nothing_new():
    problem = Outing(6)
    res = minimize(problem, ACO(), seed=1)
    assert res.algorithm.evaluator.n_eval == len(problem.every()) + 1


def test_a_run_goes_on_while_guided_ants_find_what_random_ones_do_not():
    class Ladder(Constructed):
        n_moves, trails_on = 2, "positions"

        def moves(self, partial):
            return [] if 0 in partial else [0, 1]

        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = -(X == 1).sum(axis=1)

    assert minimize(Ladder(n_var=20), ACO(), seed=1).F[0] == -20


@pytest.mark.parametrize("other", [lambda: 5.0, lambda x: x, "steel"])
def test_a_problem_may_use_the_name_for_something_else(other):
    problem = Fork(construction=other, xl=0, xu=1)
    assert minimize(problem, ACO(), ("n_eval", 20), seed=1).X.dtype == float


@pytest.mark.parametrize(
    ("sampling", "weights"),
    [
        (op.ProportionalSampling(2, 1), [9, 8, 4]),
        (op.ProportionalSampling(1), [3, 8, 16]),
        (op.ProportionalSampling(0.5, 0), np.sqrt([3, 2, 1])),
        (op.ProportionalSampling(1, 1, explorers=10_000), [0, 2, 8]),
        (op.GreedySampling(2, 1, q0=0.5, phi=0), [9 + 21, 8, 4]),
    ],
)
def test_moves_are_chosen_by_trail_and_desirability(sampling, weights):
    trails = ConstructionTrails(ConstructionRules.of(Fork()))
    trails.tau[:] = 3e100, 2e100, 1e100
    moves = sampling(trails, 10_000, 1, np.random.default_rng(0))[:, 0] - 1
    assert np.bincount(moves) / 10_000 == pytest.approx(weights / np.sum(weights), abs=0.015)


def test_ants_of_acs_wear_down_their_trails():
    trails = ConstructionTrails(ConstructionRules.of(Fork()))
    trails.tau[:] = 1, 1, 9
    op.GreedySampling(q0=1, phi=0.5)(trails, 2, 1.0, np.random.default_rng(0))
    assert trails.tau.tolist() == [1, 1, 3]


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ({"trails_on": "moves"}, [1, 2]),
        ({"trails_on": "positions"}, [2, 3 + 1]),
        ({"trails_on": "successors"}, [2, 3 * 3 + 1]),
        ({"trail": lambda partial, move: 5 * sum(partial) + move, "n_trails": 13}, [2, 11]),
    ],
)
def test_where_deposits_land(members, expected):
    trails = ConstructionTrails(ConstructionRules.of(Fork(**members)))
    options = np.array([[2, 1]]) + 1
    trails.deposit(options, 0.5)
    assert np.flatnonzero(trails.tau == 1.5).tolist() == expected
    assert sorted(trails.path(options[0])[0]) == expected


def test_a_branching_ant_returns_to_its_origin():
    rules = ConstructionRules.of(VectorisedOuting(12, limit=99))
    origin = np.arange(1, 12)
    walk = Walk(rules, np.ones(rules.n_trails), ChoiceRule(1, 0), 50)
    for ant in range(50):
        walk.branch_off(ant, origin, rules.trails_of(origin), place=4, departures=1)
    walk.run(np.random.default_rng(0))
    assert (walk.solutions[:, :4] == origin[:4]).all()
    for x in walk.solutions.tolist():
        assert x[4] != 5 and x[4 : 4 + 12 - x[4]] == list(range(x[4], 12))


class Queens(Constructed):
    trails_on = "positions"

    def __init__(self, n):
        super().__init__(n_var=n)
        self.n_moves = n

    def moves(self, partial):
        row = len(partial)
        attacked = {c + side * (row - r) for r, c in enumerate(partial) for side in (-1, 0, 1)}
        return sorted(set(range(self.n_moves)) - attacked)

    def is_whole(self, partial):
        return len(partial) == self.n_moves

    def _evaluate(self, X, out, *args, **kwargs):
        assert X.min() == 0
        out["F"] = X[:, 0] + X[:, 1] / 10


@pytest.mark.parametrize("make", [ACO, MMAS])
def test_only_whole_solutions_are_evaluated(make):
    assert minimize(Queens(6), make(), ("n_eval", 60), seed=1).X.tolist() == [1, 3, 5, 0, 2, 4]
    with pytest.raises(UsageError, match="could build a solution"):
        minimize(Queens(3), make())


def test_a_move_that_failed_once_may_suit_other_earlier_moves():
    class Colouring(Queens):
        edges = tuple((b, a) for a, b in nx.gnp_random_graph(30, 0.25, seed=1).edges)

        def moves(self, partial):
            return set(range(5)) - {partial[b] for a, b in self.edges if a == len(partial)}

    X = random_solutions(ConstructionRules.of(Colouring(30)), 60, np.random.default_rng(0))
    assert len(X) >= 4 and all((X[:, a] != X[:, b]).all() for a, b in Colouring.edges)


class Polished(Fork):
    def improve(self, solution, random_state):
        return [max(solution[0] - 1, 0)]


def test_local_search_can_be_turned_off():
    def moves(**settings):
        return set(
            minimize(Polished(), MMAS(pop_size=99, **settings), ("n_gen", 1)).pop.get("X")[:, 0]
        )

    assert 2 not in moves() and 2 in moves(local_search=False)


def test_a_result_that_breaks_the_rules_gets_a_warning():
    with pytest.warns(UserWarning, match="no solution that the problem's construction"):
        minimize(Fork(improve=lambda solution, random: [0, 0]), MMAS(), ("n_gen", 1))


@pytest.mark.parametrize("make", [ACO, ACS])
def test_ask_tell_and_pickling_give_the_same_run(make):
    problem = VectorisedOuting(25, limit=3)
    res = minimize(problem, make(), ("n_eval", 233), seed=2)
    ants = make().setup(problem, termination=("n_eval", 233), seed=2)
    while ants.has_next():
        ants.tell(infills=ants.evaluator.eval(problem, ants.ask()))
        ants = pickle.loads(pickle.dumps(ants))
    assert ants.evaluator.n_eval == 233
    assert ants.result().pop.get("X").tolist() == res.pop.get("X").tolist()


@pytest.mark.parametrize("make", [ACO, MMAS])
@pytest.mark.filterwarnings("error")
def test_pymoos_habits(make):
    problem, sizes, trace = VectorisedOuting(25, limit=3), [], analysis.Trace()
    start = minimize(problem, ACO(), ("n_eval", 300), seed=1)
    problem.callback = lambda X, out: sizes.append(len(X))
    ants = make(sampling=[start.X[start.X >= 0]], n_offsprings=10, eliminate_duplicates=True)
    res = minimize(problem, ants, ("n_eval", 61), seed=1, callback=trace, save_history=True)
    assert sizes == [1] + [10] * 6 and res.F[0] <= start.F[0] == trace["best"][0]


def test_a_tour_as_a_construction():
    class Tour(VectorisedOuting):
        def values(self, stops):
            return [self.length([*stops, 0])]

    problem = Tour(8, limit=99)
    least = min(problem.length([*order, 0]) for order in itertools.permutations(range(1, 8)))
    assert minimize(problem, ACO(), ("n_eval", 600), seed=1).F[0] == pytest.approx(least)


def test_a_layered_graph_as_a_construction():
    line = get_problem("conveyance_1")
    layers = line.layered_graph()

    class Layered(Constructed):
        n_moves, trails_on = int(line.xu.max()) + 1, "positions"

        def moves(self, partial):
            state = 0
            for (following, _), move in zip(layers, partial, strict=False):
                state = following[state, move]
            return np.flatnonzero(layers[len(partial)][0][state] >= 0)

        def is_whole(self, partial):
            return len(partial) == len(layers)

        def _evaluate(self, X, out, *args, **kwargs):
            out["F"], out["G"] = line.evaluate(X)

    problem = Layered(n_var=line.n_var, n_ieq_constr=line.n_ieq_constr)
    res = minimize(problem, ACO(), ("n_eval", 1500), seed=1)
    assert res.F[0] <= 1.03 * line.solve_exactly().cost


@pytest.mark.parametrize("problem", [Outing(), Queens(6)])
def test_rivals_build_by_priorities(problem):
    study = compare(["GA", "DE", "PSO"], problem, seeds=1, budget=200, progress=False)
    best = minimize(problem, ACO(), ("n_eval", 500), seed=1).F[0]
    assert [record["best"] for record in study.records] == [best] * 3
    algorithm, form = rival("GA", problem)
    res = minimize(form, algorithm, ("n_gen", 1), seed=1)
    assert problem.evaluate(form.decode(res.X)) == res.F


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"construction": Fork()}, "must be a method"),
        ({"construction": lambda: None}, r"construction\(\) return an object with moves"),
        ({"n_moves": None}, "needs the attribute n_moves"),
        ({"n_moves": 2}, "gave 2, but its n_moves is 2"),
        ({"n_moves": 4000, "trails_on": "successors"}, "16,004,000 trails"),
        ({"trails_on": None}, "trails_on must be one of 'successors'"),
        ({"n_var": -1}, "n_var to the most moves"),
        ({"moves": lambda partial: None}, r"return \[\]"),
        ({"moves": lambda partial: ["a"]}, "whole numbers, not 'a'"),
        ({"moves": lambda partial: [True, False]}, "whole numbers, not True"),
        ({"moves": lambda partial: pd.Series({0: 1, 1: 2})}, "return its to_dict"),
        ({"vectorised": True, "moves": lambda partial: np.ma.masked_all((8, 3))}, "masked"),
        ({"moves": lambda partial: [-1]}, "gave -1"),
        ({"moves": lambda partial: {0: -1}}, "desirability -1"),
        ({"moves": lambda partial: {0: np.inf}}, "desirability inf"),
        ({"moves": lambda partial: {0: np.nan}}, "desirability nan"),
        ({"trail": lambda partial, move: 0}, "n_trails"),
        ({"trail": lambda partial, move: 7, "n_trails": 7}, "gave 7, but its n_trails is 7"),
        ({"improve": lambda solution, random: None}, "must return a list"),
        ({"improve": lambda solution, random: [3]}, "moves from 0 to 2"),
        ({"vectorised": True, "moves": lambda partial: np.ones(3)}, r"shape \(8, 3\)"),
    ],
)
def test_a_faulty_construction_is_named(members, message):
    with pytest.raises(UsageError, match=message):
        minimize(Fork(**members), MMAS(), ("n_gen", 2))


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (ACOR(), "Use ACO or MMAS"),
        (ACO(first=0), "Leave first out"),
        (ACO(permutation=True), "Leave permutation out"),
        (ACO(sampling=[[0, 1, 2]]), "must have 2 variables"),
        (ACO(sampling=[[-1, 1]]), "a move after a -1"),
        (ACO(sampling=op.CasteSampling(op.ScoutAnts())), "ScoutAnts would break"),
        (ACO(sampling=op.CasteSampling(ImprovingAnts())), "with improve"),
        (MMAS(trails_on="positions"), "Leave trails_on out"),
        (MMAS(local_search=True), "only local search"),
    ],
)
def test_settings_that_do_not_suit_are_refused(algorithm, message):
    with pytest.raises(UsageError, match=message):
        minimize(Fork(), algorithm, ("n_gen", 2))
