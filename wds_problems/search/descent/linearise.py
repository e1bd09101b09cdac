"""One hydraulic step as a network of conductances, with tanks as stores and valves as they are."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.lanes import WIDTH, fill, load, store
from wds_problems.hydraulics.model.links import LinkKind, Status
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE
from wds_problems.hydraulics.physics.pumps import pump_loss
from wds_problems.search.arrays import Jacobian, NetworkGraph
from wds_problems.search.descent.arrays import PeriodNetwork
from wds_problems.search.jacobian import clear_columns, factor, substitute_columns

RIGID = 1e4  # m2/s; the conductance that holds a head fixed
LEAST_VALVE_CONDUCTANCE = 1e-3  # m2/s, while it is open
LEAST_PUMP_SHARE = 0.05  # of its usual flow; a pump that gives less is linearised there


@inlined
def pinned_end(kind: int, status: int) -> int:
    """The end whose head an active PRV or PSV holds, as a column of `ends`; else -1."""
    if status == Status.ACTIVE and kind == LinkKind.PRV:
        return 1
    if status == Status.ACTIVE and kind == LinkKind.PSV:
        return 0
    return -1


@routine
def set_devices(
    network: PeriodNetwork, x: np.ndarray, steps: Steps, step: int, conductance: np.ndarray
) -> None:
    """Gives pumps the slopes of their curves. Shut links and regulating valves pass no change."""
    pump = 0
    for device, link in enumerate(network.devices):
        status = steps.status[step, device]
        speed = steps.setting[step, device]
        kind = network.graph.kind[link]
        holds_flow = status == Status.ACTIVE and kind == LinkKind.FCV
        if status <= Status.CLOSED or holds_flow or pinned_end(kind, status) >= 0:
            conductance[link] = 1 / CLOSED_RESISTANCE
        elif kind == LinkKind.PUMP and speed > 0:
            drive = network.drives[pump, x[network.pump_variable[pump]]]
            flow = max(steps.flow[step, link], LEAST_PUMP_SHARE * drive.start_flow)
            _, gradient = pump_loss(drive, network.points, speed, flow)
            conductance[link] = 1 / gradient
        elif kind > LinkKind.PUMP:
            conductance[link] = min(max(conductance[link], LEAST_VALVE_CONDUCTANCE), RIGID)
        if kind == LinkKind.PUMP:
            pump += 1


@routine
def factor_with_storage(
    network: PeriodNetwork,
    status: np.ndarray,
    storage: np.ndarray,
    jacobian: Jacobian,
) -> None:
    """Fills the factor.

    `storage[source]` is a tank's area over the span of time, or else RIGID.
    """
    graph = network.graph
    conductance = jacobian.conductance
    mesh = jacobian.mesh
    ground = jacobian.ground
    fill(mesh, 0.0)
    fill(ground, 1 / CLOSED_RESISTANCE)
    for link, slot in enumerate(graph.slot):
        if slot >= 0:
            mesh[slot, 0] += conductance[link]
    for source, tank in enumerate(network.sources.rows):
        ground[graph.place[tank.node], 0] += storage[source]
    for device, link in enumerate(network.devices):
        end = pinned_end(graph.kind[link], status[device])
        if end >= 0:
            ground[graph.place[graph.ends[link, end]], 0] += RIGID
    factor(graph.pattern, jacobian)


@routine
def solve_adjoints(
    graph: NetworkGraph,
    devices: np.ndarray,
    status: np.ndarray,
    jacobian: Jacobian,
    adjoint: np.ndarray,
    correction: np.ndarray,
) -> None:
    """Turns the gradients in `adjoint` into adjoints. `correction` is work space of that shape.

    Water that is drawn at a node that a valve pins comes through the valve. A second solve
    therefore gives that node the adjoint of the valve's other end.
    """
    substitute_columns(graph.pattern, jacobian, adjoint)
    blocks = range(0, adjoint.shape[1], WIDTH)
    has_pinned_node = False
    for device, link in enumerate(devices):
        end = pinned_end(graph.kind[link], status[device])
        if end < 0:
            continue
        if not has_pinned_node:
            has_pinned_node = True
            clear_columns(correction)
        pinned = graph.place[graph.ends[link, end]]
        free = graph.place[graph.ends[link, 1 - end]]
        for k in blocks:
            store(correction, pinned, k, RIGID * load(adjoint, free, k))
    if has_pinned_node:
        substitute_columns(graph.pattern, jacobian, correction)
        for node in range(len(correction)):
            for k in blocks:
                store(adjoint, node, k, load(adjoint, node, k) + load(correction, node, k))
