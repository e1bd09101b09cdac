"""Searching among several pressure classes of each size, against an integer programme."""

import runpy
from functools import cache

import numpy as np
import pytest
from pymoo.optimize import minimize
from small_networks import text_of
from support import ROOT

from pymoo_aco import ACO
from wds_problems import NetworkDesign

SCHEMES = runpy.run_path(str(ROOT / "examples" / "schemes.py"))
PIPES = SCHEMES["pipes_on_offer"]()


@cache
def scheme_and_optimum(kind, n_pipes):
    scheme = SCHEMES[kind](n_pipes, 7)
    return scheme, SCHEMES["optimum"](scheme, PIPES, gap=3e-4)[1]


def problem_of(write, scheme, **keywords):
    path = write("scheme.inp", scheme.inp())
    return NetworkDesign.from_inp(path, SCHEMES["price_list"](PIPES), min_pressure=10, **keywords)


@pytest.mark.parametrize(
    ("kind", "n_pipes", "duration", "most_gap"),
    [
        ("gravity_scheme", 40, 0, 0.003),
        ("gravity_scheme", 40, 1, 0.003),  # over a period, it is the descent that searches
        ("pumped_scheme", 30, 0, 0.005),
        ("pumped_scheme", 30, 1, 0.005),
    ],
)
def test_the_search_comes_near_the_optimum(write, kind, n_pipes, duration, most_gap):
    scheme, least = scheme_and_optimum(kind, n_pipes)
    problem = problem_of(write, scheme, duration=duration)
    result = minimize(problem, ACO(), ("n_eval", 4000), seed=1)
    assert 0 <= result.F[0] / least - 1 < most_gap
    assert len({each.pressure_class for each in problem.design(result.X).choices}) > 2


def test_starts_and_promising_options_have_one_class_of_each_size_that_bears(write):
    scheme = SCHEMES["gravity_scheme"](30, 7)
    problem = problem_of(write, scheme)
    promising = problem.promising_options()
    static = 200 - np.minimum(scheme.ground[1:], scheme.ground[scheme.parent])
    for variable, pressure in zip(problem.variables, static, strict=True):
        weakest = {}
        for pipe in reversed(PIPES):
            if pipe.bar * SCHEMES["BAR"] >= pressure:
                weakest[pipe.outside] = f"PE {pipe.outside} PN{pipe.bar}"
        names = np.array([option.name for option in variable.options])
        assert set(names[promising[variable.position]]) == set(weakest.values())
    assert promising[np.arange(30), problem.starting_points()].all()


def test_a_start_is_feasible_where_the_pressure_depends_on_the_design(write):
    problem = problem_of(write, SCHEMES["pumped_scheme"](30, 7))
    assert (problem.evaluate(problem.starting_points())[1].max(axis=1) <= 0).any()


def test_a_walk_goes_on_where_its_pressures_leave_only_one_pipe(write):
    """A well pushes water to the reservoir, so small pipes need the class that has one size."""
    junctions = ", ".join(f"J{k} 0 0.1" for k in range(7)) + ", Well 0 -12"
    nodes = ["R", *(f"J{k}" for k in range(7)), "Well"]
    pipes = ", ".join(f"P{k} {nodes[k]} {nodes[k + 1]} 900 100 130" for k in range(8))
    text = text_of(junctions=junctions, reservoirs="R 35", pipes=pipes, times="Duration 1")
    prices = {"name": ["PN4", "PN4", "PN25"], "diameter": [80, 300, 100], "cost": [10, 90, 30]}
    problem = NetworkDesign.from_inp(write("a.inp", text), prices, min_pressure=10)
    assert problem.design(minimize(problem, ACO(), ("n_eval", 1500), seed=1).X).feasible
