"""When each load is taken: in words, and the cautions where that may not be what was meant."""

from collections import defaultdict
from collections.abc import Iterator

from wds_problems.definition.limits.stated_limits import cases_by_load
from wds_problems.design.summary import Caution, clock, listed, moment, time_of_day
from wds_problems.hydraulics.model.model import ALWAYS, Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import DAY
from wds_problems.hydraulics.model.replay import Replays

FAR_FROM_PEAK = 0.9
MOST_NAMED = 6  # loads, in a description


def load_name(case: Case) -> str:
    return case.name.rpartition(": ")[0] if case.is_pooled else case.name


def loads_in_words(model: Model, with_hours: bool = True) -> dict[str, str]:
    """What is simulated, by the name of each load."""
    words = {}
    for cases in cases_by_load(model).values():
        first = model.cases[cases[0]]
        span = _span(model.network, first, with_hours)
        words[load_name(first)] = f"{len(cases):,} cases, each {span}" if len(cases) > 1 else span
    return words


def in_one_line(model: Model, with_hours: bool) -> str:
    words = loads_in_words(model, with_hours)
    if len(words) == 1:
        return words["base"]
    named = [f"{name}: {text}" for name, text in words.items()][:MOST_NAMED]
    if len(words) > MOST_NAMED:
        named.append(f"and {len(words) - MOST_NAMED:,} more loads")
    return "; ".join(named)


def _span(network: Network, case: Case, with_hours: bool) -> str:
    start_clock = network.times.start_clock
    if not case.duration:
        hour_matters = network.demand_varies or case.start or start_clock
        if not (with_hours and hour_matters):
            return "a steady state"
        share = _share(network, case.start, case.start + 1)
        return f"a steady state at {_hour(network, case.start)}{share}"
    text = f"an extended period of {case.duration / 3600:g} h"
    if not with_hours:
        return text
    if start_clock:
        text += f" from {time_of_day(start_clock)} by the clock"
    start, end = _time_that_counts(case)
    if case.added and case.window != ALWAYS:
        text += f", with its fire for {(end - start) / 3600:g} h from {_hour(network, start)}"
    elif network.greatest_share_of_peak(start, end) >= 1:
        return text
    return text + _share(network, start, end, "up to ")


def _hour(network: Network, seconds: int) -> str:
    if seconds >= DAY and not network.times.start_clock:
        return f"{clock(seconds)} from the start ({time_of_day(seconds)} by the clock)"
    return moment(seconds, network.times.start_clock)


def _share(network: Network, start: int, end: int, bound: str = "") -> str:
    if not network.demand_varies:
        return ""
    return f", at {bound}{network.greatest_share_of_peak(start, end):.0%} of peak demand"


def _time_that_counts(case: Case) -> tuple[int, int]:
    """While its fire burns, or else the whole case. The second time is left out."""
    if not case.duration:
        return case.start, case.start + 1
    return case.window[0], min(case.window[1], case.duration + (case.window == ALWAYS))


def _first_cases(model: Model) -> list[Case]:
    return [model.cases[cases[0]] for cases in cases_by_load(model).values()]


def off_peak(model: Model) -> Iterator[Caution]:
    network, alike = model.network, defaultdict(list)
    for case in _first_cases(model):
        # An hour that was chosen is meant, unless it may have been taken for the clock's.
        if case.is_timed and not (case.added or network.times.start_clock):
            continue
        start, end = _time_that_counts(case)
        if (share := network.greatest_share_of_peak(start, end)) < FAR_FROM_PEAK:
            is_fire = bool(case.added) and (case.window != ALWAYS or not case.duration)
            alike[start, end, share, bool(case.duration), is_fire, case.is_timed].append(case)
    for (start, end, share, is_period, is_fire, is_timed), cases in alike.items():
        names = [load_name(case) for case in cases]
        of_loads = f" of {listed('load', names)}" if len(model.cases) > 1 else ""
        if not is_period:
            what = f"The steady state{of_loads} is taken at {_hour(network, start)}, when demand is"
            cure = 'Give the load at = "peak".'
            if cases[0].load == 0:
                cure = 'Pass --at peak, or give a load at = "peak".'
        elif is_fire:
            what = f"The fire{of_loads} burns for {(end - start) / 3600:g} h from "
            what += f"{_hour(network, start)}, when demand is at most"
            cure = 'Give the load at = "peak", and a duration that goes beyond it.'
        else:
            what = f"The period{of_loads} ends after {cases[0].duration / 3600:g} h, and its "
            what += "demand reaches only"
            cure = "Give a duration that goes beyond the peak."
        if is_timed and network.times.start_clock:
            cure = f"A time counts from the start, not by the clock. {cure}"
        peak = _hour(network, network.peak_time)
        yield Caution("off_peak", f"{what} {share:.0%} of its peak at {peak}.", cure)


