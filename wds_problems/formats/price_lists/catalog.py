"""Price lists of pipes."""

import re
import warnings
from collections.abc import Collection, Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.formula import Formula
from wds_problems.formats.price_lists.bore_columns import SIZE_WORDS
from wds_problems.formats.price_lists.catalog_columns import (
    ROUGHNESS_WORDS,
    CatalogColumns,
    find_columns,
    is_header,
    law_name,
)
from wds_problems.formats.price_lists.prices import drop_unpriced_rows, unit_prices
from wds_problems.formats.price_lists.ratings import class_in
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.header_row import TableKind
from wds_problems.formats.tables.layout import read_table
from wds_problems.formats.tables.table import (
    Column,
    Table,
    drop_blank_rows,
    option,
    unit_as_read,
    unit_name,
)
from wds_problems.units import INCH, Units

MAX_SIZES = 1000
_ROLES = ("diameter", "outside_diameter", "wall", "sdr", "cost", "length", "roughness", "name")
SETTINGS = (
    *(f"{role}_column" for role in _ROLES),
    *(f"{role}_unit" for role in ("diameter", "wall", "length", "roughness")),
    "price_per", "cost_factor", "decimal", "sheet",
)  # fmt: skip
_NEEDS = (
    f"a diameter and a cost. Add one, or give {option('diameter_column')} and "
    f"{option('cost_column')}"
)
_CATALOG = TableKind("catalog", SETTINGS, is_header, _NEEDS, MAX_SIZES)
_PLAUSIBLE_ROUGHNESS = {
    Formula.HAZEN_WILLIAMS: (20.0, 200.0),
    Formula.DARCY_WEISBACH: (1e-9, 50.0),
    Formula.CHEZY_MANNING: (0.001, 0.1),
}


class Pipework(NamedTuple):
    """What a price list is read against: a network's units, law and diameters (m)."""

    units: Units
    formula: Formula
    diameters: np.ndarray


class _SizeFields(NamedTuple):
    diameter: float
    unit_cost: float
    roughness: float | None


class PipeSize(_SizeFields):
    """In the network's units. Without a roughness, the pipe keeps the one in the file.

    `rating` is the pressure that its `pressure_class` stands for, in metres of water.
    """

    name = ""
    pressure_class = ""
    rating: float | None = None


class Catalog(list[PipeSize]):
    """The sizes in rising order. `reading` says in one line how their table was understood."""

    reading = ""


def read_catalog(source: object, network: Pipework) -> Catalog:
    """From a path, a DataFrame, a dict of columns, or a dict of diameter to cost per length.

    Or from a dict of "file" to one of those, with any of `SETTINGS`.
    """
    if isinstance(source, Mapping) and "file" not in source:
        is_cost_by_diameter = all(np.ndim(value) == 0 for value in source.values())
        if is_cost_by_diameter:
            source = {"diameter": list(source), "cost": list(source.values())}
    table = read_table(source, _CATALOG)
    units = network.units
    columns = find_columns(table, network.formula)
    drop_blank_rows(table, columns.of_figures)
    drop_unpriced_rows(table, columns.cost)
    bores, of_bores = _bores(table, columns, network)
    costs, of_costs = unit_prices(table, columns, units.length)
    roughnesses, of_roughness = _roughness(table, columns, network)
    catalog = _sizes(table, columns, bores, costs, roughnesses)
    _warn_of_twins(table.name, catalog)

    how = f"{Path(table.name).name}: bore from {of_bores}; price from {of_costs}; {of_roughness}."
    if isinstance(source, Mapping) and set(source) <= {"diameter", "cost", "roughness"}:
        how = "Prices given in the study:"
    count = f"{len(catalog)} size"
    if len(catalog) > 1:
        count += "s"
    catalog.reading = (
        f"{how} {count}, {bores.min():g} to {bores.max():g} {units.diameter_name}, at "
        f"{costs.min():,.2f} to {costs.max():,.2f} per {units.length_name}."
    )
    return catalog


def _sizes(
    table: Table,
    columns: CatalogColumns,
    bores: np.ndarray,
    costs: np.ndarray,
    roughnesses: list[float | None],
) -> Catalog:
    """One for each distinct row."""
    sizes: dict[tuple[float, float | None, str], PipeSize] = {}
    for row, roughness in enumerate(roughnesses):
        size = PipeSize(round(float(bores[row]), 8), float(costs[row]), roughness)
        size.name = " ".join(filter(None, (_name(each, row) for each in columns.names)))
        if found := class_in(size.name):
            size.pressure_class, size.rating = found
        if size.diameter <= 0 or size.unit_cost < 0:
            raise table.error(
                row,
                "a diameter must be above 0 and a cost at least 0. "
                "For the choice of no pipe, use the action 'none' or 'leave'.",
            )
        first = sizes.setdefault((size.diameter, roughness, size.name), size)
        if first != size:
            raise table.error(
                row,
                f"diameter {size.diameter:g} has two prices. Keep one, or add a name or roughness.",
            )
    distinct = dict.fromkeys(sizes.values())
    return Catalog(sorted(distinct, key=lambda size: (size.diameter, size.unit_cost)))


