"""What the figures in a price list's cost column are the prices of."""

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats import vocabulary as words
from wds_problems.formats.catalog_columns import Columns, is_extension
from wds_problems.formats.headings import Basis, Heading, HeadingError
from wds_problems.formats.table import Column, Table, option, unit_name


def unit_prices(table: Table, columns: Columns, usual: float) -> tuple[np.ndarray, str]:
    """The prices of `usual` metres, as they are if nothing says else, and how they were read."""
    cost, stated = columns.cost, table.stated
    figures = table.numbers(cost, "cost", [columns.diameter, columns.wall, columns.roughness])
    basis = _basis(table, cost)
    factor = stated.get("cost_factor", basis.factor)
    if isinstance(factor, bool) or not isinstance(factor, int | float) or not 0 < factor < np.inf:
        raise InputError(f"{option('cost_factor')} must be a number above 0, not {factor!r}.")
    metres, told = _priced_lengths(table, columns, basis, usual)
    return figures * factor * (
        usual / metres
    ), f"{cost}{f' times {factor:,.10g}' * (factor != 1)} {told}"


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
    length = table.one(
        "length",
        (
            e
            for e in others
            if e.is_numeric
            and (e.heading.has(words.LENGTH) or e.heading.is_just({"l"}))
            and not e.heading.has(words.COST, words.OTHER)
        ),
    )
    sold_by = next(
        (
            each
            for each in others
            if each.heading.is_just(
                words.SALES_UNIT | {"per"}, {"of", "measure", "de", "medida", "price", "sales"}
            )
            or each.heading.words == ["um"]
        ),
        None,
    )
    is_piece = (
        basis.is_piece
        or "length_column" in table.stated
        or bool(length and cost.heading.has(words.LENGTH))
    )
    if sold_by and not is_piece:
        lengths = [_length_in(str(cell)) for cell in sold_by.cells]
        if all(lengths):
            return np.array(lengths), f"per the length in {sold_by}"
        is_piece = not any(lengths) and all(
            Heading(str(c)).has(words.PIECE, words.LENGTH, words.SALES_UNIT) for c in sold_by.cells
        )
        if not (is_piece and length):
            row = lengths.index(None)
            raise table.error(
                row,
                f"the price is per {sold_by.cells[row]!r}, which is no length. Write one, as in "
                f"'6 m', or give {option('price_per')}.",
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
    return usual, f"per {unit_name(usual)} (assumed)"
