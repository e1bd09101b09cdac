"""Paths, against networkx's Dijkstra and its list of all simple paths."""

import moocore
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pymoo.optimize import minimize
from scipy import sparse

from pymoo_aco import ACO, ACS, MMAS, MOACO, compare
from pymoo_aco.errors import UsageError
from pymoo_aco.problems import ShortestPath, grid_path


def roads(kind=nx.Graph, n=11, seed=3):
    random = np.random.default_rng(seed)
    graph = kind()
    for tail, head in random.integers(n, size=(3 * n, 2)):
        weight, toll = random.integers(1, 20, 2)
        graph.add_edge(f"n{tail}", f"n{head}", weight=weight, toll=toll)
    return graph


def grid_graph(blocked, diagonals=True, cut_corners=True):
    graph = nx.Graph()
    cells = [tuple(cell) for cell in np.argwhere(~blocked).tolist()]
    free = set(cells)
    for row, column in cells:
        for other in ((row + 1, column), (row, column + 1)):
            if other in free:
                graph.add_edge((row, column), other, weight=1)
        for side in (-1, 1) if diagonals else ():
            is_clear = {(row + 1, column), (row, column + side)} <= free
            if (row + 1, column + side) in free and (cut_corners or is_clear):
                graph.add_edge((row, column), (row + 1, column + side), weight=2**0.5)
    return graph


def obstacles(n, seed=3):
    blocked = np.random.default_rng(seed).random((n, n)) < 0.25
    blocked[:2, :2] = blocked[-2:, -2:] = False
    return blocked


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("make", [ACO, MMAS])
@pytest.mark.filterwarnings("error")
def test_every_kind_of_graph(kind, make):
    graph = roads(kind)
    problem = ShortestPath(graph, "n0", "n7")
    res = minimize(problem, make(), ("n_eval", 200), seed=1)
    path = problem.path(res.X)
    assert (path[0], path[-1]) == ("n0", "n7") and len(path) > 2
    assert res.F[0] == nx.path_weight(graph, path, "weight")
    assert res.F[0] == nx.dijkstra_path_length(graph, "n0", "n7")


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array, sparse.lil_array, np.array])
def test_matrices(form):
    weights = np.array([[0, 1, 5, 0], [0, 0, 1, 9], [0, 0, 0, 1], [1, 0, 0, 0]])
    problem = ShortestPath(form(weights), 0, 3)
    assert problem.path(minimize(problem, ACO(), seed=1).X) == [0, 1, 2, 3]


def test_a_data_frame_names_its_nodes():
    table = pd.DataFrame(
        [[0, 1, 5], [0, 0, 2], [0, 0, 0]], index=[1, 2, 3], columns=["1", "2", "3"]
    )
    problem = ShortestPath(table, 1, 3)
    assert problem.path(minimize(problem, ACO(), seed=1).X) == [1, 2, 3]
    assert problem.evaluate(problem.row([1, 3]))[0] == 5
    with pytest.raises(UsageError, match="another order"):
        ShortestPath(table[["2", "1", "3"]], 1, 3)


def test_a_parallel_edge_that_is_lost_gets_a_warning():
    graph = nx.MultiDiGraph([("a", "b", {"h": 1, "toll": 9}), ("a", "b", {"h": 3, "toll": 0})])
    with pytest.warns(UserWarning, match="least h is used, though another has less toll"):
        ShortestPath(graph, "a", "b", objectives=["h", "toll"])


def test_local_search_skips_only_what_is_dear():
    graph = nx.path_graph(6)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_weighted_edges_from([(0, 2, 3), (1, 4, 2), (2, 5, 2.5)])
    improved = ShortestPath(graph, 0, 5).improve(np.arange(6)[None], None)
    assert improved.tolist() == [[0, 1, 4, 5, -1, -1]]


@pytest.mark.parametrize("most_nodes", [None, 60])
def test_a_wide_trap(most_nodes):
    blocked = np.zeros((30, 30), bool)
    blocked[5:25, 22] = blocked[5, 8:23] = blocked[24, 8:23] = True
    problem = grid_path(blocked, (15, 12), (15, 27), most_nodes=most_nodes)
    best = nx.dijkstra_path_length(grid_graph(blocked), (15, 12), (15, 27))
    assert minimize(problem, ACO(), ("n_eval", 500), seed=1).F[0] <= 1.05 * best


