import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.callback import CallbackCollection
from pymoo.optimize import minimize
from support import LOOP, PRICES, Target

from pymoo_aco import ACO, MMAS, analysis
from pymoo_aco.analysis import Trace
from wds_problems import NetworkDesign, drawing, get_problem


def axes():
    return Figure().subplots()


@given(arrays(int, st.tuples(st.integers(2, 9), st.integers(1, 4)), elements=st.integers(0, 5)))
def test_colony_distance_equals_the_loop_over_pairs(X):
    gaps = np.array([np.abs(a - b) for a, b in itertools.combinations(X, 2)])
    for matrix in (X, X - 0.5):
        assert_allclose(
            analysis.colony_distance(matrix),
            [gaps.sum(1).mean(), (gaps > 0).sum(1).mean()],
            atol=1e-12,
        )


@pytest.mark.parametrize("make", [MMAS, ACO, GA, PSO])
def test_a_trace_agrees_with_the_history(make):
    trace = Trace()
    res = minimize(
        get_problem("goyang"), make(), ("n_gen", 6), seed=1, callback=trace, save_history=True
    )
    assert trace["n_eval"].tolist() == [each.evaluator.n_eval for each in res.history]
    assert trace["best"].tolist() == [each.opt[0].f for each in res.history]
    assert trace["feasible_share"][0] == res.history[0].pop.get("feas").mean()
    assert trace.search_time == trace["n_eval"][trace["best"] == res.F[0]][0]


def test_a_trace_works_among_other_callbacks():
    trace = Trace()
    minimize(Target(), MMAS(), ("n_gen", 4), callback=CallbackCollection(trace))
    assert len(trace.to_frame()) == 4


def test_phases_of_a_known_curve():
    n_eval = np.arange(1, 81)
    falling = Trace({"n_eval": n_eval, "distance": np.interp(n_eval, [20, 40], [10, 0])})
    assert analysis.search_phases(falling) == (22, 38, 80)
    assert analysis.search_phases(Trace({"n_eval": n_eval, "distance": np.ones(80)})) == (
        80,
        80,
        80,
    )


def test_plots_show_the_traces():
    bests = ([np.nan, 5, 1], [9, 7, 2], [8, 6, 6])
    runs = {
        "a": [Trace({"n_eval": [1, 2, 3], "best": best, "distance": [4, 2, 0]}) for best in bests]
    }
    ax = axes()
    assert analysis.plot_convergence(runs, ax) is ax
    assert ax.lines[0].get_ydata().tolist() == [9, 6, 2]
    assert_allclose(analysis.plot_success(runs, 5, axes()).lines[0].get_ydata(), [0, 1 / 3, 2 / 3])
    assert analysis.plot_distance(runs, axes()).lines[0].get_ydata().tolist() == [4, 2, 0]
    assert [bar.get_width() for bar in analysis.plot_phases(runs, axes()).patches] == [2, 1, 0]


def test_a_converged_colony_favours_the_optimum():
    res = minimize(Target(), MMAS(rho=0.8), ("n_gen", 80), seed=1)
    options, confidence = analysis.favourites(res.algorithm)
    assert (options - 2 == Target.BEST).all()
    assert confidence.min() > 0.8
    assert analysis.plot_pheromone(res.algorithm, axes()).images[0].get_array().shape == (7, 6)


@pytest.mark.parametrize("text", [LOOP, LOOP.replace(" D 3 -1\n", ""), LOOP.split("[COORD")[0]])
def test_maps_with_and_without_coordinates(write, text):
    problem = NetworkDesign.from_inp(write("a.inp", text), PRICES, min_pressure=20)
    design = problem.design([4, 3, 2, 1, 1])
    pipes = drawing.plot_diameters(design, axes()).collections[-1]
    assert pipes.get_array().tolist() == [3, 2, 1, 0, 0]
    assert np.isfinite(pipes.get_segments()).all()
    assert (
        drawing.plot_margins(design, axes()).collections[-2].get_array().min()
        == design.margins[0].margin
    )
