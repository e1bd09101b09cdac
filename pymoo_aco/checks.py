"""Checks of arguments, with messages that name the argument."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import inf
from numbers import Integral, Real
from typing import Any


def in_range(name: str, value: Any, low: float, high: float = inf, ends: str = "[]") -> Any:
    """Returns the value. `ends` says, as in interval notation, whether the ends are allowed."""
    if isinstance(value, Real):
        above = low <= float(value) if ends[0] == "[" else low < float(value)
        below = float(value) <= high if ends[1] == "]" else float(value) < high
        if above and below:
            return value
    raise ValueError(f"{name} must be a number in {ends[0]}{low}, {high}{ends[1]}, not {value!r}.")


def count(name: str, value: Any, least: int = 1) -> Any:
    """Returns the value, which may be None for a default."""
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return value


def one_of(name: str, value: Any, known: Iterable[Any]) -> Any:
    if value not in (known := list(known)):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, known))}, not {value!r}.")
    return value


def known_keywords(owner: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            cure = f"Did you mean {near[0]!r}?" if near else f"It takes {', '.join(sorted(known))}."
            raise TypeError(f"{owner} got an unexpected keyword {name!r}. {cure}")
