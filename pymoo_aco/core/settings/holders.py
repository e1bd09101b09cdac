"""Finding the operator that holds a keyword: `algorithm.rho` is `algorithm.update.rho`."""

import inspect
from collections.abc import Iterator
from functools import lru_cache

from pymoo.core.algorithm import Algorithm

from pymoo_aco.core.settings.attributes import Slot
from pymoo_aco.core.settings.signatures import keywords_of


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

    The usual slot comes before all others. Beyond it, only the algorithm's own keywords are looked
    for: in every slot, and in whatever else a keyword gave it, such as a local search.
    """
    cls: type = type(algorithm)
    state = vars(algorithm)
    usual = usual_slot(cls, name)
    if usual is not None and holds(state.get(usual), name):
        return {usual: state[usual]}
    if name not in keywords_of(cls):
        return {}
    places = (keywords_of(cls) - keywords_of(Algorithm)) | set(slots_of(cls))
    found = {}
    for place in sorted(places):
        operator = state.get(place)
        if callable(operator) or hasattr(operator, "__dict__"):
            for path, holder in holders_in(operator, name).items():
                found[place + path] = holder
    return found
