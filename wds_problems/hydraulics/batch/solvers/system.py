"""The tables that the simulator reads, and the arrays that one thread works in."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.balance import Balance
from wds_problems.hydraulics.batch.elements.demands import Demands, Period
from wds_problems.hydraulics.batch.elements.devices import Devices, DeviceState
from wds_problems.hydraulics.batch.elements.outlets import OutletState
from wds_problems.hydraulics.batch.elements.pipes import LegPipes
from wds_problems.hydraulics.batch.elements.regulators import Regulators
from wds_problems.hydraulics.batch.elements.rules import Rules
from wds_problems.hydraulics.batch.elements.skeleton import Hubs, WalkingOrder
from wds_problems.hydraulics.jit.compiled import record_type
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.operations import Convergence, Times
from wds_problems.hydraulics.model.solution import Step
from wds_problems.hydraulics.physics.headloss import PipeTables
from wds_problems.hydraulics.physics.recording import Record
from wds_problems.hydraulics.physics.tanks import Sources

CASE = record_type(
    begins=np.int64,
    duration=np.int64,
    hydraulic_step=np.int64,
    pattern_start=np.int64,
    fire_start=np.int64,
    fire_end=np.int64,
    first_closure=np.int64,
    end_closure=np.int64,
    accuracy=float,
    trials=np.int64,
    is_plain=bool,
    uses_reserve=bool,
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


class Phase(IntEnum):
    """Where a lane is in its present step."""

    READY = 0  # for its next step, when that step's period comes
    SOLVING = 1
    BALANCED = 2
    DONE = 3
    PAUSED = 4  # ready for its next step, in the next stretch


@by_reference
class System(NamedTuple):
    """A model as tables. `variable[link]` picks the option in `pipes` and in `start_flow`."""

    walk: WalkingOrder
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
    start_heads: np.ndarray  # as (case, source, option), perhaps with one column for all
    acts_at_start: np.ndarray  # as (case, control): the timed ones that have acted by then
    times: Times
    convergence: Convergence


@by_reference
class Legs(NamedTuple):
    """As (leg, lane): each flow, and the line `intercept + gradient * flow` for its head loss.

    `first_loss` is a branch's loss on the line of the period before.
    """

    flow: np.ndarray
    intercept: np.ndarray
    gradient: np.ndarray
    first_loss: np.ndarray
    scratch: np.ndarray


@by_reference
class IterationState(NamedTuple):
    """How Newton's method stands in each lane. The arrays have one row each.

    `share` is how much of Newton's step a lane takes: 0 while it waits. `in_period` counts
    its iterations in this period, and `error` is the latest one's relative change in flows.
    """

    share: np.ndarray
    in_period: np.ndarray
    error: np.ndarray
    is_impossible: np.ndarray
    branch_flows: np.ndarray
    branch_changes: np.ndarray


@by_reference
class Work(NamedTuple):
    """The state of the WIDTH designs that are being simulated."""

    pipes: LegPipes
    legs: Legs
    balance: Balance
    iteration: IterationState
    devices: DeviceState
    open_resistance: np.ndarray  # as (device, lane)
    outlets: OutletState
    storages: np.ndarray  # as (source, lane)
    period: Period
    progress: np.ndarray
    claims: np.ndarray  # by device, for `apply_rules`
    # the system's, with each design's own values
    controls: np.ndarray  # as (lane, row)
    rules: Rules


class Workspace(NamedTuple):
    """All that one thread writes to while it simulates."""

    work: Work
    step: Step
    record: Record
