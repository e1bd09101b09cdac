"""The table of the fire flow that is available at each hydrant, today and with the design."""

import math

from wds_problems.design.checking.fire_flows import FireFlow
from wds_problems.design.design import Design
from wds_problems.design.summary import Row
from wds_problems.reporting.page.cells import without_blank_columns
from wds_problems.reporting.page.parts import Part, ReportTable
from wds_problems.reporting.page.prose import unit_name
from wds_problems.words import counted

MEANING = (
    "The available flow is the most that a hydrant can draw, on top of its own demand, while the "
    "load's minimum pressures hold. The hydrants with least to spare come first."
)


def fire_flow_parts(design: Design) -> list[Part]:
    flows = design.fire_flows
    if not flows:
        return []
    unit = unit_name(design.definition.units.flow_name)
    todays = {}
    if not design.definition.is_as_built:
        todays = {(each.junction, each.load): each for each in design.before.fire_flows}
    remarks: dict[str, int] = {}  # many hydrants share one, so each is given once, by its number
    rows = []
    for flow in sorted(flows, key=_share_of_required):
        row: Row = {"hydrant": flow.junction, "load": flow.load}
        row[f"required ({unit})"] = flow.required
        notes = [flow.note]
        if today := todays.get((flow.junction, flow.load)):
            row[f"available today ({unit})"] = _rounded_down(today)
            row[f"today, less what fails anyway ({unit})"] = None
            # The design's figure is held to junctions that today fail with no fire at all.
            if flow.available is not None and set(today.left_out) - set(flow.left_out):
                row[f"available today ({unit})"] = 0.0
                row[f"today, less what fails anyway ({unit})"] = _rounded_down(today)
            if today.note and today.note != flow.note:
                notes.append(f"Today: {today.note}")
        row[f"available ({unit})"] = _rounded_down(flow)
        row["limited by"] = flow.limited_by
        if flow.limited_by.startswith("nothing"):  # which is too long for a cell
            row["limited by"] = "nothing"
            notes.append(f"More is available: the flow is limited by {flow.limited_by}.")
        row["verdict"] = "fails"
        if flow.passes:
            row["verdict"] = "passes"
        numbers = [remarks.setdefault(note, len(remarks) + 1) for note in notes if note]
        row["notes"] = ", ".join(map(str, numbers))
        rows.append(row | {"place": ["node", flow.junction, "", "min_pressure"]})
    passing = f"Every limit holds in {_n_passing(flows):,} of {counted(len(flows), 'fire')}"
    if todays:
        passing += f", against {_n_passing(list(todays.values())):,} today"
    notes_table: list[Row] = [{"note": str(n), "says": note} for note, n in remarks.items()]
    rest = "fire_flows.csv has them all."
    return [
        ReportTable(
            without_blank_columns(rows), "fire-flows", note=f"{passing}. {MEANING}", rest=rest
        ),
        ReportTable(notes_table, "fire-notes", has_prose=True),
    ]


def _n_passing(flows: list[FireFlow]) -> int:
    return sum(1 for each in flows if each.passes)


def _share_of_required(flow: FireFlow) -> tuple[bool, float]:
    if flow.available is None:
        return flow.passes, math.inf
    return flow.passes, flow.available / flow.required


def _rounded_down(flow: FireFlow) -> float | None:
    """To about a thousandth of the required flow, but never from enough to too little."""
    if flow.available is None:
        return None
    scale = 10 ** max(2 - math.floor(math.log10(flow.required)), 0)
    rounded = math.floor(flow.available * scale + 1e-6) / scale
    if flow.available >= flow.required:
        return max(rounded, flow.required)
    return rounded
