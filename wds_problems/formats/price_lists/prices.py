"""What the figures in a price list's cost column are the prices of."""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.price_lists.bore_columns import SIZE_WORDS
from wds_problems.formats.price_lists.catalog_columns import (
    CatalogColumns,
    is_price_unit,
    quantities_behind,
)
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Basis, Heading, HeadingError
from wds_problems.formats.tables.table import ASSUMED, Column, Table, option, unit_name

_LONG = 0.3  # metres; a unit or a length above this is of a piece of pipe, not of its bore


def unit_prices(table: Table, columns: CatalogColumns, usual: float) -> tuple[np.ndarray, str]:
    """The prices of `usual` metres, as they are if nothing says else, and how they were read."""
    cost = columns.cost
    figures = table.numbers(cost, "cost", [columns.diameter, columns.wall, columns.roughness])
    basis = _basis(table, cost)
    factor = table.stated.get("cost_factor", basis.factor)
    is_number = isinstance(factor, int | float) and not isinstance(factor, bool)
    if not (is_number and 0 < factor < np.inf):
        raise InputError(f"{option('cost_factor')} must be a number above 0, not {factor!r}.")
    metres, told = _priced_lengths(table, columns, basis, usual)
    _check_one_currency(table)
    if factor != 1:
        told = f"times {factor:,.10g} {told}"
    return figures * factor * (usual / metres), f"{cost} {told}"


def drop_unpriced_rows(table: Table, cost: Column) -> None:
    """Those whose price is on request."""
    is_priced = [not Heading(str(cell)).has(words.UNPRICED) for cell in cost.cells]
    if any(is_priced) and not all(is_priced):
        rows = zip(table.places, is_priced, strict=True)
        places = ", ".join(place for place, is_kept in rows if not is_kept)
        message = f"{table.name}: left out for want of a price: {places}."
        warnings.warn(message, InputWarning, stacklevel=2)
        table.keep(is_priced)


def _check_one_currency(table: Table) -> None:
    for each in table.columns:
        names = {text.text.upper() for text in each.texts}
        if len(names) > 1 and all(text.is_just(words.CURRENCY) for text in each.texts):
            raise InputError(f"{table.name}: {each} mixes currencies. Convert the prices to one.")


def _basis(table: Table, cost: Column) -> Basis:
    """By the header, its cells and any notes, unless the user has stated it."""
    per = table.stated.get("price_per")
    if per is not None:
        metres = _length_in(str(per))
        if not metres:
            raise InputError(
                f"{option('price_per')} is {per!r}. Give a length, such as 'm' or '6 m'."
            )
        return Basis(metres, factor=cost.heading.factor())
    basis = table.read_header(cost, cost.heading.basis, "price_per")
    basis = basis._replace(metres=table.common_unit(cost, "cost", basis.metres))
    for note in map(Heading, table.notes):
        if not note.has(words.COST, words.RATE, words.CURRENCY):
            continue
        try:
            noted = note.basis(is_note=True)
        except HeadingError:  # a title may say anything; only a plain statement counts
            continue
        if noted.metres and basis.metres and not np.isclose(noted.metres, basis.metres):
            continue  # the header is nearer to the figures
        if not basis.metres:
            basis = basis._replace(metres=noted.metres)
        if noted.is_piece:
            basis = basis._replace(is_piece=True)
        if basis.factor == 1:
            basis = basis._replace(factor=noted.factor)
    return basis


def _length_in(text: str) -> float | None:
    """Metres in a text such as "6 m" or "per ft"."""
    try:
        return Heading(f"per {text.removeprefix('per ')}").basis().metres
    except HeadingError:
        return None


def _priced_lengths(
    table: Table, columns: CatalogColumns, basis: Basis, usual: float
) -> tuple[np.ndarray | float, str]:
    """The metres that the prices are for, as one number or one a row, and that in words."""
    is_length_named = "length_column" in table.stated
    if basis.metres and not is_length_named:
        return basis.metres, f"per {unit_name(basis.metres)}"
    cost = columns.cost
    others = [each for each in table.columns if each not in (*columns.of_figures, *columns.names)]
    length = table.one("length", filter(_holds_lengths, others))
    sold_by = _sales_units(others)
    if not is_length_named:
        _refuse_counts(table, cost, others)
    is_price_of_length = length is not None and cost.heading.has(words.LENGTH)
    is_piece = basis.is_piece or is_length_named or is_price_of_length
    if sold_by and not is_piece:
        lengths = [_length_in(str(cell)) for cell in sold_by.cells]
        if all(lengths):
            return np.array(lengths), f"per the length in {sold_by}"
        is_piece = not any(lengths) and all(map(_is_piece, sold_by.texts))
        if not (is_piece and length):
            raise _no_length(table, sold_by, lengths)
    if length:
        return _by_length_column(table, cost, length, is_piece, usual)
    if is_piece:
        raise InputError(
            f"{table.name}: {cost} is the price of a piece of unknown length. Give that with "
            f"{option('price_per')}."
        )
    for mention in _mentions_of_lengths(table, columns):
        raise InputError(
            f"{table.name}: beside {mention!r}, {cost} could be the price of that length, or of "
            f"each {unit_name(usual)}. Say which with {option('price_per')}."
        )
    return usual, f"per {unit_name(usual)} {ASSUMED}"