def test_weights_that_are_zero_negative_or_infinite():
    edges = {(0, 1): 0, (1, 3): 0, (0, 2): 4, (2, 1): -5, (0, 3): np.inf, (1, 2): -9}
    matrix = sparse.coo_array((list(edges.values()), np.transpose(list(edges))), shape=(4, 4))
    res = minimize(problem := ShortestPath(matrix, 0, 3), ACO(), seed=1)
    assert (problem.path(res.X), res.F[0]) == ([0, 2, 1, 3], -1)


@pytest.mark.parametrize("make", [ACO, MMAS])
@pytest.mark.parametrize("n", [1, 3])
def test_a_path_that_stays_at_its_source(make, n):
    res = minimize(problem := ShortestPath(nx.path_graph(n), 0, 0), make(), ("n_eval", 30))
    assert (problem.path(res.X), res.F[0]) == ([0], 0)


def test_a_limit_on_the_whole_path_and_a_front():
    graph = roads()
    paths = list(nx.all_simple_paths(graph, "n0", "n7"))
    F = np.array([[nx.path_weight(graph, p, name) for name in ("weight", "toll")] for p in paths])
    both = ShortestPath(graph, "n0", "n7", objectives=["weight", "toll"])
    front = minimize(both, MOACO(), ("n_eval", 600), seed=1).F
    assert sorted(front.tolist()) == sorted(moocore.filter_dominated(F).tolist())
    scenic = ShortestPath(graph, "n0", "n7", constraints=lambda path: 7 - len(path))
    least = min(weight for path, (weight, _) in zip(paths, F, strict=True) if len(path) >= 7)
    assert minimize(scenic, ACO(), ("n_eval", 600), seed=1).F[0] == least > F[:, 0].min()


def test_most_nodes():
    graph = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 1}), (0, 2, {"weight": 5})])
    assert minimize(ShortestPath(graph, 0, 2, most_nodes=2), ACO(), seed=1).F[0] == 5


@pytest.mark.parametrize("moves", [{}, {"diagonals": False}, {"cut_corners": False}])
def test_grids(moves):
    blocked = obstacles(14)
    graph, problem = grid_graph(blocked, **moves), grid_path(blocked, **moves)
    res = minimize(problem, ACO(), ("n_eval", 800), seed=1)
    assert len(problem.edges.heads) == 2 * graph.number_of_edges()
    assert res.F[0] == pytest.approx(nx.path_weight(graph, problem.path(res.X), "weight"))
    assert res.F[0] == pytest.approx(nx.dijkstra_path_length(graph, (0, 0), (13, 13)))


@pytest.mark.slow
@pytest.mark.parametrize("has_coordinates", [True, False])
def test_a_large_grid(has_coordinates):
    graph = grid_graph(blocked := obstacles(40))
    problem = grid_path(blocked) if has_coordinates else ShortestPath(graph, (0, 0), (39, 39))
    res = minimize(problem, ACO(), ("n_eval", 4000), seed=1)
    assert res.F[0] <= 1.02 * nx.dijkstra_path_length(graph, (0, 0), (39, 39))


@pytest.mark.parametrize("make", [ACO, ACS])
def test_ants_back_out_of_a_trap(make):
    blocked = np.zeros((9, 9), bool)
    blocked[1:8, 7] = blocked[1, 1:8] = blocked[7, 1:8] = True
    blocked[2:7, 1] = [True, True, False, True, True]
    problem = grid_path(blocked, (4, 3), (4, 8))
    res = minimize(problem, make(), ("n_gen", 1), seed=1)
    assert all(problem.path(x)[-1] == (4, 8) for x in res.pop.get("X"))


def test_what_is_no_path_is_not_feasible():
    problem = ShortestPath(nx.cycle_graph(5), 0, 2)
    rows = [
        [0, 1, 2],
        [0, 2],
        [1, 2],
        [0, 1],
        [0, 1, 0, 1, 2],
        [0, 1, -1, 2],
        [0, 1, 7],
        [0, 1.4, 2],
    ]
    F, G = problem.evaluate(np.array([row + [-1] * (5 - len(row)) for row in rows]))
    assert F[:, 0].tolist() == [2] + [np.inf] * 7 and G[:, 0].tolist() == [0] + [np.inf] * 7
    for x, message in (
        (None, "nothing feasible"),
        ([0, 2, -1, -1, -1], "no solution"),
        ([0], "row"),
    ):
        with pytest.raises(UsageError, match=message):
            problem.path(x)


