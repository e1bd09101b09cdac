"""An algorithm's keywords as the variables that pymoo's hyperparameter tools look for."""

from typing import Any

from pymoo.core.variable import Binary, Integer, Real

from pymoo_aco.core.settings.common import CommonKeywords
from pymoo_aco.core.settings.holders import slots_of
from pymoo_aco.core.settings.keywords import KeywordAlgorithm
from pymoo_aco.core.settings.signatures import keywords_of, our_keywords_of, our_subclasses

# The least and greatest value worth trying: two floats, two ints, or (False, True).
Ranges = dict[str, tuple[float, float]]


class Hyperparameter:
    """A pymoo variable whose value is an attribute of the algorithm."""

    vtype: type

    def __init__(self, algorithm: object, name: str, **kwargs: Any) -> None:
        self.name = name
        self.algorithm: object = None  # as pymoo's constructor assigns a value
        super().__init__(**kwargs)
        self.algorithm = algorithm

    @property
    def value(self) -> object:
        return getattr(self.algorithm, self.name)

    @value.setter
    def value(self, value: object) -> None:
        if self.algorithm is not None:
            setattr(self.algorithm, self.name, self._converted(value))

    def _converted(self, value: object) -> object:
        return self.vtype(value)

    @property
    def active(self) -> bool:
        return self._active and hasattr(self.algorithm, self.name)

    @active.setter
    def active(self, active: bool) -> None:
        self._active = active


class _Real(Hyperparameter, Real): ...


class _Integer(Hyperparameter, Integer): ...


class _Binary(Hyperparameter, Binary): ...


class _WithoutRange(Hyperparameter, Real):
    """Inactive, so that pymoo sets it only when it is given a variable of this name."""

    def _converted(self, value: object) -> object:
        return value


def hyperparameters(algorithm: object) -> dict[str, Hyperparameter]:
    """What pymoo's `get_params` finds. Those that lack a range or a value are inactive."""
    cls: type = type(algorithm)
    found: dict[str, Hyperparameter] = {}
    for name, (low, high) in _ranges(cls).items():
        if isinstance(low, bool):
            found[name] = _Binary(algorithm, name)
        elif isinstance(low, float) or isinstance(high, float):
            found[name] = _Real(algorithm, name, bounds=(low, high))
        else:
            found[name] = _Integer(algorithm, name, bounds=(low, high))
    others = keywords_of(cls) - {*found, *slots_of(cls), *CommonKeywords.__annotations__}
    for name in sorted(others):
        found[name] = _WithoutRange(algorithm, name, active=False)
    return found


def _ranges(cls: type) -> Ranges:
    """The `tuning_ranges` of a class and its bases.

    A user's keyword that has none takes the range that our algorithms give that name.
    """
    ranges: Ranges = {}
    for base in reversed(cls.__mro__):
        ranges |= vars(base).get("tuning_ranges", {})
    users_keywords = keywords_of(cls) - our_keywords_of(cls)
    for other in our_subclasses(KeywordAlgorithm):
        for name, bounds in vars(other).get("tuning_ranges", {}).items():
            if name in users_keywords:
                ranges.setdefault(name, bounds)
    return ranges
