"""A tariff from a CSV file or a workbook: a row a time of day, and a column a kind of day."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.files import PathLike
from wds_problems.formats.tables.cells import CellValue, decimal_mark, figure, number
from wds_problems.formats.tables.sheets import Row, sheets
from wds_problems.formats.tariff.layout import (
    TariffLayout,
    bare_price,
    cell_of,
    days_by_row,
    is_price,
    layout_of,
    spans_by_row,
)
from wds_problems.formats.tariff.periods import EVERY_DAY, PricePeriod, week_of
from wds_problems.formats.tariff.price_units import (
    divisor_for_kwh,
    names_a_unit,
    unknown_unit,
    without_other_amounts,
)
from wds_problems.words import listed

SHAPE = (
    "Give a row for each time of day: the time from which it holds, written as in 07:30, then a "
    "price, or one for each column of days such as Mon-Fri and Sat-Sun."
)
MOST_QUOTED = 80  # characters
_PRICE_HEADING = re.compile(r"price|rate|cost|tariff|charge|total|(/|per )\s*[km]wh", re.IGNORECASE)
_TERMS = re.compile(r"\d|\b(week|mon\b|sat\b|sun\b|\w+days?\b)", re.IGNORECASE)
_WORD_OF_A_PERIOD = re.compile(
    r"super|semi|part|(off|on|mid)?(peak)?|shoulder|standard|normal|day|night|evening|morning|"
    r"high|low|red|amber|green|rate|time|\w?\d?"
)


class _Reading(NamedTuple):
    """`unused` quotes what might have changed a price."""

    week: np.ndarray
    unused: list[str]


def read_tariff_table(path: PathLike) -> np.ndarray:
    """Prices of a kWh, as (weekday, minute). Warns of what it has not used."""
    if not Path(path).is_file():
        raise InputError(
            f'There is no tariff {path}. Give a CSV file or a workbook, or "file" for the '
            "prices in the network's file."
        )
    layouts = [(sheet.title, layout_of(list(sheet.rows))) for sheet in sheets(path)]
    other_sheets = " ".join(_notes(each) for title, each in layouts if title and not each.body)
    layouts = [(title, layout) for title, layout in layouts if layout.body]
    if not layouts:
        raise InputError(f"{path} is not a tariff. {SHAPE}")
    layouts.sort(key=lambda each: len(each[1].body), reverse=True)
    title, layout = layouts[0]
    if title:
        reading = _of_workbook(dict(layouts), other_sheets, path)
    else:
        reading = _read(layout, [], str(path))
    if reading.unused:
        warnings.warn(
            f"{path}: not used in the tariff: {'; '.join(reading.unused)}. See that the prices are "
            "right without it.",
            InputWarning,
            stacklevel=2,
        )
    return reading.week


def _of_workbook(layouts: dict[str, TariffLayout], other_sheets: str, path: PathLike) -> _Reading:
    readings = {}
    refusals = {}
    for title, layout in layouts.items():
        try:
            readings[title] = _read(layout, [title, other_sheets], f"{path}, sheet {title}")
        except InputError as error:
            refusals[title] = error
    if not readings:
        raise next(iter(refusals.values()))
    rivals = [title for title in layouts if title in readings or _has_prices(layouts[title])]
    if len(rivals) > 1:
        raise InputError(
            f"{path} has a tariff on each of {listed('sheet', rivals)}. Save the one that you "
            "want as a file of its own, with a column for each group of days."
        )
    return readings[rivals[0]]


def _has_prices(layout: TariffLayout) -> bool:
    return any(is_price(cell) for column in layout.other_columns for cell in layout.cells(column))


def _notes(layout: TariffLayout) -> str:
    return without_other_amounts(" ".join(_in_a_line(row) for _, row in layout.notes))


def _read(layout: TariffLayout, elsewhere: list[str], name: str) -> _Reading:
    """`elsewhere` are further texts that may name the unit."""
    spans = spans_by_row(layout, name)
    columns = _price_columns(layout, name)
    mark = _decimal_mark(layout, columns, name)
    # A heading that is merged over several columns stands in the first.
    around = [*map(layout.heading, [*columns, 0]), _notes(layout), *elsewhere]
    periods = []
    for (line, row), (start, end), own_days in zip(
        layout.body, spans, days_by_row(layout, name), strict=True
    ):
        words = _in_a_line([cell for cell in row if not re.search(r"\d", str(cell))])
        for column, days in columns.items():
            cell = cell_of(row, column)
            place = f"{name}, line {line}"
            price = _price(cell, mark, place)
            price /= divisor_for_kwh([str(cell), layout.heading(column), words, *around], place)
            shared = tuple(day for day in days if day in own_days)
            if shared:
                periods.append(PricePeriod(start, end, price, shared))
    unused = list(_unused(layout, columns))
    try:
        return _Reading(week_of(periods, name), unused)
    except InputError as error:
        if not unused:
            raise
        raise InputError(f"{error} Not understood: {'; '.join(unused)}.") from None


def _in_a_line(row: Row) -> str:
    return " ".join(str(cell) for cell in row if cell != "")


def _price(cell: CellValue, mark: str, place: str) -> float:
    if cell == "":
        raise InputError(
            f"{place}: the price is missing. Add it. If it is a formula, open the workbook and "
            "save it, so that it has its value."
        )
    try:
        return number(bare_price(cell), mark)
    except ValueError as error:
        raise InputError(f"{place}: the price {error}") from None


def _price_columns(layout: TariffLayout, name: str) -> dict[int, tuple[int, ...]]:
    """The days that each column is for."""
    columns = layout.other_columns
    by_days = {column: days for column in columns if (days := layout.days_of_column(column))}
    if by_days:
        named = [day for days in by_days.values() for day in days]
        if len(set(named)) < len(named):
            raise InputError(f"{name} has two columns for one day. Keep one.")
        return by_days
    with_figures = [each for each in columns if any(map(is_price, layout.cells(each)))]
    priced = [each for each in with_figures if _PRICE_HEADING.search(layout.heading(each))]
    totals = [each for each in priced if "total" in layout.heading(each).lower()]
    for candidates in (totals, priced, with_figures, columns):
        if len(candidates) == 1:
            return {candidates[0]: EVERY_DAY}
    headings = ", ".join(repr(layout.heading(each)) for each in with_figures or columns)
    raise InputError(f"{name}: cannot tell which column has the prices, of {headings}. {SHAPE}")


def _decimal_mark(layout: TariffLayout, columns: dict[int, tuple[int, ...]], name: str) -> str:
    cells = [bare_price(cell) for column in columns for cell in layout.cells(column)]
    digits = [found.digits for found in map(figure, cells) if found]
    for mark in map(decimal_mark, digits):
        if mark:
            return mark
    for each in digits:
        if "," in each:
            raise InputError(
                f"{name}: the comma of {each} could mark decimals or thousands. Write the prices "
                "with a decimal point, and no other mark."
            )
    return "."


def _unused(layout: TariffLayout, columns: dict[int, tuple[int, ...]]) -> Iterator[str]:
    """All but a title, the names of periods, and words on the prices' unit."""
    for column in layout.other_columns:
        cells = [cell for cell in layout.cells(column) if not _is_harmless(cell)]
        if column in columns:
            if unit := unknown_unit(layout.heading(column)):
                yield f"the unit {unit!r}, for which whole money a kWh is taken"
        elif cells:
            yield f"the column {layout.heading(column)!r}, with {str(cells[0])[:MOST_QUOTED]!r}"
    for line, row in layout.notes:
        text = _in_a_line(row)
        has_terms = _TERMS.search(re.sub(r"\b20\d\d([/-]\d+)?\b", "", text))  # a year is none
        if has_terms or not (line < layout.body[0][0] or names_a_unit(text)):
            yield f"line {line}, {text[:MOST_QUOTED]!r}"


def _is_harmless(cell: CellValue) -> bool:
    if is_price(cell):
        return False
    text = str(cell).lower()
    if re.fullmatch(r"\S+/[km]wh", text):
        return True
    return all(map(_WORD_OF_A_PERIOD.fullmatch, re.split("[ -]", text)))
