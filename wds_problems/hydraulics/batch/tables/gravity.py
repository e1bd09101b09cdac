"""A model of pipes alone as the tables that `solve_gravity` reads."""

import numpy as np

from wds_problems.formats.formula import Formula
from wds_problems.hydraulics.batch.elements.skeleton import WalkingOrder, route_demand
from wds_problems.hydraulics.batch.solvers.gravity import GravitySystem, Loading
from wds_problems.hydraulics.batch.tables.reduction import reduce_network
from wds_problems.hydraulics.jit.lanes import WIDTH, padded_count, work_array
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE
from wds_problems.hydraulics.physics.tables import pipe_tables

TYPICAL_GRADIENT = 0.005  # m of head lost in a metre of pipe


def is_gravity(model: Model) -> bool:
    """Steady, with fixed demands, and with no link that could change its status."""
    network = model.network
    if not model.is_steady or any(case.closed or case.levels for case in model.cases):
        return False
    if network.emitter.any() or network.pressure_driven or model.tank_shapes:
        return False
    if (network.kind != LinkKind.PIPE).any() or network.is_switched.any():
        return False
    margin = 2 * network.convergence.head_tolerance
    tanks = network.tanks.values()
    return all(tank.min_level + margin < tank.level < tank.max_level - margin for tank in tanks)


def gravity_system(model: Model) -> GravitySystem:
    network = model.network
    pipes = pipe_tables(model)
    typical_loss = TYPICAL_GRADIENT * np.maximum(network.length, 1e-3)[:, None]
    friction = 1.0
    exponent = 2.0
    if network.formula == Formula.DARCY_WEISBACH:
        friction = 0.02
    elif network.formula == Formula.HAZEN_WILLIAMS:
        exponent = 1.852
    flow = (typical_loss / np.abs(friction * pipes.resistance)) ** (1 / exponent)
    secant = np.where(pipes.resistance < 0, CLOSED_RESISTANCE, typical_loss / flow)
    walk, hubs = reduce_network(network)
    return GravitySystem(walk, hubs, np.maximum(model.link_variable, 0), pipes, secant)


def loading_of(model: Model, walk: WalkingOrder, cases: range) -> Loading:
    """The demands and source heads of these cases."""
    network = model.network
    drawn = np.zeros((len(cases), len(network.node_ids)))
    offset = np.zeros((len(cases), len(walk.link)))
    for row, case in enumerate(cases):
        drawn[row, : network.n_junctions] = model.cases[case].start_demand(network)
        route_demand(walk, drawn[row], offset[row])
    heads = np.array([network.source_head_at(model.cases[case].start) for case in cases])
    return Loading(drawn, offset, heads)


def across_lanes(loading: Loading) -> Loading:
    """With WIDTH cases side by side. The last is repeated to fill its group."""
    n_cases = len(loading.drawn)
    groups = np.arange(padded_count(n_cases)).clip(max=n_cases - 1).reshape(-1, WIDTH)
    arrays = []
    for values in loading:
        lanes = work_array(len(groups) * values.shape[1]).reshape(len(groups), -1, WIDTH)
        lanes[:] = values[groups].transpose(0, 2, 1)
        arrays.append(lanes)
    return Loading(*arrays)
