"""What a planner asks of the works: their order and their sites, or why none will do."""

from wds_problems.design.design import Design
from wds_problems.design.summary import Row
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.page.cells import without_blank_columns
from wds_problems.reporting.page.parts import Part, Points, ReportTable
from wds_problems.reporting.page.prose import plain
from wds_problems.words import listed

MOST_NAMED = 12  # pipes of a site
SHORTFALL = (
    "The shortfall is how far each limit is missed, times the demand that this affects. "
    "Fires and outages that are taken one at a time count as their mean."
)


def order_of_works(design: Design) -> list[Part]:
    if design.definition.is_as_built or not design.changes:
        return []
    order = design.order_of_works
    rows = []
    for row in order.rows():
        shown = {plain(name): value for name, value in row.items()}
        rows.append(shown | {"effect": plain(str(row["effect"]))})
    note = " ".join([SHORTFALL, *order.notes()])
    return [ReportTable(rows, "order", note=note, rest="works.csv has them all.")]


def sites(design: Design) -> list[Part]:
    """One site is the whole job, and needs no table."""
    work = design.workmanship
    if len(work.sites) < 2:
        return []
    unit = design.definition.units.length_name
    reversals = set(work.reversals or ())
    short = {site.pipes for site in work.short_works}
    rows: list[Row] = []
    for number, site in enumerate(work.sites, 1):
        remarks = []
        if site.pipes in short:
            remarks.append("a short work")
        if wider := [pipe for pipe in site.pipes if pipe in reversals]:
            remarks.append(f"a reversal at {listed('pipe', wider)}")
        row: Row = {"site": number, "pipes": listed("pipe", site.pipes, MOST_NAMED)}
        row[f"length ({unit})"] = site.length
        rows.append(row | {"remarks": "; ".join(remarks), "place": ["link", site.pipes[0]]})
    return [ReportTable(without_blank_columns(rows), "sites", "The sites")]


def why_none_is_feasible(outcome: Outcome) -> list[Part]:
    return [Points(outcome.run.get("out_of_reach", {}).get("sentences", []))]
