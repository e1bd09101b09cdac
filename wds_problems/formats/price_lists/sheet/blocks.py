"""A sheet as blocks of rows under a header, each row with the headings and notes that cover it."""

import re
from dataclasses import dataclass, field

from wds_problems.formats.price_lists.sheet import roles
from wds_problems.formats.price_lists.sheet.grid import BLANK, USED, GridRow, settle
from wds_problems.formats.price_lists.sheet.headers import Header, header_at, numbers_columns
from wds_problems.formats.price_lists.sheet.remarks import MARK, Reach, Remark, facts_in
from wds_problems.formats.price_lists.sheet.size_text import size_in
from wds_problems.formats.price_lists.sheet.terms import without_terms
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.header_row import HeaderTest, named_columns
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.layout import is_total
from wds_problems.formats.tables.sheets import MAX_TITLE_ROWS
from wds_problems.formats.tables.table import Stated

_MOST_NOTES = 20  # of one kind that cover a row; any others count as unused
MOST_PRICES = 5000  # cells under the headers of prices, filled or not
_NOTE = re.compile(rf"(?i)({MARK})|(not[ea]s?|n\.?b\.?|hinweis|obs|all|above)\b")


@dataclass(eq=False)
class BlockLine:
    """A row of a list, with the `remarks` that cover it.

    Those that are `remote` stand by another section, and may be meant for that alone.
    """

    row: GridRow
    remarks: list[Remark] = field(default_factory=list)
    remote: list[Remark] = field(default_factory=list)


@dataclass
class SheetBlock:
    header: Header
    lines: list[BlockLine] = field(default_factory=list)

    @property
    def names_prices(self) -> bool:
        """Whether its header does."""
        return any(map(roles.is_price, self.header.headings))

    @property
    def is_list(self) -> bool:
        """Whether it has a row with a size and a price."""
        header = self.header
        return any(header.has_size(each.row) and header.has_price(each.row) for each in self.lines)

    @property
    def marks_sizes(self) -> bool:
        """Whether a cell shows by itself that it holds a size, as DN 100 and 110 x 6,6 do."""
        sizes = [size_in(cell.text) for line in self.lines for cell in line.row.filled]
        return any(size.is_marked for size in sizes if size)


@dataclass
class Outline:
    """`remarks` are all the texts outside the blocks."""

    blocks: list[SheetBlock] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)


def outline(rows: list[GridRow], is_header: HeaderTest, stated: Stated) -> Outline:
    """It has no blocks if no header is found."""
    blocks = _blocks(rows, is_header, stated)
    if sum(len(block.lines) * len(block.header.prices) for block in blocks) > MOST_PRICES:
        return Outline(blocks)  # to be refused
    for block in blocks:
        if start := block.header.second_table():
            left, right = _side_by_side(rows, start)
            halves = outline(left, is_header, stated), outline(right, is_header, stated)
            return Outline(halves[0].blocks + halves[1].blocks, _shared_remarks(*halves))
    lists = [block for block in blocks if block.is_list and not _is_technical(block, rows)]
    blocks = lists or blocks[-1:]
    for block in blocks:
        settle(block.header.cells, USED)
    return Outline(blocks, _cover(rows, blocks))


def _is_technical(block: SheetBlock, rows: list[GridRow]) -> bool:
    """Whether it is a matrix of walls or weights, by the title over it."""
    if block.names_prices or block.header.rows[0] not in rows[1:]:
        return False
    title = Heading(rows[rows.index(block.header.rows[0]) - 1].text)
    is_of_prices = title.has(words.COST, words.RATE, words.CURRENCY)
    return title.has(words.WALL, words.WEIGHT, words.INSIDE) and not is_of_prices


