"""Searching among several pressure classes of each size, against an integer programme."""

import runpy
from functools import cache

import numpy as np
import pytest
from pymoo.optimize import minimize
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
