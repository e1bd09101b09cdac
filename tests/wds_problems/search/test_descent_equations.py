"""The descent's equations, numbered as in docs/hydraulic_search.md.

They are set against dense algebra, real solves and enumeration.
"""

import itertools

import numpy as np
import pytest
from dense import CATALOG, FINE, MESH, SIZES, TREE, Dense, inp, single_changes
from numpy.testing import assert_allclose

from wds_problems import Energy, NetworkDesign, Pipes
from wds_problems.hydraulics.model.links import Status
from wds_problems.search.descent.arrays import LimitQuantity
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.method import Descent
from wds_problems.search.descent.proposals import ProposalSettings, propose
from wds_problems.search.descent.walk import TrustRegionWalk
from wds_problems.search.protocols import SearchSettings

pytestmark = pytest.mark.filterwarnings("ignore::wds_problems.InputWarning")


class Solved:
    """The design with each pipe at the middle of five options, and the prediction from it.

    `effect` is (variable, option, limit), for the limits `followed`. Files are in metres and L/s.
    """

    def __init__(self, problem):
        self.problem = problem
        self.subproblem = Descent(problem).loads.subproblem
        self.x = np.full(problem.n_var, 2)
        self.design = self.solve(self.x[None])[0]
        self.steps = self.design.steps(0)
        self.prediction, self.rows, self.energy_cost = self.subproblem.predict(self.design, self.x)
        self.followed = self.rows[self.rows >= 0]
        self.effect = self.prediction.effect[:, :, np.flatnonzero(self.rows >= 0)]

    def solve(self, X):
        def evaluate(X, *names):
            wanted = ["F", "G", *names]
            return self.problem.evaluate(X, return_values_of=wanted, return_as_dictionary=True)

        return self.subproblem.solve(X, EvaluationBudget(self.problem, evaluate, len(X)))

    def solved_changes(self):
        """In cost, and in the followed limits, shaped like `energy_cost` and `effect`."""
        n = len(self.x)
        F, G = self.problem.evaluate(single_changes(self.x).reshape(-1, n))
        F, G = F.reshape(n, 5), G.reshape(n, 5, -1)[:, :, self.followed]
        return F - F[0, 2], G - G[0, 2]

    def energy(self, X, weight):
        """Equation 6 from real solves."""
        F, G = self.problem.evaluate(X)
        return F[:, 0] / self.subproblem.options.step_cost + weight * np.maximum(G, 0).sum(axis=1)

    def propose(self, n, temperature, weight, radius=np.inf, factor=1.0, pairs=0.0):
        fields = (np.full(n, each, float) for each in (temperature, radius, 1, factor, pairs))
        seeds = np.random.default_rng(0).integers(2**63, size=n).astype(np.uint64)
        violation = np.where(self.rows < 0, -1e6, self.design.violation[self.rows])
        return propose(
            self.subproblem.network.graph,
            self.subproblem.options,
            self.x,
            self.prediction,
            self.energy_cost,
            violation,
            np.where(self.rows < 0, 0.0, weight),
            self.subproblem.practice.prices(self.subproblem.metres, self.design.usual_flow),
            ProposalSettings(*fields, seeds),
        )

    def n_switches(self):
        return np.diff(self.steps.status, axis=0).any(axis=1).sum()


@pytest.fixture
def solve(write):
    def solved(text, catalog=CATALOG, **keywords):
        path = write("a.inp", text)
        return Solved(NetworkDesign.from_inp(path, catalog, safeguards=False, **keywords))

    return solved


def assert_matches(predicted, solved, share=0.025):
    """Central differences, for each limit to within a share of its greatest."""
    predicted, solved = (each[:, 3] - each[:, 1] for each in (predicted, solved))
    greatest = np.abs(solved).max(axis=0)
    assert solved.size and np.all(greatest > 1e-3)
    assert_allclose(predicted / greatest, solved / greatest, atol=share)


def test_1_to_4_a_steady_prediction_is_that_of_dense_algebra(solve):
    limits = {"min_pressure": 40, "max_pressure": 55, "min_velocity": 0.6, "max_velocity": 0.7}
    mesh = solve(inp(MESH), **limits)
    dense, kinds = Dense(MESH, SIZES[mesh.x], mesh.steps.flow[0]), set()
    for row, limit in enumerate(mesh.subproblem.limits[mesh.followed]):
        element = limit["element"]
        side = limit["side"]
        is_velocity = limit["quantity"] == LimitQuantity.VELOCITY
        expected = dense.sensitivity(element, side, is_velocity)[:, None] * dense.e
        if is_velocity:  # a pipe's own comes from its new flow
            expected[element] = side * (dense.velocity[element] - dense.velocity[element, 2])
        assert_allclose(mesh.effect[:, :, row], expected, atol=5e-3 * np.abs(expected).max())
        kinds.add((side, is_velocity))
    assert len(kinds) == 4


