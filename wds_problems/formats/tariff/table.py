"""A tariff from a CSV file or a workbook: a row a time of day, and a column a kind of day."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.files import PathLike
from wds_problems.formats.tables.cells import CellValue, decimal_mark, figure, number
from wds_problems.formats.tables.sheets import Row, sheets
from wds_problems.formats.tariffs import (
    EVERY_DAY,
    MINUTES_A_DAY,
    PricePeriod,
    days_named,
    minute_of_day,
    week_of,
)
from wds_problems.words import listed

SHAPE = (
    "Give a row for each time of day: the time from which it holds, then a price, or one for each "
    "column of days such as Mon-Fri and Sat-Sun."
)
_END_HEADINGS = ("to", "until", "end", "till")
_ANY_DAY = ("", "all", "daily", "every day")
_CLOCK = re.compile(r":|[ap]m", re.IGNORECASE)
_PRICE_HEADING = re.compile(r"price|rate|cost|tariff|charge|wh", re.IGNORECASE)

Line = tuple[int, Row]


class _Table(NamedTuple):
    """`header` stands above the `body`, whose rows start with a time."""

    header: Row
    body: list[Line]
    is_per_mwh: bool


def read_tariff_table(path: PathLike) -> np.ndarray:
    """Prices of a kWh, as (weekday, minute)."""
    if not Path(path).is_file():
        raise InputError(
            f'There is no tariff {path}. Give a CSV file or a workbook, or "file" for the '
            "prices in the network's file."
        )
    tables = [(sheet.title, _table_of(list(sheet.rows))) for sheet in sheets(path)]
    tables = [(title, table) for title, table in tables if table.body]
    if not tables:
        raise InputError(f"{path} is not a tariff. {SHAPE}")
    by_sheet = {title: table for title, table in tables if title and _is_tariff(table)}
    if len(by_sheet) > 1:
        raise InputError(
            f"{path} has a tariff on each of {listed('sheet', [*by_sheet])}. Keep one, with a "
            "column for each group of days."
        )
    candidates = by_sheet.values() or [table for _, table in tables]
    return _prices(max(candidates, key=lambda table: len(table.body)), path)


def _is_tariff(table: _Table) -> bool:
    try:
        _prices(table, "")
    except InputError:
        return False
    return True


def _prices(table: _Table, path: PathLike) -> np.ndarray:
    spans = _spans(table, path)
    columns = _price_columns(table, path)
    mark = _decimal_mark(table, columns)
    periods = []
    for (line, row), (start, end), own_days in zip(
        table.body, spans, _days_by_row(table, path), strict=True
    ):
        for column, days in columns.items():
            try:
                price = number(_price_cell(row, column), mark)
            except ValueError as error:
                raise InputError(f"{path}, line {line}: the price {error}") from None
            shared = tuple(day for day in days if day in own_days)
            if shared:
                periods.append(PricePeriod(start, end, price, shared))
    week = week_of(periods, str(path))
    if table.is_per_mwh:
        return week / 1000
    return week


def _table_of(lines: list[Line]) -> _Table:
    lines = _without_blank_columns([each for each in lines if not str(each[1][0]).startswith("#")])
    has_days_in_rows = len(lines) > 1 and all(days_named(row[0]) for _, row in lines[1:])
    if has_days_in_rows and _is_time(_cell(lines[0][1], 1)):
        columns = zip(*(row for _, row in lines), strict=False)
        lines = [(lines[0][0], list(column)) for column in columns]
    lines = _with_times_first(lines)
    starts_body = (len(row) > 1 and _is_time(row[0]) for _, row in lines)
    first = next((place for place, is_body in enumerate(starts_body) if is_body), len(lines))
    header: Row = []
    for _, row in lines[:first]:
        if not any(map(_days_in_title, header[1:])):  # else this is a row of units
            header = row
    is_per_mwh = any("mwh" in str(row).lower() for _, row in lines)
    return _Table(header, lines[first:], is_per_mwh)


def _with_times_first(lines: list[Line]) -> list[Line]:
    """By the last row. Only a time with a colon, am or pm is told from a price."""
    if not lines or _is_time(lines[-1][1][0]):
        return lines
    last = lines[-1][1]
    times = [
        place for place, cell in enumerate(last) if _CLOCK.search(str(cell)) and _is_time(cell)
    ]
    times.sort(key=lambda place: _is_end_heading(_cell(lines[0][1], place)))
    order = [*times, *(place for place in range(len(last)) if place not in times)]
    return [(line, [row[place] for place in order]) for line, row in lines]


def _is_end_heading(cell: CellValue) -> bool:
    return str(cell).lower().startswith(_END_HEADINGS)


def _days_in_title(cell: CellValue) -> tuple[int, ...]:
    return days_named(re.sub(r"\s*[(\[].*", "", str(cell)))


def _days_column(table: _Table) -> int | None:
    for column in range(1, len(table.body[0][1])):
        if any(days_named(_cell(row, column)) for _, row in table.body):
            return column
    return None


def _days_by_row(table: _Table, path: PathLike) -> list[tuple[int, ...]]:
    column = _days_column(table)
    found = []
    for line, row in table.body:
        days = EVERY_DAY
        if column is not None and str(row[column]).lower() not in _ANY_DAY:
            days = days_named(row[column])
        if not days:
            raise InputError(
                f'{path}, line {line}: cannot read its days. Write "Mon-Fri" or "Sat".'
            )
        found.append(days)
    return found


def _without_blank_columns(lines: list[Line]) -> list[Line]:
    filled = sorted({place for _, row in lines for place, cell in enumerate(row) if cell != ""})
    return [(line, [_cell(row, place) for place in filled]) for line, row in lines]


def _cell(row: Row, column: int) -> CellValue:
    if column < len(row):
        return row[column]
    return ""


def _price_cell(row: Row, column: int) -> CellValue:
    cell = _cell(row, column)
    if isinstance(cell, str):
        return re.sub(r"(?i)\s*(/|per )\s*[km]wh$", "", cell)
    return cell


def _times_in(cell: CellValue) -> list[str]:
    """One, or two as in 07:00-23:00. A workbook holds a time as a share of a day."""
    if not isinstance(cell, str) and 0 < float(cell) < 1:
        return ["{}:{:02}".format(*divmod(round(float(cell) * MINUTES_A_DAY), 60))]
    return re.split(r"\s*(?:[-–]|\bto\b)\s*", str(cell), maxsplit=1)


def _is_time(cell: CellValue) -> bool:
    try:
        minute_of_day(_times_in(cell)[0], "")
    except InputError:
        return False
    return True


def _has_end_column(table: _Table) -> bool:
    is_named = _is_end_heading(_cell(table.header, 1))
    return is_named or all(":" in str(_cell(row, 1)) for _, row in table.body)


def _spans(table: _Table, path: PathLike) -> list[tuple[int, int | None]]:
    """Each row's start and end. Hours that are numbered 1 to 24 are known by their ends."""
    labels = [str(row[0]).removesuffix(".0") for _, row in table.body]
    if labels == list(map(str, range(1, 25))) and not _has_end_column(table):
        return [(60 * hour, None) for hour in range(24)]
    spans: list[tuple[int, int | None]] = []
    for line, row in table.body:
        times = _times_in(row[0])
        if _has_end_column(table):
            times = [times[0], *_times_in(_cell(row, 1))]
        start, *ends = (minute_of_day(time, f"{path}, line {line}") for time in times)
        end = next(iter(ends), None)
        if end is not None and end % 30 == 29:  # as in 07:00-22:59
            end += 1
        spans.append((start, end))
    return spans


