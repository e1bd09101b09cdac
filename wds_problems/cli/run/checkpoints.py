"""A run's checkpoint file: writing it every few seconds, and reading it back."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypedDict

from wds_problems.errors import InputError
from wds_problems.formats.files import read_versioned_json, write_json

CHECKPOINT = "checkpoint.json"
CHECKPOINT_VERSION = 1
CHECKPOINT_SECONDS = 2.0
_PAUSE_FACTOR = 30  # a huge network's checkpoints are this many times their own duration apart

StoredRun = dict[str, Any]  # a checkpoint's JSON


class RunSettings(TypedDict):
    """What a checkpoint must share with the run that resumes it. `problem` is a digest."""

    problem: str
    algorithm: str
    seed: int


class CheckpointWriter:
    """Saves what `content()` gives in `folder`. Without a folder, it saves nothing."""

    def __init__(self, folder: Path | None, content: Callable[[], StoredRun]) -> None:
        self._folder = folder
        self._content = content
        self._next_time = 0.0
        self._has_warned = False

    def start(self) -> None:
        """The first checkpoint is due a few seconds from now."""
        self._next_time = time.time() + CHECKPOINT_SECONDS

    def save_if_due(self) -> None:
        if time.time() > self._next_time:
            self.save()

    def save(self) -> None:
        """A file that cannot be written gives one warning, and does not end the run."""
        started = time.time()
        if self._folder:
            content = {"format_version": CHECKPOINT_VERSION, **self._content()}
            try:
                write_json(self._folder / CHECKPOINT, content)
            except InputError as error:
                if not self._has_warned:
                    warnings.warn(f"{error} The search goes on, and will try again.", stacklevel=1)
                self._has_warned = True
        took = time.time() - started
        self._next_time = time.time() + max(CHECKPOINT_SECONDS, _PAUSE_FACTOR * took)


def read_checkpoint(path: Path) -> StoredRun:
    """Raises an `InputError` if the file lacks anything that resuming needs."""
    stored = read_versioned_json(path, CHECKPOINT_VERSION)
    if not _is_whole(stored):
        raise InputError(f"{path} is damaged. Pass --overwrite to start again.")
    return stored


def _is_whole(stored: StoredRun) -> bool:
    if not {"budget", "n_eval", "seconds"} <= set(stored):
        return False
    if not _has_designs(stored):
        return False
    if "nearest" in stored and not _is_whole_nearest(stored["nearest"]):
        return False
    settings = stored.get("settings")
    return isinstance(settings, dict) and RunSettings.__required_keys__ <= set(settings)


def _has_designs(stored: StoredRun) -> bool:
    keys = "record", "history", "leaders", "solutions"
    return all(isinstance(stored.get(key), list) for key in keys)


def _is_whole_nearest(stored: object) -> bool:
    if not isinstance(stored, dict) or not _has_designs(stored) or not stored["leaders"]:
        return False
    return {"anchor", "anchor_value", "n_eval", "is_under_way"} <= set(stored)
