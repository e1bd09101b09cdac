"""Loads that take up a design's normal run: one case for each time at which they may start."""

from collections.abc import Sequence

from wds_problems.definition.loads.times import fire_window, seconds_of, time_of
from wds_problems.definition.spec import Load
from wds_problems.errors import InputError
from wds_problems.hydraulics.model.model import ALWAYS, Case
from wds_problems.hydraulics.model.network import Network
from wds_problems.units import Quantity
from wds_problems.words import clock


def is_any_time(start: object) -> bool:
    return isinstance(start, str) and start.lower() == "any"


def as_event(network: Network, case: Case, load: Load, normal: Case) -> tuple[Case, list[int]]:
    """The case as if it began at 0, and the times at which it does."""
    where = f"load {load.name!r}:"
    if not normal.duration:
        raise InputError(
            f"{where} start takes up the normal run, and that is a steady state. Give the study a "
            "duration, such as 24, or choose the hour with at."
        )
    if not case.duration:
        raise InputError(f"{where} an event needs a duration, such as 2.")
    for key in ("at", "tank_levels", "tank_recovery", "max_starts", "min_run", "min_rest"):
        if getattr(load, key) is not None:
            raise InputError(
                f"{where} {key} has no use in an event, which goes on from the normal run at its "
                "start. Remove it."
            )
    if load.fire_duration is not None:
        case = case._replace(window=fire_window(load, 0, case.duration, bool(case.added), where))
    return case._replace(origin=normal, is_timed=True), _starts(network, load, normal.duration)


def _starts(network: Network, load: Load, end: int) -> list[int]:
    where = f"load {load.name!r}:"
    if is_any_time(load.start):
        every = network.times.hydraulic_step
        if load.every is not None:
            every = seconds_of(load.every, f"{where} every")
        if not every:
            raise InputError(f"{where} every must be above 0, such as '30 min'.")
        return list(range(0, end, every))
    given: Sequence[Quantity | None]
    if isinstance(load.start, str) or not isinstance(load.start, Sequence):
        given = [load.start]
    else:
        given = load.start
    starts = sorted(
        {time_of(network, each, f"{where} start, unless it is 'any',") for each in given}
    )
    if not starts or starts[-1] > end:
        raise InputError(
            f"{where} start must be 'any', or times within the normal run of {end / 3600:g} h."
        )
    return starts


def at_each_start(case: Case, starts: list[int]) -> list[Case]:
    """An event with several starts is pooled. Its name keeps the one colon of such a case."""
    if not starts:
        return [case]
    joint = ": "
    if case.is_pooled:
        joint = " "
    events = []
    for start in starts:
        event = case._replace(begins=start, duration=start + case.duration)
        if case.window != ALWAYS:
            event = event._replace(window=(start, start + case.window[1]))
        if len(starts) > 1:
            event = event._replace(name=f"{case.name}{joint}from {clock(start)}", is_pooled=True)
        events.append(event)
    return events
