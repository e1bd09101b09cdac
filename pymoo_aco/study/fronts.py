"""Scores of fronts."""

import moocore
import numpy as np

from pymoo_aco.operators.pareto import ParetoUpdate
from pymoo_aco.study.store import Record

Front = list[list[float]] | None  # a run's points, as stored; None if it failed

REFERENCE_POINT = 1.1
INDICATORS = ("hypervolume", "igd", "igd_plus")
MOST_EXACT = 4  # beyond so many objectives, hypervolume is estimated
N_SAMPLES = 20_000


def _hypervolume(points: np.ndarray) -> float:
    corner = np.full(points.shape[1], REFERENCE_POINT)
    points = points[(points < corner).all(axis=1)]
    if not len(points):
        return 0.0
    if len(corner) <= MOST_EXACT:
        return moocore.hypervolume(points, ref=corner)
    return moocore.hv_approx(points, ref=corner, nsamples=N_SAMPLES, seed=0, method="DZ2019-MC")


def scores(fronts: list[Front], reference: Front, size: int | None = None) -> np.ndarray:
    """The `INDICATORS` and the count of points, one row a front, each thinned to `size`.

    Objectives are scaled by the reference's range, and hypervolume by the reference's own. Without
    a reference, it is the best of all the fronts. An empty front scores 0 and infinity.
    """
    rows = np.tile([0.0, np.inf, np.inf, 0.0], (len(fronts), 1))
    found = [np.array(front, float) for front in fronts if front]
    if reference:
        best = np.array(reference, float)
    elif found:
        best = moocore.filter_dominated(np.vstack(found))
    else:
        return rows
    low = best.min(axis=0)
    span = np.ptp(best, axis=0)
    span[span == 0] = 1.0
    best = (best - low) / span
    whole = _hypervolume(best)
    for row, front in zip(rows, fronts, strict=True):
        if front:
            F = (np.array(front) - low) / span
            if size:
                F = F[ParetoUpdate().thin(F, size)]
            row[:] = (
                _hypervolume(F) / whole,
                moocore.igd(F, best),
                moocore.igd_plus(F, best),
                len(F),
            )
    return rows


def equal_size(records: list[Record]) -> int | None:
    """The most points that every algorithm can hold. Older records show only what they did hold."""
    most: dict[str, int] = {}
    for record in records:
        if record.get("front"):
            held = record.get("most_points") or len(record["front"])
            most[record["algorithm"]] = max(most.get(record["algorithm"], 2), held)
    if len(most) < 2:
        return None
    return min(most.values())
