"""A tariff from a CSV file or a workbook: a row a time of day, and a column a kind of day."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.files import PathLike
from wds_problems.formats.tables.cells import (
    CellValue,
    decimal_mark,
    figure,
    number,
    with_one_currency_sign,
)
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
from wds_problems.formats.tariff.periods import EVERY_DAY, PricePeriod, days_named, week_of
from wds_problems.words import listed

SHAPE = (
    "Give a row for each time of day: the time from which it holds, then a price, or one for each "
    "column of days such as Mon-Fri and Sat-Sun."
)
MOST_QUOTED = 80  # characters
_PRICE_HEADING = re.compile(r"price|rate|cost|tariff|charge|total|(/|per )\s*[km]wh", re.IGNORECASE)
_CENT = r"(p|c|ct|¢|pence|cents?|öre|øre|paise)"
_IN_CENTS = re.compile(
    rf"(?<![a-z]){_CENT}\.?\s*(/|per )\s*([km]wh|unit)|[(\[]{_CENT}[)\]]|^[\d.,]+ ?{_CENT}$"
    r"|(?<!\d )(?<!per )\b(pence|cents)\b"
)
_CURRENCY = re.compile(r"¤|\b[a-z]{3} ?/ ?[km]wh")
# As in a note of "500 MWh a year" or "a levy of 0.8p/kWh", which says nothing of the table.
_OTHER_AMOUNT = re.compile(r"\b\d{1,3}([.,]\d+)*\s*\S{0,5}\s*(/|per )?\s*[km]wh")


class _Reading(NamedTuple):
    """`unused` quotes what might have changed a price."""

    week: np.ndarray
    unused: list[str]


def read_tariff_table(path: PathLike) -> np.ndarray:
    """Prices of a kWh, as (weekday, minute). Warns of any figures that it has not used."""
    if not Path(path).is_file():
        raise InputError(
            f'There is no tariff {path}. Give a CSV file or a workbook, or "file" for the '
            "prices in the network's file."
        )
    layouts = [(sheet.title, layout_of(list(sheet.rows))) for sheet in sheets(path)]
    layouts = [(title, layout) for title, layout in layouts if layout.body]
    if not layouts:
        raise InputError(f"{path} is not a tariff. {SHAPE}")
    layouts.sort(key=lambda each: len(each[1].body), reverse=True)
    title, layout = layouts[0]
    if title:
        reading = _of_workbook(dict(layouts), path)
    else:
        reading = _read(layout, "", str(path))
    if reading.unused:
        warnings.warn(
            f"{path}: not used in the tariff: {'; '.join(reading.unused)}. If that should count, "
            "put it into the prices.",
            InputWarning,
            stacklevel=2,
        )
    return reading.week


def _of_workbook(layouts: dict[str, TariffLayout], path: PathLike) -> _Reading:
    readings = {}
    refusals = {}
    for title, layout in layouts.items():
        try:
            readings[title] = _read(layout, title, f"{path}, sheet {title}")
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


def _read(layout: TariffLayout, title: str, name: str) -> _Reading:
    spans = spans_by_row(layout, name)
    columns = _price_columns(layout, name)
    mark = _decimal_mark(layout, columns)
    notes = " ".join([title, *(_in_a_line(row) for _, row in layout.notes)])
    notes = _OTHER_AMOUNT.sub("", f"{layout.heading(0)} {notes}".lower())
    periods = []
    for (line, row), (start, end), own_days in zip(
        layout.body, spans, days_by_row(layout, name), strict=True
    ):
        words = _in_a_line([cell for cell in row if not re.search(r"\d", str(cell))])
        for column, days in columns.items():
            cell = cell_of(row, column)
            place = f"{name}, line {line}"
            price = _price(cell, mark, place)
            price /= _per_kwh([str(cell), layout.heading(column), words, notes], place)
            shared = tuple(day for day in days if day in own_days)
            if shared:
                periods.append(PricePeriod(start, end, price, shared))
    return _Reading(week_of(periods, name), list(_unused(layout, columns)))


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


def _per_kwh(texts: list[str], place: str) -> int:
    """What a price is divided by. Of the `texts` around it, the first that names a unit counts."""
    texts = [with_one_currency_sign(text.replace("¢", "c")).lower() for text in texts]
    divisor = 1
    energy = next((text for text in texts if re.search("[km]wh", text)), "")
    if "mwh" in energy:
        divisor = 1000
        if "kwh" in energy:
            raise InputError(f"{place}: is the price for a kWh or a MWh? Name one in its heading.")
    money = (text for text in texts if _IN_CENTS.search(text) or _CURRENCY.search(text))
    if _IN_CENTS.search(next(money, "")):
        divisor *= 100
    return divisor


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
    raise InputError(f"{name}: cannot tell which column has the prices. Keep one. {SHAPE}")


def _decimal_mark(layout: TariffLayout, columns: dict[int, tuple[int, ...]]) -> str:
    """The price of a kWh has no thousands, so a comma that nothing else explains is decimal."""
    cells = [bare_price(cell) for column in columns for cell in layout.cells(column)]
    digits = [found.digits for found in map(figure, cells) if found]
    for mark in map(decimal_mark, digits):
        if mark:
            return mark
    if any("," in each for each in digits):
        return ","
    return "."


def _unused(layout: TariffLayout, columns: dict[int, tuple[int, ...]]) -> Iterator[str]:
    for column in layout.other_columns:
        figures = list(filter(is_price, layout.cells(column)))
        if figures and column not in columns:
            yield f"the column of {layout.heading(column) or str(figures[0])!r}"
    for line, row in layout.notes:
        text = _in_a_line(row)
        has_figure = re.search(r"\d", re.sub(r"\b20\d\d([/-]\d+)?\b", "", text))  # a year is none
        if has_figure or days_named(text):
            yield f"line {line}, {text[:MOST_QUOTED]!r}"