def unknown_states(model: Model) -> Iterator[Caution]:
    """What a steady state cannot know of the hours before it."""
    network = model.network
    uncertain, at_first_levels = defaultdict[str, set](set), defaultdict[str, set](set)
    for case in model.cases:
        switched = {switch.link for switch in case.switches}
        # The rules were replayed on the file's own speeds and settings, not on the chosen ones.
        chosen = [link for link in model.pumps if model.sets_speed(link) and link not in switched]
        if network.rules and not case.duration and (case.start or case.levels):
            uncertain[load_name(case)].update(link for link in chosen if network.is_switched[link])
        uncertain[load_name(case)].update(case.uncertain)
        if case.start:
            at_first_levels[load_name(case)].update(network.tanks.keys() - dict(case.levels).keys())
    if loads := [name for name, tanks in at_first_levels.items() if tanks]:
        tanks = [network.node_ids[node] for node in sorted(set().union(*at_first_levels.values()))]
        yield Caution(
            "unknown_state",
            f"The steady state of {listed('load', loads)} takes {listed('tank', tanks)} at the "
            "file's first level, not at what EPANET would reach by that hour.",
            "Give the load tank_levels, or a duration.",
        )
    if loads := [name for name, links in uncertain.items() if links]:
        links = [network.link_ids[link] for link in sorted(set().union(*uncertain.values()))]
        yield Caution(
            "unknown_state",
            f"In the steady state of {listed('load', loads)}, the state of {listed('link', links)} "
            "cannot be known: its controls or rules go by pressures, flows, earlier levels, or a "
            "demand that has only just changed. It is taken as the file starts it, or as a control "
            "or rule is known to leave it.",
            "Give the load a duration, or name the link in its `closed`.",
        )


def pending_rules(model: Model) -> Iterator[Caution]:
    replays, loads, links = Replays(model.network), dict[str, bool](), set[int]()
    for case in model.cases:
        if pending := replays.pending(case):
            loads[load_name(case)] = True
            links.update(pending)
    if loads:
        ids = [model.network.link_ids[link] for link in sorted(links)]
        step = model.network.times.rule_step
        yield Caution(
            "unknown_state",
            f"The steady state of {listed('load', list(loads))} is taken at the very start, before "
            f"EPANET first checks its rules. They would then switch {listed('link', ids)}.",
            f'To have them act, give at = "{clock(step)}" (--at {clock(step)}).',
        )


def net_peak(model: Model) -> Iterator[Caution]:
    """Where a well rests, the sources may have most to supply at another hour than the peak."""
    network = model.network
    steady = [case for case in _first_cases(model) if case.start == network.peak_time]
    names = [load_name(case) for case in steady if not case.duration]
    if not (names and network.inflow_junctions):
        return
    time, greatest = max(network.net_demands.items(), key=lambda each: each[1])
    if greatest > 0 and network.demand_at(network.peak_time).sum() < FAR_FROM_PEAK * greatest:
        yield Caution(
            "off_peak",
            f"The steady state of {listed('load', names)} is taken when customers draw most. With "
            f"the wells' inflow taken off, the sources supply most at {_hour(network, time)}.",
            f'Add a load with at = "{clock(time)}".',
        )
