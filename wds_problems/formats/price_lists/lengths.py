"""The length of pipe that the price in each row of a price list is for."""

from math import isclose
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.catalog_columns import CatalogColumns, quantities_behind
from wds_problems.formats.price_lists.sales_columns import (
    find_sales_columns,
    is_of_stock_lengths,
    is_piece_word,
    length_in,
    names_sales_units,
)
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Reach, Remark
from wds_problems.formats.price_lists.sheet.roles import is_price_unit
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Basis, Heading
from wds_problems.formats.tables.table import ASSUMED, Column, lenient_number, option, unit_name
from wds_problems.units import FOOT

_KILOGRAMS = {"kg": 1.0, "tonne": 1000.0, "lb": 0.45359237}


class PricedLength(NamedTuple):
    """What a price is for, and where that is said."""

    metres: float
    told: str
    cells: str = ""


class UnknownLengthError(InputError):
    """A row's price is for something other than a known length."""


class LengthReader:
    """For the prices in `cost`. `usual` are the metres that they are for if nothing says else."""

    def __init__(
        self, table: PriceTable, columns: CatalogColumns, cost: Column, usual: float
    ) -> None:
        self.table = table
        self.cost = cost
        self.usual = usual
        self.sales = find_sales_columns(table, columns)
        self._stated = _stated_length(table)
        self._kilograms = next(filter(None, map(_KILOGRAMS.get, cost.heading.words)), None)
        if self._stated or (self._kilograms and self.sales.weights):
            self.basis = Basis(self._stated, factor=cost.heading.factor())
        else:
            self.basis = table.read_header(cost, cost.heading.basis, "price_per")
        self._is_of_length = cost.heading.has(words.LENGTH, words.PACK) and not cost.heading.has(
            {"unit"}
        )
        self._is_some_by_length = False
        if self.sales.sold_by:
            self._is_some_by_length = any(length_in(each.text) for each in self.sales.sold_by.texts)
        self._metres: dict[Column, np.ndarray] = {}
        self._is_quantity: dict[Column, bool] = {}

    def length(self, row: int) -> PricedLength:
        """What the user states wins, and then what stands nearest to the figure."""
        if self.sales.lengths and "length_column" in self.table.stated:
            found = self.piece(row, "the price is that of a piece")
        elif self._stated:
            found = _per(self._stated)
        elif self._kilograms and self.sales.weights:
            found = self.by_weight(self.sales.weights, self._kilograms, row)
        else:
            found = self._near_the_figure(row) or self._farther_off(row)
            self._doubt_length_columns(row, found)
        self._settle_remarks(row, found)
        return found

    def _near_the_figure(self, row: int) -> PricedLength | None:
        """By its cell, its row, its section or its header."""
        figure = cells.figure(self.cost.cells[row])
        if figure and figure.unit:
            return _per(figure.unit)
        metres = self.basis.metres
        said = self._said(row)
        if said and said.reach <= Reach.SECTION:
            own = said.facts.per
            if metres and not own and said.facts.is_piece and Heading(said.text).has(words.COST):
                own = said.facts.lengths  # as in "price per bar of 12 m"
            if len(own) == 1:
                if metres and metres not in own:
                    message = f"{said} is taken to overrule {self.cost}."
                    self.table.warn(message, once_for="overruling")
                return self._per_remark(said, row)
        if metres:
            return _per(metres)
        return None

    def _farther_off(self, row: int) -> PricedLength:
        """By a title or a note, a unit of sale, or the length of a piece."""
        cost = self.cost
        is_piece = self.basis.is_piece or (self._is_of_length and bool(self._pieces(row)))
        said = self._said(row)
        if said and len(said.facts.per) == 1 and not self._is_odd_piece(row):
            [metres] = said.facts.per
            if not (is_piece and _is_one_unit(metres)):
                self._doubt_sales_unit(said, row, metres)
                return self._per_remark(said, row)
        if by_unit := self._by_sales_unit(row, is_piece):
            return by_unit
        if said and said.facts.is_piece:
            self.table.rely_on(said, row, "per")
            return self.piece(row, f"by {said}, {cost} is the price of a piece")
        if is_piece and cost.heading.has(words.PACK):
            return self._pack(row)
        if is_piece:
            return self.piece(row, f"{cost} is the price of a piece")
        return self._unstated(row)

    def _said(self, row: int) -> Remark | None:
        """The nearest remark that says what a price is for, but for its unit of sale."""
        unit_cells = [self.table.source(each, row) for each in filter(None, [self.sales.sold_by])]
        for remark in self.table.remarks(row, lambda each: "per" in each.facts.topics):
            is_unit_of_sale = remark.reach == Reach.CELL and remark.cells == unit_cells
            if remark.reach != Reach.HEADER and not is_unit_of_sale:
                return remark
        return None

    def _per_remark(self, remark: Remark, row: int) -> PricedLength:
        self.table.rely_on(remark, row, "per")
        [metres] = remark.facts.per or remark.facts.lengths
        return _per(metres)._replace(cells=remark.place)

    def _is_odd_piece(self, row: int) -> bool:
        """Whether it is sold by the piece, among rows that are sold by length."""
        column = self.sales.sold_by
        if not (column and self._is_some_by_length):
            return False
        return is_piece_word(Heading(str(column.cells[row])))

    def _doubt_sales_unit(self, said: Remark, row: int, metres: float) -> None:
        column = self.sales.sold_by
        if column and names_sales_units(column.heading):
            own = length_in(str(column.cells[row]))
            if own != metres and not _is_one_unit(own):
                self.table.warn(f"{said} is taken to overrule {column}.")

    def _doubt_length_columns(self, row: int, found: PricedLength) -> None:
        """As where a header says per 6 m, and a row says that its pipe is 12 m long."""
        for column in self.sales.lengths[:1]:
            source = self.table.source(column, row)
            if _is_one_unit(found.metres) or source.fate or not source.is_number:
                continue
            own = lenient_number(source.value)
            if not any(isclose(own * unit, found.metres) for unit in (0.001, FOOT, 1)):
                beside = f"{column} has {source.text} in {source.address}"
                message = f"a price is {found.told}, though {beside}."
                self.table.warn(message, once_for="another length")

    def by_weight(self, weights: Column, kilograms: float, row: int) -> PricedLength:
        """The length of a row's pipe that weighs so much."""
        units = weights.heading.words
        at = next(i for i, word in enumerate(units) if word == "/" and units[i - 1] in _KILOGRAMS)
        weight = lenient_number(weights.cells[row]) * _KILOGRAMS[units[at - 1]]
        if not weight > 0:
            raise self._unknown(row, "the price is by weight, which is no length")
        metres = words.UNITS[units[at + 1]] * kilograms / weight
        return PricedLength(metres, f"times {weights}", self.table.use(weights, row))

    def _by_sales_unit(self, row: int, is_piece: bool) -> PricedLength | None:
        """By a column such as Unit, and one that says for how many of them the price is."""
        table = self.table
        column = self.sales.sold_by
        counts = self.sales.counts
        count = 1.0
        address = ""
        if counts and lenient_number(counts.cells[row]) > 0:
            count = lenient_number(counts.cells[row])
            address = table.use(counts, row)
            if count != 1 and not column:
                return PricedLength(
                    count * self._unit_of(counts), f"per the length in {counts}", address
                )
        if column is None or column.cells[row] == "":
            return None
        text = table.source(column, row).text
        metres = length_in(text)
        if _is_one_unit(metres) and is_piece and self.sales.lengths:
            return None
        address = f"{address} {table.use(column, row)}".strip()
        for remark in table.remarks(row, lambda each: each.text == text):
            remark.settled.add("per")
        if metres:
            return PricedLength(count * metres, f"per the length in {column}", address)
        if not is_piece_word(Heading(text)):
            raise self._unknown(row, f"the price is per {text!r}, which is no length")
        piece = self.piece(row, f"the price is per {text!r}, a piece")
        return piece._replace(metres=count * piece.metres)

    def _unit_of(self, counts: Column) -> float:
        if not is_price_unit(counts.heading):
            raise InputError(
                f"{self.table.name}: {counts} could be the length that {self.cost} is for. Say "
                f"what that is with {option('length_column')} or {option('price_per')}."
            )
        return self.usual

    def _unknown(self, row: int, cause: str) -> UnknownLengthError:
        message = f"{cause}. Write one, as in '6 m', or give {option('price_per')}."
        return UnknownLengthError(str(self.table.error(row, message)))

    def _pieces(self, row: int) -> list[Column | Remark]:
        """Whatever gives the length of a row's piece, the nearest first."""
        filled = [each for each in self.sales.lengths if cells.is_figure(each.cells[row])]
        of_one = [each for each in filled if not each.heading.has(words.PACK)] or filled
        if len(of_one) > 1:
            raise self.table.ambiguous("length", of_one)
        found: list[Column | Remark] = list(of_one)
        for remark in self.table.remarks(row, lambda each: each.facts.lengths):
            if remark.reach <= Reach.SECTION or not self._is_some_by_length:
                found.append(remark)
        return found

    def piece(self, row: int, cause: str) -> PricedLength:
        """The length of a row's piece. `cause` says in a refusal why it is needed."""
        source = next(iter(self._pieces(row)), None)
        if isinstance(source, Column):
            return self._in_column(source, row)
        if source is None or len(source.facts.lengths) > 1:
            raise self._unknown(row, f"{cause} of unknown length")
        self.table.rely_on(source, row, "length")
        [metres] = source.facts.lengths
        return _per(metres)._replace(cells=source.place)

    def _in_column(self, column: Column, row: int) -> PricedLength:
        metres = self._metres_in(column)[row]
        if not metres > 0:
            raise self.table.error(row, "the length of a piece must be above 0.")
        return PricedLength(metres, f"per the length in {column}", self.table.use(column, row))

    def _pack(self, row: int) -> PricedLength:
        counts = self.sales.pack_counts
        for column in self.sales.lengths:
            if column.heading.has(words.PACK):
                return self._in_column(column, row)
        piece = self.piece(row, f"{self.cost} is the price of a pack")
        if counts is None or not lenient_number(counts.cells[row]) > 0:
            raise self._unknown(row, f"{self.cost} is the price of a pack of unknown length")
        metres = piece.metres * lenient_number(counts.cells[row])
        sources = f"{piece.cells} {self.table.use(counts, row)}"
        return PricedLength(metres, f"{piece.told} times {counts}", sources)

    def _metres_in(self, column: Column) -> np.ndarray:
        if column not in self._metres:
            meanings = words.LENGTH, words.PIECE, words.PACK, words.QUANTITY, words.PER
            unit = self.table.unit(column, "length", *meanings)
            figures = self.table.figures(column, "length", [self.cost])
            if not unit and self.usual == 1 and not (figures < 3000).any():
                unit = 0.001
            self._metres[column] = figures * (unit or self.usual)
        return self._metres[column]

    def _unstated(self, row: int) -> PricedLength:
        """Nothing says what the price is for, though a length may stand beside it."""
        cure = f"Give {option('price_per')}."
        source = next(iter(self._pieces(row)), None)
        if isinstance(source, Column):
            if source not in self._is_quantity:
                self._is_quantity[source] = self._judge_lengths(source)
            found = self._in_column(source, row)
            if self._is_quantity[source]:
                return _per(found.metres / lenient_number(source.cells[row]))
            return found
        if source and source.reach <= Reach.SECTION and len(source.facts.lengths) == 1:
            self.table.warn(
                f"{self.cost} is taken to be for such a length as in {source}, but could be the "
                f"price of each {unit_name(self.usual)}. {cure}",
                once_for="a length beside the price",
            )
            return self.piece(row, "")
        if self._is_of_length:
            self.table.warn(f"nothing says how long that of {self.cost} is. {cure}")
        return PricedLength(self.usual, f"per {unit_name(self.usual)} {ASSUMED}")

    def _judge_lengths(self, column: Column) -> bool:
        """Whether they are the quantities of a bill, and not the lengths of pieces."""
        table = self.table
        is_bill = any(quantities_behind(table, each, self.cost) is column for each in table.free)
        if is_bill or (column.values == 1).all():
            return True
        doubt = (
            f"{self.cost} could be the price of the whole {column}, or of each "
            f"{unit_name(self.usual)}"
        )
        cure = f"Say which with {option('length_column')} or {option('price_per')}."
        if not is_of_stock_lengths(self._metres_in(column)):
            raise InputError(f"{table.name}: {doubt}. {cure}")
        if not column.heading.has(words.PACK):
            table.warn(f"{doubt}; we take the whole. {cure}")
        return False

    def _settle_remarks(self, row: int, found: PricedLength) -> None:
        """A length of piece changes nothing where a price is said to be for one metre or foot."""
        is_stated = self._stated or "length_column" in self.table.stated
        is_known = ASSUMED not in found.told
        is_for_one = _is_one_unit(found.metres)
        for remark in self.table.remarks(row, lambda each: each.facts.topics & {"per", "length"}):
            facts = remark.facts
            is_same = all(isclose(each, found.metres) for each in facts.per)
            if is_stated or (is_same and (facts.per or not is_for_one)):
                remark.settled.add("per")
            is_harmless = is_known and (is_for_one or not facts.lengths)
            if is_stated or is_harmless or found.metres in facts.lengths:
                remark.settled.add("length")


def _is_one_unit(metres: float | None) -> bool:
    """As a metre or a foot is, and 6 m is not."""
    return metres in words.UNITS.values()


def _per(metres: float) -> PricedLength:
    return PricedLength(metres, f"per {unit_name(metres)}")


def _stated_length(table: PriceTable) -> float | None:
    per = table.stated.get("price_per")
    if per is None:
        return None
    metres = length_in(str(per))
    if not metres:
        raise InputError(f"{option('price_per')} is {per!r}. Give a length, such as 'm' or '6 m'.")
    return metres
