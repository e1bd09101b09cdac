"""What an engineer should know about a design, though it breaks no limit."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from wds_problems.hydraulics.solution import Solution
from wds_problems.study.limits import LimitSet, measure
from wds_problems.study.safeguards import HIGH_PRESSURE, service_sets
from wds_problems.study.study import Study
from wds_problems.study.summary import Caution, clock, listed

KEEP_SERVICE = "Pass --keep-service (keep_service) to hold it to today's"
FAR_FROM_PEAK = 0.9
MOST_OF_A_KIND = 8
EPANET_WARNINGS = {
    1: ("the network does not balance", "Raise Trials in the file's [OPTIONS]."),
    2: ("the network may be unstable", "Look for controls or valves that work against each other."),
    3: ("junctions are disconnected", "Open a path to them."),
    4: ("a pump cannot deliver its flow or head", "Check its curve, or offer other pumps."),
    5: ("a valve cannot deliver its flow or pressure", "Check its setting."),
    6: ("junctions with demand have negative pressure", "Check their least pressure."),
}


def cautions(study: Study, options: np.ndarray, solution: Solution) -> Iterator[Caution]:
    """Of the first design, which is solved."""
    yield from _eased_safeguards(study, options, solution)
    yield from _service(study, options, solution)
    yield from _high_pressures(study, solution)
    yield from _off_peak(study)


def epanet_warnings(study: Study, codes: np.ndarray) -> Iterator[Caution]:
    """`codes[case]` has a bit for each of EPANET's warnings."""
    cases = study.model.cases
    for code, (text, cure) in EPANET_WARNINGS.items():
        if loads := [cases[case].name for case in np.flatnonzero(codes >> code & 1)]:
            where = f" in {listed('load', loads)}" if len(cases) > 1 else ""
            yield Caution("epanet_warning", f"EPANET warns that {text}{where}.", cure)


def _in_load(study: Study, case: int) -> str:
    cases = study.model.cases
    return f" in load {cases[case].name}" if len(cases) > 1 else ""


def _ids(study: Study, limits: LimitSet) -> np.ndarray:
    network = study.model.network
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


def _eased_safeguards(study: Study, options: np.ndarray, solution: Solution) -> Iterator[Caution]:
    failings = {
        "negative_pressure": ("negative pressure", "Check the elevations, or raise the supply."),
        "pump_flow": ("a flow beyond the end of the curve", "Offer a larger pump."),
        "pump_lift": ("a head above the top of the curve", "Offer a pump that lifts more."),
        "valve_flow": ("a flow short of the setting", "Lower it, or offer larger pipes."),
        "valve_pressure": ("a pressure short of the setting", "Lower it, or offer larger pipes."),
        "required_pressure": ("too little pressure for the full demand", "Offer larger options."),
    }
    held = {(each.name, each.case): each.bound for each in study.limits.sets}
    why = "So it is both as built and with the largest options, and "
    why += (
        "that does not count." if study.is_as_built else "it is only held to the better of those."
    )
    why = "That does not count against it." if study.lacks_prices else why
    for name, (what, cure) in failings.items():
        found = []
        for limits in (each for each in study.eased if each.name == name):
            excess = study.limits.excess(limits, solution, options)[:, 0]
            values = limits.figures + limits.kind.side * excess
            rows = zip(-excess, _ids(study, limits).tolist(), values, strict=True)
            is_eased = held[name, limits.case] != limits.bound
            found += [(*row, limits) for row in compress(rows, is_eased) if row[0] < 0]
        if found:
            found.sort(key=lambda row: row[0])
            ids, (_, _, value, limits) = list(dict.fromkeys(row[1] for row in found)), found[0]
            yield Caution(
                "eased_safeguard",
                f"{listed(limits.kind.element.capitalize(), ids)} "
                f"{'has' if len(ids) == 1 else 'have'}"
                f" {what}: {value:,.1f} {limits.unit_name} at worst. {why}",
                cure,
            )


def _service(study: Study, options: np.ndarray, solution: Solution) -> Iterator[Caution]:
    network, today = study.model.network, study.today
    if not (network.pumps or (network.tanks and not study.model.is_steady)):
        return
    texts = {
        "last_level": ("tank_level", "Tank {} ends at a level of {}"),
        "least_mean_flow": ("pump_change", "Pump {} has a mean flow of {}"),
        "greatest_mean_flow": ("pump_change", "Pump {} has a mean flow of {}"),
        "mean_power": ("pump_change", "Pump {} draws a mean power of {}"),
    }
    for limits in service_sets(study.model, today, chosen_pumps=True):
        if limits.name not in texts or study.model.cases[limits.case].is_pooled:
            continue
        values = measure(study.model, limits, solution, options)[:, 0]
        before = today.measure(limits)
        excess = limits.kind.side * (values - limits.bound)
        worst = [row for row in np.argsort(-excess) if excess[row] > 0]
        (kind, text), ids = texts[limits.name], _ids(study, limits)
        for row in worst[:MOST_OF_A_KIND]:
            now, was = ((each[row] - limits.datum[row]) / limits.unit for each in (values, before))
            said = text.format(ids[row], f"{now:,.4g} {limits.unit_name}")
            said += f"{_in_load(study, limits.case)}, against {was:,.4g} today."
            if row == worst[:MOST_OF_A_KIND][-1] and (rest := worst[MOST_OF_A_KIND:]):
                said += f" Likewise {listed(limits.kind.element, ids[rest].tolist())}."
            is_chosen = limits.elements[row] in study.model.pumps and kind == "pump_change"
            yield Caution(
                kind,
                said,
                "Check that its option is meant so." if is_chosen else f"{KEEP_SERVICE}.",
            )


def _high_pressures(study: Study, solution: Solution) -> Iterator[Caution]:
    network, units = study.model.network, study.units
    height = (solution.head_high[:, :, 0].max(axis=0) - network.elevation)[: network.n_junctions]
    over = np.flatnonzero(height > HIGH_PRESSURE / units.specific_gravity)
    if len(over):
        ids = [network.node_ids[node] for node in over[np.argsort(-height[over])]]
        yield Caution(
            "high_pressure",
            f"The pressure is over 16 bar at {listed('junction', ids)}, and reaches "
            f"{height.max() / units.pressure:,.1f} {units.pressure_name}.",
            "Check the pipes' rating, and set max_pressure."
            + f" {KEEP_SERVICE} where that is higher." * (not study.is_as_built),
        )


def _off_peak(study: Study) -> Iterator[Caution]:
    network = study.model.network
    by_start: dict[int, list[str]] = {}
    for case in study.model.cases:
        if not case.duration and not case.is_timed:
            by_start.setdefault(case.start, []).append(case.name)
    for start, names in by_start.items():
        if (share := network.share_of_peak(start)) < FAR_FROM_PEAK:
            where = f" of {listed('load', names)}" if len(study.model.cases) > 1 else ""
            yield Caution(
                "off_peak",
                f"The steady state{where} is taken at {clock(start)}, when demand is "
                f"{share:.0%} of its peak at {clock(network.peak_time)}.",
                'Give the load at = "peak".'
                if study.model.cases[0].name not in names
                else 'Pass --at peak, or give a load at = "peak".',
            )
