"""Which rows of a price list are pipes on offer, and the name and the class of each."""

import re

from wds_problems.formats.price_lists.catalog_columns import CatalogColumns
from wds_problems.formats.price_lists.ratings import (
    PressureClass,
    class_in,
    class_under,
    completed,
    in_legend,
)
from wds_problems.formats.price_lists.sheet import roles, wording
from wds_problems.formats.price_lists.sheet.grid import UNSAVED, as_text
from wds_problems.formats.price_lists.sheet.price_table import GAPS, PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Reach, Remark, quoted
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.cells import CellValue
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column, lenient_number

_OFFERED_APART = re.compile(r"(?i)request|availab|also|other|flang|consult|anfrage|demande|pedido")


def fittings(table: PriceTable) -> list[bool]:
    """Whether each row is something other than a pipe, by its own words or else its heading."""
    naming = set()
    for column in table.columns:
        is_named = roles.is_name(column.heading) or roles.is_size(column.heading)
        if is_named or any(wording.is_about_pipes(text.text) for text in column.texts):
            naming |= {table.source(column, row) for row in range(len(table.lines))}
    found = []
    for row, line in enumerate(table.lines):
        verdicts = []
        titles = [each for each in line.remarks if each.reach == Reach.TITLE]
        for remark in table.remarks(row, lambda each: each.facts.is_about_pipes is not None):
            is_own = remark.reach == Reach.CELL and remark.cells[0] in naming
            is_heading = remark.reach in (Reach.SECTION, Reach.HEADER) or remark in titles[:1]
            if is_own or (is_heading and remark not in line.remote):
                verdicts.append(remark.facts.is_about_pipes)
        found.append(verdicts[:1] == [False])
    return found


def doubt_strangers(table: PriceTable) -> None:
    """Of rows that may not be pipes: under an unknown heading, or named unlike the rest."""
    is_called_pipe = []
    is_known = []
    for line in table.lines:
        own = [each.facts for each in line.remarks if each.reach == Reach.CELL]
        is_called_pipe.append(any(each.is_about_pipes for each in own))
        is_known.append(
            any(each.is_about_pipes or each.material or each.pressure_class for each in own)
        )
    is_custom = sum(is_called_pipe) > len(table.lines) / 2
    for line, known in zip(table.lines, is_known, strict=True):
        sections = [each for each in line.remarks if each.reach == Reach.SECTION]
        if known:
            continue
        if is_custom:
            stranger = f"{line.row.place} ({quoted(line.row.text, 50)})"
            table.warn(f"{stranger} is taken for a pipe, though it is not called one.", "a row")
        elif sections and not any(map(_tells_of_pipes, sections)):
            table.warn(f"the rows under {sections[0]} are taken for pipes.", "a section")


def _tells_of_pipes(section: Remark) -> bool:
    facts = section.facts
    is_of_sizes = Heading(section.text).has(words.DIAMETER, words.NOMINAL)
    return bool(facts.is_about_pipes or facts.material or facts.topics or is_of_sizes)


def leave_out_withdrawn(table: PriceTable) -> None:
    """By a cell, a footnote or a short heading. A sentence may speak of other rows."""

    def withdraws(remark: Remark) -> bool:
        is_own = remark.reach <= Reach.SECTION and len(remark.text.split()) < 8
        return is_own and remark.facts.is_withdrawn

    remarks = [list(table.remarks(row, withdraws)) for row in range(len(table.lines))]
    for found in filter(None, remarks):
        found[0].settled.add("change")
    table.leave_out("as withdrawn", list(map(bool, remarks)))


def leave_out_incomplete(table: PriceTable, columns: CatalogColumns, keeps_zero: bool) -> None:
    """Rows without a price or without a size. A figure that is mistyped is kept, to be refused."""
    size = columns.bore.diameter
    for column in [*columns.costs, size]:
        if UNSAVED in column.cells:
            raise table.error(
                column.cells.index(UNSAVED),
                f"the formulas under {column} have no saved values. Open the workbook in a "
                "spreadsheet program, have it calculate, and save it.",
            )
    table.keep([bool(size.cells[row] != "" or prices) for row, prices in _prices(table, columns)])
    if table.variant:  # a matrix has not every size in every class
        table.keep([any(each not in GAPS for each in own) for _, own in _prices(table, columns)])
    for cost in columns.costs:
        for row, cell in enumerate(cost.cells):
            if _is_no_price(cell):
                cost.cells[row] = ""
    table.leave_out("for want of a price", [not own for _, own in _prices(table, columns)])
    if not keeps_zero:
        for cost in columns.costs[:-1]:  # the next column may have its price
            for row, own in _prices(table, columns):
                if len(own) > 1 and lenient_number(cost.cells[row]) == 0:
                    cost.cells[row] = ""
        is_free = [lenient_number(own[0]) == 0 for _, own in _prices(table, columns)]
        table.leave_out("for a price of 0", is_free)
    if size.is_numeric:
        table.leave_out("for want of a size", list(map(_is_no_size, size.cells)))


