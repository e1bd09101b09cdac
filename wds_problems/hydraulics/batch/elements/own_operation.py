"""Giving each lane the controls and rules of its own design."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.batch.elements.rules import Rules
from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.jit.references import by_reference

STATUS, SETTING, THRESHOLD = range(3)


@by_reference
class OwnOperation(NamedTuple):
    """What differs by design, for the last rows of the controls, the premises and the actions.

    controls: as (STATUS, SETTING or THRESHOLD; row; design). A threshold is a time or a head.
    openings: the same for the rows before those, by `opening_of_case`.
    values, settings: of premises and of actions, as (row, design).
    holds: a `Hold` as (group, device, design), by `holds_of_case`; or no groups.
    """

    controls: np.ndarray
    openings: np.ndarray
    opening_of_case: np.ndarray
    values: np.ndarray
    settings: np.ndarray
    holds: np.ndarray
    holds_of_case: np.ndarray


@routine
def take_own_operation(
    own: OwnOperation, controls: np.ndarray, rules: Rules, column: int, case: int
) -> None:
    """For the designs from `column` on. `controls` is (lane, row)."""
    opening = own.openings[own.opening_of_case[case]]
    first_own = controls.shape[1] - own.controls.shape[1]
    first_value = rules.premises.shape[1] - len(own.values)
    first_setting = rules.actions.shape[1] - len(own.settings)
    for lane in range(WIDTH):
        design = column + lane
        _take_controls(opening, design, controls[lane], first_own - opening.shape[1])
        _take_controls(own.controls, design, controls[lane], first_own)
        for row in range(len(own.values)):
            rules.premises[lane, first_value + row].value = own.values[row, design]
        for row in range(len(own.settings)):
            rules.actions[lane, first_setting + row].setting = own.settings[row, design]


@inlined
def _take_controls(values: np.ndarray, design: int, controls: np.ndarray, first: int) -> None:
    for row in range(values.shape[1]):
        control = controls[first + row]
        control.status = int(values[STATUS, row, design])
        control.setting = values[SETTING, row, design]
        control.time = int(values[THRESHOLD, row, design])
        control.head = values[THRESHOLD, row, design]
