"""Price lists of pipes."""

import re
import warnings
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.inp import Formula
from wds_problems.formats.price_lists.bore_columns import SIZE_WORDS
from wds_problems.formats.price_lists.catalog_columns import (
    ROUGHNESS_WORDS,
    Columns,
    find_columns,
    is_header,
)
from wds_problems.formats.price_lists.prices import drop_unpriced_rows, unit_prices
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.layout import Kind, read_table
from wds_problems.formats.tables.table import Column, Table, drop_blank_rows, option, unit_name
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
_CATALOG = Kind("catalog", SETTINGS, is_header, _NEEDS, MAX_SIZES)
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
    """In the network's units. Without a roughness, the pipe keeps the one in the file."""

    name = ""


class Catalog(list[PipeSize]):
    """The sizes in rising order. `reading` says in one line how their table was understood."""

    reading = ""


def read_catalog(source: Any, network: Pipework) -> Catalog:
    """From a path, a DataFrame, a dict of columns, or a dict of diameter to cost per length.

    Or from a dict of "file" to one of those, with any of `SETTINGS`.
    """
    if (
        isinstance(source, Mapping)
        and "file" not in source
        and all(np.ndim(v) == 0 for v in source.values())
    ):
        source = {"diameter": list(source), "cost": list(source.values())}
    table, units = read_table(source, _CATALOG), network.units
    columns = find_columns(table, network.formula)
    drop_blank_rows(table, columns[:5])
    drop_unpriced_rows(table, columns.cost)
    bores, of_bores = _bores(table, columns, network)
    costs, of_costs = unit_prices(table, columns, units.length)
    roughnesses, of_roughness = _roughness(table, columns, network)
    sizes: dict[tuple[float, float | None, str], PipeSize] = {}
    for row, roughness in enumerate(roughnesses):
        size = PipeSize(round(float(bores[row]), 8), float(costs[row]), roughness)
        size.name = " ".join(filter(None, (_name(each, row) for each in columns.names)))
        if size.diameter <= 0 or size.unit_cost < 0:
            raise table.error(
                row,
                "a diameter must be above 0 and a cost at least 0. "
                "For the choice of no pipe, use the action 'none' or 'leave'.",
            )
        if sizes.setdefault((size.diameter, roughness, size.name), size) != size:
            raise table.error(
                row,
                f"diameter {size.diameter:g} has two prices. Keep one, or add a name or roughness.",
            )
    catalog = Catalog(sorted(dict.fromkeys(sizes.values()), key=lambda size: size[:2]))
    _warn_of_twins(table.name, catalog)
    how = f"{Path(table.name).name}: bore from {of_bores}; price from {of_costs}; {of_roughness}."
    if isinstance(source, Mapping) and set(source) <= {"diameter", "cost", "roughness"}:
        how = "Prices given in the study:"
    catalog.reading = (
        f"{how} {len(catalog)} size{'s' * (len(catalog) > 1)}, {bores.min():g} to {bores.max():g} "
        f"{units.diameter_name}, at "
        f"{costs.min():,.2f} to {costs.max():,.2f} per {units.length_name}."
    )
    return catalog


def _name(column: Any, row: int) -> str:
    cell = column.cells[row]
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    text = " ".join(re.sub(r"[\x00-\x1f]", " ", text).split())
    return f"PN {text}" if column.heading.words[:1] == ["pn"] and text[:1].isdigit() else text


def _warn_of_twins(name: str, sizes: list[PipeSize]) -> None:
    for cheap, dear in pairwise(sizes):
        if (cheap.diameter, cheap.roughness) == (dear.diameter, dear.roughness):
            message = (
                f"{name}: {cheap.name!r} and {dear.name!r} carry water alike, so the cheaper will "
                "be chosen. Pressure classes are not checked: list only those that you may use."
            )
            return warnings.warn(message, InputWarning, stacklevel=2)


