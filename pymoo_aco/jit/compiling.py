"""How numba compiles our loops, and keeps them between runs. Importing this imports numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable)

# For what only compiled code calls. It cannot allocate, and so passes arrays at no cost.
routine = njit(nogil=True, _nrt=False)


def compiled(function: Function) -> Function:
    """If numba's internals have changed, each run compiles it again."""
    dispatcher = njit(function, nogil=True)
    with suppress(ImportError, AttributeError, TypeError, RuntimeError):  # or there is no folder
        from pymoo_aco.jit.internals import keep_on_disk

        keep_on_disk(dispatcher)
    return dispatcher
