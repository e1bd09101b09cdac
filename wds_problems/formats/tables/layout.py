"""Tables as people and spreadsheets lay them out: titles, a header, rows, notes and totals."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import chain, zip_longest
from typing import TypeGuard

import numpy as np

from wds_problems.errors import InputError, did_you_mean
from wds_problems.formats.files import PathLike
from wds_problems.formats.tables import cells
from wds_problems.formats.tables.header_row import (
    SheetTop,
    TableKind,
    find_header,
    joined,
    padded,
)
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.sheets import Row, Sheet, sheets
from wds_problems.formats.tables.table import Column, Stated, Table, has_settings, is_same, option

TOO_MANY_CELLS = (
    "more cells than headers. If numbers hold commas, quote them or separate the columns with "
    "semicolons."
)
_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|suma|soma|somme|gesamt\w*)\b")


def read_table(source: object, kind: TableKind) -> Table:
    """From a path, a DataFrame or a mapping of headers to values; or from a mapping of "file" to
    one of those, beside settings.
    """
    stated: Stated = {}
    if has_settings(source):
        stated = stated_settings(source, kind)
        source = source["file"]
    if _is_by_columns(source):
        return _from_columns({str(key): source[key] for key in source}, kind, stated)
    if isinstance(source, str | os.PathLike):
        sheet, top = _find_sheet(source, kind, stated)
        return _from_rows(str(source), sheet, top, kind, stated)
    raise InputError(f"The {kind.name} must be a path, a DataFrame or a dict, not {source!r}.")


def _is_by_columns(source: object) -> TypeGuard[Mapping[object, Sequence]]:
    """A DataFrame is read as a mapping too."""
    return isinstance(source, Mapping) or hasattr(source, "columns")


def stated_settings(source: Stated, kind: TableKind) -> Stated:
    """What stands beside "file", checked."""
    stated = {key: value for key, value in source.items() if key != "file" and value is not None}
    for key in stated:
        if key not in kind.settings:
            cure = did_you_mean(key, kind.settings)
            if not cure:
                cure = f" It takes {', '.join(kind.settings)}."
            raise InputError(f"The {kind.name} has no setting {key!r}.{cure}")
    if stated.get("decimal", ".") not in (".", ","):
        raise InputError(f"{option('decimal')} must be '.' or ',', not {stated['decimal']!r}.")
    return stated


def _find_sheet(path: PathLike, kind: TableKind, stated: Stated) -> tuple[Sheet, SheetTop]:
    """A workbook's only sheet with such a table, or text split at the first delimiter that fits."""
    found = []
    titles = []
    for sheet in sheets(path):
        if sheet.title:
            titles.append(sheet.title)
            if not is_same(sheet.title, stated.get("sheet", sheet.title)):
                continue
        top = find_header(sheet, kind, stated)
        if top:
            found.append((sheet, top))
            if not sheet.title:
                break
    is_missing = "sheet" in stated and not any(is_same(each, stated["sheet"]) for each in titles)
    if len(found) > 1 or is_missing:
        raise which_sheet(path, [sheet.title for sheet, _ in found if sheet.title] or titles)
    if not found:
        raise no_header(str(path), kind)
    return found[0]


def which_sheet(path: PathLike, titles: list[str]) -> InputError:
    choices = ", ".join(map(repr, titles)) or "it has none"
    return InputError(f"{path}: name one of its sheets with {option('sheet')}: {choices}.")


def no_header(name: str, kind: TableKind) -> InputError:
    return InputError(f"{name} has no header row that names {kind.needs}.")


