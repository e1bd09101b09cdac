"""The laws of head loss. Kernels import this, so it must import nothing of ours."""

from enum import IntEnum


class Formula(IntEnum):
    """The option HEADLOSS of a network file, by EPANET's codes."""

    HAZEN_WILLIAMS = 0
    DARCY_WEISBACH = 1
    CHEZY_MANNING = 2
