"""Settings that change after an algorithm is made: by assignment, or by pymoo's tuning."""

import inspect
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Binary, Integer, Real
from pymoo.util.misc import termination_from_tuple

from pymoo_aco import checks

UPDATE_KEYWORDS = ("rho", "sigma", "p_best", "delta", "schedule", "period")
SAMPLING_KEYWORDS = ("alpha", "beta", "explorers", "q0", "phi", "xi", "zero_solutions")


INITIAL_TYPES = (np.ndarray, list, tuple, dict, Sampling)


def overridden(keywords: Mapping[str, Any]) -> dict[str, str]:
    """The operators among these keywords, and their own keywords, each with that operator."""
    carried = {"update": UPDATE_KEYWORDS, "sampling": SAMPLING_KEYWORDS}
    return {
        name: operator
        for operator, names in carried.items()
        if not isinstance(keywords.get(operator), (*INITIAL_TYPES, type(None)))
        for name in (operator, *names)
    }


def warn_of_overridden(keywords: Mapping[str, Any]) -> None:
    for name, operator in overridden(keywords).items():
        if name != operator and name in keywords:
            warnings.warn(
                f"The operator given as {operator} overrides {name}. "
                "Pass the value to that operator instead.",
                stacklevel=3,
            )


class _Setting:
    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None:
            return self
        try:
            return algorithm.__dict__[self.name]
        except KeyError:
            raise AttributeError(f"{type(algorithm).__name__} has no {self.name}.") from None


class Checked(_Setting):
    """An attribute that takes only the values that its keyword does."""

    def __set__(self, algorithm: Any, value: Any) -> None:
        algorithm.__dict__[self.name] = checks.setting(self.name, value)


class ReadAtSetup(_Setting):
    """An attribute that a run reads once, at its start."""

    def __set__(self, algorithm: Any, value: Any) -> None:
        if algorithm.__dict__.get("_is_set_up"):
            warnings.warn(
                f"{self.name} is read when a run is set up, so setting it now changes nothing. "
                "Set it before.",
                stacklevel=2,
            )
        algorithm.__dict__[self.name] = checks.setting(self.name, value)


class OfOperator(_Setting):
    """A keyword that an operator holds: `algorithm.rho` is `algorithm.update.rho`."""

    def _holder(self, algorithm: Any) -> Any:
        operator = algorithm.__dict__.get("update" if self.name in UPDATE_KEYWORDS else "sampling")
        return operator if self.name in getattr(operator, "__dict__", ()) else None

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        holder = None if algorithm is None else self._holder(algorithm)
        if holder is None or self.name in algorithm.__dict__:
            return super().__get__(algorithm, owner)
        return getattr(holder, self.name)

    def __set__(self, algorithm: Any, value: Any) -> None:
        if (holder := self._holder(algorithm)) is not None:
            algorithm.__dict__.pop(self.name, None)
            setattr(holder, self.name, checks.setting(self.name, value))
            return
        algorithm.__dict__[self.name] = value
        _warn_of_stray(algorithm, self.name)


class OfSome(_Setting):
    """A keyword that only some of the algorithms take."""

    def __set__(self, algorithm: Any, value: Any) -> None:
        algorithm.__dict__[self.name] = value
        if self.name not in keywords_of(type(algorithm)):
            _warn_of_stray(algorithm, self.name)


class Termination(_Setting):
    """pymoo understands a tuple only before the run."""

    def __set__(self, algorithm: Any, value: Any) -> None:
        is_running = algorithm.__dict__.get("_is_set_up")
        algorithm.__dict__[self.name] = termination_from_tuple(value) if is_running else value


def keywords_of(kind: Any) -> frozenset[str]:
    constructors = (vars(cls).get("__init__") for cls in kind.__mro__[:-1])
    return frozenset().union(*map(_parameters, filter(None, constructors))) - {"self", "kwargs"}


@lru_cache(maxsize=64)
def _parameters(function: Any) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


def _warn_of_stray(algorithm: Any, name: str) -> None:
    # A user's own subclass may have its own use for the name.
    if type(algorithm).__module__.partition(".")[0] in ("pymoo_aco", "pymoo"):
        message = f"This {type(algorithm).__name__} has no {name}, so setting it does nothing."
        warnings.warn(message, stacklevel=3)


class Slot(_Setting):
    """Holds an operator that is called with `n_arguments`, and has these `methods` too."""

    def __init__(
        self, example: str, n_arguments: int, *methods: str, never: tuple[type, ...] = ()
    ) -> None:
        self.example, self.n_arguments, self.methods = example, n_arguments, methods
        self.never = never

    def __set__(self, algorithm: Any, value: Any) -> None:
        checks.operator(self.name, value, ["__call__", *self.methods], self.example)
        if value is not None and (isinstance(value, self.never) or not self._can_call(value)):
            raise TypeError(f"{self.name} must be {self.example}, not {checks.name_of(value)}.")
        algorithm.__dict__[self.name] = value
        if algorithm.__dict__.get("_is_set_up"):
            algorithm.set_up_operator(self.name)

    def _can_call(self, value: Any) -> bool:
        try:
            inspect.signature(value).bind(*[None] * self.n_arguments)
        except TypeError:
            return False
        except ValueError:  # compiled code, which does not say
            pass
        return True


def penalty_slot() -> Slot:
    return Slot("a Penalty, such as WeightedViolations(100)", 1, "setup", "observe")


class Hyperparameter:
    """A pymoo variable whose value is an attribute of the algorithm."""

    def __init__(self, algorithm: Any, name: str, **kwargs: Any) -> None:
        self.algorithm, self.name = None, name
        super().__init__(**kwargs)
        self.algorithm = algorithm

    @property
    def value(self) -> Any:
        return getattr(self.algorithm, self.name)

    @value.setter
    def value(self, value: Any) -> None:
        if self.algorithm is not None:
            setattr(self.algorithm, self.name, self.vtype(value))  # type: ignore[attr-defined]

    @property
    def active(self) -> bool:
        return self._active and hasattr(self.algorithm, self.name)

    @active.setter
    def active(self, active: bool) -> None:
        self._active = active


class _Real(Hyperparameter, Real): ...


class _Integer(Hyperparameter, Integer): ...


class _Binary(Hyperparameter, Binary): ...


_RANGES: dict[str, tuple[Any, Any] | None] = {
    "pop_size": (10, 200),
    "archive_size": (10, 100),
    "rho": (0.5, 0.995),
    "alpha": (0.5, 3.0),
    "beta": (0.0, 5.0),
    "sigma": (2, 20),
    "p_best": (0.01, 0.9),
    "q0": (0.0, 0.98),
    "phi": (0.0, 0.2),
    "q": (0.01, 1.0),
    "xi": (0.5, 1.2),
    "shrink": None,
    "restarts": None,
}


def hyperparameters(algorithm: Any, but: tuple[str, ...] = ()) -> dict[str, Hyperparameter]:
    """What pymoo's `get_params` finds. Those that an algorithm lacks are inactive."""
    return {
        name: _Binary(algorithm, name)
        if bounds is None
        else (_Real if isinstance(bounds[0], float) else _Integer)(algorithm, name, bounds=bounds)
        for name, bounds in _RANGES.items()
        if name not in but
    }
