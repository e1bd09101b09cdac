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
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_aco.errors import UsageError
from pymoo_aco.study.digest import digest

Record = dict[str, Any]  # one run, as its JSON file holds it
Facts = dict[str, Any]  # one problem's `n_obj`, `target`, `tolerance` and `front`, as in the index

FORMAT_VERSION = 2
INDEX = "study.json"
REPORT = "report.html"
TABLES = ("summary", "tests", "tests_igd_plus", "ranks")
_TABLE_FILES = [f"{table}.{suffix}" for table, suffix in product(TABLES, ("csv", "md", "tex"))]
_OUTPUTS = [INDEX, REPORT, "runs.csv", *_TABLE_FILES]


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
    taken = [folder / name for name in _OUTPUTS if (folder / name).exists()]
    inputs = [each for each in inputs if each.exists()]
    for path in taken:
        if any(each.samefile(path) for each in inputs):
            raise UsageError(f"{path} is an input of this study. Choose another folder.")
    is_study = bool(read_index(folder))
    if overwrite:
        return
    for path in taken:
        if not is_study or _is_another_report(path):
            raise UsageError(
                f"{folder} already holds {path.name}, which is not a study's. Choose another "
                "folder, or allow it to be replaced with overwrite (--overwrite)."
            )


def _is_another_report(path: Path) -> bool:
    return path.name == REPORT and b"<title>Comparative study" not in path.read_bytes()[:999]


def read_index(folder: Path) -> dict[str, Any]:
    """Empty if there is none, or the file of that name is something else."""
    try:
        index = json.loads((folder / INDEX).read_text("utf-8"))
        is_newer = index["format_version"] > FORMAT_VERSION and index["problems"]
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if is_newer:
        raise UsageError(f"{folder / INDEX} was written by a newer release. Upgrade pymoo-aco.")
    if "problems" not in index:
        return {}
    return index


def save_index(folder: Path, problems: dict[str, Facts], algorithms: Iterable[str]) -> None:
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
    found = {"python": platform.python_version()}
    for name in names:
        for each in metadata.distributions(name=name):
            found[each.name] = each.version
    return found


def plain_data(value: object) -> Any:
    """As strict JSON holds it: NaN and infinity become None, and other objects text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each) for each in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    if value is None or isinstance(value, float | int | str):
        return value
    return str(value)


def run_key(record: Record) -> tuple[str, str, int]:
    """What tells a study's runs apart."""
    return record["problem"], record["algorithm"], record["seed"]


def run_path(folder: Path, record: Record) -> Path:
    labels = [record["problem"], record["algorithm"]]
    readable = re.sub(r"[^\w.=-]+", "_", "-".join(labels), flags=re.ASCII)[:80]
    return folder / "runs" / f"{readable}-{digest(labels)[:8]}-seed{record['seed']}.json"


def save_run(folder: Path, record: Record) -> None:
    write_atomically(run_path(folder, record), json.dumps(record, allow_nan=False))


def load_runs(folder: Path) -> Iterator[Record]:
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
