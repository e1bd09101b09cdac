"""The tables of a report. A row's `place` is no column: it says where on the map a click leads."""

from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np

from wds_problems.definition.loads.hours import load_name, loads_in_words
from wds_problems.design.design import Design
from wds_problems.design.summary import Margin, Summary, clock
from wds_problems.reporting.fields import DesignFields

Rows = list[dict[str, Any]]
MOST_FAILED = 200


def binding_limits(design: Summary) -> Rows:
    guards = [each for each in getattr(design, "safeguards", [])[:4] if each.margin < 1]
    return _limit_rows(design.violations[:MOST_FAILED] or design.tightest(4) + guards)


def network_tables(design: Design) -> dict[str, Rows]:
    is_new = not design.definition.is_as_built
    return {
        "today": _limit_rows(design.before.violations[:MOST_FAILED]) if is_new else [],
        "cases": _cases(design),
        "bill": _bill(design) if is_new else [],
        "loads": [
            {"load": k, "taken as": v} for k, v in loads_in_words(design.definition.model).items()
        ],
        "limits": _stated_limits(design),
    }


def place_of(margin: Margin) -> list[str]:
    element, _, name = margin.where.partition(" ")
    return ["node" if element in ("junction", "tank") else "link", name, margin.load, margin.limit]


def _limit_rows(margins: list[Margin]) -> Rows:
    rows = [
        {"limit": each.limit.replace("_", " "), "where": each.where, "load": each.load}
        | {"hour": "" if each.time is None else clock(each.time)}
        | {key: float(getattr(each, key)) for key in ("value", "bound", "margin")}
        | {"unit": each.unit, "place": place_of(each)}
        for each in margins
    ]
    used = {key for row in rows for key, value in row.items() if value != ""}
    return [{key: value for key, value in row.items() if key in used} for row in rows]


def _cases(design: Design) -> Rows:
    """Each case's margin, now and today; the tightest case first."""
    cases = design.definition.model.cases
    if len(cases) < 2:
        return []
    now, before = (DesignFields(each).telling_margins() for each in (design, design.before))
    rows = []
    for index in sorted(range(len(cases)), key=lambda i: now[i].margin if i in now else -np.inf):
        row: dict[str, Any] = {"case": cases[index].name}
        is_sound = design.sound_cases[index]
        row |= {"limit": "none applies" if is_sound else "no supply, or no solution", "where": ""}
        row |= dict.fromkeys(("margin", "unit"))
        if margin := now.get(index):
            row |= {"limit": margin.limit.replace("_", " "), "where": margin.where}
            row |= {"margin": margin.margin, "unit": margin.unit, "place": place_of(margin)}
        if not design.definition.is_as_built:
            old = before.get(index)
            row["today"] = "" if design.before.sound_cases[index] else "fails"
            if old:
                row["today"] = f"{old.margin:.3f} {old.unit} at {old.where}"
        rows.append(row)
    return rows


def _stated_limits(design: Design) -> Rows:
    """What was asked, load by load, so that a checker need not take it on trust."""
    cases, rows = design.definition.model.cases, []
    by_load = sorted(
        design.definition.limits.sets, key=lambda each: (cases[each.case].load, each.name)
    )
    for _, same in groupby(by_load, lambda each: (cases[each.case].load, each.name)):
        sets = list({id(each.bound): each for each in same}.values())  # pooled cases share theirs
        case, first = cases[sets[0].case], sets[0]
        own = [e for e in design.definition.limits.own_bounds.values() if len(e.elements)]
        own = [e for e in own if (cases[e.case].load, e.name) == (case.load, first.name)]
        figures = np.concatenate([each.figures for each in (*sets, *own)])
        low, high = figures.min(), figures.max()
        count = max(len(each.elements) for each in sets)
        is_safeguard = first.kind.family == "safeguard"
        rows.append(
            {
                "load": load_name(case),
                "limit": first.name.replace("_", " ") + " (safeguard)" * is_safeguard,
                "bound": f"{low:g}{f' to {high:g}' * bool(high > low)} {first.unit_name}",
                "applies to": f"{count:,} {first.kind.element}{'s' * (count > 1)}",
            }
        )
    return rows


def _bill(design: Design) -> Rows:
    groups = defaultdict(list)
    for choice in design.choices:
        if choice.cost or (choice.is_change and choice.action != "none"):
            action = "lay" if choice.action == "size" else choice.action
            item = (
                f"{choice.kind} {choice.id}: {action}"
                if choice.kind != "pipe"
                else f"pipe: {action}"
            )
            groups[item, choice.diameter or 0, choice.name].append(choice)
    units = design.definition.units
    rows: Rows = [
        {
            "item": item,
            f"diameter ({units.diameter_name})": diameter or None,
            **({"name": name} if any(key[2] for key in groups) else {}),
            "count": len(choices),
            f"length ({units.length_name})": sum(each.length or 0 for each in choices) or None,
            "cost": float(sum(each.cost for each in choices)),
        }
        for (item, diameter, name), choices in sorted(groups.items())
    ]
    blank = dict.fromkeys(rows[0]) if rows else {}
    rest = design.cost - sum(row["cost"] for row in rows) - design.definition.fixed_cost
    extras = {
        "fixed cost": design.definition.fixed_cost,
        "pumping energy": rest if design.definition.energy else 0,
    }
    rows += [blank | {"item": item, "cost": cost} for item, cost in extras.items() if cost]
    return [*rows, blank | {"item": "total", "cost": design.cost}]
