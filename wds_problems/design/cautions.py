"""What an engineer should know about a design, though it breaks no limit."""

from collections.abc import Callable, Iterator

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.limits.safeguards import FAILINGS, SWITCH_OF
from wds_problems.definition.limits.todays_service import HIGH_PRESSURE, pump_service, tank_service
from wds_problems.definition.loads.hours import net_peak, off_peak, pending_rules, unknown_states
from wds_problems.design import model_cautions
from wds_problems.design.summary import Caution, Margin, listed
from wds_problems.design.survey import Survey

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


def cautions(
    definition: Definition, survey: Survey, block_of: Callable[[int], Block]
) -> Iterator[Caution]:
    """Of a design that is solved."""
    options = block_of(0).options
    stuck = model_cautions.stuck_valves(definition, survey, options)
    yield from model_cautions.valve_statuses(stuck)
    yield from _eased_safeguards(definition, list(survey.given_way.values()), stuck)
    yield from model_cautions.suction(definition, survey)
    yield from _service(definition, block_of)
    yield from _high_pressures(definition, survey)
    yield from model_cautions.emitters(definition, survey)
    yield from model_cautions.pump_efficiencies(definition, options[:, 0])
    yield from model_cautions.pump_speeds(definition, options[:, 0])


def load_cautions(definition: Definition) -> Iterator[Caution]:
    """Those that hold whatever the design."""
    yield from off_peak(definition.model)
    yield from net_peak(definition.model)
    yield from unknown_states(definition.model)
    yield from pending_rules(definition.model)


def epanet_warnings(definition: Definition, codes: np.ndarray) -> Iterator[Caution]:
    """`codes[case]` has a bit for each of EPANET's warnings."""
    cases = definition.model.cases
    for code, (text, cure) in EPANET_WARNINGS.items():
        if loads := [cases[case].name for case in np.flatnonzero(codes >> code & 1)]:
            where = f" in {listed('load', loads)}" if len(cases) > 1 else ""
            yield Caution("epanet_warning", f"EPANET warns that {text}{where}.", cure)


def _in_load(definition: Definition, case: int) -> str:
    cases = definition.model.cases
    return f" in load {cases[case].name}" if len(cases) > 1 else ""


def _ids(definition: Definition, limits: LimitSet) -> np.ndarray:
    network = definition.model.network
    return np.array(network.link_ids if limits.kind.is_on_links else network.node_ids)[
        limits.elements
    ]


def outages(excused: dict[str, list[str]]) -> Iterator[Caution]:
    if excused:
        worst = max(excused, key=lambda name: len(excused[name]))
        others = f" In all, {len(excused):,} outages cut some off." * (len(excused) > 1)
        yield Caution(
            "outage",
            f"The outage {worst} cuts off {listed('junction', excused[worst])} whatever is laid."
            f"{others} Demands and limits are left out there; result.json lists them all.",
            "To supply them, offer a pipe that closes a loop.",
        )


def _eased_safeguards(
    definition: Definition, given_way: list[Margin], stuck: list[str]
) -> Iterator[Caution]:
    why = "No design that meets your limits mends it."
    if not definition.easing.is_exhaustive:
        why = (
            f"None of the {definition.easing.n_tried:,} designs tried mends it within your limits."
        )
    for name, (what, cure) in FAILINGS.items():
        found = sorted((m for m in given_way if m.limit == name), key=lambda m: m.margin)
        if not found:
            continue
        worst, ids = found[0], [each.where.partition(" ")[2] for each in found]
        element = worst.where.partition(" ")[0].capitalize()
        said = f"{listed(element, ids)} {'has' if len(ids) == 1 else 'have'} {what}: "
        said += f"{worst.value:,.1f} {worst.unit} at worst."
        if name == "negative_pressure" and worst.value * definition.units.pressure < VACUUM:
            said += " That is below a vacuum, so the water will not flow as it is computed."
        if name == "valve_pressure" and set(ids) <= set(stuck):
            cure = "See the caution on its status."
        cost = "It is held near its best at any cost, unless you pass "
        cost += f"--no-safeguards {SWITCH_OF[name]}."
        yield Caution("eased_safeguard", f"{said} {why} {cost}", cure)


def _service(definition: Definition, block_of: Callable[[int], Block]) -> Iterator[Caution]:
    model, network, sets = definition.model, definition.model.network, list[LimitSet]()
    for index, case in enumerate(model.cases):
        if network.tanks and case.duration and not case.is_pooled:
            sets += tank_service(definition.today.block_of(index), index)
    if network.pumps:
        sets += pump_service(model, definition.today.block_of(0), chosen_pumps=True)
    texts = {
        "last_level": ("tank_level", "Tank {} ends at a level of {}"),
        "least_mean_flow": ("pump_change", "Pump {} has a mean flow of {}"),
        "greatest_mean_flow": ("pump_change", "Pump {} has a mean flow of {}"),
        "mean_power": ("pump_change", "Pump {} draws a mean power of {}"),
    }
    for limits in sets:
        values = block_of(limits.case).measure(limits)[:, 0]
        before = definition.today.block_of(limits.case).measure(limits)[:, 0]
        excess = limits.kind.side * (values - limits.bound)
        worst = [row for row in np.argsort(-excess) if excess[row] > 0]
        (kind, text), ids = texts[limits.name], _ids(definition, limits)
        for row in worst[:MOST_OF_A_KIND]:
            now, was = ((each[row] - limits.datum[row]) / limits.unit for each in (values, before))
            said = text.format(ids[row], f"{now:,.4g} {limits.unit_name}")
            said += f"{_in_load(definition, limits.case)}, against {was:,.4g} today."
            if row == worst[:MOST_OF_A_KIND][-1] and (rest := worst[MOST_OF_A_KIND:]):
                said += f" Likewise {listed(limits.kind.element, ids[rest].tolist())}."
            is_chosen = limits.elements[row] in definition.model.pumps and kind == "pump_change"
            yield Caution(
                kind,
                said,
                "Check that its option is meant so." if is_chosen else f"{KEEP_SERVICE}.",
            )


def _high_pressures(definition: Definition, survey: Survey) -> Iterator[Caution]:
    network, units = definition.model.network, definition.units
    height = (survey.overall.head_high - network.elevation)[: network.n_junctions]
    over = np.flatnonzero(height > HIGH_PRESSURE / units.specific_gravity)
    if len(over):
        ids = [network.node_ids[node] for node in over[np.argsort(-height[over])]]
        yield Caution(
            "high_pressure",
            f"The pressure is over 16 bar at {listed('junction', ids)}, and reaches "
            f"{height.max() / units.pressure:,.1f} {units.pressure_name}.",
            "Check the pipes' rating, and set max_pressure."
            + f" {KEEP_SERVICE} where that is higher." * (not definition.is_as_built),
        )
