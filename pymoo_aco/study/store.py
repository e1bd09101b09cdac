"""A study's folder: one JSON file a finished run."""

import json
import os
import platform
import re
import uuid
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_aco.study.describe import digest

FORMAT_VERSION = 1


def write_atomically(path: Path, text: str) -> None:
    """Readers see the old file or the whole new one, even if the process dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    with draft.open("w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


@cache
def versions() -> dict[str, str]:
    names = ("pymoo-aco", "pymoo", "numpy", "scipy", "moocore", "numba", "wntr")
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


def save_run(folder: Path, record: dict[str, Any]) -> None:
    labels = [record["problem"], record["algorithm"]]
    readable = re.sub(r"[^\w.=-]+", "_", "-".join(labels), flags=re.ASCII)[:80]
    path = folder / "runs" / f"{readable}-{digest(labels)[:8]}-seed{record['seed']}.json"
    write_atomically(path, json.dumps(record, allow_nan=False))


def load_runs(folder: Path) -> Iterator[dict[str, Any]]:
    for path in sorted(folder.glob("runs/*.json")):
        try:
            record = json.loads(path.read_text("utf-8"))
            newer = record["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                f"{path} is damaged. Delete it, and that run will be redone."
            ) from None
        if newer:
            raise ValueError(f"{path} was written by a newer release. Upgrade pymoo-aco.")
        yield record
