"""A whole model as the `System` that `stepping` simulates."""

import numpy as np

from wds_problems.hydraulics.batch.elements.skeleton import WalkingOrder
from wds_problems.hydraulics.batch.solvers.system import CASE, CLOSURE, System
from wds_problems.hydraulics.batch.tables.demands import demand_outlets, demand_tables, outlet_table
from wds_problems.hydraulics.batch.tables.devices import (
    around_regulators,
    device_tables,
    regulator_tables,
    start_flow,
)
from wds_problems.hydraulics.batch.tables.operations import (
    acts_at_start,
    control_table,
    rule_tables,
)
from wds_problems.hydraulics.batch.tables.reduction import reduce_network
from wds_problems.hydraulics.jit.compiled import RowValues, table
from wds_problems.hydraulics.model.equipment import first_levels
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.physics.tables import pipe_tables, source_tables

# Stands in for HEADERROR and FLOWCHANGE, which only ever tighten a balance.
FINE_ACCURACY = 1e-6


def make_system(model: Model) -> System:
    """All the tables. Junctions that a control, an outlet or a regulator looks at stay hubs."""
    network = model.network
    watched = [control.node for control in network.controls if control.node >= 0]
    emitters = np.flatnonzero(network.emitter).tolist()
    kept = [*watched, *emitters, *demand_outlets(model), *around_regulators(network)]
    skeleton = reduce_network(network, kept)
    walk, hubs = skeleton
    devices = device_tables(model, skeleton)
    outlets = outlet_table(model, hubs)
    cases, closures = _case_tables(model, walk)
    sources = source_tables(model, hubs.n_free)
    levels = first_levels(model)
    floors = network.elevation[network.n_junctions :, None] + sources.shapes["raised"]
    switches = sorted(set().union(*(case.switches for case in model.cases)))
    return System(
        walk=walk,
        hubs=hubs,
        n_pipe_chains=len(hubs.chain_slot) - int((~network.is_pipe).sum()),
        variable=np.maximum(model.link_variable, 0),
        pipes=pipe_tables(model),
        start_flow=start_flow(model.diameter),
        devices=devices,
        regulators=regulator_tables(network, walk, devices.rows, outlets),
        outlets=outlets,
        sources=sources,
        demands=demand_tables(model),
        controls=control_table(model, hubs, switches),
        rules=rule_tables(model),
        cases=cases,
        closures=closures,
        start_heads=floors[:, : levels.shape[2]] + levels,
        acts_at_start=acts_at_start(model, switches),
        times=network.times,
        convergence=network.convergence,
    )


def _case_tables(model: Model, walk: WalkingOrder) -> tuple[np.ndarray, np.ndarray]:
    """The cases, and the closures that they point into."""
    network = model.network
    leg_of = np.argsort(walk.link)
    device_of = {link: device for device, link in enumerate(network.devices.tolist())}
    loosest = 1.0
    if network.convergence.has_finer_criteria:
        loosest = FINE_ACCURACY
    cases: list[RowValues] = []
    closures: list[RowValues] = []
    for case in model.cases:
        convergence = model.convergence(case)
        cases.append(
            {
                "begins": case.begins,
                "duration": case.duration,
                "hydraulic_step": model.hydraulic_step(case),
                "pattern_start": network.times.pattern_start + case.start,
                "accuracy": min(convergence.accuracy, loosest),
                "trials": convergence.trials,
                "is_plain": case.is_plain,
                "uses_reserve": case.uses_reserve,
                "fire_start": case.window[0],
                "fire_end": case.window[1],
                "first_closure": len(closures),
                "end_closure": len(closures) + len(case.closed),
            }
        )
        for link in case.closed:
            closures.append({"leg": leg_of[link], "device": device_of.get(link, -1)})
    return table(CASE, cases), table(CLOSURE, closures)
