"""An error that is ours: saying so, and keeping its traceback and the work done so far."""

import shlex
import sys
import tempfile
import traceback
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wds_problems.cli.request import stored_form
from wds_problems.cli.search import Search
from wds_problems.definition.objectives.objective import SIGNS
from wds_problems.design.design_file import apply_design
from wds_problems.formats.files import is_among, write_atomically, write_json
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.outcome import versions
from wds_problems.reporting.results import FORMAT_VERSION

TRACEBACK, BEST_RESULT, BEST_NETWORK = "internal-error.txt", "best-so-far.json", "best-so-far.inp"


class InternalError(Exception):
    """Its cause is the error itself. `kept` says what has been saved in `folder`."""

    def __init__(self, folder: Path, kept: str) -> None:
        super().__init__(kept)
        self.folder, self.kept = folder, kept


def spare_folder() -> Path:
    """For a command that was given none."""
    return Path(tempfile.mkdtemp(prefix="wds-design-"))


def tell(error: BaseException, argv: list[str]) -> None:
    folder, kept = None, ""
    if isinstance(error, InternalError) and error.__cause__:
        folder, kept, error = error.folder, error.kept, error.__cause__
    trace = "".join(traceback.format_exception(error))
    print(trace, file=sys.stderr)
    if isinstance(error, MemoryError):
        said = "Internal error: wds-design ran out of memory. That says nothing of your network."
    else:
        said = "Internal error: this is a fault in wds-design, not in your input."
    with suppress(Exception):  # the traceback is on the screen all the same
        path = (folder or spare_folder()) / TRACEBACK
        path.parent.mkdir(parents=True, exist_ok=True)  # an empty one is removed with its lock
        write_atomically(path, f"wds-design {shlex.join(argv)}\n{versions()}\n\n{trace}")
        said += f" Please report it to us, with {path}."
    print(f"{said} {kept}".rstrip(), file=sys.stderr)


def keep_best(search: Search, request: dict[str, Any], folder: Path) -> str:
    """Without a solve or a report, as either may be what failed. Says what was kept."""
    problem, x = search.problem, search.leaders[-1]
    name = getattr(problem, "objectives", ["cost"])[0]
    value = SIGNS.get(name, 1) * search.best_value
    content = {
        "format_version": FORMAT_VERSION,
        "cost": value if name == "cost" else None,
        "objectives": {name: value},
        "rules": search.rules,
        "is_corrected": True,
        "request": stored_form(request, folder),
        "x": x,
    }
    write_json(folder / BEST_RESULT, content)
    kept = f"The best design so far is in {folder / BEST_RESULT}, for `wds-design check`."
    with suppress(Exception):
        if isinstance(problem, NetworkDesign) and not is_among(
            folder / BEST_NETWORK, problem.input_files
        ):
            inp = apply_design(problem.definition, np.rint(x).astype(int), feasible=True)
            inp = replace(inp, lines=("; NOT CONFIRMED: the run ended on an error.", *inp.lines))
            write_atomically(folder / BEST_NETWORK, inp.to_bytes())
            kept += f" {BEST_NETWORK} has it too, unconfirmed."
    return kept
