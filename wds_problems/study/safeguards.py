"""Limits that nobody thinks to state, and that a search would otherwise exploit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wds_problems.errors import InputError, did_you_mean
from wds_problems.hydraulics.links import LinkKind
from wds_problems.hydraulics.model import Model
from wds_problems.study.baseline import Solved
from wds_problems.study.kinds import LEAST_HEADS
from wds_problems.study.limits import LimitSet, for_case, limit_set
from wds_problems.units import PRESSURES

# Each switch, and the kinds of limit that it adds.
SAFEGUARDS = {
    "negative_pressure": ("negative_pressure",),
    "pump_curves": ("pump_flow", "pump_lift"),
    "flow_control": ("valve_flow", "valve_pressure"),
    "delivery": ("required_pressure",),
}
ALLOWANCE = 1e-3  # in m or as a share: what the engines can differ by on an eased safeguard

# Service counts as worse than today's beyond these.
LEVEL_FALL = 0.01  # m
FLOW_CHANGE, ENERGY_RISE = 0.2, 0.1  # shares of a pump's own
IDLE_SHARE = 0.05  # a pump that does less than this of all pumping is allowed as much as if it did
HIGH_PRESSURE = 16 * PRESSURES["bar"]


def chosen_safeguards(given: Any) -> list[str]:
    """From True, False, or a mapping of names to switches, in which the others stay on."""
    switches = dict.fromkeys(SAFEGUARDS, given) if isinstance(given, bool) else given
    if not isinstance(switches, Mapping) or not all(isinstance(v, bool) for v in switches.values()):
        raise InputError(
            f"safeguards must be true, false, or switches such as {{'pump_curves': False}}, "
            f"not {given!r}."
        )
    for name in switches:
        if name not in SAFEGUARDS:
            cure = did_you_mean(str(name), SAFEGUARDS) or f" They are {', '.join(SAFEGUARDS)}."
            raise InputError(f"There is no safeguard {name!r}.{cure}")
    return [name for name in SAFEGUARDS if switches.get(name, True)]


def safeguard_sets(model: Model, stated: list[LimitSet], switches: list[str]) -> Iterator[LimitSet]:
    network, wanted = model.network, {name for each in switches for name in SAFEGUARDS[each]}
    junctions, ground = np.arange(network.n_junctions), network.elevation
    curved = [
        link
        for link, installed in network.pumps.items()
        if not all(pump.power for pump in model.pumps.get(link, [installed]))
    ]
    covered = np.zeros((len(model.cases), len(junctions)), bool)
    for each in stated:
        if each.name in LEAST_HEADS:
            covered[each.case, each.elements] |= each.bound >= ground[each.elements]
    for case, is_covered in enumerate(covered):
        driven = network.pressure_driven
        asking = junctions[model.can_ask] if driven else []
        limits: dict[str, tuple[Any, Any]] = {
            "negative_pressure": (junctions[~is_covered], 0.0),
            "pump_flow": (curved, 1.0),
            "pump_lift": (curved, 1.0),
            "valve_flow": (np.flatnonzero(network.kind == LinkKind.FCV), 1.0),
            "valve_pressure": (np.flatnonzero(network.kind == LinkKind.PSV), 1.0),
            "required_pressure": (asking, driven.required if driven else 0),
        }
        for name, (elements, size) in limits.items():
            if name in wanted and len(elements):
                whole = limit_set(network, name, case, np.array(elements), size)
                if len((limits_here := for_case(whole, case, model)).elements):
                    yield limits_here


def eased(limits: LimitSet, largest: Solved, today: Solved) -> LimitSet:
    """Holds an element that fails in both designs to the better of them."""
    side, least_excess = limits.kind.side, np.full(len(limits.elements), np.inf)
    tolerance = limits.kind.tolerance
    for design in (largest, today):
        if (least_excess > tolerance).any() and design.is_sound[limits.case]:
            values = design.measure(limits)
            least_excess = np.minimum(least_excess, side * (values - limits.bound))
    fails = (least_excess > tolerance) & np.isfinite(least_excess)
    bound = limits.bound + side * np.where(fails, least_excess + ALLOWANCE, 0)
    return limits._replace(bound=bound) if fails.any() else limits


def service_sets(model: Model, today: Solved, chosen_pumps: bool) -> Iterator[LimitSet]:
    """Today's service as limits. Pumps that have options are left out unless `chosen_pumps`."""
    network, solution = model.network, today.solution
    tanks, pumps = np.array(list(network.tanks), int), np.array(list(network.pumps), int)
    junctions, highest = (
        np.arange(network.n_junctions),
        HIGH_PRESSURE / network.units.specific_gravity,
    )
    for case, load in enumerate(model.cases):
        high = np.full(len(junctions), highest)
        if today.is_sound[case]:
            now = solution.head_high[case, junctions, 0] - network.elevation[junctions]
            high = np.maximum(high, now + LEVEL_FALL)
        yield for_case(limit_set(network, "high_pressure", case, junctions, high), case, model)
        if today.is_sound[case] and load.duration and len(tanks):
            level = solution.head_end[case, tanks, 0] - network.elevation[tanks]
            yield limit_set(network, "last_level", case, tanks, level - LEVEL_FALL)
    kept = np.array([chosen_pumps or link not in model.pumps for link in pumps], bool)
    if today.is_sound[0] and kept.any():
        flow, power = solution.service.mean_flow[0, :, 0], solution.pump_power[0, :, 0]
        flow_change = FLOW_CHANGE * np.maximum(flow, IDLE_SHARE * flow.sum() + 1e-5)
        power_rise = ENERGY_RISE * np.maximum(power, IDLE_SHARE * power.sum() + 1e-3)
        for name, size in (
            ("least_mean_flow", flow - flow_change),
            ("greatest_mean_flow", flow + flow_change),
            ("mean_power", power + power_rise),
        ):
            yield limit_set(network, name, 0, pumps[kept], size[kept])
