"""A model as the `Script` that the compiled loop follows, in the file's units."""

from collections.abc import Iterator

import numpy as np

from wds_problems.hydraulics.epanet.case_lines import held_closed
from wds_problems.hydraulics.epanet.codes import Link, Node
from wds_problems.hydraulics.epanet.script import CASE, CLOSURE, DEMAND, EDIT, Script
from wds_problems.hydraulics.jit.compiled import RowValues, table
from wds_problems.hydraulics.model.equipment import first_levels
from wds_problems.hydraulics.model.links import NO_SETTING
from wds_problems.hydraulics.model.model import TIGHT_TRIALS, Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import as_written
from wds_problems.hydraulics.physics.tables import source_tables

# Rounding keeps EPANET from a tighter balance where wide pipes carry no flow.
FALLBACK_ACCURACIES = 1e-5, 1e-4

_Values = np.ndarray | list[float]  # one for each option, or one for all


def make_script(model: Model) -> Script:
    network = model.network
    units = model.network.units
    edits, edit_values = _edit_tables(model)
    cases, demands, closures = _case_tables(model)
    tanks, tank_levels = _first_levels(model)
    return Script(
        edits=edits,
        edit_values=edit_values,
        demands=demands,
        closures=closures,
        tanks=tanks - network.n_junctions,
        sources=source_tables(model, 0),
        tank_levels=tank_levels,
        cases=cases,
        fallbacks=_fallbacks(model),
        devices=network.devices,
        pumps=np.array(list(network.pumps), np.int64),
        length_unit=units.length,
        flow_unit=units.flow,
        pressure_per_head=units.length / units.pressure,
        emitter_exponent=network.emitter_exponent,
        head_tolerance=network.convergence.head_tolerance / units.length,
    )


def _edit_tables(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The properties that a design sets, and their values as (edit, option)."""
    edits: list[RowValues] = []
    rows: list[_Values] = []
    for link, what, row in _link_edits(model):
        edits.append({"element": link + 1, "what": what, "variable": model.link_variable[link]})
        rows.append(row)
    for node, (variable, diameters) in model.tank_diameters.items():
        edits.append(
            {"element": node + 1, "what": Node.TANK_DIAMETER, "variable": variable, "is_node": True}
        )
        rows.append(np.divide(diameters, model.network.units.length))
    width = model.diameter.shape[1]
    values = np.array([np.resize(row, width) for row in rows], float).reshape(-1, width)
    # To the last bit as in a written design, since rounding can decide a status in EPANET.
    distinct, places = np.unique(values, return_inverse=True)
    written = np.array([as_written(each) for each in distinct])
    return table(EDIT, edits), written[places].reshape(values.shape)


def _link_edits(model: Model) -> Iterator[tuple[int, Link, _Values]]:
    """Each link's properties that a design sets, with their values."""
    network = model.network
    can_flow = network.can_flow
    for link in np.flatnonzero(network.is_pipe & (model.link_variable >= 0)).tolist():
        is_open = model.diameter[link] > 0
        # A closed pipe's diameter still seeds EPANET's iteration, so it too is always set.
        diameter = np.where(is_open, model.diameter[link], network.diameter[link])
        yield link, Link.DIAMETER, diameter / network.units.diameter
        if (model.roughness[link] != network.roughness[link]).any():
            yield link, Link.ROUGHNESS, model.roughness[link]
        if network.minor_loss[link]:  # EPANET rescales it with each diameter, and drifts
            yield link, Link.MINOR_LOSS, [network.minor_loss[link]]
        if (is_open != can_flow[link]).any():
            yield link, Link.INITIAL_STATUS, is_open
    for link in filter(model.sets_speed, model.pumps):
        yield link, Link.INITIAL_SETTING, [pump.speed for pump in model.pumps[link]]
    for link, settings in model.valve_settings.items():
        if NO_SETTING in settings:  # which leaves it open
            yield link, Link.INITIAL_STATUS, [1.0]
        yield link, Link.INITIAL_SETTING, settings


def _case_tables(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cases, and the base demands and closures that they point into."""
    network = model.network
    cases: list[RowValues] = []
    demands: list[RowValues] = []
    closures: list[RowValues] = []
    for case in model.cases:
        first_demand = len(demands)
        first_closure = len(closures)
        demands += _demand_edits(network, case)
        held = held_closed(network, case)
        for link in case.closed:
            closures.append(
                {"link": link + 1, "reopens": network.is_open[link] and link not in held}
            )
        convergence = model.convergence(case)
        report_step = 0
        if case.origin:
            report_step = max(network.times.report_step, model.hydraulic_step(case))
        cases.append(
            {
                "multiplier": network.demand_multiplier * case.multiplier,
                "begins": case.begins,
                "duration": case.duration,
                "hydraulic_step": model.hydraulic_step(case),
                "pattern_start": network.times.pattern_start + case.start,
                "accuracy": convergence.accuracy,
                "trials": convergence.trials,
                "fire_start": case.window[0],
                "fire_end": case.window[1],
                "report_step": report_step,
                "first_closure": first_closure,
                "end_closure": len(closures),
                "first_demand": first_demand,
                "end_demand": len(demands),
            }
        )
    return table(CASE, cases), table(DEMAND, demands), table(CLOSURE, closures)


def _demand_edits(network: Network, case: Case) -> Iterator[RowValues]:
    """The base demands that a case changes."""
    multiplier = network.demand_multiplier * case.multiplier

    def edit(node: int, category: int, usual: float, quiet: float, fire: float) -> RowValues:
        return {
            "junction": node + 1,
            "category": category + 1,
            "usual": usual / network.units.flow,
            "quiet": quiet / network.units.flow,
            "burning": (quiet + fire) / network.units.flow,
        }

    if case.inflow_factor != 1:
        for node, category in network.inflows:
            if node not in case.replaced:
                base = network.demands[node][category]
                yield edit(node, category, base, base * case.inflow_factor, 0.0)
    for node in case.replaced:
        for category, base in enumerate(network.demands[node]):
            yield edit(node, category, base, 0.0, 0.0)
    for node in case.replaced | case.added:
        quiet = case.replaced.get(node, 0.0)
        fire = case.added.get(node, 0.0)
        yield edit(node, len(network.demands[node]), 0.0, quiet / multiplier, fire / multiplier)


def _first_levels(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The tanks whose level any case sets, and their levels in metres as in `Script`."""
    network = model.network
    nodes: set[int] = set()
    for case in model.cases:
        nodes.update(node for node, _ in case.levels)
    tanks = np.array(sorted(nodes), np.int32)
    return tanks, np.ascontiguousarray(first_levels(model)[:, tanks - network.n_junctions])


def _fallbacks(model: Model) -> np.ndarray:
    """Ever looser pairs of accuracy and trials, which end with the file's own."""
    own = model.network.convergence
    pairs = []
    if not model.accuracy:
        trials = max(own.trials, TIGHT_TRIALS)
        pairs = [(each, trials) for each in FALLBACK_ACCURACIES if each < own.accuracy]
    return np.array([*pairs, (own.accuracy, own.trials)])
