"""Each limit and safeguard, with where and in which loads it applies."""

from collections import defaultdict

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import KINDS
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.definition.loads.hours import load_name
from wds_problems.definition.selection import ids_of
from wds_problems.design.equipment import Equipment
from wds_problems.design.summary import Row
from wds_problems.hydraulics.model.network import Network
from wds_problems.reporting.page.cells import figure
from wds_problems.reporting.page.parts import ReportTable
from wds_problems.reporting.page.prose import limit_name, unit_name
from wds_problems.words import counted, in_a_row, listed

MOST_NAMED = 8  # elements
MOST_BOUNDS = 6  # different ones, beyond which only their range is given

SAFEGUARD_WORDS = {
    "negative_pressure": "No junction may have a negative pressure, except in a pump's suction.",
    "required_pressure": "Each junction must have the pressure for its full demand.",
    "pump_flow": "Each pump must run on its curve.",
    "pump_lift": "Each pump must run on its curve.",
    "dead_head": "No scheduled pump may run without any flow.",
    "valve_flow": "Each flow control valve must pass its setting.",
    "valve_pressure": "Each pressure sustaining valve must keep its setting.",
    "empty_tank": "No tank may stand empty in normal operation.",
    "high_pressure": "No pressure may pass 16 bar, or today's where that is higher.",
    "last_level": "Each tank must end the period as full as it does today.",
    "least_mean_flow": "Pumps that stay as they are must deliver about what they do today.",
    "greatest_mean_flow": "Pumps that stay as they are must deliver about what they do today.",
    "mean_power": "Pumps that stay as they are may draw little more power than today.",
}


def limit_table(definition: Definition, equipment: Equipment) -> ReportTable:
    """Loads that have a limit in common share its row."""
    model = definition.model
    loads_by_line = defaultdict(list)
    for (load, name), sets in _sets_by_load(definition).items():
        for bound, where in _bounds(definition, sets, equipment):
            loads_by_line[name, bound, where].append(load)
    drawn = [model.cases[case] for case in model.drawn_cases]
    n_loads = len({case.load for case in drawn if not case.accuracy})
    rows: list[Row] = []
    for name, bound, where in sorted(loads_by_line, key=lambda line: list(KINDS).index(line[0])):
        loads = loads_by_line[name, bound, where]
        said = in_a_row(loads)
        if len(loads) == n_loads:
            said = "all"
        rows.append({"limit": limit_name(name), "bound": bound, "applies to": where, "loads": said})
    if model.ratings:
        surge = model.ratings.surge.in_words(definition.units)
        row: Row = {"limit": "pressure rating", "bound": f"its class's, with {surge}"}
        rows.append(row | {"applies to": "each rated pipe that is laid", "loads": "all"})
    return ReportTable(rows, "stated-limits", "Limits")


def safeguards_in_words(definition: Definition) -> str:
    names = {each.name for each in definition.strict_limits.sets}
    said = [words for name, words in SAFEGUARD_WORDS.items() if name in names]
    if not definition.model.watches_pressure:
        said.append("Negative pressures are not ruled out where no limit applies.")
    return " ".join(dict.fromkeys(said))


def _sets_by_load(definition: Definition) -> dict[tuple[str, str], list[LimitSet]]:
    """The sets of pooled cases share their arrays, so each array is kept once."""
    cases = definition.model.cases
    shared: dict[tuple[str, str], dict[int, LimitSet]] = defaultdict(dict)
    for limits in definition.strict_limits.sets:
        if limits.name in KINDS and not cases[limits.case].accuracy:
            shared[load_name(cases[limits.case]), limits.name][id(limits.bound)] = limits
    return {key: list(sets.values()) for key, sets in shared.items()}


def _bounds(
    definition: Definition, sets: list[LimitSet], equipment: Equipment
) -> list[tuple[str, str]]:
    """Each bound, and where it applies. A hydrant without demand is held only in its own fire."""
    network = definition.model.network
    first = sets[0]
    element = first.kind.element
    n_ids = len(ids_of(network, element))
    figures = np.full(n_ids, np.nan)
    for limits in sets:
        figures[limits.elements] = np.where(equipment.has(limits), limits.figures.round(3), np.nan)
    if first.kind.is_on_links:  # a duplicate is only on offer, and shares its original's limits
        twins = definition.additions.duplicates.values()
        figures[[network.link_index[name] for name in twins]] = np.nan
    unit = unit_name(first.unit_name)
    values = np.unique(figures[np.isfinite(figures)]).tolist()
    groups = {f"{figure(value)} {unit}": figures == value for value in values[:MOST_BOUNDS]}
    if len(values) > MOST_BOUNDS:
        groups = {f"{figure(values[0])} to {figure(values[-1])} {unit}": np.isfinite(figures)}
    in_all = np.zeros(n_ids, bool)
    in_all[first.elements] = True
    for limits in sets[1:]:
        in_this = np.zeros(n_ids, bool)
        in_this[limits.elements] = True
        in_all &= in_this
    lines = []
    for bound, is_held in groups.items():
        places = []
        if (is_held & in_all).any():
            places.append(_places(definition, equipment, element, np.flatnonzero(is_held & in_all)))
        if (is_held & ~in_all).any():
            places.append("the hydrant in use")
        lines.append((bound, ", and ".join(places)))
    return lines


def _places(
    definition: Definition, equipment: Equipment, element: str, elements: np.ndarray
) -> str:
    network = definition.model.network
    if len(elements) <= MOST_NAMED:
        ids = ids_of(network, element)
        return listed(element, [ids[each] for each in elements], MOST_NAMED)
    said = counted(len(elements), element)
    if element == "pipe" and len(elements) == definition.network.is_pipe.sum():
        return f"all {said}"
    if element != "junction":
        return said
    if len(elements) == equipment.has_node[: network.n_junctions].sum():
        return f"all {said}"
    if not network.is_customer[elements].all():
        return said
    others = np.setdiff1d(np.flatnonzero(network.is_customer), elements)
    if not len(others):
        return f"all {said} with demand"
    return f"{said} with demand, but not {in_a_row(_some(network, others))}"


def _some(network: Network, nodes: np.ndarray) -> list[str]:
    ids = [network.node_ids[node] for node in nodes[:MOST_NAMED]]
    if len(nodes) > MOST_NAMED:
        ids.append(f"{len(nodes) - MOST_NAMED:,} more")
    return ids
