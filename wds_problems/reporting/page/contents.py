"""The report's sections, in their order. A new one is a `Section` in one of these lists."""

from wds_problems.design.design import Design
from wds_problems.problems.pipelines.line import PipelineDesign
from wds_problems.reporting import schedules, tables
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.page import figures, limit_tables, planning, works
from wds_problems.reporting.page.basis.network import network_basis
from wds_problems.reporting.page.basis.pipeline import pipeline_basis
from wds_problems.reporting.page.checker import for_a_checker
from wds_problems.reporting.page.findings import findings, objective_heading
from wds_problems.reporting.page.fire_flows import fire_flow_parts
from wds_problems.reporting.page.junctions import junction_table
from wds_problems.reporting.page.parts import Drawing, Part, ReportTable, Section
from wds_problems.reporting.page.periods import charted_cases


def sections(outcome: Outcome, currency: Currency) -> list[Section]:
    if isinstance(outcome.design, Design):
        found = _of_network(outcome, outcome.design, currency)
    else:
        found = _of_others(outcome, currency)
    found.append(Section("For a checker", for_a_checker(outcome, currency)))
    return [section for section in found if section]


def _of_network(outcome: Outcome, design: Design, currency: Currency) -> list[Section]:
    """The long tables come last."""
    return [
        Section("Design basis", network_basis(design, currency)),
        Section("Findings", findings(outcome, currency)),
        Section("Limits that are out of reach", planning.why_none_is_feasible(outcome)),
        _trade_off(outcome),
        Section("Map", [Drawing("map")]),
        Section("Long section", [Drawing("long_section")]),
        Section("Bill of pipes and works", [works.bill(design), works.standby(design)]),
        Section("What changes", [works.changes(design), *planning.sites(design)]),
        Section("Order of works", planning.order_of_works(design)),
        Section("Pumping", _pumping(design, currency)),
        limit_tables.binding_limits(design),
        Section("Fire flow", fire_flow_parts(design)),
        Section("Stress test", [limit_tables.stress_test(design)]),
        Section("Through the day", _through_the_day(design)),
        Section("Each load, fire and outage", [limit_tables.cases(design)]),
        Section("Junctions", [junction_table(design)]),
        Section("Limits that fail today", [limit_tables.failing_today(design)]),
    ]


def _of_others(outcome: Outcome, currency: Currency) -> list[Section]:
    design = outcome.design
    basis: list[Part] = []
    profile: list[Part] = []
    if isinstance(design, PipelineDesign):
        basis = pipeline_basis(design.problem, currency)
        profile = [figures.profile_picture(design)]
    rest = "design.csv has them all."
    return [
        Section("Design basis", basis),
        Section("Findings", findings(outcome, currency)),
        _trade_off(outcome),
        Section("Long section", profile),
        Section("Every decision", [ReportTable(design.shown_rows(), "changes", rest=rest)]),
        limit_tables.binding_limits(design),
    ]


def _trade_off(outcome: Outcome) -> Section:
    parts: list[Part] = []
    if outcome.front:
        rows = []
        for row in tables.front_rows(outcome):
            rows.append({objective_heading(outcome, name): value for name, value in row.items()})
        parts = [
            "No point is better than another in every way. "
            f"This report details point {outcome.point}.",
            Drawing("front"),
            ReportTable(rows, "points", "Every point", rest="front.csv has them all."),
        ]
    return Section("The trade-off", parts)


def _pumping(design: Design, currency: Currency) -> list[Part]:
    if not schedules.is_of_interest(design):
        return []
    settings = []
    if design.definition.has_schedules:
        settings = [row for row in schedules.schedule_rows(design) if row["row"] == "run"]
    runs = []
    for row in settings:
        figures_of_run = {key: row[key] for key in ("day", "on", "off", "hours", "speed", "kWh")}
        runs.append({"pump": row["id"], "switched": row["what"], **figures_of_run})
    return [
        figures.schedule_picture(design, currency),
        ReportTable(runs, "runs", "Each run of a pump", rest="schedule.csv has them all."),
        ReportTable(
            schedules.bill_rows(design), "pumping-bill", "The bill for a day", has_total=True
        ),
        ReportTable(schedules.replaced_rows(design), "replaced", "What the schedule replaces"),
    ]


def _through_the_day(design: Design) -> list[Part]:
    if not charted_cases(design):
        return []
    return [Drawing("periods")]
