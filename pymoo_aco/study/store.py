"""A study's folder: one JSON file a finished run."""

import errno
import json
import os
import platform
import re
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_aco.errors import UsageError
from pymoo_aco.study.digest import digest

FORMAT_VERSION = 2
INDEX, REPORT = "study.json", "report.html"
TABLES = ("summary", "tests", "tests_igd_plus", "ranks")
_OUTPUTS = [
    INDEX,
    REPORT,
    "runs.csv",
    *(f"{t}.{end}" for t in TABLES for end in ("csv", "md", "tex")),
]


def write_atomically(path: Path, text: str) -> None:
    """Readers see the old file or the whole new one, even if the process dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Two studies in one folder would each replace the other's tables."""
    from filelock import Timeout

    try:
        if folder.exists() and not folder.is_dir():
            raise UsageError(f"{folder} is a file. Give a folder for the study.")
        folder.mkdir(parents=True, exist_ok=True)
        lock = _acquired(folder)
    except Timeout:
        raise UsageError(
            f"Another run is writing to {folder}. Wait, or use another folder."
        ) from None
    except OSError as error:
        raise type(error)(
            f"Cannot write to {folder}: {error.strerror or error}. "
            "Give the study a folder that you can write to."
        ) from error
    with lock:
        yield


def _acquired(folder: Path) -> AbstractContextManager:
    from filelock import FileLock

    no_locks = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)
    try:
        # A soft lock is only a file, which could outlive a killed study and refuse the next.
        return FileLock(folder / ".lock", fallback_to_soft=False).acquire(timeout=0)
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in no_locks:
            raise
    warnings.warn(
        f"{folder} cannot be locked, as its disk has no locks. This study goes on, but two runs "
        "must not share the folder.",
        stacklevel=5,
    )
    return nullcontext()


def check_folder(folder: Path, inputs: Iterable[Path] = (), overwrite: bool = False) -> None:
    """Refuses a folder where a study would replace what is not a study's, or one of its inputs."""
    taken, inputs = [path for name in _OUTPUTS if (path := folder / name).exists()], list(inputs)
    for path in taken:
        if any(each.exists() and each.samefile(path) for each in inputs):
            raise UsageError(f"{path} is an input of this study. Choose another folder.")
    is_study = bool(read_index(folder))
    for path in () if overwrite else taken:
        if not is_study or (
            path.name == REPORT and b"<title>Comparative study" not in path.read_bytes()[:999]
        ):
            raise UsageError(
                f"{folder} already holds {path.name}, which is not a study's. Choose another "
                "folder, or allow it to be replaced with overwrite (--overwrite)."
            )


def read_index(folder: Path) -> dict[str, Any]:
    """Empty if there is none, or the file of that name is something else."""
    try:
        index = json.loads((folder / INDEX).read_text("utf-8"))
        is_newer = index["format_version"] > FORMAT_VERSION and index["problems"]
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if is_newer:
        raise UsageError(f"{folder / INDEX} was written by a newer release. Upgrade pymoo-aco.")
    return index if "problems" in index else {}


def save_index(folder: Path, problems: dict[str, Any], algorithms: Iterable[str]) -> None:
    earlier = read_index(folder)
    index = {
        "format_version": FORMAT_VERSION,
        "problems": earlier.get("problems", {}) | problems,
        "algorithms": list(dict.fromkeys([*algorithms, *earlier.get("algorithms", ())])),
    }
    write_atomically(folder / INDEX, json.dumps(index))


@cache
def versions() -> dict[str, str]:
    names = ("pymoo-aco", "pymoo", "numpy", "scipy", "moocore", "numba", "wntr", "cma")
    found = {
        each.name: each.version for name in names for each in metadata.distributions(name=name)
    }
    return {"python": platform.python_version()} | found


def plain_data(value: Any) -> Any:
    """As strict JSON holds it: NaN and infinity become None, and other objects text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each) for each in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def run_path(folder: Path, record: dict[str, Any]) -> Path:
    labels = [record["problem"], record["algorithm"]]
    readable = re.sub(r"[^\w.=-]+", "_", "-".join(labels), flags=re.ASCII)[:80]
    return folder / "runs" / f"{readable}-{digest(labels)[:8]}-seed{record['seed']}.json"


def save_run(folder: Path, record: dict[str, Any]) -> None:
    write_atomically(run_path(folder, record), json.dumps(record, allow_nan=False))


def load_runs(folder: Path) -> Iterator[dict[str, Any]]:
    for path in sorted(folder.glob("runs/*.json")):
        try:
            record = json.loads(path.read_text("utf-8"))
            newer = record["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise UsageError(
                f"{path} is damaged. Delete it, and that run will be redone."
            ) from None
        if newer:
            raise UsageError(f"{path} was written by a newer release. Upgrade pymoo-aco.")
        yield record
