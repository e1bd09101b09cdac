"""When each load is taken, in words."""

from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.hydraulics.model.model import ALWAYS, Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import DAY, clock, moment, time_of_day

MOST_NAMED = 6  # loads, in a description


def load_name(case: Case) -> str:
    if case.is_pooled:
        return case.name.rpartition(": ")[0]
    return case.name


def loads_in_words(model: Model, with_hours: bool = True) -> dict[str, str]:
    """What is simulated, by the name of each load."""
    words = {}
    for cases in cases_by_load(model).values():
        first = model.cases[cases[0]]
        span = _span(model.network, first, with_hours)
        if first.origin and with_hours:
            span += _starts_in_words(model, cases)
        if len(cases) > 1:
            span = f"{len(cases):,} cases, each {span}"
        words[load_name(first)] = span
    return words


def _starts_in_words(model: Model, cases: list[int]) -> str:
    starts = sorted({model.cases[case].begins for case in cases})
    if len(starts) == 1:
        return f" at {hour_in_words(model.network, starts[0])}"
    return f" at one of {len(starts):,} times from {clock(starts[0])} to {clock(starts[-1])}"


def in_one_line(model: Model, with_hours: bool) -> str:
    words = loads_in_words(model, with_hours)
    if len(words) == 1:
        return words["base"]
    named = [f"{name}: {text}" for name, text in words.items()][:MOST_NAMED]
    if len(words) > MOST_NAMED:
        named.append(f"and {len(words) - MOST_NAMED:,} more loads")
    return "; ".join(named)


def hour_in_words(network: Network, seconds: int) -> str:
    if seconds >= DAY and not network.times.start_clock:
        return f"{clock(seconds)} from the start ({time_of_day(seconds)} by the clock)"
    return moment(seconds, network.times.start_clock)


def time_that_counts(case: Case) -> tuple[int, int]:
    """While its fire burns, or else the whole case. The second time is left out."""
    if not case.duration:
        return case.start, case.start + 1
    if case.window == ALWAYS:
        return case.begins, case.duration + 1
    start, end = case.window
    return start, min(end, case.duration)


def _span(network: Network, case: Case, with_hours: bool) -> str:
    start_clock = network.times.start_clock
    if case.origin:
        return (
            f"an event of {(case.duration - case.begins) / 3600:g} h that takes up the normal run"
        )
    if case.draws_nothing:
        with_hours = False
    if not case.duration:
        hour_matters = network.demand_varies or case.start or start_clock
        if not (with_hours and hour_matters):
            return "a steady state"
        share = _share(network, case.start, case.start + 1)
        return f"a steady state at {hour_in_words(network, case.start)}{share}"
    text = f"an extended period of {case.duration / 3600:g} h"
    if not with_hours:
        return text
    if start_clock:
        text += f" from {time_of_day(start_clock)} by the clock"
    start, end = time_that_counts(case)
    if case.added and case.window != ALWAYS:
        hours = (end - start) / 3600
        text += f", with its fire for {hours:g} h from {hour_in_words(network, start)}"
    elif network.greatest_share_of_peak(start, end) >= 1:
        return text
    return text + _share(network, start, end, "up to ")


def _share(network: Network, start: int, end: int, bound: str = "") -> str:
    if not network.demand_varies:
        return ""
    return f", at {bound}{network.greatest_share_of_peak(start, end):.0%} of peak demand"
