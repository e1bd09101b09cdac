"""How a network is run: its time steps, simple controls and rules, as EPANET reads them."""

from collections.abc import Iterator
from ctypes import c_double, c_int
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.toolkit import Count, Project, Time
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status

DAY = 86_400
RULE_TOLERANCE = 1e-3  # of a premise's comparison, in the file's units


class Times(NamedTuple):
    """In seconds. `start_clock` is the time of day at which a simulation begins."""

    hydraulic_step: int
    pattern_step: int
    pattern_start: int
    report_step: int
    rule_step: int
    start_clock: int


class Trigger(IntEnum):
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
    link: int
    status: int
    setting: float


class Rule(NamedTuple):
    priority: float
    premises: list[Premise]
    then: list[Action]
    otherwise: list[Action]


NO_STATUS = -1  # of a premise or action that gives a number
_STATUS_WORDS = {1: Status.OPEN, 2: Status.CLOSED, 3: Status.ACTIVE}
_OR, _SYSTEM = 3, 8


def as_written(value: float) -> float:
    """Undoes the rounding in EPANET's change of units, so that equal settings stay equal."""
    return NO_SETTING if value < -1e7 else float(f"{value:.12g}")


def read_times(project: Project) -> Times:
    return Times(*(project.seconds(Time[name.upper()]) for name in Times._fields))


def read_controls(project: Project, inp: InpFile, kinds: np.ndarray) -> Iterator[Control]:
    rows = zip(project.indices(Count.CONTROLS), inp.rows("CONTROLS"), strict=True)
    for index, (_, tokens) in rows:
        fields = [c_int, c_int, c_double, c_int, c_double]
        trigger, link, setting, node, threshold = project.several("control", fields, index)
        # The toolkit gives 1 both for an open valve and for a setting of 1: the text tells which.
        kind, word = kinds[link - 1], tokens[2].upper()
        status = Status.OPEN if setting else Status.CLOSED
        if word.startswith(("OPEN", "CLOSED")):
            status = Status.OPEN if word.startswith("OPEN") else Status.CLOSED
            setting = setting if kind == LinkKind.PUMP else NO_SETTING
        elif kind > LinkKind.PUMP:
            status = Status.ACTIVE
        yield Control(link - 1, status, as_written(setting), trigger, node - 1, threshold)


def read_rules(project: Project) -> Iterator[Rule]:
    def premise(rule: int, index: int) -> Premise:
        values = project.several("premise", [*[c_int] * 6, c_double], rule, index + 1)
        joint, subject, element, measure, relation, word, value = values
        if subject == _SYSTEM and measure == Measure.DEMAND:
            measure = Measure.SYSTEM_DEMAND
        status = _STATUS_WORDS.get(word, NO_STATUS)
        return Premise(joint == _OR, measure, element - 1, relation, status, value)

    def action(name: str, rule: int, index: int) -> Action:
        link, word, setting = project.several(name, [c_int, c_int, c_double], rule, index + 1)
        return Action(link - 1, _STATUS_WORDS.get(word, NO_STATUS), as_written(setting))

    for rule in project.indices(Count.RULES):
        *counts, priority = project.several("rule", [c_int, c_int, c_int, c_double], rule)
        yield Rule(
            priority,
            [premise(rule, index) for index in range(counts[0])],
            [action("thenaction", rule, index) for index in range(counts[1])],
            [action("elseaction", rule, index) for index in range(counts[2])],
        )
