"""The tables of a price list, from a file or from memory."""

import os
import re
from collections.abc import Iterator
from itertools import islice

from wds_problems.errors import InputError
from wds_problems.formats.files import PathLike
from wds_problems.formats.price_lists.sheet import roles, wording
from wds_problems.formats.price_lists.sheet.blocks import (
    MOST_PRICES,
    BlockLine,
    Outline,
    SheetBlock,
    outline,
)
from wds_problems.formats.price_lists.sheet.grid import BLANK, USED, Grid, GridRow, settle
from wds_problems.formats.price_lists.sheet.headers import Header, transposed
from wds_problems.formats.price_lists.sheet.ledger import Ledger, listed
from wds_problems.formats.price_lists.sheet.matrix import tables_of
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Reach, Remark
from wds_problems.formats.tables import layout
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.header_row import HeaderTest, TableKind, named_columns
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.sheets import MAX_TITLE_ROWS, Row, Sheet, sheets
from wds_problems.formats.tables.table import Stated, Table, has_settings, is_same, option
from wds_problems.formats.tables.xlsx import Markup

MAX_SIZES = 1000
_ROLES = (
    "diameter", "outside_diameter", "wall", "sdr", "cost", "discount", "length", "roughness",
    "name", "class",
)  # fmt: skip
SETTINGS = (
    *(f"{role}_column" for role in _ROLES),
    *(f"{role}_unit" for role in ("diameter", "wall", "length", "roughness")),
    "price_per", "cost_factor", "decimal", "sheet",
)  # fmt: skip
_NEEDS = (
    f"a diameter and a cost. Add one, or give {option('diameter_column')} and "
    f"{option('cost_column')}"
)
CATALOG = TableKind("catalog", SETTINGS, roles.is_header, _NEEDS, MAX_SIZES)
_MOST_LINES = 5 * MAX_SIZES
# The header that `wds-design prices --out` writes. Its names are names, and no more.
_PLAIN_HEADER = re.compile(
    r"Inside diameter \((mm|in)\),Price per (m|ft),([^,]+,)?Name,Rating"
    r"(,Carbon \(kg CO2-e per (m|ft)\))?"
)


def path_of(source: object) -> PathLike | None:
    """The file that a source names, if it is not in memory."""
    if has_settings(source):
        source = source["file"]
    if isinstance(source, str | os.PathLike):
        return source
    return None


def read_tables(source: object, ledger: Ledger, usual_unit: float) -> list[PriceTable]:
    """`usual_unit` is that of the network's diameters, in metres."""
    path = path_of(source)
    if path is None:
        table = layout.read_table(source, CATALOG)
        blank = PriceTable(table.name, table.stated, [], [], ledger=ledger)
        return tables_of(as_block(table, ledger), blank, usual_unit)
    stated: Stated = {}
    if has_settings(source):
        stated = layout.stated_settings(source, CATALOG)
    tables = []
    for grid, found in _outlines(path, stated, ledger):
        if sum(len(each.lines) * len(each.header.prices) for each in found.blocks) > MOST_PRICES:
            raise InputError(f"{path} has over {MOST_PRICES:,} prices, the limit. Keep fewer.")
        for block in found.blocks:
            _check_rows(str(path), grid, block)
            # Where points separate thousands, commas are decimal marks and seldom separate columns.
            blank = PriceTable(str(path), stated, [], [], ledger=ledger)
            blank.prefers_point = grid.delimiter == ","
            blank.guesses = not _PLAIN_HEADER.fullmatch(",".join(block.header.texts))
            tables += tables_of(block, blank, usual_unit)
    return _with_named_columns(tables, stated)


def as_block(table: Table, ledger: Ledger) -> SheetBlock:
    """A table that is in columns already."""
    texts: Row = [column.heading.text for column in table.columns]
    body = zip(*(column.cells for column in table.columns), strict=True)
    lines = list(enumerate([texts, *map(list, body)], 1))
    grid = Grid(Sheet(iter(lines), Markup()), lines, shows_columns=True)
    ledger.cells += grid.cells
    header = Header([GridRow([BLANK] * len(texts), "")], table.stated)
    header.texts = list(map(str, texts))
    block = SheetBlock(header)
    for row in grid.rows:
        line = row.filled[0].line
        if line == 1:
            settle(row.filled, USED)
        else:
            block.lines.append(BlockLine(GridRow(row.cells, table.places[line - 2])))
    return block


