"""The arrays that the descent's compiled code reads and writes. `tables` builds them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import record_type
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.tariff import Tariff
from wds_problems.hydraulics.physics.tanks import Sources
from wds_problems.search.arrays import Jacobian, NetworkGraph

WINDOW = 5  # ranks that a variable is predicted over
ALL_PUMPS = -1  # as a limit's element


class LimitQuantity(IntEnum):
    """What a limit bounds. Those from `MEAN_FLOW` on are means over the period."""

    STATIC = -2  # no adjoint follows it: no walk changes it, or it is a rule of practice
    UNPREDICTED = -1
    HEAD = 0
    LAST_HEAD = 1
    FLOW = 2
    VELOCITY = 3
    GRADIENT = 4
    PUMP_FLOW = 5
    PUMP_LIFT = 6
    VALVE_FLOW = 7
    MEAN_FLOW = 8
    MEAN_POWER = 9


# A limit, whose violation is  side * (value - bound) / unit.  `metres` makes that comparable with
# others. `group` tells apart the sets of junctions' limits, and is -1 for the rest.
LIMIT = record_type(
    case=np.int64,
    quantity=np.int64,
    element=np.int64,
    group=np.int64,
    side=float,
    bound=float,
    unit=float,
    metres=float,
)
# A level at which a tank switches something.
THRESHOLD = record_type(source=np.int64, head=float)


@by_reference
class PeriodNetwork(NamedTuple):
    """The network with its pumps, valves and tanks, as a prediction over a period needs it.

    graph: with tables by rank, and a row in the factor for every node, sources included.
    length: by link.
    devices, pumps: the links that `Steps` has statuses for, and those that it has powers for.
    pump_variable: by pump, the variable that chooses it; 0 if none does.
    drives, points: each pump's law as (pump, option), and the points of their curves.
    sources: the tanks and reservoirs.
    thresholds: a table of `THRESHOLD`.
    tariff: weighs the power of `ALL_PUMPS`.
    """

    graph: NetworkGraph
    length: np.ndarray
    devices: np.ndarray
    pumps: np.ndarray
    pump_variable: np.ndarray
    drives: np.ndarray
    points: np.ndarray
    sources: Sources
    thresholds: np.ndarray
    tariff: Tariff


@by_reference
class PeriodPrediction(NamedTuple):
    """Each as (variable, place in the window of ranks from `first[variable]`).

    effect: the change in each followed limit, with the limit as a last axis.
    diversion: how far the flows would move from those that were linearised.
    risk: the share that it would take of the margin of a limit that is not followed.
    """

    first: np.ndarray
    effect: np.ndarray
    diversion: np.ndarray
    risk: np.ndarray


@by_reference
class LimitGuards(NamedTuple):
    """What keeps one case's limits that are not followed.

    slack: the head that each node can lose before one downstream of it is broken.
    velocity, gradient: the greatest that each link may have.
    """

    slack: np.ndarray
    velocity: np.ndarray
    gradient: np.ndarray


@by_reference
class AdjointWork(NamedTuple):
    """Work space for one case's prediction. `row` is that of a limit, padded to whole lanes.

    adjoint, correction: as (node's place, row).
    carried: as (source, row).
    area, storage: by source. A reservoir's area is 0.
    due: by row, the step at which the limit binds.
    own_limit, next_own_limit: the limits on a pipe's own flow that bind at this step, as a linked
        list: the first's row by link, and then each next one's by row; -1 ends it.
    window: for `effects.add_effects`.
    """

    jacobian: Jacobian
    adjoint: np.ndarray
    correction: np.ndarray
    carried: np.ndarray
    area: np.ndarray
    storage: np.ndarray
    due: np.ndarray
    own_limit: np.ndarray
    next_own_limit: np.ndarray
    window: np.ndarray
