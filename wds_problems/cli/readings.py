"""Telling the user how the input was read, and keeping its warnings for the report."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pymoo.core.problem import Problem

from wds_problems.errors import InputWarning


def tell_readings(problem: Problem) -> None:
    """Says in a line how each of the problem's tables was understood."""
    for reading in getattr(problem, "readings", ()):
        print(reading, file=sys.stderr)


@contextmanager
def collecting_input_warnings() -> Iterator[list[str]]:
    """Gives a list that gains the text of each `InputWarning`. They are still shown."""
    collected: list[str] = []
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if issubclass(category, InputWarning):
            collected.append(str(message))
        show(message, category, *more, **named)

    with warnings.catch_warnings():
        warnings.showwarning = collect
        yield collected
