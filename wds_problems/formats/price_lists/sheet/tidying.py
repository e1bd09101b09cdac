"""From the cells of a price list as they are typed to plain figures, and remarks for the rest."""

import re
from itertools import compress

from wds_problems.formats.price_lists.ratings import NOT_WORKING
from wds_problems.formats.price_lists.sheet import roles
from wds_problems.formats.price_lists.sheet.blocks import SheetBlock
from wds_problems.formats.price_lists.sheet.grid import BLANK, LONGEST_TEXT, UNSAVED, as_text
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import MARK, Reach, Remark, facts_in
from wds_problems.formats.price_lists.sheet.size_text import size_in
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column

_DITTO = re.compile(r'(?i)"|〃|-? ?do\.? ?-?|ditto|idem|dito')
_STARTS_WITH_DITTO = re.compile(r"(?i)(ditto|idem|dito|- ?do ?-)\W+\w")
_CODE = re.compile(r"[A-Za-z]{2}[\w./-]*")
_MARKED = re.compile(rf"(.*?)\s*({MARK})")
_AFTER_CURRENCY = re.compile(r"(?!From|Ab|Ca|Desde|Min|Max)[A-Z][^\W\d]{0,4}\.? ?(\d[\d.,]*)")
_FIGURE_AND_MORE = re.compile(r"(\D{0,5}\d(?:[\d.,' ]*?\d)?(?:/-)?)\s*((?:[(/+]|(?<= )[^\W\d]).*)")


def tidy(table: PriceTable, block: SheetBlock, usual_unit: float) -> None:
    """Leaves figures in the columns of sizes and prices, and makes remarks of all other text."""
    header = block.header
    footnotes = _footnotes(table, header.texts)
    for position in header.prices:
        _take_corrections(table, position)
    for column in table.columns:
        _fill_down(table, column, is_size=column.position in header.sizes)
        is_beside = not column.heading.text and "" in column.cells
        if is_beside and column.position not in header.sizes + header.prices:
            beside = [line.row.at(column.position) for line in table.lines]
            notes = [cell for cell in beside if cell is not BLANK and not cell.is_number]
            table.ledger.remarks += [Remark(cell.text, [cell], Reach.NOTE) for cell in notes]
            continue
        heading = column.heading
        is_aside = NOT_WORKING.search(heading.text) or heading.has(words.WEIGHT, words.LOGISTICS)
        is_aside = is_aside or roles.is_carbon(heading)
        is_aside = is_aside and column.position not in header.prices
        usual_topics = {"size unit"}
        if _has_own_figures(heading) or column.position in header.sizes:
            usual_topics.add("figure")
        for row, value in enumerate(column.cells):
            cell = table.source(column, row)
            if not isinstance(value, str) or value in ("", UNSAVED):
                continue
            remarks = table.lines[row].remarks
            if row and _STARTS_WITH_DITTO.match(value):
                remarks += _kind_of_pipe(table.lines[row - 1].remarks, column.position)
            if marked := _MARKED.fullmatch(value[:200]):
                if marked[2] in footnotes:
                    remarks.append(footnotes[marked[2]])
                if cells.is_figure(marked[1]) and column.position not in header.sizes:
                    column.cells[row] = value = marked[1]
            rest = _split(column, row, value, header.sizes, header.prices, usual_unit)
            if rest and (not is_aside or facts_in(rest).is_withdrawn):
                remarks.append(Remark(rest, [cell], Reach.CELL, set(usual_topics)))
                table.ledger.remarks.append(remarks[-1])
                if _CODE.fullmatch(rest):
                    remarks[-1].settled.add("figure")
    for line in table.lines:
        line.remarks.sort(key=lambda remark: remark.reach)
    if not any(table.columns[each].is_numeric for each in header.sizes if _is_sure(table, each)):
        _add_described_sizes(table, header.prices, usual_unit)


def _kind_of_pipe(above: list[Remark], position: int) -> list[Remark]:
    """The material and the class that the row above has in this column."""
    found = []
    for remark in sorted(above, key=lambda each: each.reach):
        if remark.reach > Reach.SECTION or [cell.column for cell in remark.cells] != [position]:
            continue
        parts = [remark.facts.material]
        if remark.facts.pressure_class:
            parts.append(remark.facts.pressure_class.label)
        if any(parts):
            found.append(Remark(" ".join(parts).strip(), remark.cells, Reach.SECTION))
    return found


def _take_corrections(table: PriceTable, position: int) -> None:
    """A price that is struck out may have the new one beside it, under no header."""
    if position + 1 == len(table.columns) or table.columns[position + 1].heading.text:
        return
    prices = table.columns[position]
    for row, line in enumerate(table.lines):
        beside = line.row.at(position + 1)
        is_corrected = line.row.has_struck_cell and prices.cells[row] == "" and beside.is_number
        if is_corrected and prices.heading.text:
            prices.cells[row] = beside.value
            line.row.cells[position] = beside


def _has_own_figures(heading: Heading) -> bool:
    """As names and codes have, where a figure is no surprise."""
    is_other = heading.has(
        words.CODE, words.DESCRIPTION, words.SERIAL, {"standard", "norma", "norm"}
    )
    return is_other or roles.is_name(heading) or roles.is_class(heading)


