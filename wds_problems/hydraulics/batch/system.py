"""A model as the tables that the simulator reads, and the room that one thread works in."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.balance import Balance, new_balance
from wds_problems.hydraulics.batch.controls import control_table
from wds_problems.hydraulics.batch.demands import Demands, Period, demand_tables, new_period
from wds_problems.hydraulics.batch.devices import Devices, DeviceState, device_tables, start_flow
from wds_problems.hydraulics.batch.outlets import (
    OutletState,
    demand_outlets,
    new_outlet_state,
    outlet_table,
)
from wds_problems.hydraulics.batch.pipes import Pipes, new_pipes
from wds_problems.hydraulics.batch.regulators import Regulators, around_regulators, regulator_tables
from wds_problems.hydraulics.batch.rules import Rules, rule_tables
from wds_problems.hydraulics.batch.skeleton import Hubs, Walk, reduce_network
from wds_problems.hydraulics.epanet.case_lines import timed_controls
from wds_problems.hydraulics.jit.compiled import record_type, table
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Convergence
from wds_problems.hydraulics.model.operations import Action, Times
from wds_problems.hydraulics.model.solution import Step
from wds_problems.hydraulics.physics.headloss import PipeTables, pipe_tables
from wds_problems.hydraulics.physics.recording import Record, new_record, new_step
from wds_problems.hydraulics.physics.tanks import STORAGE, Sources, source_tables

# Stands in for HEADERROR and FLOWCHANGE, which only ever tighten a balance.
FINE_ACCURACY = 1e-6

CASE = record_type(
    duration=np.int64,
    pattern_start=np.int64,
    fire_start=np.int64,
    fire_end=np.int64,
    first_closure=np.int64,
    end_closure=np.int64,
    accuracy=float,
    trials=np.int64,
    is_plain=bool,
)
CLOSURE = record_type(leg=np.int64, device=np.int64)
# Where one design is in its simulation.
PROGRESS = record_type(
    phase=np.int64,
    time=np.int64,
    trial=np.int64,
    round=np.int64,  # of shutting and opening emitters
    next_check=np.int64,
    failure=np.int64,
    is_unsettled=bool,
)


class System(NamedTuple):
    """`variable[link]` picks the option in `pipes` and in `start_flow`."""

    walk: Walk
    hubs: Hubs
    n_pipe_chains: int
    variable: np.ndarray
    pipes: PipeTables
    start_flow: np.ndarray
    devices: Devices
    regulators: Regulators
    outlets: np.ndarray
    sources: Sources
    demands: Demands
    controls: np.ndarray
    rules: Rules
    cases: np.ndarray
    closures: np.ndarray
    start_heads: np.ndarray  # as (case, source)
    acts_at_start: np.ndarray  # as (case, control): the timed ones that have acted by then
    times: Times
    convergence: Convergence


class Legs(NamedTuple):
    """As (leg, lane): each flow, and the line `intercept + gradient * flow` for its head loss.

    `first_loss` is a branch's loss on the line of the period before.
    """

    flow: np.ndarray
    intercept: np.ndarray
    gradient: np.ndarray
    first_loss: np.ndarray
    scratch: np.ndarray


class Iteration(NamedTuple):
    """One row each.

    `share` is how much of Newton's step a lane takes: 0 while it waits. `in_period` counts
    its iterations in this period, and `error` is the latest one's relative change in flows.
    """

    share: np.ndarray
    in_period: np.ndarray
    error: np.ndarray
    is_impossible: np.ndarray
    branch_flows: np.ndarray
    branch_changes: np.ndarray


class Work(NamedTuple):
    pipes: Pipes
    legs: Legs
    balance: Balance
    iteration: Iteration
    devices: DeviceState
    open_resistance: np.ndarray  # as (device, lane)
    outlets: OutletState
    storages: np.ndarray  # as (source, lane)
    period: Period
    progress: np.ndarray
    claims: np.ndarray


class Room(NamedTuple):
    work: Work
    step: Step
    record: Record


def make_system(model: Model) -> System:
    network = model.network
    watched = [control.node for control in network.controls if control.node >= 0]
    emitters = np.flatnonzero(network.emitter).tolist()
    kept = [*watched, *emitters, *demand_outlets(model), *around_regulators(network)]
    walk, hubs = skeleton = reduce_network(network, kept)
    devices, outlets = device_tables(model, skeleton), outlet_table(model, hubs)
    finest = FINE_ACCURACY if network.convergence.has_finer_criteria else 1.0
    cases = [
        {
            "duration": case.duration,
            "pattern_start": network.times.pattern_start + case.start,
            "accuracy": min(model.convergence(case).accuracy, finest),
            "trials": model.convergence(case).trials,
            "is_plain": case.is_plain,
            "fire_start": case.window[0],
            "fire_end": case.window[1],
            "first_closure": end - len(case.closed),
            "end_closure": end,
        }
        for case, end in zip(
            model.cases, np.cumsum([len(c.closed) for c in model.cases]), strict=True
        )
    ]
    leg_of, device_of = (
        np.argsort(walk.link),
        {link: i for i, link in enumerate(network.devices.tolist())},
    )
    closures = [
        {"leg": leg_of[link], "device": device_of.get(link, -1)}
        for case in model.cases
        for link in case.closed
    ]
    ground = network.elevation[network.n_junctions :]
    switches = sorted({switch for case in model.cases for switch in case.switches})
    return System(
        walk=walk,
        hubs=hubs,
        n_pipe_chains=len(hubs.chain_slot) - int((~network.is_pipe).sum()),
        variable=np.maximum(model.link_variable, 0),
        pipes=pipe_tables(model),
        start_flow=start_flow(model.diameter),
        devices=devices,
        regulators=regulator_tables(network, skeleton, devices.rows, outlets),
        outlets=outlets,
        sources=source_tables(model, hubs.n_free),
        demands=demand_tables(model),
        controls=control_table(network, hubs, switches),
        rules=rule_tables(network),
        cases=table(CASE, cases),
        closures=table(CLOSURE, closures),
        start_heads=np.array([ground + case.source_levels(network) for case in model.cases]),
        acts_at_start=_acts_at_start(model, switches),
        times=network.times,
        convergence=network.convergence,
    )


def _acts_at_start(model: Model, switches: list[Action]) -> np.ndarray:
    n_controls = len(model.network.controls)
    column_of = {switch: n_controls + index for index, switch in enumerate(switches)}
    timers = [index for index, acts in timed_controls(model.network, 0).items() if acts]
    acts = np.zeros((len(model.cases), n_controls + len(switches)), bool)
    for row, case in zip(acts, model.cases, strict=True):
        is_replayed = case.start or case.switches
        row[[column_of[switch] for switch in case.switches] if is_replayed else timers] = True
    return acts


def make_room(model: Model, system: System) -> Room:
    n_devices, step = len(system.devices.rows), new_step(model.network)
    legs = Legs(*(work_array(len(system.walk.link)) for _ in Legs._fields))
    work = Work(
        pipes=new_pipes(system.pipes),
        legs=legs,
        balance=new_balance(system.hubs),
        iteration=Iteration(*(work_array(1) for _ in Iteration._fields)),
        devices=DeviceState(
            step.status,
            step.setting,
            np.zeros_like(step.status),
            legs.flow,
            np.zeros(n_devices, bool),
        ),
        open_resistance=work_array(n_devices),
        outlets=new_outlet_state(system.outlets),
        storages=np.zeros((len(system.sources.rows), WIDTH), STORAGE),
        period=new_period(model),
        progress=np.zeros(WIDTH, PROGRESS),
        claims=np.full(n_devices, -1),
    )
    return Room(work, step, new_record(model))
