"""What the figures in a price list's cost column are the prices of."""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.price_lists.bore_columns import SIZE_WORDS
from wds_problems.formats.price_lists.catalog_columns import Columns, is_extension, is_price_unit
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Basis, Heading, HeadingError
from wds_problems.formats.tables.table import Column, Table, option, unit_name


def unit_prices(table: Table, columns: Columns, usual: float) -> tuple[np.ndarray, str]:
    """The prices of `usual` metres, as they are if nothing says else, and how they were read."""
    cost, stated = columns.cost, table.stated
    figures = table.numbers(cost, "cost", [columns.diameter, columns.wall, columns.roughness])
    basis = _basis(table, cost)
    factor = stated.get("cost_factor", basis.factor)
    if isinstance(factor, bool) or not isinstance(factor, int | float) or not 0 < factor < np.inf:
        raise InputError(f"{option('cost_factor')} must be a number above 0, not {factor!r}.")
    metres, told = _priced_lengths(table, columns, basis, usual)
    _check_one_currency(table)
    times = f" times {factor:,.10g}" * (factor != 1)
    return figures * factor * (usual / metres), f"{cost}{times} {told}"


def drop_unpriced_rows(table: Table, cost: Column) -> None:
    """Those whose price is on request."""
    is_priced = [not Heading(str(cell)).has(words.UNPRICED) for cell in cost.cells]
    if any(is_priced) and not all(is_priced):
        places = ", ".join(p for p, kept in zip(table.places, is_priced, strict=True) if not kept)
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
    if (per := table.stated.get("price_per")) is not None:
        metres = _length_in(str(per))
        if not metres:
            raise InputError(
                f"{option('price_per')} is {per!r}. Give a length, such as 'm' or '6 m'."
            )
        return Basis(metres, factor=cost.heading.factor())
    basis = table.understood(cost, cost.heading.basis, "price_per")
    basis = basis._replace(metres=table.agreed(cost, "cost", basis.metres))
    for note in (
        each
        for each in map(Heading, table.notes)
        if each.has(words.COST, words.RATE, words.CURRENCY)
    ):
        try:
            noted = note.basis(is_note=True)
        except HeadingError:  # a title may say anything; only a plain statement counts
            continue
        if noted.metres and basis.metres and not np.isclose(noted.metres, basis.metres):
            continue  # the header is nearer to the figures
        factor = basis.factor if basis.factor != 1 else noted.factor
        basis = Basis(basis.metres or noted.metres, basis.is_piece or noted.is_piece, factor)
    return basis


def _length_in(text: str) -> float | None:
    try:
        return Heading(f"per {text.removeprefix('per ')}").basis().metres
    except HeadingError:
        return None


def _priced_lengths(
    table: Table, columns: Columns, basis: Basis, usual: float
) -> tuple[np.ndarray | float, str]:
    if basis.metres and "length_column" not in table.stated:
        return basis.metres, f"per {unit_name(basis.metres)}"
    cost = columns.cost
    others = [each for each in table.columns if each not in (*columns[:5], *columns.names)]
    length, sold_by = table.one("length", filter(_holds_lengths, others)), _sales_units(others)
    if "length_column" not in table.stated:
        _refuse_counts(table, cost, others)
    is_piece = (
        basis.is_piece
        or "length_column" in table.stated
        or bool(length and cost.heading.has(words.LENGTH))
    )
    if sold_by and not is_piece:
        lengths = [_length_in(str(cell)) for cell in sold_by.cells]
        if all(lengths):
            return np.array(lengths), f"per the length in {sold_by}"
        is_piece = not any(lengths) and all(map(_is_piece, sold_by.texts))
        if not (is_piece and length):
            row = lengths.index(None)
            cure = "remove the row" if any(lengths) else f"give {option('price_per')}"
            raise table.error(
                row,
                f"the price is per {sold_by.cells[row]!r}, which is no length. Write one, as in "
                f"'6 m', or {cure}.",
            )
    if length:
        metres = table.numbers(length, "length", [cost]) * (
            table.unit(length, "length", words.LENGTH, words.PIECE) or usual
        )
        if is_piece:
            if not (metres > 0).all():
                raise table.error(int(metres.argmin()), "the length of a piece must be above 0.")
            return metres, f"per the length in {length}"
        if (
            any(is_extension(table, each, cost) is length for each in table.free)
            or (table.values(length) == 1).all()
        ):
            per = float(metres[0] / table.values(length)[0])
            return per, f"per {unit_name(per)}"
        raise InputError(
            f"{table.name}: {cost} could be the price of the whole {length}, or of each "
            f"{unit_name(usual)}. Say which with {option('length_column')} or "
            f"{option('price_per')}."
        )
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
    return usual, f"per {unit_name(usual)} (assumed)"


def _holds_lengths(column: Column) -> bool:
    """By name, or by a unit that only a piece's length would have."""
    heading = column.heading
    if not column.is_numeric or heading.has(words.COST, words.OTHER) or is_price_unit(heading):
        return False
    is_long = any(words.UNITS.get(word, 0) > 0.3 for word in heading.words)
    is_other = heading.has(words.PER, words.DEPTH, words.RATE, words.WALL, {"¤"}, *SIZE_WORDS)
    return heading.has(words.LENGTH) or heading.is_just({"l"}) or (is_long and not is_other)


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
        is_brief = [len(text.words) <= 4 for text in each.texts]
        if is_brief and all(is_brief) and not (each.is_numeric and _holds_lengths(each)):
            sold = [(_length_in(text.text) or 0) > 0.3 or _is_piece(text) for text in each.texts]
            if all(sold) and not each.heading.has(words.DEPTH, words.OTHER):
                return each
    return None


def _refuse_counts(table: Table, cost: Column, others: list[Column]) -> None:
    """German lists say in a column PE for how many units the price is. PE 100 is a grade too."""
    for each in others:
        is_named = is_price_unit(each.heading) or each.heading.words == ["pe"]
        counts = set(table.values(each)) if is_named and not each.heading.names_a_unit else {1}
        has_units = any(text.names_a_unit for text in each.texts)
        if counts <= {1, 10, 100, 1000} and counts != {1} and not has_units:
            raise InputError(
                f"{table.name}: {each} could be the length that {cost} is for. Say what that is "
                f"with {option('length_column')} or {option('price_per')}."
            )


def _mentions_of_lengths(table: Table, columns: Columns) -> Iterator[str]:
    """Cells such as "DI pipe, 6 m long"."""
    for each in table.columns:
        for text in () if each in columns[:5] else each.texts:
            pairs = pairwise(text.words)
            has_length = any(a[0].isdigit() and words.UNITS.get(b, 0) > 0.3 for a, b in pairs)
            if has_length and not (
                text.has(words.DEPTH) or each.heading.has(words.DEPTH, words.OTHER)
            ):
                yield text.text
