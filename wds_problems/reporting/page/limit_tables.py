"""The tables of how the limits are met: the tightest, each case's, today's, and under stress."""

import numpy as np

from wds_problems.definition.selection import NODE_ELEMENTS
from wds_problems.design.design import Design
from wds_problems.design.events import by_event
from wds_problems.design.summary import Margin, Row, Summary
from wds_problems.reporting.fields import DesignFields
from wds_problems.reporting.page.cells import without_blank_columns
from wds_problems.reporting.page.parts import ReportTable, Section
from wds_problems.reporting.page.prose import limit_name, unit_name
from wds_problems.words import clock

MOST_TIGHTEST = 4  # of each kind
ALL_FAILURES = "The worst come first, and result.json has them all."


def binding_limits(design: Summary) -> Section:
    """Those that fail; or else the tightest, and any safeguards that are close."""
    if design.violations:
        table = ReportTable(_limit_rows(design.violations), "limits", rest=ALL_FAILURES)
        return Section("Limits that fail", [table])
    margins = design.tightest(MOST_TIGHTEST)
    if isinstance(design, Design):
        gradual = [each for each in design.safeguards if each.limit != "empty_tank"]
        margins += [each for each in gradual[:MOST_TIGHTEST] if each.margin < 1]
    return Section(
        "Binding limits, and the next tightest", [ReportTable(_limit_rows(margins), "limits")]
    )


def failing_today(design: Design) -> ReportTable:
    if design.definition.is_as_built:
        return ReportTable([])
    return ReportTable(_limit_rows(design.before.violations), "today", rest=ALL_FAILURES)


def stress_test(design: Design) -> ReportTable:
    note = ""
    if design.stress_test and design.stress_test.left_out:
        note = f"Left out, to save time: {'; '.join(design.stress_test.left_out)}."
    return ReportTable(_stress_rows(design), "stress-test", note=note, has_prose=True)


def cases(design: Design) -> ReportTable:
    note = "The tightest come first."
    if any(case.is_pooled for case in design.definition.model.cases):
        note += (
            " Where fires or outages are taken one at a time, this report lists and counts only "
            "the worst place of each."
        )
    if any(case.is_pooled and case.origin for case in design.definition.model.cases):
        note += " Of an event, it lists the tightest start."
    return ReportTable(
        _case_rows(design), "cases", note=note, rest="The others have more to spare."
    )


def _stress_rows(design: Design) -> list[Row]:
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
    return without_blank_columns([_limit_row(each) for each in margins])


def _limit_row(margin: Margin) -> Row:
    hour = ""
    if margin.time is not None:
        hour = clock(margin.time)
    return {
        "limit": limit_name(margin.limit),
        "where": margin.where,
        "load": margin.load,
        "hour": hour,
        "value": float(margin.value),
        "bound": float(margin.bound),
        "margin": float(margin.margin),
        "unit": unit_name(margin.unit),
        "place": _place(margin),
    }


def _case_rows(design: Design) -> list[Row]:
    """Each case's margin, now and today; the tightest case first."""
    model = design.definition.model
    if len(model.drawn_cases) < 2:
        return []
    now = DesignFields(design).telling_margins()
    before = DesignFields(design.before).telling_margins()
    margins = np.full(len(model.cases), -np.inf)
    margins[list(now)] = [each.margin for each in now.values()]
    rows = []
    verdicts = design.case_verdicts
    for starts in by_event(model, np.argsort(margins, kind="stable").tolist()):
        index = starts[0]
        n_failing = len(starts) - sum(map(verdicts.passes, starts))
        if model.cases[index].accuracy and not n_failing:
            continue
        row: Row = {"case": model.cases[index].name}
        if model.has_events:
            row["starts that fail"] = ""
        if model.cases[index].origin:
            row["starts that fail"] = f"{n_failing:,} of {len(starts):,}"
        row |= _case_columns(now.get(index), design.sound_cases[index])
        if model.cases[index].draws_nothing:
            row["margin today"] = ""
        elif not design.definition.is_as_built:
            row["margin today"] = _case_today(before.get(index), design.before.sound_cases[index])
        rows.append(row)
    if len(rows) < 2:
        return []
    return rows


def _case_columns(margin: Margin | None, is_sound: bool) -> Row:
    if margin:
        return {
            "limit": limit_name(margin.limit),
            "where": margin.where,
            "margin": margin.margin,
            "unit": unit_name(margin.unit),
            "place": _place(margin),
        }
    why = "no supply, or no solution"
    if is_sound:
        why = "none applies"
    return {"limit": why, "where": "", "margin": None, "unit": None}


def _case_today(margin: Margin | None, is_sound: bool) -> str:
    if margin:
        return f"{margin.margin:,.2f} {unit_name(margin.unit)} at {margin.where}"
    if is_sound:
        return ""
    return "fails"
