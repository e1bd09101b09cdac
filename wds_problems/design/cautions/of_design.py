"""Cautions on a solved design: safeguards that gave way, service beside today's, and pressures."""

from collections.abc import Callable, Iterator

import numpy as np

from wds_problems.definition.decisions.decision import Priced
from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.limits.safeguards import FAILINGS, SWITCH_OF
from wds_problems.definition.limits.todays_service import HIGH_PRESSURE, pump_service, tank_service
from wds_problems.definition.selection import ids_of
from wds_problems.design.cautions import of_model
from wds_problems.design.summary import Margin
from wds_problems.design.survey import Survey
from wds_problems.words import Caution, listed, listed_with_verb

KEEP_SERVICE = "Pass --keep-service (keep_service) to hold it to today's"
MOST_OF_A_KIND = 8
VACUUM = -10.0  # m
EPANET_WARNINGS = {
    1: ("the network does not balance", "Raise Trials in the file's [OPTIONS]."),
    2: ("the network may be unstable", "Look for controls or valves that work against each other."),
    3: ("junctions are disconnected", "Open a path to them."),
    4: ("a pump cannot deliver its flow or head", "Check its curve, or offer other pumps."),
    5: ("a valve cannot deliver its flow or pressure", "Check its setting."),
    6: ("junctions with demand have negative pressure", "Check their least pressure."),
}
# For each limit of today's service: the caution's kind, and its sentence.
WORSE_SERVICE = {
    "last_level": ("tank_level", "Tank {} ends at a level of {}"),
    "least_mean_flow": ("pump_change", "Pump {} has a mean flow of {}"),
    "greatest_mean_flow": ("pump_change", "Pump {} has a mean flow of {}"),
    "mean_power": ("pump_change", "Pump {} draws a mean power of {}"),
}


def cautions(
    definition: Definition, survey: Survey, block_of: Callable[[int], Block]
) -> Iterator[Caution]:
    """Of a design that is solved."""
    options = block_of(0).options
    stuck = of_model.stuck_valves(definition, survey, options)
    yield from of_model.valve_statuses(stuck)
    yield from _eased_safeguards(definition, list(survey.given_way.values()), stuck)
    yield from of_model.suction(definition, survey)
    yield from _service(definition, block_of)
    yield from _high_pressures(definition, survey)
    yield from of_model.emitters(definition, survey)
    yield from _of_decisions(definition, options[:, 0])


def _of_decisions(definition: Definition, x: np.ndarray) -> Iterator[Caution]:
    for kind, variables in definition.variables_by_kind.items():
        chosen: dict[str, Priced] = {}
        for variable in variables:
            chosen |= dict.fromkeys(variable.ids, variable.options[x[variable.position]])
        yield from kind.cautions(chosen, definition.context)


def epanet_warnings(definition: Definition, codes: np.ndarray) -> Iterator[Caution]:
    """`codes[case]` has a bit for each of EPANET's warnings."""
    cases = definition.model.cases
    for code, (text, cure) in EPANET_WARNINGS.items():
        loads = [cases[case].name for case in np.flatnonzero(codes & (1 << code))]
        if not loads:
            continue
        where = ""
        if len(cases) > 1:
            where = f" in {listed('load', loads)}"
        yield Caution("epanet_warning", f"EPANET warns that {text}{where}.", cure)


def outages(excused: dict[str, list[str]]) -> Iterator[Caution]:
    if not excused:
        return
    worst = max(excused, key=lambda name: len(excused[name]))
    text = f"The outage {worst} cuts off {listed('junction', excused[worst])} whatever is laid."
    if len(excused) > 1:
        text += f" In all, {len(excused):,} outages cut some off."
    text += " Demands and limits are left out there; result.json lists them all."
    yield Caution("outage", text, "To supply them, offer a pipe that closes a loop.")


