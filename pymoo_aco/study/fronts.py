"""Scores of fronts."""

from typing import Any

import moocore
import numpy as np

from pymoo_aco.operators.pareto import ParetoUpdate

REFERENCE_POINT = 1.1
INDICATORS = ("hypervolume", "igd", "igd_plus")
MOST_EXACT, N_SAMPLES = 4, 20_000  # beyond so many objectives, hypervolume is estimated


def _hypervolume(points: np.ndarray) -> float:
    corner = np.full(points.shape[1], REFERENCE_POINT)
    if not len(points := points[(points < corner).all(axis=1)]):
        return 0.0
    if len(corner) <= MOST_EXACT:
        return moocore.hypervolume(points, ref=corner)
    return moocore.hv_approx(points, ref=corner, nsamples=N_SAMPLES, seed=0, method="DZ2019-MC")


def scores(fronts: list[Any], reference: Any, size: int | None = None) -> np.ndarray:
    """The `INDICATORS` and the count of points, one row a front, each thinned to `size`.

    Objectives are scaled by the reference's range, and hypervolume by the reference's own. Without
    a reference, it is the best of all the fronts. An empty front scores 0 and infinity.
    """
    rows = np.tile([0.0, np.inf, np.inf, 0.0], (len(fronts), 1))
    if not (points := reference or [point for front in fronts for point in front or ()]):
        return rows
    best = (
        np.array(points, float) if reference else moocore.filter_dominated(np.array(points, float))
    )
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    span[span == 0] = 1.0
    best = (best - low) / span
    whole = _hypervolume(best)
    for row, front in zip(rows, fronts, strict=True):
        if front:
            F = (np.array(front) - low) / span
            F = F[ParetoUpdate().thin(F, size)] if size else F
            row[:] = (
                _hypervolume(F) / whole,
                moocore.igd(F, best),
                moocore.igd_plus(F, best),
                len(F),
            )
    return rows


def equal_size(records: list[dict[str, Any]]) -> int | None:
    """The most points that every algorithm can hold. Older records show only what they did hold."""
    most: dict[str, int] = {}
    for record in records:
        if record.get("front"):
            held = record.get("most_points") or len(record["front"])
            most[record["algorithm"]] = max(most.get(record["algorithm"], 2), held)
    return min(most.values()) if len(most) > 1 else None
