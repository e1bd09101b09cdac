"""The rows of a text table or a workbook, with their line numbers."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from wds_problems.errors import InputError
from wds_problems.formats.cells import is_figure, plain
from wds_problems.formats.files import PathLike, read_text

MAX_MEGABYTES, MAX_COLUMNS, MAX_LINES = 10, 200, 100_000
_DELIMITERS = ("\t", ";", ",", "|", " ")
Rows = Iterator[tuple[int, list[Any]]]


class Sheet(NamedTuple):
    """One way to read a file: a workbook's sheet of this `title`, or text split at `delimiter`."""

    rows: Rows
    title: str = ""
    delimiter: str = ""


def sheets(path: PathLike) -> Iterator[Sheet]:
    if zipfile.is_zipfile(path):
        yield from _workbook(Path(path))
        return
    text = read_text(path, MAX_MEGABYTES)[0]
    for delimiter in _DELIMITERS:
        yield Sheet(_text_rows(text, delimiter, str(path)), delimiter=delimiter)


def _text_rows(text: str, delimiter: str, name: str) -> Rows:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":  # keeps a unit with its header
        lines = (re.sub(r"[ \t]+(?=[(\[])", "", line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(row) and any(cells := [plain(cell) for cell in row[:MAX_COLUMNS]]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Save it as CSV.") from None


def _workbook(path: Path) -> Iterator[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(
                each.file_size for each in archive.infolist() if each.filename.endswith("xml")
            )
        if size > MAX_MEGABYTES * 1e6:
            raise InputError(
                f"{path} holds over {MAX_MEGABYTES} MB, the limit. Keep only the table."
            )
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(
                io.BytesIO(path.read_bytes()), read_only=True, data_only=True
            )
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parsers do
        raise InputError(
            f"{path} is not a workbook that can be read. Save it as .xlsx or CSV."
        ) from None
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield Sheet(_sheet_rows(sheet), sheet.title)


def _sheet_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some programs state them wrongly
    merged, above, width = _merged_down(sheet), list[Any](), 0
    for line, row in enumerate(islice(sheet.iter_rows(), MAX_LINES), 1):
        cells = [_as_shown(cell) for cell in row[:MAX_COLUMNS]]
        cells += [""] * ((width := max(width, len(cells))) - len(cells))
        for column, first, last in merged:
            if first < line <= last and column < len(above) and any(map(is_figure, cells)):
                cells[column] = above[column]
        if any(cell != "" for cell in cells):
            yield line, (above := cells)


def _merged_down(sheet: Any) -> list[tuple[int, int, int]]:
    """The column, and the first and last row, of each cell that stands for several rows."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:  # noqa: SLF001 (a read-only sheet does not tell of them)
        found = re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source.read())
    ranges = (range_boundaries(each.decode()) for each in found)
    return [(left - 1, top, bottom) for left, top, _, bottom in ranges if bottom > top]


def _as_shown(cell: Any) -> Any:
    """A number's format can name its unit, as in 0.00 "€/ft", or make it a chainage."""
    value, pattern = cell.value, (cell.number_format or "").partition(";")[0]
    if not isinstance(value, int | float):
        return plain(value)
    if match := re.search(r'[0#]["\\]*\+"?(0{2,3})', pattern):
        stations, rest = divmod(value, 10 ** len(match[1]))
        return f"{stations:.0f}+{rest:0{len(match[1]) + 4}.3f}"
    if re.search(r"[0#],+(?![0#,])", pattern):
        return f"{value:g}, but shown in thousands"
    unit = "".join(map("".join, re.findall(r'\\(.)|"([^"]*)"', pattern)))
    is_unit = re.search(r"""/ ?\w|^ ?(mm|cm|in|ft|km|m|"|'')$""", unit)
    return plain(f"{value:.10f} {unit}" if is_unit else value)
