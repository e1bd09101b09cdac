"""The kinds of link, and the statuses that they can have. The numbers are EPANET's."""

from enum import IntEnum

NO_SETTING = -1e10  # of a valve that is held open or closed
EMITTER_ROUNDS = 20  # of solving one step, while emitters are being shut and opened


class LinkKind(IntEnum):
    CHECK_VALVE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8


class Status(IntEnum):
    """No water passes at `CLOSED` or below."""

    NO_LIFT = 0  # a pump that faces more than its shut-off head
    TANK_BLOCKED = 1  # it would fill a full tank, or drain an empty one
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4  # a valve that holds its setting
    FLOW_UNMET = 6  # an FCV that is wide open, and still short of its setting
    PRESSURE_UNMET = 7  # a PRV or PSV that is wide open, as it alone joins two parts


class Hold(IntEnum):
    """Whether a link is kept as it is through a case, whatever would switch it."""

    FREE = 0
    CLOSED = 1
    OPEN = 2