def test_the_plot():
    problem = grid_path(np.array([[0, 1], [0, 0], [1, 0]]), diagonals=False)
    ax = problem.plot(minimize(problem, ACO(), seed=1).X, Figure().subplots())
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [0, 1], [1, 1], [1, 2]]
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: (0, 5), 1: (1, 6), 2: (2, 4)}, "pos")
    ax = ShortestPath(graph, 2, 0).plot([2, 1, 0], Figure().subplots())
    assert [[2, 4], [1, 6], [0, 5]] in [line.get_xydata().tolist() for line in ax.lines]


def test_a_study_resumes_and_notices_another_graph(tmp_path):
    def study(seed):
        problem = {"roads": ShortestPath(roads(seed=seed), "n0", "n7")}
        return compare([MMAS(), "GA"], problem, seeds=1, budget=50, out=tmp_path, progress=False)

    assert study(3).records == study(3).records
    with pytest.raises(UsageError, match="another problem"):
        study(4)


def test_a_masked_entry_is_no_edge_and_an_unmasked_zero_is_one():
    weights = np.ma.masked_equal([[0, -1, 9, 0], [-1, 0, 1, -1], [-1] * 4, [-1, -1, 5, 0]], -1)
    problem = ShortestPath(weights, 0, 2)
    res = minimize(problem, ACO(), ("n_eval", 20), seed=1)
    assert problem.path(res.X) == [0, 3, 2]
    assert res.F[0] == 5


def test_a_plot_names_the_nodes_while_they_are_few():
    def labels(nodes):
        problem = ShortestPath(nx.path_graph(nodes), nodes[0], nodes[-1])
        ax = problem.plot(problem.row(nodes), Figure().subplots())
        return [text.get_text() for text in ax.texts]

    assert labels(["home", "$5 toll", "work"]) == ["home", r"\$5 toll", "work"]
    assert labels(range(41)) == []


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ShortestPath(roads(), "n0", "x"), "target is 'x', which is no node"),
        (lambda: ShortestPath(nx.DiGraph([(0, 1)]), 1, 0), "No path leads from 1 to 0"),
        (lambda: ShortestPath(roads(), "n0", "n7", weight="length"), "as its 'length'"),
        (lambda: ShortestPath(nx.Graph([(0, 1), (1, 2, {"weight": 3})]), 0, 2), "from 0 to 1"),
        (lambda: ShortestPath([[0, np.nan], [1, 0]], 0, 1), "has the weight nan"),
        (lambda: ShortestPath([[0, 0], [np.inf, 0]], 0, 1), "both 0 and inf"),
        (lambda: grid_path(np.zeros((5, 5)), most_nodes=4), "every path has 5 or more"),
        (lambda: grid_path(np.zeros((2, 2))).row([(0, 0), (0, 1)]), r"from \(0, 0\) to \(1, 1\)"),
        (lambda: grid_path(np.ma.masked_equal(np.eye(2), 1)), "blocked has masked values"),
        (lambda: ShortestPath(np.ones((2, 3)), 0, 1), "square matrix"),
        (lambda: ShortestPath(np.ones((2, 2)), 0, 1, objectives="toll"), "no 'toll'"),
        (lambda: ShortestPath(np.ones((2, 2)), 0, 1, coordinates={0: (0, 0)}), "lacks the node 1"),
        (lambda: ShortestPath(np.ones((2, 2)), 0, 1, constraints=[3]), "must be a function"),
        (lambda: grid_path(np.eye(3)), r"source, cell \(0, 0\), is blocked"),
        (lambda: grid_path(np.zeros((3, 3)), target=(3, 0)), "target must be a"),
        (lambda: grid_path(np.full((3, 3), 0.5)), "True and False"),
        (lambda: grid_path(np.zeros((3, 3)), objectives="time"), "one of 'length'"),
    ],
)
def test_errors_name_the_cure(make, message):
    with pytest.raises(UsageError, match=message):
        make()