def _outlines(path: PathLike, stated: Stated, ledger: Ledger) -> list[tuple[Grid, Outline]]:
    """Of the sheets with pipes, or of the text split at the first delimiter that fits."""
    found = []
    others: list[Grid] = []
    titles = []
    for sheet in sheets(path):
        if sheet.title:
            titles.append(sheet.title)
            if not is_same(sheet.title, stated.get("sheet", sheet.title)):
                ledger.unread_sheets.append(sheet.title)
                continue
        grid, sheet_outline = _read_sheet(str(path), sheet, stated)
        if sheet_outline.blocks:
            found.append((grid, sheet_outline))
            if not sheet.title and any(block.is_list for block in sheet_outline.blocks):
                break
        elif sheet.title or not others or _n_split(grid) > _n_split(others[0]):
            others = [grid, *[each for each in others if each.title]]
    if "sheet" in stated and not any(is_same(each, stated["sheet"]) for each in titles):
        raise layout.which_sheet(path, titles)
    chosen = _with_pipes(path, found)
    unchosen = {grid: each for grid, each in found if grid not in dict(chosen)}
    passed = [repr(grid.title) for grid, each in unchosen.items() if _names_prices(each)]
    if passed and titles:
        ledger.doubts["sheets"] = f"left out these sheets, as not of pipes: {listed(passed, 4)}."
    if titles or not found:
        _note_others([*others, *unchosen], ledger)
    if not found:
        raise layout.no_header(str(path), CATALOG)
    for grid, sheet_outline in chosen:
        ledger.cells += grid.cells
        ledger.remarks += sheet_outline.remarks
        ledger.remarks += [Remark(cell.text, [cell], Reach.NOTE) for cell in grid.comments]
        _add_sheet_name(grid, sheet_outline, ledger, is_one_of_several=len(chosen) > 1)
    return chosen


def _n_split(grid: Grid) -> int:
    """How many of its rows have several cells, unless spaces split them."""
    if grid.delimiter == " ":
        return 0
    return len([row for row in grid.rows if len(row.filled) > 1])


def _read_sheet(name: str, sheet: Sheet, stated: Stated) -> tuple[Grid, Outline]:
    """Only its top is read, unless that has a header. Sizes may go down, or else across."""
    lines = list(islice(sheet.rows, MAX_TITLE_ROWS))
    grid, found = _outlined(sheet, lines, stated)
    header_texts = [text for block in found.blocks for text in block.header.texts]
    if sheet.delimiter == " " and re.search(r"[,;]\S", " ".join(header_texts)):
        return grid, Outline()
    if found.blocks and (rest := list(islice(sheet.rows, _MOST_LINES))):
        if len(rest) == _MOST_LINES:
            raise layout.too_long(name, CATALOG)
        return _outlined(sheet, lines + rest, stated)
    return grid, found


def _outlined(sheet: Sheet, lines: list[tuple[int, Row]], stated: Stated) -> tuple[Grid, Outline]:
    shows_columns = _names_hidden_column(sheet, lines, stated)
    ways: list[tuple[HeaderTest, bool]] = [(roles.is_header, False), (roles.is_header, True)]
    if sheet.delimiter != " ":  # or any sentence would pass for a header of unknown words
        ways.insert(1, (roles.has_sizes, False))
        ways += [(roles.has_sizes, True), (roles.has_prices, False)]
    attempts = []
    for is_header, goes_across in ways:
        grid = Grid(sheet, lines, shows_columns)
        rows = grid.rows
        if goes_across:
            rows = transposed(rows)
        found = outline(rows, is_header, stated)
        blocks = [block for block in found.blocks if block.is_list]
        if is_header is roles.has_prices:
            blocks = [block for block in blocks if block.marks_sizes]
        if blocks:
            return grid, found
        attempts.append((grid, found))
    return attempts[0]


