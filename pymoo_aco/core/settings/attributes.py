"""Attributes of an algorithm that check what is assigned to them, or act on it."""

import inspect
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import numpy as np
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination
from pymoo.util.misc import termination_from_tuple

from pymoo_aco import checks
from pymoo_aco.core.settings.signatures import our_keywords_of, our_subclasses
from pymoo_aco.operators.penalty import Penalty

T = TypeVar("T")

# What `sampling` may hold in place of an operator: the first colony, as in pymoo.
INITIAL_TYPES = (np.ndarray, list, tuple, dict, Sampling)


def is_running(algorithm: object) -> bool:
    """Whether its `setup` is done."""
    return bool(vars(algorithm).get("_is_set_up"))


class Setting(Generic[T]):
    """An attribute that is kept in the algorithm's own `__dict__`, where pymoo looks for it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    if TYPE_CHECKING:  # without a `__get__`, Python reads `__dict__` itself, and far more quickly

        def __get__(self, algorithm: object, owner: type | None = None) -> T: ...


class Checked(Setting[T]):
    """An attribute that takes only the values that its keyword does."""

    def __set__(self, algorithm: object, value: T | None) -> None:
        vars(algorithm)[self.name] = checks.setting(self.name, value)


class ReadAtSetup(Setting[T]):
    """An attribute that a run reads once, at its start. Assigning it later gives a warning."""

    def __set__(self, algorithm: object, value: T) -> None:
        if is_running(algorithm):
            warnings.warn(
                f"{self.name} is read when a run is set up, so setting it now changes nothing. "
                "Set it before.",
                stacklevel=3,
            )
        vars(algorithm)[self.name] = checks.setting(self.name, value)


class TerminationSetting(Setting[Termination]):
    """pymoo understands a tuple such as `("n_eval", 500)` only before the run."""

    def __set__(self, algorithm: object, value: Termination | tuple | None) -> None:
        if is_running(algorithm):
            value = termination_from_tuple(value)
        vars(algorithm)[self.name] = value


class HasOperators(Protocol):
    def set_up_operator(self, name: str) -> None: ...


class Slot(Setting[T]):
    """Holds an operator, and refuses what is none.

    example: what a message says that it should hold.
    n_arguments, methods: the operator is called with so many arguments, and has these methods too.
    never: classes that would pass for such an operator, but belong in another slot.
    family: the base class of our operators for this slot, if algorithms take their keywords.
    """

    def __init__(
        self,
        example: str,
        n_arguments: int,
        *methods: str,
        never: tuple[type, ...] = (),
        family: type | None = None,
    ) -> None:
        self.example = example
        self.n_arguments = n_arguments
        self.methods = methods
        self.never = never
        self.family = family

    @cached_property
    def family_keywords(self) -> set[str]:
        """What any of our operators for this slot takes."""
        names: set[str] = set()
        if self.family is not None:
            for cls in our_subclasses(self.family):
                names |= our_keywords_of(cls)
        return names

    def __set__(self, algorithm: HasOperators, value: T | None) -> None:
        checks.operator(self.name, value, ["__call__", *self.methods], self.example)
        if value is not None and (isinstance(value, self.never) or not self._can_call(value)):
            raise TypeError(f"{self.name} must be {self.example}, not {checks.name_of(value)}.")
        vars(algorithm)[self.name] = value
        if is_running(algorithm):
            algorithm.set_up_operator(self.name)

    def _can_call(self, operator: Any) -> bool:
        try:
            inspect.signature(operator).bind(*[None] * self.n_arguments)
        except TypeError:
            return False
        except ValueError:  # compiled code, which does not say
            pass
        return True


def penalty_slot() -> Slot[Penalty]:
    return Slot("a Penalty, such as WeightedViolations(100)", 1, "setup", "observe")


class HeldBy:
    """Says where a variant's keyword is kept, where its name alone does not.

    In the variant's class, `rate = HeldBy("penalty")` makes `algorithm.rate` stand for
    `algorithm.penalty.rate`, and `gamma = HeldBy("update", "weight")` makes `algorithm.gamma` stand
    for `algorithm.update.weight`.
    """

    def __init__(self, operator: str, attribute: str | None = None) -> None:
        self.operator = operator
        self.attribute = attribute

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def _place(self, algorithm: object) -> tuple[object, str]:
        holder = getattr(algorithm, self.operator)
        attribute = self.attribute or self.name
        if not hasattr(holder, attribute):
            raise AttributeError(
                f"{self.name} stands for {self.operator}.{attribute}, "
                f"which {checks.name_of(holder)} does not have."
            )
        return holder, attribute

    def __get__(self, algorithm: object, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        return getattr(*self._place(algorithm))

    def __set__(self, algorithm: object, value: object) -> None:
        holder, attribute = self._place(algorithm)
        if attribute in our_keywords_of(type(holder)):
            checks.setting(attribute, value)
        setattr(holder, attribute, value)
