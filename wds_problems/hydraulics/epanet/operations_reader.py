"""Reading a network's times, simple controls and rules through EPANET's toolkit."""

from collections.abc import Iterator
from ctypes import c_double, c_int

import numpy as np

from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.codes import Count, Time
from wds_problems.hydraulics.epanet.toolkit import EpanetProject
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.operations import (
    NO_STATUS,
    Action,
    Control,
    Measure,
    Premise,
    Rule,
    Times,
    as_written,
)

_STATUS_WORDS = {1: Status.OPEN, 2: Status.CLOSED, 3: Status.ACTIVE}
_OR, _SYSTEM = 3, 8  # the toolkit's numbers for these words of a rule


def read_times(project: EpanetProject) -> Times:
    return Times(*(project.seconds(Time[name.upper()]) for name in Times._fields))


def read_controls(project: EpanetProject, inp: InpFile, kinds: np.ndarray) -> Iterator[Control]:
    """`kinds` holds each link's `LinkKind`."""
    rows = zip(project.indices(Count.CONTROLS), inp.rows("CONTROLS"), strict=True)
    for index, (_, tokens) in rows:
        fields = [c_int, c_int, c_double, c_int, c_double]
        trigger, link, setting, node, threshold = project.several("control", fields, index)
        # The toolkit gives 1 both for an open valve and for a setting of 1: the text tells which.
        kind = kinds[link - 1]
        word = tokens[2].upper()
        if word.startswith("OPEN"):
            status = Status.OPEN
        elif word.startswith("CLOSED"):
            status = Status.CLOSED
        elif kind > LinkKind.PUMP:
            status = Status.ACTIVE
        elif setting:
            status = Status.OPEN
        else:
            status = Status.CLOSED
        if word.startswith(("OPEN", "CLOSED")) and kind != LinkKind.PUMP:
            setting = NO_SETTING
        yield Control(link - 1, status, as_written(setting), trigger, node - 1, threshold)


def read_rules(project: EpanetProject) -> Iterator[Rule]:
    for rule in project.indices(Count.RULES):
        fields = [c_int, c_int, c_int, c_double]
        n_premises, n_then, n_else, priority = project.several("rule", fields, rule)
        yield Rule(
            priority,
            [_read_premise(project, rule, index) for index in range(n_premises)],
            [_read_action(project, "thenaction", rule, index) for index in range(n_then)],
            [_read_action(project, "elseaction", rule, index) for index in range(n_else)],
        )


def _read_premise(project: EpanetProject, rule: int, index: int) -> Premise:
    values = project.several("premise", [*[c_int] * 6, c_double], rule, index + 1)
    joint, subject, element, measure, relation, word, value = values
    if subject == _SYSTEM and measure == Measure.DEMAND:
        measure = Measure.SYSTEM_DEMAND
    status = _STATUS_WORDS.get(word, NO_STATUS)
    return Premise(joint == _OR, measure, element - 1, relation, status, value)


def _read_action(project: EpanetProject, name: str, rule: int, index: int) -> Action:
    link, word, setting = project.several(name, [c_int, c_int, c_double], rule, index + 1)
    return Action(link - 1, _STATUS_WORDS.get(word, NO_STATUS), as_written(setting))
