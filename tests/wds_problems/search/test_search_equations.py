"""The annealing's equations, numbered as in docs/hydraulic_search.md.

They are set against dense algebra, real solves and enumeration.
"""

import itertools

import numpy as np
import pytest
from dense import CATALOG, DEMANDS, FINE, MESH, SIZES, TREE, Dense, conductance, inp, single_changes
from numpy.testing import assert_allclose

from wds_problems import Load, NetworkDesign, Pipes
from wds_problems.operators import HydraulicSearch
from wds_problems.search.annealing.metropolis import MarkovChains, anneal
from wds_problems.search.annealing.sensitivity import predict
from wds_problems.search.annealing.tables import empty_chain_state, empty_prediction
from wds_problems.search.jacobian import substitute_columns
from wds_problems.search.protocols import SearchSettings

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")

UNEVEN = np.array([4, 3, 2, 3, 1, 1, 2, 0, 2, 0, 1, 2, 3])  # a design of MESH


class Solved:
    """A design and the prediction from it. Files are in metres and L/s."""

    def __init__(self, problem, x):
        self.problem = problem
        self.search = HydraulicSearch(problem)
        self.tables = self.search._method.tables
        self.x = np.full(problem.n_var, x)
        G, heads, flows = problem.evaluate(self.x, return_values_of=["G", "head", "flow"])
        self.G, self.heads, self.flows = map(np.ascontiguousarray, (G, heads, flows / 1000))
        self.prediction = empty_prediction(self.tables)
        uniform = "resilience" in problem.objectives
        predict(self.tables, self.x, self.heads, self.flows, self.G, True, uniform, self.prediction)
        self.active = self.prediction.active[0, : self.prediction.n_active[0]]
        self.S = self.prediction.sensitivity[0, :, : len(self.active)]
        self.e = self.prediction.equivalent_flow[0]

    def dense(self):
        return Dense(MESH, SIZES[self.x], self.flows[0])

    def linearised(self):
        """The conductances, their factor and its inverse."""
        return self.prediction.jacobian

    def changes(self, X):
        """Equation 5 for each design, on the active limits."""
        links = self.tables.options.links
        options = X[:, self.tables.graph.variable[links]]
        return self.e[np.arange(len(links)), options] @ self.S

    def anneal(self, n, settings, temperature, weight, resilience_weight=0.0, incumbent=-1e30):
        """`n` chains from this design, after their annealing."""
        chains = MarkovChains(
            np.tile(self.x, (n, 1)),
            np.full((n, len(self.G)), weight, float),
            *(np.full(n, each, float) for each in (temperature, resilience_weight, incumbent)),
            seed=np.random.default_rng(0).integers(2**63, size=n),
        )
        state = (np.repeat(each[None], n, axis=0) for each in (self.heads, self.flows, self.G))
        room = empty_prediction(self.tables)
        work = room, empty_chain_state(self.tables, room)
        anneal(self.tables, settings, chains, *state, np.ones(n, bool), *work)
        return chains

    def usual_settings(self, progress, is_closing):
        """Those of a search with the default keywords."""
        given = SearchSettings(self.search.heat, self.search.pairs, self.search.adapt)
        return self.search._method.sweep_settings(given, progress, is_closing)

    def settings(self, **changes):
        """With weights that stay as they are, and no trust radius."""
        usual = self.usual_settings(0.0, False)
        penalty = usual.penalty._replace(rise=1.0, fall=1.0, least=0.0)
        return usual._replace(penalty=penalty, trust_radius=np.inf)._replace(**changes)


@pytest.fixture
def solve(write):
    def solved(text, x=2, catalog=CATALOG, **keywords):
        keywords = {"min_pressure": 30, "safeguards": False} | keywords
        return Solved(NetworkDesign.from_inp(write("a.inp", text), catalog, **keywords), x)

    return solved


def test_1_a_conductance_is_the_inverse_slope_of_a_pipes_law(solve):
    mesh = solve(inp(MESH), UNEVEN)
    assert_allclose(mesh.linearised().conductance, mesh.dense().P, rtol=1e-3)


def test_1_a_still_pipe_is_linearised_at_a_creeping_speed(solve):
    spur = solve(inp(TREE, "[JUNCTIONS]\nJ 0 0\n[PIPES]\nspur I J 100 150 120"))
    creeping = conductance(("I", "J", 100, 0), 150, 0.05 * np.pi * 0.075**2)
    assert spur.linearised().conductance[-1] == pytest.approx(creeping, rel=1e-3)


def test_1_a_valve_is_a_quadratic_loss_through_its_duty_point(solve):
    # 10 L/s in 100 mm is 1.273 m/s, which loses 20 x 1.273^2 / 2g = 1.652 m.
    valve = solve(inp(TREE, "[JUNCTIONS]\nJ 0 10\n[VALVES]\nV A J 100 TCV 20"))
    assert valve.linearised().conductance[-1] == pytest.approx(0.01 / (2 * 1.652), rel=1e-3)


