"""A price list's sheet as cells that know their address, and what became of each."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from wds_problems.formats.price_lists.ratings import class_in
from wds_problems.formats.tables.cells import CellValue, is_figure, plain
from wds_problems.formats.tables.sheets import Row, Sheet
from wds_problems.formats.tables.xlsx import Markup

LONGEST_TEXT = 1000  # characters that are read; a longer text gets a warning
USED = "used"
HIDDEN_ROW = "hidden or filtered out"
HIDDEN_COLUMN = "in a hidden column"
STRUCK = "struck out"
UNSAVED = "#FORMULA"  # stands for a formula that has no saved value


@dataclass(eq=False)
class GridCell:
    """Its `fate` is `USED`, or why it is left out. It is empty until either is known."""

    value: CellValue
    line: int = 0
    column: int = 0
    sheet: str = ""
    fate: str = ""

    @property
    def address(self) -> str:
        """As in B7, which is also where a spreadsheet shows a cell of a CSV file."""
        return f"{column_letters(self.column)}{self.line}"

    @cached_property
    def text(self) -> str:
        return as_text(self.value)[: LONGEST_TEXT + 1]

    @cached_property
    def is_number(self) -> bool:
        """PN 10 is none, though it is written as an amount of money is."""
        return self.value == UNSAVED or (is_figure(self.value) and not class_in(self.text))


BLANK = GridCell("")


@dataclass(eq=False)
class GridRow:
    """`place` names it in messages."""

    cells: list[GridCell]
    place: str
    follows_gap: bool = False
    has_struck_cell: bool = False

    def at(self, position: int) -> GridCell:
        """Blank beyond its end."""
        if position < len(self.cells):
            return self.cells[position]
        return BLANK

    @cached_property
    def filled(self) -> list[GridCell]:
        return [cell for cell in self.cells if cell is not BLANK]

    @property
    def values(self) -> Row:
        return [cell.value for cell in self.cells]

    @property
    def text(self) -> str:
        return " ".join(cell.text for cell in self.filled)


def as_text(value: CellValue) -> str:
    """On one line, and a whole number without a point."""
    if isinstance(value, float):
        return f"{value:.12g}"
    return " ".join(str(value).split())


def column_letters(column: int) -> str:
    """Of a column that counts from 0."""
    before, last = divmod(column, 26)
    letter = chr(ord("A") + last)
    if before:
        return column_letters(before - 1) + letter
    return letter


def settle(cells: Iterable[GridCell], fate: str) -> None:
    """A cell that is used anywhere counts as used. Otherwise its first fate stands."""
    for cell in cells:
        if cell is not BLANK and (fate == USED or not cell.fate):
            cell.fate = fate


class Grid:
    """`rows` hold what a reader sees and takes for valid. `cells` are all that are not empty.

    Hidden columns are left out unless it `shows_columns`.
    """

    def __init__(self, sheet: Sheet, lines: list[tuple[int, Row]], shows_columns: bool) -> None:
        self.title = sheet.title
        self.delimiter = sheet.delimiter
        self.cells: list[GridCell] = []
        self.rows: list[GridRow] = []
        markup = sheet.markup
        self._markup = markup
        self._hidden_columns = markup.hidden_columns
        if shows_columns:
            self._hidden_columns = set()
        self._unsaved = _unsaved_formulas(markup)
        word = "line"
        if sheet.title:
            word = "row"
        last_line = 0
        follows_gap = False
        for line, values in lines:
            follows_gap = follows_gap or line > last_line + 1
            last_line = line
            row = self._shown(GridRow(list(self._cells(line, values)), f"{word} {line}"), line)
            if row.filled:
                row.follows_gap = follows_gap
                follows_gap = False
                self.rows.append(row)
        if all(row.follows_gap for row in self.rows[1:]):  # double spacing parts nothing
            for row in self.rows:
                row.follows_gap = False
        self.comments = self._extras(markup.comments, "")
        self._extras(markup.struck_parts, STRUCK)

    def _cells(self, line: int, values: Row) -> Iterator[GridCell]:
        unsaved = self._unsaved.get(line, set())
        for column in range(max(len(values), max(unsaved, default=-1) + 1)):
            value: CellValue = ""
            if column in unsaved:
                value = UNSAVED
            elif column < len(values):
                value = _as_shown(values[column], self._markup.formats.get((line, column), ""))
            if value == "":
                yield BLANK
            else:
                self.cells.append(GridCell(value, line, column, self.title))
                yield self.cells[-1]

    def _shown(self, row: GridRow, line: int) -> GridRow:
        """A figure that is struck out is void. With its name or its size, the whole row is."""
        if line in self._markup.hidden_lines:
            settle(row.filled, HIDDEN_ROW)
        settle([cell for cell in row.filled if cell.column in self._hidden_columns], HIDDEN_COLUMN)
        struck = [cell for cell in row.filled if (line, cell.column) in self._markup.struck]
        names_product = any(cell is row.filled[0] or not cell.is_number for cell in struck)
        if names_product and any(cell.is_number for cell in row.filled):
            struck = row.filled
        settle(struck, STRUCK)
        cells = list(row.cells)
        for cell in row.filled:
            if cell.fate:
                cells[cell.column] = BLANK
        return GridRow(cells, row.place, has_struck_cell=bool(struck))

    def _extras(self, texts: dict[tuple[int, int], str], fate: str) -> list[GridCell]:
        cells = [GridCell(plain(text), *place, self.title, fate) for place, text in texts.items()]
        self.cells += cells
        return cells


def _as_shown(value: CellValue, number_format: str) -> CellValue:
    """With the words of a format such as 0%, "PN "0 or 0.00" per length"."""
    if isinstance(value, str) or not number_format:
        return value
    pattern = number_format.partition(";")[0]
    parts = re.findall(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].|([0#][0#,.]*)|(.)', pattern)
    if any(other == "%" for *_, other in parts):
        return f"{100 * float(value):.10g}%"
    shown = ""
    for quoted, escaped, digits, other in parts:
        if digits:
            shown += as_text(value)
        shown += quoted + escaped + other
    if class_in(shown) or shown.endswith("%") or re.search(r"\d ?(per|each|lakh)\b", shown):
        return shown
    return value


def _unsaved_formulas(markup: Markup) -> dict[int, set[int]]:
    """Their columns, by line. Some programs that do not calculate save 0 for every formula."""
    is_calculated = any(saved not in ("", "0") for saved in markup.formulas.values())
    unsaved: dict[int, set[int]] = {}
    for (line, column), saved in markup.formulas.items():
        if not saved or not is_calculated:
            unsaved.setdefault(line, set()).add(column)
    return unsaved
