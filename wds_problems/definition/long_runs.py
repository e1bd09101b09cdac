"""What it means for a design to last: its normal demand runs on for weeks, at two steps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition, Easing
from wds_problems.definition.limits.kinds import PRACTICE_KINDS, STATIC_RATING
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.limits.safeguards import GREATEST_LIFT, station_junctions
from wds_problems.definition.limits.todays_service import HIGH_PRESSURE
from wds_problems.definition.loads.cases import with_switches
from wds_problems.hydraulics.model.model import Case
from wds_problems.words import DAY

FINE_STEP = 300  # seconds
USUAL_DAYS = 56
MOST_DAYS = 364  # while a tank still drifts, or for patterns that are longer than the usual days
# What is read at the end of the stated period, or is a mean over it, belongs to that period alone.
OF_THE_PERIOD = ("head_end", "mean_flow", "pump_power", "starts", "least_run", "least_rest")
INSIDE = 1e-9  # m; EPANET refuses a level that rounds past a tank's range


class LongRun(NamedTuple):
    """The case `normal` of a study, run on as the one case of a `definition` of its own.

    It is followed for at least `days`, unless its tanks' cycle repeats sooner.
    """

    definition: Definition
    normal: int
    days: int

    @property
    def case(self) -> Case:
        return self.definition.model.cases[0]

    @property
    def is_fine(self) -> bool:
        return self.case.step > 0

    @property
    def link_steps_a_day(self) -> int:
        model = self.definition.model
        return len(model.network.link_ids) * (1 + DAY // model.hydraulic_step(self.case))


def long_runs(definition: Definition) -> list[LongRun]:
    """Those at the file's step, then those at the fine step if that is finer."""
    if definition.rhythm.is_static:
        return []
    steps = [0]
    if definition.network.times.hydraulic_step > FINE_STEP:
        steps.append(FINE_STEP)
    return [_long_run(definition, case, step) for step in steps for case in definition.normal_cases]


def _long_run(definition: Definition, normal: int, step: int) -> LongRun:
    stated = definition.model.cases[normal]
    rhythm = definition.rhythm
    days = min(max(USUAL_DAYS, -(-rhythm.last_timer // DAY) + rhythm.days), MOST_DAYS)
    days = max(days, -(-stated.duration // DAY))
    name = f"{stated.name}, run on"
    if step:
        name += f" at {step // 60} min"
    duration = (max(days, MOST_DAYS) + 1) * DAY  # so that no run comes to an end of its own
    case = Case(name, duration, stated.multiplier, {}, {}, is_plain=stated.is_plain, step=step)
    model = replace(definition.model, cases=[case])
    limits = LimitTable(model, daily_limits(definition, normal))
    alone = replace(
        definition,
        model=model,
        limits=limits,
        strict_limits=limits,
        easing=Easing({}),
        required_heads=[definition.required_heads[normal]],
        lasting=False,
        first_margin_case=0,
        fine_step=0,
    )
    return LongRun(alone, normal, days)


def daily_limits(definition: Definition, normal: int) -> list[LimitSet]:
    """Those of a normal case that hold on every day, as of case 0.

    A bound that was fitted to what the stated period gave would fail on a later day for that reason
    alone, so such elements are left out. Beside a pump, any suction that works is allowed.
    """
    model = definition.model
    eased = {each.name: each.elements for each in definition.easing.strict.get(normal, ())}
    sets = []
    for limits in definition.limits.sets_in([normal]):
        if limits.kind.reads in OF_THE_PERIOD or limits.name in (STATIC_RATING, *PRACTICE_KINDS):
            continue
        is_kept = ~np.isin(limits.elements, eased.get(limits.name, []))
        bound = limits.bound
        if limits.name == "high_pressure":
            usual = HIGH_PRESSURE / model.network.units.specific_gravity
            is_kept &= np.isclose(limits.bound - limits.datum, usual, rtol=1e-9)
        elif limits.name == "negative_pressure":
            is_station = np.isin(limits.elements, station_junctions(model))
            bound = np.where(is_station, limits.datum - GREATEST_LIFT, bound)
        if is_kept.any():
            sets.append(limits._replace(case=0, bound=bound).only(is_kept))
    return sets


def with_lasting(definition: Definition) -> Definition:
    """Fires and outages will start from other levels than today's, so they cannot end on those."""
    if definition.rhythm.is_static:
        return definition
    lasting = replace(definition, lasting=True)
    table = definition.limits
    settling = lasting.settling_cases
    sets = [each for each in table.sets if each.name != "last_level" or each.case not in settling]
    table = LimitTable(table.model, sets, table.own_bounds)
    return replace(lasting, limits=table, strict_limits=table)


def settled_hours(definition: Definition) -> set[int]:
    """The times of day, in seconds from the start, at which fires, outages and events begin."""
    return {_hour(definition.model.cases[case]) for case in definition.settling_cases}


def _hour(case: Case) -> int:
    return (case.start + case.begins) % DAY


def at_settled_levels(
    definition: Definition, levels: dict[int, dict[int, np.ndarray]]
) -> Definition:
    """With its fires and outages at one design's `levels[normal case][hour][tank]`.

    An event keeps the levels of the stated period where those are lower.
    """
    network = definition.model.network
    shapes = [definition.model.shapes_of(node) for node in network.tanks]
    lowest = [min(shape.min_level for shape in own) + INSIDE for own in shapes]
    highest = [max(shape.max_level for shape in own) - INSIDE for own in shapes]
    cases = list(definition.model.cases)
    for index, normal in definition.settling_cases.items():
        case = cases[index]
        found = np.clip(levels[normal][_hour(case)], lowest, highest).tolist()
        settled = dict(zip(network.tanks, found, strict=True)) | dict(case.levels)
        if case.origin:
            cases[index] = case._replace(level_caps=tuple(settled.items()), is_settled=True)
        else:
            cases[index] = case._replace(levels=tuple(settled.items()), is_settled=True)
    model = replace(definition.model, cases=with_switches(network, cases))

    def moved(table: LimitTable) -> LimitTable:
        sets = [_recovering(each, definition.model.cases, cases, definition) for each in table.sets]
        return LimitTable(model, sets, table.own_bounds)

    return replace(
        definition,
        model=model,
        limits=moved(definition.limits),
        strict_limits=moved(definition.strict_limits),
    )


def _recovering(
    limits: LimitSet, before: list[Case], after: list[Case], definition: Definition
) -> LimitSet:
    """`tank_recovery` is a share of the level that a case starts from."""
    if limits.name != "tank_recovery" or before[limits.case] is after[limits.case]:
        return limits
    network = definition.model.network
    sources = limits.elements - network.n_junctions
    old = before[limits.case].source_levels(network)[sources]
    new = after[limits.case].source_levels(network)[sources]
    share = np.divide(limits.bound - limits.datum, old, out=np.ones(len(old)), where=old > 0)
    return limits._replace(bound=limits.datum + share * new)
