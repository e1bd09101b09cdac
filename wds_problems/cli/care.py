"""What the commands share so that nothing is lost, and nothing is read without a word."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.files import is_among
from wds_problems.reporting.results import FILES

CHECKPOINT = "checkpoint.json"


def refuse_taken(folder: Path | None, cures: str) -> None:
    if taken := [name for name in FILES if folder and (folder / name).exists()]:
        raise InputError(f"{folder} already holds {taken[-1]}. Pass {cures} or another --out.")


def protect_inputs(folder: Path, problem: Any) -> None:
    for output in (folder / name for name in (*FILES, CHECKPOINT)):
        if is_among(output, getattr(problem, "input_files", ())):
            raise InputError(f"{output} is an input of this run. Choose another --out.")


def tell_readings(problem: Any) -> None:
    for reading in getattr(problem, "readings", ()):
        print(reading, file=sys.stderr)


@contextmanager
def noting_doubts() -> Iterator[list[str]]:
    """Collects the warnings about the input, for the report. They are still shown."""
    doubts, show = list[str](), warnings.showwarning

    def note(message: Any, category: type[Warning], *more: Any, **named: Any) -> None:
        doubts.extend([str(message)] * issubclass(category, InputWarning))
        show(message, category, *more, **named)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield doubts
