"""Lineages on networks so small that they would otherwise be searched by one."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np
from numpy.testing import assert_allclose
from pymoo.optimize import minimize

from pymoo_aco import ACO
from wds_problems import Load, NetworkDesign
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.search.descent.subproblem import UNCHECKED

SMALL = {
    "wds_problems.search.lineages.threads.ANNEALING_LINK_STEPS": 1,
    "wds_problems.search.lineages.threads.DESCENT_LINK_STEPS": 1,
    "wds_problems.search.descent.method.STINT": 200,
    "wds_problems.search.descent.method.LEAST_STINT": 150,
    "wds_problems.search.descent.lasting.method.LASTING_STINT": 200,
    "wds_problems.cluster.lineages.STINT_SECONDS": 0.0,
}
PRICES = {80: 20, 100: 30, 150: 50, 200: 75, 300: 140}
TANK = "[TANKS]\nT 38 3 0 6 12 0\n[PIPES]\nriser N15 T 50 150 120"
KINDS = {
    "annealed": {},
    "a period": {"duration": 4},
    "many fires": {"loads": [Load("fire", fire_flow={"*": 12}, each=True, min_pressure=12)]},
    "lasting": {"duration": 4, "lasting": True, "more": TANK},
    "in EPANET": {"duration": 2, "engine": "epanet"},
}


@contextmanager
def small_lineages():
    with ExitStack() as stack:
        for name, value in SMALL.items():
            stack.enter_context(patch(name, value))
        yield


def grid(more="", problem_class=NetworkDesign, **settings):
    """Four by four junctions, fed at a corner."""
    pairs = [(i, i + 1) for i in range(16) if i % 4 < 3] + [(i, i + 4) for i in range(12)]
    lines = ["[JUNCTIONS]", *(f"N{i} {i * 7 % 11} {2 + i % 3}" for i in range(16))]
    lines += ["[RESERVOIRS]", "R 45", "[PIPES]", "feed R N0 100 300 120"]
    lines += [f"P{k} N{a} N{b} {200 + 37 * k % 190} 150 120" for k, (a, b) in enumerate(pairs)]
    text = "\n".join([*lines, more, "[OPTIONS]", "Units LPS"])
    network = read_network(InpFile.from_text(text, "grid.inp"))
    return problem_class(network, catalog=PRICES, min_pressure=25, **settings)


def watched_run(problem, limit, algorithm=None, seed=1, **options):
    """The result, and the X, F and G of all that the problem's callback has seen."""
    seen = []
    problem.callback = lambda X, out: seen.append((X.copy(), out["F"].copy(), out["G"].copy()))
    result = minimize(problem, algorithm or ACO(), limit, seed=seed, **options)
    problem.callback = None
    return result, *map(np.concatenate, zip(*seen, strict=True))


def assert_is_true(problem, X, F, G):
    """What has passed as feasible is so, and every design that met all loads has its own values."""
    is_whole = G[:, 0] < UNCHECKED  # nor unsolved, which a walk does not leave to EPANET
    if problem.lasting_check.runs:  # one that has not yet had the fine step counts as infeasible
        is_whole = (G <= 0).all(axis=1)
    rows = np.flatnonzero(is_whole)[-40:]
    if not len(rows):
        return 0
    true_F, true_G = problem.evaluate(X[rows])
    assert_allclose(F[rows], true_F, rtol=1e-9)
    assert_allclose(np.maximum(G[rows], 0), np.maximum(true_G, 0), atol=1e-9)
    return len(rows)
