"""Finding the headers of a price list, which may span several rows and stand several times."""

import re
from functools import cached_property, lru_cache, reduce
from itertools import pairwise

from wds_problems.formats.price_lists.ratings import class_in, class_under
from wds_problems.formats.price_lists.sheet import roles
from wds_problems.formats.price_lists.sheet.grid import (
    BLANK,
    USED,
    GridCell,
    GridRow,
    column_letters,
)
from wds_problems.formats.price_lists.sheet.size_text import size_in
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.header_row import HeaderTest, is_header_row, joined
from wds_problems.formats.tables.headings import Heading
from wds_problems.formats.tables.sheets import Row
from wds_problems.formats.tables.table import Stated, is_same

_MOST_ROWS = 4  # of one header
_LONGEST_PART = 40  # characters in a cell under a header's first row
CORNER = GridCell("Size", fate=USED)  # heads sizes that go across from a blank cell


class Header:
    """`rows` are from the top down. `above` are the cells of a row of units over them."""

    def __init__(self, rows: list[GridRow], stated: Stated) -> None:
        self.rows = rows
        self.stated = stated
        self.above: list[GridCell] = []
        layers = [_labels(row) for row in rows]
        for upper, lower in pairwise(layers):
            for position, text in enumerate(upper[: len(lower)]):
                if text == lower[position] and not roles.variant_in(str(text)):
                    lower[position] = ""  # one cell, merged downwards
        texts = reduce(lambda lower, upper: joined(upper, lower), reversed(layers))
        self.texts = [str(text) for text in texts]

    @cached_property
    def headings(self) -> list[Heading]:
        return [roles.heading_of(text) for text in self.texts]

    @property
    def cells(self) -> list[GridCell]:
        return [cell for row in self.rows for cell in row.filled] + self.above

    @cached_property
    def sizes(self) -> list[int]:
        """The positions of the columns of sizes."""
        named = self._named("diameter") + self._named("outside_diameter")
        found = named or [i for i, each in enumerate(self.headings) if roles.is_size(each)]
        classes = [i for i, each in enumerate(self.headings) if roles.is_bare_class(each)]
        if not found and len(classes) > 1 and classes[0] > 0:
            corner = self.headings[classes[0] - 1]  # of a matrix
            if not corner.text or roles.is_class(corner):
                return [classes[0] - 1]
        return found or [i for i, each in enumerate(self.headings) if roles.may_be_size(each)][:1]

    @cached_property
    def prices(self) -> list[int]:
        """Those of prices. Classes, or unknown words, head prices only if nothing else does."""
        found = self._named("cost")
        for fits in (roles.is_price, roles.is_bare_class, roles.is_unknown):
            fitting = [i for i, each in enumerate(self.headings) if fits(each)]
            if fitting and not (found and fits is roles.is_unknown):
                return sorted({*found, *fitting})
        return found

    def _named(self, role: str) -> list[int]:
        wanted = self.stated.get(f"{role}_column")
        if wanted is None:
            return []
        found = [i for i, text in enumerate(self.texts) if is_same(text, wanted)]
        if not found and str(wanted).isdigit() and 0 < int(wanted) <= len(self.texts):
            return [int(wanted) - 1]
        return found

    def has_size(self, row: GridRow) -> bool:
        """In a column of sizes, or in a description."""
        if any(_is_size(row.at(position)) for position in self.sizes):
            return True
        texts = [cell for i, cell in enumerate(row.cells) if i not in self.prices]
        return any(_is_size(cell) for cell in texts if not cell.is_number or _has_letters(cell))

    def has_price(self, row: GridRow) -> bool:
        """Or what may be one: a cell that starts with a figure or with money."""
        for cell in map(row.at, self.prices):
            if cell.is_number or re.match(r"\W*[\d.,]+[*†‡]*($|[^\d.,%])(?!%)", cell.text):
                return True
        return False

    def second_table(self) -> int | None:
        """Where another table starts to its right, with sizes and prices of its own."""
        if not (self.sizes and self.prices):
            return None
        first = self.headings[self.sizes[0]]
        for position in self.sizes[1:]:
            is_between = self.prices[0] < position < self.prices[-1]
            is_again = roles.size_kind(self.headings[position]) == roles.size_kind(first)
            if is_between and (is_again or "" in self.texts[self.prices[0] : position]):
                last_price = max(each for each in self.prices if each < position)
                n_leading = len([text for text in self.texts[: self.sizes[0]] if text])
                return max(position - n_leading, last_price + 1)
        return None


