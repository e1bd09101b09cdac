"""Running a kernel as plain Python, where that is sooner done than compiling it."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

_dtype_of = vars(np.generic)["dtype"].__get__


class _Row(np.void):  # type: ignore[misc]
    """Its fields are attributes, as in compiled code. `np.record` would hide one named `device`."""

    def __getattribute__(self, name: str) -> Any:
        if name in _dtype_of(self).fields:
            return self[name]
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def interpret(function: Callable, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return function(*map(_with_rows, arguments))


def _with_rows(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.fields:
        return value.view(_row_type(value.dtype))
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_with_rows, value))
    return value


@cache
def _row_type(plain: np.dtype) -> np.dtype:
    """With the same layout. A field may be a record itself."""
    if not plain.fields:
        return plain
    layout = {
        "names": list(plain.fields),
        "formats": [_row_type(field[0]) for field in plain.fields.values()],
        "offsets": [field[1] for field in plain.fields.values()],
        "itemsize": plain.itemsize,
    }
    return np.dtype((_Row, np.dtype(layout)))  # type: ignore[call-overload]
