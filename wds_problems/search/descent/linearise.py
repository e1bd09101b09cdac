"""One hydraulic step as a network of conductances, with tanks as stores and valves as they are."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.lanes import WIDTH, fill, load, store
from wds_problems.hydraulics.model.links import LinkKind, Status
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.hydraulics.physics.elimination import factorise
from wds_problems.hydraulics.physics.headloss import CLOSED_RESISTANCE
from wds_problems.hydraulics.physics.pumps import pump_loss
from wds_problems.search.descent.tables import Plant

RIGID = 1e4  # m2/s; the conductance that holds a head fixed


class Factor(NamedTuple):
    """`multipliers` and `pivots` are the factor. The rest is room to make it in."""

    multipliers: np.ndarray
    pivots: np.ndarray
    mesh: np.ndarray
    ground: np.ndarray
    inverse: np.ndarray
    scratch: np.ndarray


@inlined
def pinned_end(kind: int, status: int) -> int:
    """Which end's head an active PRV or PSV holds; else -1."""
    if status != Status.ACTIVE or (kind != LinkKind.PRV and kind != LinkKind.PSV):
        return -1
    return 1 if kind == LinkKind.PRV else 0


@routine
def set_devices(
    plant: Plant, x: np.ndarray, steps: Steps, step: int, conductance: np.ndarray
) -> None:
    """Gives pumps the slopes of their curves. Shut links and regulating valves pass no change."""
    pump = 0
    for device, link in enumerate(plant.devices):
        status, kind = steps.status[step, device], plant.graph.kind[link]
        is_regulating = status == Status.ACTIVE and kind == LinkKind.FCV
        if status <= Status.CLOSED or is_regulating or pinned_end(kind, status) >= 0:
            conductance[link] = 1 / CLOSED_RESISTANCE
        elif kind == LinkKind.PUMP and steps.setting[step, device] > 0:
            drive = plant.drives[pump, x[plant.pump_variable[pump]]]
            flow = max(steps.flow[step, link], 0.05 * drive.start_flow)
            conductance[link] = (
                1 / pump_loss(drive, plant.points, steps.setting[step, device], flow)[1]
            )
        elif kind > LinkKind.PUMP:
            conductance[link] = min(max(conductance[link], 1e-3), RIGID)
        pump += kind == LinkKind.PUMP


@routine
def factor_step(
    plant: Plant, status: np.ndarray, conductance: np.ndarray, storage: np.ndarray, factor: Factor
) -> None:
    """`storage[source]` is a tank's area over the span of time, or RIGID for a fixed head."""
    graph, mesh, ground = plant.graph, factor.mesh, factor.ground
    fill(mesh, 0.0)
    fill(ground, 1 / CLOSED_RESISTANCE)
    for link, slot in enumerate(graph.slot):
        if slot >= 0:
            mesh[slot, 0] += conductance[link]
    for source, tank in enumerate(plant.sources.rows):
        ground[graph.place[tank.node], 0] += storage[source]
    for device, link in enumerate(plant.devices):
        end = pinned_end(graph.kind[link], status[device])
        if end >= 0:
            ground[graph.place[graph.ends[link, end]], 0] += RIGID
    factorise(graph.pattern, mesh, ground, factor.inverse, factor.scratch)
    for row in range(len(factor.pivots)):
        factor.pivots[row] = factor.inverse[row, 0]
    for slot, owner in enumerate(graph.pattern.owner):
        factor.multipliers[slot] = mesh[slot, 0] * factor.pivots[owner]


@routine
def substitute_rows(plant: Plant, factor: Factor, values: np.ndarray) -> None:
    """Solves for many right-hand sides, `values[node's place, row]`, in place."""
    start, partner = plant.graph.pattern.start, plant.graph.pattern.partner
    blocks = range(0, values.shape[1], WIDTH)
    for node in range(len(values)):
        for slot in range(start[node], start[node + 1]):
            for k in blocks:
                passed = factor.multipliers[slot] * load(values, node, k)
                store(values, partner[slot], k, load(values, partner[slot], k) + passed)
    for node in range(len(values) - 1, -1, -1):
        for k in blocks:
            head = load(values, node, k) * factor.pivots[node]
            for slot in range(start[node], start[node + 1]):
                head += factor.multipliers[slot] * load(values, partner[slot], k)
            store(values, node, k, head)
