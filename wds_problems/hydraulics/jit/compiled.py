"""How numba compiles our kernels, and keeps them between runs.

A kernel is compiled again when any file that its own file imports has changed (see `sources`). So
such a file should import only other kernels, array types and constants.
"""

import hashlib
import pickle
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import njit, typeof
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.dispatcher import Dispatcher

from wds_problems.hydraulics.jit.sources import source_digest

Row = Any  # of a table, as compiled code sees it: see `record_type`
RowValues = dict[str, object]  # of a row that is still to go into a `table`, by field


_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _say_there_is_no_cache() -> None:
    warnings.warn(
        "Compiled code cannot be saved, so each run compiles the solver again. To keep it, set "
        "the environment variable NUMBA_CACHE_DIR to a folder that you can write to.",
        RuntimeWarning,
        stacklevel=1,
    )


class _CheckedFiles(IndexDataCacheFile):
    """A damaged file counts as absent, so numba compiles again and writes over it."""

    def save(self, key: object, data: object) -> None:
        content = self._dump((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        """numba has no checksum of its own, and would run machine code that is damaged."""
        try:
            checksum, content = super().load(key)
            if hashlib.sha256(content).digest() != checksum:
                return None
            saved_key, data = pickle.loads(content)
        except Exception:  # it is absent; or damaged, and then pickle may raise anything
            return None
        if saved_key != key:
            return None
        return data

    def _load_index(self) -> dict[object, str]:
        try:
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            if set(index.values()) != names:
                return {}
            return index
        except Exception:
            return {}


class _Cache(FunctionCache):
    """numba's cache, with checked files, and no error if they cannot be written."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, *arguments: object) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:  # a full disk
            _say_there_is_no_cache()


class _NoCache(NullCache):
    """Stands in where there is no folder to write to."""

    def save_overload(self, *arguments: object) -> None:
        _say_there_is_no_cache()


def _cached(**options: bool) -> Callable[[Callable], Dispatcher]:
    """A decorator like `njit`, whose machine code is kept on disk."""

    def compile_lazily(function: Callable) -> Dispatcher:
        # numba names its cache by this, and alone would not notice a change in another file.
        function.__qualname__ += f"_{source_digest(function.__module__)}"
        dispatcher = njit(**_OPTIONS, **options)(function)
        try:
            dispatcher._cache = _Cache(function)
        except RuntimeError:  # numba found no folder to write to
            dispatcher._cache = _NoCache()
        return dispatcher

    return compile_lazily


# Called from Python or from other kernels.
kernel = _cached(_nrt=True)
# Without reference counting: these cannot allocate, but passing them tuples of arrays is free.
tight_kernel = _cached(_nrt=False)
# Like `tight_kernel`, but only for compiled callers, which halves the time to compile them.
routine = njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False)
inlined = njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def entry_point(dispatcher: Dispatcher, *arguments: object) -> Callable[..., None]:
    """A kernel compiled for arguments just like these, which it then takes on trust.

    Checking the types of a hundred arrays takes longer than solving a small network.
    """
    return dispatcher.compile(tuple(map(typeof, arguments)))


def record_type(**fields: type | np.dtype) -> np.dtype:
    """A row of a table whose fields compiled code reads by name."""
    return np.dtype(list(fields.items()), align=True)


def table(row_type: np.dtype, rows: Sequence[Mapping[str, object]]) -> np.ndarray:
    """An array of records from their values by field. Fields that a row leaves out are 0."""
    blank = dict(zip(row_type.names or (), np.zeros((), row_type).item(), strict=True))
    return np.array([tuple({**blank, **row}.values()) for row in rows], row_type)
