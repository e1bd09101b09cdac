"""The state from which each design starts an event."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.references import by_reference

NOT_CARRIED = -1  # the status of a device that starts as the file has it


@by_reference
class EventStarts(NamedTuple):
    """`row_of_case` is -1 for a case that is no event. The others are (row, element, design).

    head: of each source. status, setting: of each device.
    is_reached: in one element, whether the normal run balanced up to that time.
    """

    row_of_case: np.ndarray
    head: np.ndarray
    status: np.ndarray
    setting: np.ndarray
    is_reached: np.ndarray
