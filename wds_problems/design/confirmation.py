"""EPANET stays the judge: which designs of a run it has to see."""

from collections.abc import Callable
from typing import Any

import moocore
import numpy as np


def confirm_leaders(
    F: np.ndarray,
    G: np.ndarray,
    algorithm: Any,
    judge: Callable[[int], np.ndarray],
    safe_margin: float,
) -> None:
    """Has EPANET judge each feasible design that would join a pymoo algorithm's best.

    `judge(row)` gives EPANET's G, which replaces a row of `G` if it is infeasible. So what the
    algorithm returns is confirmed. One that clears every limit by `safe_margin` needs no check.
    """
    worst = G.max(axis=1)
    contenders, unchecked = worst <= 0, worst >= -safe_margin
    if not (contenders & unchecked).any():
        return
    best = np.empty((0, F.shape[1]))
    if algorithm.opt is not None:
        values, feasible = algorithm.opt.get("F", "feas")
        best = values[feasible] if values.shape[1:] == F.shape[1:] else best
    while (rows := np.flatnonzero(contenders)).size:
        values = np.vstack([F[rows], best])
        if F.shape[1] == 1:
            leads = values[:, 0] == values.min()
        else:
            leads = moocore.is_nondominated(values, keep_weakly=True)
        doubtful = rows[leads[: len(rows)] & unchecked[rows]]
        if not doubtful.size:
            return
        for row in doubtful:
            unchecked[row] = False
            if (verdict := judge(row)).max() > 0:
                G[row], contenders[row] = verdict, False
