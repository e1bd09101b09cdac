"""Cautions where the hour or the state of a load may not be what was meant, whatever the design."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.definition.loads.hours import hour_in_words, load_name, time_that_counts
from wds_problems.design.equipment import Equipment
from wds_problems.hydraulics.model.model import ALWAYS, Case, Model
from wds_problems.hydraulics.model.replay import Replays
from wds_problems.words import Caution, clock, listed

FAR_FROM_PEAK = 0.9


class _Timing(NamedTuple):
    """Loads that agree in all of this share a caution. `share` is of the peak demand."""

    start: int
    end: int
    share: float
    is_period: bool
    is_fire: bool
    is_timed: bool


def load_cautions(model: Model, equipment: Equipment) -> Iterator[Caution]:
    yield from _off_peak(model)
    yield from _net_peak(model)
    yield from _first_levels(model, equipment)
    yield from _unknown_states(model, equipment)
    yield from _pending_rules(model, equipment)


def _first_cases(model: Model) -> list[Case]:
    return [model.cases[cases[0]] for cases in cases_by_load(model).values()]


def _off_peak(model: Model) -> Iterator[Caution]:
    network = model.network
    alike = defaultdict(list)
    for case in _first_cases(model):
        if case.origin:  # whose hours were chosen, and are in the load's words
            continue
        # An hour that was chosen is meant, unless it may have been taken for the clock's.
        if case.is_timed and not (case.added or network.times.start_clock):
            continue
        start, end = time_that_counts(case)
        share = network.greatest_share_of_peak(start, end)
        if share < FAR_FROM_PEAK:
            is_period = case.duration > 0
            is_fire = bool(case.added) and (case.window != ALWAYS or not is_period)
            alike[_Timing(start, end, share, is_period, is_fire, case.is_timed)].append(case)
    for timing, cases in alike.items():
        yield _off_peak_caution(model, timing, cases)


def _off_peak_caution(model: Model, timing: _Timing, cases: list[Case]) -> Caution:
    network = model.network
    hour = hour_in_words(network, timing.start)
    of_loads = ""
    if len(model.cases) > 1:
        of_loads = f" of {listed('load', [load_name(case) for case in cases])}"
    if not timing.is_period:
        what = f"The steady state{of_loads} is taken at {hour}, when demand is"
        cure = 'Give the load at = "peak".'
        if cases[0].load == 0:
            cure = 'Pass --at peak, or give a load at = "peak".'
    elif timing.is_fire:
        hours = (timing.end - timing.start) / 3600
        what = f"The fire{of_loads} burns for {hours:g} h from {hour}, when demand is at most"
        cure = 'Give the load at = "peak", and a duration that goes beyond it.'
    else:
        hours = cases[0].duration / 3600
        what = f"The period{of_loads} ends after {hours:g} h, and its demand reaches only"
        cure = "Give a duration that goes beyond the peak."
    if timing.is_timed and network.times.start_clock:
        cure = f"A time counts from the start, not by the clock. {cure}"
    peak = hour_in_words(network, network.peak_time)
    return Caution("off_peak", f"{what} {timing.share:.0%} of its peak at {peak}.", cure)


def _net_peak(model: Model) -> Iterator[Caution]:
    """Where a well rests, the sources may have most to supply at another hour than the peak."""
    network = model.network
    at_peak = [case for case in _first_cases(model) if case.start == network.peak_time]
    names = [load_name(case) for case in at_peak if not case.duration]
    if not (names and network.inflow_junctions):
        return
    time, greatest = max(network.net_demands.items(), key=lambda each: each[1])
    if greatest > 0 and network.demand_at(network.peak_time).sum() < FAR_FROM_PEAK * greatest:
        yield Caution(
            "off_peak",
            f"The steady state of {listed('load', names)} is taken when customers draw most. With "
            "the wells' inflow taken off, the sources supply most at "
            f"{hour_in_words(network, time)}.",
            f'Add a load with at = "{clock(time)}".',
        )


def _first_levels(model: Model, equipment: Equipment) -> Iterator[Caution]:
    """A steady state cannot know how the tanks have moved in the hours before it."""
    network = model.network
    tanks_by_load: dict[str, set[int]] = defaultdict(set)
    for case in model.cases:
        if case.start:
            tanks_by_load[load_name(case)] |= network.tanks.keys() - dict(case.levels).keys()
    loads, tanks = _named(tanks_by_load, equipment.node_ids)
    if loads:
        yield Caution(
            "unknown_state",
            f"The steady state of {listed('load', loads)} takes {listed('tank', tanks)} at the "
            "file's first level, not at what EPANET would reach by that hour.",
            "Give the load tank_levels, or a duration.",
        )


def _unknown_states(model: Model, equipment: Equipment) -> Iterator[Caution]:
    """Nor how every link has been switched."""
    network = model.network
    # The rules were replayed on the file's own speeds and settings, not on the chosen ones.
    chosen = {link for link in model.pumps if model.sets_speed(link) and network.is_switched[link]}
    links_by_load: dict[str, set[int]] = defaultdict(set)
    for case in model.cases:
        uncertain = links_by_load[load_name(case)]
        uncertain.update(case.uncertain)
        if network.rules and not case.duration and (case.start or case.levels):
            uncertain.update(chosen - {switch.link for switch in case.switches})
    loads, links = _named(links_by_load, equipment.link_ids)
    if loads:
        yield Caution(
            "unknown_state",
            f"In the steady state of {listed('load', loads)}, the state of {listed('link', links)} "
            "cannot be known: its controls or rules go by pressures, flows, earlier levels, or a "
            "demand that has only just changed. It is taken as the file starts it, or as a control "
            "or rule is known to leave it.",
            "Give the load a duration, or name the link in its `closed`.",
        )


def _pending_rules(model: Model, equipment: Equipment) -> Iterator[Caution]:
    replays = Replays(model.network)
    links_by_load: dict[str, set[int]] = defaultdict(set)
    for case in model.cases:
        links_by_load[load_name(case)].update(replays.pending(case))
    loads, links = _named(links_by_load, equipment.link_ids)
    if loads:
        step = model.network.times.rule_step
        yield Caution(
            "unknown_state",
            f"The steady state of {listed('load', loads)} is taken at the very start, before "
            f"EPANET first checks its rules. They would then switch {listed('link', links)}.",
            f'To have them act, give at = "{clock(step)}" (--at {clock(step)}).',
        )


def _named(
    by_load: dict[str, set[int]], ids_of: Callable[[list[int]], list[str]]
) -> tuple[list[str], list[str]]:
    """The loads that have any elements that are built, and the ids of all those elements."""
    loads = [name for name, elements in by_load.items() if ids_of(list(elements))]
    return loads, ids_of(sorted(set().union(*by_load.values())))