def _has_letters(cell: GridCell) -> bool:
    return bool(re.search(r'[^\W\d]|"', cell.text))


def _is_size(cell: GridCell) -> bool:
    return cell is not BLANK and size_in(cell.text) is not None


def _labels(row: GridRow) -> Row:
    """Its texts. After a cell such as PN or SDR, figures are classes."""
    texts: Row = [cell.text for cell in row.cells]
    if not _is_row_of_classes(row):
        return texts
    first, *others = [cell for cell in row.filled if not _is_repeat(cell, row)]
    for position, cell in enumerate(row.cells):
        if cell in others and cell.is_number and (found := class_under(first.text, cell.text)):
            texts[position] = found.label
    if not roles.is_size(Heading(first.text)):
        texts[row.cells.index(first)] = ""
    return texts


def _is_repeat(cell: GridCell, row: GridRow) -> bool:
    """Whether it is the header of the sizes, to the left of a row of classes and its label."""
    return cell is row.filled[0] and not roles.is_class(Heading(cell.text))


def _is_row_of_classes(row: GridRow) -> bool:
    cells = [cell for cell in row.filled if not _is_repeat(cell, row)]
    if len(cells) < 2 or row.filled[0].is_number or class_in(cells[0].text):
        return False
    is_label = len(cells[0].text) < _LONGEST_PART and roles.is_class(Heading(cells[0].text))
    return is_label and all(cell.is_number for cell in cells[1:])


def _is_wording(row: GridRow) -> bool:
    """Whether it could be part of a header."""
    if _is_row_of_classes(row):
        return True
    if sum(cell.is_number for cell in row.filled) > 1:
        return False
    for cell in row.filled:
        size = size_in(re.sub(r"\(.*\)$", "", cell.text))
        if (size and size.is_marked) or Heading(cell.text).has(words.UNPRICED):
            return False
    return True


def _names_columns(rows: list[GridRow], is_header: HeaderTest, stated: Stated) -> bool:
    if not all(map(_is_wording, rows)) or len(rows[0].filled) + len(rows) < 3:
        return False
    return is_header_row(list(Header(rows, stated).texts), is_header, stated)


def _may_name_columns(rows: list[GridRow], stated: Stated) -> bool:
    """A quick test, which spares most rows the full one."""
    if "cost_column" in stated or any(map(_is_row_of_classes, rows)):
        return True
    return any(_is_telling(cell.text) for row in rows for cell in row.filled)


@lru_cache(maxsize=4096)
def _is_telling(text: str) -> bool:
    heading = roles.heading_of(text)
    is_money = heading.has(words.COST, words.RATE, words.CURRENCY, {"net", "netto"})
    return is_money or bool(roles.variant_in(text)) or roles.is_size(heading)


def header_at(
    rows: list[GridRow], index: int, is_header: HeaderTest, stated: Stated
) -> Header | None:
    """The header whose columns this row names, alone or with the next. It may start higher up."""
    row = rows[index]
    following = rows[index + 1 : index + 2]
    if not (_is_wording(row) and _may_name_columns([row, *following], stated)):
        return None
    if following and _names_columns(following, is_header, stated):
        is_units = not any(map(roles.is_size, Header(following, stated).headings))
        if not (is_units and len(row.filled) > 1 and _names_columns([row], is_header, stated)):
            return None  # a title may use the columns' words too
    own = [row]
    if not _names_columns(own, is_header, stated):
        if not following or len(row.filled) < 2:
            return None
        own += following
        is_figures = _is_under(Header([row], stated), following[0])
        if not (is_figures or _is_wording(following[0])):
            return None
        if not is_header_row(list(Header(own, stated).texts), is_header, stated):
            return None
    for lower in rows[index + len(own) : index + _MOST_ROWS]:
        if not _is_under(Header(own, stated), lower):
            break
        own.append(lower)
    return _with_rows_above(Header(own, stated), rows[max(index - 2, 0) : index])


