"""The columns of a price list that say how much pipe a price is for."""

import re
from typing import NamedTuple

import numpy as np

from wds_problems.formats.price_lists.catalog_columns import CatalogColumns
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import LONG
from wds_problems.formats.price_lists.sheet.roles import SIZE_WORDS, is_price_unit
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading, HeadingError
from wds_problems.formats.tables.table import Column

LONGEST_STICK = 18  # metres


class SalesColumns(NamedTuple):
    """`sold_by` has units such as m or each, and `counts` how many of them a price is for."""

    lengths: list[Column]
    sold_by: Column | None
    counts: Column | None
    pack_counts: Column | None
    weights: Column | None


def find_sales_columns(table: PriceTable, columns: CatalogColumns) -> SalesColumns:
    """Among those that have no other role."""
    taken = (*columns.of_figures, *columns.names, *columns.classes, *columns.other_costs)
    others = [each for each in table.columns if each not in taken and any(each.cells)]
    lengths = [each for each in others if _holds_lengths(each, table.guesses)]
    if "length_column" in table.stated:
        lengths = list(filter(None, [table.named("length")]))
    pack_counts = next(filter(_holds_pack_counts, others), None)
    if len(lengths) > 1:
        lengths = [each for each in lengths if each is not pack_counts]
    counts = next(filter(_holds_counts, others), None)
    sold_by = _sales_units([each for each in others if each is not counts])
    weights = next(filter(_holds_weights, table.free), None)
    return SalesColumns(lengths, sold_by, counts, pack_counts, weights)


def length_in(text: str) -> float | None:
    """Metres in a text such as "6 m", "per ft" or "€/m"."""
    if text in ("C", "CFT", "CLF"):  # American for a hundred feet
        text = "100 ft"
    if not re.search(r"(?i)/|\bper\b", text):
        text = f"per {text}"
    try:
        return Heading(text).basis().metres
    except HeadingError:
        return None


def _holds_lengths(column: Column, counts_packs: bool) -> bool:
    """By name, or by a unit that only a piece's length would have."""
    heading = column.heading
    if not column.is_numeric or heading.has(words.COST, words.WEIGHT) or is_price_unit(heading):
        return False
    is_long = any(words.UNITS.get(word, 0) > LONG for word in heading.words)
    if counts_packs and heading.has(words.PACK, words.PIECE):
        figures = map(cells.figure, filter(None, column.cells))
        if is_long or all(each and each.unit for each in figures):
            return True
    if heading.has(words.OTHER, words.CLASS):
        return False
    is_other = heading.has(words.PER, words.DEPTH, words.RATE, words.WALL, {"¤"}, *SIZE_WORDS)
    return heading.has(words.LENGTH) or heading.is_just({"l"}) or (is_long and not is_other)


def is_of_stock_lengths(metres: np.ndarray) -> bool:
    """Of sticks and coils, and not the quantities of a bill."""
    known = metres[np.isfinite(metres)]
    is_coil = (known <= 500) & (np.isclose(known % 25, 0) | np.isclose(known / 0.3048 % 50, 0))
    return len(set(known)) <= 4 and bool(((known <= LONGEST_STICK) | is_coil).all())


def is_piece_word(text: Heading) -> bool:
    """Whether a unit of sale is a piece."""
    pieces = words.PIECE | words.LENGTH | words.SALES_UNIT | words.PIPE | words.PACK
    return text.is_just(pieces | {"no", "nos", "st", "u", "lg", "jt", "br", "pz"}, words.PER)


def _is_unit_of_sale(text: Heading) -> bool:
    """A piece, or a length that pipe is sold by."""
    if len(text.words) > 4:
        return False
    metres = length_in(text.text)
    return (metres is not None and metres > LONG) or is_piece_word(text)


def names_sales_units(heading: Heading) -> bool:
    """As Unit and UoM do."""
    beside = {"of", "measure", "de", "medida", "price", "sales", "vente", "venta", "venda"}
    return heading.is_just(words.SALES_UNIT, beside) or heading.words == ["um"]


def _sales_units(others: list[Column]) -> Column | None:
    """The column that says what is sold for the price: by its header, or else by its cells."""
    for each in others:
        is_named = names_sales_units(each.heading)
        if is_named or (is_price_unit(each.heading) and each.texts):
            return each
    for each in others:
        if _holds_lengths(each, False) or each.heading.has(words.DEPTH, words.OTHER):
            continue
        texts = each.texts
        if texts and all(map(_is_unit_of_sale, texts)):
            return each
    return None


def _holds_weights(column: Column) -> bool:
    """Of a length, as in kg/m."""
    return bool(re.search(r"\b(kg|lb) / (m|ft)( |$)", " ".join(column.heading.words)))


def _holds_pack_counts(column: Column) -> bool:
    """As under Pipes per pack."""
    return column.is_numeric and column.heading.has(words.PACK) and not column.heading.names_a_unit


def _holds_counts(column: Column) -> bool:
    """German lists say in a column PE for how many units the price is. PE 100 is a grade too."""
    if not column.is_numeric or any(text.names_a_unit for text in column.texts):
        return False
    if is_price_unit(column.heading):
        return True
    return column.heading.words == ["pe"] and set(column.values) <= {1, 10, 100, 1000}
