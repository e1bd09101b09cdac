"""The kernels, in the parts that a user is told of, and which of them a search needs."""

from typing import NamedTuple

from numba.core.dispatcher import Dispatcher

from wds_problems.definition import options
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.definition.objectives.resilience_kernel import fill_indices
from wds_problems.definition.practice.kernels import fill_sites, fill_size_changes, fill_widenings
from wds_problems.hydraulics.batch.elements.skeleton import route_demand
from wds_problems.hydraulics.batch.engine import MANY_LINK_CASES
from wds_problems.hydraulics.batch.solvers.gravity import solve_gravity, solve_gravity_across_cases
from wds_problems.hydraulics.batch.solvers.stepping import simulate
from wds_problems.hydraulics.epanet.engine import plain_seconds
from wds_problems.hydraulics.epanet.loop import solve_designs
from wds_problems.hydraulics.jit.compiled import PATIENCE, Kernel
from wds_problems.hydraulics.physics.headloss import fill_head_losses
from wds_problems.hydraulics.physics.service import watch_pipes
from wds_problems.search.annealing.metropolis import anneal
from wds_problems.search.descent import active, proposals
from wds_problems.search.descent.adjoint import predict_case
from wds_problems.search.methods import needs_descent
from wds_problems.search.penalties import adapt_weights
from wds_problems.search.planning.method import is_plan
from wds_problems.search.protocols import SearchProblem
from wds_problems.search.schedules.response import fill_responses
from wds_problems.search.schedules.works import has_works_to_size
from wds_problems.search.sizing import HydraulicSearch

USUAL_CONFIRMATIONS = 40  # designs that EPANET solves for one result, with its stress test


class Part(NamedTuple):
    """`seconds` is about how long it takes to compile, by which parts are shared out."""

    title: str
    seconds: float
    kernels: tuple[Kernel, ...]

    @property
    def is_ready(self) -> bool:
        return all(kernel.is_ready for kernel in self.kernels)


EPANET_LOOP = Part("the loop around EPANET", 4.5, (solve_designs,))
SIMULATOR = Part("the simulator", 9, (simulate,))
GRAVITY = Part("the gravity solver", 2.5, (route_demand, solve_gravity))
GRAVITY_ACROSS = Part("the gravity solver for many loads", 2.5, (solve_gravity_across_cases,))
ANNEALING = Part("the annealing", 5, (anneal,))
PREDICTION = Part("the prediction", 3.5, (active.strike_out, active.fill_guards, predict_case))
PROPOSALS = Part("the proposals", 1.5, (proposals.fill_proposals, adapt_weights))
RESPONSES = Part("the tanks' responses", 2, (fill_responses,))
COSTS = Part("the costs", 0.5, (options.round_options, options.add_costs))
RESILIENCE = Part("resilience", 0.5, (fill_indices,))
LESSER_LIMITS = Part("the lesser limits", 1.5, (fill_head_losses, watch_pipes))
PRACTICE = Part("the rules of practice", 1, (fill_sites, fill_size_changes, fill_widenings))

PARTS = (
    SIMULATOR,
    ANNEALING,
    EPANET_LOOP,
    PREDICTION,
    GRAVITY,
    GRAVITY_ACROSS,
    RESPONSES,
    PROPOSALS,
    LESSER_LIMITS,
    PRACTICE,
    COSTS,
    RESILIENCE,
)


def part_of(dispatcher: Dispatcher) -> Part | None:
    """None unless it is one of our kernels."""
    for part in PARTS:
        if any(kernel.function.__code__ is dispatcher.py_func.__code__ for kernel in part.kernels):
            return part
    return None


def parts_to_evaluate(problem: SearchProblem) -> list[Part]:
    """Those that any search will need, with EPANET's word on its result."""
    simulator = problem.simulator
    parts = [COSTS]
    if simulator.is_gravity:
        parts.append(GRAVITY)
        if simulator.model.link_cases > MANY_LINK_CASES:
            parts.append(GRAVITY_ACROSS)
    elif simulator.name == "batch":
        parts.append(SIMULATOR)
    is_small = USUAL_CONFIRMATIONS * plain_seconds(simulator.model) < PATIENCE
    if simulator.name == "epanet" or not (is_small and simulator.model.is_steady):
        parts.append(EPANET_LOOP)
    if problem.definition.is_predicted_by(Predictor.SURPLUS_POWER).any():
        parts.append(RESILIENCE)
    if problem.definition.model.streets:
        parts.append(PRACTICE)
    return parts


def parts_to_search(problem: SearchProblem) -> list[Part]:
    """With those of the hydraulic search."""
    parts = parts_to_evaluate(problem)
    if HydraulicSearch.why_not(problem):
        return parts
    if is_plan(problem):
        return list(dict.fromkeys([*parts, SIMULATOR]))
    if problem.definition.has_schedules:
        parts.append(RESPONSES)
        if not has_works_to_size(problem.definition):
            return parts
    if not needs_descent(problem.definition):
        return [*parts, ANNEALING]
    if problem.simulator.is_gravity:  # which keeps no steps
        parts.append(SIMULATOR)
    return [*parts, PREDICTION, PROPOSALS]
