"""What identifies a user's class or function: its code, and the code that it calls."""

import dis
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np

# Their versions are stored with each run instead.
_LIBRARIES = ("pymoo", "pymoo_aco", "wds_problems", "numpy", "scipy", "pandas", "numba", "wntr")
_CONSTANTS = (bool, int, float, str, bytes, tuple, PathLike, np.ndarray, np.generic)
_PROGRAMS = (type, types.FunctionType)


def is_users(value: Any) -> bool:
    name = getattr(value, "__module__", None) or ""
    file = getattr(sys.modules.get(name), "__file__", None) or sysconfig.get_path("stdlib")
    package = name.partition(".")[0]
    is_standard = package in sys.stdlib_module_names and file.startswith(
        sysconfig.get_path("stdlib")
    )
    return not (is_standard or package in _LIBRARIES)


def parts_of(program: Any) -> list[Any]:
    """Plain data, and further classes and functions. None for what a library holds."""
    if not isinstance(program, type):
        return _function_parts(program) if is_users(program) else []
    members = {
        name: each
        for cls in reversed(program.__mro__)
        if is_users(cls)
        for name, each in vars(cls).items()
        if not name.startswith(("__", "_abc")) or isinstance(each, types.FunctionType)
    }
    return [[name, _member(each)] for name, each in sorted(members.items())]


def bound_values(function: types.FunctionType) -> list[Any]:
    """The defaults and closure of a function that an attribute holds."""
    return [function.__defaults__, function.__kwdefaults__, list(_closure(function).values())]


def _member(member: Any) -> Any:
    if isinstance(member, types.MemberDescriptorType | types.GetSetDescriptorType):
        return None  # a slot, whose value is the instance's
    for holder in ("__func__", "fget", "func"):  # of static methods, properties and cached ones
        if isinstance(inner := getattr(member, holder, None), types.FunctionType) and hasattr(
            member, "__get__"
        ):
            member = inner
    if not isinstance(member, types.FunctionType):
        return member
    if member.__code__.co_filename.startswith("<string>") and member.__name__.startswith("__"):
        return None  # a dataclass wrote it
    # A method's closure also holds its counters and logs, which a run changes.
    changed = _names(member.__code__, "STORE_DEREF")
    constants = [
        each
        for name, each in _closure(member).items()
        if isinstance(each, _CONSTANTS + _PROGRAMS) and name not in (*changed, "__class__")
    ]
    return [_function_parts(member), member.__defaults__, member.__kwdefaults__, constants]


def _function_parts(function: Any) -> list[Any]:
    names = sorted(_names(function.__code__, "LOAD_GLOBAL"))
    called = [getattr(each := function.__globals__.get(name), "py_func", each) for name in names]
    return [
        _bytecode(function.__code__),
        [f for f in called if isinstance(f, _PROGRAMS) and is_users(f)],
    ]


def _closure(function: types.FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _names(code: types.CodeType, operation: str) -> set[str]:
    steps = (step for each in _nested(code) for step in dis.get_instructions(each))
    return {step.argval for step in steps if step.opname == operation}


def _bytecode(code: types.CodeType) -> list[Any]:
    return [
        [
            each.co_code.hex(),
            each.co_names,
            [c for c in each.co_consts if not isinstance(c, types.CodeType)],
        ]
        for each in _nested(code)
    ]
