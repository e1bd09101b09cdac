"""From one table of a price list to the pipes that it offers, each with the cells it came from."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wds_problems.formats.formula import Formula
from wds_problems.formats.price_lists import rows
from wds_problems.formats.price_lists.bores import Bore, BoreReader, check_unit
from wds_problems.formats.price_lists.carbon import Carbon, carbon_in
from wds_problems.formats.price_lists.catalog_columns import (
    ROUGHNESS_WORDS,
    CatalogColumns,
    find_columns,
    is_roughness,
    law_name,
    law_of,
    quantities_behind,
)
from wds_problems.formats.price_lists.lengths import UnknownLengthError
from wds_problems.formats.price_lists.prices import Price, PriceReader
from wds_problems.formats.price_lists.ratings import NOT_WORKING, PressureClass
from wds_problems.formats.price_lists.sheet import roles
from wds_problems.formats.price_lists.sheet.grid import UNSAVED
from wds_problems.formats.price_lists.sheet.ledger import listed
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Reach
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.table import ASSUMED, Column, unit_as_read
from wds_problems.units import Units

_PLAUSIBLE_ROUGHNESS = {
    Formula.HAZEN_WILLIAMS: (20.0, 200.0),
    Formula.DARCY_WEISBACH: (1e-9, 50.0),
    Formula.CHEZY_MANNING: (0.001, 0.1),
}
_METRES_PER = (["m", "per"], ["ft", "per"])  # as in Ft per pallet
_NUMBERING = {"line", "row", "ligne", "linea", "linha", "zeile", "position", "plant", "warehouse"}
_CODE = re.compile(r"[A-Z]+-\d+|\d+(\.\d\d?)+\.(\d\d?|\d{4})")  # HID-02 or 3.1.1
_STATUS = {"status", "active", "available", "estado", "statut", "situacao", "aktiv"}
# A column with one of these says nothing of a price or a bore.
_BESIDE_THE_POINT = (
    words.WEIGHT, words.CODE, words.SERIAL, words.NAME, words.CLASS, words.WALL, words.DEPTH,
    words.OTHER - words.QUANTITY - {"%"}, words.LOGISTICS,
)  # fmt: skip


class Pipework(NamedTuple):
    """What a price list is read against: a network's units, law and diameters (m).

    Without a law, the list's own column of roughness says which it is for.
    """

    units: Units
    formula: Formula | None
    diameters: np.ndarray


class Roughness(NamedTuple):
    """In the network's unit. Without a `value`, a pipe keeps the one in the file."""

    value: float | None = None
    cells: str = ""
    told: str = "the network"
    law: Formula | None = None


@dataclass
class ListedOffer:
    """One pipe of a list. `context` are the texts that may tell it from another of its size."""

    place: str
    bore: Bore
    price: Price
    roughness: Roughness
    carbon: Carbon
    name: str
    name_cells: str
    pressure_class: PressureClass
    class_cells: str
    material: str
    context: list[str]
    sheet: str


def offers_in(table: PriceTable, network: Pipework, keeps_zero: bool) -> list[ListedOffer]:
    """A row whose price is for no known length is left out, and its refusal kept in the ledger."""
    if table.guesses:
        rows.leave_out_withdrawn(table)
    if not table.lines:
        return []
    columns = find_columns(table, network.formula)
    rows.leave_out_incomplete(table, columns, keeps_zero)
    if not table.lines:
        return []
    prices = _prices(table, columns, network.units.length)
    if not prices:
        return []
    rows.doubt_strangers(table)
    each_row = range(len(prices))
    classes = [rows.class_of(table, columns, row) for row in each_row]
    reader = BoreReader(table, columns, [found for found, _ in classes], network.units)
    bores = [reader.bore(row) for row in each_row]
    if min(each.bore for each in bores) > 0:
        values = [each.bore for each in bores]
        check_unit(table.name, values, reader.is_assumed, network.units, network.diameters)
    roughnesses = _roughnesses(table, columns, network)
    carbons = carbon_in(table, columns, prices, network.units.length)
    offers = []
    for row in each_row:
        if bores[row].bore <= 0 or prices[row].cost < 0:
            raise table.error(
                row,
                "a diameter must be above 0 and a cost at least 0. "
                "For the choice of no pipe, use the action 'none' or 'leave'.",
            )
        found, class_cells = classes[row]
        offer = ListedOffer(
            place=table.places[row],
            bore=bores[row],
            price=prices[row],
            roughness=roughnesses[row],
            carbon=carbons[row],
            name=rows.name_of(table, columns, row),
            name_cells=" ".join(filter(None, (table.use(each, row) for each in columns.names))),
            pressure_class=found or PressureClass("", None),
            class_cells=class_cells,
            material=table.material(row),
            context=[
                each.text
                for each in table.lines[row].remarks
                if each.reach < Reach.NOTE and each not in table.lines[row].remote
            ],
            sheet=table.lines[row].row.filled[0].sheet,
        )
        offers.append(offer)
    is_basis_assumed = any(ASSUMED in each.told for each in prices)
    _report_unused_columns(table, columns, is_basis_assumed)
    return offers


