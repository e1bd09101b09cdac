"""A table's values as text, rounded as an engineer would write them."""

import math
from typing import NamedTuple

from wds_problems.design.summary import Row
from wds_problems.reporting.currency import Currency, apportioned, decimals_for, rate_text, sum_text
from wds_problems.reporting.page.parts import MOST_ROWS, ReportTable
from wds_problems.reporting.page.prose import plain

# Words in a column's name, and the decimals that they call for. The first that fits counts.
DECIMALS = {
    "margin": 2, "pressure": 2, "value": 2, "bound": 2, "elevation": 2, "ground": 2, "head": 2,
    "loss": 2, "velocity": 2, "hours": 2, "demand": 2, "length": 1, "distance": 1, "kWh": 1,
    "shortfall": 2,
}  # fmt: skip


class ShownColumn(NamedTuple):
    header: str
    is_number: bool


class ShownRow(NamedTuple):
    cells: list[str]
    place: object
    point: object


class ShownTable(NamedTuple):
    """`left_out` is a sentence, if any rows are."""

    columns: list[ShownColumn]
    rows: list[ShownRow]
    left_out: str


def shown_table(table: ReportTable, currency: Currency) -> ShownTable:
    rows = list(table.rows)
    left_out = ""
    if len(rows) > MOST_ROWS:
        left_out = f"This table has the first {MOST_ROWS:,} of {_count(table):,} rows. {table.rest}"
    names = [name for name in dict.fromkeys(key for row in rows for key in row) if name != "place"]
    kept = list(range(min(len(rows), MOST_ROWS)))
    if table.has_total and left_out:
        kept.append(len(rows) - 1)
        left_out += " The total is of them all."
    columns = []
    texts = []
    for name in names:
        values = [row.get(name) for row in rows]
        if name.startswith(("cost", "capital")):
            texts.append(_costs(values, kept, table.has_total))
        else:
            texts.append([_cell(values[row], name, table.has_prose) for row in kept])
        header = name
        if name.startswith(("cost", "capital", "price")):
            header = currency.heading(name)
        columns.append(ShownColumn(header, any(isinstance(each, int | float) for each in values)))
    shown = []
    for row, cells in zip(kept, zip(*texts, strict=True), strict=True):
        shown.append(ShownRow(list(cells), rows[row].get("place"), rows[row].get("point")))
    return ShownTable(columns, shown, left_out)


def without_blank_columns(rows: list[Row]) -> list[Row]:
    used: set[str] = set()
    for row in rows:
        used.update([key for key, value in row.items() if value not in ("", None)])
    return [{key: value for key, value in row.items() if key in used} for row in rows]


def figure(value: float) -> str:
    """To six significant digits, but never with an exponent, nor short of a whole digit."""
    if not value or not math.isfinite(value):
        return f"{value:zg}"
    decimals = min(max(5 - math.floor(math.log10(abs(value))), 0), 9)
    text = f"{value:z,.{decimals}f}"
    if decimals:
        return text.rstrip("0").rstrip(".")
    return text


def _count(table: ReportTable) -> int:
    if table.has_total:
        return len(table.rows) - 1
    return len(table.rows)


def _costs(values: list[object], kept: list[int], has_total: bool) -> list[str]:
    """The whole column has the decimals of its largest sum."""
    sums = {row: float(each) for row, each in enumerate(values) if isinstance(each, int | float)}
    decimals = decimals_for(max(map(abs, sums.values()), default=0))
    if has_total and len(values) - 1 in sums:
        *items, total = sums.values()
        sums = dict(zip(sums, [*apportioned(items, total, decimals), total], strict=True))
    texts = []
    for row in kept:
        if row in sums:
            texts.append(sum_text(sums[row], decimals))
        else:
            texts.append(str(values[row] or ""))
    return texts


def _cell(value: object, column: str, is_prose: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, str) and is_prose:
        return plain(value)
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    if column.startswith("price"):
        return rate_text(value)
    if "margin" in column and -0.005 < value < 0:  # a failure must not read as 0.00
        return f"{value:.1g}"
    for word, decimals in DECIMALS.items():
        if word in column:
            return f"{value:z,.{decimals}f}"
    return figure(value)
