"""Curves of straight pieces. One table holds all their points, and a curve is a run of its rows."""

from collections.abc import Iterable

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, record_type, routine

X = 0
Y = 1
# The rows `first:end` of the table. They are empty where there is no curve.
CURVE = record_type(first=np.int64, end=np.int64)


class CurveTable:
    """Collects curves, for compiled code to read from one array."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float]] = []

    def add(
        self, curve: Iterable[tuple[float, float]], x_unit: float, y_unit: float
    ) -> tuple[int, int]:
        """Adds a curve in SI units, given the size of its own. Returns its `CURVE`."""
        first = len(self._points)
        self._points += [(x * x_unit, y * y_unit) for x, y in curve]
        return first, len(self._points)

    def points(self) -> np.ndarray:
        """The table, as (point, X or Y)."""
        return np.array(self._points, float).reshape(-1, 2)


@routine
def line_at(points: np.ndarray, curve: Row, x: float) -> tuple[float, float]:
    """The intercept and slope of the piece at x. The outer pieces go on for ever."""
    right = min(curve.first + 1, curve.end - 1)
    while right < curve.end - 1 and points[right, X] < x:
        right += 1
    left = max(right - 1, curve.first)
    slope = (points[right, Y] - points[left, Y]) / (points[right, X] - points[left, X])
    return points[left, Y] - slope * points[left, X], slope


@routine
def interpolate(points: np.ndarray, curve: Row, value: float, inverse: bool) -> float:
    """y at an x, or with `inverse` x at a y. Beyond its ends the curve is level."""
    given = X
    wanted = Y
    if inverse:
        given = Y
        wanted = X
    if value <= points[curve.first, given]:
        return points[curve.first, wanted]
    for right in range(curve.first + 1, curve.end):
        if points[right, given] >= value:
            rise = points[right, wanted] - points[right - 1, wanted]
            run = points[right, given] - points[right - 1, given]
            return points[right, wanted] - (points[right, given] - value) * rise / run
    return points[curve.end - 1, wanted]