def test_1_the_factor_inverts_the_dense_matrix(solve):
    mesh = solve(inp(MESH), UNEVEN)
    graph, inverse = mesh.tables.graph, np.linalg.inv(mesh.dense().A)
    rows, values = graph.place[:9], np.zeros((10, 16))
    values[rows, np.arange(9)] = 1
    substitute_columns(graph.pattern, mesh.linearised(), values)
    assert_allclose(values[rows, :9], inverse, rtol=1e-3)


def test_1_an_active_prv_hides_the_pipes_above_it_from_the_heads_below(solve):
    zone = "[JUNCTIONS]\nJ 0 0\nK 0 9\n[PIPES]\nlow J K 800 150 120\n[VALVES]\nV A J 150 PRV 15"
    valve = solve(inp(TREE, zone), 3, min_pressure={"K": 10})
    X = single_changes(valve.x)[:, 2]
    solved = valve.problem.evaluate(X)[1] - valve.G
    assert solved[-1, 0] > 0.5
    assert_allclose(valve.changes(X), solved, atol=5e-3)


def test_the_active_limits_are_the_lowest_heads_and_those_near_their_bounds(solve):
    tree = solve(inp(TREE), 4, max_pressure=53.5, max_velocity=1.1)
    limits = tree.tables.limits
    active = tree.active

    def elements(side, is_velocity):
        is_kind = (limits.side[active] == side) & (limits.is_velocity[active] == is_velocity)
        return limits.element[active[is_kind]].tolist()

    assert elements(-1, False) == [4, 5, 8]  # E, F and I end the branches
    assert elements(1, False) == np.flatnonzero(tree.heads[0, :9] > 50.5).tolist()
    assert 0 < len(elements(1, False)) < 9
    assert elements(1, True) == [0, 1, 3]  # 63, 26 and 33 L/s; 0.77 m/s is 24 L/s


def test_2_sensitivities_are_those_of_dense_adjoints(solve):
    mesh = solve(inp(MESH), UNEVEN, max_pressure=50, min_velocity=0.6, max_velocity=0.7)
    limits = mesh.tables.limits
    dense = mesh.dense()
    kinds = set()
    for row, column in enumerate(mesh.active):
        element, *kind = limits.element[column], limits.side[column], limits.is_velocity[column]
        expected = dense.sensitivity(element, *kind)
        if limits.is_velocity[column]:
            expected[element] = 0  # a pipe's own velocity is predicted apart
        assert_allclose(mesh.S[:, row], expected, atol=1e-3 * np.abs(expected).max())
        kinds.add(tuple(kind))
    assert len(kinds) == 4


def test_3_takahashis_recurrence_gives_entries_of_the_dense_inverse(solve):
    mesh = solve(inp(MESH), UNEVEN)
    pattern, order = mesh.tables.graph.pattern, np.argsort(mesh.tables.graph.place[:9])
    inverse = np.linalg.inv(mesh.dense().A)[np.ix_(order, order)]
    diagonal, across = mesh.linearised().diagonal, mesh.linearised().across
    assert len(across) > 11  # the pipes between junctions, and some fill
    assert_allclose(diagonal[:9], np.diag(inverse), rtol=1e-3)
    assert_allclose(across, inverse[pattern.owner, pattern.partner], rtol=1e-3)


def test_3_and_4_an_equivalent_flow_keeps_the_pipes_true_law(solve):
    mesh = solve(inp(MESH), UNEVEN)
    assert_allclose(mesh.e[:, :5], mesh.dense().e, rtol=5e-3, atol=1e-7)


def test_4_a_pipes_own_velocity_comes_from_its_new_flow(solve):
    mesh = solve(inp(MESH), UNEVEN)
    assert_allclose(mesh.prediction.velocity[0, :, :5], mesh.dense().velocity, rtol=5e-3)


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("ends", ["AD", "DA"])
def test_4_parallel_pipes_on_a_tree_are_predicted_exactly(solve, ends, together):
    decisions = [Pipes(["P3", "P9"], together=together)]
    pair = solve(inp([*TREE, (*ends, 800, 0)]), decisions=decisions)
    X = single_changes(pair.x).reshape(-1, len(pair.x))
    solved = (pair.problem.evaluate(X)[1] - pair.G)[:, pair.active]
    assert np.abs(solved).max() > 3
    assert_allclose(pair.changes(X), solved, rtol=5e-3, atol=1e-3)


def test_5_on_a_tree_any_number_of_changes_add_up_exactly(solve):
    tree, X = solve(inp(TREE)), np.random.default_rng(0).integers(5, size=(30, 9))
    solved = (tree.problem.evaluate(X)[1] - tree.G)[:, tree.active]
    assert_allclose(tree.changes(X), solved, rtol=1e-4, atol=1e-3)


