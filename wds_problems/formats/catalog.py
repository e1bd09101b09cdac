"""Price lists of pipes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.inp import Formula
from wds_problems.formats.table import Column, Table, read_table
from wds_problems.units import Units

MAX_SIZES = 1000
_DIAMETER = r"\bdiam|\bdia\b|durchmesser"
_COLUMNS = [
    Column("cost", (r"cost|price|prix|preis|precio|prezzo|preco|kosten|\bcout", r"\brate\b")),
    Column(
        "roughness",
        (r"rough|rugos|rauh|hazen|manning|^c? ?h ?w\b|^c$|^c (factor|value|coef)",),
        False,
    ),
    Column(
        "diameter",
        (
            rf"^(?=.*({_DIAMETER}))(?=.*\b(int|inner|inside|innen))|\bbore\b",
            r"^(i ?d|d ?i) (mm|cm|m|in|inch|inches)$|^di$",
            _DIAMETER,
            r"\bsize|^dn?( mm| in| m)?$",
        ),
    ),
]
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


class PipeSize(NamedTuple):
    """In the network's units. Without a roughness, the pipe keeps the one in the file."""

    diameter: float
    unit_cost: float
    roughness: float | None


def read_catalog(source: Any, network: Pipework) -> list[PipeSize]:
    """From a path, a DataFrame, a dict of columns, or a dict of diameter to cost per length."""
    if isinstance(source, Mapping) and all(np.ndim(value) == 0 for value in source.values()):
        source = {"diameter": list(source), "cost": list(source.values())}
    table, units = read_table(source, _COLUMNS, "catalog"), network.units
    if len(table.places) > MAX_SIZES:
        raise InputError(f"{table.name} has over {MAX_SIZES} sizes, the limit. Keep fewer.")
    stated = table.length_unit("diameter")
    diameters = np.array(table.numbers("diameter")) * ((stated or units.diameter) / units.diameter)
    priced_length = table.length_unit("cost") or units.length
    costs = np.array(table.numbers("cost")) * (units.length / priced_length)
    sizes: dict[tuple[float, float | None], PipeSize] = {}
    for row, roughness in enumerate(_roughness(table, network)):
        size = PipeSize(round(float(diameters[row]), 8), float(costs[row]), roughness)
        if size.diameter <= 0 or size.unit_cost < 0:
            raise table.error(
                row,
                "a diameter must be above 0 and a cost at least 0. "
                "For the choice of no pipe, use the action 'none' or 'leave'.",
            )
        if sizes.setdefault((size.diameter, roughness), size) != size:
            raise table.error(
                row, f"diameter {size.diameter:g} has two prices. Keep one, or add roughness."
            )
    _check_unit(table.name, diameters * units.diameter, stated is not None, network)
    return sorted(sizes.values(), key=lambda size: size[:2])


def _roughness(table: Table, network: Pipework) -> list[float | None]:
    if not any(cell != "" for cell in table.cells.get("roughness", [])):
        return [None] * len(table.places)
    values = np.array(table.numbers("roughness"))
    if network.formula == Formula.DARCY_WEISBACH:
        own = 0.001 * network.units.length
        in_millifeet = "milli" in table.headers["roughness"].lower() and network.units.is_us
        values *= 1.0 if in_millifeet else (table.length_unit("roughness") or own) / own
    for row, value in enumerate(values):
        if complaint := roughness_complaint(value, network):
            raise table.error(row, complaint)
    return values.tolist()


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
            "unit. Name the unit in the header, as in 'Diameter (mm)' or 'Diameter (in)'."
        )
