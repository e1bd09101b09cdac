"""Whether a folder holds a run to go on from."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_aco.hints import hint
from pymoo_aco.study.describe import is_described_by
from wds_problems.cli.care import CHECKPOINT
from wds_problems.cli.search import CHECKPOINT_VERSION, Search
from wds_problems.definition.definition import RULES
from wds_problems.errors import InputError
from wds_problems.formats.files import read_versioned_json
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.results import read_result

FAILED = "stopped by an internal error"


def read_checkpoint(path: Path) -> dict[str, Any]:
    stored = read_versioned_json(path, CHECKPOINT_VERSION)
    lists = [stored.get(key) for key in ("record", "history", "leaders", "solutions")]
    is_whole = {"budget", "n_eval", "seconds"} <= set(stored)
    is_whole &= all(isinstance(each, list) for each in lists)
    settings = stored.get("settings")
    if not (
        is_whole
        and isinstance(settings, dict)
        and {"problem", "algorithm", "seed"} <= set(settings)
    ):
        raise InputError(f"{path} is damaged. Pass --overwrite to start again.")
    return stored


def _stored_result(folder: Path) -> dict[str, Any]:
    try:
        return read_result(folder)
    except InputError:
        return {}


def was_cut_short(folder: Path | None) -> bool:
    """Whether the folder's result is only what a signal or an error left of a run."""
    if not (folder and (folder / CHECKPOINT).exists()):
        return False
    return _stored_result(folder).get("status") in ("interrupted", FAILED)


def killed_run(
    folder: Path, search: Search, arguments: argparse.Namespace
) -> dict[str, Any] | None:
    """The checkpoint of this very command, if that never came to its end."""
    try:
        stored = read_checkpoint(folder / CHECKPOINT)
    except InputError:
        return None
    result = _stored_result(folder)
    progress = stored["n_eval"], round(stored["seconds"], 3)
    is_written = (result.get("n_eval"), result.get("seconds")) == progress
    if is_written and not was_cut_short(folder):
        return None
    if stored.get("rules") != search.rules or stored["n_eval"] > (arguments.evals or np.inf):
        return None
    _recognise(stored, search)
    return stored if stored["settings"] == search.settings else None


def _recognise(stored: dict[str, Any], search: Search) -> None:
    """Gives a checkpoint today's digest, if its own is an earlier release's of the same problem."""
    settings, problem = stored["settings"], search.problem
    if settings["problem"] == search.settings["problem"] or stored.get("is_corrected"):
        return
    is_same = is_described_by(settings["problem"], problem)
    if not is_same and (earlier := hint(problem, "before_corrections")) is not None:
        is_same = is_described_by(settings["problem"], earlier)
    if is_same:
        settings["problem"] = search.settings["problem"]


def resume(search: Search, stored: dict[str, Any], folder: Path) -> None:
    _recognise(stored, search)
    if changed := [
        key for key, value in search.settings.items() if stored["settings"][key] != value
    ]:
        raise InputError(
            f"{folder} holds a run with another {' and '.join(changed)}. Repeat its command to "
            "resume it, pass --overwrite, or choose another --out."
        )
    search.resume(stored)
    if search.rules < RULES and type(search.problem) is NetworkDesign:
        print("This run began before there were safeguards, and goes on without.", file=sys.stderr)
    print(f"Resuming after {search.n_eval:,} evaluations.", file=sys.stderr)