def _is_sure(table: PriceTable, position: int) -> bool:
    return roles.size_kind(table.columns[position].heading) != "id"


def _split(
    column: Column, row: int, text: str, sizes: list[int], prices: list[int], usual_unit: float
) -> str:
    """Leaves a cell's figure in its column, and returns the text that is still to be read."""
    if cells.is_figure(text) and not roles.variant_in(text):
        return ""
    if column.position in sizes:
        if roles.size_kind(column.heading) != "id" and (size := size_in(text, usual_unit)):
            column.cells[row] = size.figure
    elif column.position in prices and (match := _AFTER_CURRENCY.fullmatch(text)):
        column.cells[row] = match[1]
        return ""
    elif column.position in prices and (match := _FIGURE_AND_MORE.fullmatch(text[:200])):
        is_two_prices = re.fullmatch(r"\W*[\d.,]+\W*", match[2])
        if cells.is_figure(match[1]) and not is_two_prices:
            column.cells[row] = match[1]
            return f"price {match[2]}"
    return as_text(text)[: LONGEST_TEXT + 1]


def _footnotes(table: PriceTable, headers: list[str]) -> dict[str, Remark]:
    """By mark, those that some rows bear. They are taken from the other rows."""
    texts = {as_text(cell) for column in table.columns for cell in column.cells}
    found = {}
    for line in table.lines:
        for remark in list(line.remarks):
            mark = re.match(rf"{MARK}|(\d)\)? ", remark.text)
            if not mark or remark.reach not in (Reach.NOTE, Reach.CELL):
                continue
            sign = mark[0]
            if mark[1]:
                sign = f"({mark[1]})"
            if any(sign in text for text in headers):
                continue
            if sign in found or any(text.endswith(sign) for text in texts):
                found[sign] = Remark(remark.text, remark.cells, Reach.CELL, remark.settled)
                line.remarks.remove(remark)
    return found


def _fill_down(table: PriceTable, column: Column, is_size: bool) -> None:
    """A ditto mark repeats the cell above. So may a blank, where a group's first row names it."""
    is_grouped = _is_grouped(table, column, is_size)
    for row in range(1, len(column.cells)):
        value = column.cells[row]
        line = table.lines[row]
        is_blank = value == "" and is_grouped and not line.row.has_struck_cell
        if not (is_blank or _DITTO.fullmatch(str(value))):
            continue
        above = table.lines[row - 1]
        if is_size or not is_blank or not roles.is_name(column.heading):
            column.cells[row] = column.cells[row - 1]
            table.use(column, row)
        else:  # the name stays as it is written
            own = table.source(column, row - 1)
            if own is not BLANK:
                line.remarks.append(Remark(own.text, [own], Reach.CELL))
        if column.position < len(line.row.cells):
            line.row.cells[column.position] = above.row.at(column.position)


def _is_grouped(table: PriceTable, column: Column, is_size: bool) -> bool:
    """Sizes are, if each row has a class. Classes are, if sizes start anew with each."""
    if "" not in column.cells or column.cells[0] == "":
        return False
    if is_size:
        classes = [each for each in table.columns if roles.is_class(each.heading)]
        is_own_to_row = roles.size_kind(column.heading) in ("inside", "id")
        return not is_own_to_row and any(_varies(each, column) for each in classes)
    if not (roles.is_class(column.heading) or roles.is_name(column.heading)):
        return False
    sizes = [each for each in table.columns if roles.is_size(each.heading) and each.is_numeric]
    if not sizes:
        return False
    values = sizes[0].values
    starts = [row for row in range(1, len(values)) if values[row] <= values[row - 1]]
    return starts == [row for row, cell in enumerate(column.cells) if row and cell != ""]


def _varies(classes: Column, sizes: Column) -> bool:
    """Whether each row without a size has another class than the row above."""
    blanks = [row for row, cell in enumerate(sizes.cells) if cell == ""]
    return all(classes.cells[row] not in ("", classes.cells[row - 1]) for row in blanks)


def _add_described_sizes(table: PriceTable, prices: list[int], usual_unit: float) -> None:
    """A column of the sizes that stand in the text of another, if most of its cells have one."""
    best: tuple[int, int] = (0, 0)
    added = None
    for column in table.columns:
        if column.position in prices or column.heading.has(words.WALL, words.LENGTH, words.OTHER):
            continue
        found = [size_in(as_text(cell), usual_unit) for cell in column.cells]
        is_worded = [not cells.is_figure(cell) for cell in column.cells]
        is_code = column.heading.has(words.CODE)
        n_marked = len([each for each in found if each and each.is_marked])
        n_bare = len(list(filter(None, compress(found, is_worded))))
        if is_code or (n_marked, n_bare) <= best:
            continue
        best = n_marked, n_bare
        heading = Heading("size")
        heading.text = f"size in {column.heading.text}".removesuffix(" in ")
        added = Column(heading, [""] * len(found), column.position)
        for row, size in enumerate(found):
            if size and (size.is_marked or is_worded[row]):
                added.cells[row] = size.figure
    if added:
        table.columns.append(added)
        for line in table.lines:
            for remark in line.remarks:
                if remark.cells == [line.row.at(added.position)]:
                    remark.settled.add("figure")
