import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.core.problem import Problem

from pymoo_aco import operators as op
from pymoo_aco.operators.kernels import kernel_widths, rank_weights
from pymoo_aco.operators.trails.options import GraphTrails
from pymoo_aco.space import Space
from wds_problems import get_problem


def rng():
    return np.random.default_rng(0)


def colony(F, G):
    return op.Colony.from_outputs(np.zeros((len(F), 1)), {"F": np.array(F), "G": np.array(G)})


@pytest.mark.parametrize("width", [3, 40])
def test_choices_follow_equation_1(width):
    costs = np.full((2, width), np.nan)
    costs[0, :3], costs[1] = [1, 4, 0], 1
    trails = op.Trails(np.array([3, width]), costs)
    trails.tau[0, :3] = [1, 2, 1]
    options = op.ProportionalSampling(alpha=2, beta=0.5)(trails, 40_000, 1, rng())
    weights = np.array([1, 4 / 2, 3**0.5])  # the free option costs a third of the cheapest
    assert_allclose(np.bincount(options[:, 0]) / 40_000, weights / weights.sum(), atol=0.01)


def test_local_update_acts_between_ants():
    trails = op.Trails(np.array([2]))
    trails.tau[0] = [1.0, 0.7]
    options = op.GreedySampling(q0=1, phi=0.5)(trails, 3, 0.2, rng())
    assert options.ravel().tolist() == [0, 1, 0]
    assert_allclose(trails.tau, [[0.4, 0.45]])


def test_explorers_reverse_the_preference():
    trails = op.Trails(np.array([3]))
    trails.tau[0] = [5, 1, 3]
    assert op.GreedySampling(q0=1, phi=0, explorers=1)(trails, 3, 1, rng()).ravel().tolist() == [
        0,
        0,
        1,
    ]
    options = op.ProportionalSampling(explorers=9000)(trails, 9001, 1, rng())[1:, 0]
    assert_allclose(np.bincount(options) / 9000, [0, 2 / 3, 1 / 3], atol=0.02)


def layers():
    # State 2 of the middle layer is a dead end.
    first = np.array([[0, 1, 2]]), np.array([[1.0, 3, 5]])
    second = np.array([[0, -1, -1], [-1, 0, 0], [-1, -1, -1]]), np.ones((3, 3))
    return [first, second]


@pytest.mark.parametrize("on_nodes", [True, False])
@pytest.mark.parametrize("sampling", [op.ProportionalSampling(), op.GreedySampling(q0=0.3)])
def test_ants_keep_to_the_graph_and_avoid_dead_ends(on_nodes, sampling):
    trails = GraphTrails(np.array([3, 3]), layers(), on_nodes)
    assert_allclose(trails.eta[0, 0], [0.75, 0.25, 0])
    assert set(map(tuple, sampling(trails, 300, 1, rng()).tolist())) == {(0, 0), (1, 1), (1, 2)}
    assert trails.exists[1].sum() == (1 if on_nodes else 3)


def test_local_update_on_a_graph_equals_one_ant_at_a_time():
    problem = get_problem("conveyance_1")
    together, alone = (
        GraphTrails(Space(problem).n_options, problem.layered_graph(), True) for _ in "ab"
    )
    together.tau[:] = alone.tau[:] = 1 + rng().random(alone.tau.shape)
    sampling = op.GreedySampling(q0=1, phi=0.3)
    one_by_one = np.vstack([sampling(alone, 1, 0.5, rng()) for _ in range(6)])
    assert (sampling(together, 6, 0.5, rng()) == one_by_one).all()
    assert len(np.unique(one_by_one, axis=0)) > 1


def test_section_swap_exchanges_one_stretch():
    children = op.SectionSwap(20)(
        op.Trails(np.full(8, 2)), np.zeros(8, int), np.ones((3, 8), int), rng()
    )
    mine, theirs = np.split(children, 2)
    assert (mine + theirs == 1).all()
    assert all("0" not in "".join(map(str, row)).strip("0") and row.any() for row in mine)


def test_feasibility_first_order():
    ants = colony([5, 1, 9, 0, np.nan, -np.inf], [-1, 2, 0, 1e9, -1, -1])
    scores = op.FeasibilityFirst()(ants)
    assert np.argsort(scores, kind="stable").tolist() == [0, 2, 1, 3, 4, 5]
    assert np.isinf(scores[4:]).all()


def test_the_papers_penalties():
    problem, ants = get_problem("two_loop"), colony([100], [[3, -1, 6, 0, 0, 0]])
    expected = {
        op.LargestDeficit(): 100 + 6 * (4_400_000 - 16_000) / 0.01,
        op.SquaredViolations(1000): 100 + 1000 * (0.1**2 + 0.2**2),
        op.SquaredViolations(2, relative=False): 100 + 2 * 45,
        op.WeightedViolations({"pressure": 10}): 190,
    }
    for penalty, score in expected.items():
        penalty.setup(problem)
        assert penalty(ants) == pytest.approx([score])
    with pytest.raises(ValueError, match="pressure"):
        op.WeightedViolations({"velocity": 1}).setup(problem)


