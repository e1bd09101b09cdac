"""How a command ends: its exit codes, and what it says and keeps of an error that is ours."""

import shlex
import sys
import tempfile
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wds_problems.formats.files import write_atomically
from wds_problems.reporting.outcome import versions

SUCCESS = 0
NO_SUCCESS = 1  # no feasible design, a check that fails, or a failed run in a study
BAD_INPUT = 2
INTERNAL_ERROR = 70
INTERRUPTED = 130
BROKEN_PIPE = 141

TRACEBACK = "internal-error.txt"


def exit_code(has_succeeded: bool) -> int:
    """Of a command that ran to its end."""
    if has_succeeded:
        return SUCCESS
    return NO_SUCCESS


class InternalError(Exception):
    """Its cause is the error itself. `kept` says what has been saved in `folder`."""

    def __init__(self, folder: Path, kept: str) -> None:
        super().__init__(kept)
        self.folder = folder
        self.kept = kept


def spare_folder() -> Path:
    """A new temporary folder, for a command that has something to save and was given none."""
    return Path(tempfile.mkdtemp(prefix="wds-design-"))


def tell(error: BaseException, argv: Sequence[str]) -> None:
    """Shows an error of ours, and saves its traceback with the command `argv` for a bug report."""
    folder = None
    kept = ""
    if isinstance(error, InternalError) and error.__cause__:
        folder = error.folder
        kept = error.kept
        error = error.__cause__
    trace = "".join(traceback.format_exception(error))
    print(trace, file=sys.stderr)
    if isinstance(error, MemoryError):
        said = "Internal error: wds-design ran out of memory. That says nothing of your network."
    else:
        said = "Internal error: this is a fault in wds-design, not in your input."
    with suppress(Exception):  # the traceback is on the screen all the same
        if folder is None:
            folder = spare_folder()
        folder.mkdir(parents=True, exist_ok=True)  # an empty one is removed with its lock
        path = folder / TRACEBACK
        write_atomically(path, f"wds-design {shlex.join(argv)}\n{versions()}\n\n{trace}")
        said += f" Please report it to us, with {path}."
    print(f"{said} {kept}".rstrip(), file=sys.stderr)
