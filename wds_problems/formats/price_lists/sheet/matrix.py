"""From a block of a price list to its tables: one for each class of a matrix."""

import re
from dataclasses import replace

from wds_problems.formats.price_lists.ratings import class_key
from wds_problems.formats.price_lists.sheet import roles
from wds_problems.formats.price_lists.sheet.blocks import BlockLine, SheetBlock
from wds_problems.formats.price_lists.sheet.headers import CORNER
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Reach, Remark
from wds_problems.formats.price_lists.sheet.tidying import tidy
from wds_problems.formats.price_lists.sheet.wording import grade_in
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.table import Column


def tables_of(block: SheetBlock, blank: PriceTable, usual_unit: float) -> list[PriceTable]:
    """One for each variant of a matrix, or else one. `blank` has what they share."""
    header = block.header
    variants = _variants(block)
    priced = list(dict.fromkeys(variants[position] for position in header.prices))
    if not blank.guesses or not all(priced):
        priced = [""]
    width = max([len(header.texts), *(len(line.row.cells) for line in block.lines)])
    tables = []
    for variant in priced or [""]:
        table = replace(blank, columns=[])
        table.lines = [BlockLine(each.row, list(each.remarks), each.remote) for each in block.lines]
        table.places = [line.row.place for line in block.lines]
        if len(priced) > 1:
            table.variant = variant
            table.price_positions = header.prices
        for position in range(width):
            column = Column(Heading(""), [""] * len(block.lines), position)
            if position >= len(variants) or _belongs(variants[position], variant, priced):
                column = _column(block, position)
            if not blank.guesses and not roles.is_carbon(column.heading):
                column.heading = Heading(column.heading.text)
            table.columns.append(column)
        if blank.guesses:
            if CORNER in header.cells and not block.marks_sizes:
                first = block.lines[0].row.filled[0]
                table.warn(
                    f"the figures from {first.text!r} ({first.address}) on are taken for sizes."
                )
            _doubt_unknown_prices(table, block)
            _add_header_remarks(table, block)
            tidy(table, block, usual_unit)
        tables.append(table)
    return tables


def _variants(block: SheetBlock) -> list[str]:
    """Of each column: its class, after its material where the prices are of several."""
    texts = block.header.texts
    variants = [roles.variant_in(text) for text in texts]
    materials = [grade_in(text) for text in texts]
    if len({materials[position] for position in block.header.prices}) > 1:
        return [
            " ".join(dict.fromkeys(pair)).strip() for pair in zip(materials, variants, strict=True)
        ]
    return variants


def _belongs(label: str, variant: str, priced: list[str]) -> bool:
    """Whether a column of this label goes with a variant. One that fits none goes with all."""
    if label in priced and label:
        return label == variant
    fitting = [each for each in priced if class_key(label) in class_key(each)]
    return variant in fitting or not fitting


def _column(block: SheetBlock, position: int) -> Column:
    header = block.header
    heading = Heading("")
    if position < len(header.texts):
        heading = roles.heading_of(header.texts[position])
    if position in header.prices and roles.is_carbon(heading):  # the user has named it the cost
        heading = roles.unlabelled(heading.text)
    if position in header.prices + header.sizes and heading.has(words.CLASS):
        heading.words = [word for word in heading.words if word not in words.CLASS]
    if position in header.prices and not roles.is_price(heading):
        heading.words.append("price")
    elif position in header.sizes and not roles.is_size(heading):
        heading.words.append("size")
    return Column(heading, [line.row.at(position).value for line in block.lines], position)


def _doubt_unknown_prices(table: PriceTable, block: SheetBlock) -> None:
    for position in block.header.prices:
        heading = block.header.headings[position]
        is_unsaid = not (roles.is_price(heading) or heading.has(words.PER))
        if not is_unsaid or "cost_column" in table.stated or not table.columns[position].is_numeric:
            continue
        around = [Heading(each.text) for line in table.lines[:1] for each in line.remarks]
        if not any(each.has(words.COST, words.RATE, words.CURRENCY) for each in around):
            table.warn(f"nothing names the prices, so those under {heading.text!r} are taken.")
            return


def _add_header_remarks(table: PriceTable, block: SheetBlock) -> None:
    """A class or a material over the prices, walls, sizes or names holds for every row."""
    for column in table.columns:
        heading = column.heading
        is_read = roles.is_price(heading) or roles.is_size(heading) or heading.has(words.WALL)
        is_read = is_read or (roles.is_name(heading) and not heading.has(words.CODE))
        if is_read and roles.variant_in(heading.text) and heading.text.lower() != "di":
            over = [cell for cell in block.header.cells if cell.text in heading.text]
            over.sort(key=lambda cell: not roles.variant_in(cell.text))
            remark = Remark(heading.text, over[:1], Reach.HEADER)
            for line in table.lines:
                line.remarks.append(remark)
        is_note = not any(column.cells) and (len(heading.words) > 4 or _is_amount(heading.text))
        is_worded = roles.is_name(heading) and bool(re.search(r"\d", heading.text))
        if is_note or (is_worded and column.position not in block.header.prices):
            over = [cell for cell in block.header.cells if cell.text in heading.text]
            table.ledger.remarks.append(Remark(heading.text, over[:1], Reach.NOTE, {"class"}))


def _is_amount(text: str) -> bool:
    return bool(re.search(r"\d ?%", text)) or cells.is_figure(text)
