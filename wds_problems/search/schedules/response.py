"""How each step of a solved design answers to its tanks' levels: equation 11 of the manual."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import kernel, routine
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.hydraulics.physics.tanks import area_at
from wds_problems.search.arrays import Jacobian
from wds_problems.search.descent.arrays import AdjointWork, PeriodNetwork
from wds_problems.search.descent.linearise import (
    RIGID,
    factor_with_storage,
    pinned_end,
    set_devices,
)
from wds_problems.search.jacobian import (
    clear_columns,
    set_conductances,
    set_sizes,
    substitute_columns,
)


@kernel
def fill_responses(
    network: PeriodNetwork,
    x: np.ndarray,
    steps: Steps,
    chosen: np.ndarray,
    spans: np.ndarray,
    tanks: np.ndarray,
    watched: np.ndarray,
    work: AdjointWork,
    heads: np.ndarray,
    pump_conductance: np.ndarray,
) -> None:
    """For the `chosen` steps, each of which stands for one of the `spans` of time.

    `heads[step, node, tank]` gets the rise of each `watched` node by the end of the span, for each
    metre that one of the `tanks` (a row of the sources) is higher at its start.
    """
    graph = network.graph
    sources = network.sources
    jacobian = work.jacobian
    rises = work.adjoint
    set_sizes(graph, x, jacobian)
    for row, step in enumerate(chosen):
        for source, tank in enumerate(sources.rows):
            area = area_at(sources, source, x, steps.head[step, tank.node])
            work.storage[source] = RIGID
            if area:
                work.storage[source] = min(area / spans[row], RIGID)
        set_conductances(graph, steps.head[step], steps.flow[step], jacobian)
        set_devices(network, x, steps, step, jacobian.conductance)
        factor_with_storage(network, steps.status[step], work.storage, jacobian)
        clear_columns(rises)
        for column, source in enumerate(tanks):
            rises[graph.place[sources.rows[source].node], column] = work.storage[source]
        _solve(network, steps.status[step], jacobian, rises, work.correction)
        for place, node in enumerate(watched):
            for column in range(len(tanks)):
                heads[row, place, column] = rises[graph.place[node], column]
        for pump, link in enumerate(network.pumps):
            pump_conductance[row, pump] = jacobian.conductance[link]


@routine
def _solve(
    network: PeriodNetwork,
    status: np.ndarray,
    jacobian: Jacobian,
    rises: np.ndarray,
    correction: np.ndarray,
) -> None:
    """What holds a pinned node at its head comes through its valve, from the valve's other end."""
    graph = network.graph
    substitute_columns(graph.pattern, jacobian, rises)
    has_pinned_node = False
    for device, link in enumerate(network.devices):
        end = pinned_end(graph.kind[link], status[device])
        if end < 0:
            continue
        if not has_pinned_node:
            has_pinned_node = True
            clear_columns(correction)
        pinned = graph.place[graph.ends[link, end]]
        free = graph.place[graph.ends[link, 1 - end]]
        for column in range(rises.shape[1]):
            correction[free, column] += RIGID * rises[pinned, column]
    if has_pinned_node:
        substitute_columns(graph.pattern, jacobian, correction)
        for node in range(len(correction)):
            for column in range(rises.shape[1]):
                rises[node, column] += correction[node, column]
