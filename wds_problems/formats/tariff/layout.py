"""Finding a tariff's table on a sheet, and the times and days for which each of its rows holds."""

import re
from typing import NamedTuple

from wds_problems.errors import InputError
from wds_problems.formats.tables.cells import CellValue, figure
from wds_problems.formats.tables.sheets import Row
from wds_problems.formats.tariff.periods import (
    EVERY_DAY,
    MINUTES_A_DAY,
    PARTS_OF_A_DAY,
    days_named,
    minute_of_day,
)

_ANY_DAY = ("", "all", "all days", "daily", "every day")
_ANY_TIME = re.compile(r"all day|(all|any|all other|other) ?(times?|hours)|others?", re.IGNORECASE)
_START_HEADING = re.compile(r"\b(from|start|begin|hb\b)", re.IGNORECASE)
_END_HEADING = re.compile(r"\b(to|until|till|ends?|ending|he)\b", re.IGNORECASE)
_CLOCK = re.compile(r"\d[:h]\d|\d ?[-–] ?\d|[ap]\.?m|noon|midnight", re.IGNORECASE)
# A workbook's 24:00 is "1 day, 0:00:00".
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}|1 day,)[ T]+")
_SHARED_HALF = re.compile(r"(\d\d?)(:\d\d)?-(\d\d?)(:\d\d)? ?([ap])\.?m\.?", re.IGNORECASE)
_PRICE_UNIT = re.compile(r"(?<=\d)\s*(p|c|ct|¢)?\s*((/|per )\s*[km]wh)?$", re.IGNORECASE)

Line = tuple[int, Row]
Span = tuple[int, int | None]


class TariffLayout(NamedTuple):
    """Each row of the `body` starts with a time. The `notes` stand above or below the table."""

    headings: list[Row]
    body: list[Line]
    notes: list[Line]

    def heading(self, column: int) -> str:
        return " ".join(str(cell_of(row, column)) for row in self.headings).strip()

    def cells(self, column: int) -> list[CellValue]:
        return [cell_of(row, column) for _, row in self.body]

    def days_of_column(self, column: int) -> tuple[int, ...]:
        for row in self.headings:
            if days := _days_in_title(cell_of(row, column)):
                return days
        return ()

    @property
    def has_end_column(self) -> bool:
        if _END_HEADING.search(self.heading(1)) and not self.days_of_column(1):
            return True
        return any(map(_is_clock_time, self.cells(1)))

    @property
    def days_column(self) -> int | None:
        for column in range(1, len(self.body[0][1])):
            if self.heading(column).lower() == "days" or any(map(days_named, self.cells(column))):
                return column
        return None

    @property
    def other_columns(self) -> list[int]:
        """Those that have neither times nor days."""
        first = 1
        if self.has_end_column:
            first = 2
        days_column = self.days_column
        return [each for each in range(first, len(self.body[0][1])) if each != days_column]


def cell_of(row: Row, column: int) -> CellValue:
    if column < len(row):
        return row[column]
    return ""


def bare_price(cell: CellValue) -> CellValue:
    """Without a unit such as p/kWh."""
    if isinstance(cell, str):
        return _PRICE_UNIT.sub("", cell)
    return cell


def is_price(cell: CellValue) -> bool:
    return figure(bare_price(cell)) is not None


def layout_of(lines: list[Line]) -> TariffLayout:
    lines = _without_blank_columns([each for each in lines if not str(each[1][0]).startswith("#")])
    lines = _with_times_first(_with_days_as_columns(lines))
    timed = [place for place, (_, row) in enumerate(lines) if _starts_with_time(row)]
    if not timed:
        return TariffLayout([], [], lines)
    # A price right beside the table belongs to it, so a time that cannot be read is refused.
    first, last = timed[0], timed[-1]
    while first and _adjoins(lines[first - 1], lines[first]):
        first -= 1
    while last + 1 < len(lines) and _adjoins(lines[last + 1], lines[last]):
        last += 1
    top = _first_heading(lines[:first])
    headings = [row for _, row in lines[top:first]]
    return TariffLayout(headings, lines[first : last + 1], [*lines[:top], *lines[last + 1 :]])


def _starts_with_time(row: Row) -> bool:
    if _is_wide(row):
        return _is_time(row[0])
    return len(row) > 1 and _is_clock_time(row[0])


def _is_wide(row: Row) -> bool:
    return any(cell != "" for cell in row[1:])


def _adjoins(line: Line, neighbour: Line) -> bool:
    return abs(line[0] - neighbour[0]) <= 1 and any(map(is_price, line[1][1:]))


def _first_heading(above: list[Line]) -> int:
    """Its place. A row of units may follow it."""
    top = len(above)
    while top and _is_wide(above[top - 1][1]) and not any(map(is_price, above[top - 1][1][1:])):
        top -= 1
        if above[top][1][0] != "":
            break
    if 0 < top < len(above) and any(map(_days_in_title, above[top - 1][1][1:])):
        return top - 1
    return top


def _without_blank_columns(lines: list[Line]) -> list[Line]:
    filled = sorted({place for _, row in lines for place, cell in enumerate(row) if cell != ""})
    return [(line, [cell_of(row, place) for place in filled]) for line, row in lines]