def test_adaptive_price_follows_feasibility():
    penalty = op.AdaptivePenalty(rate=2)
    for G, price in (([1, 1], 4), ([1, 1], 8), ([0, 0], 4)):
        penalty.observe(colony([1, 5], G), 0)
        assert penalty.price == price


def test_kernels_follow_table_1():
    assert_allclose(
        kernel_widths(np.array([[0.0], [1], [4]]), np.array([0, 2]), 0.5), [[1.25], [1.75]]
    )
    weights = np.exp([0, -1 / 2, -4 / 2])
    assert_allclose(rank_weights(3, 1 / 3), weights / weights.sum())


def test_zero_solutions_remove_only_optional_components():
    space = Space(get_problem("forced_main"))
    archive = np.tile(space.high / 2, (9, 1))
    ants = op.KernelSampling(zero_solutions=1)(archive, 0.1, 2000, space, rng())
    assert (ants[:, space.optional] == 0).mean() == pytest.approx(0.1, abs=0.01)
    assert (ants[:, ~space.optional] == archive[0, 0]).all()


def test_explorers_leave_a_collapsed_archive():
    space = Space(Problem(n_var=2, xl=0, xu=1))
    ants = op.KernelSampling(explorers=5)(np.full((4, 2), 0.5), 0.1, 10, space, rng())
    assert (ants != 0.5).any(axis=1).tolist() == [False] * 5 + [True] * 5


@pytest.mark.parametrize("n_obj", [2, 3, 4])
def test_thinning_keeps_the_extremes(n_obj):
    F = rng().dirichlet(np.ones(n_obj), 200)
    kept = op.ParetoUpdate().thin(F, 20)
    assert len(set(kept)) == 20
    assert set(F.argmin(axis=0)) <= set(kept)


def hypervolume(points):
    """Up to 1.1 in each objective, by inclusion and exclusion."""
    subsets = (s for n in range(len(points)) for s in itertools.combinations(points, n + 1))
    return sum((-1) ** (len(s) + 1) * np.prod(1.1 - np.max(s, axis=0)) for s in subsets)


@pytest.mark.parametrize("n_obj", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_thinning_by_one_drops_the_point_that_adds_least_hypervolume(n_obj, seed):
    F = np.random.default_rng(seed).dirichlet(np.ones(n_obj), 8) * [1000, 1, 30][:n_obj]
    points = (F - F.min(axis=0)) / np.ptp(F, axis=0)
    added = hypervolume(points) - np.array([hypervolume(np.delete(points, k, 0)) for k in range(8)])
    assert_allclose(op.ParetoUpdate().merit(F), added, atol=1e-12)
    added[F.argmin(axis=0)] = np.inf
    assert set(range(8)) - set(op.ParetoUpdate().thin(F, 7)) == {added.argmin()}


def test_beyond_three_objectives_merit_is_by_angle_and_shifted_distance():
    # The fifth point is nearest the ideal, so its angle counts as 2. Its least lead is over the
    # last, by 0.4 twice. The last one's least angle and lead (0.1 twice) are both to the fifth.
    F = np.vstack([np.eye(4), [0.4] * 4, [0.8, 0.8, 0.3, 0.3]])
    F = np.vstack([F, np.eye(4)])  # so that the spans are 1
    middle = 2**0.8 * (2 * 0.4**2) ** 0.2
    last = (1 - 1.1 / np.sqrt(1.46)) ** 0.8 * (2 * 0.1**2) ** 0.2
    assert_allclose(op.ParetoUpdate().merit(F)[4:6], [middle, last], rtol=1e-4)


@pytest.mark.parametrize("n_obj", [2, 3, 4, 6])
def test_thinning_takes_one_of_each_pair_of_twins_and_spares_lone_points(n_obj):
    lattice = [p for p in itertools.product(range(10), repeat=2) if sum(p) == 9]
    if n_obj > 2:
        lattice = [p for p in itertools.product(range(4), repeat=n_obj) if sum(p) == 3]
    lattice = np.array(lattice, float)
    paired = np.arange(1, len(lattice), 3)
    nudges = rng().normal(0, 1e-3, (len(paired), n_obj))
    F = np.vstack([lattice, lattice[paired] + nudges - nudges.mean(axis=1, keepdims=True)])
    kept = op.ParetoUpdate().thin(F, len(lattice))
    assert sorted(np.append(np.arange(len(lattice)), paired)[kept]) == list(range(len(lattice)))
