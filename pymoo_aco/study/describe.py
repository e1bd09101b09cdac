"""An object's settings as plain data, so that a study can tell when they have changed."""

import copyreg
import enum
import hashlib
import io
import json
import logging
import os
import threading
import types
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from pymoo_aco.study import code, format_1
from pymoo_aco.study.added_keywords import attributes_of
from pymoo_aco.study.digest import digest

# What affects only what is shown or where work is done, and what a study sets itself.
_IGNORED = {
    Algorithm: {"output", "display", "callback", "verbose", "seed", "termination", "parameters"},
    Problem: {"callback", "cache", "elementwise_runner", "input_files"},
}
_MACHINERY = (Pool, Executor, logging.Logger, type(threading.Lock()), type(threading.RLock()))
_GLOBAL_RANDOM = getattr(np.random.random, "__self__", ...)  # scipy's distributions hold it
_PYMOOS_CACHE = ("pareto_front", "pareto_set", "ideal_point", "nadir_point")
MOST_DEPTH = 60
MOST_FILES = 2000


def describe(value: object) -> Any:
    """The same for equal objects in any process, wherever their classes are defined."""
    return Description(value).data


def is_described_by(stored: str, problem: Problem) -> bool:
    """Whether a stored digest, of this release or an earlier one, is that of the problem."""
    return stored == digest(describe(problem)) or format_1.is_problem(stored, problem)


class Description:
    """`data` covers attributes, the code of users' classes, and the contents of the `files` named.

    An object may offer its own `fingerprint()` instead. `unknown` names the attributes that cannot
    be compared, so that equal `data` would prove nothing.
    """

    def __init__(self, value: object) -> None:
        self.files: list[Path] = []
        self.unknown: list[str] = []
        self.has_new_kinds = False  # of value, which format 1 did not tell apart
        self._inside: list[int] = []
        self._names: list[str] = []
        self._code: dict[type | types.FunctionType, str] = {}
        self.data = self._of(value)

    def _of(self, value: object) -> object:
        if isinstance(value, np.number | np.bool_ | np.str_) and value.dtype.kind != "m":
            value = value.item()
        if isinstance(value, enum.Enum):
            return [type(value).__qualname__, value.name, self._of(value.value)]
        if isinstance(value, str) and self._names_a_file(value):
            return self._file(Path(value))
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            if np.isfinite(value):
                return value
            return str(value)
        if id(value) in self._inside:
            return "..."
        if len(self._inside) > MOST_DEPTH:
            return self._unknown(value)
        self._inside.append(id(value))
        try:
            return self._composite(value)
        finally:
            self._inside.pop()

    def _names_a_file(self, text: str) -> bool:
        """A bare word is seldom meant for a folder that has its name."""
        if "fingerprint" in self._names:
            return False
        return os.path.isfile(text) or (os.sep in text.strip(os.sep) and os.path.isdir(text))

    def _composite(self, value: Any) -> object:
        if callable(getattr(type(value), "fingerprint", None)) and not isinstance(value, Meta):
            return {"class": type(value).__qualname__} | self._attributes(
                {"fingerprint": value.fingerprint()}
            )
        if isinstance(value, os.PathLike):
            return self._file(Path(value))
        if isinstance(value, bytes | bytearray | memoryview):
            self.has_new_kinds = True
            return f"bytes {_hash(bytes(value))}"
        if isinstance(value, np.ndarray) and not isinstance(value, np.ma.MaskedArray):
            if value.dtype.hasobject:
                return [value.shape, self._of(value.ravel().tolist())]
            return f"array{value.shape} {value.dtype} {_hash(value.tobytes())}"
        if type(value) in (list, tuple):
            return [self._of(each) for each in value]
        if type(value) in (set, frozenset):
            return sorted(json.dumps(self._of(each), sort_keys=True) for each in value)
        if type(value) in (dict, types.MappingProxyType, np.lib.npyio.NpzFile):
            described = self._attributes(value)
            if list(described) != sorted(described):
                described["(order)"] = list(described)
            return described
        if isinstance(value, type | types.FunctionType):
            return self._program(value)
        if isinstance(value, types.ModuleType | np.ufunc):
            return value.__name__
        if isinstance(value, partial):
            return self._of([value.func, value.args, value.keywords])
        if isinstance(value, types.MethodType):
            return self._of([value.__func__, value.__self__])
        function = getattr(value, "py_func", None)  # within numba's wrapper
        if isinstance(function, types.FunctionType):
            return self._of(function)
        if isinstance(value, _MACHINERY) or _is_log(value) or value is _GLOBAL_RANDOM:
            return type(value).__name__
        if type(value).__module__.partition(".")[0] == "pandas" and hasattr(value, "to_numpy"):
            return self._of(
                [list(axis) for axis in getattr(value, "axes", ())] + [value.to_numpy()]
            )
        return self._instance(value)

    def _attributes(self, items: Mapping) -> dict[str, object]:
        described = {}
        for key, each in list(items.items()):
            name = key
            if not isinstance(key, str):
                name = json.dumps(self._of(key)) + "#"
            self._names.append(name)
            try:
                described[name] = self._of(each)
            except (AttributeError, TypeError):  # a proxy may refuse even to tell its class
                described[name] = self._unknown(each)
            self._names.pop()
        return described

    def _program(self, value: type | types.FunctionType) -> object:
        """A class or function by its name, and by its code unless a library holds that."""
        if value not in self._code:
            self._code[value] = ""  # it may refer to itself
            parts = code.parts_of(value)
            if parts:
                self._code[value] = digest(self._of(parts))
        if isinstance(value, type):
            return f"{value.__qualname__} {self._code[value]}".rstrip()
        return [value.__qualname__, self._code[value], self._of(code.bound_values(value))]

    def _instance(self, value: object) -> object:
        state = _state(value)
        if state is None:
            return self._unknown(value)
        if not hasattr(value, "__dict__") or _slots(value):
            self.has_new_kinds = True
        return {"class": self._program(type(value))} | self._attributes(state)

    def _file(self, path: Path) -> str:
        """By name and content, so that its folder may move."""
        self.has_new_kinds = True
        files = list(islice(_files_in(path), MOST_FILES + 1))
        if len(files) > MOST_FILES:
            return self._unknown(path)
        contents = {}
        for file in files:
            self.files.append(file)
            try:
                with file.open("rb") as opened:
                    contents[str(file.relative_to(path))] = hashlib.file_digest(
                        opened, "sha256"
                    ).hexdigest()
            except OSError:
                return self._unknown(path)
        if not contents:
            return str(path)
        return f"{path.name} {digest(contents)}"

    def _unknown(self, value: object) -> str:
        self.unknown.append(f"{'.'.join(self._names)} (a {type(value).__name__})")
        return "unknown"


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _is_log(value: object) -> bool:
    return isinstance(value, io.IOBase) and (value.closed or not value.readable())


