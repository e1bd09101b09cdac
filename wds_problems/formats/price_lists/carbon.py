"""The embodied carbon of a length in each row of a price list.

A study may have no use for it, so what cannot be read draws a warning and not a refusal.
"""

import re
from typing import NamedTuple

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.catalog_columns import CatalogColumns
from wds_problems.formats.price_lists.lengths import LengthReader, PricedLength
from wds_problems.formats.price_lists.prices import Price
from wds_problems.formats.price_lists.sales_columns import LONGEST_STICK
from wds_problems.formats.price_lists.sheet.carbon_header import CarbonHeader, carbon_header
from wds_problems.formats.price_lists.sheet.ledger import listed
from wds_problems.formats.price_lists.sheet.price_table import GAPS, PriceTable
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Basis, Heading, HeadingError
from wds_problems.formats.tables.table import ASSUMED, Column, unit_name

_MOST_NAMED = 4
_PER_MASS = re.compile(rf"(?:/|per|por|par|pro) ({'|'.join(words.MASSES)})\b")


class Carbon(NamedTuple):
    """`value` is in kg CO2-e for the network's unit of length."""

    value: float | None = None
    cells: str = ""
    told: str = ""


def carbon_in(
    table: PriceTable, columns: CatalogColumns, prices: list[Price], usual: float
) -> list[Carbon]:
    """Of each row. `usual` are the metres in the network's unit of length."""
    found = _carbon_column(table)
    if found is None:
        return [Carbon()] * len(prices)
    column, header = found
    try:
        reader = _CarbonReader(table, columns, column, header, usual)
    except HeadingError:
        table.warn(
            f"{column} is not used, as its unit is not understood. Head it as in 'kg CO2-e per m'."
        )
        return [Carbon()] * len(prices)
    carbons = []
    faults = []
    for row, price in enumerate(prices):
        try:
            carbons.append(reader.carbon(row, price))
        except ValueError as fault:
            carbons.append(Carbon())
            faults.append(f"{table.address(column, row)} {str(fault).rstrip('.')}")
    if faults:
        table.warn(f"some sizes have no carbon, as under {column} {listed(faults, _MOST_NAMED)}.")
    return carbons


def _carbon_column(table: PriceTable) -> tuple[Column, CarbonHeader] | None:
    """Of several, the total, or else the first."""
    found = []
    for column in table.columns:
        if header := carbon_header(column.heading.text):
            found.append((column, header))
    if not found:
        return None
    found = [each for each in found if each[0].is_numeric] or found[:1]
    found.sort(key=lambda each: not Heading(each[1].rest).has({"total", "gesamt"}))
    if len(found) > 1:
        others = " or ".join(str(column) for column, _ in found[1:])
        table.warn(
            f"carbon is from {found[0][0]}, not from {others}. To take another, keep only that."
        )
    return found[0]


class _CarbonReader:
    """Raises a `HeadingError` if the header's unit is not that of a length of pipe."""

    def __init__(
        self,
        table: PriceTable,
        columns: CatalogColumns,
        column: Column,
        header: CarbonHeader,
        usual: float,
    ) -> None:
        self.table = table
        self.column = column
        self.mass = header.mass
        self.usual = usual
        self.lengths = LengthReader(table, columns, columns.costs[0], usual)
        others = [each for each in columns.of_figures if each]
        self.decimal = table.decimal_mark(column, "carbon", others)
        self.per_kilograms = 0.0
        self.basis = Basis()
        per_mass = _PER_MASS.search(header.rest)
        if per_mass and self.lengths.sales.weights:
            self.per_kilograms = words.MASSES[per_mass[1]]
        else:
            self.basis = self._basis(Heading(header.rest))

    def _basis(self, heading: Heading) -> Basis:
        basis = heading.basis()
        if heading.has(words.PACK) and not basis.metres:
            raise HeadingError("a pack has no known length")
        if heading.unknown:
            unknown = ", ".join(map(repr, dict.fromkeys(heading.unknown)))
            self.table.warn(f"{unknown} in the header {self.column} is taken to change nothing.")
        is_of_length = heading.has(words.LENGTH) and not heading.has({"unit"})
        return basis._replace(is_piece=basis.is_piece or is_of_length)

    def carbon(self, row: int, price: Price) -> Carbon:
        """Raises a ValueError that says what is wrong with its cell."""
        cell = self.column.cells[row]
        if cell in GAPS:
            raise ValueError("is blank")
        figure = cells.number(cell, self.decimal)
        if figure < 0:
            raise ValueError(f"is {figure:g}, which is below 0")
        try:
            length = self._length(row, price)
        except InputError:
            raise ValueError("is for a piece or a weight of unknown length") from None
        kilograms = figure * self.basis.factor * words.MASSES[self.mass or "kg"]
        unit = self.mass or f"kg {ASSUMED}"
        if self.basis.factor != 1:
            unit += f" times {self.basis.factor:,.10g}"
        return Carbon(
            float(kilograms * (self.usual / length.metres)),
            f"{self.table.use(self.column, row)} {length.cells}".strip(),
            f"{self.column} in {unit} {length.told}",
        )

    def _length(self, row: int, price: Price) -> PricedLength:
        """What the row's figure is for."""
        weights = self.lengths.sales.weights
        if weights and self.per_kilograms:
            return self.lengths.by_weight(weights, self.per_kilograms, row)
        metres = self.basis.metres
        if (figure := cells.figure(self.column.cells[row])) and figure.unit:
            metres = figure.unit
        if metres:
            return PricedLength(metres, f"per {unit_name(metres)}")
        if self.basis.is_piece:
            return self._piece(row, price)
        if price.metres != self.usual:
            self.table.warn(
                f"{self.column} names no length, so it is taken to be per "
                f"{unit_name(self.usual)}, though the price is not. Name one in the header."
            )
        return PricedLength(self.usual, f"per {unit_name(self.usual)} {ASSUMED}")

    def _piece(self, row: int, price: Price) -> PricedLength:
        try:
            return self.lengths.piece(row, "")
        except InputError:
            if not 1 < price.metres <= LONGEST_STICK:
                raise
        # Only the price's header gives a piece's length, as in "Price per 6 m".
        return PricedLength(price.metres, f"per {unit_name(price.metres)}")