def _names_hidden_column(sheet: Sheet, lines: list[tuple[int, Row]], stated: Stated) -> bool:
    for column in sheet.markup.hidden_columns:
        texts = [column + 1, *(row[column] for _, row in lines if column < len(row))]
        if any(is_same(text, name) for name in named_columns(stated) for text in texts):
            return True
    return False


def _with_pipes(path: PathLike, found: list[tuple[Grid, Outline]]) -> list[tuple[Grid, Outline]]:
    """Several sheets are one list if each is named for a class or a material of its own."""
    lists = [each for each in found if any(block.is_list for block in each[1].blocks)] or found
    if not lists or not lists[0][0].title:
        return lists[:1]
    lists = [each for each in lists if _names_prices(each[1])] or lists
    lists = [each for each in lists if wording.is_about_pipes(each[0].title) is not False] or lists
    titles = [grid.title for grid, _ in lists]
    kinds = {(roles.variant_in(title), wording.material_in(title)) for title in titles}
    if len(lists) > 1 and (len(kinds) < len(lists) or ("", "") in kinds):
        lists = [each for each in lists if wording.is_about_pipes(each[0].title)]
        if len(lists) != 1:
            raise layout.which_sheet(path, titles)
    return lists


def _names_prices(found: Outline) -> bool:
    """In a header or a title, as a sheet of technical data does not."""
    is_said = any(Heading(each.text).has(words.COST, words.RATE) for each in found.remarks)
    return is_said or any(block.names_prices for block in found.blocks)


def _note_others(grids: list[Grid], ledger: Ledger) -> None:
    """Terms of sale on a sheet of their own are not applied, but may be worth a warning."""
    for grid in grids:
        if not grid.title:
            ledger.cells += grid.cells
            continue
        ledger.unread_sheets.append(grid.title)
        if wording.is_about_pipes(grid.title) is False:
            continue
        for row in grid.rows:
            if len(row.filled) <= 2:
                term = re.sub(r"^\d\d?[.)]? (?=[A-Z][a-z]{2})", "", row.text)  # without its number
                text = f"{grid.title}: {term}"
                ledger.remarks.append(Remark(text, row.filled, Reach.NOTE, settled={"size unit"}))


def _add_sheet_name(grid: Grid, found: Outline, ledger: Ledger, is_one_of_several: bool) -> None:
    if not grid.title:
        return
    remark = Remark(grid.title, [], Reach.TITLE, settled={"figure"})
    ledger.remarks.append(remark)
    for block in found.blocks:
        for line in block.lines:
            line.remarks.append(remark)
            if is_one_of_several:
                line.row.place += f" of {grid.title!r}"


def _check_rows(name: str, grid: Grid, block: SheetBlock) -> None:
    if len(block.lines) > MAX_SIZES:
        raise layout.too_long(name, CATALOG)
    if not block.lines:
        raise InputError(f"{name} has a header but no rows. Add them.")
    if grid.delimiter not in (",", " "):
        return
    for line in block.lines:
        beyond = line.row.cells[len(block.header.texts) :]
        is_spilt = any(cell.is_number for cell in beyond) or (beyond and grid.delimiter == " ")
        if is_spilt and any(cell is not BLANK for cell in beyond):
            raise InputError(f"{name}, {line.row.place}: {layout.TOO_MANY_CELLS}")


def _with_named_columns(tables: list[PriceTable], stated: Stated) -> list[PriceTable]:
    """Where only some have the columns that the user names, the others are left out."""
    kept = [table for table in tables if all(_named_in(table, stated))]
    if not kept:
        return tables
    for table in tables:
        if not any(table is each for each in kept) and not table.variant:
            table.leave_out("for want of the columns that you name", [True] * len(table.lines))
    return kept


def _named_in(table: PriceTable, stated: Stated) -> Iterator[bool]:
    for setting in stated:
        if setting.endswith("_column"):
            try:
                column = table.named(setting.removesuffix("_column"))
            except InputError:
                yield False
            else:
                yield column is None or any(column.cells)