def _blocks(rows: list[GridRow], is_header: HeaderTest, stated: Stated) -> list[SheetBlock]:
    blocks: list[SheetBlock] = []
    block = None
    for index, row in enumerate(rows):
        if index >= MAX_TITLE_ROWS and not blocks:
            break
        if block and row in block.header.rows:
            continue
        if header := header_at(rows, index, is_header, stated):
            block = SheetBlock(header)
            blocks.append(block)
        elif block and _heads_other_table(rows[index - 1 : index + 2], block):
            block = None
            if facts_in(row.text).per:  # it says nothing of the pipes' prices
                settle(row.filled, "the header of another table")
        elif block:
            _add_row(block, row)
    if not blocks:
        return _without_header(rows, stated)
    return blocks


def _without_header(rows: list[GridRow], stated: Stated) -> list[SheetBlock]:
    """Columns that the user has numbered need no header, so they get a blank one."""
    numbered = [name for name in named_columns(stated) if name.isdigit()]
    data = [row for row in rows if sum(cell.is_number for cell in row.filled) > 1]
    if len(numbered) < 2 or not data:
        return []
    block = SheetBlock(Header([GridRow([BLANK] * len(data[0].cells), "")], stated))
    for row in rows[rows.index(data[0]) :]:
        _add_row(block, row)
    return [block]


def _add_row(block: SheetBlock, row: GridRow) -> None:
    """Unless it is a heading, a note, a total or a ruling."""
    header = block.header
    if not block.lines and numbers_columns(row, header):
        settle(row.filled, "the columns' numbers")
    elif not re.search(r"\w", row.text):
        settle(row.filled, "a ruling")
    elif not re.search(r"\w", without_terms(row.text)):
        settle(row.filled, "a term of sale")
    elif _is_total(row, block):
        settle(row.filled, "a total")
    elif _is_product(row, header):
        block.lines.append(BlockLine(row))


def _is_total(row: GridRow, block: SheetBlock) -> bool:
    if row.filled[0].is_number or not re.match(r"(?i)(grand|sub|total|s[uo]m|ges)", row.text):
        return False
    width = len(row.cells)
    body = [[line.row.at(i).value for i in range(width)] for line in block.lines]
    return is_total(row.values, body)


def _is_product(row: GridRow, header: Header) -> bool:
    """It may lack a price."""
    if row.text.startswith("# "):
        return False
    if any(row.at(position).is_number for position in header.sizes + header.prices):
        return True
    has_size = header.has_size(row)
    if len(row.filled) == 1:
        size = size_in(row.text)
        if size and size.is_marked and not header.sizes:
            return "per" not in facts_in(row.text).topics
        is_wordy = re.search(r"[^\W\d]{4}", row.text)
        return has_size and not (is_wordy or facts_in(row.text).topics - {"figure"})
    if header.has_price(row):
        return has_size or not facts_in(row.text).topics & {"per", "length"}
    in_place_of_price = " ".join(row.at(position).text for position in header.prices).strip()
    is_unpriced = Heading(in_place_of_price).has(words.UNPRICED)
    if in_place_of_price:
        return is_unpriced or (has_size and "per" not in facts_in(in_place_of_price).topics)
    return has_size and len(row.text) < 100


def _heads_other_table(around: list[GridRow], block: SheetBlock) -> bool:
    """Of the middle row of three: whether it is a header that names no size and no price."""
    if len(around) < 3 or not block.lines:
        return False
    before, row, after = around
    if len(row.filled) < 2 or re.search(r"(?<!m)\d", row.text):  # m3 is a unit
        return False
    is_apart = row.follows_gap or len(before.filled) == 1
    is_over_figures = any(
        cell.is_number and row.at(position) is not BLANK
        for position, cell in enumerate(after.cells)
    )
    facts = facts_in(row.text)
    is_section = facts.is_about_pipes or facts.material or "class" in facts.topics
    has_price = any(roles.is_price(Heading(cell.text)) for cell in row.filled)
    # "Coils, price per 100 m" heads a section, but "Depth (m), rate per m" another table.
    over_sizes = Heading(" ".join(row.at(position).text for position in block.header.sizes))
    is_section = is_section or over_sizes.has(words.COST, words.RATE)
    if facts.per and not (over_sizes.names_a_unit or over_sizes.has(words.DEPTH, words.OTHER)):
        return False
    return is_over_figures and not is_section and (is_apart or has_price)


