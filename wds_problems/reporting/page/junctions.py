"""The table of junctions."""

import numpy as np

from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.definition.loads.hours import load_name
from wds_problems.design.design import Design
from wds_problems.design.summary import Row
from wds_problems.design.survey import Envelope
from wds_problems.reporting.fields import DesignFields
from wds_problems.reporting.page.cells import without_blank_columns
from wds_problems.reporting.page.parts import ReportTable
from wds_problems.reporting.page.prose import unit_name


def junction_table(design: Design) -> ReportTable:
    """Each junction in the load in which it is tightest; the tightest junction first."""
    network = design.mapped_network
    units = network.units
    unit = units.pressure_name
    n = network.n_junctions
    now = DesignFields(design)
    before = now.today()
    model = design.definition.model
    loads = [cases for cases in cases_by_load(model).values() if cases[0] in model.drawn_cases]
    passes = design.case_verdicts.passes
    loads = [own for own in loads if not (model.cases[own[0]].accuracy and all(map(passes, own)))]
    envelopes = [now.envelope(cases) for cases in loads]
    fields = [now.worst(each) for each in envelopes]
    pressures = np.array([each.pressure[:n] for each in fields])
    margins = np.array([each.margin[:n] for each in fields])
    todays = np.array([before.worst(before.envelope(cases)).pressure[:n] for cases in loads])
    tightest = _tightest_loads(pressures, margins)
    pressure, margin, today = (each[tightest, range(n)] for each in (pressures, margins, todays))
    greatest = _greatest_pressures(now, now.envelope())
    demand = network.demand_at(network.peak_time) * network.demand_multiplier / units.flow
    rows: list[Row] = []
    tightness = np.where(np.isnan(margin) & (pressure < 0), pressure, margin)  # a vacuum counts
    for node in np.lexsort((pressure, tightness)).tolist():
        row: Row = {
            "junction": network.node_ids[node],
            f"elevation ({units.length_name})": network.elevation[node] / units.length,
            f"demand ({unit_name(units.flow_name)})": demand[node],
        }
        if len(loads) > 1:
            row["tightest in load"] = load_name(model.cases[loads[tightest[node]][0]])
        if not design.definition.is_as_built:
            row[f"least pressure today ({unit})"] = _known(today[node])
        row[f"least pressure ({unit})"] = _known(pressure[node])
        row[f"required pressure ({unit})"] = _known(pressure[node] - margin[node], 2)
        row[f"margin ({unit})"] = _known(margin[node])
        row[f"greatest pressure ({unit})"] = _known(greatest[node])
        rows.append(row | {"place": ["node", network.node_ids[node]]})
    note = (
        "The tightest come first. The demand is that of the base load at its peak. The least "
        "pressures are in the load in which the junction has least to spare, and the greatest is "
        "over all loads. A blank means that no limit applies, or that there is no result."
    )
    rest = "The others have more to spare, or no limit. design.geojson has every least pressure."
    return ReportTable(without_blank_columns(rows), "junctions", note=note, rest=rest)


def _tightest_loads(pressures: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """By margin, or for a junction without any limit by pressure."""
    has_limit = np.isfinite(margins).any(axis=0)
    return np.nan_to_num(np.where(has_limit, margins, pressures), nan=np.inf).argmin(axis=0)


def _greatest_pressures(fields: DesignFields, envelope: Envelope) -> np.ndarray:
    network = fields.network
    return (envelope.served_high - network.elevation)[fields.nodes] / network.units.pressure


def _known(value: float, decimals: int = 9) -> float | None:
    if not np.isfinite(value):
        return None
    return round(float(value), decimals)
