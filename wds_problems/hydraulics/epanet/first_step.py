"""Whether a file, just as it is, balances at its start."""

import ctypes
from contextlib import closing

from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.loop import ITERATIONS, RELATIVE_ERROR
from wds_problems.hydraulics.epanet.toolkit import EpanetProject


def settles(inp: InpFile, accuracy: float, trials: int) -> bool:
    """To this accuracy, and within so many trials."""
    with closing(EpanetProject(inp)) as project:
        project.call("openH")
        project.call("initH", 0)
        try:
            project.call("runH", ctypes.byref(ctypes.c_long()))
        except RuntimeError:  # its equations have no solution
            return False
        is_in_time = project.number("statistic", ITERATIONS) <= trials
        return is_in_time and project.number("statistic", RELATIVE_ERROR) <= accuracy
