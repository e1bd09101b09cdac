"""The three phases of a search (Zecchin, Maier and Simpson, 2007, section 6.1.2)."""

from typing import NamedTuple

import numpy as np

from pymoo_aco.analysis.trace import Trace
from pymoo_aco.errors import UsageError


class Phases(NamedTuple):
    """In evaluations: broad search until `broad_end`, fast convergence until `fast_end`, then a
    plateau until `end`.
    """

    broad_end: float
    fast_end: float
    end: float


def search_phases(trace: Trace) -> Phases:
    """The paper marks phases by eye. Here the second is the fall in colony distance, smoothed over
    2% of the run, from 10% to 90% of its whole drop. A colony that keeps 90% of its spread never
    leaves the first.
    """
    if not len(trace):
        raise UsageError("The trace is empty. Pass it to minimize() as callback=trace.")
    n_eval = trace["n_eval"]
    half = len(trace) // 100
    padded = np.pad(trace["distance"], half, mode="edge")
    smooth = np.convolve(padded, np.ones(2 * half + 1) / (2 * half + 1), "valid")
    peak = int(smooth.argmax())
    fallen = smooth[peak] - smooth[peak:]
    if fallen.max() <= 0.1 * smooth[peak]:
        end = float(n_eval[-1])
        return Phases(end, end, end)
    first, last = (peak + int(np.argmax(fallen >= share * fallen.max())) for share in (0.1, 0.9))
    return Phases(float(n_eval[first]), float(n_eval[last]), float(n_eval[-1]))
