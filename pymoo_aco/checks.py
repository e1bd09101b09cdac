"""Checks of arguments, with messages that name the argument."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import partial
from math import inf
from numbers import Integral, Real
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco.errors import UsageError

T = TypeVar("T")
Check = Callable[[str, object], object]


def in_range(name: str, value: T, low: float, high: float = inf, ends: str = "[]") -> T:
    """Returns the value. `ends` says, as in interval notation, whether the ends are allowed."""
    if isinstance(value, Real):
        number = float(value)
        is_at_allowed_end = (number == low and ends[0] == "[") or (
            number == high and ends[1] == "]"
        )
        if low < number < high or is_at_allowed_end:
            return value
    raise UsageError(f"{name} must be a number in {ends[0]}{low}, {high}{ends[1]}, not {value!r}.")


def count(name: str, value: T, least: int = 1) -> T:
    """Returns the value, which may be None for a default."""
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return value


def one_of(name: str, value: T, known: Iterable[object]) -> T:
    """Returns the value."""
    known = list(known)
    if value not in known:
        raise UsageError(f"{name} must be one of {', '.join(map(repr, known))}, not {value!r}.")
    return value


def known_keywords(owner: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            cure = f"It takes {', '.join(sorted(known))}."
            if near:
                cure = f"Did you mean {near[0]!r}?"
            raise TypeError(f"{owner} got an unexpected keyword {name!r}. {cure}")


def operator(name: str, value: T, methods: Iterable[str], example: str) -> T:
    """Returns the value, which may be None for a default, if it has an operator's methods."""
    if value is None:
        return value
    if isinstance(value, type):
        raise TypeError(f"{name} takes an object, not a class: write {value.__name__}().")
    if not all(callable(getattr(value, method, None)) for method in methods):
        given = f"a {type(value).__name__}"
        if isinstance(value, Real | str):
            given = repr(value)
        raise TypeError(f"{name} must be {example}, not {given}.")
    return value


def returned(
    source: object, values: ArrayLike, shape: tuple[int | None, ...], what: str
) -> np.ndarray:
    """What an operator returned, as an array of this shape. None stands for any length."""
    if np.ma.is_masked(values):
        raise UsageError(f"{name_of(source)} returned masked values. Return the array's filled().")
    values = np.asarray(values)
    if values.shape == shape and values.dtype.kind in "biuf":
        return values
    fits = values.ndim == len(shape) and all(
        wanted in (None, found) for wanted, found in zip(shape, values.shape, strict=True)
    )
    if not fits or values.dtype.kind not in "biuf":
        wanted = str(shape).replace("None", "any")
        raise UsageError(
            f"{name_of(source)} must return {what}: numbers of shape {wanted}, "
            f"not {values.dtype} of shape {values.shape}."
        )
    return values


def unmasked(name: str, values: object) -> None:
    """numpy would take the values under a mask for real ones."""
    if np.ma.is_masked(values):
        raise UsageError(f"{name} has masked values. Say what they stand for, with its filled().")


def name_of(operator: object) -> str:
    if isinstance(operator, str):
        return operator
    return getattr(operator, "__name__", type(operator).__name__)


def _in_range_or_none(name: str, value: object, low: float, high: float, ends: str) -> None:
    if value is not None:
        in_range(name, value, low, high, ends)


_SETTINGS: dict[str, Check] = {
    "rho": partial(in_range, low=0, high=1, ends="[)"),
    "p_best": partial(in_range, low=0, high=1, ends="(]"),
    "schedule": partial(one_of, known=("iteration_best", "periodic", "share")),
    "alpha": partial(in_range, low=0, high=50),
    "beta": partial(_in_range_or_none, low=0, high=50, ends="[]"),
    "tau0": partial(_in_range_or_none, low=0, high=inf, ends="()"),
    "archive_size": partial(count, least=2),
    **dict.fromkeys(("delta", "q0", "phi"), partial(in_range, low=0, high=1)),
    **dict.fromkeys(("q", "xi"), partial(in_range, low=0, ends="()")),
    **dict.fromkeys(("sigma", "period", "pop_size", "n_offsprings"), count),
    **dict.fromkeys(("explorers", "zero_solutions"), partial(count, least=0)),
}


def setting(name: str, value: T) -> T:
    """Returns the value, if it is one that our keyword of this name can take."""
    if name in _SETTINGS:
        _SETTINGS[name](name, value)
    return value
