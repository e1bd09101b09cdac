"""What identifies a user's class or function: its code, and the code that it calls."""

import dis
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import chain, pairwise
from os import PathLike

import numpy as np

# Their versions are stored with each run instead.
_LIBRARIES = ("pymoo", "pymoo_aco", "wds_problems", "numpy", "scipy", "pandas", "numba", "wntr")
_CONSTANTS = (bool, int, float, str, bytes, tuple, PathLike, np.ndarray, np.generic)
_PROGRAMS = (type, types.FunctionType)
_CHANGERS = {"append", "extend", "add", "update", "pop", "setdefault", "clear"}


def is_users(value: object) -> bool:
    name = getattr(value, "__module__", None) or ""
    file = getattr(sys.modules.get(name), "__file__", None) or sysconfig.get_path("stdlib")
    package = name.partition(".")[0]
    is_standard = package in sys.stdlib_module_names and file.startswith(
        sysconfig.get_path("stdlib")
    )
    return not (is_standard or package in _LIBRARIES)


def parts_of(program: type | types.FunctionType) -> list[object]:
    """Plain data, and further classes and functions. None for what a library holds."""
    if not isinstance(program, type):
        if is_users(program):
            return _function_parts(program)
        return []
    parts: list[object] = []
    for cls in filter(is_users, program.__mro__):  # overridden ones too, as super() reaches them
        for name, member in sorted(vars(cls).items()):
            if not name.startswith(("__", "_abc")) or isinstance(member, types.FunctionType):
                parts.append([name, _member(member)])
    return parts


def steers(callback: object) -> bool:
    """Whether a callback assigns to an attribute of anything but itself, such as the algorithm."""
    methods = [getattr(callback, name, None) for name in ("notify", "__call__")]
    for function in (_unwrapped(each) for each in (callback, *methods)):
        if isinstance(function, types.FunctionType) and is_users(function):
            steps = [s for s in dis.get_instructions(function) if s.opname != "LOAD_ATTR"]
            pairs = (pair for pair in pairwise(steps) if pair[1].opname == "STORE_ATTR")
            if any(str(owner.argval) != "self" for owner, _ in pairs):
                return True
    return False


def bound_values(function: types.FunctionType) -> list[object]:
    """The defaults and closure of a function that an attribute holds."""
    return [function.__defaults__, function.__kwdefaults__, list(_closure(function).values())]


def _unwrapped(value: object) -> object:
    """The function inside a method, a property, a cache, or numpy's or numba's wrapper."""
    for holder in ("__func__", "fget", "func", "pyfunc", "py_func", "__wrapped__"):
        is_wrapper = callable(value) or hasattr(type(value), "__get__")
        if is_wrapper and not isinstance(value, (*_PROGRAMS, partial)):
            inner = getattr(value, holder, None)
            if isinstance(inner, types.FunctionType):
                value = inner
    if (
        isinstance(value, types.FunctionType)
        and hasattr(value, "__wrapped__")
        and not _is_own_code(value)
    ):  # a library's decorator
        return _unwrapped(value.__wrapped__)
    return value


def _member(member: object) -> object:
    if isinstance(member, types.MemberDescriptorType | types.GetSetDescriptorType):
        return None  # a slot, whose value is the instance's
    member = _unwrapped(member)
    if not isinstance(member, types.FunctionType):
        return member
    code = member.__code__
    if code.co_filename.startswith("<string>") and member.__name__.startswith("__"):
        return None  # a dataclass wrote it
    # A method's closure also holds its counters and logs, which a run changes.
    changed = {*_names(code, "STORE_DEREF"), "__class__"}
    is_logging = _CHANGERS & set(code.co_names) or any(
        step.opname == "BINARY_OP" and step.argrepr == "+=" for step in dis.get_instructions(code)
    )
    kinds: tuple[type, ...] = (*_CONSTANTS, *_PROGRAMS)
    if not is_logging:
        kinds += (list, dict)
    held = {name: _unwrapped(each) for name, each in _closure(member).items()}
    constants = [v for name, v in held.items() if isinstance(v, kinds) and name not in changed]
    return [_function_parts(member), member.__defaults__, member.__kwdefaults__, constants]


def _function_parts(function: types.FunctionType) -> list[object]:
    """Its code, and the code and the arrays that it names, also through the user's modules."""
    code = function.__code__
    named = [function.__globals__.get(name) for name in sorted(_names(code, "LOAD_GLOBAL"))]
    named += map(_own_module, sorted(_names(code, "IMPORT_NAME")))
    words = sorted(set(chain.from_iterable(each.co_names for each in _nested(code))))
    modules: list[types.ModuleType] = []
    for each in named:  # which grows meanwhile
        if isinstance(each, types.ModuleType) and each not in modules and _is_own_module(each):
            modules.append(each)
            named += [vars(each)[word] for word in words if word in vars(each)]
    return [
        _bytecode(code, function.__doc__ or ""),
        list(filter(_is_followed, map(_unwrapped, named))),
    ]


def _is_followed(value: object) -> bool:
    """Other global values are as often counters and switches, which a run changes."""
    if isinstance(value, _PROGRAMS):
        return is_users(value)
    return isinstance(value, np.ndarray | partial) or type(value).__name__ == "DataFrame"


def _is_installed(file: str | None) -> bool:
    homes = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    return not file or file.startswith(homes) or "site-packages" in file


def _is_own_code(function: types.FunctionType) -> bool:
    return not _is_installed(function.__code__.co_filename)


def _is_own_module(module: types.ModuleType) -> bool:
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return module.__name__.partition(".")[0] not in _LIBRARIES and not _is_installed(file)


def _own_module(name: str) -> types.ModuleType | None:
    """One that a function imports when it runs."""
    with suppress(ImportError, ValueError):
        spec = find_spec(name.partition(".")[0])
        if spec and spec.has_location and not _is_installed(spec.origin):
            return import_module(name)
    return None


def _closure(function: types.FunctionType) -> dict[str, object]:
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
    steps = chain.from_iterable(map(dis.get_instructions, _nested(code)))
    return {step.argval for step in steps if step.opname == operation}


def _bytecode(code: types.CodeType, docstring: str) -> list[object]:
    return [
        [
            each.co_code.hex(),
            each.co_names,
            [c for c in each.co_consts if not isinstance(c, types.CodeType) and c is not docstring],
        ]
        for each in _nested(code)
    ]
