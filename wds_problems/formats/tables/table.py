"""A table's columns: which one is meant, and its numbers and unit."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, TypeGuard, TypeVar

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.tables import cells
from wds_problems.formats.tables.cells import CellValue, Figure
from wds_problems.formats.tables.headings import Heading, HeadingError
from wds_problems.formats.tables.vocabulary import UNITS

ASSUMED = "(assumed)"  # in a reading, after a unit that nothing names
Stated = Mapping[str, Any]  # the settings that a user gives with a table, as TOML or options
Meaning = TypeVar("Meaning")


@dataclass(eq=False)
class Column:
    """A header, and the cells under it. `position` is that of their column in the sheet."""

    heading: Heading
    cells: list[CellValue]
    position: int = 0

    @cached_property
    def is_numeric(self) -> bool:
        return any(map(cells.is_figure, self.cells))

    @property
    def texts(self) -> list[Heading]:
        """Its distinct cells of text."""
        distinct = dict.fromkeys(self.cells)
        return [Heading(cell) for cell in distinct if isinstance(cell, str) and cell]

    @property
    def values(self) -> np.ndarray:
        """Read leniently, for comparing columns: NaN where a cell is no number."""
        return np.array([lenient_number(cell) for cell in self.cells])

    def __str__(self) -> str:
        return repr(self.heading.text)


@dataclass
class Table:
    """`places[row]` names each row for messages. `stated` is what the user has said about it.

    A role is what a column holds, such as "cost". `notes` are the titles and remarks around the
    rows. If it `prefers_point`, 1.234 is a little over one where nothing says otherwise.
    """

    name: str
    stated: Stated
    columns: list[Column]
    places: list[str]
    notes: list[str] = field(default_factory=list)
    prefers_point: bool = True

    def error(self, row: int, message: str) -> InputError:
        """A refusal that names the row."""
        return InputError(f"{self.name}, {self.places[row]}: {message}")

    def keep(self, is_kept: list[bool]) -> None:
        """Drops the other rows."""
        self.places = list(compress(self.places, is_kept))
        for column in self.columns:
            column.cells = list(compress(column.cells, is_kept))

    def named(self, role: str) -> Column | None:
        """The column that the user has named for this role, by its header or its number."""
        wanted = self.stated.get(f"{role}_column")
        if wanted is None or self.is_refused(role):
            return None
        found = [each for each in self.columns if is_same(each.heading.text, wanted)]
        if not found and str(wanted).isdigit() and 0 < int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        if not found:
            ending = f" {wanted}".casefold()  # the lower row of a header of two
            found = [each for each in self.columns if each.heading.text.casefold().endswith(ending)]
        if len(found) != 1:
            listed = ", ".join(f"{number} {each}" for number, each in enumerate(self.columns, 1))
            raise InputError(
                f"{self.name} has {len(found) or 'no'} columns {wanted!r} for "
                f"{option(f'{role}_column')}. "
                f"Give the header or the number of one: {listed}."
            )
        return found[0]

    def is_refused(self, role: str) -> bool:
        """Whether the user has said that no column has this role."""
        return str(self.stated.get(f"{role}_column", "")).lower() == "none"

    @cached_property
    def free(self) -> list[Column]:
        """The numeric columns to which the user has given no role."""
        roles = [key.removesuffix("_column") for key in self.stated if key.endswith("_column")]
        taken = [self.named(role) for role in roles]
        return [each for each in self.columns if each not in taken and each.is_numeric]

    @property
    def texts(self) -> list[Heading]:
        """Its notes, and then the distinct texts in each column."""
        texts = [Heading(note) for note in self.notes]
        for column in self.columns:
            texts += column.texts
        return texts

    def fitting(self, fits: Callable[[Heading], bool]) -> list[Column]:
        """The free columns that fit. If none holds a number, one whose cells to complain of."""
        found = [each for each in self.free if fits(each.heading)]
        if found:
            return found
        return [each for each in self.columns if fits(each.heading)][:1]

    def one(self, role: str, candidates: Iterable[Column]) -> Column | None:
        """The named column, or else the only candidate."""
        if f"{role}_column" in self.stated:
            return self.named(role)
        found = list(candidates)
        if len(found) > 1:
            raise self.ambiguous(role, found)
        return next(iter(found), None)

    def ambiguous(self, role: str, found: list[Column]) -> InputError:
        """The refusal of a table in which each of these columns could have the role."""
        return InputError(
            f"{self.name}: {' and '.join(map(str, found))} could each be the "
            f"{role.replace('_', ' ')}. Name one with {option(f'{role}_column')}."
        )

    def numbers(self, column: Column, role: str, among: Iterable[Column | None] = ()) -> np.ndarray:
        """The column's values, or a refusal of its first cell that is no number.

        `among` are the other columns in use, whose cells may settle the decimal mark.
        """
        others = [each for each in among if each and each is not column]
        decimal = self.decimal_mark(column, role, others)
        values = []
        for row, cell in enumerate(column.cells):
            try:
                values.append(cells.number(cell, decimal))
            except ValueError as error:
                message = f"the {role.replace('_', ' ')} {error}"
                if cell == "" and self.name.lower().endswith(".xlsx"):
                    message += " A formula has none until a spreadsheet program has saved it."
                raise self.error(row, message) from None
        return np.array(values)

    def decimal_mark(self, column: Column, role: str, others: list[Column]) -> str | None:
        """None leaves it to each cell, and refuses those whose digits do not settle it."""
        if "decimal" in self.stated:
            return self.stated["decimal"]
        digits = [each.digits for each in _written_figures([column, *others])]
        marks = set(map(cells.decimal_mark, digits)) - {None}
        if len(marks) == 1:
            return marks.pop()
        if marks or not self.prefers_point or "," in "".join(digits):
            return None
        if role == "cost" and _may_be_thousands(column, others):
            return None
        return "."

    def unit(self, column: Column, role: str, *meanings: Collection[str]) -> float | None:
        """Metres in the unit that the user, the header or the cells name, if they name one.

        `meanings` are the sets of words that the header may hold beside its unit.
        """
        setting = f"{role}_unit"
        if self.stated.get(setting) is not None:
            return _stated_unit(setting, self.stated[setting])
        in_header = self.read_header(column, lambda: column.heading.length_unit(*meanings), setting)
        return self.common_unit(column, role, in_header)

    def common_unit(self, column: Column, role: str, in_header: float | None) -> float | None:
        """Metres in the unit that the header and the cells name. Refuses two that differ."""
        figures = filter(None, map(cells.figure, column.cells))
        sizes = {in_header, *(each.unit for each in figures)} - {None}
        if len(sizes) > 1:
            raise InputError(f"{self.name}: the {role} column mixes units. Use one throughout.")
        return next(iter(sizes), None)

    def read_header(self, column: Column, read: Callable[[], Meaning], setting: str) -> Meaning:
        """What `read` makes of the header. Warns of unknown words; a refusal offers `setting`."""
        try:
            meaning = read()
        except HeadingError as error:
            raise InputError(
                f"{self.name}: the header {column} is not understood, as {error}. "
                f"Reword it, or say what it means with {option(setting)}."
            ) from None
        unknown = ", ".join(map(repr, dict.fromkeys(column.heading.unknown)))
        if unknown and column in self.free:  # a user who names a column has read its header
            self.warn(f"{unknown} in the header {column} is taken to change nothing.")
        return meaning

    def warn(self, message: str) -> None:
        """Of something in it that is passed over, or is in doubt."""
        warnings.warn(f"{self.name}: {message}", InputWarning, stacklevel=3)


def lenient_number(cell: CellValue) -> float:
    """With a point as the decimal mark, unless its digits show another. NaN if it is no number."""
    decimal = None
    if not cells.decimal_mark(str(cell)):
        decimal = "."
    try:
        return cells.number(cell, decimal)
    except ValueError:
        return np.nan


def _written_figures(columns: list[Column]) -> list[Figure]:
    """Those that are text, and so have their marks as the user wrote them."""
    figures = []
    for column in columns:
        texts = [cell for cell in column.cells if isinstance(cell, str)]
        figures += [found for found in map(cells.figure, texts) if found]
    return figures


def _may_be_thousands(prices: Column, others: list[Column]) -> bool:
    """Prices seldom have three decimals: $ 8.500 is more likely to be pesos."""
    if any("." in each.digits for each in _written_figures(others)):
        return False
    if not prices.heading.has({"cost", "price", "rate"}):
        return True
    pointed = [each for each in _written_figures([prices]) if "." in each.digits]
    return all(each.has_currency or each.digits.endswith("0") for each in pointed)


def _stated_unit(setting: str, stated: object) -> float:
    """Metres in a unit such as "mm" or "20 m"."""
    text = re.sub(r"^(?=\D)", "1 ", str(stated))
    found = cells.figure(text)
    if found and found.unit:
        count = cells.number(text, ".")
        if count > 0:
            return count * found.unit
    raise InputError(f"{option(setting)} is {stated!r}. Use mm, cm, m, km, in or ft.")


def option(setting: str) -> str:
    """A setting as a project and as the command line name it."""
    return f"{setting} (--{setting.replace('_', '-')})"


def unit_name(metres: float) -> str:
    """The name of the unit of this size."""
    for name in ("mm", "cm", "m", "km", "in", "ft", "millifeet"):
        if np.isclose(UNITS[name], metres):
            return name
    return f"{metres:g} m"


def unit_as_read(named: float | None, assumed: float) -> tuple[float, str]:
    """Metres in the unit that a table names, or else in the assumed one; and that in words."""
    if named:
        return named, unit_name(named)
    return assumed, f"{unit_name(assumed)} {ASSUMED}"


def has_settings(source: object) -> TypeGuard[Mapping[str, Any]]:
    """Whether it is a mapping of "file" to a table's source, beside what the user says about it."""
    return isinstance(source, Mapping) and "file" in source


def is_same(header: object, wanted: object) -> bool:
    """Whether a header or title is the one that the user names, but for case and spacing."""
    return str(header).casefold().split() == str(cells.plain(wanted)).casefold().split()


def drop_blank_rows(table: Table, used: Iterable[Column | None]) -> None:
    """Those that say nothing in any column that is used, such as a section's title."""
    columns = list(filter(None, used))
    rows = range(len(table.places))
    table.keep([any(each.cells[row] != "" for each in columns) for row in rows])
