"""The arrays that one thread of a solver works in."""

import numpy as np

from wds_problems.hydraulics.batch.elements.balance import Balance
from wds_problems.hydraulics.batch.elements.demands import Period
from wds_problems.hydraulics.batch.elements.devices import DeviceState
from wds_problems.hydraulics.batch.elements.outlets import OutletState
from wds_problems.hydraulics.batch.elements.pipes import LegPipes
from wds_problems.hydraulics.batch.elements.rules import Rules
from wds_problems.hydraulics.batch.elements.skeleton import Hubs
from wds_problems.hydraulics.batch.solvers.gravity import GravitySystem, GravityWork
from wds_problems.hydraulics.batch.solvers.system import (
    PROGRESS,
    IterationState,
    Legs,
    System,
    Work,
    Workspace,
)
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.physics.headloss import PipeTables
from wds_problems.hydraulics.physics.tanks import STORAGE
from wds_problems.hydraulics.physics.work_arrays import new_record, new_step


def make_workspace(model: Model, system: System) -> Workspace:
    """For `simulate`."""
    n_devices = len(system.devices.rows)
    step = new_step(model.network)
    legs = Legs(*(work_array(len(system.walk.link)) for _ in Legs._fields))
    work = Work(
        pipes=_new_pipes(system.pipes),
        legs=legs,
        balance=_new_balance(system.hubs),
        iteration=IterationState(*(work_array(1) for _ in IterationState._fields)),
        devices=DeviceState(
            step.status,
            step.setting,
            np.zeros_like(step.status),
            legs.flow,
            np.zeros_like(step.status),
        ),
        open_resistance=work_array(n_devices),
        outlets=OutletState(*(work_array(len(system.outlets)) for _ in OutletState._fields)),
        storages=np.zeros((len(system.sources.rows), WIDTH), STORAGE),
        period=_new_period(model.network),
        progress=np.zeros(WIDTH, PROGRESS),
        claims=np.full(n_devices, -1),
        controls=np.tile(system.controls, (WIDTH, 1)),
        rules=Rules(*map(np.copy, system.rules)),
    )
    return Workspace(work, step, new_record(model))


def gravity_work(system: GravitySystem) -> GravityWork:
    """For `solve_gravity`."""
    n_chains = len(system.hubs.chain_slot)
    n_legs = len(system.walk.link)
    return GravityWork(
        _new_pipes(system.pipes),
        _new_balance(system.hubs),
        tolerance=work_array(n_chains),
        flow=work_array(n_legs),
        power=work_array(n_legs),
    )


def _new_pipes(tables: PipeTables) -> LegPipes:
    arrays = [work_array(len(tables.resistance)) for _ in range(4)]
    return LegPipes(tables.formula, bool(tables.minor.any()), *arrays)


def _new_balance(hubs: Hubs) -> Balance:
    n_chains = len(hubs.chain_slot)
    n_hubs = len(hubs.node)
    return Balance(
        flow=work_array(n_chains),
        loss=work_array(n_chains),
        conductance=work_array(n_chains),
        head=work_array(n_hubs),
        correction=work_array(n_hubs),
        ground=work_array(n_hubs),
        inverse=work_array(n_hubs),
        scratch=work_array(n_hubs),
        mesh=work_array(len(hubs.pattern.partner)),
    )


def _new_period(network: Network) -> Period:
    return Period(
        factor=np.zeros(len(network.patterns)),
        asked=np.zeros(len(network.node_ids)),
        drawn=np.zeros(len(network.node_ids)),
        offset=np.zeros(len(network.link_ids)),
    )
