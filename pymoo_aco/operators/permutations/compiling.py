"""How numba compiles our loops, and keeps them between runs. Importing this imports numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """If numba's internals have changed, each run compiles it again."""
    dispatcher = njit(function, nogil=True)
    with suppress(ImportError, AttributeError, TypeError, RuntimeError):  # or there is no folder
        from pymoo_aco.operators.permutations.internals import keep_on_disk

        keep_on_disk(dispatcher)
    return dispatcher
