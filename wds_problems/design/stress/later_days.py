"""How a design did when it was run on, for people to read."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.kinds import ALWAYS_SHOWN
from wds_problems.definition.limits.limit_set import Block
from wds_problems.design.fault_causes import explain_faults
from wds_problems.design.summary import Margin
from wds_problems.design.survey import margins_of
from wds_problems.evaluation.days.course import Course, Ending, first_failure
from wds_problems.evaluation.days.windows import window
from wds_problems.evaluation.faults import fault_violation
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.words import DAY, HOUR, listed_with_verb, moment

LEAD = 6 * HOUR  # before a fault, from when it is solved again to find the cause


class LaterDays(NamedTuple):
    """A design's normal demand, run on for `days` at a hydraulic `step` in seconds.

    With `lasting` and a demand margin, there are runs of its twin too: each `has_demand_margin`.
    It `holds` unless a limit fails or it has a fault, first at `failed_at` seconds from the start.
    `first_failure` is that limit then, and `fault` the fault in words. `margins` has each kind of
    limit at its tightest in all those days. The tanks' cycle repeats every `cycle` days, or that is
    0. `falling` has the tanks that are still falling, with what each loses in a week. It `is_whole`
    unless days were left out. `summary` says all this in a sentence.
    """

    step: int
    has_demand_margin: bool
    days: int
    holds: bool
    failed_at: int | None
    first_failure: Margin | None
    fault: str
    margins: list[Margin]
    cycle: int
    falling: dict[str, float]
    is_whole: bool
    engine: str
    summary: str

    @property
    def failing_day(self) -> int | None:
        """Counted from 1."""
        if self.failed_at is None:
            return None
        return self.failed_at // DAY + 1


def later_days(course: Course, engine: Engine) -> LaterDays:
    """`engine` is that of the course's long run."""
    model = course.block.model
    network = model.network
    falling = {}
    for node, drift in zip(network.tanks, course.drift.tolist(), strict=True):
        if drift < 0:
            falling[network.node_ids[node]] = -7 * drift / network.units.length
    found = LaterDays(
        step=model.hydraulic_step(course.run.case),
        has_demand_margin=course.run.normal > 0,
        days=course.days,
        holds=course.ending is not Ending.FAILS,
        failed_at=None,
        first_failure=None,
        fault="",
        margins=_tightest(course, course.block),
        cycle=course.cycle,
        falling=falling,
        is_whole=course.ending not in (Ending.LEFT_OUT, Ending.CHATTERS),
        engine=course.engine,
        summary="",
    )
    if found.holds:
        return found._replace(summary=_holding(found, course))
    time, block = first_failure(course, engine)
    failing = [each for each in _tightest(course, block) if each.margin < 0]
    found = found._replace(failed_at=time, first_failure=next(iter(failing), None))
    if not block.solution.solved[0] or fault_violation(block.solution)[0]:
        found = found._replace(fault=_fault(course, time))
    return found._replace(summary=_failing(found, course))


def briefly(course: Course) -> str:
    """Why a run does not last, without solving it again."""
    if course.ending is Ending.FALLS:
        return f"a tank is still falling on day {course.days}"
    if course.ending is not Ending.FAILS:
        return f"it cannot be followed beyond day {course.days}"
    margins = _tightest(course, course.block)
    if course.has_fault or not margins:
        return f"the network has a fault on day {course.days}"
    return f"{margins[0].limit.replace('_', ' ')} fails at {margins[0].where} on day {course.days}"


def _tightest(course: Course, block: Block) -> list[Margin]:
    """Of each stated limit and any safeguard that fails, unless the heads mean nothing."""
    if not block.first_is_sound(0):
        return []
    margins = []
    for limits in course.run.definition.limits.sets:
        for margin in margins_of(block, limits, only_worst=True):
            named = margin._replace(load=course.run.case.name)
            if margin.limit in ALWAYS_SHOWN or margin.margin < 0:
                margins.append(named.at(margin.time, margin.start_clock))
    return sorted(margins, key=lambda each: each.margin)


def _fault(course: Course, time: int) -> str:
    sentences = []
    if len(course.trace.time):
        case = window(course, time - LEAD, time)
        epanet = EpanetEngine(replace(course.block.model, cases=[case]))
        options = np.repeat(course.block.options, WIDTH, axis=1)
        solution, _ = epanet.solve(options, 1)
        sentences = list(islice(explain_faults(epanet, options, solution), 1))
    if sentences:
        return sentences[0]
    when = moment(time, course.block.model.network.times.start_clock)
    if not course.block.solution.solved[0]:
        return f"The network does not balance at {when}."
    return f"At {when}, demand is cut off, water is made or lost, or a status does not settle."


def _holding(days: LaterDays, course: Course) -> str:
    network = course.block.model.network
    held = f"holds for {_count(days.days)}"
    if days.cycle and not network.tanks:
        return "holds for good, as its patterns repeat"
    if days.cycle:
        return (
            f"holds for good: after {_count(days.days)}, the cycle of {_count(days.cycle)} repeats"
        )
    if days.falling:
        tanks = listed_with_verb("tank", list(days.falling), "is", "are")
        fall = f"{max(days.falling.values()):.2g} {network.units.length_name}"
        return f"{held}, but {tanks} still falling, by up to {fall} a week"
    if course.ending is Ending.CHATTERS:
        return f"{held}, but a link switches too often for it to be followed further"
    if course.ending is Ending.LEFT_OUT:
        return f"holds to the end of day {days.days}, and was run no further"
    return held


def _failing(days: LaterDays, course: Course) -> str:
    assert days.failed_at is not None
    text = f"fails on day {days.failing_day}"
    if days.has_demand_margin:
        text += ", with the demand margin"
    first = days.first_failure
    if days.fault or first is None:
        return f"{text}. {days.fault}".rstrip(". ")
    when = moment(days.failed_at, course.block.model.network.times.start_clock)
    text += f": {first.limit.replace('_', ' ')} at {first.where}, from {when}"
    worst = next((each for each in days.margins if each.limit == first.limit), first)
    digits = 2
    if abs(worst.margin) < 0.01:  # else it might read as its bound
        digits = 4
    text += f". That day it reaches {worst.value:.{digits}f} {worst.unit}"
    if worst.where != first.where:
        text += f" at {worst.where}"
    return f"{text}, against {worst.bound:g}"


def _count(days: int) -> str:
    if days == 1:
        return "1 day"
    return f"{days} days"
