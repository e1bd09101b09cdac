"""The keywords that a class takes, read from its own constructor and those of its bases."""

import dis
import inspect
from collections.abc import Callable
from functools import lru_cache
from inspect import Parameter
from itertools import pairwise

from pymoo.core.meta import Meta

_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def is_ours(cls: type) -> bool:
    """Whether this package defines the class."""
    return cls.__module__.partition(".")[0] == "pymoo_aco"


@lru_cache(maxsize=256)
def _parameters(constructor: Callable[..., None]) -> tuple[Parameter, ...]:
    return tuple(inspect.signature(constructor).parameters.values())[1:]


def own_parameters(cls: type) -> tuple[Parameter, ...]:
    """Those of the constructor that the class itself defines, if any, without `self`."""
    constructor = vars(cls).get("__init__")
    is_wrapper = issubclass(cls, Meta)  # pymoo's become bases of what they wrap, once it is made
    if is_wrapper or not inspect.isfunction(constructor):
        return ()
    return _parameters(constructor)


def own_keywords(cls: type) -> list[str]:
    return [each.name for each in own_parameters(cls) if each.kind not in _VARIADIC]


@lru_cache(maxsize=256)
def keywords_of(cls: type) -> frozenset[str]:
    """Every name that a constructor of the class or of a base takes."""
    names: set[str] = set()
    for base in cls.__mro__:
        names.update(own_keywords(base))
    return frozenset(names)


def our_keywords_of(cls: type) -> set[str]:
    """Those of `keywords_of` that come from this package, and so have the meaning that we give."""
    names: set[str] = set()
    for base in filter(is_ours, cls.__mro__):
        names.update(own_keywords(base))
    return names


def our_subclasses(root: type) -> list[type]:
    """The class and all that this package derives from it."""
    found = [root]
    subclasses: list[type] = root.__subclasses__()
    for subclass in filter(is_ours, subclasses):
        found += our_subclasses(subclass)
    return found


def working_attributes(cls: type, names: frozenset[str]) -> set[str]:
    """Those of these names that our classes assign for their own work, such as `elite`."""
    found: set[str] = set()
    for base in filter(is_ours, cls.__mro__):
        candidates = names - keywords_of(base)
        for method in filter(inspect.isfunction, vars(base).values()):
            if candidates.intersection(method.__code__.co_names):
                found |= candidates & _assigned_on_self(method)
    return found


def _assigned_on_self(method: Callable) -> set[str]:
    steps = pairwise(dis.get_instructions(method))
    return {
        step.argval
        for owner, step in steps
        if step.opname == "STORE_ATTR" and _last_name(owner.argval) == "self"
    }


def _last_name(loaded: object) -> object:
    """From Python 3.13, one instruction may load two variables."""
    if isinstance(loaded, tuple) and loaded:
        return loaded[-1]
    return loaded


def passes_keywords_on(cls: type) -> bool:
    return any(each.kind is Parameter.VAR_KEYWORD for each in own_parameters(cls))


def constructor_chain(cls: type) -> list[type]:
    """The classes whose constructors a caller's keywords reach, each through the last's kwargs."""
    chain = []
    for base in cls.__mro__[:-1]:
        if "__init__" in vars(base) and not issubclass(base, Meta):
            chain.append(base)
            if not passes_keywords_on(base):
                break
    return chain


def full_signature(cls: type) -> inspect.Signature:
    """The constructor's signature, with the keywords that `**kwargs` stands for written out.

    A base's keyword without a default is left out, as the subclass is there to supply it.
    """
    first, *bases = constructor_chain(cls)
    merged = {
        each.name: each for each in own_parameters(first) if each.kind is not Parameter.VAR_KEYWORD
    }
    for base in bases:
        for parameter in own_parameters(base):
            if parameter.default is not Parameter.empty:
                merged.setdefault(parameter.name, parameter.replace(kind=Parameter.KEYWORD_ONLY))
    return inspect.Signature(list(merged.values()))
