"""Tables as people and spreadsheets lay them out: titles, a header, rows, notes and totals."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain, islice, pairwise, zip_longest
from typing import Any

import numpy as np

from wds_problems.errors import InputError, did_you_mean
from wds_problems.formats.tables import cells
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.sheets import MAX_TITLE_ROWS, Sheet, sheets
from wds_problems.formats.tables.table import Column, Table, file_of, is_same, option

_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|suma|soma|somme|gesamt\w*)\b")


@dataclass(frozen=True)
class Kind:
    """A kind of table. `settings` are all that a user may state about it.

    `is_header` says whether a row's headings name the columns that it needs.
    """

    name: str
    settings: tuple[str, ...]
    is_header: Callable[[list[Heading], Mapping[str, Any]], bool]
    needs: str
    most_rows: int


def read_table(source: Any, kind: Kind) -> Table:
    """From a path, a DataFrame or a mapping of headers to values; or from a mapping of "file" to
    one of those, beside settings.
    """
    stated = _settings(source, kind) if file_of(source) is not source else {}
    source = file_of(source)
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return _from_columns({str(key): source[key] for key in source}, kind, stated)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {kind.name} must be a path, a DataFrame or a dict, not {source!r}.")
    found, titles = [], []
    for sheet in sheets(source):
        titles += [sheet.title] * bool(sheet.title)
        is_wanted = not sheet.title or is_same(sheet.title, stated.get("sheet", sheet.title))
        if is_wanted and (start := _start(sheet, kind, stated)):
            found.append((sheet, start))
            if not sheet.title:
                break
    if len(found) > 1 or (
        "sheet" in stated and not any(is_same(t, stated["sheet"]) for t in titles)
    ):
        choices = ", ".join(repr(sheet.title) for sheet, _ in found if sheet.title) or ", ".join(
            map(repr, titles)
        )
        raise InputError(
            f"{source}: name one of its sheets with {option('sheet')}: {choices or 'it has none'}."
        )
    if not found:
        raise _no_header(str(source), kind)
    return _from_rows(str(source), *found[0], kind, stated)


def _settings(source: Mapping[str, Any], kind: Kind) -> dict[str, Any]:
    stated = {key: value for key, value in source.items() if key != "file" and value is not None}
    for key in stated.keys() - set(kind.settings):
        cure = did_you_mean(key, kind.settings) or f" It takes {', '.join(kind.settings)}."
        raise InputError(f"The {kind.name} has no setting {key!r}.{cure}")
    if stated.get("decimal", ".") not in (".", ","):
        raise InputError(f"{option('decimal')} must be '.' or ',', not {stated['decimal']!r}.")
    return stated


def _no_header(name: str, kind: Kind) -> InputError:
    return InputError(f"{name} has no header row that names {kind.needs}.")


def _is_header(row: list[Any], kind: Kind, stated: Mapping[str, Any]) -> bool:
    named = [
        str(v) for k, v in stated.items() if k.endswith("_column") and str(v).lower() != "none"
    ]
    texts = [str(cell) for cell in row]
    if sum(map(bool, texts)) < 2 or any(
        each.isdigit() and int(each) > len(row) and each not in texts for each in named
    ):
        return False
    is_named = any(is_same(text, each) for text in texts for each in named)
    is_wordy = sum(not cells.is_figure(cell) for cell in row if cell != "") >= 2
    return (is_named or is_wordy) and kind.is_header(list(map(Heading, texts)), stated)


def _start(sheet: Sheet, kind: Kind, stated: Mapping[str, Any]) -> tuple[list[Any], int] | None:
    """A sheet's first rows, and which is the header. None if none is."""
    start = list(islice(sheet.rows, MAX_TITLE_ROWS))
    if sheet.title:  # its rows end at their last cell
        width = max((len(row) for _, row in start), default=0)
        start = [(line, [*row, *[""] * (width - len(row))]) for line, row in start]
    rows = [row for _, row in start]
    has_figures = [any(map(cells.is_figure, row)) for row in rows]
    is_data = [sum(map(cells.is_figure, row)) > 1 for row in rows]
    headers = [i for i, row in enumerate(rows) if not is_data[i] and _is_header(row, kind, stated)]
    if not headers:
        for index, (upper, lower) in enumerate(pairwise(rows)):  # a header of two rows
            if not has_figures[index + 1] and _is_header(_joined(upper, lower), kind, stated):
                return start, index
        numbered = [str(v).isdigit() for k, v in stated.items() if k.endswith("_column")]
        if sum(numbered) < 2 or not any(is_data):
            return None
        first = is_data.index(True)  # the user has numbered the columns, so they need no header
        return [*start[:first], (0, [""] * len(rows[first])), *start[first:]], first
    # A title may use the columns' words too; the header is the last such row above figures.
    above = next(
        (i for i in range(headers[0], len(rows)) if has_figures[i] and i not in headers), len(rows)
    )
    return start, max(i for i in headers if i < above)


