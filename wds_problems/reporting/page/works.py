"""The tables of the works: their bill, and each change."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.definition import joint_cost_name
from wds_problems.design.capital import fixed_capital, joint_capital
from wds_problems.design.design import Design
from wds_problems.design.summary import Row
from wds_problems.reporting.page.cells import without_blank_columns
from wds_problems.reporting.page.parts import ReportTable
from wds_problems.words import in_a_row

YEARLY = {"cost": "cost a year"}


def changes(design: Design) -> ReportTable:
    rows = []
    for row, choice in zip(design.shown_rows(), design.changes, strict=True):
        place = ["link", choice.id]
        if choice.is_node:
            place = ["node", choice.id]
        rows.append(row | {"place": place})
    has_total = len(rows) > 1 and "cost" in rows[0]
    if has_total:
        total = sum(each.cost for each in design.changes)
        rows.append(dict.fromkeys(rows[0]) | {"kind": "total", "cost": total})
        if "capital" in rows[0]:
            rows[-1]["capital"] = sum(each.capital or 0.0 for each in design.changes)
    rows = _with_period(rows, design)
    rest = "design.csv has them all."
    return ReportTable(without_blank_columns(rows), "changes", has_total=has_total, rest=rest)


def bill(design: Design) -> ReportTable:
    definition = design.definition
    is_only_pumping = (
        definition.has_schedules and not design.standby and not np.nansum(definition.costs)
    )
    if definition.is_as_built or is_only_pumping:
        return ReportTable([])
    rows = without_blank_columns(_with_period(_bill_rows(design), design))
    if len(rows) < 2:
        return ReportTable([])
    return ReportTable(rows, "bill", has_total=True, rest="design.csv has each element's cost.")


def standby(design: Design) -> ReportTable:
    rows: list[Row] = []
    for each in design.standby:
        row: Row = {"station": each.station, "pumps with standby": in_a_row(each.pumps)}
        row["rated power (kW)"] = round(each.power, 1)
        if design.is_yearly:
            row["capital"] = each.capital
        rows.append(row | {"cost": each.cost, "place": ["link", each.pumps[0]]})
    return ReportTable(_with_period(rows, design), "standby", "Standby power")


def _with_period(rows: list[Row], design: Design) -> list[Row]:
    if not design.is_yearly:
        return rows
    return [{YEARLY.get(key, key): value for key, value in row.items()} for row in rows]


class _BillLine(NamedTuple):
    item: str
    diameter: float
    name: str
    pressure_class: str


def _bill_rows(design: Design) -> list[Row]:
    units = design.definition.units
    lines: dict[_BillLine, list[Choice]] = defaultdict(list)
    for choice in design.choices:
        if choice.bill_item:
            line = _BillLine(
                choice.bill_item, choice.diameter or 0, choice.name, choice.pressure_class
            )
            lines[line].append(choice)
    rows = []
    billed = 0.0
    for line, choices in sorted(lines.items()):
        row: Row = {"item": line.item, f"diameter ({units.diameter_name})": line.diameter or None}
        row["name"] = line.name
        row["class"] = line.pressure_class
        margins = [each.rating_margin for each in choices if each.rating_margin is not None]
        row[f"least rating margin ({units.pressure_name})"] = min(margins, default=None)
        cost = float(sum(each.cost for each in choices))
        row["count"] = len(choices)
        row[f"length ({units.length_name})"] = sum(each.length or 0 for each in choices) or None
        if design.is_yearly:
            row["capital"] = sum(each.capital or 0.0 for each in choices)
        row["cost"] = cost
        rows.append(row)
        billed += cost
    blank: Row = {}
    if rows:
        blank = dict.fromkeys(rows[0])
    capitals = _other_capitals(design)
    for item, cost in (_other_costs(design, billed) | {"total": design.cost}).items():
        if cost or item == "total":
            rows.append(blank | {"item": item, "capital": capitals.get(item), "cost": cost})
    return rows


def _other_capitals(design: Design) -> dict[str, float]:
    if not design.is_yearly:
        return {}
    joint = joint_capital(design.definition, design.x)
    capitals = {joint_cost_name(table): capital for table, capital in joint.items()}
    return capitals | {"fixed cost": fixed_capital(design.definition), "total": design.capital}


def _other_costs(design: Design, billed: float) -> dict[str, float]:
    """Those that belong to no one element."""
    costs = {joint_cost_name(table): cost for table, cost in design.joint_costs.items()}
    costs["fixed cost"] = design.definition.fixed_cost
    if design.definition.energy:
        costs["pumping energy"] = design.cost - billed - sum(costs.values())
    return costs