def _state(value: object) -> dict[str, object] | None:
    """The attributes that bear on results; None if they cannot be found."""
    if isinstance(value, Meta):  # shares the inner object's attributes, and adds its own
        inner = value.__object__
        own = {k: v for k, v in vars(value).items() if k not in vars(inner) and k[:2] != "__"}
        return {"inner": inner} | own
    for kind, ignored in _IGNORED.items():
        if isinstance(value, kind):
            attributes = attributes_of(value) | _slots(value)
            state = {k: v for k, v in attributes.items() if k not in ignored}
            return state | _unignored(value)
    return _pickled_state(value)


def _unignored(value: Algorithm | Problem) -> dict[str, object]:
    """What an algorithm or a problem keeps under an ignored name, but that bears on results."""
    if isinstance(value, Algorithm):
        if code.steers(value.callback):
            return {"callback": value.callback}
        return {}
    cache = vars(value).get("cache", {})
    if isinstance(cache, dict):
        cache = {key: each for key, each in cache.items() if key not in _PYMOOS_CACHE}
        if not cache:
            return {}
    return {"cache": cache}


def _slots(value: object) -> dict[str, object]:
    if hasattr(value, "__slots__"):
        state = object.__getstate__(value)
        if isinstance(state, tuple):
            return state[1]
    return {}


def _pickled_state(value: object) -> dict[str, object] | None:
    """What pickle would keep of it, which covers slots and the values of compiled types."""
    reduce = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(2))
    try:
        reduced: Any = reduce(value)
    except Exception:  # each library refuses in its own way
        return None
    if isinstance(reduced, str):
        return {"name": reduced}
    _, arguments, state, items, pairs = [*reduced, None, None, None][:5]
    attributes = {}
    more = {
        "(arguments)": [each for each in arguments or () if each is not type(value)],
        "(state)": [],
        "(items)": [*(items or ()), *(pairs or ())],
    }
    if type(state) is dict:
        attributes = state
    elif state is not None:
        more["(state)"] = [state]
    return attributes | {name: each for name, each in more.items() if each}


def _files_in(path: Path) -> Iterator[Path]:
    """Studies and caches are left out, as a run changes them."""
    if path.is_file():
        yield path
    for folder, folders, names in os.walk(path):
        is_study = ".lock" in names or "study.json" in names
        folders[:] = sorted(n for n in folders if n[0] != "." and n != "__pycache__")
        if is_study and Path(folder) != path:
            folders.clear()
        else:
            files = (Path(folder, name) for name in sorted(names) if name[0] != ".")
            yield from filter(Path.is_file, files)
