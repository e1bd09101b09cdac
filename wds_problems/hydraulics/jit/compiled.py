"""Functions that numba compiles: kernels, which Python calls, and the routines that they call.

A kernel is compiled again when any file that its own file imports has changed (see `sources`). So
such a file should import only other kernels, array types and constants.

Compiled code allocates nothing, so that it need not count references. It is valid Python too.
"""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, update_wrapper
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import typeof, types
from numba.core.dispatcher import Dispatcher

from wds_problems.hydraulics.jit import plain
from wds_problems.hydraulics.jit.interpreting import interpret
from wds_problems.hydraulics.jit.sources import source_digest

Row = Any  # of a table, as compiled code sees it: see `record_type`
RowValues = dict[str, object]  # of a row that is still to go into a `table`, by field
Signature = tuple[types.Type, ...]

PLAIN_NUMBA = "WDS_PLAIN_NUMBA"
PATIENCE = 1.0  # seconds that a kernel may take as plain Python, before it is compiled

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _Compiler:
    """`module` is `internals` for as long as that works with this numba, and then `plain`."""

    def __init__(self) -> None:
        self.module: ModuleType = plain
        if os.environ.get(PLAIN_NUMBA):
            return
        try:
            self.module = import_module(".internals", __package__)
        except (ImportError, AttributeError) as error:
            _say_it_is_plain(error)

    def run(self, job: Callable[[], Any]) -> Any:
        """Does a job that may be done twice."""
        failed = self.module
        try:
            return job()
        except Exception as error:
            if failed is plain:
                raise
            self.module = plain
            try:
                result = job()
            except Exception:  # so the fault is not in `internals`
                self.module = failed
                raise error from None
            _say_it_is_plain(error)
            return result


def _say_it_is_plain(error: Exception) -> None:
    warnings.warn(
        f"The quick way to compile does not work with numba {numba.__version__} "
        f"({type(error).__name__}), so the plain way is taken. The results are the same. Set the "
        f"environment variable {PLAIN_NUMBA}=1 to take it at once.",
        RuntimeWarning,
        stacklevel=1,
    )


_compiler = _Compiler()


class Call(NamedTuple):
    kernel: "Kernel"
    signature: Signature


_rehearsal: ContextVar[list[Call] | None] = ContextVar("rehearsal", default=None)


@contextmanager
def rehearsing() -> Iterator[list[Call]]:
    """Within it, kernels run as plain Python. The list that it gives takes in their calls."""
    calls: list[Call] = []
    token = _rehearsal.set(calls)
    try:
        yield calls
    finally:
        _rehearsal.reset(token)


class Routine:
    """Compiled as a part of each kernel that calls it. From Python, it is the plain function."""

    def __init__(self, function: Callable, **options: bool) -> None:
        update_wrapper(self, function)
        self.function = function
        self._options = _OPTIONS | options
        self._routines: dict[ModuleType, Dispatcher] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    @property
    def _numba_type_(self) -> types.Type:
        """What numba asks of a name that compiled code uses."""
        module = _compiler.module
        if module not in self._routines:
            self._routines[module] = module.routine_of(self.function, **self._options)
        return typeof(self._routines[module])


class Kernel(Routine):
    """Compiled when Python first calls it, and then kept on disk."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self._digest = source_digest(function.__module__)
        self._kernels: dict[ModuleType, Dispatcher] = {}
        self._patience = PATIENCE

    @property
    def dispatcher(self) -> Any:
        """numba's own object for it."""
        module = _compiler.module
        if module not in self._kernels:
            own = self.function
            copy = FunctionType(own.__code__, own.__globals__, closure=own.__closure__)
            # numba names its cache by this, and alone would not notice a change in another file.
            copy.__qualname__ = f"{own.__qualname__}_{self._digest}"
            self._kernels.setdefault(module, module.kernel_of(copy, **self._options))
        return self._kernels[module]

    def __call__(self, *arguments: Any) -> Any:
        calls = _rehearsal.get()
        if calls is not None:
            calls.append(Call(self, tuple(map(typeof, arguments))))
            with rehearsing():  # a kernel that it calls is only a part of it
                return interpret(self.function, *arguments)
        dispatcher = self._kernels.get(_compiler.module)
        if dispatcher is None or not dispatcher.overloads:
            return self.entry_point(*arguments)(*arguments)
        return dispatcher(*arguments)

    def compile(self, signature: Signature) -> Callable[..., Any]:
        """Or loads it from the cache."""
        return _compiler.run(lambda: self.dispatcher.compile(signature))

    def entry_point(self, *arguments: object) -> Callable[..., Any]:
        """The kernel for arguments just like these, which it then takes on trust.

        Checking the types of a hundred arrays takes longer than solving a small network.
        """
        if _rehearsal.get() is not None:
            return self
        return self.compile(tuple(map(typeof, arguments)))

    def unless_quick(self, seconds: float) -> Callable[..., Any]:
        """The kernel; or, while that is quicker than compiling, the plain function.

        `seconds` is about what the call would take as plain Python.
        """
        if self._patience < 0 or _rehearsal.get() is not None:
            return self
        if seconds > self._patience or self.is_ready:
            self._patience = -1
            return self
        self._patience -= seconds
        return partial(interpret, self.function)

    @property
    def is_ready(self) -> bool:
        """Whether it is compiled for some types, in this process or in the cache."""
        return _compiler.run(
            lambda: bool(self.dispatcher.overloads) or _compiler.module.is_saved(self.dispatcher)
        )

    @property
    def can_be_saved(self) -> bool:
        return _compiler.run(lambda: _compiler.module.can_save(self.dispatcher))


kernel = Kernel
routine = Routine
inlined = partial(Routine, forceinline=True)


def record_type(**fields: type | np.dtype) -> np.dtype:
    """A row of a table whose fields compiled code reads by name."""
    return np.dtype(list(fields.items()), align=True)


def table(row_type: np.dtype, rows: Sequence[Mapping[str, object]]) -> np.ndarray:
    """An array of records from their values by field. Fields that a row leaves out are 0."""
    blank = dict(zip(row_type.names or (), np.zeros((), row_type).item(), strict=True))
    return np.array([tuple({**blank, **row}.values()) for row in rows], row_type)
