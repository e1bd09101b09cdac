"""The tables of a report. A row's `place` is no column: it says where on the map a click leads."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.limits.kinds import RATING_KINDS
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.definition.loads.hours import load_name, loads_in_words
from wds_problems.definition.selection import NODE_ELEMENTS
from wds_problems.design.design import Design
from wds_problems.design.summary import Margin, Row, Summary
from wds_problems.reporting.fields import DesignFields
from wds_problems.reporting.outcome import Outcome
from wds_problems.words import clock

MOST_FAILED = 200
MOST_TIGHTEST = 4  # of each kind


def binding_limits(design: Summary) -> list[Row]:
    """Those that fail; or else the tightest, and any safeguards that are close."""
    if design.violations:
        return _limit_rows(design.violations[:MOST_FAILED])
    margins = design.tightest(MOST_TIGHTEST)
    if isinstance(design, Design):
        gradual = [each for each in design.safeguards if each.limit != "empty_tank"]
        margins += [each for each in gradual[:MOST_TIGHTEST] if each.margin < 1]
    return _limit_rows(margins)


def front_rows(outcome: Outcome) -> list[Row]:
    return [{"point": number, **each["objectives"]} for number, each in enumerate(outcome.front, 1)]


def network_tables(design: Design) -> dict[str, list[Row]]:
    loads = loads_in_words(design.definition.model)
    tables: dict[str, list[Row]] = {
        "cases": _cases(design),
        "loads": [{"load": name, "taken as": words} for name, words in loads.items()],
        "limits": _stated_limits(design),
        "stress_test": _stress_test(design),
    }
    if not design.definition.is_as_built:
        tables["today"] = _limit_rows(design.before.violations[:MOST_FAILED])
        if design.definition.costs.any() or not design.definition.has_schedules:
            tables["bill"] = _bill(design)
    return tables


def _stress_test(design: Design) -> list[Row]:
    test = design.stress_test
    today = design.before.stress_test
    if test is None or today is None:
        return []
    rows: list[Row] = []
    todays = today.findings_named_as(test)
    for name, text in test.findings.items():
        if design.definition.is_as_built:
            rows.append({"test": name, "as it stands": text})
        else:
            rows.append({"test": name, "this design": text, "today": todays[name]})
    return rows


def _place(margin: Margin) -> list[str]:
    layer = "link"
    if margin.element in NODE_ELEMENTS:
        layer = "node"
    return [layer, margin.element_id, margin.load, margin.limit]


def _limit_rows(margins: list[Margin]) -> list[Row]:
    """Without the columns that would be blank throughout."""
    rows = [_limit_row(each) for each in margins]
    used = set()
    for row in rows:
        used.update([key for key, value in row.items() if value != ""])
    return [{key: value for key, value in row.items() if key in used} for row in rows]


def _limit_row(margin: Margin) -> Row:
    hour = ""
    if margin.time is not None:
        hour = clock(margin.time)
    return {
        "limit": margin.limit.replace("_", " "),
        "where": margin.where,
        "load": margin.load,
        "hour": hour,
        "value": float(margin.value),
        "bound": float(margin.bound),
        "margin": float(margin.margin),
        "unit": margin.unit,
        "place": _place(margin),
    }


def _cases(design: Design) -> list[Row]:
    """Each case's margin, now and today; the tightest case first."""
    model = design.definition.model
    cases = model.cases
    if len(model.drawn_cases) < 2:
        return []
    now = DesignFields(design).telling_margins()
    before = DesignFields(design.before).telling_margins()
    margins = np.full(len(cases), -np.inf)
    margins[list(now)] = [each.margin for each in now.values()]
    rows = []
    for index in np.argsort(margins, kind="stable").tolist():
        row: Row = {"case": cases[index].name}
        row |= _case_columns(now.get(index), design.sound_cases[index])
        if cases[index].draws_nothing:
            row["today"] = ""
        elif not design.definition.is_as_built:
            row["today"] = _case_today(before.get(index), design.before.sound_cases[index])
        rows.append(row)
    return rows


