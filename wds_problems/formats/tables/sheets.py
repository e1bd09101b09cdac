"""The rows of a text table or a workbook, with their line numbers."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from wds_problems.errors import InputError
from wds_problems.formats.files import PathLike, read_text
from wds_problems.formats.tables.cells import is_figure, plain
from wds_problems.formats.tables.xlsx import Cell, Workbook

MAX_MEGABYTES, MAX_COLUMNS, MAX_TITLE_ROWS = 10, 200, 50
# Of a workbook's sheets together. Cells that are tried as headings take the longest.
MAX_CELLS, MAX_HEADINGS = 100_000, 10_000
LETTERS_A_CELL, BLANKS_A_CELL = 16, 4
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


class _Allowance:
    """Bounds the work on a workbook, whose few bytes can stand for many cells and much text."""

    def __init__(self, book: Workbook) -> None:
        self.book, self.n_cells, self.n_headings = book, 0, 0

    def count_cells(self, count: int) -> None:
        self.n_cells += count
        if self.n_cells > MAX_CELLS:
            raise self.book.too_large(f"{MAX_CELLS:,} cells, or their worth of text")

    def count_headings(self, count: int) -> None:
        self.n_headings += count
        if self.n_headings > MAX_HEADINGS:
            raise InputError(
                f"{self.book.path} holds too much to search for the table. Name its sheet with "
                "sheet (--sheet), or keep only the table."
            )


def _workbook(path: Path) -> Iterator[Sheet]:
    book = Workbook(path, MAX_MEGABYTES)
    allowance = _Allowance(book)
    for title, part in book.parts:
        yield Sheet(_sheet_rows(book.rows(part, MAX_COLUMNS), allowance), title)


def _sheet_rows(rows: Iterator[tuple[int, list[Cell]]], allowance: _Allowance) -> Rows:
    merged: dict[int, tuple[int, Any]] = {}  # by column: the last line, and what it shows
    count = width = 0
    for line, found in rows:
        allowance.count_cells(len(merged) + _weight(cell.value for cell in found))
        shown = {cell.column: _as_shown(cell) for cell in found}
        merged = {column: each for column, each in merged.items() if each[0] >= line}
        if merged and any(map(is_figure, shown.values())):
            shown |= {column: value for column, (_, value) in merged.items()}
            allowance.count_cells(_weight(value for _, value in merged.values()))
        for cell in found:
            if cell.last_line > line:
                merged[cell.column] = cell.last_line, shown[cell.column]
        if not (filled := [column for column, value in shown.items() if value != ""]):
            continue
        area = count * width  # as the rows above are padded to this one's width too
        count, width = count + 1, max(width, max(filled) + 1)
        blanks = (count * width - area - len(filled)) // BLANKS_A_CELL
        allowance.count_cells(blanks)
        if count <= MAX_TITLE_ROWS:
            may_be_header = sum(map(is_figure, shown.values())) < 2
            allowance.count_headings(blanks + (_weight(shown.values()) if may_be_header else 0))
        yield line, [shown.get(column, "") for column in range(width)]


def _weight(values: Iterable[Any]) -> int:
    """How many ordinary cells they count as."""
    return sum(1 + len(each) // LETTERS_A_CELL if isinstance(each, str) else 1 for each in values)


def _as_shown(cell: Cell) -> Any:
    """A number's format can name its unit, as in 0.00 "€/ft", or make it a chainage."""
    value, pattern = cell.value, cell.number_format.partition(";")[0]
    if not isinstance(value, int | float) or pattern in ("", "General"):
        return plain(value)
    if match := re.search(r'[0#]["\\]*\+"?(0{2,3})', pattern):
        stations, rest = divmod(value, 10 ** len(match[1]))
        return f"{stations:.0f}+{rest:0{len(match[1]) + 4}.3f}"
    if re.search(r"[0#],+(?![0#,])", pattern):
        return f"{value:g}, but shown in thousands"
    unit = "".join(map("".join, re.findall(r'\\(.)|"([^"]*)"', pattern)))
    is_unit = re.search(r"""/ ?\w|^ ?(mm|cm|in|ft|km|m|"|'')$""", unit)
    return plain(f"{value:.10f} {unit}" if is_unit else value)
