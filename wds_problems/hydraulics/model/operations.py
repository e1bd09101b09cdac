"""How a network is run: its time steps, tests of convergence, simple controls and rules."""

from enum import IntEnum
from typing import NamedTuple

from wds_problems.hydraulics.model.links import NO_SETTING

DAY = 86_400
UNUSED = -10 * DAY  # the time of a control that never acts
RULE_TOLERANCE = 1e-3  # of a premise's comparison, in the file's units


class Times(NamedTuple):
    """In seconds. `start_clock` is the time of day at which a simulation begins."""

    hydraulic_step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    rule_step: int
    start_clock: int


class Convergence(NamedTuple):
    """When a step has balanced, and when statuses are checked on the way: see [OPTIONS].

    `has_finer_criteria` stands for HEADERROR or FLOWCHANGE.
    """

    accuracy: float
    trials: int
    extra_trials: int
    check_frequency: int
    last_check: int
    damp_limit: float
    head_tolerance: float
    flow_tolerance: float
    has_finer_criteria: bool


class Trigger(IntEnum):
    """What sets off a simple control."""

    BELOW = 0
    ABOVE = 1
    TIME = 2
    CLOCK_TIME = 3


class Control(NamedTuple):
    """`threshold` is seconds, or a tank's level or a junction's pressure in the file's units."""

    link: int
    status: int
    setting: float
    trigger: int
    node: int
    threshold: float


class Measure(IntEnum):
    """What a rule's premise looks at."""

    DEMAND = 0
    HEAD = 1
    GRADE = 2
    LEVEL = 3
    PRESSURE = 4
    FLOW = 5
    STATUS = 6
    SETTING = 7
    POWER = 8
    TIME = 9
    CLOCK_TIME = 10
    FILL_TIME = 11
    DRAIN_TIME = 12
    SYSTEM_DEMAND = 13


class Relation(IntEnum):
    """How a premise compares its measure with its value."""

    EQUAL = 0
    UNEQUAL = 1
    AT_MOST = 2
    AT_LEAST = 3
    BELOW = 4
    ABOVE = 5


class Premise(NamedTuple):
    """It compares a node's or link's `measure` with `value`, or its status with `status`."""

    is_or: bool
    measure: int
    element: int
    relation: int
    status: int
    value: float

    @property
    def is_on_link(self) -> bool:
        return self.measure in (Measure.FLOW, Measure.STATUS, Measure.SETTING)


class Action(NamedTuple):
    """Gives a link a status or a setting."""

    link: int
    status: int
    setting: float


class Rule(NamedTuple):
    """A rule of [RULES]: the actions to take if its premises hold, and if they do not."""

    priority: float
    premises: list[Premise]
    then: list[Action]
    otherwise: list[Action]


NO_STATUS = -1  # of a premise or action that gives a number


def as_written(value: float) -> float:
    """Undoes the rounding in EPANET's change of units, so that equal settings stay equal."""
    if value < -1e7:
        return NO_SETTING
    return float(f"{value:.12g}")
