"""Curves of straight pieces. One table holds all their points, and a curve is a run of its rows."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, record_type, routine
from wds_problems.hydraulics.model.network import Curve

X, Y = 0, 1
# The rows `first:end` of the table. They are empty where there is no curve.
CURVE = record_type(first=np.int64, end=np.int64)


class CurveTable:
    def __init__(self) -> None:
        self._points: list[tuple[float, float]] = []

    def add(self, curve: Curve, x_unit: float, y_unit: float) -> tuple[int, int]:
        first = len(self._points)
        self._points += [(x * x_unit, y * y_unit) for x, y in curve]
        return first, len(self._points)

    def points(self) -> np.ndarray:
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
    given, wanted = (Y, X) if inverse else (X, Y)
    if value <= points[curve.first, given]:
        return points[curve.first, wanted]
    for right in range(curve.first + 1, curve.end):
        if points[right, given] >= value:
            rise = points[right, wanted] - points[right - 1, wanted]
            run = points[right, given] - points[right - 1, given]
            return points[right, wanted] - (points[right, given] - value) * rise / run
    return points[curve.end - 1, wanted]