def _price_columns(table: _Table, path: PathLike) -> dict[int, tuple[int, ...]]:
    """The days that each column is for."""
    first = 1
    if _has_end_column(table):
        first = 2
    days_column = _days_column(table)
    columns = [each for each in range(first, len(table.body[0][1])) if each != days_column]
    titles = {column: _days_in_title(_cell(table.header, column)) for column in columns}
    by_days = {column: days for column, days in titles.items() if days}
    if by_days:
        named = [day for days in by_days.values() for day in days]
        if len(set(named)) < len(named):
            raise InputError(f"{path} has two columns for one day. Keep one.")
        return by_days
    if len(columns) > 1:
        columns = [
            each for each in columns if _PRICE_HEADING.search(str(_cell(table.header, each)))
        ]
    if len(columns) != 1:
        raise InputError(f"{path}: cannot tell which column has the prices. {SHAPE}")
    return {columns[0]: EVERY_DAY}


def _decimal_mark(table: _Table, columns: dict[int, tuple[int, ...]]) -> str:
    """The price of a kWh has no thousands, so a comma that nothing else explains is decimal."""
    cells = [_price_cell(row, column) for _, row in table.body for column in columns]
    digits = [found.digits for found in map(figure, cells) if found]
    for mark in map(decimal_mark, digits):
        if mark:
            return mark
    if any("," in each for each in digits):
        return ","
    return "."