def _side_by_side(rows: list[GridRow], start: int) -> tuple[list[GridRow], list[GridRow]]:
    """A text that has its row to itself goes to both."""
    left = []
    right = []
    for row in rows:
        if len(row.filled) == 1 and not row.filled[0].is_number:
            left.append(row)
            right.append(row)
            continue
        left.append(GridRow(row.cells[:start], row.place, row.follows_gap))
        right.append(GridRow([BLANK] * start + row.cells[start:], row.place, row.follows_gap))
    return [row for row in left if row.filled], [row for row in right if row.filled]


def _shared_remarks(left: Outline, right: Outline) -> list[Remark]:
    """A text that stands by both is dealt with once."""
    by_cell = {each.cells[0]: each for each in left.remarks}
    for each in right.remarks:
        each.settled = by_cell.setdefault(each.cells[0], each).settled
    return list(by_cell.values())


def _cover(rows: list[GridRow], blocks: list[SheetBlock]) -> list[Remark]:
    """Gives each line the texts that cover it, and returns all texts."""
    lines = {line.row: line for block in blocks for line in block.lines}
    header_rows = {block.header.rows[0] for block in blocks}
    remarks: list[Remark] = []
    titles: list[Remark] = []
    sections: list[Remark] = []
    pending: list[tuple[GridRow, Remark]] = []
    run: list[BlockLine] = []  # since the last heading
    notes: list[Remark] = []
    last_title: list[Remark] = []  # it may be the heading of the first section
    is_at_top = True
    for row in rows:
        if row not in lines and not (is_at_top and row in header_rows):
            if remark := _remark_of(row):
                pending.append((row, remark))
                remarks.append(remark)
            continue
        if is_at_top:
            titles = _with_reach([remark for _, remark in reversed(pending)], Reach.TITLE)
            is_at_top = False
        elif pending:
            footers, headings = _footers_and_headings(pending, has_rows_above=bool(run))
            notes += footers
            for line in run:
                line.remarks += footers[:_MOST_NOTES]
            if run and headings and not sections:
                last_title = titles[:1]
            sections = (headings + sections[len(headings) :])[:_MOST_NOTES]
            run = []
        pending = []
        if row in lines:
            line = lines[row]
            line.remarks = sections + titles
            line.remote = list(last_title)
            run.append(line)
    closing = _with_reach([remark for _, remark in pending], Reach.NOTE)
    for block in blocks:
        for line in block.lines:
            elsewhere = [each for each in notes[:_MOST_NOTES] if each not in line.remarks]
            line.remarks += closing[:_MOST_NOTES] + elsewhere
            line.remote += elsewhere
    return remarks


def _remark_of(row: GridRow) -> Remark | None:
    cells = [cell for cell in row.filled if cell.fate in ("", USED)]
    if not cells or all(cell.fate for cell in cells):
        return None
    worded = cells
    is_numbered = len(cells) > 1 and not cells[1].is_number
    if is_numbered and re.fullmatch(r"\d+(\.\d+)*\.?", cells[0].text):
        worded = cells[1:]
    return Remark(" ".join(cell.text for cell in worded), cells, Reach.SECTION)


def _with_reach(remarks: list[Remark], reach: Reach) -> list[Remark]:
    for remark in remarks:
        remark.reach = reach
    return remarks


def _footers_and_headings(
    pending: list[tuple[GridRow, Remark]], has_rows_above: bool
) -> tuple[list[Remark], list[Remark]]:
    """Of the texts between two runs of rows. The headings come nearest first."""
    remarks = [remark for _, remark in pending]
    n_footers = 0
    if has_rows_above:
        gaps = [index for index, (row, _) in enumerate(pending) if row.follows_gap]
        n_footers = next(iter(gaps), 0)
        while n_footers < len(remarks) and _NOTE.match(remarks[n_footers].text):
            n_footers += 1
    return _with_reach(remarks[:n_footers], Reach.NOTE), remarks[n_footers:][::-1]
