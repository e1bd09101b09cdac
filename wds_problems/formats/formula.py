"""The head loss formulas. Compiled code reads them, so this file imports nothing of ours."""

from enum import IntEnum


class Formula(IntEnum):
    """The option HEADLOSS."""

    HAZEN_WILLIAMS = 0
    DARCY_WEISBACH = 1
    CHEZY_MANNING = 2
