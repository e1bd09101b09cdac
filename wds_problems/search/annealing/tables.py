"""Builds from a definition the arrays that the annealing reads, and room for its predictions."""

import math

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import STATIC_RATING, VELOCITY
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.search.annealing.arrays import (
    AnnealingTables,
    ChainState,
    ResilienceGradient,
    SteadyLimits,
    SteadyPrediction,
)
from wds_problems.search.annealing.move_effects import CHANGE
from wds_problems.search.tables import (
    empty_jacobian,
    graph_by_rank,
    network_graph,
    pipes_by_variable,
    ranked_options,
)

MOST_ACTIVE = 384  # limits a case; WIDTH of them share a bit of a 64-bit mask


def annealing_tables(definition: Definition) -> AnnealingTables:
    start, _ = pipes_by_variable(definition)
    has_pipes = np.diff(start) > 0
    movable = np.flatnonzero(has_pipes & (definition.n_options > 1))
    options = ranked_options(definition, definition.usual_options, typical=movable)
    graph = graph_by_rank(definition, network_graph(definition), options)
    n_drawn_cases = len(definition.model.drawn_cases)
    return AnnealingTables(graph, options, movable, _steady_limits(definition), n_drawn_cases)


def is_predicted(limits: LimitSet) -> bool:
    """The annealing predicts junctions' heads and pipes' velocities, and no other limits."""
    return limits.kind.scale is VELOCITY or limits.kind.element == "junction"


def empty_prediction(tables: AnnealingTables) -> SteadyPrediction:
    """For `sensitivity.predict` to fill."""
    n_cases, n_nodes = tables.limits.least_head.shape
    n_pipes = len(tables.options.links)
    most_limits = np.bincount(tables.limits.case).max()
    n_rows = min(MOST_ACTIVE, math.ceil(most_limits / WIDTH) * WIDTH)
    return SteadyPrediction(
        first=np.zeros(len(tables.options.n_ranks), np.int64),
        active=np.zeros((n_cases, n_rows), np.int64),
        n_active=np.zeros(n_cases, np.int64),
        row_of=np.zeros(len(tables.limits.case), np.int64),
        sensitivity=np.zeros((n_cases, n_pipes, n_rows), np.float32),
        nonzero_blocks=np.zeros((n_cases, n_pipes), np.int64),
        equivalent_flow=np.zeros((n_cases, n_pipes, WIDTH)),
        velocity=np.zeros((n_cases, n_pipes, WIDTH)),
        diversion=np.zeros((n_pipes, WIDTH)),
        gain=np.zeros((n_pipes, WIDTH)),
        per_uniformity=np.zeros(n_nodes),
        jacobian=empty_jacobian(tables.graph),
        adjoint=work_array(n_nodes * (n_rows // WIDTH + 1)).ravel(),
        is_implied=np.zeros(n_nodes, bool),
        near=np.zeros(len(tables.limits.case), np.int64),
        resilience=ResilienceGradient(
            by_flow=np.zeros(len(tables.graph.ends)),
            by_uniformity=np.zeros(n_nodes),
            drawn=np.zeros(n_nodes),
        ),
    )


def empty_chain_state(tables: AnnealingTables, prediction: SteadyPrediction) -> ChainState:
    """For `metropolis.anneal` to work in."""
    return ChainState(
        violation=np.zeros(prediction.active.shape),
        penalty_weights=np.zeros(prediction.active.shape),
        own_velocity=np.zeros(prediction.active.shape),
        diameters=prediction.jacobian.diameters,
        best=np.zeros(len(prediction.first), np.int64),
        changes=np.zeros(2 * np.diff(tables.options.start).max(), CHANGE),
        random=np.zeros(1, np.uint64),
    )


def _steady_limits(definition: Definition) -> SteadyLimits:
    model = definition.model
    sets = definition.limits.sets
    sizes = [len(each.elements) for each in sets]
    case = definition.limits.by_column("case")
    element = np.concatenate([each.elements for each in sets])
    bound = np.concatenate([each.bound for each in sets])
    is_velocity = np.repeat([each.kind.scale is VELOCITY for each in sets], sizes)
    side = np.repeat([each.kind.side for each in sets], sizes)
    side[~np.repeat([is_predicted(each) for each in sets], sizes)] = 0
    side[np.repeat([each.name == STATIC_RATING for each in sets], sizes)] = 0  # no walk changes it

    of_pipe = np.full((len(model.cases), len(model.network.link_ids), 2), -1)
    velocities = np.flatnonzero(is_velocity)
    least_or_greatest = np.where(side[velocities] < 0, 0, 1)
    of_pipe[case[velocities], element[velocities], least_or_greatest] = velocities

    least_head = np.full((len(model.cases), len(model.network.node_ids)), -np.inf)
    heads = np.flatnonzero(~is_velocity & (side < 0))
    np.maximum.at(least_head, (case[heads], element[heads]), bound[heads])
    return SteadyLimits(case, element, is_velocity, side, bound, of_pipe, least_head)
