"""How numba compiles our kernels, and keeps them between runs."""

import hashlib
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit, typeof

Row = Any  # of a table: see `record_type`

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from wds_problems\.([\w.]+) import", re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _sources(module: str) -> frozenset[bytes]:
    """The text of one of our modules, and of those that it imports."""
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_bytes() if path.is_file() else b""
    return frozenset([text]).union(*(_sources(name.decode()) for name in _IMPORT.findall(text)))


@cache
def _digest(module: str) -> str:
    return hashlib.sha256(
        b"".join([module.encode(), *sorted(_sources(module.partition(".")[2]))])
    ).hexdigest()[:8]


@cache
def _say_there_is_no_cache() -> None:
    warnings.warn(
        "Compiled code cannot be saved, so each run compiles the solver again. To keep it, set "
        "the environment variable NUMBA_CACHE_DIR to a folder that you can write to.",
        RuntimeWarning,
        stacklevel=1,
    )


def _cached(**options: Any) -> Callable[[Callable], Any]:
    def compile_lazily(function: Any) -> Any:
        # numba names its cache by this, and alone would not notice a change in another file.
        function.__qualname__ += f"_{_digest(function.__module__)}"
        dispatcher = njit(**_OPTIONS, **options)(function)
        try:
            dispatcher.enable_caching()
            can_save = True
        except RuntimeError:  # numba found no folder to write to
            can_save = False
        save = dispatcher._cache.save_overload

        def save_or_say(*arguments: Any) -> None:
            try:
                save(*arguments) if can_save else _say_there_is_no_cache()
            except OSError:  # a full disk
                _say_there_is_no_cache()

        dispatcher._cache.save_overload = save_or_say
        return dispatcher

    return compile_lazily


# Called from Python or from other kernels.
kernel = _cached(_nrt=True)
# Without reference counting: these cannot allocate, but passing them tuples of arrays is free.
tight_kernel = _cached(_nrt=False)
# Like `tight_kernel`, but only for compiled callers, which halves the time to compile them.
routine = njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False)
inlined = njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def entry_point(dispatcher: Any, *arguments: Any) -> Callable[..., Any]:
    """A kernel compiled for arguments just like these, which it then takes on trust.

    Checking the types of a hundred arrays takes longer than solving a small network.
    """
    return dispatcher.compile(tuple(map(typeof, arguments)))


def record_type(**fields: Any) -> np.dtype:
    """A row of a table whose fields compiled code reads by name."""
    return np.dtype(list(fields.items()), align=True)


def table(row_type: np.dtype, rows: list[dict[str, Any]]) -> np.ndarray:
    """Fields that a row leaves out are 0."""
    blank = dict(zip(row_type.names or (), np.zeros((), row_type).item(), strict=True))
    return np.array([tuple((blank | row).values()) for row in rows], row_type)
