"""The functions of `internals`, by numba's public means alone. Compiling takes twice as long."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.dispatcher import Dispatcher


def routine_of(function: Callable, **options: Any) -> Dispatcher:
    return njit(function, no_cpython_wrapper=True, **options)


def kernel_of(function: Callable, **options: Any) -> Dispatcher:
    function.__qualname__ += "_plain"  # its files in the cache have another format
    try:
        return njit(function, cache=True, **options)
    except RuntimeError:  # numba found no folder to write to
        return njit(function, **options)


def is_saved(kernel: Dispatcher) -> bool:
    name = kernel.py_func.__qualname__.rpartition(".")[2]
    folder = kernel.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{name}-*.nbi"))


def can_save(kernel: Dispatcher) -> bool:
    return kernel.stats.cache_path is not None
