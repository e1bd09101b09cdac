"""What the compiled loop is given: a way into the toolkit, and what to tell it."""

import ctypes
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import record_type
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.physics.tanks import Sources

C_LONG = np.dtype(ctypes.c_long).type

# `what` is a link's property, or a node's if `is_node`. Indices count from 1, as in the toolkit.
EDIT = record_type(element=np.int32, what=np.int32, variable=np.int32, is_node=bool)
# A base demand that a case changes: while its fire burns, at other times, and in other cases.
DEMAND = record_type(junction=np.int32, category=np.int32, burning=float, quiet=float, usual=float)
# EPANET goes on reporting the last flow of an emitter that has been shut: its `stale_flow`.
EMITTER = record_type(
    junction=np.int32, elevation=float, coefficient=float, is_shut=bool, stale_flow=float
)
CASE = record_type(
    multiplier=float,
    begins=np.int64,
    duration=np.int64,
    hydraulic_step=np.int64,
    pattern_start=np.int64,
    accuracy=float,
    trials=float,
    fire_start=np.int64,
    fire_end=np.int64,
    report_step=np.int64,  # that an event's steps keep to; else 0
    first_closure=np.int64,
    end_closure=np.int64,
    first_demand=np.int64,
    end_demand=np.int64,
)
# A link that a case closes. It `reopens` after, unless its project is one that holds it closed.
CLOSURE = record_type(link=np.int32, reopens=bool)
OUTCOME = record_type(code=np.int64, is_unsettled=bool)  # of the latest step


# The fields of `Api` that hold the address of a function `EN_<name>`.
API_FUNCTIONS = (
    "setlinkvalue", "setnodevalue", "setbasedemand", "setoption", "settimeparam",
    "getnodevalue", "getlinkvalue", "getstatistic", "initH", "runH", "nextH",
)  # fmt: skip


@by_reference
class Api(NamedTuple):
    """The project's handle, the addresses of these toolkit functions, and its state."""

    handle: int
    setlinkvalue: int
    setnodevalue: int
    setbasedemand: int
    setoption: int
    settimeparam: int
    getnodevalue: int
    getlinkvalue: int
    getstatistic: int
    initH: int
    runH: int
    nextH: int
    number: np.ndarray  # where the toolkit writes a real number
    seconds: np.ndarray  # and where it writes a time
    outcome: np.ndarray
    emitters: np.ndarray
    holds: np.ndarray  # by device, a `Hold` that the project's text keeps


@by_reference
class Script(NamedTuple):
    """What to tell EPANET, in the file's units.

    `edits[row]` takes the value `edit_values[row, option]`. `tank_levels` is (case, tank, option),
    perhaps with one column for all. A steady state that does not balance is tried again with each
    (accuracy, trials) of `fallbacks`.
    """

    edits: np.ndarray
    edit_values: np.ndarray
    demands: np.ndarray
    closures: np.ndarray
    tanks: np.ndarray
    sources: Sources
    tank_levels: np.ndarray
    cases: np.ndarray
    fallbacks: np.ndarray
    devices: np.ndarray
    pumps: np.ndarray
    length_unit: float
    flow_unit: float
    pressure_per_head: float
    emitter_exponent: float
    head_tolerance: float
