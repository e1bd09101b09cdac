"""A table of a price list: one price a row, with the cells and remarks behind each value."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from wds_problems.formats.price_lists.sheet.blocks import BlockLine
from wds_problems.formats.price_lists.sheet.grid import (
    BLANK,
    USED,
    GridCell,
    column_letters,
    settle,
)
from wds_problems.formats.price_lists.sheet.ledger import Ledger
from wds_problems.formats.price_lists.sheet.remarks import Reach, Remark
from wds_problems.formats.tables import cells
from wds_problems.formats.tables.table import Column, Table

GAPS = ("", "-", "–", "—")


@dataclass
class PriceTable(Table):
    """`lines[row]` has each row's cells and remarks. In a matrix, it is that of one `variant`.

    `guesses` is false where only the columns count: nothing is then taken from names or notes.
    """

    lines: list[BlockLine] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger)
    variant: str = ""
    price_positions: list[int] = field(default_factory=list)  # of all variants
    guesses: bool = True

    def keep(self, is_kept: list[bool]) -> None:
        super().keep(is_kept)
        self.lines = list(compress(self.lines, is_kept))

    def leave_out(self, cause: str, is_out: list[bool]) -> None:
        """Drops these rows with a word."""
        for row in compress(range(len(is_out)), is_out):
            line = self.lines[row]
            own = [self.source(each, row) for each in self.columns if each.heading.text]
            told = " ".join(cell.text for cell in dict.fromkeys(own) if cell.text)
            self.ledger.leave_out(line.row, own, cause, f"{told} {self.variant}".strip())
        self.keep([not each for each in is_out])

    def source(self, column: Column, row: int) -> GridCell:
        """The cell from which a column's value came."""
        return self.lines[row].row.at(column.position)

    def address(self, column: Column, row: int) -> str:
        """Of a cell that may be blank, and so has none of its own."""
        cell = self.source(column, row)
        if cell is not BLANK:
            return cell.address
        own = self.lines[row].row
        first = own.filled[0]
        if own.place.startswith("column"):  # the sizes go across
            beside = [self.source(column, each) for each in range(len(self.lines))]
            lines = [each.line for each in beside if each is not BLANK]
            if not lines:
                return own.place
            return f"{column_letters(first.column)}{lines[0]}"
        return f"{column_letters(column.position)}{own.filled[-1].line}"

    def use(self, column: Column, row: int) -> str:
        """Records that a value was taken from this cell, and returns its address."""
        cell = self.source(column, row)
        settle([cell], USED)
        if cell is BLANK:
            return ""
        return cell.address

    def remarks(self, row: int, says: Callable[[Remark], object]) -> Iterator[Remark]:
        """Those that cover a row and say something, nearest first, but not of another material."""
        material = ""
        for remark in self.lines[row].remarks:
            own = remark.facts.material
            if own and material and own != material and remark.reach != Reach.CELL:
                continue
            material = material or own
            if says(remark):
                yield remark

    def classed(self, row: int) -> Iterator[Remark]:
        """The remarks that name a class, but for those of a section with another."""
        has_own = False
        for remark in self.remarks(row, lambda each: "class" in each.facts.topics):
            if not (has_own and remark in self.lines[row].remote):
                yield remark
            has_own = has_own or remark.reach <= Reach.SECTION

    def material(self, row: int) -> str:
        """Empty if nothing names it."""
        remarks = self.remarks(row, lambda each: each.facts.material and each.reach < Reach.NOTE)
        return next((each.facts.material for each in remarks), "")

    def figures(self, column: Column, role: str, among: Iterable[Column | None]) -> np.ndarray:
        """As `numbers`, but NaN for an empty cell or a dash."""
        is_filled = np.array([cell not in GAPS for cell in column.cells])
        filled = Column(column.heading, list(column.cells))
        for row in np.flatnonzero(~is_filled):
            filled.cells[row] = 0
        return np.where(is_filled, self.numbers(filled, role, among), np.nan)

    def rely_on(self, remark: Remark, row: int, *topics: str) -> None:
        """Records that a row takes these from a remark."""
        remark.use(*topics)
        if remark in self.lines[row].remote:
            self.warn(f"{remark} is taken to hold for the other sections too.")

    def warn(self, message: str, once_for: str = "") -> None:
        """Once, however many rows give rise to it; or only for the first of its kind."""
        self.ledger.doubts.setdefault(once_for or message, message)

    def decimal_mark(self, column: Column, role: str, others: list[Column]) -> str | None:
        """Prices such as 950 and 1,250 in one column count in thousands."""
        mark = super().decimal_mark(column, role, others)
        if mark or role != "cost":
            return mark
        written = [line.row.at(at).value for line in self.lines for at in self.price_positions]
        found = [cells.figure(cell) for cell in written or column.cells if isinstance(cell, str)]
        figures = [each for each in found if each]
        marked = [each for each in figures if re.search("[.,]", each.digits)]
        settled = {cells.decimal_mark(each.digits) for each in marked} - {None}
        if len(settled) == 1:  # by another column of a matrix
            return settled.pop()
        signs = set(re.findall("[.,]", "".join(each.digits for each in marked)))
        is_quoted = self.prefers_point and signs == {","} and len(figures) > 1
        if settled or len(signs) != 1 or (len(figures) < 3 and not is_quoted):
            return None
        sign = signs.pop()
        is_after_hundreds = any(re.fullmatch(r"\d{3}", each.digits) for each in figures)
        if not is_after_hundreds:
            self.warn(
                f"in {marked[0].digits!r} under {column}, {sign!r} is taken to separate thousands. "
                f"If it is the decimal mark, give decimal (--decimal)."
            )
        return {".": ",", ",": "."}[sign]
