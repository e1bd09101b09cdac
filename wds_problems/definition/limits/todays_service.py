"""Today's service as limits: what `keep_service` holds a design to, and cautions measure it by."""

from collections.abc import Iterator

import numpy as np

from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.kinds import KINDS, OF_SWITCHING
from wds_problems.definition.limits.limit_set import Block, LimitSet, in_cases, limit_set
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.limits.safeguards import SPARE_HEAD
from wds_problems.hydraulics.model.model import Model
from wds_problems.units import PRESSURES

# Service counts as worse than today's beyond these.
LEVEL_FALL = 0.01  # m
FLOW_CHANGE = 0.2  # a share of a pump's own
ENERGY_RISE = 0.1  # likewise
IDLE_SHARE = 0.05  # a pump that does less than this of all pumping is allowed as much as if it did
# In SI: within EPANET's tolerance, by which an empty tank can miss its floor.
TODAYS_ROUNDING = 9e-5
HIGH_PRESSURE = 16 * PRESSURES["bar"]


def keeping_service(table: LimitTable, today: Solved) -> LimitTable:
    """Pumps that have options or a schedule are left free."""
    model = table.model
    network = model.network
    junctions = np.arange(network.n_junctions)
    highest = HIGH_PRESSURE / network.units.specific_gravity
    usual = limit_set(network, "high_pressure", 0, junctions, highest)
    sets = list(table.sets)
    already_high = []
    for block in today.blocks():
        for case in block.cases:
            sets += in_cases(model, [usual], [case])
            sets += tank_service(block, case)
            if block.first_is_sound(case):
                head = block.solution.head_high[block.row(case), junctions, 0]
                now = head - network.elevation[junctions] + LEVEL_FALL
                whole = limit_set(network, "high_pressure", case, junctions, now)
                already_high.append(whole.only(now > highest))
    sets += pump_service(model, today.block_of(0), chosen_pumps=False)
    return LimitTable(model, sets, table.own_bounds).with_bounds(already_high)


def todays_misses(table: LimitTable, today: Solved) -> Iterator[LimitSet]:
    """Bounds for the elements that miss a stated limit today: what they reach, less a little head.

    A tank that runs empty today may do so at any time.
    """
    for block in today.blocks():
        for limits in table.sets_in(filter(block.first_is_sound, block.cases)):
            if limits.name not in (*KINDS, "empty_tank") or limits.name in OF_SWITCHING:
                continue
            excess = block.overshoot(limits)[:, 0]
            is_missed = excess > limits.kind.tolerance
            if limits.kind.element == "junction":
                excess += SPARE_HEAD
            elif limits.name == "empty_tank":
                excess[:] = table.model.cases[limits.case].duration
            else:
                excess += TODAYS_ROUNDING
            yield limits._replace(bound=limits.bound + limits.kind.side * excess).only(is_missed)


def tank_service(today: Block, case: int) -> list[LimitSet]:
    network = today.model.network
    tanks = np.array(list(network.tanks), int)
    own = today.model.cases[case]
    if own.origin or not (today.first_is_sound(case) and own.duration and len(tanks)):
        return []
    level = today.solution.head_end[today.row(case), tanks, 0] - network.elevation[tanks]
    return [limit_set(network, "last_level", case, tanks, level - LEVEL_FALL)]


def pump_service(model: Model, today: Block, chosen_pumps: bool) -> list[LimitSet]:
    """In the base case. Pumps that have options are left out unless `chosen_pumps`.

    Those that have a schedule are meant to work otherwise, and so are always left out.
    """
    pumps = np.array(list(model.network.pumps), int)
    kept = np.array([chosen_pumps or link not in model.pumps for link in pumps], bool)
    kept &= ~np.isin(pumps, model.network.scheduled)
    if not (today.first_is_sound(0) and kept.any()):
        return []
    flow = today.solution.service.mean_flow[0, :, 0]
    power = today.solution.pump_power[0, :, 0]
    flow_change = FLOW_CHANGE * np.maximum(flow, IDLE_SHARE * flow.sum() + 1e-5)
    power_rise = ENERGY_RISE * np.maximum(power, IDLE_SHARE * power.sum() + 1e-3)
    sizes = {
        "least_mean_flow": flow - flow_change,
        "greatest_mean_flow": flow + flow_change,
        "mean_power": power + power_rise,
    }
    return [limit_set(model.network, name, 0, pumps[kept], sizes[name][kept]) for name in sizes]
