"""Users' arrays and tables, as checked arrays of numbers."""

from collections.abc import Hashable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco import checks
from pymoo_aco.errors import UsageError


def is_number(value: object) -> bool:
    """numpy's durations pass for numbers, but count ticks of any length."""
    return isinstance(value, Real) and not isinstance(value, np.timedelta64)


def numbers(name: str, values: ArrayLike, shape: tuple[int, ...], meaning: str) -> np.ndarray:
    """An argument as an array of floats, without NaN."""
    checks.unmasked(name, values)
    try:
        holds_times = np.asarray(values).dtype.kind in "mM"
        array = np.array(values, float, order="C")
    except (TypeError, ValueError):
        raise UsageError(f"{name} must hold {meaning}, as numbers of shape {shape}.") from None
    if holds_times:  # numpy would count their ticks
        raise UsageError(f"{name} holds dates or durations. Give plain numbers, such as minutes.")
    if array.shape != shape:
        raise UsageError(f"{name} must hold {meaning}: shape {shape}, not {array.shape}.")
    if np.isnan(array).any():
        raise UsageError(f"{name} holds NaN at {np.argwhere(np.isnan(array))[0].tolist()}.")
    return array


def row_labels(table: object) -> list[Hashable] | None:
    """Those of a pandas object; None for any other."""
    if not hasattr(table, "axes"):
        return None
    return list(table.axes[0])


def check_order(name: str, table: object, labels: list[Hashable] | None) -> None:
    """Values are read by position, so a pandas object must not have these labels in another order.

    They are compared as text, since a header that is read from a file is text.
    """
    if labels is None:
        return
    wanted = list(map(str, labels))
    for axis in getattr(table, "axes", ()):
        found = list(map(str, axis))
        if found != wanted and sorted(found) == sorted(wanted):
            raise UsageError(
                f"{name} has the labels of the matrix's rows, but in another order. "
                "Put them in that order, as reindex() does."
            )
