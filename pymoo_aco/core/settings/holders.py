"""Finding the operator that holds a keyword: `algorithm.rho` is `algorithm.update.rho`."""

import inspect
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from pymoo.core.algorithm import Algorithm

from pymoo_aco.core.settings.attributes import Slot
from pymoo_aco.core.settings.signatures import is_ours, keywords_of, our_keywords_of


@lru_cache(maxsize=256)
def slots_of(cls: type) -> dict[str, Slot]:
    members = {name: inspect.getattr_static(cls, name, None) for name in dir(cls)}
    return {name: member for name, member in members.items() if isinstance(member, Slot)}


def usual_slot(cls: type, keyword: str) -> str | None:
    """The slot of this class whose ready-made operators take the keyword, if there is one."""
    for name, slot in slots_of(cls).items():
        if keyword in slot.family_keywords:
            return name
    return None


def holds(operator: object, name: str) -> bool:
    """Whether it has its own value of this name: an attribute, in `__slots__`, or a property."""
    if name in getattr(operator, "__dict__", ()):
        return True
    return inspect.isdatadescriptor(getattr(type(operator), name, None))


def holders_in(operator: object, name: str) -> dict[str, object]:
    """Those that hold the name, of an operator and the operators within it, by their paths."""
    return {path: part for path, part in _with_parts(operator, "", set()) if holds(part, name)}


def _with_parts(operator: object, path: str, seen: set[int]) -> Iterator[tuple[str, object]]:
    """An operator and the operators within it, such as a sampling's castes."""
    if id(operator) in seen:
        return
    seen.add(id(operator))
    yield path, operator
    for name, value in getattr(operator, "__dict__", {}).items():
        if name.startswith("_"):
            continue
        parts = {f"{path}.{name}": value}
        if isinstance(value, tuple | list):
            parts = {f"{path}.{name}[{index}]": each for index, each in enumerate(value)}
        for part_path, part in parts.items():
            if callable(part) and not isinstance(part, type):
                yield from _with_parts(part, part_path, seen)


def find_holders(algorithm: object, name: str) -> dict[str, object]:
    """The operators that hold this name, each by its path from the algorithm.

    If the usual slot's does, others count only where the same keyword seems to have reached them.
    """
    cls: type = type(algorithm)
    found = _holders_anywhere(algorithm, name)
    slot = usual_slot(cls, name)
    if slot is None or not holds(vars(algorithm).get(slot), name):
        return found
    usual = vars(algorithm)[slot]
    holders = {slot: usual}
    for path, holder in found.items():
        # Our constructors give nothing to a user's operator.
        could_be_given = is_ours(type(holder)) or name not in our_keywords_of(cls)
        if could_be_given and are_equal(getattr(holder, name), getattr(usual, name)):
            holders[path] = holder
    return holders


def _holders_anywhere(algorithm: object, name: str) -> dict[str, object]:
    """Of one of its own keywords: in every slot, and in whatever else a keyword gave it."""
    cls: type = type(algorithm)
    if name not in keywords_of(cls):
        return {}
    places = (keywords_of(cls) - keywords_of(Algorithm)) | set(slots_of(cls))
    found = {}
    for place in sorted(places):
        operator = vars(algorithm).get(place)
        if callable(operator) or hasattr(operator, "__dict__"):
            for path, holder in holders_in(operator, name).items():
                found[place + path] = holder
    return found


def are_equal(one: object, other: object) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(np.asarray(one), np.asarray(other))
    return one is other or bool(one == other)