def test_the_diversion_is_that_of_the_dense_flows(solve):
    mesh = solve(inp(MESH), min_pressure=40)
    dense = Dense(MESH, SIZES[mesh.x], mesh.steps.flow[0])
    assert_allclose(mesh.prediction.diversion[:, :5], dense.d, rtol=0.02, atol=1e-6)


@pytest.mark.parametrize(
    "limit",
    [
        {"max_velocity": {"P[126]": 0.5}},
        {"max_headloss": {"P[126]": 2}},
        {"max_flow": {"P[126]": 9}},
    ],
    ids=["velocity", "headloss", "flow"],
)
def test_limits_on_a_pipe_follow_its_own_size_and_the_others(solve, limit):
    mesh = solve(inp(MESH), FINE, **limit)
    assert len(mesh.followed) == 3
    assert_matches(mesh.effect, mesh.solved_changes()[1])


def test_each_of_several_limits_on_one_pipe_follows_its_size(solve):
    limits = {"min_velocity": {"P5": 0.6}, "max_velocity": {"P5": 0.7}, "max_headloss": {"P5": 5}}
    tree = solve(inp(TREE), **limits)
    assert len(tree.followed) == 3
    assert_allclose(tree.effect, tree.solved_changes()[1], rtol=1e-3, atol=1e-3)


def test_5_on_a_tree_any_number_of_changes_add_up_exactly(solve):
    tree, X = solve(inp(TREE), min_pressure=30), np.random.default_rng(0).integers(5, size=(30, 9))
    solved = (tree.problem.evaluate(X)[1] - tree.design.violation)[:, tree.followed]
    assert len(tree.followed) == 3
    assert_allclose(tree.effect[np.arange(9), X].sum(axis=1), solved, rtol=1e-3, atol=1e-3)


TIMES = "[TIMES]\nDuration 6\nHydraulic Timestep 0:05\n[OPTIONS]\nUnits LPS\nAccuracy 0.00001\n"
# A reservoir and two tanks, with a demand that peaks in the fifth hour.
GRAVITY = f"""[JUNCTIONS]\nA 0 5\nB 0 12 peak\nC 0 4
[RESERVOIRS]\nR 60
[TANKS]\nT 40 5 0 20 7 0\nU 38 4 0 20 9 0
[PIPES]
P0 R A 900 150 120\nP1 A B 600 150 120\nP2 A T 700 150 120\nP3 B C 500 150 120\nP4 C U 800 150 120
[PATTERNS]\npeak 0.6 0.8 1 1.2 2.2 0.8 0.5
{TIMES}"""
# A pump lifts to a tank, which feeds a town.
PUMPED = f"""[JUNCTIONS]\nA 0 0\nB 0 2\nC 0 10
[RESERVOIRS]\nW 10
[TANKS]\nT 40 2 0 20 10 0
[PIPES]\nP0 A B 700 150 120\nP1 B T 500 150 120\nP2 T C 400 150 120
[PUMPS]\nU W A HEAD c
[CURVES]\nc 25 50
{TIMES}"""
STOPS = "[CONTROLS]\nLINK U CLOSED IF NODE T ABOVE 4\n"
RESTARTS = f"{STOPS}LINK U OPEN IF NODE T BELOW 3\n"
SECOND_TANK = "[TANKS]\nT2 42 2 0 20 9 0\n[PIPES]\nP3 B T2 1500 150 120\n"


@pytest.fixture
def unmerged(solve, monkeypatch):
    """Predicts from every step, which leaves only the error of the step's length."""
    monkeypatch.setattr("wds_problems.search.descent.subproblem.MOST_SPANS", 1000)
    return solve


def test_8_and_10_tanks_last_levels_follow_every_step(unmerged):
    day = unmerged(GRAVITY, FINE, tank_recovery=1)
    assert len(day.followed) == 2
    assert_matches(day.effect, day.solved_changes()[1])


def test_8_and_10_a_pressure_is_followed_back_from_its_worst_step(unmerged):
    day = unmerged(GRAVITY, FINE, min_pressure={"B": 40})
    assert 4 <= day.steps.time[day.steps.head[:, 1].argmin()] / 3600 < 5
    assert_matches(day.effect, day.solved_changes()[1])


def test_8_a_pump_has_the_slope_of_its_curve(unmerged):
    day = unmerged(PUMPED, FINE, tank_recovery=1)
    assert_matches(day.effect, day.solved_changes()[1])