def _eased_safeguards(
    definition: Definition, given_way: list[Margin], stuck: list[str]
) -> Iterator[Caution]:
    easing = definition.easing
    why = f"None of the {easing.n_tried:,} designs tried mends it within your limits."
    if definition.has_schedules:
        why = "So it is under today's controls."
    elif easing.is_exhaustive:
        why = "No design that meets your limits mends it."
    for name, (what, cure) in FAILINGS.items():
        found = [each for each in given_way if each.limit == name]
        if not found:
            continue
        found.sort(key=lambda each: each.margin)
        worst = found[0]
        ids = [each.element_id for each in found]
        said = f"{listed_with_verb(worst.element.capitalize(), ids, 'has', 'have')} {what}: "
        said += f"{worst.value:,.1f} {worst.unit} at worst."
        if name == "negative_pressure" and worst.value * definition.units.pressure < VACUUM:
            said += " That is below a vacuum, so the water will not flow as it is computed."
        if name == "valve_pressure" and set(ids) <= set(stuck):
            cure = "See the caution on its status."
        cost = "It is held near its best at any cost, unless you pass "
        cost += f"--no-safeguards {SWITCH_OF[name]}."
        yield Caution("eased_safeguard", f"{said} {why} {cost}", cure)


def _service(definition: Definition, block_of: Callable[[int], Block]) -> Iterator[Caution]:
    model = definition.model
    sets: list[LimitSet] = []
    for index, case in enumerate(model.cases):
        is_compared = not (case.is_pooled or case.is_settled or case.origin or case.accuracy)
        if model.network.tanks and case.duration and is_compared:
            sets += tank_service(definition.today.block_of(index), index)
    if model.network.pumps:
        sets += pump_service(model, definition.today.block_of(0), chosen_pumps=True)
    for limits in sets:
        new = list(model.network.risers)
        if limits.kind.is_on_links:
            new = model.network.new_pumps
        todays = limits.only(~np.isin(limits.elements, new))
        yield from _worse_than_today(definition, todays, block_of(limits.case))


def _worse_than_today(definition: Definition, limits: LimitSet, block: Block) -> Iterator[Caution]:
    model = definition.model
    kind, sentence = WORSE_SERVICE[limits.name]
    values = block.measure(limits)[:, 0]
    before = definition.today.block_of(limits.case).measure(limits)[:, 0]
    excess = limits.kind.side * (values - limits.bound)
    worst = [row for row in np.argsort(-excess) if excess[row] > 0]
    shown = worst[:MOST_OF_A_KIND]
    rest = worst[MOST_OF_A_KIND:]
    ids = np.array(ids_of(model.network, limits.kind.element))[limits.elements]
    for row in shown:
        now = (values[row] - limits.datum[row]) / limits.unit
        was = (before[row] - limits.datum[row]) / limits.unit
        said = sentence.format(ids[row], f"{now:,.4g} {limits.unit_name}")
        if len(model.cases) > 1:
            said += f" in load {model.cases[limits.case].name}"
        said += f", against {was:,.4g} today."
        if rest and row == shown[-1]:
            said += f" Likewise {listed(limits.kind.element, ids[rest].tolist())}."
        cure = f"{KEEP_SERVICE}."
        if kind == "pump_change" and limits.elements[row] in model.pumps:
            cure = "Check that its option is meant so."
        yield Caution(kind, said, cure)


def _high_pressures(definition: Definition, survey: Survey) -> Iterator[Caution]:
    network = definition.model.network
    units = definition.units
    height = (survey.overall.served_high - network.elevation)[: network.n_junctions]
    over = np.flatnonzero(height > HIGH_PRESSURE / units.specific_gravity)
    if not len(over):
        return
    ids = [network.node_ids[node] for node in over[np.argsort(-height[over])]]
    cure = "Check the pipes' rating, and set max_pressure."
    if not definition.is_as_built:
        cure += f" {KEEP_SERVICE} where that is higher."
    yield Caution(
        "high_pressure",
        f"The pressure is over 16 bar at {listed('junction', ids)}, and reaches "
        f"{height[over].max() / units.pressure:,.1f} {units.pressure_name}.",
        cure,
    )
