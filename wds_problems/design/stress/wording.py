"""The stress test in the verdict's own line, in cautions, and beside today's."""

from collections.abc import Iterator

from wds_problems.definition.definition import Definition
from wds_problems.design.equipment import Equipment
from wds_problems.design.stress.later_days import LaterDays
from wds_problems.design.stress.stress_test import STATIC, StressTest
from wds_problems.words import DAY, Caution, clock, listed


def stated_period(definition: Definition) -> str:
    duration = definition.model.cases[0].duration
    if not duration:
        return "as a steady state"
    return f"for {duration / 3600:g} h"


def how_it_fails(days: LaterDays | None, fine: LaterDays | None) -> str:
    """In a few words; empty if it does not."""
    said = []
    if days and not days.holds:
        said.append(f"fails on day {days.failing_day}")
    elif days and days.falling:
        said.append(f"still drains {listed('tank', list(days.falling), most=3)} on day {days.days}")
    if fine and not fine.holds and (days is None or days.holds or fine.days < days.days):
        said.append(f"fails on day {fine.failing_day} at a step of {fine.step / 60:g} min")
    return ", and ".join(said)


def with_later_failure(proviso: str, test: StressTest) -> str:
    """The proviso of a design that is feasible, but need not last."""
    failure = how_it_fails(test.days, test.fine_step)
    cure = "solve with --lasting to prevent that"
    if all(each.holds for each in (test.days, test.fine_step) if each):
        cure = "--lasting makes sure that it settles"
    if proviso:
        return f"{proviso}; and it {failure}; {cure}"
    return f"but {failure}; {cure}"


def why_it_does_not_last(proviso: str, last: LaterDays, definition: Definition) -> str:
    """The proviso of one that must. `last` is the last long run that it was put to."""
    if last.step < definition.network.times.hydraulic_step:
        words = how_it_fails(None, last)
    else:
        words = how_it_fails(last, None)
    if not words:
        words = f"cannot be followed beyond day {last.days}"
    return ", ".join(filter(None, [f"as it {words}", proviso]))


def beside_today(test: StressTest, today: StressTest | None) -> list[str]:
    lines = ["Stress test:"]
    left_out = test.left_out
    todays: dict[str, str] = {}
    if today:
        todays = today.findings_named_as(test)
    for name, text in test.findings.items():
        if text == STATIC:
            continue
        lines.append(f"  {name}: {text}.")
        if today:
            lines.append(f"    Today: {todays[name]}.")
    if left_out:
        lines.append(f"  Left out, to save time: {'; '.join(left_out)}.")
    return lines


def expired_timers(
    definition: Definition, days: LaterDays | None, equipment: Equipment
) -> Iterator[Caution]:
    """A file that was written for one day may time its pumps for that day alone."""
    rhythm = definition.rhythm
    if days is None or not rhythm.timed_links or days.days * DAY <= rhythm.last_timer:
        return
    if days.holds and not definition.lasting:
        return
    links = equipment.link_ids(list(rhythm.timed_links))
    yield Caution(
        "expired_timer",
        f"The timers of {listed('link', links)} count from the start, and the last acts at "
        f"{clock(rhythm.last_timer)}. On the days that follow they act no more, as in EPANET.",
        "If they are meant for every day, write them with CLOCKTIME.",
    )
