"""Whether a folder holds a run to go on from."""

import sys
from pathlib import Path
from typing import Any

from pymoo_aco.hints import hint
from pymoo_aco.study.describe import is_described_by
from wds_problems.cli.run.checkpoints import CHECKPOINT, StoredRun, read_checkpoint
from wds_problems.cli.run.search import Search
from wds_problems.cli.run.stopping import FAILED, INTERRUPTED
from wds_problems.errors import InputError
from wds_problems.problems.network import NetworkDesign
from wds_problems.reporting.results import read_result


def _stored_result(folder: Path) -> dict[str, Any]:
    try:
        return read_result(folder)
    except InputError:
        return {}


def was_cut_short(folder: Path) -> bool:
    """Whether the folder's result is only what a signal or an error left of a run."""
    if not (folder / CHECKPOINT).exists():
        return False
    return _stored_result(folder).get("status") in (INTERRUPTED, FAILED)


def killed_run(folder: Path, search: Search, budget: int | None) -> StoredRun | None:
    """The checkpoint of this very command, if that never came to its end."""
    try:
        stored = read_checkpoint(folder / CHECKPOINT)
    except InputError:
        return None
    if _has_its_result(stored, folder) and not was_cut_short(folder):
        return None
    if stored.get("rules") != search.rules:
        return None
    if budget and stored["n_eval"] > budget:
        return None
    _update_digest(stored, search)
    if stored["settings"] != search.settings:
        return None
    return stored


def _has_its_result(stored: StoredRun, folder: Path) -> bool:
    """Whether the folder's result was written from this checkpoint, and not by an earlier run."""
    result = _stored_result(folder)
    has_same_count = result.get("n_eval") == stored["n_eval"]
    return has_same_count and result.get("seconds") == round(stored["seconds"], 3)


def _update_digest(stored: StoredRun, search: Search) -> None:
    """Gives a checkpoint today's digest, if its own is an earlier release's of the same problem."""
    settings = stored["settings"]
    if settings["problem"] == search.settings["problem"] or stored.get("is_corrected"):
        return
    is_same = is_described_by(settings["problem"], search.problem)
    if not is_same:
        earlier = hint(search.problem, "before_corrections")
        is_same = earlier is not None and is_described_by(settings["problem"], earlier)
    if is_same:
        settings["problem"] = search.settings["problem"]


def resume(search: Search, stored: StoredRun, folder: Path) -> None:
    """Has the search go on from the folder's checkpoint. Refuses that of another command."""
    _update_digest(stored, search)
    changed = [key for key, value in search.settings.items() if stored["settings"][key] != value]
    if changed:
        raise InputError(
            f"{folder} holds a run with another {' and '.join(changed)}. Repeat its command to "
            "resume it, pass --overwrite, or choose another --out."
        )
    search.resume(stored)
    if search.rules == 1 and type(search.problem) is NetworkDesign:
        print("This run began before there were safeguards, and goes on without.", file=sys.stderr)
    print(f"Resuming after {search.n_eval:,} evaluations.", file=sys.stderr)