def _with_days_as_columns(lines: list[Line]) -> list[Line]:
    """Turns a table that has a row of times, and below it a row for each kind of day."""
    of_days = [place for place, (_, row) in enumerate(lines) if days_named(row[0])]
    if not of_days or not of_days[0]:
        return lines
    top, end = of_days[0] - 1, of_days[-1] + 1
    line, times = lines[top]
    if _is_time(times[0]) or not _is_time(cell_of(times, 1)):
        return lines
    columns = zip(*(row for _, row in lines[top:end]), strict=True)
    turned = [(line, list(column)) for column in columns]
    return [*lines[:top], *turned, *lines[end:]]


def _with_times_first(lines: list[Line]) -> list[Line]:
    """Only a time with a colon, am or pm is told from a price."""
    priced = [row for _, row in lines if any(map(is_price, row))]
    width = min((len(row) for _, row in lines), default=0)
    times = []
    for column in range(width):
        cells = [row[column] for row in priced if _is_clock_time(row[column])]
        are_dates = all(re.fullmatch(r"\S+ 00:00:00", str(cell)) for cell in cells)
        if 2 * len(cells) >= len(priced) and not are_dates:
            times.append(column)
    times.sort(key=lambda column: any(_is_end_heading(row[column]) for _, row in lines))
    order = [*times, *(column for column in range(width) if column not in times)]
    return [(line, [*(row[column] for column in order), *row[width:]]) for line, row in lines]


def _is_end_heading(cell: CellValue) -> bool:
    return bool(_END_HEADING.search(str(cell))) and not _is_time(cell)


def _days_in_title(cell: CellValue) -> tuple[int, ...]:
    return days_named(re.sub(r"(?i)\s*([(\[]|\b(price|rate)|\S+/[km]wh).*", "", str(cell)))


def _times_in(cell: CellValue) -> list[str]:
    """One, or two as in 07:00-23:00. A workbook may hold a time as a share of a day."""
    if not isinstance(cell, str) and 0 < float(cell) < 1:
        return ["{}:{:02}".format(*divmod(round(float(cell) * MINUTES_A_DAY), 60))]
    if _ANY_TIME.fullmatch(str(cell)):
        return ["0:00", "24:00"]
    times = re.split(r"\s*(?:[-–—~]|\bto\b)\s*", _DATE.sub("", str(cell)), maxsplit=1)
    shared = _SHARED_HALF.fullmatch("-".join(times))
    if shared and 1 <= int(shared[1]) <= 12:  # 4-7pm starts at 4 pm, and 11-2pm at 11 am
        start = int(shared[1]) % 12, shared[2] or ":00"
        end = int(shared[3]) % 12, shared[4] or ":00"
        half = shared[5].lower()
        if start >= end:
            half = {"a": "p", "p": "a"}[half]
        times[0] += f" {half}m"
    return times


def _is_time(cell: CellValue) -> bool:
    try:
        minute_of_day(_times_in(cell)[0], "")
    except InputError:
        return False
    return True


def _is_clock_time(cell: CellValue) -> bool:
    return bool(_CLOCK.search(str(cell)) or _ANY_TIME.fullmatch(str(cell))) and _is_time(cell)


def days_by_row(layout: TariffLayout, name: str) -> list[tuple[int, ...]]:
    column = layout.days_column
    found = []
    for line, row in layout.body:
        days = EVERY_DAY
        if column is not None and str(row[column]).lower() not in _ANY_DAY:
            days = days_named(row[column])
        if not days:
            raise InputError(
                f'{name}, line {line}: cannot read its days. Write "Mon-Fri" or "Sat".'
            )
        found.append(days)
    return found


def spans_by_row(layout: TariffLayout, name: str) -> list[Span]:
    """Each row's start and any end, in minutes."""
    has_end_column = layout.has_end_column
    if not has_end_column and _counts_parts_of_a_day(layout):
        length = MINUTES_A_DAY // len(layout.body)
        return [(start, None) for start in range(0, MINUTES_A_DAY, length)]
    spans: list[Span] = []
    for line, row in layout.body:
        times = _times_in(row[0])
        if has_end_column and len(times) == 1:
            times += _times_in(cell_of(row, 1))
        try:
            start, *ends = (minute_of_day(time, f"{name}, line {line}") for time in times)
        except InputError as error:
            raise InputError(f"{error} If the row is not a period, take it out.") from None
        end = next(iter(ends), None)
        if end is not None and end % 30 == 29:  # as in 07:00-22:59
            end += 1
        spans.append((start, end))
    if all(end is None for _, end in spans) and _lists_ends(layout):
        return _from_ends([time for time, _ in spans], days_by_row(layout, name))
    return spans


def _counts_parts_of_a_day(layout: TariffLayout) -> bool:
    """As the half hours from 1 to 48 do."""
    labels = [str(cell).removesuffix(".0") for cell in layout.cells(0)]
    count = len(labels)
    if count not in PARTS_OF_A_DAY or count == 24:
        return False
    return labels in ([*map(str, range(count))], [*map(str, range(1, count + 1))])


def _lists_ends(layout: TariffLayout) -> bool:
    """By the heading; or else, times that run up to 24:00 are taken for ends."""
    if _START_HEADING.search(layout.heading(0)):
        return False
    if _END_HEADING.search(layout.heading(0)):
        return True
    cells = layout.cells(0)
    return bool(re.match(r"24(?!\d)|1 day", str(cells[-1])))


def _from_ends(ends: list[int], days: list[tuple[int, ...]]) -> list[Span]:
    spans: list[Span] = []
    for end, own_days in zip(ends, days, strict=True):
        others = [time for time, each in zip(ends, days, strict=True) if each == own_days]
        start = min(others, key=lambda time: (end - time - 1) % MINUTES_A_DAY)
        spans.append((start, None))
    return spans