def _prices(table: PriceTable, columns: CatalogColumns, usual: float) -> list[Price]:
    reader = PriceReader(table, columns, usual)
    prices = []
    is_out = []
    for row in range(len(table.lines)):
        try:
            prices.append(reader.price(row))
            is_out.append(False)
        except UnknownLengthError as error:
            table.ledger.refusals.append(error)
            is_out.append(True)
    table.leave_out("as not priced for a known length", is_out)
    return prices


def _roughnesses(table: PriceTable, columns: CatalogColumns, network: Pipework) -> list[Roughness]:
    column = columns.roughness
    if not column:
        return [Roughness()] * len(table.places)
    law = network.formula
    if law is None:
        law = law_of(column)
    values = table.figures(column, "roughness", columns.of_figures)
    told = str(column)
    if law == Formula.DARCY_WEISBACH:
        own = 0.001 * network.units.length
        unit, unit_told = unit_as_read(table.unit(column, "roughness", *ROUGHNESS_WORDS), own)
        values *= unit / own
        told += f" in {unit_told}"
    found = []
    for row, value in enumerate(values.tolist()):
        if np.isnan(value):
            found.append(Roughness())
        elif complaint := roughness_complaint(value, law):
            raise table.error(row, complaint)
        else:
            found.append(Roughness(value, table.use(column, row), told, law))
    return found


def roughness_complaint(value: float, law: Formula) -> str:
    """Why a roughness cannot be one of this law. Empty if it can."""
    low, high = _PLAUSIBLE_ROUGHNESS[law]
    if low <= value <= high:
        return ""
    name = law_name(law)
    return f"the network uses {name}, so roughness {value:g} should be from {low:g} to {high:g}."


def _report_unused_columns(
    table: PriceTable, columns: CatalogColumns, is_basis_assumed: bool
) -> None:
    """Any with figures, unless its header shows that they change no price and no bore."""
    for column in table.columns:
        sources = [table.source(column, row) for row in range(len(table.lines))]
        figures = [cell for cell in sources if cell.is_number or re.fullmatch(r"\S+ ?%", cell.text)]
        if column.heading.is_just(_STATUS) and len({cell.text.casefold() for cell in sources}) > 1:
            states = listed((repr(cell.text) for cell in sources), 4)
            table.warn(f"every row is taken to be on offer, though {column} has {states}.")
        is_price = column in columns.other_costs + columns.costs
        if not figures or is_price or any(cell.fate for cell in figures) or not any(column.cells):
            continue
        is_bill_total = any(quantities_behind(table, column, each) for each in columns.costs)
        if not is_bill_total and not _is_beside_the_point(table, columns, column, is_basis_assumed):
            first = figures[0]
            what = f"{first.text!r} in {first.address}"
            if first.value == UNSAVED:
                what = f"a formula with no saved value in {first.address}"
            name = "a column with no header"
            if column.heading.text:
                name = f"the column {column}"
            table.ledger.unused_columns.append(f"{name} ({what})")
            for remark in table.ledger.remarks:
                if remark.cells and remark.cells[0] in figures:
                    remark.settled |= {"change", "figure"}


def _is_beside_the_point(
    table: PriceTable, columns: CatalogColumns, column: Column, is_basis_assumed: bool
) -> bool:
    heading = column.heading
    values = column.values
    if len(values) > 1 and (np.diff(values) == 1).all():  # it counts the rows
        return True
    is_coded = all(_CODE.fullmatch(str(cell)) for cell in column.cells if cell != "")
    if is_coded or heading.is_just(_NUMBERING):
        return True
    if heading.has(words.DISCOUNT):
        is_taken_off = bool(columns.other_costs) and columns.is_net
        return is_taken_off or "discount_column" in table.stated or "cost_factor" in table.stated
    if heading.has(words.COST, words.CURRENCY, words.TAX, {"%"}) and not heading.has({"date"}):
        return False
    is_of_size = roles.is_size(heading) or heading.is_just(words.WALL_LETTERS | words.SDR, {"min"})
    if is_of_size or is_roughness(heading) or NOT_WORKING.search(heading.text):
        return True
    cost = columns.costs[0]
    quantities = [quantities_behind(table, each, cost) for each in table.free]
    if column in quantities and not is_basis_assumed:
        return True
    is_in_stock = heading.has(words.PACK, {"min", "minimum", "stock", "hand"})
    if heading.has(words.QUANTITY) and not is_in_stock:
        # A plain price may be that of the whole quantity.
        is_rate = cost.heading.has({"unit", "rate", "ep", "pu", "unitario", "unitaire"}, words.PER)
        return any(quantities) or (is_rate and not is_basis_assumed) or bool((values == 1).all())
    is_amount = heading.has(words.LENGTH, words.QUANTITY, words.PACK, words.PIECE, words.SALES_UNIT)
    is_least_order = heading.has({"moq", "order"})
    if is_amount or is_least_order or heading.is_just({"l"}) or heading.words[:2] in _METRES_PER:
        return not is_basis_assumed or bool((values == 1).all())
    return heading.has(*_BESIDE_THE_POINT) or roles.is_class(heading)
