"""How files of format 1 described problems and algorithms. It must stay just as it was.

It misses paths, dates, bytes and the code of operators, so nothing new is stored with it.
"""

import hashlib
import json
import types
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from pymoo_aco.study.added_keywords import attributes_of
from pymoo_aco.study.digest import digest

# What affects only what is shown or where work is done, and what a study sets itself.
_IGNORED = {
    Algorithm: {"output", "display", "callback", "verbose", "seed", "termination", "parameters"},
    Problem: {"callback", "cache", "elementwise_runner", "input_files"},
}
_LIBRARIES = ("builtins", "pymoo")
# Settings that were added since, with the value at which they change nothing.
_ADDED = dict.fromkeys(("n_offsprings", "repair", "eliminate_duplicates", "permutation", "first"))
_ADDED |= {"starts": True, "domain": False, "bold": 0.0, "reserve": 0.0, "whole_domain": False}
# Defaults that now depend on the problem, with what they were.
_FORMER = {"local_search": False, "restarts": False}
_OUR_CLASSES = ("CasteSampling", "DifferenceAnts", "KernelSampling")


def is_problem(stored: str, problem: Any) -> bool:
    return any(stored == digest(describe(problem, names_modules=flag)) for flag in (True, False))


def is_algorithm(stored: Any, algorithm: Any) -> bool:
    return any(_agree(stored, describe(algorithm, names_modules=flag)) for flag in (True, False))


def _agree(stored: Any, current: Any) -> bool:
    """Whether two descriptions of an algorithm, then and now, have the same settings."""
    if isinstance(stored, list) and isinstance(current, list):
        return len(stored) == len(current) and all(map(_agree, stored, current))
    if not (isinstance(stored, dict) and isinstance(current, dict)):
        return stored == current
    is_ours = stored.get("class") in _OUR_CLASSES or "_sampling_given" in stored
    return all(
        _keeps(name, stored, current)
        if is_ours
        else name in stored and name in current and _agree(stored[name], current[name])
        for name in stored.keys() | current.keys()
    )


def _keeps(name: str, stored: dict[str, Any], current: dict[str, Any]) -> bool:
    if name not in stored:
        return name.startswith("_") or current[name] == _ADDED.get(name, ...)
    if name in ("_populations", "_first_q"):  # no settings
        return True
    if name in _FORMER and current.get(name) is None:
        return stored[name] == _FORMER[name]
    return name in current and _agree(stored[name], current[name])


def describe(value: Any, path: tuple[int, ...] = (), names_modules: bool = True) -> Any:
    """Format 1 named the module of each class method and static method, until late in its life.

    A module that has moved since keeps that name in `FORMAT_1_MODULE`.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if id(value) in path or len(path) > 12:
        return "..."
    inner = partial(describe, path=(*path, id(value)), names_modules=names_modules)
    if isinstance(value, np.ndarray) and value.dtype != object and value.size > 16:
        return f"array{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()[:16]}"
    if isinstance(value, list | tuple | np.ndarray):
        return [inner(each) for each in (value.ravel() if isinstance(value, np.ndarray) else value)]
    if isinstance(value, set | frozenset):
        return sorted(json.dumps(inner(each), sort_keys=True) for each in value)
    if isinstance(value, Mapping):
        return {str(key): inner(each) for key, each in value.items()}
    if isinstance(value, types.CodeType):
        return digest([value.co_code.hex(), value.co_names, inner(value.co_consts)])
    if isinstance(value, types.FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__qualname__, digest(inner([value.__code__, value.__defaults__, cells]))]
    if isinstance(value, classmethod | staticmethod):
        function: Any = value.__func__
        if not names_modules:
            return inner(getattr(function, "__code__", function))
        moved = getattr(function, "__globals__", {}).get("FORMAT_1_MODULE")
        state = vars(value) | ({"__module__": moved} if moved else {})
        return {"class": type(value).__qualname__} | inner(state)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, types.MethodType):
        return inner([value.__func__, value.__self__])
    if isinstance(value, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return value.__name__
    if hasattr(value, "to_numpy"):
        return inner(value.to_numpy())
    return {"class": type(value).__qualname__} | inner(_state(value))


def _state(value: Any) -> dict[str, Any]:
    if isinstance(value, Meta):  # shares the inner object's attributes, and adds its own
        own = {
            k: v
            for k, v in vars(value).items()
            if k not in vars(value.__object__) and k[:2] != "__"
        }
        return {"inner": value.__object__} | own
    if callable(getattr(value, "fingerprint", None)):
        return {"fingerprint": value.fingerprint()}
    state: dict[str, Any] = {}
    for cls in reversed(type(value).__mro__):  # a user's class attributes and methods count too
        if isinstance(value, Problem) and cls.__module__.partition(".")[0] not in _LIBRARIES:
            own = {
                key: each for key, each in vars(cls).items() if not key.startswith(("__", "_abc"))
            }
            for key in vars(cls).get("__added_since_format_1__", ()):
                del own[key]
            state |= {key: getattr(each, "__code__", each) for key, each in own.items()}
    ignored = next((names for kind, names in _IGNORED.items() if isinstance(value, kind)), ())
    return state | {k: v for k, v in attributes_of(value).items() if k not in ignored}