def _is_under(header: Header, row: GridRow) -> bool:
    """Whether it goes on with the header, as a row of units or of classes does."""
    if _is_row_of_classes(row):
        return True
    if row.follows_gap or any(len(cell.text) > _LONGEST_PART for cell in row.filled):
        return False
    numbers = [cell for cell in row.filled if cell.is_number]
    if numbers:  # classes as figures, under one cell that says what they are
        start = row.cells.index(numbers[0])
        over = [*header.texts, *[""] * len(row.cells)][start : start + len(numbers)]
        is_spanned = len(numbers) > 1 and not any(over[1:])
        is_sized = any(row.at(position).is_number for position in header.sizes)
        return is_spanned and roles.is_class(Heading(over[0])) and not is_sized
    if not _is_wording(row) or header.has_size(row):
        return False
    if len(row.filled) == 1:
        is_first = not any(header.texts[: row.cells.index(row.filled[0])])
        unit = Heading(row.text)
        is_unit = unit.names_a_unit or unit.has(words.CURRENCY, {"%", "bar", "psi", "kpa", "mpa"})
        return (
            is_unit
            and len(unit.words) <= 5
            and not class_in(row.text)
            and (not is_first or row.text in words.UNITS)
        )
    spans = [i for i in range(len(row.cells)) if not any(header.texts[i : i + 1])]
    return any(row.at(i) is not BLANK for i in header.prices + spans) or len(row.filled) > 2


def _with_rows_above(header: Header, above: list[GridRow]) -> Header:
    """Over a header there may be rows of groups, or one of units. A title starts on the left."""
    for row in reversed(above):
        if header.rows[0].follows_gap or not _is_wording(row):
            break
        start = next(i for i, text in enumerate(header.texts) if text)
        if len(row.filled) == 1 and row.cells.index(row.filled[0]) <= start:
            break
        if not _is_row_of_groups(row, header):
            _add_units(header, row, start)
            break
        header = Header([row, *header.rows], header.stated)
    return header


def _is_row_of_groups(row: GridRow, header: Header) -> bool:
    upper = Header([row], header.stated)
    over_blanks = [i for i in upper.sizes + upper.prices if not any(header.texts[i : i + 1])]
    if len(row.filled) > 1 and set(over_blanks) & set(upper.sizes):
        return True
    if header.second_table() is not None:
        return False
    if _is_row_of_classes(row):
        return True
    prices = [header.headings[position] for position in header.prices]
    texts = [each.text for each in prices]
    if len(set(texts)) < len(texts) or not any(map(roles.is_price, prices)):
        return not any(cell.is_number for cell in row.filled)
    return len(row.filled) > 1 and bool(over_blanks)


def _add_units(header: Header, row: GridRow, start: int) -> None:
    if row.at(start) is not BLANK or len(row.cells) > len(header.texts):
        return
    for position, cell in enumerate(row.cells):
        over = Heading(cell.text)
        if len(over.words) <= 3 and over.names_a_unit and not cell.is_number:
            header.texts[position] = f"{header.texts[position]} {cell.text}".strip()
            header.above.append(cell)
    vars(header).pop("headings", None)


def numbers_columns(row: GridRow, header: Header) -> bool:
    """As the row 1, 2, 3 or (1), (2), (3) does under the header of a schedule of rates."""
    texts = [cell.text.strip("()[]-.") for cell in row.filled]
    is_count = texts == [str(number) for number in range(1, len(texts) + 1)]
    is_whole = len(texts) == len([text for text in header.texts if text])
    return is_count and is_whole and (len(texts) > 2 or not row.filled[0].is_number)


def transposed(rows: list[GridRow]) -> list[GridRow]:
    """With each run of rows of several cells turned, so that sizes go down. Titles stay."""
    turned: list[GridRow] = []
    run: list[GridRow] = []
    for row in [*rows, GridRow([], "")]:
        is_sizes = len(row.filled) > 2 and all(map(_is_size, row.filled[-2:]))
        if run and (len(row.filled) < 2 or row.follows_gap):
            for position in range(max(len(each.cells) for each in run)):
                cells = [each.at(position) for each in run]
                turned.append(GridRow(cells, f"column {column_letters(position)}"))
            run = []
        is_under_blank = not run and len(row.filled) > 1 and row.cells[0] is BLANK
        if is_under_blank and all(map(_is_size, row.filled)):
            start = row.cells.index(row.filled[0])
            run.append(GridRow([*row.cells[: start - 1], CORNER, *row.cells[start:]], row.place))
        elif is_sizes or (len(row.filled) > 1 and (run or roles.is_size(Heading(row.text)))):
            run.append(row)
        else:
            turned.append(row)
    return [row for row in turned if row.filled]
