"""A table's columns: which one is meant, and its numbers and unit."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, compress
from typing import Any

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.tables import cells
from wds_problems.formats.tables.headings import Heading, HeadingError
from wds_problems.formats.tables.vocabulary import UNITS


@dataclass(eq=False)
class Column:
    heading: Heading
    cells: list[Any]

    @cached_property
    def is_numeric(self) -> bool:
        return any(map(cells.is_figure, self.cells))

    @property
    def texts(self) -> list[Heading]:
        """Its distinct cells of text."""
        return [Heading(c) for c in dict.fromkeys(self.cells) if isinstance(c, str) and c]

    def __str__(self) -> str:
        return repr(self.heading.text)


@dataclass
class Table:
    """`places[row]` names each row for messages. `stated` is what the user has said about it."""

    name: str
    stated: Mapping[str, Any]
    columns: list[Column]
    places: list[str]
    notes: list[str] = field(default_factory=list)
    prefers_point: bool = True

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.places[row]}: {message}")

    def keep(self, is_kept: list[bool]) -> None:
        """Drops the other rows."""
        self.places = list(compress(self.places, is_kept))
        for column in self.columns:
            column.cells = list(compress(column.cells, is_kept))

    def named(self, role: str) -> Column | None:
        """The column that the user has named for this role, by its header or its number."""
        if (wanted := self.stated.get(f"{role}_column")) is None or self.is_refused(role):
            return None
        found = [each for each in self.columns if is_same(each.heading.text, wanted)]
        if not found and str(wanted).isdigit() and 0 < int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        ending = f" {wanted}".casefold()  # the lower row of a header of two
        found = found or [e for e in self.columns if e.heading.text.casefold().endswith(ending)]
        if len(found) != 1:
            listed = ", ".join(f"{i} {each}" for i, each in enumerate(self.columns, 1))
            raise InputError(
                f"{self.name} has {len(found) or 'no'} columns {wanted!r} for "
                f"{option(f'{role}_column')}. "
                f"Give the header or the number of one: {listed}."
            )
        return found[0]

    def is_refused(self, role: str) -> bool:
        return str(self.stated.get(f"{role}_column")).lower() == "none"

    @cached_property
    def free(self) -> list[Column]:
        """The numeric columns to which the user has given no role."""
        taken = [
            self.named(key.removesuffix("_column"))
            for key in self.stated
            if key.endswith("_column")
        ]
        return [each for each in self.columns if each not in taken and each.is_numeric]

    def fitting(self, fits: Callable[[Column], Any]) -> list[Column]:
        """The free columns that fit. If none holds a number, one whose cells to complain of."""
        return list(filter(fits, self.free)) or list(filter(fits, self.columns))[:1]

    def one(self, role: str, candidates: Iterable[Column]) -> Column | None:
        """The named column, or else the only candidate."""
        if f"{role}_column" in self.stated:
            return self.named(role)
        if len(found := list(candidates)) > 1:
            raise self.ambiguous(role, found)
        return found[0] if found else None

    def ambiguous(self, role: str, found: list[Column]) -> InputError:
        return InputError(
            f"{self.name}: {' and '.join(map(str, found))} could each be the "
            f"{role.replace('_', ' ')}. Name one with {option(f'{role}_column')}."
        )

    def values(self, column: Column) -> np.ndarray:
        """For comparing columns: NaN where a cell is no number."""
        values = np.full(len(column.cells), np.nan)
        for row, cell in enumerate(column.cells):
            with suppress(ValueError):
                values[row] = cells.number(cell, None if cells.decimal_mark(str(cell)) else ".")
        return values

    def numbers(self, column: Column, role: str, among: Iterable[Column | None] = ()) -> np.ndarray:
        """`among` are the other columns in use, whose cells may settle the decimal mark."""
        decimal, values = self._decimal([column, *filter(None, among)], role), []
        for row, cell in enumerate(column.cells):
            try:
                values.append(cells.number(cell, decimal))
            except ValueError as error:
                is_blank = cell == "" and self.name.lower().endswith(".xlsx")
                more = " A formula has none until a spreadsheet program has saved it." * is_blank
                raise self.error(row, f"the {role.replace('_', ' ')} {error}{more}") from None
        return np.array(values)

    def _decimal(self, columns: list[Column], role: str) -> str | None:
        if "decimal" in self.stated:
            return self.stated["decimal"]
        own, *others = (
            [
                found
                for cell in each.cells
                if isinstance(cell, str) and (found := cells.figure(cell))
            ]
            for each in columns
        )
        digits = [each.digits for each in chain(own, *others)]
        if marks := set(map(cells.decimal_mark, digits)) - {None}:
            return marks.pop() if len(marks) == 1 else None
        # Prices seldom have three decimals: $ 8.500 is more likely to be pesos.
        pointed = [each for each in own if "." in each.digits]
        is_like_thousands = (
            role == "cost"
            and not any(
                "." in each.digits
                for other, column in zip(others, columns[1:], strict=True)
                if column is not columns[0]
                for each in other
            )
            and all(
                each.has_currency
                or each.digits.endswith("0")
                or not columns[0].heading.has({"cost", "price", "rate"})
                for each in pointed
            )
        )
        is_point = self.prefers_point and not is_like_thousands and "," not in "".join(digits)
        return "." if is_point else None

    def unit(self, column: Column, role: str, *meanings: Collection[str]) -> float | None:
        """Metres in the unit that the user, the header or the cells name, if they name one."""
        if (stated := self.stated.get(f"{role}_unit")) is not None:
            found = cells.figure(text := re.sub(r"^(?=\D)", "1 ", str(stated)))
            if not (found and found.unit and (count := cells.number(text, ".")) > 0):
                raise InputError(
                    f"{option(f'{role}_unit')} is {stated!r}. Use mm, cm, m, km, in or ft."
                )
            return count * found.unit
        in_header = self.understood(
            column, lambda: column.heading.length_unit(*meanings), f"{role}_unit"
        )
        return self.agreed(column, role, in_header)

    def agreed(self, column: Column, role: str, in_header: float | None) -> float | None:
        figures = filter(None, map(cells.figure, column.cells))
        if len(sizes := {in_header, *(each.unit for each in figures)} - {None}) > 1:
            raise InputError(f"{self.name}: the {role} column mixes units. Use one throughout.")
        return sizes.pop() if sizes else None

    def understood(self, column: Column, read: Callable[[], Any], setting: str) -> Any:
        try:
            meaning = read()
        except HeadingError as error:
            raise InputError(
                f"{self.name}: the header {column} is not understood, as {error}. "
                f"Reword it, or say what it means with {option(setting)}."
            ) from None
        unknown = ", ".join(map(repr, dict.fromkeys(column.heading.unknown)))
        if unknown and column in self.free:  # a user who names a column has read its header
            message = f"{self.name}: {unknown} in the header {column} is taken to change nothing."
            warnings.warn(message, InputWarning, stacklevel=2)
        return meaning


def option(setting: str) -> str:
    """A setting as a project and as the command line name it."""
    return f"{setting} (--{setting.replace('_', '-')})"


def unit_name(metres: float) -> str:
    names = ("mm", "cm", "m", "km", "in", "ft", "millifeet")
    return next((name for name in names if np.isclose(UNITS[name], metres)), f"{metres:g} m")


def has_settings(source: object) -> bool:
    return isinstance(source, Mapping) and "file" in source


def file_of(source: Any) -> Any:
    """A table's source, without what the user has said about it."""
    return source["file"] if isinstance(source, Mapping) and "file" in source else source


def is_same(header: Any, wanted: Any) -> bool:
    return str(header).casefold().split() == str(cells.plain(wanted)).casefold().split()


def drop_blank_rows(table: Table, used: Iterable[Column | None]) -> None:
    """Those that say nothing in any column that is used, such as a section's title."""
    columns = list(filter(None, used))
    table.keep([any(each.cells[row] != "" for each in columns) for row in range(len(table.places))])
