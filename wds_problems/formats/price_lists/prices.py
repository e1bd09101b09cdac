"""The net price of a length in each row of a price list."""

import re
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.catalog_columns import CatalogColumns
from wds_problems.formats.price_lists.lengths import LengthReader
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Remark
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.table import Column, lenient_number, option


class Price(NamedTuple):
    """`cost` is that of the network's unit of length. The listed figure is for `metres`."""

    cost: float
    cells: str
    told: str
    metres: float


class PriceReader:
    """`usual` are the metres in the network's unit of length."""

    def __init__(self, table: PriceTable, columns: CatalogColumns, usual: float) -> None:
        self.table = table
        self.columns = columns
        self.usual = usual
        among = [columns.bore.diameter, columns.bore.wall, columns.roughness]
        self._figures = {each: table.figures(each, "cost", among) for each in columns.costs}
        self._lengths = {each: LengthReader(table, columns, each, usual) for each in columns.costs}
        self._shares = [each for each in columns.discounts if not (each.values >= 1).any()]
        _check_currencies(table, columns.costs)

    def price(self, row: int) -> Price:
        """Raises an `UnknownLengthError` if it cannot be brought to a length."""
        table = self.table
        cost = next(each for each in self.columns.costs if np.isfinite(self._figures[each][row]))
        length = self._lengths[cost].length(row)
        factor, factor_cells = self._factor(cost, row)
        figure = self._figures[cost][row]
        told = str(cost)
        sources = [table.use(cost, row), length.cells, factor_cells]
        for discount in self.columns.discounts:
            figure = self._discounted(figure, discount, row)
            told += f" less {discount}"
            sources.append(table.use(discount, row))
        if noted := self._noted_discount(row):
            figure *= noted.facts.net_share or 1
            told += f" times {noted.facts.net_share:g}"
            sources.append(noted.place)
        if factor != 1:
            told += f" times {factor:,.10g}"
        addresses = " ".join(dict.fromkeys(filter(None, sources)))
        value = figure * factor * (self.usual / length.metres)
        return Price(float(value), addresses, f"{told} {length.told}", length.metres)

    def _factor(self, cost: Column, row: int) -> tuple[float, str]:
        table = self.table
        factor = table.stated.get("cost_factor", self._lengths[cost].basis.factor)
        is_number = isinstance(factor, int | float) and not isinstance(factor, bool)
        if not (is_number and 0 < factor < np.inf):
            raise InputError(f"{option('cost_factor')} must be a number above 0, not {factor!r}.")
        source = ""
        for remark in table.remarks(row, lambda each: each.facts.topics & {"factor", "change"}):
            if "cost_factor" in table.stated:  # the user has seen to it
                remark.settled |= {"factor", "change", "figure"}
            elif factor == 1 and remark.facts.factor != 1:
                factor = remark.facts.factor
                source = remark.place
                table.rely_on(remark, row)
            if factor == remark.facts.factor:
                remark.settled.add("factor")
        return factor, source

    def _noted_discount(self, row: int) -> Remark | None:
        """The nearest, unless another is as near, or something else gives the net price."""
        table = self.table
        is_settled = table.stated.keys() & {"cost_factor", "discount_column"}
        if is_settled or self.columns.discounts or self.columns.is_net:
            return None
        discounts = table.remarks(row, lambda each: each.facts.net_share)
        found = [each for each in discounts if each.facts.is_about_pipes is not False]
        nearest = {each.facts.net_share for each in found if each.reach == found[0].reach}
        if len(nearest) != 1 or found[0] in table.lines[row].remote:
            return None
        found[0].use("change", "figure")
        table.warn(
            f"{found[0]} is applied to the prices. If it should not be, give "
            f"{option('cost_factor')} as 1.",
            once_for=f"a discount in a {found[0].reach.name}",
        )
        return found[0]

    def _discounted(self, figure: float, column: Column, row: int) -> float:
        """A discount is a percentage or a share of one. An amount of money is refused."""
        table = self.table
        text = table.source(column, row).text
        if not re.search(r"\d", text):
            return figure
        for remark in table.remarks(row, lambda each: each.text == text):
            remark.settled |= {"change", "figure"}
        steps = np.array([lenient_number(part.strip(" %-")) for part in text.split("+")])  # 40+5
        is_headed = column.heading.has({"%"})
        is_money = column.heading.has(words.CURRENCY) or "¤" in cells.with_one_currency_sign(text)
        if "%" in text or (is_headed and column not in self._shares):
            steps /= 100
        elif column not in self._shares:
            steps /= 100
            table.warn(f"{column} is taken for a percentage.")
        elif steps.any() and not column.heading.is_just(words.DISCOUNT):
            table.warn(f"{column} is taken for the share of the price that comes off.")
        if is_money or not ((steps >= 0) & (steps < 1)).all():
            raise table.error(
                row,
                f"the discount is {text!r}. Write a percentage, or give "
                f"{option('discount_column')} as none.",
            )
        return figure * float(np.prod(1 - steps))


def _check_currencies(table: PriceTable, costs: list[Column]) -> None:
    for each in costs:
        if each.heading.has({"cents"}) and "cost_factor" not in table.stated:
            table.warn(f"costs are in cents, as under {each}. Or give {option('cost_factor')}.")
    for each in table.columns:
        names = {text.text.upper() for text in each.texts}
        is_of_currencies = all(text.is_just(words.CURRENCY) for text in each.texts)
        if each in costs:
            names = set(re.findall(r"[$€£¥₹]|\b(?:EUR|USD|GBP|CHF)", "".join(names)))
        elif not is_of_currencies:
            continue
        if len(names) > 1:
            raise InputError(f"{table.name}: {each} mixes currencies. Convert the prices to one.")
