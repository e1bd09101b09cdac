"""Reading text as people save it, and writing files atomically."""

import codecs
import csv
import io
import json
import os
import uuid
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from wds_problems.errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike, max_megabytes: int) -> tuple[str, str]:
    """A file's text, and a byte-wide encoding that writes it back without loss."""
    path = Path(path)
    try:
        if path.stat().st_size > max_megabytes * 1e6:
            raise InputError(f"{path} is over the size limit of {max_megabytes} MB. Reduce it.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path} is an archive or an old workbook. Save it as text, or a table as .xlsx."
        )
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Old editors pad files with NULs or end them with Ctrl-Z.
        text = text.rstrip("\0\x1a").lstrip("\ufeff")
        if encoding.startswith("utf"):
            return text, "utf-8"
        return text, encoding
    raise InputError(f"{path} is not valid text. Save it again as UTF-8.")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    start = data[:200].rstrip(b"\0")
    if start.count(0) <= len(start) / 4:
        return ["utf-8", "cp1252", "latin-1"]
    # In UTF-16, a Latin letter's high byte is 0.
    if start[1::2].count(0) > start[::2].count(0):
        return ["utf-16-le"]
    return ["utf-16-be"]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Readers see the old file or the whole new one, even if the process dies."""
    path = Path(path)
    if isinstance(content, str):
        content = content.encode()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check its folder and the free space."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: PathLike, content: Mapping[str, object]) -> None:
    """Atomically, and as strict JSON: NaN and infinity raise a `ValueError`."""
    write_atomically(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def read_versioned_json(path: PathLike, version: int) -> dict[str, Any]:
    """A result or checkpoint file, refused if damaged or newer than `version`."""
    try:
        content = json.loads(read_text(path, 1000)[0])
        is_newer = content["format_version"] > version
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, or is not a file that wds-design wrote. Check the path."
        ) from None
    if is_newer:
        raise InputError(f"{path} was written by a newer release. Upgrade pymoo-aco.")
    return content


def write_csv(path: PathLike, rows: Iterable[Mapping[str, object]]) -> None:
    """A column for each key that any row has, in the order in which they first come."""
    rows = list(rows)
    columns = list(dict.fromkeys(chain.from_iterable(rows)))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([_inert(column) for column in columns])
    for row in rows:
        writer.writerow([_inert(row.get(column)) for column in columns])
    write_atomically(path, text.getvalue())


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell


def paths_among(sources: Iterable[object]) -> list[Path]:
    """The absolute paths of those sources that are files, or mappings with one under "file"."""
    paths = []
    for source in sources:
        if isinstance(source, Mapping):
            source = source.get("file")
        if isinstance(source, str | os.PathLike) and os.path.isfile(source):
            paths.append(source)
    return [Path(path).absolute() for path in dict.fromkeys(paths)]


def is_among(path: PathLike, files: Iterable[Path]) -> bool:
    """Whether the path leads to one of these files, under any name, links included."""
    return os.path.exists(path) and any(each.exists() and each.samefile(path) for each in files)
