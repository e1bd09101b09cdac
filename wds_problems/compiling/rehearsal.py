"""The types of each kernel's arguments, from a tiny network that is searched in plain Python."""

from functools import cache, partial
from typing import Any

import numpy as np

from wds_problems.definition.building import make_definition
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.schedules.schedules import Schedules
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.batch.engine import BatchEngine
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.jit.compiled import Call, Kernel, Signature, rehearsing
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.annealing.method import Annealing, first_penalty_weights
from wds_problems.search.descent.budget import EvaluationBudget
from wds_problems.search.descent.walk import TrustRegionWalk
from wds_problems.search.descent.working_set import WorkingSet
from wds_problems.search.private import PrivateProblem
from wds_problems.search.protocols import SearchSettings
from wds_problems.search.schedules.method import ScheduleSearch

_NETWORK = """
[JUNCTIONS]
A 0 1
B 0 1
[RESERVOIRS]
R 50
[PIPES]
main R A 100 100 130
branch A B 100 100 130
[OPTIONS]
Units LPS
"""
_PUMPED = """
[JUNCTIONS]
A 0 1
[RESERVOIRS]
R 0
[TANKS]
T 20 2 0 4 10 0
[PIPES]
main A T 100 100 130
[PUMPS]
P R A POWER 1
[TIMES]
Duration 1
[OPTIONS]
Units LPS
"""
_SETTINGS = SearchSettings(heat=1.0, pairs=0.5, adapt=True)


def signatures_of(kernel: Kernel) -> list[Signature]:
    return list(dict.fromkeys(call.signature for call in _calls() if call.kernel is kernel))


@cache
def _calls() -> list[Call]:
    with rehearsing() as calls:
        _evaluate()
        _anneal()
        _descend()
        _move_switches()
    return calls


def _problem(**settings: Any) -> PrivateProblem:
    network = read_network(InpFile.from_text(_NETWORK, "rehearsal.inp"))
    definition = make_definition(network, catalog={100: 1, 200: 2}, min_pressure=40, **settings)
    return PrivateProblem(definition, "batch")


def _evaluate() -> None:
    problem = _problem(
        decisions=[Pipes("*", ["size", "none"])],
        objectives=("cost", "resilience"),
        max_headloss=100,
        site_cost=1,
        size_change_cost=1,
        taper=True,
    )
    X = np.ones((1, 2), np.int64)
    problem.evaluate(X)
    model = problem.definition.model
    options = problem.definition.options(X.astype(float))
    solution, _ = problem.simulator.reference.solve(options, 1)
    BatchEngine(model).solve_across_cases(options, 1, model.all_cases, solution)


def _anneal() -> None:
    problem = _problem()
    method = Annealing(problem.definition, first_penalty_weights(problem.definition))
    X = np.ones((1, 2), np.int64)
    method.improve(X, np.ones((1, 1)), problem.evaluate, 2, np.random.default_rng(0), _SETTINGS)


def _descend() -> None:
    problem = _problem()
    loads = WorkingSet(problem.definition, problem.simulator)
    budget = EvaluationBudget(problem, problem.evaluate, 2 * WIDTH)
    solve = partial(loads.subproblem.solve, budget=budget)
    random = np.random.default_rng(0)
    walk = TrustRegionWalk(loads.subproblem, solve, _SETTINGS, loads.first_weights(), random)
    walk.run(np.ones(2, np.int64), 1, 1.0)


def _move_switches() -> None:
    network = read_network(InpFile.from_text(_PUMPED, "rehearsal.inp"))
    definition = make_definition(network, decisions=[Schedules()], min_pressure=1, fine_step=False)
    problem = PrivateProblem(definition, "batch")
    X = definition.n_options[None] - 1
    random = np.random.default_rng(0)
    ScheduleSearch(problem).improve(X, np.ones((1, 1)), problem.evaluate, 2, random, _SETTINGS)
