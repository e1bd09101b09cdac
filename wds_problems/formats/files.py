"""Reading text as people save it, and writing files atomically."""

import codecs
import csv
import io
import json
import os
import uuid
from collections.abc import Iterable, Mapping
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
        return text, "utf-8" if encoding.startswith("utf") else encoding
    raise InputError(f"{path} is not valid text. Save it again as UTF-8.")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    start = data[:200].rstrip(b"\0")
    if start.count(0) > len(start) / 4:
        return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Readers see the old file or the whole new one, even if the process dies."""
    path = Path(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check its folder and the free space."
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: PathLike, content: Mapping[str, Any]) -> None:
    write_atomically(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def read_versioned_json(path: PathLike, version: int) -> dict[str, Any]:
    """A result or checkpoint file, refused if damaged or newer than `version`."""
    try:
        content = json.loads(read_text(path, 1000)[0])
        newer = content["format_version"] > version
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, or is not a file that wds-design wrote. Check the path."
        ) from None
    if newer:
        raise InputError(f"{path} was written by a newer release. Upgrade pymoo-aco.")
    return content


def write_csv(path: PathLike, rows: Iterable[Mapping[str, Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    rows = list(rows)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(inert, columns))
    writer.writerows([inert(row.get(column)) for column in columns] for row in rows)
    write_atomically(path, text.getvalue())


def paths_among(sources: Iterable[Any]) -> list[Path]:
    """The sources that are files."""
    sources = (each.get("file") if isinstance(each, Mapping) else each for each in sources)
    paths = dict.fromkeys(each for each in sources if isinstance(each, str | os.PathLike))
    return [Path(path).absolute() for path in paths if os.path.isfile(path)]


def is_among(path: PathLike, files: Iterable[Path]) -> bool:
    """Under any name, links included."""
    return os.path.exists(path) and any(each.exists() and each.samefile(path) for each in files)
