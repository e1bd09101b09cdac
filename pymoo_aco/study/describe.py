"""An object's settings as plain data, so that a study can tell when they have changed."""

import hashlib
import json
import types
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

# These affect what is shown or where work is done, never a result; a study sets the last two.
_IGNORED = {
    "output", "display", "callback", "input_files", "cache", "verbose",
    "elementwise_runner", "seed", "termination"
}  # fmt: skip


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def describe(value: Any, path: tuple[int, ...] = ()) -> Any:
    """The same for equal objects in any process. An object may offer its own `fingerprint()`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else str(value)
    if id(value) in path or len(path) > 12:
        return "..."
    inner = partial(describe, path=(*path, id(value)))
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
    if callable(getattr(value, "fingerprint", None)):
        return {"fingerprint": value.fingerprint()}
    state = {
        key: each for key, each in getattr(value, "__dict__", {}).items() if key not in _IGNORED
    }
    if evaluate := getattr(type(value), "_evaluate", None):
        state["_evaluate"] = getattr(evaluate, "__code__", None)
    return state
