"""The design basis of a pipeline."""

from collections.abc import Iterator

import numpy as np

from wds_problems.design.summary import Row
from wds_problems.errors import InputError
from wds_problems.problems.pipelines.catalog_line import CatalogPipeline
from wds_problems.problems.pipelines.conveyance import ConveyanceSettings
from wds_problems.problems.pipelines.costs import PIPE_COST, CostLaw, apply_law
from wds_problems.problems.pipelines.forced_main import ForcedMainSettings
from wds_problems.problems.pipelines.line import Pipeline
from wds_problems.problems.pipelines.listed_pipes import METRIC
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.page.cells import figure, without_blank_columns
from wds_problems.reporting.page.parts import Fact, FactList, Part, ReportTable
from wds_problems.reporting.page.prose import limit_name
from wds_problems.words import counted, in_a_row, listed

MOST_NAMED = 12  # nodes
SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
PUBLISHED_LAW = "by the law of Madadgar and Afshar (2011), in dollars of that year"
AIMS = {"cost": "yearly cost", "capital": "capital", "energy": "yearly cost of energy"}
LIMITS = {
    "min_pressure": ("m", "each node after the first, on arrival"),
    "max_pressure": ("m", "each node, after any pump"),
    "min_velocity": ("m/s", "each reach"),
    "max_velocity": ("m/s", "each reach"),
}


def pipeline_basis(line: Pipeline, currency: Currency) -> list[Part]:
    return [FactList(list(_facts(line, currency)), "basis"), _limits(line), _prices(line)]


def _facts(line: Pipeline, currency: Currency) -> Iterator[Fact]:
    settings = line.settings
    ground = line.profile.elevations
    route = f"{line.profile.lengths.sum():,.0f} m through {counted(len(ground), 'node')}"
    yield "Route", f"{route}, from a level of {figure(ground[0])} m to {figure(ground[-1])} m."
    aims = ["capital"]
    if isinstance(settings, ForcedMainSettings):
        aims = [AIMS[name] for name in line.objectives]
    yield "Aim", f"To meet every limit with the least {in_a_row(aims)}."
    yield "Flow", f"{figure(settings.flow)} m³/s, steady."
    losses = f"By Hazen-Williams, with a C of {figure(settings.roughness)}"
    if isinstance(line, CatalogPipeline):
        losses += " where the price list gives none"
    yield "Head losses", f"{losses}. Velocity head and local losses are left out."
    yield "Pumps", _pumps(line)
    if len(line.pump_nodes):
        law = _law(settings.station_cost, "H", "the head in m", currency)
        yield "Cost of a station", f"{law}{_factor(line, 'station_factor')}."
    if not isinstance(line, CatalogPipeline):
        law = _law(settings.pipe_cost, "D", "the diameter in m", currency)
        yield "Cost of a metre of pipe", f"{law}{_factor(line, 'pipe_factor')}."
    elif factor := _factor(line, "pipe_factor"):
        yield "Cost of a metre of pipe", f"As in the price list{factor}."
    if isinstance(settings, ForcedMainSettings):
        terms = settings.economics
        interest = figure(100 * terms.interest)
        yield "Capital", f"Repaid over {figure(terms.years)} years, at {interest}% interest."
        use = f"{figure(terms.hours_per_year)} h a year at {terms.efficiency:.0%} efficiency"
        yield "Energy", f"{currency.rate(terms.energy_price)} a kWh, for {use}."


def _pumps(line: Pipeline) -> str:
    if not len(line.pump_nodes):
        return "None: the line runs by gravity."
    nodes = listed("node", [str(node + 1) for node in line.pump_nodes], MOST_NAMED)
    said = f"A station may stand at {nodes}"
    settings = line.settings
    if isinstance(settings, ForcedMainSettings):
        least, most = settings.pump_head
        said += f", with a head of {figure(least)} to {figure(most)} m"
    elif isinstance(settings, ConveyanceSettings):
        step = figure(settings.pump_step)
        said += f", with a head of up to {figure(settings.max_pump_head)} m in steps of {step} m"
    return f"{said}."


def _law(law: CostLaw | None, symbol: str, meaning: str, currency: Currency) -> str:
    if law is None:
        return f"Priced {PUBLISHED_LAW}"
    if callable(law):
        return f"By a function of {meaning}, which was supplied with the study"
    terms = []
    for power, coefficient in enumerate(law):
        term = figure(coefficient)
        if power:
            term += f" {symbol}"
        if power > 1:
            term += str(power).translate(SUPERSCRIPTS)
        terms.append(term)
    formula = " + ".join(terms).replace("+ -", "- ")
    return f"{currency.heading(formula)}, where {symbol} is {meaning}"


def _factor(line: Pipeline, name: str) -> str:
    factor = getattr(line.settings, name, 1)
    if factor == 1:
        return ""
    return f", times {figure(factor)}"


def _limits(line: Pipeline) -> ReportTable:
    rows: list[Row] = []
    for name, bound in line.bounds_of.items():
        unit, where = LIMITS[name]
        said = f"{figure(round(bound, 3))} {unit}"
        rows.append({"limit": limit_name(name), "bound": said, "applies to": where})
    if isinstance(line, CatalogPipeline) and line.pipes.are_rated:
        said = f"its class's, with {line.pipes.surge.in_words(METRIC)}"
        where = "each rated pipe, flowing and static"
        rows.append({"limit": "pressure rating", "bound": said, "applies to": where})
    return ReportTable(rows, "stated-limits", "Limits")


def _prices(line: Pipeline) -> ReportTable:
    rows: list[Row] = []
    note = ""
    if isinstance(line, CatalogPipeline):
        pipes = line.pipes
        note = "Pipes of the list that would miss a limit on velocity are left out."
        for index, name in enumerate(pipes.names):
            row: Row = {"name": name, "bore (mm)": 1000 * float(pipes.diameters[index])}
            row |= {"class": pipes.classes[index], "rating (m)": None}
            if np.isfinite(pipes.ratings[index]):
                row["rating (m)"] = round(float(pipes.ratings[index]), 1)
            rows.append(row | {"price per m": float(pipes.unit_costs[index])})
    elif isinstance(line.settings, ForcedMainSettings):
        law = line.settings.pipe_cost or PIPE_COST
        for diameter in sorted(set(line.settings.diameters)):
            rows.append({"bore (mm)": 1000.0 * diameter, "price per m": _price(law, diameter)})
    return ReportTable(without_blank_columns(rows), "prices-1", "Price list", note)


def _price(law: CostLaw, diameter: float) -> float | None:
    """None for a size that the law does not cover, and that the velocity limits then rule out."""
    try:
        return round(float(apply_law(law, np.array([diameter]), "pipe_cost")[0]), 2)
    except InputError:
        return None
