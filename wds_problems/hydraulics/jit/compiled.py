"""How numba compiles our kernels, and keeps them between runs."""

import hashlib
import pickle
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit, typeof
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

Row = Any  # of a table: see `record_type`

_PACKAGE = Path(__file__).parents[2]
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


class _CheckedFiles(IndexDataCacheFile):
    """A damaged file counts as absent, so numba compiles again and writes over it."""

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        """numba has no checksum of its own, and would run machine code that is damaged."""
        try:
            checksum, content = super().load(key)
            if hashlib.sha256(content).digest() != checksum:
                return None
            saved_key, data = pickle.loads(content)
        except Exception:  # it is absent; or damaged, and then pickle may raise anything
            return None
        return data if saved_key == key else None

    def _load_index(self) -> dict[Any, str]:
        try:
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            return index if set(index.values()) == names else {}
        except Exception:
            return {}


class _Cache(FunctionCache):
    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError:  # a full disk
            _say_there_is_no_cache()


class _NoCache(NullCache):
    def save_overload(self, *arguments: Any) -> None:
        _say_there_is_no_cache()


def _cached(**options: Any) -> Callable[[Callable], Any]:
    def compile_lazily(function: Any) -> Any:
        # numba names its cache by this, and alone would not notice a change in another file.
        function.__qualname__ += f"_{_digest(function.__module__)}"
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