def test_5_in_loops_small_changes_add_up(solve):
    mesh = solve(inp(MESH), catalog=FINE)
    X = np.random.default_rng(0).integers(1, 4, size=(30, 13))
    solved = (mesh.problem.evaluate(X)[1] - mesh.G)[:, mesh.active]
    assert_allclose(mesh.changes(X), solved, atol=0.03 * np.abs(solved).max())


def test_the_diversion_is_that_of_the_dense_flows(solve):
    mesh = solve(inp(MESH), UNEVEN)
    assert_allclose(mesh.prediction.diversion[:, :5], mesh.dense().d, rtol=0.02, atol=1e-6)


def test_nothing_is_diverted_on_a_tree(solve):
    assert_allclose(solve(inp(TREE)).prediction.diversion, 0, atol=1e-9)


def evenness(sizes, pipes=MESH):
    """Prasad and Park's uniformity of each junction."""
    at = [sizes[[node in pipe[:2] for pipe in pipes]] for node in DEMANDS]
    return np.array([each.mean() / each.max() for each in at])


@pytest.mark.parametrize("loads", [[], [Load("more", 1.4), Load("less", 0.7)]], ids=["1", "3"])
@pytest.mark.parametrize("index", ["todini", "resilience"])
def test_the_gain_in_resilience_matches_solved_changes(solve, index, loads):
    """With several loads, the index is the least of theirs."""
    keywords = {"objectives": ("cost", index), "min_pressure": 45, "loads": loads}
    mesh = solve(inp(MESH), UNEVEN, FINE, **keywords)
    X = single_changes(mesh.x).reshape(-1, 13)
    solved = mesh.problem.evaluate(mesh.x)[0][1] - mesh.problem.evaluate(X)[0][:, 1]
    sizes = np.array(list(FINE))
    evened = np.array([evenness(sizes[x]) - evenness(sizes[mesh.x]) for x in X])
    predicted = mesh.prediction.gain[:, :5].ravel() + evened @ mesh.prediction.per_uniformity[:9]
    assert_allclose(predicted, solved, rtol=0.02, atol=2e-3 * np.abs(solved).max())


def test_a_junctions_head_counts_towards_resilience_by_its_uniformity(solve):
    """On a tree the supply is fixed: all of the demand, at 30 m above the least head."""
    tree = solve(inp(TREE), UNEVEN[:9], objectives=("cost", "resilience"))
    heads = tree.problem.evaluate(single_changes(tree.x).reshape(-1, 9), return_values_of=["head"])
    demands = np.array(list(DEMANDS.values()))
    per_head = evenness(SIZES[tree.x], TREE) * demands / (30 * demands.sum())
    expected = (heads - tree.heads)[:, 0, :9] @ per_head
    assert_allclose(tree.prediction.gain[:, :5].ravel(), expected, rtol=1e-3, atol=1e-5)


def energy(solved, X, weight, resilience_weight=0.0):
    """Equation 6 from real solves, less its value at the solved design."""
    F, G = solved.problem.evaluate(np.vstack([solved.x, X]))
    E = F[:, 0] / solved.tables.options.step_cost + weight * np.maximum(G, 0).sum(axis=1)
    E += resilience_weight * F[:, -1]  # F holds minus the resilience
    return E[1:] - E[0]


@pytest.mark.parametrize(
    ("keywords", "temperature", "weight", "resilience_weight"),
    [
        ({"min_pressure": 0}, 2, 0, 0),
        ({"min_pressure": 0}, 0.7, 0, 0),
        ({"min_pressure": {"F": 24}}, 2, 1.5, 0),
        ({"min_pressure": {"F": 27}}, 2, 1.5, 0),
        ({"min_pressure": 0, "max_velocity": {"P5": 0.7}}, 2, 12, 0),
        ({"min_pressure": 0, "min_velocity": {"P5": 0.6}}, 2, 12, 0),
        ({"min_pressure": 0, "objectives": ("cost", "todini")}, 2, 0, 150),
        ({"min_pressure": 0, "objectives": ("cost", "resilience")}, 2, 0, 150),
    ],
    ids=["hot", "cool", "met", "broken", "fast", "slow", "todini", "resilience"],
)
def test_6_a_move_is_taken_with_metropolis_chance(
    solve, keywords, temperature, weight, resilience_weight
):
    """One pipe of a tree, so the prediction is exact. One move in ten goes two options."""
    tree = solve(inp(TREE), decisions=[Pipes("P5")], **keywords)
    settings = tree.settings(sweeps=1, proposals=1, pairs=0.0)
    x = tree.anneal(20000, settings, temperature, weight, resilience_weight).x[:, 0]
    others = np.array([0, 1, 3, 4])
    rise = energy(tree, others[:, None], weight, resilience_weight)
    expected = np.array([0.05, 0.45, 0.45, 0.05]) * np.exp(-np.maximum(rise, 0) / temperature)
    assert_allclose(np.bincount(x, minlength=5)[others] / len(x), expected, rtol=0.04, atol=0.005)