def _from_rows(name: str, sheet: Sheet, top: SheetTop, kind: TableKind, stated: Stated) -> Table:
    lines, index = top
    header_row = [str(cell) for cell in lines[index][1]]
    header = header_row
    if index > 0:
        header = _with_units_above(header_row, above=lines[index - 1][1])
    notes = [" ".join(map(str, row)) for _, row in lines[:index]] + [sheet.title]
    line_word = "line"
    if sheet.title:
        line_word = "row"
    body: list[Row] = []
    places = []
    for count, (line, row) in enumerate(chain(lines[index + 1 :], sheet.rows)):
        if len(body) > kind.most_rows or count > 5 * kind.most_rows:
            raise too_long(name, kind)
        is_ruling = not re.search(r"\w", "".join(map(str, row)))
        if row == header_row or is_ruling or is_total(row, body):
            continue
        if _is_note(row, is_under_header=count == 0):
            notes.append(" ".join(str(cell) for cell in row if cell != ""))
        elif any(cell != "" for cell in row[len(header) :]) and not sheet.title:
            raise InputError(f"{name}, line {line}: {TOO_MANY_CELLS}")
        elif not body and count < 3 and not any(map(cells.is_figure, row)):  # a row of units
            header = [str(cell) for cell in joined(header, row)]
        else:
            body.append(padded(row, len(header)))
            places.append(f"{line_word} {line}")
    columns = [Column(Heading(text), [row[i] for row in body]) for i, text in enumerate(header)]
    # Where points separate thousands, commas are decimal marks and seldom separate columns.
    table = Table(name, stated, columns, places, notes, prefers_point=sheet.delimiter == ",")
    return _checked(table, kind)


def _with_units_above(header: list[str], above: Row) -> list[str]:
    """Over a header there may be a row of groups or units. A title starts in the first column."""
    if len(above) > len(header) or above[:1] != [""] or any(map(cells.is_figure, above)):
        return header
    completed = []
    for text, cell in zip_longest(header, above, fillvalue=""):
        over = Heading(str(cell))
        if len(over.words) <= 3 and over.names_a_unit:
            text = f"{text} {cell}"
        completed.append(text.strip())
    return completed


def _is_note(row: Row, is_under_header: bool) -> bool:
    """A comment, or a lone cell of words that is not the unit of a column."""
    filled = [cell for cell in row if cell != ""]
    text = str(filled[0])
    if text.startswith("# "):
        return True
    if len(filled) > 1:
        return False
    if is_under_header and row[0] == "" and Heading(text).names_a_unit:
        return False
    has_words = bool(re.match(r"(?![\d#]).*[^\W\d]{2}", text))
    return has_words and not cells.is_figure(filled[0])


def is_total(row: Row, body: list[Row]) -> bool:
    """A row so labelled, that lacks figures or holds a sum. A product may be called Total too."""
    label = next(cell for cell in row if cell != "")
    if not (isinstance(label, str) and _TOTAL.match(label)):
        return False
    with_figures = {i for i, cell in enumerate(row) if cells.is_figure(cell)}
    if not body:
        return len(with_figures) < 2
    with_figures_above = {i for i, cell in enumerate(body[-1]) if cells.is_figure(cell)}
    if with_figures_above - with_figures:
        return True
    if len(body) < 2 or not _TOTAL.fullmatch(label.rstrip(" :")):
        return False
    return any(_is_sum(row, body, column) for column in with_figures if column < len(body[0]))


def _is_sum(row: Row, body: list[Row], column: int) -> bool:
    values = Column(Heading(""), [each[column] for each in [*body, row]]).values
    return bool(np.isclose(values[:-1].sum(), values[-1], rtol=1e-3))


def too_long(name: str, kind: TableKind) -> InputError:
    return InputError(f"{name} has over {kind.most_rows} rows, the limit. Keep fewer.")


def _from_columns(source: dict[str, Sequence], kind: TableKind, stated: Stated) -> Table:
    if not kind.is_header(list(map(Heading, source)), stated):
        raise no_header(f"The {kind.name}", kind)
    lists = {key: values for key, values in source.items() if np.ndim(values) == 1}
    lengths = {len(values) for values in lists.values()}
    if len(lengths) != 1 or len(lists) < 2:
        raise InputError(
            f"The {kind.name}'s columns must be lists of one length, with a row or more."
        )
    n_rows = lengths.pop()
    if n_rows > kind.most_rows:
        raise too_long(f"The {kind.name}", kind)
    columns = [
        Column(Heading(key), list(map(cells.plain, values))) for key, values in lists.items()
    ]
    places = [f"row {row + 1}" for row in range(n_rows)]
    return _checked(Table(kind.name, stated, columns, places), kind)


def _checked(table: Table, kind: TableKind) -> Table:
    if not table.places:
        raise InputError(f"{table.name} has a header but no rows. Add them.")
    if len(table.places) > kind.most_rows:
        raise too_long(table.name, kind)
    return table