def _from_rows(
    name: str, sheet: Sheet, start: tuple[list[Any], int], kind: Kind, stated: Mapping[str, Any]
) -> Table:
    lines, index = start
    first_header = header = [str(cell) for cell in lines[index][1]]
    notes = [" ".join(map(str, row)) for _, row in lines[:index]] + [sheet.title]
    above = lines[index - 1][1] if index else []
    # Over a header there may be a row of groups or units. A title starts in the first column.
    if len(above) <= len(header) and above[:1] == [""] and not any(map(cells.is_figure, above)):
        is_brief = [
            len(Heading(str(cell)).words) <= 3 and Heading(str(cell)).names_a_unit for cell in above
        ]
        header = [
            f"{b} {a if keep else ''}".strip()
            for a, keep, b in zip_longest(above, is_brief, header, fillvalue="")
        ]
    body: list[list[Any]] = []
    places = []
    for count, (line, row) in enumerate(chain(lines[index + 1 :], sheet.rows)):
        filled = [cell for cell in row if cell != ""]
        if len(body) > kind.most_rows or count > 5 * kind.most_rows:
            raise _too_long(name, kind)
        if (
            row == first_header
            or not re.search(r"\w", "".join(map(str, row)))
            or _is_total(row, body)
        ):
            continue
        if str(filled[0]).startswith("# ") or (
            len(filled) == 1 and _is_note(filled[0], row, count)
        ):
            notes.append(" ".join(map(str, filled)))
        elif any(cell != "" for cell in row[len(header) :]) and not sheet.title:
            raise InputError(
                f"{name}, line {line}: more cells than headers. If numbers hold commas, "
                "quote them or separate the columns with semicolons."
            )
        elif not body and count < 3 and not any(map(cells.is_figure, row)):  # a row of units
            header = _joined(header, row)
        else:
            body.append([*row, *[""] * len(header)][: len(header)])
            places.append(f"{'row' if sheet.title else 'line'} {line}")
    columns = [Column(Heading(text), [row[i] for row in body]) for i, text in enumerate(header)]
    # Where points separate thousands, commas are decimal marks and seldom separate columns.
    return _checked(Table(name, stated, columns, places, notes, sheet.delimiter == ","), kind)


def _joined(upper: list[Any], lower: list[Any]) -> list[str]:
    """Two rows of a header. A heading also stands over the blanks to its right, as when merged."""
    header, over = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        over = (top or over) if bottom else ""
        header.append(f"{over} {bottom}".strip() if bottom else top)
    return header


def _is_note(cell: Any, row: list[Any], count: int) -> bool:
    is_unit = count == 0 and row[0] == "" and Heading(str(cell)).names_a_unit
    return (
        not is_unit
        and bool(re.match(r"(?![\d#]).*[^\W\d]{2}", str(cell)))
        and not cells.is_figure(cell)
    )


def _is_total(row: list[Any], body: list[list[Any]]) -> bool:
    """A row so labelled, that lacks figures or holds a sum. A product may be called Total too."""
    label = next(cell for cell in row if cell != "")
    if not (isinstance(label, str) and _TOTAL.match(label)):
        return False
    figures = [i for i, cell in enumerate(row) if cells.is_figure(cell)]
    if not body:
        return len(figures) < 2
    if any(cells.is_figure(cell) and i not in figures for i, cell in enumerate(body[-1])):
        return True
    above = Table("", {}, [], [])
    sums = (
        above.values(Column(Heading(""), [each[i] for each in [*body, row]]))
        for i in figures
        if i < len(body[0])
    )
    return (
        bool(_TOTAL.fullmatch(label.rstrip(" :")))
        and any(np.isclose(v[:-1].sum(), v[-1], rtol=1e-3) for v in sums)
        and len(body) > 1
    )


def _too_long(name: str, kind: Kind) -> InputError:
    return InputError(f"{name} has over {kind.most_rows} rows, the limit. Keep fewer.")


def _from_columns(source: dict[str, Any], kind: Kind, stated: Mapping[str, Any]) -> Table:
    if not kind.is_header(list(map(Heading, source)), stated):
        raise _no_header(f"The {kind.name}", kind)
    lists = {key: values for key, values in source.items() if np.ndim(values) == 1}
    if len(lengths := {len(values) for values in lists.values()}) != 1 or len(lists) < 2:
        raise InputError(
            f"The {kind.name}'s columns must be lists of one length, with a row or more."
        )
    if (count := lengths.pop()) > kind.most_rows:
        raise _too_long(f"The {kind.name}", kind)
    columns = [
        Column(Heading(key), list(map(cells.plain, values))) for key, values in lists.items()
    ]
    return _checked(
        Table(kind.name, stated, columns, [f"row {row + 1}" for row in range(count)]), kind
    )


def _checked(table: Table, kind: Kind) -> Table:
    if not table.places:
        raise InputError(f"{table.name} has a header but no rows. Add them.")
    if len(table.places) > kind.most_rows:
        raise _too_long(table.name, kind)
    return table