@pytest.mark.parametrize("valve", ["PRV 45", "PSV 52", "FCV 12"])
def test_8_tanks_on_both_sides_of_a_regulating_valve_are_followed(unmerged, valve):
    """The pipes at the pinned end set the valve's flow, and so the level at its other end."""
    text = f"""[JUNCTIONS]\nA 0 2\nB 0 3\n[TANKS]\nT 50 8 0 20 18 0\nU 36 3 0 20 18 0
[PIPES]\nP0 T A 600 150 120\nP1 B U 900 150 120\n[VALVES]\nV A B 150 {valve}\n{TIMES}"""
    day = unmerged(text, FINE, tank_recovery=1, min_pressure=40)
    assert (day.steps.status[:, -1] == Status.ACTIVE).all()
    solved = day.solved_changes()[1]
    assert np.abs(solved).max() > 0.02
    assert_allclose(day.effect, solved, rtol=0.05, atol=5e-4)


def test_9_a_narrower_main_stops_the_pump_later_and_leaves_the_tank_fuller(unmerged):
    """Without the switch, it would leave the tank emptier."""
    running, day = (unmerged(text, FINE, tank_recovery=1) for text in (PUMPED, PUMPED + STOPS))
    solved = day.solved_changes()[1]
    assert day.n_switches() == 1
    assert solved[0, 0, 0] < 0 < running.solved_changes()[1][0, 0, 0]
    assert_matches(day.effect, solved)


def test_9_a_pump_that_stops_and_starts_again_is_followed_through_both(unmerged):
    day = unmerged(PUMPED + RESTARTS, FINE, tank_recovery=1)
    assert day.n_switches() == 2
    assert_matches(day.effect, day.solved_changes()[1])


def test_9_one_tanks_switch_reaches_the_other_tank(unmerged):
    day = unmerged(
        PUMPED + SECOND_TANK + STOPS.replace("ABOVE 4", "ABOVE 3"), FINE, tank_recovery=1
    )
    assert day.n_switches() == 1 and len(day.followed) == 2
    assert_matches(day.effect, day.solved_changes()[1])


@pytest.mark.parametrize(
    ("controls", "n_switches"),
    [("", 0), (STOPS, 1), (RESTARTS, 2)],
    ids=["runs", "stops", "restarts"],
)
def test_the_energy_row_matches_solved_bills(unmerged, controls, n_switches):
    day = unmerged(PUMPED + controls, FINE, tank_recovery=1, energy=Energy(0.2, 3650))
    pipes = np.outer([700, 500, 400], np.array(list(FINE.values())) - FINE[150])
    bills = day.solved_changes()[0] - pipes
    assert day.n_switches() == n_switches
    assert_matches(day.energy_cost * day.subproblem.options.step_cost, bills)


@pytest.mark.parametrize(
    ("text", "share"), [(GRAVITY, 0.05), (PUMPED + RESTARTS, 0.15)], ids=["gravity", "switches"]
)
def test_10_steps_merged_into_spans_give_much_the_same(solve, text, share):
    day = solve(text, FINE, tank_recovery=1)
    assert len(day.steps.time) > 70
    assert_matches(day.effect, day.solved_changes()[1], share)


def last_sweep_at(temperature):
    """The first of six sweeps' temperature, each being 0.3 of the one before."""
    return temperature / 0.3**5


@pytest.mark.parametrize(
    ("temperature", "weight", "factor"), [(2, 0, 1), (0.7, 0, 1), (2, 1.5, 1), (2, 0.5, 3)]
)
def test_6_proposals_have_boltzmanns_distribution(solve, temperature, weight, factor):
    """As Metropolis' rule must give. On a tree the prediction is exact."""
    tree = solve(inp(TREE), decisions=[Pipes("P5")], min_pressure={"F": 25})
    x = tree.propose(5000, last_sweep_at(temperature), weight, factor=factor)[:, 0]
    E = tree.energy(np.arange(5)[:, None], weight * factor)
    chances = np.exp((E.min() - E) / temperature)
    assert_allclose(np.bincount(x, minlength=5) / len(x), chances / chances.sum(), atol=0.025)


@pytest.mark.parametrize("pairs", [0, 0.9])
def test_5_and_6_proposals_settle_where_the_true_energy_is_least(solve, pairs):
    tree = solve(inp(TREE), decisions=[Pipes("P[1235]")], min_pressure=25)
    X = np.array(list(itertools.product(range(5), repeat=4)))
    best = X[tree.energy(X, 1).argmin()]
    assert (best != tree.x).sum() > 1
    assert (tree.propose(50, 2, 1, pairs=pairs) == best).all(axis=1).mean() > 0.6


