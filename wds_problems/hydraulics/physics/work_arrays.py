"""The arrays in which `recording` and `service` follow the steps of WIDTH designs."""

from itertools import chain

import numpy as np

from wds_problems.hydraulics.jit.compiled import table
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.hydraulics.model.allocation import count_pressure_driven, new_service
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solution import Step
from wds_problems.hydraulics.model.tariff import flat_tariff
from wds_problems.hydraulics.physics.metering import DUTY, PumpMeter
from wds_problems.hydraulics.physics.recording import Extremes, Record
from wds_problems.hydraulics.physics.service import LEAK, Watch
from wds_problems.hydraulics.physics.tables import find_zones, source_tables
from wds_problems.hydraulics.physics.tanks import STORAGE


def new_step(network: Network) -> Step:
    """For an engine to show its latest step in."""
    n_nodes = len(network.node_ids)
    n_devices = len(network.devices)
    return Step(
        is_new=work_array(1),
        time=work_array(1),
        is_unsettled=work_array(1),
        head=work_array(n_nodes),
        flow=work_array(len(network.link_ids)),
        demand=work_array(n_nodes),
        shortfall=work_array(count_pressure_driven(network)),
        status=np.zeros((n_devices, WIDTH), np.int64),
        setting=work_array(n_devices),
        power=work_array(len(network.pumps)),
    )


def new_record(model: Model) -> Record:
    """For one thread to add up its steps in."""
    network = model.network
    n_nodes = len(network.node_ids)
    n_pumps = len(network.pumps)
    tariff = model.tariff or flat_tariff(n_pumps, 0.0)
    return Record(
        n_junctions=network.n_junctions,
        head=Extremes(*(work_array(n_nodes) for _ in Extremes._fields)),
        flow=Extremes(*(work_array(len(network.link_ids)) for _ in Extremes._fields)),
        last_head=work_array(n_nodes),
        last_power=work_array(n_pumps),
        energy=work_array(n_pumps),
        mean_power=work_array(n_pumps),
        is_valid=work_array(1),
        last_time=work_array(1),
        peak_demand=work_array(1),
        watch=_new_watch(model),
        meter=PumpMeter(tariff, np.zeros((n_pumps, WIDTH), DUTY), np.zeros(WIDTH, np.int64)),
        service=new_service(model, timed=True, allocate=work_array),
    )


def _new_watch(model: Model) -> Watch:
    network = model.network
    zones = find_zones(model)
    n_sources = len(network.source_level)
    gate_of = {link: gate for gate, link in enumerate(zones.gates["link"].tolist())}
    shut = []
    excused = []
    for case in model.cases:
        shut.append([gate_of[link] for link in case.closed if link in gate_of])
        # An emitter drains what leaks through closed links, which is not asking for water.
        emitters = [node for node in case.excused if network.emitter[node] and not case.is_plain]
        excused.append(emitters)
    leaks = [
        {"junction": node, "elevation": network.elevation[node], "coefficient": coefficient}
        for node, coefficient in enumerate(network.emitter.tolist())
        if coefficient
    ]
    return Watch(
        zones=zones,
        shut_gates=np.fromiter(chain.from_iterable(shut), np.int64),
        shut_start=np.cumsum([0, *map(len, shut)]),
        can_ask=model.can_ask.astype(float),
        excused=np.fromiter(chain.from_iterable(excused), np.int64),
        excused_start=np.cumsum([0, *map(len, excused)]),
        asks=np.zeros(network.n_junctions),
        sources=source_tables(model, 0),
        uses_reserve=np.array([case.uses_reserve for case in model.cases], bool),
        emitters=table(LEAK, leaks),
        emitter_exponent=float(network.emitter_exponent),
        links=network.devices,
        kind=network.kind[network.devices],
        ends=network.ends[network.devices],
        setting_unit=np.array([network.setting_unit(link) for link in network.devices], float),
        elevations=network.elevation[network.ends[network.devices]],
        flow_tolerance=network.convergence.flow_tolerance,
        head_tolerance=network.convergence.head_tolerance,
        is_open=work_array(len(zones.gates)),
        reached=work_array(zones.n_zones),
        storages=np.zeros((n_sources, WIDTH), STORAGE),
        outflow=work_array(n_sources),
        inflow=work_array(n_sources),
        was_empty=work_array(n_sources),
        leakage=work_array(1),
        pump_flow=work_array(len(network.pumps)),
    )
