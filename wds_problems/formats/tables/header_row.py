"""Finding a table's header among the first rows of a sheet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple

from wds_problems.formats.tables import cells
from wds_problems.formats.tables.cells import CellValue
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.sheets import MAX_TITLE_ROWS, Row, Sheet
from wds_problems.formats.tables.table import Stated, is_same

HeaderTest = Callable[[list[Heading], Stated], bool]


@dataclass(frozen=True)
class TableKind:
    """A kind of table, such as a price list. `settings` are all that a user may state about it.

    `is_header` says whether a row's headings name the columns that it needs, and `needs` says
    which those are, for a refusal.
    """

    name: str
    settings: tuple[str, ...]
    is_header: HeaderTest
    needs: str
    most_rows: int


class SheetTop(NamedTuple):
    """The rows read so far from a sheet, with their line numbers, and the header's index."""

    lines: list[tuple[int, Row]]
    header_index: int


def find_header(sheet: Sheet, kind: TableKind, stated: Stated) -> SheetTop | None:
    """Reads the sheet's first rows. None if they hold no header of this kind of table."""
    lines = list(islice(sheet.rows, MAX_TITLE_ROWS))
    if sheet.title:  # a workbook's rows end at their last cell
        width = max((len(row) for _, row in lines), default=0)
        lines = [(line, padded(row, width)) for line, row in lines]
    rows = [row for _, row in lines]
    n_figures = [sum(map(cells.is_figure, row)) for row in rows]

    headers = []
    for index, row in enumerate(rows):
        if n_figures[index] <= 1 and is_header_row(row, kind.is_header, stated):
            headers.append(index)
    if headers:
        return SheetTop(lines, _last_above_figures(headers, n_figures))

    for index, (upper, lower) in enumerate(pairwise(rows)):  # a header of two rows
        if not n_figures[index + 1] and is_header_row(joined(upper, lower), kind.is_header, stated):
            return SheetTop(lines, index)

    # Columns that the user has numbered need no header, so they get a blank one.
    numbered = [name for name in named_columns(stated) if name.isdigit()]
    data = [index for index, count in enumerate(n_figures) if count > 1]
    if len(numbered) < 2 or not data:
        return None
    first = data[0]
    lines.insert(first, (0, padded([], len(rows[first]))))
    return SheetTop(lines, first)


def _last_above_figures(headers: list[int], n_figures: list[int]) -> int:
    """A title may use the columns' words too; the header is the last such row above figures."""
    last = headers[0]
    for index in range(headers[0], len(n_figures)):
        if index in headers:
            last = index
        elif n_figures[index]:
            break
    return last


def named_columns(stated: Stated) -> list[str]:
    """The headers and the numbers by which the user names columns."""
    names = [str(value) for key, value in stated.items() if key.endswith("_column")]
    return [name for name in names if name.lower() != "none"]


def is_header_row(row: Row, is_header: HeaderTest, stated: Stated) -> bool:
    """Whether it is in words, has the columns that the user numbers, and passes the test."""
    texts = [str(cell) for cell in row]
    if len([text for text in texts if text]) < 2:
        return False
    has_named_column = False
    for name in named_columns(stated):
        is_past_its_end = name.isdigit() and int(name) > len(row) and name not in texts
        if is_past_its_end:
            return False
        if any(is_same(text, name) for text in texts):
            has_named_column = True
    in_words = [cell for cell in row if cell != "" and not cells.is_figure(cell)]
    if len(in_words) < 2 and not has_named_column:
        return False
    return is_header([Heading(text) for text in texts], stated)


def padded(row: Row, width: int) -> Row:
    """Cut, or filled with empty cells, to this width."""
    return [*row, *[""] * width][:width]


def joined(upper: Sequence[CellValue], lower: Sequence[CellValue]) -> Row:
    """Two rows of a header. A heading also stands over the blanks to its right, as when merged."""
    header: Row = []
    over: CellValue = ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        if not bottom:
            over = ""
            header.append(top)
            continue
        if top:
            over = top
        header.append(f"{over} {bottom}".strip())
    return header