def test_6_proposals_buy_wider_mains_where_the_energy_saved_pays_for_them(solve):
    day = solve(PUMPED + STOPS, FINE, tank_recovery=1, energy=Energy(5, 3650))
    X = np.array(list(itertools.product(range(5), repeat=3)))
    assert X[day.energy(X, 0).argmin()].tolist() == [4, 4, 0]
    assert (day.propose(20, 0.01, 0) == [4, 4, 0]).all()


def test_proposals_fill_the_trust_radius_and_pass_it_only_by_a_single_move(solve):
    mesh = solve(inp(MESH), min_pressure=40)
    d = Dense(MESH, SIZES[mesh.x], mesh.steps.flow[0]).d + 0.004 * (np.arange(5) != 2)

    def farthest(radius):
        X = mesh.propose(300, last_sweep_at(100), 0, radius)
        return d[np.arange(13), X].sum(axis=1).max(), (X != 2).sum(axis=1).max()

    assert farthest(np.inf)[0] > 0.4
    assert farthest(0.3)[0] == pytest.approx(0.3, rel=0.03)
    assert farthest(0)[1] == 1


class Staged:
    """Walks whose solves give the start's own result, but for what a test changes in it."""

    def __init__(self, solved):
        self.solved, self.random = solved, np.random.default_rng(0)

    def walk(self, n_rounds, start, candidates, temperature=1e-3, adapt=True, weight=3.0):
        """`start` and the eight `candidates` are (value, violation of each limit)."""
        solved, rounds = self.solved, iter([[start], *[candidates] * n_rounds])

        def solve(X):
            return [
                solved.design._replace(x=x, value=value, violation=np.array(violation, float))
                for x, (value, violation) in zip(X, next(rounds), strict=True)
            ]

        settings = SearchSettings(heat=1.0, pairs=0.5, adapt=adapt)
        walk = TrustRegionWalk(solved.subproblem, solve, settings, np.full(3, weight), self.random)
        walk.run(solved.x, n_rounds, temperature)
        return walk


@pytest.fixture
def staged(solve):
    return Staged(solve(inp(TREE), min_pressure={"[EFI]": 25}))


MET, DEAR = [-1, -1, -1], [(1e3, [-1, -1, -1])] * 7
REFUSED = 0.75 * 0.5  # the radius after a first round that takes nothing


@pytest.mark.parametrize(
    ("best", "temperature", "rise"),
    [((-1, MET), 1, 0), ((1, MET), 2, 1), ((1, MET), 0.5, 1), ((-1, [0.5, -9, 0.25]), 1, 1.25)],
    ids=["cheaper", "hot", "cool", "penalised"],
)
def test_a_walk_takes_its_best_candidate_with_metropolis_chance(staged, best, temperature, rise):
    candidates = [*DEAR[:3], best, *DEAR[3:]]
    radii = np.array([staged.walk(1, (0, MET), candidates, temperature).radius for _ in range(600)])
    assert (radii != REFUSED).mean() == pytest.approx(np.exp(-rise / temperature), abs=0.07)


@pytest.mark.parametrize("winner", [0, 3, 7])
def test_a_walks_radius_follows_the_winners(staged, monkeypatch, winner):
    radii = np.geomspace(0.05, 5, 8)
    usual = TrustRegionWalk._proposal_settings
    monkeypatch.setattr(
        TrustRegionWalk, "_proposal_settings", lambda *given: usual(*given)._replace(radius=radii)
    )
    walk = staged.walk(1, (0, MET), [*DEAR[:winner], (-1, MET), *DEAR[winner:]])
    assert walk.radius == pytest.approx(1.1 * 0.5**0.7 * radii[winner] ** 0.3)


@pytest.mark.parametrize(
    ("violation", "n_rounds", "factors"),
    [
        ([1, -1, -9], 1, [1.25, 1, 1]),
        ([1, -1, -9], 4, [1.25**5, 1, 1]),  # the closing round counts twice
        ([-0.1, -1, -9], 2, [0.93**2, 0.93**2, 1]),
    ],
    ids=["broken", "closing", "feasible"],
)
def test_7_weights_rise_where_broken_and_near_ones_fall_when_none_is(
    staged, violation, n_rounds, factors
):
    given = n_rounds, (0, violation), [(1e3, MET)] * 8
    assert_allclose(staged.walk(*given).weights, 3 * np.array(factors))
    assert_allclose(staged.walk(*given, adapt=False).weights, 3)


def test_7_weights_stay_within_their_bounds(staged):
    assert_allclose(staged.walk(1, (0, MET), [(1e3, MET)] * 8, weight=0.31).weights, 0.3)
    assert_allclose(staged.walk(1, (0, [1] * 3), [(0, [2] * 3)] * 8, weight=9e5).weights, 1e6)