def test_no_move_breaks_a_velocity_that_was_too_far_off_to_be_active(solve):
    # 11 L/s runs at 0.62 m/s in the present 150 mm, at 0.90 in 125 and at 1.40 in 100.
    tree = solve(inp(TREE), decisions=[Pipes("P5")], min_pressure=0, max_velocity={"P5": 1.2})
    assert set(tree.anneal(200, tree.settings(), 100, 0).x[:, 0]) == {1, 2, 3, 4}


def every_design(solved):
    return np.array(list(itertools.product(range(5), repeat=len(solved.x))))


def test_5_and_6_annealing_settles_where_the_true_energy_is_least(solve):
    keywords = {"min_pressure": 25, "max_velocity": {"P5": 0.7}}
    tree = solve(inp(TREE), decisions=[Pipes("P[1235]")], **keywords)
    X = every_design(tree)
    best = X[energy(tree, X, 3).argmin()]
    assert (best != tree.x).sum() > 1
    assert (tree.anneal(50, tree.settings(), 0.02, 3).x == best).all(axis=1).mean() > 0.8


def test_6_uniformity_stays_exact_so_no_cold_move_raises_the_true_energy(solve):
    """Pipes this short lose no head, so only their uniformity is worth paying for."""
    pipes = [(a, b, 0.01, 0) for a, b, *_ in TREE]
    tree = solve(inp(pipes), UNEVEN[:9], objectives=("cost", "resilience"))
    # With the same seeds, each walk is the one before and one more move.
    walks = [tree.anneal(40, tree.settings(sweeps=1, proposals=n), 1e-3, 0, 300) for n in range(60)]
    E = np.array([energy(tree, each.x, 0, 300) for each in walks])
    assert np.diff(E, axis=0).max() < 0.05
    assert E[-1].mean() < -10


def test_a_feasible_design_that_beats_the_incumbent_is_returned_for_the_last(solve):
    tree = solve(inp(TREE), decisions=[Pipes("P[15]")], min_pressure={"F": 25})
    X = every_design(tree)
    best = X[energy(tree, X, 1e6).argmin()]
    last, kept = (
        tree.anneal(50, tree.settings(sweeps=40), 30, 1, incumbent=each).x for each in (-1e30, 1e30)
    )
    assert len(np.unique(last, axis=0)) > 10
    assert (kept == best).all()


@pytest.mark.parametrize(("is_closing", "fall"), [(False, 0.95), (True, 1)])
def test_7_weights_rise_on_broken_limits_and_fall_on_met_ones(solve, is_closing, fall):
    tree = solve(inp(TREE), min_pressure={"E": 60, "F": 0})
    settings = tree.usual_settings(0.0, is_closing)._replace(proposals=0)
    assert tree.G[0] > 0 > tree.G[1]
    assert_allclose(tree.anneal(1, settings, 1, 3).penalty_weights, [[3 * 1.2**8, 3 * fall**8]])


@pytest.mark.parametrize(("progress", "floor"), [(0.0, 0.3), (0.5, 2.7**0.5), (1.0, 9)])
def test_7_the_weights_floor_rises_through_a_walk(solve, progress, floor):
    tree = solve(inp(TREE), min_pressure={"F": 0})
    settings = tree.usual_settings(progress, False)._replace(proposals=0)
    assert_allclose(tree.anneal(1, settings, 1, 0.1).penalty_weights, floor)


def test_walks_fill_the_trust_radius_and_pass_it_only_by_a_single_move(solve):
    mesh = solve(inp(MESH), UNEVEN, min_pressure=0)
    d, radius = mesh.dense().d, mesh.usual_settings(0.0, False).trust_radius

    def diverted(radius):
        X = mesh.anneal(300, mesh.settings(trust_radius=radius, pairs=0.0), 100, 0).x
        return d[np.arange(13), X].sum(axis=1), (mesh.x != X).sum(axis=1)

    assert radius == 0.5
    assert diverted(np.inf)[0].max() > 1.2 * radius
    assert diverted(radius)[0].max() == pytest.approx(radius, rel=0.03)
    assert diverted(0.0)[1].max() == 1


def test_the_trust_radius_grows_beyond_500_pipes(solve):
    spurs = "".join(
        f"[JUNCTIONS]\nJ{k} 0 0.01\n[PIPES]\nS{k} A J{k} 9 150 120\n" for k in range(591)
    )
    assert solve(inp(TREE, spurs)).usual_settings(0.0, False).trust_radius == pytest.approx(0.6)