def _bores(table: Table, columns: Columns, network: Pipework) -> tuple[np.ndarray, str]:
    """In the network's unit, with how they were read."""
    size, wall, sdr, used = *columns[:3], columns[:5]
    stated = table.unit(size, "diameter", *SIZE_WORDS)
    unit = stated or _usual_unit(table, size, network.units)
    bores = table.numbers(size, "diameter", used) * (unit / network.units.diameter)
    told = f"{size} in {unit_name(unit)}{' (assumed)' * (not stated)}"
    if wall:
        wall_unit = table.unit(wall, "wall", words.WALL, words.NOMINAL, words.WALL_LETTERS) or unit
        shares = (
            2
            * table.numbers(wall, "wall", used)
            * (wall_unit / network.units.diameter)
            / np.maximum(bores, 1e-9)
        )
        told += f" less twice {wall} in {unit_name(wall_unit)}"
    elif sdr:
        shares, told = 2 / np.maximum(table.numbers(sdr, "SDR", used), 1e-9), f"{told} and {sdr}"
    if lining := columns.lining:
        lining_unit = table.unit(lining, "lining", words.LINING, words.WALL, {"cement"}) or unit
        thickness = table.numbers(lining, "lining", used) * lining_unit / network.units.diameter
        shares += 2 * thickness / np.maximum(bores, 1e-9)
        told += f" and twice {lining}"
    if wall or sdr:
        if (wrong := (shares < 0.004) | (shares > 0.6)).any():
            raise table.error(
                int(wrong.argmax()),
                f"{wall or sdr} does not fit the diameter. Check it and its unit.",
            )
        bores *= 1 - shares
    if (bores > 0).all():
        _check_unit(table.name, bores * network.units.diameter, stated is not None, network)
    return bores, told


def _usual_unit(table: Table, size: Column, units: Units) -> float:
    """The network's, unless DN or NPS says otherwise and the figures agree."""
    values = table.values(size)
    if size.heading.has({"dn"}) and (values >= 50).all():
        return 0.001
    return INCH if size.heading.has({"nps"}) and (values < 50).all() else units.diameter


def _roughness(table: Table, columns: Columns, network: Pipework) -> tuple[list[float | None], str]:
    if not (column := columns.roughness):
        return [None] * len(table.places), "roughness from the network"
    values, told = table.numbers(column, "roughness", columns[:5]), f"roughness from {column}"
    if network.formula == Formula.DARCY_WEISBACH:
        own = 0.001 * network.units.length
        unit = table.unit(column, "roughness", *ROUGHNESS_WORDS)
        values *= (unit or own) / own
        told += f" in {unit_name(unit or own)}{' (assumed)' * (not unit)}"
    for row, value in enumerate(values):
        if complaint := roughness_complaint(value, network):
            raise table.error(row, complaint)
    return values.tolist(), told


def roughness_complaint(value: float, network: Pipework) -> str:
    low, high = _PLAUSIBLE_ROUGHNESS[network.formula]
    if low <= value <= high:
        return ""
    law = network.formula.name.title().replace("_", "-")
    return f"the network uses {law}, so roughness {value:g} should be from {low:g} to {high:g}."


def _check_unit(name: str, metres: np.ndarray, is_stated: bool, network: Pipework) -> None:
    smallest, largest = metres.min(), metres.max()
    wrong = smallest < 0.003 or largest > 8
    if not is_stated:
        existing = network.diameters[network.diameters > 0.005]
        typical = np.median(existing) if len(existing) else 0.3
        wrong |= largest < min(0.065, typical / 3) or smallest > max(1.2, 3 * typical)
    if wrong:
        unit = network.units
        low, high = smallest / unit.diameter, largest / unit.diameter
        raise InputError(
            f"{name}: diameters of {low:g} to {high:g} {unit.diameter_name} look like the wrong "
            "unit. Name the unit in the header, as in 'Diameter (mm)' or 'Diameter (in)', or with "
            + option("diameter_unit")
            + "."
        )
