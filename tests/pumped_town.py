"""A pumped town for the tests of new equipment and events, and its heads here and in EPANET."""

import itertools
import warnings

import numpy as np
from numpy.testing import assert_allclose
from plain_epanet import HEAD, simulate
from small_networks import text_of

from wds_problems import NetworkDesign, Pipes
from wds_problems.design.design_file import apply_design
from wds_problems.hydraulics.engine import steps_of

LEVEL_CONTROLS = "LINK U OPEN IF NODE T BELOW 2, LINK U CLOSED IF NODE T ABOVE 4"
PIPES = "P1 A B 400 200 120, P2 B C 500 150 120, P3 B T 100 150 120, P4 D C 300 100 120"
LEAVE = [Pipes("P2", ["leave"])]


def town(**more):
    """Pump U lifts from R to A. The tank T stands at B, and C and D lie beyond."""
    network = {
        "junctions": "A 5 0, B 10 6 day, C 8 5 day, D 6 2 day",
        "reservoirs": "R 5",
        "tanks": "T 45 3 1 5 8 0",
        "pipes": PIPES,
        "pumps": "U R A HEAD c",
    }
    if "valves" in more:
        network["valves"] = more["valves"]
    sections = network | {
        "curves": "c 25 46",
        "patterns": "day 0.5 0.7 1.6 1.2 1.8 0.6",
        "controls": LEVEL_CONTROLS,
        "times": "Duration 12, Pattern Timestep 2",
        "options": "Accuracy 0.00001",
    }
    return text_of(**sections | more)


def problem_of(folder, text, decisions=LEAVE, **study):
    (folder / "a.inp").write_text(text)
    study = {"min_pressure": 10} | study
    with warnings.catch_warnings(action="ignore"):
        return NetworkDesign.from_inp(folder / "a.inp", decisions=decisions, **study)


def every_design(problem):
    return np.array(list(itertools.product(*(range(int(last) + 1) for last in problem.xu))))


def our_heads(problem, x):
    """For each engine and case: the times, and the heads by node in the file's unit."""
    network = problem.definition.model.network
    options = problem.definition.options(np.array([x]))
    assert problem.engine == "batch"
    found = []
    for engine in (problem.simulator.main, problem.simulator.reference):
        found.append([])
        for steps in steps_of(engine, options):
            heads = dict(zip(network.node_ids, steps.head.T / network.units.length, strict=True))
            found[-1].append((steps.time, heads))
    return found


def plain_steps(folder, text, hours=12):
    (folder / "plain.inp").write_text(text)
    return simulate(folder / "plain.inp", hours)


def assert_same_heads(problem, x, steps, case=0, shift=0, nodes=None):
    """At each whole hour, in both engines. Plain EPANET's `steps` begin `shift` seconds in."""
    hourly = [step for step in steps if (step.time + shift) % 3600 == 0]
    for cases in our_heads(problem, x):
        times, heads = cases[case]
        assert times[-1] == steps[-1].time + shift
        for step in hourly:
            [row] = np.flatnonzero(times == step.time + shift)
            for name in nodes or step.node:
                where = f"{name} at {times[row]} s in {x}"
                assert_allclose(heads[name][row], step.node[name][HEAD], atol=0.02, err_msg=where)


def written(problem, x):
    return "\n".join(apply_design(problem.definition, np.array(x), True).lines) + "\n"


def assert_all_are_as_written(problem, folder, hours=12):
    for x in every_design(problem):
        assert_same_heads(problem, x, plain_steps(folder, written(problem, x), hours))