def _case_columns(margin: Margin | None, is_sound: bool) -> Row:
    if margin:
        return {
            "limit": margin.limit.replace("_", " "),
            "where": margin.where,
            "margin": margin.margin,
            "unit": margin.unit,
            "place": _place(margin),
        }
    why = "no supply, or no solution"
    if is_sound:
        why = "none applies"
    return {"limit": why, "where": "", "margin": None, "unit": None}


def _case_today(margin: Margin | None, is_sound: bool) -> str:
    if margin:
        return f"{margin.margin:.3f} {margin.unit} at {margin.where}"
    if is_sound:
        return ""
    return "fails"


def _stated_limits(design: Design) -> list[Row]:
    """What was asked, load by load, so that a checker need not take it on trust."""
    cases = design.definition.model.cases
    table = design.definition.limits
    # The sets of pooled cases share their arrays, so each array is kept once.
    shared: dict[tuple[int, str], dict[int, LimitSet]] = defaultdict(dict)
    for limits in table.sets:
        if limits.name not in RATING_KINDS:
            shared[cases[limits.case].load, limits.name][id(limits.bound)] = limits
    own = defaultdict(list)
    for limits in table.own_bounds.values():
        own[cases[limits.case].load, limits.name].append(limits)
    rows = []
    for key in sorted(shared):
        sets = list(shared[key].values())
        rows.append(_stated_limit(load_name(cases[sets[0].case]), sets, own[key]))
    if ratings := design.definition.model.ratings:
        surge = ratings.surge.in_words(design.definition.units)
        rows.append(
            {
                "load": "all, and no draw",
                "limit": "pressure rating",
                "bound": f"its class's, with {surge}",
                "applies to": "each rated pipe that is laid",
            }
        )
    return rows


def _stated_limit(load: str, sets: list[LimitSet], own_bounds: list[LimitSet]) -> Row:
    first = sets[0]
    limit = first.name.replace("_", " ")
    if first.kind.family == "safeguard":
        limit += " (safeguard)"
    figures = np.concatenate([each.figures for each in (*sets, *own_bounds)])
    bound = f"{figures.min():g}"
    if figures.max() > figures.min():
        bound += f" to {figures.max():g}"
    count = max(len(each.elements) for each in sets)
    applies_to = f"{count:,} {first.kind.element}"
    if count > 1:
        applies_to += "s"
    bound += f" {first.unit_name}"
    return {"load": load, "limit": limit, "bound": bound, "applies to": applies_to}


class _BillLine(NamedTuple):
    item: str
    diameter: float
    name: str
    pressure_class: str


def _bill(design: Design) -> list[Row]:
    units = design.definition.units
    lines: dict[_BillLine, list[Choice]] = defaultdict(list)
    for choice in design.choices:
        if choice.bill_item:
            line = _BillLine(
                choice.bill_item, choice.diameter or 0, choice.name, choice.pressure_class
            )
            lines[line].append(choice)
    has_names = any(line.name for line in lines)
    has_classes = any(line.pressure_class for line in lines)
    has_margins = any(each.rating_margin is not None for each in design.choices)
    rows = []
    billed = 0.0
    for line, choices in sorted(lines.items()):
        row: Row = {"item": line.item, f"diameter ({units.diameter_name})": line.diameter or None}
        if has_names:
            row["name"] = line.name
        if has_classes:
            row["class"] = line.pressure_class
        if has_margins:
            margins = [each.rating_margin for each in choices if each.rating_margin is not None]
            row[f"least rating margin ({units.pressure_name})"] = min(margins, default=None)
        cost = float(sum(each.cost for each in choices))
        row["count"] = len(choices)
        row[f"length ({units.length_name})"] = sum(each.length or 0 for each in choices) or None
        row["cost"] = cost
        rows.append(row)
        billed += cost
    blank: Row = {}
    if rows:
        blank = dict.fromkeys(rows[0])
    for item, cost in _other_costs(design, billed).items():
        if cost:
            rows.append(blank | {"item": item, "cost": cost})
    return [*rows, blank | {"item": "total", "cost": design.cost}]


def _other_costs(design: Design, billed: float) -> dict[str, float]:
    """Those that belong to no one element."""
    costs = {f"{table} together": cost for table, cost in design.joint_costs.items()}
    costs["fixed cost"] = design.definition.fixed_cost
    if design.definition.energy:
        costs["pumping energy"] = design.cost - billed - sum(costs.values())
    return costs
