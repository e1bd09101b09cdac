"""The rows of a text table or a workbook, with their line numbers."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from wds_problems.errors import InputError
from wds_problems.formats.files import PathLike, read_text
from wds_problems.formats.tables.cells import CellValue, is_figure, plain
from wds_problems.formats.tables.xlsx import Cell, Markup, Workbook

MAX_MEGABYTES = 10
MAX_COLUMNS = 200
MAX_TITLE_ROWS = 50
# Of a workbook's sheets together. Cells that are tried as headings take the longest.
MAX_CELLS = 100_000
MAX_HEADINGS = 10_000
# So many letters, or so many blanks, are as much work as one cell.
LETTERS_A_CELL = 16
BLANKS_A_CELL = 4
_DELIMITERS = ("\t", ";", ",", "|", " ")

Row = list[CellValue]
Rows = Iterator[tuple[int, Row]]  # each with its line number


class Sheet(NamedTuple):
    """One way to read a file: a workbook's sheet of this `title`, or text split at `delimiter`."""

    rows: Rows
    markup: Markup
    title: str = ""
    delimiter: str = ""


def sheets(path: PathLike) -> Iterator[Sheet]:
    """Each way to read the file. Rows are read as they are asked for, without the blank ones."""
    if zipfile.is_zipfile(path):
        yield from _workbook(Path(path))
        return
    text = read_text(path, MAX_MEGABYTES)[0]
    for delimiter in _DELIMITERS:
        yield Sheet(_text_rows(text, delimiter, str(path)), Markup(), delimiter=delimiter)


def _text_rows(text: str, delimiter: str, name: str) -> Rows:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":  # keeps a unit with its header
        lines = (re.sub(r"[ \t]+(?=[(\[])", "", line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if not any(row):
                continue
            cells = [plain(cell) for cell in row[:MAX_COLUMNS]]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Save it as CSV.") from None


class _Allowance:
    """Bounds the work on a workbook, whose few bytes can stand for many cells and much text."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.n_cells = 0
        self.n_headings = 0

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
        markup = Markup()
        yield Sheet(_sheet_rows(book.rows(part, MAX_COLUMNS, markup), allowance), markup, title)


class _Merged(NamedTuple):
    """A cell that is merged downwards."""

    last_line: int
    value: CellValue


def _sheet_rows(rows: Iterator[tuple[int, list[Cell]]], allowance: _Allowance) -> Rows:
    """As they are shown: a cell that is merged downwards stands in each of its rows of figures."""
    merged: dict[int, _Merged] = {}  # by column
    n_rows = 0
    width = 0
    for line, found in rows:
        allowance.count_cells(len(merged) + _weight(cell.value for cell in found))
        shown = {cell.column: _as_shown(cell) for cell in found}
        merged = {column: each for column, each in merged.items() if each.last_line >= line}
        if merged and any(map(is_figure, shown.values())):
            shown |= {column: each.value for column, each in merged.items()}
            allowance.count_cells(_weight(each.value for each in merged.values()))
        for cell in found:
            if cell.last_line > line:
                merged[cell.column] = _Merged(cell.last_line, shown[cell.column])
        filled = [column for column, value in shown.items() if value != ""]
        if not filled:
            continue

        earlier_area = n_rows * width  # the rows above are padded to this one's width too
        n_rows += 1
        width = max(width, max(filled) + 1)
        weight_of_blanks = (n_rows * width - earlier_area - len(filled)) // BLANKS_A_CELL
        allowance.count_cells(weight_of_blanks)
        if n_rows <= MAX_TITLE_ROWS:
            allowance.count_headings(weight_of_blanks)
            may_be_header = sum(map(is_figure, shown.values())) < 2
            if may_be_header:
                allowance.count_headings(_weight(shown.values()))
        yield line, [shown.get(column, "") for column in range(width)]


def _weight(values: Iterable[object]) -> int:
    """How many ordinary cells they count as."""
    weight = 0
    for value in values:
        weight += 1
        if isinstance(value, str):
            weight += len(value) // LETTERS_A_CELL
    return weight


def _as_shown(cell: Cell) -> CellValue:
    """A number's format can name its unit, as in 0.00 "€/ft", or make it a chainage."""
    value = cell.value
    pattern = cell.number_format.partition(";")[0]  # the part for positive numbers
    if not isinstance(value, int | float) or pattern in ("", "General"):
        return plain(value)
    if as_chainage := re.search(r'[0#]["\\]*\+"?(0{2,3})', pattern):
        n_digits = len(as_chainage[1])
        stations, rest = divmod(value, 10**n_digits)
        return f"{stations:.0f}+{rest:0{n_digits + 4}.3f}"
    if re.search(r"[0#],+(?![0#,])", pattern):
        return f"{value:g}, but shown in thousands"
    literals = re.findall(r'\\(.)|"([^"]*)"', pattern)
    unit = "".join(escaped + quoted for escaped, quoted in literals)
    if re.search(r"""/ ?\w|^ ?(mm|cm|in|ft|km|m|"|'')$""", unit):
        return plain(f"{value:.10f} {unit}")
    return plain(value)