def _name(column: Column, row: int) -> str:
    """One cell of a product's name, on one line."""
    cell = column.cells[row]
    text = str(cell)
    if isinstance(cell, float):
        text = f"{cell:g}"
    text = " ".join(re.sub(r"[\x00-\x1f]", " ", text).split())
    if column.heading.words[:1] == ["pn"] and text[:1].isdigit():
        return f"PN {text}"
    return text


def _warn_of_twins(name: str, sizes: list[PipeSize]) -> None:
    for cheap, dear in pairwise(sizes):
        if (cheap.diameter, cheap.roughness) == (dear.diameter, dear.roughness):
            message = (
                f"{name}: {cheap.name!r} and {dear.name!r} carry water alike, so the cheaper will "
                "be chosen. Pressure classes are not checked: list only those that you may use."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
            return


def _bores(table: Table, columns: CatalogColumns, network: Pipework) -> tuple[np.ndarray, str]:
    """In the network's unit, with how they were read."""
    size = columns.diameter
    stated = table.unit(size, "diameter", *SIZE_WORDS)
    unit, unit_told = unit_as_read(stated, _usual_unit(size, network.units))
    bores = table.numbers(size, "diameter", columns.of_figures) * (unit / network.units.diameter)
    told = f"{size} in {unit_told}"
    if columns.wall or columns.sdr:
        shares, of_walls = _wall_shares(table, columns, bores, unit, network.units)
        bores *= 1 - shares
        told += of_walls
    if (bores > 0).all():
        _check_unit(table.name, bores * network.units.diameter, stated is not None, network)
    return bores, told


def _wall_shares(
    table: Table, columns: CatalogColumns, outside: np.ndarray, size_unit: float, units: Units
) -> tuple[np.ndarray, str]:
    """The share of each outside diameter that wall and lining take, and how that was read.

    They are in the diameters' unit, `size_unit`, unless they name their own.
    """

    def unit_of(column: Column, role: str, *meanings: Collection[str]) -> float:
        named = table.unit(column, role, words.WALL, *meanings)
        return unit_as_read(named, size_unit)[0]

    used = columns.of_figures
    outside = np.maximum(outside, 1e-9)
    if wall := columns.wall:
        unit = unit_of(wall, "wall", words.NOMINAL, words.WALL_LETTERS)
        shares = 2 * table.numbers(wall, "wall", used) * (unit / units.diameter) / outside
        told = f" less twice {wall} in {unit_name(unit)}"
    elif sdr := columns.sdr:
        shares = 2 / np.maximum(table.numbers(sdr, "SDR", used), 1e-9)
        told = f" and {sdr}"
    if lining := columns.lining:
        unit = unit_of(lining, "lining", words.LINING, {"cement"})
        thickness = table.numbers(lining, "lining", used) * unit / units.diameter
        shares += 2 * thickness / outside
        told += f" and twice {lining}"
    is_wrong = (shares < 0.004) | (shares > 0.6)
    if is_wrong.any():
        raise table.error(
            int(is_wrong.argmax()),
            f"{columns.wall or columns.sdr} does not fit the diameter. Check it and its unit.",
        )
    return shares, told


def _usual_unit(size: Column, units: Units) -> float:
    """The network's, unless DN or NPS says otherwise and the figures agree."""
    values = size.values
    if size.heading.has({"dn"}) and (values >= 50).all():
        return 0.001
    if size.heading.has({"nps"}) and (values < 50).all():
        return INCH
    return units.diameter


def _roughness(
    table: Table, columns: CatalogColumns, network: Pipework
) -> tuple[list[float | None], str]:
    """Each row's in the network's unit, with how they were read."""
    column = columns.roughness
    if not column:
        return [None] * len(table.places), "roughness from the network"
    values = table.numbers(column, "roughness", columns.of_figures)
    told = f"roughness from {column}"
    if network.formula == Formula.DARCY_WEISBACH:
        own = 0.001 * network.units.length
        unit, unit_told = unit_as_read(table.unit(column, "roughness", *ROUGHNESS_WORDS), own)
        values *= unit / own
        told += f" in {unit_told}"
    for row, value in enumerate(values):
        if complaint := roughness_complaint(value, network):
            raise table.error(row, complaint)
    return values.tolist(), told


def roughness_complaint(value: float, network: Pipework) -> str:
    """Why a roughness cannot be one of the network's law. Empty if it can."""
    low, high = _PLAUSIBLE_ROUGHNESS[network.formula]
    if low <= value <= high:
        return ""
    law = law_name(network.formula)
    return f"the network uses {law}, so roughness {value:g} should be from {low:g} to {high:g}."


def _check_unit(name: str, metres: np.ndarray, is_stated: bool, network: Pipework) -> None:
    """Refuses bores that no pipe has; and in an assumed unit, those far from the network's."""
    smallest = metres.min()
    largest = metres.max()
    is_wrong = smallest < 0.003 or largest > 8
    if not is_stated:
        existing = network.diameters[network.diameters > 0.005]
        typical = 0.3
        if len(existing):
            typical = np.median(existing)
        if largest < min(0.065, typical / 3) or smallest > max(1.2, 3 * typical):
            is_wrong = True
    if is_wrong:
        units = network.units
        raise InputError(
            f"{name}: diameters of {smallest / units.diameter:g} to {largest / units.diameter:g} "
            f"{units.diameter_name} look like the wrong unit. Name the unit in the header, as in "
            f"'Diameter (mm)' or 'Diameter (in)', or with {option('diameter_unit')}."
        )
