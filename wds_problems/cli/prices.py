"""`wds-design prices`: a price list as it is understood, cell by cell."""

import warnings
from itertools import groupby
from pathlib import Path
from typing import Protocol

import numpy as np

from wds_problems.cli.failure import SUCCESS
from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.files import is_among
from wds_problems.formats.inp import InpFile
from wds_problems.formats.price_lists.catalog import PriceList, examine_price_list
from wds_problems.formats.price_lists.offers import Pipework
from wds_problems.formats.price_lists.plain_form import write_plain_form
from wds_problems.formats.price_lists.sheet.grid import GridCell
from wds_problems.formats.price_lists.sheet.ledger import listed
from wds_problems.formats.price_lists.sheet.remarks import quoted
from wds_problems.formats.price_lists.sources import SETTINGS
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.units import Units


class PricesArguments(Protocol):
    """The parsed command line, apart from the settings of the price list."""

    file: Path
    network: Path | None
    out: Path | None
    overwrite: bool


def show_prices(arguments: PricesArguments) -> int:
    """Prints what it can of a list that is refused, and then raises the refusal."""
    _check_output(arguments)
    network = Pipework(Units("LPS"), None, np.zeros(0))
    if arguments.network:
        network = read_network(InpFile.read(arguments.network)).pipework
    settings = {name: getattr(arguments, name) for name in SETTINGS}
    prices = examine_price_list({"file": arguments.file, **settings}, network)
    if prices.offers:
        print(prices.catalog.reading, end="\n\n")
        _print_sizes(prices, network.units)
    _print_ignored(prices)
    if prices.refusal:
        raise prices.refusal
    for message in prices.warnings:
        warnings.warn(f"{prices.name}: {message}", InputWarning, stacklevel=1)
    if arguments.out:
        write_plain_form(arguments.out, prices, network.units)
        print(f"\nWrote {arguments.out}. Correct it if need be, and give it as --catalog.")
    return SUCCESS


def _check_output(arguments: PricesArguments) -> None:
    out = arguments.out
    if out is None:
        return
    if is_among(out, filter(None, [arguments.file, arguments.network])):
        raise InputError(f"{out} is an input of this command. Choose another --out.")
    if out.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"--out writes CSV, so name it {out.with_suffix('.csv')}.")
    if out.exists() and not arguments.overwrite:
        raise InputError(f"{out} exists. Choose another name, or pass --overwrite.")


def _print_sizes(prices: PriceList, units: Units) -> None:
    """Each value is followed by its cells. A column that would be empty is left out."""
    has_sheets = len({offer.sheet for offer in prices.offers}) > 1
    carbon_header = f"kg CO2-e per {units.length_name}"
    rows = []
    for offer, size in zip(prices.offers, prices.catalog, strict=True):
        row = {
            f"Bore ({units.diameter_name})": _from(f"{size.diameter:g}", offer.bore.cells),
            f"Price per {units.length_name}": _from(f"{size.unit_cost:,.8g}", offer.price.cells),
            "Class": _from(size.pressure_class, offer.class_cells),
            "Rating (m)": "",
            "Roughness": "",
            carbon_header: "",
            "Name": _from(size.name, offer.name_cells),
            "Sheet": "",
        }
        if size.rating:
            row["Rating (m)"] = f"{size.rating:.1f}"
        if size.roughness:
            row["Roughness"] = _from(f"{size.roughness:g}", offer.roughness.cells)
        if size.carbon is not None:
            row[carbon_header] = _from(f"{size.carbon:,.6g}", offer.carbon.cells)
        if has_sheets:
            row["Sheet"] = offer.sheet
        rows.append(row)
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    lines = [headers, *([row[header] for header in headers] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def _from(value: str, cells: str) -> str:
    printable = "".join(sign for sign in value if sign.isprintable())
    if cells:
        return f"{printable} [{cells}]"
    return printable


def _print_ignored(prices: PriceList) -> None:
    """Every cell, by cause and by row."""
    ledger = prices.ledger
    ignored = ledger.ignored()
    has_sheets = len({cell.sheet for cell in ledger.cells}) > 1
    for cause, cells in ignored.items():
        if cause == "not used" and prices.refusal:
            cause = "not read, as the list is refused"
        print(f"\n{cause[0].upper()}{cause[1:]}:")
        for (sheet, _), of_row in groupby(cells, lambda cell: (cell.sheet, cell.line)):
            texts = ", ".join(map(_quoted, of_row))
            if has_sheets:
                texts = f"in {sheet!r}: {texts}"
            print(f"  {texts}")
    if ledger.unread_sheets:
        print(f"\nSheets that are not used: {listed(map(repr, ledger.unread_sheets), 20)}.")
    if prices.offers and not (ignored or ledger.unread_sheets):
        print("\nEvery cell is used.")


def _quoted(cell: GridCell) -> str:
    return f"{cell.address} {quoted(cell.text)}"