def _prices(table: PriceTable, columns: CatalogColumns) -> list[tuple[int, list[CellValue]]]:
    """Each row, with those of its cells of prices that are not empty."""
    found = []
    for row in range(len(table.lines)):
        found.append((row, [each.cells[row] for each in columns.costs if each.cells[row] != ""]))
    return found


def _is_no_price(cell: CellValue) -> bool:
    text = str(cell)
    if cells.is_figure(cell):
        return False
    return not re.search(r"\d", text) or text == "#DIV/0!" or Heading(text).has(words.UNPRICED)


def _is_no_size(cell: CellValue) -> bool:
    text = str(cell)
    if cells.is_figure(cell) or text.startswith("#"):
        return False
    return not re.search(r"\d", text) or bool(re.search(r"[^\W\d]{4}", text))


def name_of(table: PriceTable, columns: CatalogColumns, row: int) -> str:
    """In a matrix it ends in the class."""
    parts = [_name(column, row) for column in columns.names]
    return " ".join(filter(None, [*parts, table.variant]))


def _name(column: Column, row: int) -> str:
    """One cell of a product's name, on one line."""
    cell = column.cells[row]
    text = str(cell)
    if isinstance(cell, float):
        text = f"{cell:g}"
    text = " ".join(re.sub(r"[\x00-\x1f]", " ", text).split())
    if column.heading.words[:1] == ["pn"] and text[:1].isdigit():
        return f"PN {text}"
    return text


def class_of(
    table: PriceTable, columns: CatalogColumns, row: int
) -> tuple[PressureClass | None, str]:
    """From all that states it, the nearest first, with the cells that it came from."""
    remarks = list(table.remarks(row, lambda each: "class" in each.facts.topics))
    if table.is_refused("class"):
        for remark in remarks:
            remark.settled.add("class")
        return None, ""
    found = None
    sources = []
    for column in columns.classes:
        stated = class_under(column.heading.text, table.source(column, row).text)
        if stated and completed(found, stated) != found:
            found = completed(found, stated)
            sources.append(table.use(column, row))
            if table.guesses and stated.label[0].isdigit() and not stated.rating:
                table.warn(f"{column} names no unit, so it gives no ratings. Add one, such as bar.")
    codes = [table.source(each, row) for each in table.columns if each.heading.has(words.CODE)]
    for remark in table.classed(row):
        stated = remark.facts.pressure_class
        if found and not (stated or found.rating):
            stated = in_legend(remark.text, found.label)
        if not stated or _is_aside(remark):
            continue
        if remark.cells and remark.cells[0] in codes and not (stated.rating or remark.facts.sdr):
            remark.settled.add("class")
            continue
        if completed(found, stated) != found:
            found = completed(found, stated)
            sources.append(remark.place)
            table.rely_on(remark, row)
    if not table.guesses and not found:
        found = class_in(name_of(table, columns, row))
    if table.variant and not found and not wording.material_in(table.variant):
        found = PressureClass(as_text(table.variant), None)
    if found:
        for remark in remarks:
            is_lost = not found.rating and (class_in(remark.text) or found).rating
            if not is_lost:
                remark.settled.add("class")
    return found, " ".join(dict.fromkeys(sources))


def _is_aside(remark: Remark) -> bool:
    """As "PN 16 on request" is."""
    if remark.reach == Reach.NOTE and remark.facts.is_about_pipes is False:
        return True
    is_product = remark.reach in (Reach.CELL, Reach.SECTION) and remark.facts.is_about_pipes
    return not is_product and bool(_OFFERED_APART.search(remark.text))