def _no_length(table: Table, sold_by: Column, lengths: list[float | None]) -> InputError:
    """The refusal of the first unit of sale that is no length."""
    row = lengths.index(None)
    cure = f"give {option('price_per')}"
    if any(lengths):
        cure = "remove the row"
    return table.error(
        row,
        f"the price is per {sold_by.cells[row]!r}, which is no length. Write one, as in "
        f"'6 m', or {cure}.",
    )


def _by_length_column(
    table: Table, cost: Column, length: Column, is_piece: bool, usual: float
) -> tuple[np.ndarray | float, str]:
    """Its lengths are those of the pieces that are priced, or the quantities of a bill."""
    figures = table.numbers(length, "length", [cost])
    unit = table.unit(length, "length", words.LENGTH, words.PIECE)
    if not unit:
        unit = usual
    metres = figures * unit
    if is_piece:
        if not (metres > 0).all():
            raise table.error(int(metres.argmin()), "the length of a piece must be above 0.")
        return metres, f"per the length in {length}"
    is_bill = any(quantities_behind(table, each, cost) is length for each in table.free)
    if is_bill or (length.values == 1).all():
        per = float(metres[0] / length.values[0])
        return per, f"per {unit_name(per)}"
    raise InputError(
        f"{table.name}: {cost} could be the price of the whole {length}, or of each "
        f"{unit_name(usual)}. Say which with {option('length_column')} or "
        f"{option('price_per')}."
    )


def _holds_lengths(column: Column) -> bool:
    """By name, or by a unit that only a piece's length would have."""
    heading = column.heading
    if not column.is_numeric or heading.has(words.COST, words.OTHER) or is_price_unit(heading):
        return False
    is_long = any(map(_is_long_unit, heading.words))
    is_other = heading.has(words.PER, words.DEPTH, words.RATE, words.WALL, {"¤"}, *SIZE_WORDS)
    return heading.has(words.LENGTH) or heading.is_just({"l"}) or (is_long and not is_other)


def _is_long_unit(word: str) -> bool:
    return words.UNITS.get(word, 0) > _LONG


def _is_unit_of_sale(text: Heading) -> bool:
    """A piece, or a length that pipe is sold by."""
    if len(text.words) > 4:
        return False
    metres = _length_in(text.text)
    return (metres is not None and metres > _LONG) or _is_piece(text)


def _is_piece(text: Heading) -> bool:
    return text.is_just(words.PIECE | words.LENGTH | words.SALES_UNIT, {"per"})


def _sales_units(others: list[Column]) -> Column | None:
    """The column that says what is sold for the price: by its header, or else by its cells."""
    beside = {"of", "measure", "de", "medida", "price", "sales", "vente", "venta", "venda"}
    for each in others:
        is_named = each.heading.is_just(words.SALES_UNIT, beside) or each.heading.words == ["um"]
        if is_named or (is_price_unit(each.heading) and each.texts):
            return each
    for each in others:
        if _holds_lengths(each) or each.heading.has(words.DEPTH, words.OTHER):
            continue
        texts = each.texts
        if texts and all(map(_is_unit_of_sale, texts)):
            return each
    return None


def _refuse_counts(table: Table, cost: Column, others: list[Column]) -> None:
    """German lists say in a column PE for how many units the price is. PE 100 is a grade too."""
    for each in others:
        is_named = is_price_unit(each.heading) or each.heading.words == ["pe"]
        if not is_named or each.heading.names_a_unit:
            continue
        counts = set(each.values)
        has_units = any(text.names_a_unit for text in each.texts)
        if counts <= {1, 10, 100, 1000} and counts != {1} and not has_units:
            raise InputError(
                f"{table.name}: {each} could be the length that {cost} is for. Say what that is "
                f"with {option('length_column')} or {option('price_per')}."
            )


def _mentions_of_lengths(table: Table, columns: CatalogColumns) -> Iterator[str]:
    """Cells such as "DI pipe, 6 m long"."""
    for each in table.columns:
        if each in columns.of_figures or each.heading.has(words.DEPTH, words.OTHER):
            continue
        for text in each.texts:
            pairs = pairwise(text.words)
            has_length = any(count[0].isdigit() and _is_long_unit(unit) for count, unit in pairs)
            if has_length and not text.has(words.DEPTH):
                yield text.text
